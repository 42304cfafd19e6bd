"""An entry of a test's `limits`: the bounds on one measured parameter."""

from typing import Self

from pydantic import model_validator

from fabqual.plan.schema import Block, Positive, Words


class Limit(Block):
    """A reading on a limit passes. Drift and ratio are against the unit's own time-zero value."""

    parameter: Words
    unit: Words | None = None
    min: float | None = None
    max: float | None = None
    max_drift: Positive | None = None
    max_drift_pct: Positive | None = None
    min_ratio: Positive | None = None
    max_ratio: Positive | None = None
    floor: Positive | None = None  # a percentage or a highest ratio is of at least this, in `unit`
    min_cpk: Positive | None = None
    leakage: bool = False  # a standard limits leakage by ratio, and other parameters by drift

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.min is None and self.max is None:
            if not self.relative:
                raise ValueError("give min, max, max_drift, max_drift_pct, min_ratio or max_ratio.")
            if self.min_cpk:
                raise ValueError("min_cpk needs min or max.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}).")
        if (self.min_ratio or 0) > 1 or (self.max_ratio or 1) < 1:
            raise ValueError("a ratio is to the time-zero value: min_ratio is at most 1, and max_ratio at least 1.")
        return self

    @property
    def relative(self) -> bool:
        """Whether it needs the unit's time-zero value."""
        return any((self.max_drift, self.max_drift_pct, self.min_ratio, self.max_ratio))
