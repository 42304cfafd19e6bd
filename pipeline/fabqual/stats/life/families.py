"""Single populations that are not location-scale families in ln t. Stress multiplies all times by one factor."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fabqual.stats.life.model import LifeModel, Quantity
from fabqual.stats.life.sample import Floats, StressPoints
from fabqual.stats.life.standard import EXTREME, NORMAL, fraction_of, log1mexp, w_of


class Normal(LifeModel):
    """The location is ln of the mean, and σ the standard deviation over the mean."""

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        yield self.pack(coefficients, [sigma])
        # The normal has no long tail, so its mean may lie far from the scale of a wide Weibull.
        longest = np.max(self.sample.typical_log_times() - self.sample.offset - self.sample.x @ coefficients)
        yield self.pack(coefficients + longest * np.eye(self.width)[0], [0.7])

    def _z(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return np.expm1(self.residual(thetas, y, points)) / self.sigma(thetas)

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return special.log_ndtr(-self._z(thetas, y, points))

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return (
            NORMAL.density(self._z(thetas, y, points))[0]
            + self.residual(thetas, y, points)
            - np.log(self.sigma(thetas))
        )

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        return self.location(thetas, points) + np.log1p(np.maximum(self.sigma(thetas) * NORMAL.z_at(w), -1))


class Gamma(LifeModel):
    """The location is ln of the mean, and σ the standard deviation over the mean: the shape is 1/σ²."""

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        yield self.pack(coefficients, [sigma])
        yield self.pack(coefficients, [np.sqrt(sigma)])

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        shape, scaled = np.broadcast_arrays(self.sigma(thetas) ** -2, np.exp(self.residual(thetas, y, points)))
        log_sf = np.log1p(-special.gammainc(shape, shape * scaled))
        late = log_sf < -5
        log_sf[late] = np.log(special.gammaincc(shape[late], shape[late] * scaled[late]))
        return log_sf

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        shape, residual = self.sigma(thetas) ** -2, self.residual(thetas, y, points)
        # shape·ln(shape) − shape − ln Γ(shape), by Stirling's series where the direct form would cancel
        series = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)
        constant = np.where(shape > 100, series, shape * (np.log(shape) - 1) - special.gammaln(shape))
        return constant + shape * (residual - np.expm1(residual))

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        shape = self.sigma(thetas) ** -2
        return self.location(thetas, points) + np.log(special.gammaincinv(shape, fraction_of(w)) / shape)


class Threshold(LifeModel):
    """The three-parameter Weibull, S = exp(−((t − threshold) / scale)^shape).

    The last parameter is an angle whose sin² is the threshold over the time of the first failure. Both ends of the
    threshold's range are thus ordinary points of the likelihood.
    """

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        for angle in (0.2, 0.7, 1.1):
            yield self.pack(coefficients, [sigma], [angle])

    def flaw(self, theta: Floats) -> str | None:
        if np.sin(theta[-1]) ** 2 < 1e-6:
            return "no_threshold"
        return "threshold_at_failure" if np.cos(theta[-1]) ** 2 < 1e-6 else None

    def angle_at(self, theta: Floats, threshold: float) -> float:
        """The last parameter, for a threshold given as a multiple of the scale."""
        return float(np.arcsin(np.sqrt(threshold / self._first_failure(theta[None]).item())))

    def _first_failure(self, thetas: Floats) -> Floats:
        failed = self.sample.failed
        residual = self.residual(thetas, np.log(self.sample.upper[failed]), self.row_points.rows(failed))
        return np.exp(residual.min(axis=1, keepdims=True))

    def _threshold(self, thetas: Floats) -> Floats:
        return np.sin(thetas[:, -1:]) ** 2 * self._first_failure(thetas)

    def _log_age(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return np.log(np.maximum(np.exp(self.residual(thetas, y, points)) - self._threshold(thetas), 0))

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return -np.exp(self._log_age(thetas, y, points) / self.sigma(thetas))

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        age, sigma = self._log_age(thetas, y, points), self.sigma(thetas)
        density = EXTREME.density(age / sigma)[0] - np.log(sigma) - age + self.residual(thetas, y, points)
        return np.where(age > -np.inf, density, -np.inf)

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        return self.location(thetas, points) + np.log(self._threshold(thetas) + np.exp(self.sigma(thetas) * w))

    def threshold_quantity(self, points: StressPoints) -> Quantity:
        """ln of the time before which nothing fails."""
        return Quantity(lambda thetas: self.location(thetas, points) + np.log(self._threshold(thetas)))


class Defective(LifeModel):
    """Only a share of the units can fail: F = share · F_Weibull.

    The last parameter is an angle whose sin² is the share.
    """

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        sample = self.sample
        failed_share = sample.failures / sample.count.sum()
        residual = (sample.typical_log_times() - sample.offset - sample.x @ coefficients)[sample.failed]
        for share, shift in [(failed_share, np.median(residual)), (np.sqrt(failed_share), residual.max()), (0.9, 0.0)]:
            moved = coefficients + shift * np.eye(self.width)[0]
            yield self.pack(moved, [sigma], [np.arcsin(np.sqrt(min(share, 0.95)))])

    def flaw(self, theta: Floats) -> str | None:
        return "no_plateau" if np.cos(theta[-1]) ** 2 < 1e-6 else None

    def _share(self, thetas: Floats) -> Floats:
        return np.sin(thetas[:, -1:]) ** 2

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        z = self.residual(thetas, y, points) / self.sigma(thetas)
        return log1mexp(np.log(self._share(thetas)) + EXTREME.log_cdf(z))

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        sigma = self.sigma(thetas)
        return EXTREME.density(self.residual(thetas, y, points) / sigma)[0] + np.log(self._share(thetas) / sigma)

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        among_defective = np.minimum(fraction_of(w) / self._share(thetas), 1)
        return self.location(thetas, points) + self.sigma(thetas) * w_of(among_defective)

    def share_quantity(self, cell: int = 0) -> Quantity:
        """The defective share, which is the same in every cell."""
        return share_quantity(-1)


def share_quantity(index: int) -> Quantity:
    """The share whose angle is θ[index], on the logit scale."""
    return Quantity(lambda thetas: np.log(np.tan(thetas[:, [index]]) ** 2), back=special.expit)
