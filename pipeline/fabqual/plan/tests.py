"""One test of a plan: its stress, and the checks that judge it."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fabqual.domain.stress import Stress, StressValues, is_bias
from fabqual.domain.time_units import TimeUnit
from fabqual.domain.usual_tests import usual_shares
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
from fabqual.plan.document import Share
from fabqual.plan.schema import Block, Count, Positive, Words

_TEMPERATURE_TOLERANCE_K = 2.0
_HUMIDITY_TOLERANCE_PCT = 5.0
_RELATIVE_TOLERANCE = 0.01
_USUALLY_BIASED = ("HTOL", "LTOL", "ELFR", "THB", "H3TRB", "HAST", "HTRB", "HTGB")


def _possible(stress: Stress) -> Stress:
    for column, value in stress.items():
        if column.endswith("_c") and value <= -273.15:
            raise ValueError(f"{column} = {value:g} is below absolute zero.")
        if column == "rh_pct" and not 0 <= value <= 100:
            raise ValueError(f"rh_pct = {value:g} is not between 0 and 100.")
    return stress


Corner = Literal["room", "hot", "cold"]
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
    group: Words | None = None
    number: Words | None = None  # in its standard, such as A2
    method: str | None = None
    purpose: str | None = None
    structure: str | None = None
    level: Literal[1, 2] | None = None
    covers: list[str] = []

    time_unit: TimeUnit = "hours"
    stress: PossibleStress = {}
    use: PossibleStress = {}
    nominal_use: PossibleStress = {}  # in place of the plan's use values
    use_factor: dict[str, Positive] = {}  # times the nominal value, where `use` above gives none
    tolerance: dict[str, Annotated[float, Field(ge=0)]] = {}
    power_w: Positive | None = None
    joule_heating: JouleHeating | None = None
    time_zero: Literal["exclude", "count"] = "exclude"
    staggered: bool = False
    ids_per_cell: bool = False
    informative: bool = False
    not_applicable: Words | None = None
    not_required: Words | None = None  # why an informative test needs no results
    family: list[Share] | None = None  # another device counts if it shares one of these
    read_temps_c: dict[Corner, float] = {}  # the readouts that it needs
    read_at: list[Corner] | None = None  # those that it had, where the files do not say
    # Filled in when the plan is loaded: the keys of [vehicle] that its standard lacks, and the [rates] that it is in.
    needs: list[Words] = []
    pooled_in: dict[str, Rate] = {}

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
        return {*self.stress, *self.use, *self.nominal_use}.union(
            self.life.stress_columns() if self.life else (),
            [self.joule_heating.column] if self.joule_heating else (),
            *(condition.stress for condition in conditions),
        )

    def multiples_of_use(self) -> set[str]:
        """The stresses that `accept` holds against their use values."""
        conditions = self.accept.conditions() if self.accept else []
        return {
            column for condition in conditions for column, bounds in condition.stress.items() if bounds.min_times_use
        }

    @property
    def durations(self) -> list[float]:
        """The durations that `accept` asks for."""
        conditions = self.accept.conditions() if self.accept else []
        return sorted({condition.duration for condition in conditions if condition.duration})

    @property
    def lots_needed(self) -> int:
        """The most lots that any check asks for."""
        return max(
            self.min_lots or 1, self.accept.lots if self.accept else 1, (self.outcome and self.outcome.min_lots) or 1
        )

    @property
    def credits_time(self) -> bool:
        """Whether some figure gets better the longer units were stressed."""
        return bool(self.rate or self.pooled_in or self.early_life or self.burn_in or self.field_life or self.life)

    @property
    def has_time_target(self) -> bool:
        """Whether such a figure has a target."""
        field_life = self.field_life and (self.field_life.min_life or self.field_life.mission)
        burn_in = self.burn_in and self.burn_in.max_hours
        return bool(self.has_failure_target or field_life or burn_in or self.has_pooled_target)

    @property
    def has_pooled_target(self) -> bool:
        """Whether it is one of several tests whose common rate has a target."""
        return any(rate.max_fit for rate in self.pooled_in.values())

    @property
    def has_failure_target(self) -> bool:
        """Whether a rate or a life has a target, against which it weighs the failures."""
        return bool(
            (self.rate and self.rate.max_fit)
            or (self.early_life and (self.early_life.max_ppm or self.early_life.max_fit))
            or (self.life and self.life.min_life)
        )

    @property
    def judges_one_shots(self) -> bool:
        """Whether a check judges results that have no time."""
        return bool(self.outcome or self.ramp or self.soft_error)

    @property
    def judges_cpk(self) -> bool:
        """Whether a Cpk is required."""
        return bool(self.min_cpk or any(limit.min_cpk for limit in self.limits))

    @property
    def min_cpk(self) -> float | None:
        """The Cpk that `accept` or `outcome` asks of every limit, or else as a stated figure."""
        return max((block.min_cpk for block in (self.accept, self.outcome) if block and block.min_cpk), default=None)

    @property
    def units_per_lot(self) -> int:
        """The units that each lot needs."""
        return self.accept.units_per_lot if self.accept else (self.outcome and self.outcome.min_units_per_lot) or 1

    @property
    def takes_no_time(self) -> bool:
        """Whether a result needs no time under stress, so that a row with no duration is one."""
        return not (self.durations or self.credits_time)

    def shares_needed(self, name: str) -> list[str] | None:
        """What another device must share, any one of these, to count for the test of this name. None lets any count."""
        if self.family is not None:
            return list(self.family)
        usual = usual_shares(name)
        return usual_shares(self.title) if usual is None and self.title else usual

    def is_biased(self, name: str) -> bool:
        """Whether the test, under this name, is meant to run with a voltage applied."""
        return bool(self.stress.get("voltage_v", name_is_biased(name)))

    def min_cpk_of(self, limit: Limit) -> float | None:
        """The Cpk that a limit must reach: its own, or that of the test if it has a min or a max."""
        specified = limit.min is not None or limit.max is not None
        return limit.min_cpk or (self.min_cpk if specified else None)

    def tolerance_of(self, column: str, nominal: float) -> float:
        """How far a stress may lie from its nominal value, in the column's unit."""
        if column in self.tolerance:
            return self.tolerance[column]
        if column.endswith(("_c", "_k")):
            return _TEMPERATURE_TOLERANCE_K
        return _HUMIDITY_TOLERANCE_PCT if column == "rh_pct" else abs(nominal) * _RELATIVE_TOLERANCE

    def is_near(self, column: str, value: float, nominal: float) -> bool:
        """Whether a logged value belongs to a set point. A bias counts by its size."""
        gap = abs(abs(value) - abs(nominal) if is_bias(column) else value - nominal)
        return gap <= self.tolerance_of(column, nominal) * (1 + 1e-9)

    def joule_rise_k(self, stress: StressValues) -> float:
        """How far a line runs above the oven at this current."""
        heating = self.joule_heating
        return heating.rise_k * (stress.get(heating.column, 0.0) / heating.at) ** 2 if heating else 0.0


def name_is_biased(name: str) -> bool:
    """Whether a test of this name usually runs with a voltage applied."""
    return name.upper() in _USUALLY_BIASED
