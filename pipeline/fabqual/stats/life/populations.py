"""Several Weibulls at once, each with its own life-stress coefficients: a mixture, and competing risks."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.families import share_quantity
from fabqual.stats.life.model import LifeModel, Quantity
from fabqual.stats.life.sample import Floats, Mask, NotEstimable, Sample, StressPoints

# A component narrower than this, or with fewer failures, is a spike on a few points: the likelihood has many such.
STEEPEST_SHAPE = 60.0
_FEWEST_FAILURES = 2.5
_MOST_SHARES = 12


class Weibulls(LifeModel):
    """The base of the models that have several Weibull populations. Population 0 has the lower shape."""

    populations = 2

    def on_rows(self, rows: Mask) -> Self:
        """The part of the likelihood that some rows give, for the same θ."""
        part = copy(self)
        part.sample = self.sample.rows(rows)
        for cached in ("row_points", "_groups"):
            vars(part).pop(cached, None)
        return part

    def _z(self, thetas: Floats, y: Floats, points: StressPoints, part: int) -> Floats:
        return self.residual(thetas, y, points, part) / self.sigma(thetas, part)

    def _parts(self, points: StressPoints) -> Sequence[int]:
        return range(self.populations) if points.parts is None else points.parts

    def _times_by_part(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        return np.array([self.location(thetas, points, k) + self.sigma(thetas, k) * w for k in self._parts(points)])

    def _solve(self, thetas: Floats, w: Floats, points: StressPoints, low: Floats, high: Floats) -> Floats:
        """The y in [low, high] at which the log cumulative hazard is w, by Newton's method safeguarded by bisection."""
        y = (low + high) / 2
        for _ in range(80):
            log_sf = self.log_sf(thetas, y, points)
            miss = np.log(-log_sf) - w
            low, high = np.where(miss < 0, y, low), np.where(miss < 0, high, y)
            step = y + miss * log_sf / np.exp(self.log_pdf(thetas, y, points) - log_sf)
            y, before = np.where((step >= low) & (step <= high), step, (low + high) / 2), y
            if not (np.abs(y - before) > 1e-11).any():
                break
        return y

    def _starting_pairs(self, coefficients: Floats, sigma: float) -> Iterator[tuple[Floats, list[float], float]]:
        """Starts for a wide and a narrow population: their coefficients, their σ and the narrow one's share."""
        sample = self.sample.rows(self.sample.failed)
        y = sample.typical_log_times() - sample.offset
        root = np.sqrt(sample.count)
        through_failures = np.linalg.lstsq(sample.x * root[:, None], y * root)[0]
        intercept = np.eye(self.width)[0]
        failed_share = sample.count.sum() / self.sample.count.sum()
        slopes = [coefficients, through_failures] if self.width > 1 else [coefficients]
        for slope in slopes:
            residual = y - sample.x @ slope
            quantiles = np.quantile(residual, [0.08, 0.3, 0.5, 0.7, 0.92], weights=sample.count, method="inverted_cdf")
            width = max(quantiles[-1] - quantiles[0], 0.1 * sigma)
            for quantile in quantiles:
                yield (
                    np.array([coefficients, slope + quantile * intercept]),
                    [1.3 * sigma, width / 8],
                    0.4 * failed_share,
                )
            for early, share in ((quantiles[0], 0.85), (quantiles[1], 0.5)):
                yield (
                    np.array([slope + early * intercept, coefficients]),
                    [width / 2, sigma / 2],
                    1 - (1 - share) * failed_share,
                )

    def flaw(self, theta: Floats) -> str | None:
        sigmas = self.unpack(theta)[1]
        if 1 / sigmas.min() > STEEPEST_SHAPE or self.failures_by_part(theta).min() < _FEWEST_FAILURES:
            return "one_population"
        return None

    def failures_by_part(self, theta: Floats, among: np.ndarray | bool = True) -> Floats:
        """The expected number of the failures that each population caused, in the rows of the mask `among`."""
        failed = self.sample.failed & among
        y, points = self.sample.typical_log_times()[failed], self.row_points.rows(failed)
        terms = self._log_terms(theta[None], y, points)[:, 0]
        return np.nan_to_num(np.exp(terms - np.logaddexp.reduce(terms))) @ self.sample.count[failed]

    def _log_terms(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        """ln of each population's weight in a failure at y, (populations, m, n). Here that is its hazard of y."""
        return np.array([self._z(thetas, y, points, k) - np.log(self.sigma(thetas, k)) for k in self._parts(points)])

    def ordered(self, theta: Floats) -> Floats:
        coefficients, sigmas, angles = self.unpack(theta)
        return theta if sigmas[0] >= sigmas[1] else self.pack(coefficients[::-1], sigmas[::-1], np.pi / 2 - angles)


class Mixture(Weibulls):
    """Each unit belongs to one population: F = (1 − share)·F₀ + share·F₁.

    θ ends with an angle whose sin² is the share. Under a life-stress law each cell has its own angle, since the share
    may depend on stress.
    """

    def __init__(self, sample: Sample, sigma: float | None = None, shares: int | None = None) -> None:
        super().__init__(sample)
        accelerated = self.width > 1 or np.ptp(sample.offset) > 0
        self.shares = shares or (int(sample.cell.max()) + 1 if accelerated else 1)
        if self.shares > _MOST_SHARES:
            raise NotEstimable("many_cells")

    def on(self, sample: Sample) -> Self:
        return type(self)(sample, shares=self.shares)

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        for pair, sigmas, share in self._starting_pairs(coefficients, sigma):
            yield self.pack(pair, sigmas, np.full(self.shares, np.arcsin(np.sqrt(share))))

    def _log_shares(self, thetas: Floats, points: StressPoints) -> Floats:
        if len(self._parts(points)) == 1:
            return np.zeros((1, 1, 1))
        angle = self.rest(thetas)[:, points.cell % self.shares]
        return np.log(np.array([np.cos(angle), np.sin(angle)]) ** 2)

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        shares = self._log_shares(thetas, points)
        log_sfs = -np.exp([self._z(thetas, y, points, k) for k in self._parts(points)])
        failed = (np.exp(shares) * -np.expm1(log_sfs)).sum(axis=0)
        return np.where(failed < 0.5, np.log1p(-failed), np.logaddexp.reduce(shares + log_sfs))

    def _log_terms(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        log_sfs = -np.exp([self._z(thetas, y, points, k) for k in self._parts(points)])
        return super()._log_terms(thetas, y, points) + log_sfs + self._log_shares(thetas, points)

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return np.logaddexp.reduce(self._log_terms(thetas, y, points))

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        times = self._times_by_part(thetas, w, points)
        return times[0] if len(times) == 1 else self._solve(thetas, w, points, times.min(axis=0), times.max(axis=0))

    def share_quantity(self, cell: int = 0) -> Quantity:
        """Population 1's share of the units in a cell."""
        return share_quantity(cell - self.shares)


class Competing(Weibulls):
    """Every unit is exposed to all the modes, and fails by the first: S = S₀·S₁."""

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        intercept = np.eye(self.width)[0]
        for pair, sigmas, share in self._starting_pairs(coefficients, sigma):
            later = -np.log([1 - share, share]) * sigmas
            theta = self.pack(pair + later[:, None] * intercept, sigmas)
            # A narrow mode placed before the survivors would make them impossible: move it out to the longest life.
            beyond = self._z(theta[None], self.sample.typical_log_times(), self.row_points, 1).max()
            later[1] += max(beyond - 1, 0) * sigmas[1]
            yield self.pack(pair + later[:, None] * intercept, sigmas)

    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return -np.exp([self._z(thetas, y, points, k) for k in self._parts(points)]).sum(axis=0)

    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        return np.logaddexp.reduce(self._log_terms(thetas, y, points)) + self.log_sf(thetas, y, points)

    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        modes = len(self._parts(points))
        latest = self._times_by_part(thetas, w, points).min(axis=0)
        if modes == 1:
            return latest
        return self._solve(
            thetas, w, points, self._times_by_part(thetas, w - np.log(modes), points).min(axis=0), latest
        )


class NamedModes(Competing):
    """Competing risks where each failure's mode is known, so that the likelihood is a product over the modes."""

    def __init__(self, sample: Sample, fits: Sequence[Fit]) -> None:
        super().__init__(sample)
        self.fits = fits
        self.populations = len(fits)

    def on(self, sample: Sample) -> Self:
        raise TypeError("named modes are refitted one at a time")

    def _logliks(self, thetas: Floats) -> Floats:
        total = np.zeros(len(thetas))
        for part, mode in enumerate(fit.model for fit in self.fits):
            b = mode.frame.reduced(self.frame.coefficients(self.block(thetas, part)))
            slope = mode.frame.spread / self.sigma(thetas, part)
            total += mode.logliks(np.hstack([b * slope, slope]))
        return total


def one_mode(sample: Sample, by_mode: np.ndarray) -> Sample:
    """The sample for fitting one mode, whose failures the mask `by_mode` marks.

    A unit that failed by another mode becomes a survivor, censored at the last time it was known good.
    """
    alone = replace(sample, upper=np.where(by_mode, sample.upper, np.inf))
    return alone.rows(alone.failed | (alone.lower > alone.entry))
