"""A test's `early_life` block."""

from pydantic import Field

from fabqual.domain.time_units import HOURS_PER_YEAR
from fabqual.plan.checks.rate import RateBasis
from fabqual.plan.schema import Size


class EarlyLife(RateBasis):
    """Failures in the first `period_hours` of use: at a constant rate, or a falling one with a Weibull `shape`."""

    period_hours: Size = HOURS_PER_YEAR
    shape: float = Field(1.0, ge=0.01, le=1)
    max_ppm: float | None = Field(None, ge=1e-6, lt=1e6)
    max_fit: Size | None = None
