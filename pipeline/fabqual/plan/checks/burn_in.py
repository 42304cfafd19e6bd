"""A test's `burn_in` block."""

from pydantic import Field

from fabqual.domain.time_units import HOURS_PER_YEAR
from fabqual.plan.checks.rate import RateBasis
from fabqual.plan.schema import Size


class BurnIn(RateBasis):
    """The burn-in after which the first `period_hours` of use lose `target_ppm` of the shipped units."""

    target_ppm: float = Field(ge=1e-6, lt=1e6)
    shape: float = Field(ge=0.01, lt=1)  # at 1 and above, burn-in removes nothing
    period_hours: Size = HOURS_PER_YEAR
    stress: dict[str, float] = {}
    max_hours: Size | None = None
    life_hours: Size | None = None
