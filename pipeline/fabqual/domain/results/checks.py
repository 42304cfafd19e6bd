"""The figures of each check. Those of `life`, and of the three checks on failure rates, have modules of their own."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from fabqual.domain.results.common import NotEstimableResult, PhaseResult, SampleOrigin, TermResult
from fabqual.domain.results.life import LifeResult
from fabqual.domain.results.rates import BurnInResult, EarlyLifeResult, RateResult
from fabqual.domain.stress import Stress


class AcceptResult(TypedDict):
    lots: int
    required_lots: int
    units: int
    required_units_per_lot: int
    failures: int
    allowed_failures: int
    other_failures: int
    progress: float
    rationale: str | None


class ReadingStatistics(TypedDict):
    """One parameter in one cell at one read point. A one-shot reading has no time and no shift."""

    stress: Stress
    time: float | None
    units: int
    mean: float
    sd: float | None
    min: float
    max: float
    mean_shift: float | None
    worst_shift: float | None
    mean_shift_pct: float | None
    worst_shift_pct: float | None
    cpk: float | None


class MeasuredPath(TypedDict):
    """`low` and `high` are the unit's own limits, drift limits included."""

    stress: Stress
    lot: str
    unit: str
    time: list[float]
    value: list[float | None]
    low: float | None
    high: float | None
    failed: bool


class LimitResult(TypedDict):
    parameter: str
    unit: str | None
    min: float | None
    max: float | None
    max_drift: float | None
    max_drift_pct: float | None
    min_ratio: float | None
    max_ratio: float | None
    min_cpk: float | None
    leakage: bool
    criterion: str
    read_points: list[ReadingStatistics]
    paths: list[MeasuredPath]


class LimitsResult(TypedDict):
    parameters: list[LimitResult]


class ExtrapolatedPath(TypedDict):
    time: list[float]
    value: list[float]


class DegradedUnit(TypedDict):
    """`time` is the pseudo-failure, or the time to which the path is trusted."""

    lot: str
    unit: str
    parameter: str
    pseudo: bool
    a: float | None
    b: float | None
    stress: Stress
    time: float
    extrapolated: NotRequired[ExtrapolatedPath]


class DegradationResult(TypedDict):
    path: str
    max_reach: float
    time_unit: str
    pseudo_failures: int
    beyond_reach: int
    unfitted: int
    reach: float | None
    units: list[DegradedUnit]


class StatedOutcome(SampleOrigin):
    result: str  # in the lab's words


class OutcomeResult(TypedDict):
    parameter: str | None
    level: float | None
    min_level: float | None
    unit: str
    statement: str | None
    passed: bool | None
    lots: int | None
    units: int | None
    min_lots: int | None
    min_units: int | None
    reference: str | None
    declared: bool
    corner_level: NotRequired[float | None]
    fails_at: NotRequired[float]
    esd_class: NotRequired[str]
    msl: NotRequired[float]
    cpk: NotRequired[float]
    stated: NotRequired[list[StatedOutcome]]


class FieldLifeCell(TypedDict):
    """Under a mission the factors stand with each phase."""

    stress: Stress
    acceleration: float
    factors: dict[str, float] | None
    needed: float | None
    phases: list[PhaseResult]


class FieldLifeResult(FieldLifeCell):
    """Its own stress and acceleration are those of the cell that limits the life."""

    status: Literal["ok"]
    model: str | None
    laws: list[TermResult]
    time_unit: str
    life: float
    years: float | None
    min_life: float | None
    mission: str | None
    use: Stress | None
    duration: float
    cells: list[FieldLifeCell]


class RampTally(TypedDict):
    """A density is null where every structure is defective."""

    units: int
    modes: dict[str, int]
    density_per_cm2: float | None
    density_estimate_per_cm2: float | None
    mode_a_per_cm2: float | None
    mode_a_estimate_per_cm2: float | None
    median_v: float | None


class RampLot(RampTally):
    lot: str


class BreakdownPoint(TypedDict):
    lot: str
    mode: str
    voltage_v: float
    fraction: float


class RampResult(RampTally):
    status: Literal["ok"]
    parameter: str
    area_cm2: float
    operating_v: float
    intrinsic_v: float
    confidence: float
    max_density_per_cm2: float | None
    max_mode_a_per_cm2: float | None
    product_area_cm2: float | None
    sided: int
    product_yield: float | None
    lots: list[RampLot]
    points: list[BreakdownPoint]


class SoftErrorFigures(TypedDict):
    cross_section_cm2_per_bit: float
    fit_per_mbit: float
    fit_per_mbit_estimate: float
    fit_per_mbit_lower: float
    chi_square: float


class SoftErrorCell(SoftErrorFigures):
    stress: Stress
    runs: int
    upsets: int
    fluence_per_cm2: float


class SoftErrorResult(SoftErrorCell):
    """Its own figures are those of the cell with the highest rate."""

    status: Literal["ok"]
    source: str
    mbit: float
    confidence: float
    max_fit_per_mbit: float | None
    flux_per_cm2_h: float
    sided: int
    cells: list[SoftErrorCell]


class CheckResults(TypedDict, total=False):
    """Each check's figures stand in its test's result under the check's name."""

    accept: AcceptResult
    rate: RateResult | NotEstimableResult
    early_life: EarlyLifeResult | NotEstimableResult
    burn_in: BurnInResult | NotEstimableResult
    field_life: FieldLifeResult | NotEstimableResult
    ramp: RampResult | NotEstimableResult
    soft_error: SoftErrorResult | NotEstimableResult
    life: LifeResult
    degradation: DegradationResult
    limits: LimitsResult
    outcome: OutcomeResult
