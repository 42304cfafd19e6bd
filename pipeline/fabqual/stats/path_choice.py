"""Which curves the readings of like units bear out: the plan's path, unless another fits clearly better.

A shape that all the units share costs one degree of freedom, so four readouts are enough to test it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fabqual.stats.path_shapes import LOGARITHM, Curves, Traces, fit_curves, fit_from_zero, fit_with_shape
from fabqual.stats.paths import DegradationPath, Floats

_FAMILIES = ("power", "saturating", "growing", "two_terms")
# The levels of the F tests: to prefer another curve, and to reject the plan's or change how it is fitted.
_LIKELY, _CERTAIN = 0.95, 0.999
# A unit's random walk about its path lets a shape of its own halve the residual variance, and means nothing.
_OWN_SHAPE_GAIN = 3.0
# One unit leaves the path when its own curve gains this many variances, and misses it by this share of its drift.
_RUNAWAY_VARIANCES = 25.0
_RUNAWAY_SHARE = 0.02
_DRIFT_SIGMAS = 6.0
_SLIGHT, _COARSEST_DIGIT = 0.02, 0.1  # as shares of the margin
_MEDIAN_CHI2 = 0.455  # on 1 df
# No drift grows as slowly as t to this power, but a level that is far from 0 seems to.
_LEAST_EXPONENT = 0.05


@dataclass(frozen=True)
class PathTest:
    """`crossings`, (n,), are those of the curves that fit best, and infinite beyond the reach.

    `doubted` says that the units as a whole probably follow another kind of curve than the plan's, and `rejected` that
    they surely do. `strays`, (n,), marks the units whose readings show that by themselves.
    """

    crossings: Floats
    doubted: bool
    rejected: bool
    strays: NDArray[np.bool_]


def check_path(model: str, traces: Traces, reach: float) -> PathTest:
    """Tests a path against other curves, out to `reach` times each unit's last readout. Each needs three readings."""
    shared = {family: fit_curves(traces, family, shared=True) for family in _FAMILIES}
    own = {family: fit_curves(traces, family, shared=False) for family in _FAMILIES}
    noise = _Noise.of([*shared.values()], [*own.values()])
    named = _named_curves(model, shared, own, noise)
    # Straight is the least that saturation can be, and it earns more only where it is seen.
    if model == "saturating" and not noise.prefers(named, line := fit_with_shape(traces, "power", 1.0), _LIKELY):
        named = line
    best, doubted, rejected = named, False, False
    if noise.most_drift:
        has_own_shapes = named is own.get(model)
        best = _best_curves(named, own if has_own_shapes else shared, noise, reach)
        doubted, rejected = best is not named, noise.prefers(best, named, _CERTAIN)
        freest = min(own.values(), key=lambda curves: curves.total)
        if not has_own_shapes and noise.prefers_own(freest, best):
            best = freest

    crossings, strays = best.crossings(reach), np.zeros(len(traces), dtype=bool)
    as_close = np.min([curves.squares for curves in own.values()], axis=0) + noise.variance
    for curves in own.values():
        gain = named.squares - curves.squares
        least = np.maximum(_RUNAWAY_VARIANCES * _usual_gain(named, gain, noise), (_RUNAWAY_SHARE * traces.drift) ** 2)
        leaves = noise.drifting & (gain > least) & (curves.squares <= as_close)
        crossings = np.where(leaves, np.minimum(crossings, curves.crossings(reach)), crossings)
        strays |= leaves
    return PathTest(crossings, doubted, rejected, strays)


def paths_with_fitted_origin(model: str, traces: Traces) -> list[DegradationPath] | None:
    """The power or saturating paths of units that have no reading at time zero; None where they start from 0."""
    from_zero = fit_from_zero(traces, model)
    shared, own = (fit_curves(traces, model, shared=shared) for shared in (True, False))
    noise = _Noise.of([shared, from_zero], [own])
    curves = _named_curves(model, {model: shared}, {model: own}, noise)
    far_from_zero = model == "power" and np.median(from_zero.k) < _LEAST_EXPONENT
    if not (far_from_zero or noise.shows(from_zero.total - curves.total, len(traces), _CERTAIN)):
        return None
    rows = np.hstack([curves.level, curves.amplitude, curves.k]).tolist()
    if model == "power":
        return [DegradationPath(model, level, size / traces.longest**k, k) for level, size, k in rows]
    return [DegradationPath(model, level + size, -size, k / traces.longest) for level, size, k in rows]


