"""`[branding]` in the settings: how a company's reports look."""

import re
from typing import Literal

from pydantic import field_validator

from fabqual.plan.schema import Block, Words


class Branding(Block):
    """The company's name, logo, colours and paper size."""

    company: Words | None = None
    address: Words | None = None
    logo: Words | None = None  # relative to the workspace
    color: str = "#17365d"
    accent_color: str = "#2a7ab0"
    paper: Literal["A4", "Letter"] = "A4"
    confidentiality: Words = "Confidential"

    @field_validator("color", "accent_color")
    @classmethod
    def _hexadecimal(cls, color: str) -> str:
        if not re.fullmatch("#[0-9a-fA-F]{6}", color):
            raise ValueError(f'{color!r} must be six hexadecimal digits after a #, such as "#17365d".')
        return color
