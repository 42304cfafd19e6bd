"""A test's `rate` block: a constant failure rate in the field."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fabqual.domain.ids import id_key
from fabqual.plan.schema import Block, Confidence, Size, Words


def _distinct(names: list[str]) -> list[str]:
    if not names or len({id_key(name) for name in names}) < len(names):
        raise ValueError("name at least one mechanism, and each only once.")
    return names


class RateBasis(Block):
    """What every block that turns counted failures into a field rate has."""

    mechanisms: Annotated[list[Words], AfterValidator(_distinct)] = Field(["generic"])
    confidence: Confidence = 0.6


class Rate(RateBasis):
    max_fit: Size | None = None
