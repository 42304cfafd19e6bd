"""The blocks that turn counted failures into a field rate."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fabqual.durations import HOURS_PER_YEAR
from fabqual.plan.schema import Block, Confidence, Words

# Wide enough for any real target, area or time, and narrow enough that no product of them overflows.
Size = Annotated[float, Field(ge=1e-12, le=1e30)]


def _distinct(names: list[str]) -> list[str]:
    if not names or len({name.casefold() for name in names}) < len(names):
        raise ValueError("name at least one mechanism, and each only once.")
    return names


class Counted(Block):
    mechanisms: Annotated[list[Words], AfterValidator(_distinct)] = Field(["generic"])
    confidence: Confidence = 0.6


class Rate(Counted):
    max_fit: Size | None = None


class EarlyLife(Counted):
    """Failures in the first `period_hours` of use: at a constant rate, or a falling one with a Weibull `shape`."""

    period_hours: Size = HOURS_PER_YEAR
    shape: float = Field(1.0, ge=0.01, le=1)
    max_ppm: float | None = Field(None, ge=1e-6, lt=1e6)
    max_fit: Size | None = None


class BurnIn(Counted):
    """The burn-in after which the first `period_hours` of use lose `target_ppm` of the shipped units."""

    target_ppm: float = Field(ge=1e-6, lt=1e6)
    shape: float = Field(ge=0.01, lt=1)  # at 1 and above, burn-in removes nothing
    period_hours: Size = HOURS_PER_YEAR
    stress: dict[str, float] = {}
    max_hours: Size | None = None
    life_hours: Size | None = None
