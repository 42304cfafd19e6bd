"""A test's `accept` block: the sample, its stress and duration, and the failures allowed."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from fabqual.plan.schema import Block, Count, Positive, Words


class Range(Block):
    """The levels of one stress that count."""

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
    """So many lots of so many units, for so long at such a stress, with at most so many failures."""

    lots: Count = 1
    units_per_lot: Count = 1
    duration: Positive | None = None
    duration_tolerance: float = Field(0.0, ge=0)
    repeat_units_per_lot: Count | None = None  # so many of a lot then take the same stress for as long again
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
        if any(self.duration_tolerance >= (condition.duration or math.inf) for condition in self.conditions()):
            raise ValueError("duration_tolerance must be less than the duration.")
        if not all(node.replace(".", "", 1).isdigit() for node in self.sram_mbit_by_node):
            raise ValueError("the keys of sram_mbit_by_node are nodes in nm, such as 65.")
        return self

    def conditions(self) -> list[Condition]:
        """Any one of these satisfies the test. An alternative inherits the `stress` and `duration` it does not set."""
        return [
            Condition(name=option.name, stress=self.stress | option.stress, duration=option.duration or self.duration)
            for option in self.alternatives or [Condition()]
        ]
