"""A test's `outcome` block."""

from typing import Self

from pydantic import model_validator

from fabqual.domain.units import conversion, unit_in_name
from fabqual.plan.schema import Block, Count, Words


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

    @property
    def by_size(self) -> bool:
        """Whether the sign of a level is only its polarity, as for ±4000 V of ESD or ±100 mA of latch-up."""
        unit = self.unit or unit_in_name(self.parameter or "") or ""
        return (self.min_level or 0) > 0 and bool(conversion(unit, "V") or conversion(unit, "A"))