@dataclass(frozen=True)
class _Noise:
    """The variance of a reading, on `df` degrees of freedom, and the F tests that rest on it."""

    variance: float
    df: int
    floor: float
    drifting: NDArray[np.bool_]

    @classmethod
    def of(cls, shared: list[Curves], own: list[Curves]) -> "_Noise":
        """From the curves that leave the least."""
        traces = shared[0].traces
        fits = [(curves, _df(traces, 2) - 1) for curves in shared] + [(curves, _df(traces, 3)) for curves in own]
        variance, df = min(((curves.total / df, df) for curves, df in fits if df > 0), default=(0.0, 1))
        floor = _least_variance(traces)
        return cls(max(variance, floor), df, floor, _drifting(traces, max(variance, floor)))

    @property
    def most_drift(self) -> bool:
        """Otherwise the units have no shape to speak of: noise fits any, and a steep one would carry it to a limit."""
        return bool(self.drifting.mean() >= 0.5)

    def shows(self, gain: float, parameters: int, level: float, variance: float = 0.0) -> bool:
        """Whether so many more parameters would seldom gain as much by chance."""
        return bool(gain > parameters * special.fdtri(parameters, self.df, level) * max(self.variance, variance))

    def prefers(self, rival: Curves, current: Curves, level: float) -> bool:
        """For a rival with at most one more parameter.

        Its gain must also stand out from how the units' gains differ, and from what the units share at a readout. A
        gain G that comes from noise of variance v has the variance 4·G·v, which gives v whatever the noise is like.
        """
        gains = current.squares - rival.squares
        if (gain := float(gains.sum())) <= 0:
            return False
        between_units = len(gains) * float(gains.var()) / (4 * gain)
        return self.shows(gain, 1, level, max(between_units, _readout_variance(rival)))

    def prefers_own(self, own: Curves, current: Curves) -> bool:
        traces, gain = own.traces, current.total - own.total
        return (
            _df(traces, 3) > 0
            and current.total / _df(traces, 2) > _OWN_SHAPE_GAIN * self.variance
            and self.shows(gain, len(traces), _CERTAIN)
            and self.shows(gain, 1, _LIKELY, _readout_variance(own))
        )


def _named_curves(model: str, shared: dict[str, Curves], own: dict[str, Curves], noise: _Noise) -> Curves:
    """The plan's path, with no more freedom than the readings call for."""
    traces = shared["power" if model in ("linear", "log") else model].traces
    line = fit_with_shape(traces, "power", 1.0)
    if model in ("linear", "log"):
        return line if model == "linear" else fit_with_shape(traces, "power", LOGARITHM)
    curves = shared[model]
    if model == "power" and curves.k.max() > 1 and not (noise.most_drift and noise.prefers(curves, line, _LIKELY)):
        curves = line
    differ = (
        noise.most_drift and _df(traces, 3) > 0 and noise.shows(curves.total - own[model].total, len(traces), _CERTAIN)
    )
    return own[model] if differ else curves


def _best_curves(named: Curves, rivals: dict[str, Curves], noise: _Noise, reach: float) -> Curves:
    """Of the rivals that fit better than the plan's curves, and as well as each other, the soonest to a limit."""
    *simple, two_terms = (rivals[family] for family in _FAMILIES)
    better = [curves for curves in simple if noise.prefers(curves, named, _LIKELY)]
    if named.family == "saturating" and rivals["power"].total < named.total:
        better.append(rivals["power"])  # a plateau is not earned where a curve with none fits as well
    if all(noise.prefers(two_terms, curves, _LIKELY) for curves in (named, *better)):
        return two_terms
    closest = min(better, key=lambda curves: curves.total, default=named)
    as_good = [curves for curves in better if not noise.prefers(closest, curves, _LIKELY)]
    return max(as_good, key=lambda curves: np.mean(1 / curves.crossings(reach)), default=named)


def _df(traces: Traces, parameters_each: int) -> int:
    return int(traces.readings.sum()) - parameters_each * len(traces)


def _usual_gain(named: Curves, gain: Floats, noise: _Noise) -> Floats:
    """What one more parameter gains by chance, (n,). Medians keep the few that run away out of it.

    Noise may grow with the drift, so a unit that drifts further than most is allowed more.
    """
    df = np.maximum(named.traces.readings - 2, 1)
    variance = np.median(named.squares / special.chdtri(df, 0.5))
    drift = named.traces.drift
    size = np.clip(drift / (np.median(drift) or math.inf), 1, 3)
    return size**2 * max(np.median(gain) / _MEDIAN_CHI2, variance, noise.floor)


def _readout_variance(curves: Curves) -> float:
    """The mean square of the residuals' means at each readout, which holds a tester's offset on the day."""
    traces = curves.traces
    _, readout, units = np.unique(traces.time[traces.used], return_inverse=True, return_counts=True)
    df = len(units) - (4 if curves.family == "two_terms" else 3)
    return float((np.bincount(readout, curves.residuals[traces.used]) ** 2 / units).sum() / df) if df > 0 else 0.0


def _least_variance(traces: Traces) -> float:
    """That of the instrument's last digit, where readings often repeat; for exact readings, the error of the search."""
    steps = np.abs(np.diff(traces.value))[traces.used[:, 1:]]
    digit = 0.0
    if steps.any() and np.mean(steps == 0) > 0.25:
        digit = min(steps[steps > 0].min(), _COARSEST_DIGIT * np.median(traces.margin))
    return float(max(digit / math.sqrt(12), 1e-5 * traces.drift.max(), 1e-12 * np.abs(traces.value).max())) ** 2


def _drifting(traces: Traces, variance: float) -> NDArray[np.bool_]:
    """The units whose readings move by more than noise. A slight move may be the tester's, unless it never turns."""
    steps = np.diff(traces.value)
    steady = (steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)
    return (traces.drift > _DRIFT_SIGMAS * math.sqrt(variance)) & (steady | (traces.drift > _SLIGHT * traces.margin))
