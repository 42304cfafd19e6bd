"""The pass/fail blocks of a test: `accept`, `limits`, `degradation` and `outcome`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fabqual.plan.schema import Block, Count, Positive, Words


class Range(Block):
    min: float | None = None
    max: float | None = None
    min_times_use: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.min is None and self.max is None and self.min_times_use is None:
            raise ValueError("give min, max or min_times_use.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}).")
        return self


class Condition(Block):
    """A stress and how long it must last."""

    name: str | None = None
    stress: dict[str, Range] = {}
    duration: Positive | None = None


class Accept(Block):
    lots: Count = 1
    units_per_lot: Count = 1
    duration: Positive | None = None
    duration_tolerance: float = Field(0.0, ge=0)
    max_failures: int = Field(0, ge=0)
    stress: dict[str, Range] = {}
    alternatives: list[Condition] = []
    nonconsecutive_lots: bool = False
    sram_mbit_by_node: dict[str, Positive] = {}
    larger_sample: Literal["ltpd", "generic"] | None = None
    ltpd_pct: float | None = Field(None, gt=0, lt=100)
    rationale: Words | None = None
    min_cpk: Positive | None = None  # for every limit that has a min or a max

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.larger_sample == "generic" and not self.rationale:
            raise ValueError('larger_sample = "generic" needs a rationale that says why the family\'s data apply.')
        if self.ltpd_pct and self.larger_sample != "ltpd":
            raise ValueError('ltpd_pct applies only with larger_sample = "ltpd".')
        if any(each.duration and self.duration_tolerance >= each.duration for each in self.conditions()):
            raise ValueError("duration_tolerance must be less than the duration.")
        if not all(node.replace(".", "", 1).isdigit() for node in self.sram_mbit_by_node):
            raise ValueError("the keys of sram_mbit_by_node are nodes in nm, such as 65.")
        return self

    def conditions(self) -> list[Condition]:
        """Any one of these satisfies the test. An alternative inherits the `stress` and `duration` it does not set."""
        return [
            Condition(name=each.name, stress=self.stress | each.stress, duration=each.duration or self.duration)
            for each in self.alternatives or [Condition()]
        ]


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
        return any((self.max_drift, self.max_drift_pct, self.min_ratio, self.max_ratio))


class Degradation(Block):
    """How measured paths become failure times for a `life` fit."""

    crossing: Literal["auto", "interval", "interpolate"] = "auto"
    path: Literal["linear", "power", "log", "saturating"] | None = None
    max_reach: float = Field(10.0, gt=1)  # times the unit's last readout


class Outcome(Block):
    """A test whose result is a level (ESD, latch-up) or a statement (preconditioning, passivation)."""

    parameter: Words | None = None  # one-shot measurements, of which the lowest is the level
    level: float | None = None
    min_level: float | None = None
    unit: str = ""
    statement: Words | None = None
    passed: bool | None = None
    lots: Count | None = None
    units: Count | None = None
    min_lots: Count | None = None
    min_units: Count | None = None
    reference: Words | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.statement and self.passed is None and self.min_level is None:
            raise ValueError("a statement needs passed = true or passed = false beside it.")
        if self.passed is not None and not self.statement:
            raise ValueError("passed needs a statement of what was done and found.")
        if (self.level is not None or self.parameter) and self.min_level is None:
            raise ValueError("a level needs min_level, the least that passes.")
        return self
