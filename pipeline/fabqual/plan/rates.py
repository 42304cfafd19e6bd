"""The blocks that turn counted failures into a field rate."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fabqual.plan.schema import Block, Confidence, Positive, Words


def _distinct(names: list[str]) -> list[str]:
    if not names or len({name.casefold() for name in names}) < len(names):
        raise ValueError("name at least one mechanism, and each only once.")
    return names


class Counted(Block):
    mechanisms: Annotated[list[Words], AfterValidator(_distinct)] = Field(["generic"])
    confidence: Confidence = 0.6


class Rate(Counted):
    max_fit: Positive | None = None
