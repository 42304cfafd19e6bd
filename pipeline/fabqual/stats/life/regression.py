"""Weibull, lognormal and log-logistic regression, with exact derivatives.

θ is (b/σ, 1/σ) in the frame's units. There z is linear in θ and the log-likelihood is concave under any censoring
(though not under truncation), so Newton's method reaches the one maximum from anywhere. A given life, fraction or
coefficient is a plane in θ, so each point of a profile is a concave problem too.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fabqual.stats.life.model import LifeModel, Quantity
from fabqual.stats.life.newton import Derivatives, Maximum, maximise
from fabqual.stats.life.sample import Floats, Sample, StressPoints
from fabqual.stats.life.standard import StandardDistribution

# An interval narrower than this in ln t is taken by its density: a difference of two probabilities would cancel.
_NARROW = 1e-5
_BLOCK = 8192  # rows at a time, so that a large sample's intermediate arrays stay in the cache


class Regression(LifeModel):
    """ln t = x·coefficients + offset + σ·ε, where ε has the `standard` distribution."""

    def __init__(self, sample: Sample, sigma: float | None, standard: StandardDistribution) -> None:
        super().__init__(sample, sigma)
        self.standard = standard
        self._fixed_slope = self.frame.spread / sigma if sigma else None
        low, high = np.log(sample.lower), np.log(sample.upper)
        exact = high - low < _NARROW
        left = sample.lower == 0
        between = sample.failed & ~exact & ~left
        right, late = np.flatnonzero(~sample.failed), np.flatnonzero(sample.entry > 0)
        middle = (low[exact] + high[exact]) / 2
        width = (sample.upper - sample.lower)[exact]
        count = sample.count
        self._constant = count[exact] @ (np.log(np.where(width > 0, width, 1.0) / self.frame.spread) - middle)
        self._timed_failures = count[exact].sum()
        self.exact = self._z_matrix(middle, self.row_points.rows(exact)), count[exact]
        self.survived = (
            self._z_matrix(
                np.append(low[right], np.log(sample.entry[late])), self.row_points.rows(np.append(right, late))
            ),
            np.append(count[right], -count[late]),
        )
        self.left = self._z_matrix(high[left], self.row_points.rows(left)), count[left]
        inside = self.row_points.rows(between)
        self.between = self._z_matrix(low[between], inside), self._z_matrix(high[between], inside), count[between]

    def on(self, sample: Sample) -> Self:
        return type(self)(sample, self.fixed_sigma, self.standard)

    def _z_matrix(self, y: Floats, points: StressPoints) -> Floats:
        """The matrix, (k, n), that takes the full θ to z."""
        rows = np.empty((self.width + 1, len(points.centre)))
        rows[:-1], rows[-1] = -points.design.T, (y - points.centre) / self.frame.spread
        return rows

    def _with_slope(self, thetas: Floats) -> Floats:
        """The full θ: with its last entry, 1/σ, also where that is fixed."""
        if self._fixed_slope is None:
            return thetas
        return np.concatenate([thetas, np.full((*thetas.shape[:-1], 1), self._fixed_slope)], axis=-1)

    def start(self) -> Floats:
        """A wide distribution that expects as many failures as were seen."""
        slope = self._fixed_slope or 1.0
        z = slope * (self.sample.typical_log_times() - self.row_points.centre) / self.frame.spread
        theta = np.zeros(self.width)
        theta[0] = z.max() + np.log(self.sample.count @ np.exp(z - z.max()) / max(self.sample.failures, 0.5))
        return theta if self._fixed_slope else np.append(theta, slope)

    def local_maximum(self, start: Floats) -> Maximum:
        return maximise(self.derivatives, start)

    def derivatives(self, theta: Floats) -> Derivatives:
        full, standard = self._with_slope(theta), self.standard
        value, gradient, hessian = self._constant, np.zeros(len(full)), np.zeros((len(full), len(full)))

        def add(rows: Floats, count: Floats, term: Floats, slope: Floats, curvature: Floats) -> None:
            nonlocal value, gradient, hessian
            value += count @ term
            gradient += rows @ (count * slope)
            hessian += (rows * (count * curvature)) @ rows.T

        for (rows, count), terms in ((self.exact, standard.density), (self.survived, standard.survival)):
            for at in range(0, len(count), _BLOCK):
                block = rows[:, at : at + _BLOCK]
                add(block, count[at : at + _BLOCK], *terms(full @ block))
        if self._timed_failures:
            value += self._timed_failures * np.log(full[-1])
            gradient[-1] += self._timed_failures / full[-1]
            hessian[-1, -1] -= self._timed_failures / full[-1] ** 2
        rows, count = self.left
        if len(count):
            z = full @ rows
            term = standard.log_cdf(z)
            add(rows, count, term, *self._end_derivatives(z, term, 1))
        low, high, count = self.between
        if len(count):
            z_low, z_high = full @ low, full @ high
            term = standard.log_between(z_low, z_high)
            falling, rising = self._end_derivatives(z_low, term, -1), self._end_derivatives(z_high, term, 1)
            add(low, count, term / 2, *falling)
            add(high, count, term / 2, *rising)
            cross = (low * (count * falling[0] * rising[0])) @ high.T
            hessian -= cross + cross.T
        size = len(theta)
        return float(value) if np.isfinite(value) else -np.inf, gradient[:size], hessian[:size, :size]

    def _end_derivatives(self, z: Floats, log_probability: Floats, sign: int) -> tuple[Floats, Floats]:
        """The derivatives of an interval's log-probability in the z of one of its ends."""
        log_density, score, _ = self.standard.density(z)
        slope = sign * np.exp(log_density - log_probability)
        return slope, np.where(slope == 0, 0.0, slope * (score - slope))

    def _logliks(self, thetas: Floats) -> Floats:
        full, standard = self._with_slope(thetas), self.standard
        low, high, count = self.between
        total = self._constant + standard.log_between(full @ low, full @ high) @ count
        total += standard.survival(full @ self.survived[0])[0] @ self.survived[1]
        total += standard.log_cdf(full @ self.left[0]) @ self.left[1]
        total += (standard.density(full @ self.exact[0])[0] + np.log(full[:, -1:])) @ self.exact[1]
        return np.where(np.isfinite(total), total, -np.inf)

    def pack(self, coefficients: Floats, sigmas: ArrayLike, rest: ArrayLike = ()) -> Floats:
        slope = self._fixed_slope or self.frame.spread / np.asarray(sigmas).item()
        theta = self.frame.reduced(np.ravel(coefficients)) * slope
        return theta if self._fixed_slope else np.append(theta, slope)

    def block(self, thetas: Floats, part: int = 0) -> Floats:
        full = self._with_slope(thetas)
        return full[:, :-1] / full[:, -1:]

    def sigma(self, thetas: Floats, part: int = 0) -> Floats:
        return self.frame.spread / self._with_slope(thetas)[:, -1:]

    def _z(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        full = self._with_slope(thetas)
        return full[:, -1:] * (y - points.centre) / self.frame.spread - full[:, :-1] @ points.design.T

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return self.standard.survival(self._z(thetas, y, points))[0]

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return self.standard.density(self._z(thetas, y, points))[0] - np.log(self.sigma(thetas))

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        return self.location(thetas, points) + self.sigma(thetas) * self.standard.z_at(w)

    def _plane(self, y: float | Floats, points: StressPoints, z: float | Floats) -> tuple[Floats, float]:
        """Where the standardised residual of y is z."""
        normal, level = self._z_matrix(np.asarray(y), points)[:, 0], np.asarray(z).item()
        return (normal[:-1], level - normal[-1] * self._fixed_slope) if self._fixed_slope else (normal, level)

    def time_quantity(self, w: Floats, points: StressPoints) -> Quantity:
        return Quantity(super().time_quantity(w, points).of, lambda y: self._plane(y, points, self.standard.z_at(w)))

    def fraction_quantity(self, y: Floats, points: StressPoints) -> Quantity:
        return Quantity(
            lambda thetas: self._z(thetas, y, points),
            lambda z: self._plane(y, points, z),
            lambda z: np.log(-self.standard.survival(z)[0]),
        )

    def contrast_quantity(self, x: Floats, offset: float = 0.0, part: int = 0) -> Quantity:
        points = self.frame.points(x, offset)
        return Quantity(super().contrast_quantity(x, offset).of, lambda y: self._plane(y, points, 0.0))

    def sigma_quantity(self, part: int = 0) -> Quantity:
        axis = np.eye(self.width + 1)[-1]
        return Quantity(super().sigma_quantity().of, lambda log_sigma: (axis, self.frame.spread * np.exp(-log_sigma)))

    def unbounded_direction(self) -> Floats | None:
        """A direction of θ along which no row's likelihood ever falls. With none, the maximum is finite."""
        from scipy.optimize import linprog

        size = self.width if self._fixed_slope else self.width + 1
        low, high, _ = self.between
        survived = self.survived[0][:, self.survived[1] > 0]
        rising = np.hstack([self.exact[0], -self.exact[0], -survived, self.left[0], -low, high])
        rising = np.unique(np.vstack([rising.T, np.eye(self.width + 1)[-1]])[:, :size].round(11), axis=0)
        _, lengths, directions = np.linalg.svd(rising[:, :size], full_matrices=len(rising) < size)
        if len(lengths) < size or lengths[-1] < 1e-8:
            return directions[-1]
        solution = linprog(-rising.sum(axis=0), A_ub=-rising, b_ub=np.full(len(rising), 1e-10), bounds=(-1, 1))
        return solution.x if solution.status == 0 and np.abs(solution.x).max() > 0.5 and -solution.fun > 1e-6 else None
