"""One test of a plan: its stress, and the checks that judge it."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fabqual.domain.stress import Stress, StressValues
from fabqual.domain.time_units import TimeUnit
from fabqual.plan.checks.accept import Accept
from fabqual.plan.checks.burn_in import BurnIn
from fabqual.plan.checks.degradation import Degradation
from fabqual.plan.checks.early_life import EarlyLife
from fabqual.plan.checks.field_life import FieldLife
from fabqual.plan.checks.life import Life
from fabqual.plan.checks.limits import Limit
from fabqual.plan.checks.outcome import Outcome
from fabqual.plan.checks.ramp import Ramp
from fabqual.plan.checks.rate import Rate
from fabqual.plan.checks.soft_error import SoftError
from fabqual.plan.schema import Block, Count, Positive, Words

_TEMPERATURE_TOLERANCE_K = 2.0
_HUMIDITY_TOLERANCE_PCT = 5.0
_RELATIVE_TOLERANCE = 0.01


def _possible(stress: Stress) -> Stress:
    for column, value in stress.items():
        if column.endswith("_c") and value <= -273.15:
            raise ValueError(f"{column} = {value:g} is below absolute zero.")
        if column == "rh_pct" and not 0 <= value <= 100:
            raise ValueError(f"rh_pct = {value:g} is not between 0 and 100.")
    return stress


PossibleStress = Annotated[Stress, AfterValidator(_possible)]


class JouleHeating(Block):
    """A line runs `rise_k` above the oven when `column` is `at`; the rise goes with the square of the current."""

    column: Words
    at: Positive
    rise_k: Positive


class Test(Block):
    """A test is data plus checks: HTOL or TDDB is a table in a standard, not a class."""

    __test__ = False  # not a pytest class

    title: str | None = None
    method: str | None = None
    purpose: str | None = None
    structure: str | None = None
    level: Literal[1, 2] | None = None
    covers: list[str] = []

    time_unit: TimeUnit = "hours"
    stress: PossibleStress = {}
    use: PossibleStress = {}
    use_factor: dict[str, Positive] = {}  # times the plan's use value, where `use` above gives none
    tolerance: dict[str, Annotated[float, Field(ge=0)]] = {}
    power_w: Positive | None = None
    joule_heating: JouleHeating | None = None
    time_zero: Literal["exclude", "count"] = "exclude"
    staggered: bool = False
    informative: bool = False
    not_applicable: Words | None = None

    min_lots: Count | None = None  # for a test with no `accept`, whose units are meant to fail
    requires: list[Words] = []  # checks that must have a target; a standard cannot know the user's figures

    accept: Accept | None = None
    limits: list[Limit] = []
    degradation: Degradation = Degradation()
    life: Life | None = None
    outcome: Outcome | None = None
    rate: Rate | None = None
    early_life: EarlyLife | None = None
    burn_in: BurnIn | None = None
    field_life: FieldLife | None = None
    ramp: Ramp | None = None
    soft_error: SoftError | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for parameter, count in Counter(limit.parameter.casefold() for limit in self.limits).items():
            if count > 1:
                raise ValueError(f"limits names {parameter!r} twice: put all its bounds in one entry.")
        if self.degradation.path and not self.limits:
            raise ValueError("degradation.path needs limits, which say where a path fails.")
        return self

    def stress_columns(self) -> set[str]:
        """The stresses that the test names anywhere."""
        conditions = self.accept.conditions() if self.accept else []
        return {*self.stress, *self.use}.union(
            self.life.stress_columns() if self.life else (),
            [self.joule_heating.column] if self.joule_heating else (),
            *(condition.stress for condition in conditions),
        )

    def min_cpk_of(self, limit: Limit) -> float | None:
        """The Cpk that a limit must reach: its own, or that of `accept` if it has a min or a max."""
        specified = limit.min is not None or limit.max is not None
        return limit.min_cpk or (self.accept.min_cpk if self.accept and specified else None)

    def tolerance_of(self, column: str, nominal: float) -> float:
        """How far a stress may lie from its nominal value, in the column's unit."""
        if column in self.tolerance:
            return self.tolerance[column]
        if column.endswith(("_c", "_k")):
            return _TEMPERATURE_TOLERANCE_K
        return _HUMIDITY_TOLERANCE_PCT if column == "rh_pct" else abs(nominal) * _RELATIVE_TOLERANCE

    def within_tolerance(self, stress: StressValues, nominal: StressValues) -> bool:
        """Whether a stress has every column of `nominal`, each within its tolerance."""
        return all(
            column in stress and abs(stress[column] - value) <= self.tolerance_of(column, value) * (1 + 1e-9)
            for column, value in nominal.items()
        )

    def joule_rise_k(self, stress: StressValues) -> float:
        """How far a line runs above the oven at this current."""
        heating = self.joule_heating
        return heating.rise_k * (stress.get(heating.column, 0.0) / heating.at) ** 2 if heating else 0.0
