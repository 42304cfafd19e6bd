"""The `life` result, which results.json holds and `fabqual fit --json` prints. Null means no such figure."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from fabqual.domain.stress import Stress

Numbers = list[float | None]
DiagnosticLevel = Literal["note", "warning", "rejected"]


class Estimate(TypedDict):
    value: float | None
    lower: float | None
    upper: float | None


class FittedValue(Estimate):
    se: float | None
    fixed: bool


class ParameterResult(FittedValue):
    """`column` is set for the constant of a law."""

    name: str
    label: str
    column: str | None
    unit: str


class QuantileResult(TypedDict):
    fraction: float
    time: float | None
    lower: float | None
    upper: float | None
    note: str | None


class AtTimeResult(TypedDict):
    time: float
    fraction: Estimate
    average_fit: Estimate | None
    hazard: Estimate


class HighestStress(TypedDict):
    column: str
    value: float | None
    label: str | None
    highest_tested: bool
    estimate: float | None


class TimeBand(TypedDict):
    """Times with their confidence limits. `bounds` names the method."""

    time: Numbers
    lower: Numbers
    upper: Numbers
    bounds: str


class FractionLine(TimeBand):
    fraction: Numbers


class CellMedian(TypedDict):
    label: str
    stress: float
    median: float | None


class AlternativeLine(TypedDict):
    label: str
    time: Numbers


class StressLine(TimeBand):
    column: str
    law: str
    stress: Numbers
    median: Numbers
    cells: list[CellMedian]
    alternatives: list[AlternativeLine]


class HazardLine(TypedDict):
    time: Numbers
    rate: Numbers


class HazardBand(HazardLine):
    lower: Numbers
    upper: Numbers
    bounds: str


class ObservedHazard(HazardLine):
    time_from: Numbers


class ObservedPoints(TypedDict):
    time_from: Numbers
    time: Numbers
    position: Numbers
    fraction: Numbers
    lower: Numbers
    upper: Numbers
    pseudo: list[bool]


class Contour(TypedDict):
    scale: Numbers
    shape: Numbers


class OwnFit(TypedDict):
    """A cell fitted alone."""

    scale: float | None
    shape: float | None
    loglik: float | None
    contour: Contour | None


class CellFit(TypedDict, total=False):
    """What the model says of a cell; absent where nothing could be fitted."""

    acceleration: Estimate | None
    line: FractionLine
    hazard_line: HazardLine
    own_fit: OwnFit | None
    wear_out_share: float | None


class LifeCell(CellFit):
    label: str
    stress: Stress
    units: int
    failures: int
    longest: float | None
    points: ObservedPoints
    hazard: ObservedHazard


class DiagnosticResult(TypedDict):
    name: str
    level: DiagnosticLevel
    text: str
    chi2: NotRequired[float | None]
    df: NotRequired[int]
    p: NotRequired[float | None]


class TriedModel(TypedDict):
    """`reason` is given where it is not estimable, and the figures where it is."""

    status: Literal["ok", "not_estimable"]
    reason: NotRequired[str]
    loglik: NotRequired[float | None]
    aicc: NotRequired[float | None]
    time: NotRequired[float | None]
    lower: NotRequired[float | None]


class RankedDistribution(TriedModel):
    distribution: str
    chosen: bool


class CandidateLaws(TriedModel):
    label: str
    laws: dict[str, str]
    chosen: bool
    lack_of_fit_p: NotRequired[float | None]
    fits: NotRequired[bool]
    parameters: NotRequired[list[ParameterResult]]


class PopulationFigures(TypedDict):
    """The regression form, ln t = intercept + Σ coefficient · x + sigma · ε, and what it gives at use."""

    quantiles: list[QuantileResult]
    use_line: FractionLine | None
    coefficients: dict[str, float | None]
    sigma: float | None
    parameters: list[ParameterResult]


class PopulationResult(PopulationFigures):
    """One component of a mixture, or one named mechanism."""

    name: str
    status: Literal["ok"]
    failures: float
    possible_at_use: bool


class UnfittedMode(TypedDict):
    name: str
    status: Literal["not_estimable"]
    failures: int
    reason: str


class FitterResult(TypedDict):
    """The library that fitted beside fabqual, or "fabqual" where none did, and how far below the maximum it stopped."""

    library: str
    loglik_gap: float | None
    text: str


class FittedLaw(TypedDict):
    law: str
    formula: str


class ChartLabels(TypedDict):
    paper: str
    scale: str
    shape: str


class LifeResult(PopulationFigures):
    """Every key is present even where the status is not_estimable."""

    status: Literal["ok", "not_estimable"]
    reason: str | None
    distribution: str
    title: str | None
    method: str
    bounds: str
    confidence: float
    sided: int
    time_unit: str
    units: int
    failures: int
    pseudo_failures: int
    use: Stress | None
    use_label: str | None
    fraction: float
    min_life: float | None
    area_ratio: float
    duty: float
    burn_in: float | None
    laws: dict[str, FittedLaw]
    loglik: float | None
    aicc: float | None
    r_squared: float | None
    fitter: FitterResult | None
    chart: ChartLabels | None
    hazard_line: HazardBand | None
    at_times: list[AtTimeResult]
    highest_stress: list[HighestStress]
    stress_lines: list[StressLine]
    cells: list[LifeCell]
    ranking: list[RankedDistribution]
    candidates: list[CandidateLaws]
    components: list[PopulationResult]
    modes: list[PopulationResult | UnfittedMode]
    diagnostics: list[DiagnosticResult]
