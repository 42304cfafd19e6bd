"""Least-squares curves through the readings of many units at once.

With u the time as a share of the longest, a unit's curve is y = level + slope·u + amplitude·f(u, k):

    power       f = u^k, which is a straight line at k = 1 and tends to ln u at k = 0
    saturating  f = exp(−k·u)
    growing     f = exp(k·u)
    two_terms   f = u^k, and the only family with a slope: two mechanisms at once, or a drift that turns round

The curve is linear in all but the shape k, which is searched for: one for all the units, or one for each.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fabqual.stats.paths import Floats

LOGARITHM = 1e-5  # the k nearest to 0 that a power takes
_STEEPEST_POWER = 6.0
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Traces:
    """The readings of n units, each (n, m). A short trace repeats its last reading, where `used` is false.

    `low` and `high`, (n,), are their limits, and infinite where there is no such limit.
    """

    time: Floats
    value: Floats
    used: NDArray[np.bool_]
    low: Floats
    high: Floats

    @classmethod
    def of(cls, times: Sequence[Floats], values: Sequence[Floats], low: Floats, high: Floats) -> Self:
        """From each unit's times, in order, and its values."""
        lengths = np.array([len(time) for time in times])[:, None]
        column = np.arange(lengths.max())
        index = lengths.cumsum()[:, None] - lengths + np.minimum(column, lengths - 1)
        return cls(np.concatenate(times)[index], np.concatenate(values)[index], column < lengths, low, high)

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def longest(self) -> float:
        return float(self.time.max())

    @cached_property
    def readings(self) -> NDArray[np.int64]:
        """How many each unit has."""
        return self.used.sum(axis=1)

    @cached_property
    def drift(self) -> Floats:
        """The range of each unit's readings."""
        return np.ptp(self.value, axis=1)

    @cached_property
    def margin(self) -> Floats:
        """How far each unit's first reading is from its nearer limit."""
        return np.minimum(self.high - self.value[:, 0], self.value[:, 0] - self.low)

    def mean(self, values: Floats) -> Floats:
        """Each unit's mean over its readings, (n, 1)."""
        return (values * self.used).sum(axis=1, keepdims=True) / self.readings[:, None]

    def centred(self, values: Floats) -> Floats:
        return (values - self.mean(values)) * self.used


@dataclass(frozen=True)
class Curves:
    """A curve of one family for each unit. k and the coefficients are (n, 1), and `residuals` (n, m)."""

    family: str
    traces: Traces
    k: Floats
    level: Floats
    slope: Floats
    amplitude: Floats
    residuals: Floats

    @cached_property
    def squares(self) -> Floats:
        """Each unit's sum of squared residuals, (n,)."""
        return (self.residuals**2).sum(axis=1)

    @property
    def total(self) -> float:
        return float(self.squares.sum())

    def at(self, time: Floats) -> Floats:
        """Each unit's values at its row of times."""
        share = time / self.traces.longest
        return self.level + self.slope * share + self.amplitude * _term(self.family, share, self.k)

    def crossings(self, reach: float) -> Floats:
        """When each curve first leaves its limits, from the last readout to `reach` times that; else infinite."""
        times = self.traces.time[:, -1:] * np.geomspace(1, reach, 200)
        values = self.at(times)
        excess = np.maximum(values - self.traces.high[:, None], self.traces.low[:, None] - values)
        units, first = np.arange(len(times)), (excess > 0).argmax(axis=1)
        crossings = np.where(excess[units, first] > 0, times[units, first], np.inf)
        units, first = units[first > 0], first[first > 0]
        share = excess[units, first] / (excess[units, first] - excess[units, first - 1])
        crossings[units] -= share * (times[units, first] - times[units, first - 1])
        return crossings


def fit_with_shape(traces: Traces, family: str, k: Floats | float, *, shared: bool = True) -> Curves:
    """The curves of a given k. Two `shared` terms keep the ratio that they have in the mean of the units."""
    k = np.broadcast_to(np.where(np.abs(k) < LOGARITHM, LOGARITHM, k), (len(traces), 1))
    share, y = traces.time / traces.longest, traces.centred(traces.value)
    term = _term(family, share, k)
    x = traces.centred(term)
    if family != "two_terms":
        amplitude, slope = _coefficient(y, x), np.zeros((len(traces), 1))
    else:
        line = traces.centred(share)
        amplitude = _coefficient(y, x - _coefficient(x, line) * line)
        slope = _coefficient(y - amplitude * x, line)
        if shared:
            size = _coefficient(y, amplitude.mean() * x + slope.mean() * line)
            amplitude, slope = size * amplitude.mean(), size * slope.mean()
    rest = traces.value - slope * share - amplitude * term
    return Curves(family, traces, k, traces.mean(rest), slope, amplitude, traces.centred(rest))


def fit_curves(traces: Traces, family: str, *, shared: bool) -> Curves:
    """The curves of least squares, with one shape or with each unit's own.

    Two terms always share k. What a unit has of its own there is their ratio.
    """

    def squares(k: Floats) -> Floats:
        curves = fit_with_shape(traces, family, k, shared=shared)
        return np.array([curves.total]) if shared or family == "two_terms" else curves.squares

    return fit_with_shape(traces, family, _least(squares, _shapes(traces, family)), shared=shared)


def fit_from_zero(traces: Traces, family: str) -> Curves:
    """The power or saturating curves that start from 0, each with its own shape."""
    share, y, nil = traces.time / traces.longest, traces.value * traces.used, np.zeros((len(traces), 1))
    start = 0.0 if family == "power" else 1.0

    def fit(k: Floats) -> Curves:
        x = (_term(family, share, k) - start) * traces.used
        amplitude = _coefficient(y, x)
        return Curves(family, traces, k, -start * amplitude, nil, amplitude, y - amplitude * x)

    return fit(_least(lambda k: fit(k).squares, _shapes(traces, family)))


def _term(family: str, share: Floats, k: Floats) -> Floats:
    if family in ("power", "two_terms"):
        return share**k
    return np.exp(np.minimum(k * share, 300) if family == "growing" else -k * share)


def _coefficient(y: Floats, x: Floats) -> Floats:
    """Of each row of y on the same row of x, with no intercept; 0 where x is nil."""
    size = (x * x).sum(axis=1, keepdims=True)
    return (x * y).sum(axis=1, keepdims=True) / np.where(size > 1e-24, size, np.inf)


def _shapes(traces: Traces, family: str) -> Floats:
    """The k from which a search starts. Its ends bound the search."""
    if family == "growing":
        return np.geomspace(1e-3, 12, 16)
    if family == "saturating":
        return np.geomspace(1e-3, 10 * traces.longest / traces.time[traces.time > 0].min(), 24)
    rising = np.geomspace(0.02, _STEEPEST_POWER, 18)
    return rising if traces.time.min() == 0 else np.concatenate([-np.geomspace(2, 0.02, 8), rising])


def _least(squares: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """The k, (n, 1), that minimises each of n functions: the best of a grid, then a golden-section search."""
    best = np.array([squares(np.array([[k]])) for k in grid]).argmin(axis=0)[:, None]
    outer, other = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    inner = outer + _GOLDEN * (other - outer)
    least = squares(inner)[:, None]
    for _ in range(28):
        trial = outer + _GOLDEN * (inner - outer)
        value = squares(trial)[:, None]
        better = value < least
        outer, other = np.where(better, outer, other), np.where(better, inner, trial)
        inner, least = np.where(better, trial, inner), np.minimum(value, least)
    return inner
