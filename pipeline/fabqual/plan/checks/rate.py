"""A test's `rate` block: a constant failure rate in the field."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from fabqual.domain.ids import id_key
from fabqual.plan.schema import Block, Confidence, Count, Size, Words

_PERIODS = ("week", "month", "quarter", "period", "year")


def _distinct(names: list[str]) -> list[str]:
    if not names or len({id_key(name) for name in names}) < len(names):
        raise ValueError("name at least one mechanism, and each only once.")
    return names


def _distinct_columns(names: list[str]) -> list[str]:
    if len({id_key(name) for name in names}) < len(names):
        raise ValueError("name each column only once.")
    return names


class RateBasis(Block):
    """What every block that turns counted failures into a field rate has."""

    mechanisms: Annotated[list[Words], AfterValidator(_distinct)] = Field(["generic"])
    confidence: Confidence = 0.6


class Rate(RateBasis):
    max_fit: Size | None = None
    confidence_levels: list[Confidence] = []  # at which the rate is also given; `confidence` is the one judged
    group_by: Annotated[list[Words], AfterValidator(_distinct_columns)] = []
    period: Words | None = None  # the column that a monitor's trend follows
    window: Count | None = None  # the last so many periods

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.window and not self.period_column:
            raise ValueError('a window needs the column of its periods, such as period = "quarter".')
        return self

    @property
    def period_column(self) -> str | None:
        """`period`, or else the shortest period that is grouped by."""
        named = (name for word in _PERIODS for name in self.group_by if name.casefold() == word)
        return self.period or next(named, None)

    @property
    def columns(self) -> list[str]:
        """The columns that a monitor reads of each sample."""
        period = self.period_column
        return [*self.group_by, *([period] if period and period not in self.group_by else [])]


class PooledRate(Rate):
    """`[rates.NAME]`: one rate from the unit-hours and failures of several tests."""

    tests: Annotated[list[Words], Field(min_length=1)]

    @model_validator(mode="after")
    def _of_all_units(self) -> Self:
        if self.columns:
            raise ValueError("only the rate of one test has groups and periods.")
        if len(set(self.tests)) < len(self.tests):
            raise ValueError("name each test only once.")
        return self
