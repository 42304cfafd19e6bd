"""The base of every life model: its likelihood on a sample, and the quantities on which limits are set.

A method that takes `thetas` takes a batch of parameter vectors, (m, k). With n stress points, or n values of y or w, it
gives (m, n).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fabqual.stats.life.newton import Derivatives, Maximum, differences, maximise
from fabqual.stats.life.sample import ConditionedFrame, Floats, Sample, StressPoints
from fabqual.stats.life.standard import log1mexp

_BATCH_ELEMENTS = 500_000


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters on which confidence limits can be set.

    `of` maps a batch of θ, (m, k), to values, (m, n), on the scale of the Wald limits. `back` is the increasing
    function from that scale to the reported one. Where the θ that give a value c form a plane a·θ = b, `plane(c)` gives
    (a, b).
    """

    of: Callable[[Floats], Floats]
    plane: Callable[[float], tuple[Floats, float]] | None = None
    back: Callable[[Floats], Floats] = lambda value: value


class LifeModel(ABC):
    """A life distribution, with its life-stress regression, on one sample.

    θ holds a block of p coefficients for each population, then each population's ln σ unless σ is fixed, then any
    further parameters. `part` numbers a population, and `width` is p.
    """

    populations = 1

    def __init__(self, sample: Sample, sigma: float | None = None) -> None:
        self.sample = sample
        self.fixed_sigma = sigma
        self.frame = ConditionedFrame.of(sample)
        self.width = sample.x.shape[1]

    def on(self, sample: Sample) -> Self:
        """The same model of other data."""
        return type(self)(sample, self.fixed_sigma)

    @abstractmethod
    def log_sf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        """ln S, accurate in relative terms even where almost nothing has failed."""

    @abstractmethod
    def log_pdf(self, thetas: Floats, y: Floats, points: StressPoints) -> Floats:
        """ln of the density of y."""

    @abstractmethod
    def log_time(self, thetas: Floats, w: Floats, points: StressPoints) -> Floats:
        """The y at which the log cumulative hazard reaches w."""

    def starts(self, coefficients: Floats, sigma: float) -> Iterator[Floats]:
        """The θ to search from, given the coefficients and σ of the plain Weibull fit."""
        yield self.pack(coefficients, [sigma])

    def flaw(self, theta: Floats) -> str | None:
        """The cause of NotEstimable where this local maximum is not a usable estimate; otherwise None."""
        return None

    def ordered(self, theta: Floats) -> Floats:
        """The same fit with its populations in their standard order."""
        return theta

    def pack(self, coefficients: Floats, sigmas: ArrayLike, rest: ArrayLike = ()) -> Floats:
        """θ, from a row of coefficients and a σ for each population, and any further parameters."""
        log_sigmas = np.empty(0) if self.fixed_sigma else np.log(sigmas)
        return np.concatenate([self.frame.reduced(np.atleast_2d(coefficients)).ravel(), log_sigmas, rest])

    def block(self, thetas: Floats, part: int = 0) -> Floats:
        """A population's coefficients in the frame's coordinates, (m, p)."""
        return thetas[:, part * self.width : (part + 1) * self.width]

    def sigma(self, thetas: Floats, part: int = 0) -> Floats:
        """A population's σ, (m, 1). For a Weibull it is 1 / shape."""
        if self.fixed_sigma:
            return np.full((len(thetas), 1), self.fixed_sigma)
        return np.exp(thetas[:, [self.populations * self.width + part]])

    def rest(self, thetas: Floats) -> Floats:
        """The parameters that follow the coefficients and the σ."""
        per_population = self.width if self.fixed_sigma else self.width + 1
        return thetas[:, self.populations * per_population :]

    def unpack(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The arguments of `pack`: a row of coefficients and a σ for each population, and the rest."""
        thetas, parts = theta[None], range(self.populations)
        coefficients = np.vstack([self.frame.coefficients(self.block(thetas, part)) for part in parts])
        return coefficients, np.array([self.sigma(thetas, part).item() for part in parts]), self.rest(thetas)[0]

    def location(self, thetas: Floats, points: StressPoints, part: int = 0) -> Floats:
        """x·coefficients + offset at each point: ln of a population's scale."""
        return points.centre + self.frame.spread * self.block(thetas, part) @ points.design.T

    def residual(self, thetas: Floats, y: Floats, points: StressPoints, part: int = 0) -> Floats:
        """y less the location."""
        # The large terms cancel first and alike for every θ, which keeps differences in θ free of rounding noise.
        return (y - points.centre) - self.frame.spread * self.block(thetas, part) @ points.design.T

    @cached_property
    def row_points(self) -> StressPoints:
        """The stress point of each row of the sample."""
        return self.frame.points(self.sample.x, self.sample.offset, self.sample.cell)

    def logliks(self, thetas: Floats) -> Floats:
        """The log-likelihood of each θ, (m,), with densities in t rather than ln t; −∞ for an impossible θ."""
        batch = max(1, _BATCH_ELEMENTS // len(self.sample))
        return np.concatenate([self._logliks(thetas[at : at + batch]) for at in range(0, len(thetas), batch)])

    def derivatives(self, theta: Floats) -> Derivatives:
        return differences(self.logliks, theta)

    def local_maximum(self, start: Floats) -> Maximum:
        return maximise(self.derivatives, start, values=self.logliks)

    def time_quantity(self, w: Floats, points: StressPoints) -> Quantity:
        """ln t at the log cumulative hazard w."""
        return Quantity(lambda thetas: self.log_time(thetas, w, points))

    def fraction_quantity(self, y: Floats, points: StressPoints) -> Quantity:
        """The log cumulative hazard at ln t = y."""
        return Quantity(lambda thetas: np.log(-self.log_sf(thetas, y, points)))

    def hazard_quantity(self, y: Floats, points: StressPoints) -> Quantity:
        """ln of the hazard per unit of time."""
        return Quantity(lambda thetas: self.log_pdf(thetas, y, points) - self.log_sf(thetas, y, points) - y)

    def contrast_quantity(self, x: Floats, offset: float = 0.0, part: int = 0) -> Quantity:
        """x·coefficients + offset: one coefficient, ln of a scale, or ln of an acceleration factor."""
        points = self.frame.points(x, offset)
        return Quantity(lambda thetas: self.location(thetas, points, part))

    def sigma_quantity(self, part: int = 0) -> Quantity:
        """ln σ."""
        return Quantity(lambda thetas: np.log(self.sigma(thetas, part)))

    def _logliks(self, thetas: Floats) -> Floats:
        exact, survived, between = self._groups
        y, points, count = exact
        total = (self.log_pdf(thetas, y, points) - y) @ count
        y, points, count = survived
        total += self.log_sf(thetas, y, points) @ count
        (low, high), points, count = between
        if len(count):
            before = np.where(low > -np.inf, self.log_sf(thetas, low, points), 0.0)
            total += (before + log1mexp(self.log_sf(thetas, high, points) - before)) @ count
        return np.where(np.isfinite(total), total, -np.inf)

    @cached_property
    def _groups(self) -> list[tuple[Floats, StressPoints, Floats]]:
        """Exact failures, survivors and intervals. Truncation is a survivor with a negative count."""
        sample = self.sample
        low, high = np.log(sample.lower), np.log(sample.upper)
        exact = sample.lower == sample.upper
        between = sample.failed & ~exact
        right, late = np.flatnonzero(~sample.failed), np.flatnonzero(sample.entry > 0)
        return [
            (high[exact], self.row_points.rows(exact), sample.count[exact]),
            (
                np.concatenate([low[right], np.log(sample.entry[late])]),
                self.row_points.rows(np.concatenate([right, late])),
                np.concatenate([sample.count[right], -sample.count[late]]),
            ),
            (np.array([low[between], high[between]]), self.row_points.rows(between), sample.count[between]),
        ]
