"""Where a value lies along an axis, and which values get a grid line or a label."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fabqual.report.charts.spec import Axis, Values

Floats = NDArray[np.float64]

_probit = np.vectorize(lambda p: NormalDist().inv_cdf(p) if 0 < p < 1 else math.nan, otypes=[float])

# On each paper, its distribution is a straight line.
PAPERS: dict[str, Callable[[Floats], Floats]] = {
    "weibull": lambda p: np.log(-np.log1p(-p)),
    "lognormal": _probit,
    "normal": _probit,
    "loglogistic": lambda p: np.log(p / (1 - p)),
}
_SCALES = PAPERS | {"linear": lambda v: v, "log": np.log10, "arrhenius": lambda c: -1000 / (c + 273.15)}

# Most wanted first: a label is dropped where it would crowd an earlier one.
_FRACTIONS = (0.5, 0.1, 0.01, 0.001, 0.9, 0.99, *(10.0**-n for n in range(4, 13)), 0.999, 0.3, 0.7, 0.05, 0.02, 0.2)
_SUPERSCRIPT = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def positions(scale: str, values: Values | float) -> Floats:
    """NaN for a null, and for what the scale cannot show."""
    with np.errstate(all="ignore"):
        placed = _SCALES[scale](np.array(values, dtype=float))
    return np.where(np.isfinite(placed), placed, np.nan)


@dataclass(frozen=True)
class Ruler:
    """An axis as drawn. All are positions on its scale."""

    low: float
    high: float
    labels: list[tuple[float, str]]
    minor: list[float]


def ruler(axis: Axis, data: Floats, length_pt: float, gap_pt: float) -> Ruler:
    """`data` are the positions to be shown, and `gap_pt` the least distance between labels."""
    known = data[~np.isnan(data)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    fixed = positions(axis.scale, [axis.low, axis.high])
    low, high = np.where(np.isnan(fixed), (low, high), fixed)
    margin = 0.05 * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    low, high = np.where(np.isnan(fixed) | (high <= low), (low - margin, high + margin), fixed)
    low, high = float(low), float(high)
    most = max(int(length_pt / gap_pt), 2)
    minor: Iterable[float] = ()
    if axis.ticks:
        labels, gap_pt = list(reversed(axis.ticks)), gap_pt * 1.7
    elif axis.scale in PAPERS:
        labels = [(value, f"{value * 100:.10g}" if value > 1e-7 else _power(value * 100)) for value in _FRACTIONS]
        minor = [digit * 10.0**-n for n in range(1, 7) for digit in (range(1, 10) if n < 3 else (2, 5))]
    elif axis.scale == "log" and high - low > 0.9:
        labels, minor = _decades(low, high, most)
    else:
        inverse = {"log": lambda at: 10**at, "arrhenius": lambda at: -1000 / at - 273.15}.get(axis.scale, float)
        values = MaxNLocator(min(most, 8), steps=[1, 2, 2.5, 5, 10]).tick_values(inverse(low), inverse(high))
        step = values[1] - values[0]
        labels = [(value, _plain(round(value / step) * step)) for value in values]
    kept: list[tuple[float, str]] = []
    for at, (_, text) in zip(positions(axis.scale, [value for value, _ in labels]), labels, strict=True):
        clear = all(abs(at - other) / (high - low) * length_pt > 0.7 * gap_pt for other, _ in kept)
        if low - 1e-9 * (high - low) <= at <= high + 1e-9 * (high - low) and clear:
            kept.append((at, text))
    return Ruler(low, high, kept, [at for at in positions(axis.scale, list(minor)) if low < at < high])


def _decades(low: float, high: float, most: int) -> tuple[list[tuple[float, str]], list[float]]:
    """The labelled values and the minor grid lines of a log axis from 10^low to 10^high."""
    powers = range(max(math.floor(low), -300), min(math.ceil(high), 300) + 1)
    stride = math.ceil((high - low) / most)
    plain = low > -3.99 and high < 4.99
    labels = [(10.0**n, _plain(10.0**n) if plain else _power(10.0**n)) for n in powers if n % stride == 0]
    if high - low < 2.2:
        between = [digit * 10.0**n for n in powers for digit in (2, 5)]
        labels += [(value, _plain(value) if plain else _power(value)) for value in between]
    if high - low < 0.6 * most:
        digits = list(range(2, 10))
    elif high - low < 40:
        digits = [1]
    else:
        digits = []
    return labels, [digit * 10.0**n for n in powers for digit in digits]


def _plain(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return _power(value)
    return f"{value + 0.0:{',' if abs(value) >= 1e4 else ''}.10g}".replace("-", "−")


def _power(value: float) -> str:
    mantissa, exponent = f"{value:.5e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×".replace("-", "−")
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPT)}"
