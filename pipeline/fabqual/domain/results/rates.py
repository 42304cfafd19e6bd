"""The figures of `rate`, `early_life` and `burn_in`, which carry a test's unit-hours to use, a mechanism at a time."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from fabqual.domain.results.common import TermResult
from fabqual.domain.stress import Stress


class ExposureTotals(TypedDict):
    units: int
    failures: int
    device_hours: float


class ExposedCell(ExposureTotals):
    stress: Stress
    factors: dict[str, float]
    acceleration: float
    equivalent_hours: float


class ExposedMechanism(TypedDict):
    """`source` is plan or library."""

    source: str
    laws: list[TermResult]
    failures: int
    acceleration: float
    equivalent_hours: float


class RateCell(ExposedCell):
    """A cell with no time under stress has no rate."""

    fit: float | None
    fit_estimate: float | None
    chi_square: float | None
    degrees_of_freedom: int | None


class RateMechanism(ExposedMechanism):
    cells: list[RateCell]
    fit: float
    fit_estimate: float
    chi_square: float
    degrees_of_freedom: int


class RateAtTemperature(TypedDict):
    temp_c: float
    fit: float
    mechanisms: dict[str, float]


class RateAtConfidence(TypedDict):
    confidence: float
    fit: float


class GroupRate(TypedDict):
    """Some of a monitor's samples. `units` and `ppm` are null where any gives only its device-hours.

    `fit` and `fit_lower` are one-sided limits, each at the rate's confidence. `verdict` is null with no target.
    """

    by: dict[str, str]
    units: int | None
    failures: int
    device_hours: float
    fit: float | None
    fit_estimate: float | None
    fit_lower: float | None
    ppm: float | None
    by_confidence: list[RateAtConfidence]
    verdict: str | None


class TrendPoint(GroupRate):
    """`index` rises by one from each period to the next. `rolling` is of the window that ends with it."""

    period: str
    index: int
    rolling: GroupRate | None


class Window(TypedDict):
    """The periods that a monitor's rate and groups are of, and the rate of `all` periods."""

    periods: int
    first: str
    last: str
    all: GroupRate


class MonitorFigures(TypedDict, total=False):
    """`totals` are by each column alone, where the groups are by several."""

    total: GroupRate
    groups: list[GroupRate]
    totals: list[GroupRate]
    trend: list[TrendPoint]
    window: Window | None


class RateResult(ExposureTotals, MonitorFigures):
    status: Literal["ok"]
    fit: float
    fit_estimate: float
    max_fit: float | None
    confidence: float
    sided: int
    time_unit: str
    mttf: float
    mttf_estimate: float | None
    sample_ppm: float | None
    use: Stress
    mechanisms: dict[str, RateMechanism]
    by_confidence: NotRequired[list[RateAtConfidence]]
    by_temperature: list[RateAtTemperature]


class WeibullMechanism(ExposedMechanism):
    """`weibull_exposure` is Σ (AF · hours)ᵝ over the units."""

    cells: list[ExposedCell]
    weibull_exposure: float
    chi_square: float
    degrees_of_freedom: int


class EarlyLifeFigures(TypedDict):
    ppm: float
    fit: float
    ppm_estimate: float
    fit_estimate: float


class EarlyLifeMechanism(WeibullMechanism, EarlyLifeFigures):
    pass


class EarlyLifeResult(EarlyLifeFigures, ExposureTotals):
    status: Literal["ok"]
    confidence: float
    period_hours: float
    shape: float
    max_ppm: float | None
    max_fit: float | None
    sided: int
    time_unit: str
    use: Stress
    mechanisms: dict[str, EarlyLifeMechanism]


class BurnInMechanism(WeibullMechanism):
    burn_in_acceleration: float


class BurnInOutcome(TypedDict):
    ppm: float
    yield_loss_ppm: float
    life_used_hours: float


class BurnInPoint(BurnInOutcome):
    hours: float
    ppm_estimate: float


class BurnInResult(ExposureTotals):
    """`hours`, and what follows from it, are null where no burn-in reaches the target."""

    status: Literal["ok"]
    hours: float | None
    hours_estimate: float | None
    confidence: float
    target_ppm: float
    shape: float
    period_hours: float
    max_hours: float | None
    life_hours: float | None
    sided: int
    time_unit: str
    stress: Stress
    use: Stress
    ppm_without: float
    ppm: float | None
    yield_loss_ppm: float | None
    life_used_hours: float | None
    life_used_pct: float | None
    mechanisms: dict[str, BurnInMechanism]
    curve: list[BurnInPoint]
