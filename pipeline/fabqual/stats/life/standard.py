"""The standard distributions of ε behind the Weibull, lognormal and log-logistic, accurate far into both tails."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fabqual.stats.life.sample import Floats

Slopes = tuple[Floats, Floats, Floats]  # a function of z, with its first and second derivatives


def log1mexp(a: Floats) -> Floats:
    """ln(1 − eᵃ) for a ≤ 0, by whichever form keeps its digits."""
    return np.where(a > -0.693, np.log(-np.expm1(a)), np.log1p(-np.exp(a)))


def w_of(fraction: float | Floats) -> Floats:
    """The log cumulative hazard at a fraction failed F: ln(−ln(1 − F))."""
    return np.log(-np.log1p(-np.asarray(fraction)))


def fraction_of(w: float | Floats) -> Floats:
    """The fraction failed at a log cumulative hazard w: 1 − exp(−exp(w))."""
    return -np.expm1(-np.exp(np.minimum(w, 700.0)))


@dataclass(frozen=True)
class StandardDistribution:
    """`density` is ln f and `survival` ln S, each with its derivatives; `z_at` inverts w = ln(−ln S)."""

    density: Callable[[Floats], Slopes]
    survival: Callable[[Floats], Slopes]
    log_cdf: Callable[[Floats], Floats]
    z_at: Callable[[Floats], Floats]

    def log_between(self, low: Floats, high: Floats) -> Floats:
        """ln(F(high) − F(low)), from the tail in which the difference does not cancel."""
        left = high < 0
        larger = np.where(left, self.log_cdf(high), self.survival(low)[0])
        smaller = np.where(left, self.log_cdf(low), self.survival(high)[0])
        return larger + log1mexp(smaller - larger)


def _extreme_density(z: Floats) -> Slopes:
    e = -np.exp(z)
    return z + e, 1 + e, e


def _extreme_survival(z: Floats) -> Slopes:
    e = -np.exp(z)
    return e, e, e


def _normal_density(z: Floats) -> Slopes:
    return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)


def _normal_survival(z: Floats) -> Slopes:
    hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
    return special.log_ndtr(-z), -hazard, hazard * (z - hazard)


def _logistic_density(z: Floats) -> Slopes:
    log_sf, slope, curvature = _logistic_survival(z)
    return z + 2 * log_sf, 1 + 2 * slope, 2 * curvature


def _logistic_survival(z: Floats) -> Slopes:
    cdf = special.expit(z)
    return special.log_expit(-z), -cdf, -cdf * special.expit(-z)


EXTREME = StandardDistribution(
    _extreme_density, _extreme_survival, lambda z: np.where(z < -36, z, log1mexp(-np.exp(z))), lambda w: w
)
NORMAL = StandardDistribution(
    _normal_density, _normal_survival, special.log_ndtr, lambda w: -special.ndtri_exp(-np.exp(w))
)
LOGISTIC = StandardDistribution(
    _logistic_density, _logistic_survival, special.log_expit, lambda w: np.log(np.expm1(np.exp(w)))
)
