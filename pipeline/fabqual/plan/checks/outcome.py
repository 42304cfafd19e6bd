"""A test's `outcome` block."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fabqual.domain.units import conversion, unit_in_name
from fabqual.plan.schema import Block, Count, Positive, Words

Msl = Annotated[float, Field(ge=1, le=6)]


class Outcome(Block):
    """A test whose result is a level (ESD, latch-up) or a statement (preconditioning, passivation)."""

    parameter: Words | None = None  # one-shot measurements, of which the lowest is the level
    level: float | None = None
    min_level: float | None = None
    corner_level: float | None = None  # of the corner pins, where it is above `level`
    min_corner_level: float | None = None
    unit: str = ""
    cpk: float | None = None
    min_cpk: Positive | None = None
    msl: Msl | None = None  # 2.5 stands for 2a
    max_msl: Msl | None = None
    report_only: bool = False  # any level will do, and so will a statement that the data exist
    statement: Words | None = None
    passed: bool | None = None
    lots: Count | None = None
    units: Count | None = None
    min_lots: Count | None = None
    min_units: Count | None = None
    min_units_per_lot: Count | None = None
    reference: Words | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.statement and self.passed is None and not self.has_level and self.min_cpk is None:
            raise ValueError("a statement needs passed = true or passed = false beside it.")
        if self.passed is not None and not self.statement:
            raise ValueError("passed needs a statement of what was done and found.")
        if (self.level is not None or self.parameter) and not self.has_level:
            raise ValueError("a level needs min_level, the least that passes.")
        if self.corner_level is not None and self.min_corner_level is None:
            raise ValueError("corner_level needs min_corner_level, the least that passes.")
        if self.cpk is not None and self.min_cpk is None:
            raise ValueError("a cpk needs min_cpk, the least that passes.")
        return self

    @property
    def is_stated(self) -> bool:
        """Whether the plan itself gives a result, so that the test needs no file."""
        return self.level is not None or self.passed is not None or self.cpk is not None

    @property
    def has_level(self) -> bool:
        """Whether its result is a level."""
        return self.min_level is not None or (self.report_only and bool(self.unit))

    @property
    def by_size(self) -> bool:
        """Whether the sign of a level is only its polarity, as for ±4000 V of ESD or ±100 mA of latch-up."""
        unit = self.unit or unit_in_name(self.parameter or "") or ""
        return (self.report_only or (self.min_level or 0) > 0) and bool(conversion(unit, "V") or conversion(unit, "A"))
