"""Least-squares degradation paths of one unit, and when they cross a limit.

With y0 the value at time zero:

    linear      y = a + b·t
    log         y = a + b·ln t
    power       y = y0 + a·t^b, fitted as ln|y − y0| on ln t, as is usual for HCI and BTI
    saturating  y = y0 + a·(1 − exp(−b·t))
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEAST_POINTS = 3


@dataclass(frozen=True)
class DegradationPath:
    """A fitted path: `model` names one of the module's formulas, in which `origin` is y0."""

    model: str
    origin: float
    a: float
    b: float

    def at(self, time: Floats) -> Floats:
        """The path's value at each time."""
        if self.model == "linear":
            return self.a + self.b * time
        if self.model == "log":
            return self.a + self.b * np.log(time)
        return self.origin + self.a * (time**self.b if self.model == "power" else -np.expm1(-self.b * time))

    def crossing(self, low: float | None, high: float | None) -> float:
        """The time at which the path reaches `high` if it rises, or `low` if it falls.

        It is infinite where that limit is None or the path never reaches it.
        """
        direction = self.b if self.model in ("linear", "log") else self.a * self.b
        bound = high if direction > 0 else low
        if bound is None or direction == 0:
            return math.inf
        if self.model in ("linear", "log"):
            reach = (bound - self.a) / self.b
            return reach if self.model == "linear" else _exp_or_infinity(reach)
        share = (bound - self.origin) / self.a
        if share <= 0:
            return math.inf if self.b < 0 else 0.0  # a negative power tends to y0, and never passes it
        if self.model == "power":
            return _exp_or_infinity(math.log(share) / self.b)
        return -math.log1p(-share) / self.b if share < 1 else math.inf


def fit_path(model: str, time: Floats, value: Floats, origin: float) -> DegradationPath | None:
    """The least-squares path through one unit's readings; None where fewer than three can be used.

    `time` and `value` are (n,), in order of time, and `origin` is y0. Only the linear model uses a reading at time
    zero.
    """
    if model != "linear":
        time, value = time[time > 0], value[time > 0]
    if len(time) < LEAST_POINTS:
        return None
    shift = value - origin
    if model in ("linear", "log"):
        return DegradationPath(model, origin, *_least_squares_line(time if model == "linear" else np.log(time), value))
    if not shift.any():
        return DegradationPath(model, origin, 0.0, 0.0)
    if model == "saturating":
        return _fit_saturating(time, shift, origin)
    sign = math.copysign(1.0, shift[-1] or shift.sum())
    moved = sign * shift > 0  # early readings within the noise may lie on the other side, and have no logarithm
    if moved.sum() < LEAST_POINTS:
        return None
    log_a, exponent = _least_squares_line(np.log(time[moved]), np.log(sign * shift[moved]))
    return DegradationPath(model, origin, sign * math.exp(min(log_a, 700)), exponent)


@np.errstate(over="ignore", invalid="ignore")  # a unit that fails open leaps by many orders of magnitude
def late_pace(model: str, time: Floats, value: Floats, origin: float) -> float | None:
    """Fits the first half of the readings, and checks that the fit predicts the second half.

    Gives the drift over the second half divided by the predicted drift, kept between 0.01 and 100. It is near 1 where
    the model holds. A drift that changes direction gives one of the two ends, and a half that cannot be fitted gives
    None.
    """
    middle = len(time) // 2
    early = fit_path(model, time[: middle + 1], value[: middle + 1], origin)
    late = fit_path(model, time[middle:], value[middle:], origin)
    if not (early and late):
        return None
    predicted, observed = (float(np.diff(path.at(time[[middle, -1]]))[0]) for path in (early, late))
    direction = math.copysign(1.0, value[-1] - value[0])
    return float(np.fmax(np.fmin(observed / predicted, 100), 0.01)) if predicted * direction > 0 else 100.0


def _least_squares_line(x: Floats, y: Floats) -> tuple[float, float]:
    centred = x - x.mean()
    slope = float(centred @ (y - y[0]) / (centred @ centred))
    return float(y.mean() - slope * x.mean()), slope


def _fit_saturating(time: Floats, shift: Floats, origin: float) -> DegradationPath:
    """The amplitude is linear given the rate, so the rate is searched on ever finer grids."""
    low, high = math.log(1e-4 / time.max()), math.log(30 / time.min())
    for _ in range(6):
        grid = np.linspace(low, high, 41)
        shapes = -np.expm1(-np.exp(grid)[:, None] * time)
        amplitudes = shapes @ shift / (shapes**2).sum(axis=1)
        best = int(np.argmin(((shift - amplitudes[:, None] * shapes) ** 2).sum(axis=1)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 40)]
    return DegradationPath("saturating", origin, float(amplitudes[best]), math.exp(grid[best]))


def _exp_or_infinity(power: float) -> float:
    return math.exp(power) if power < 700 else math.inf
