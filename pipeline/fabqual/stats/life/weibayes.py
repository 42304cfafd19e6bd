"""Weibayes: the Weibull fit with a known shape, which gives a bound even with no failure."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fabqual.stats.life.bounds import Fit, Method
from fabqual.stats.life.fitting import fit_sample
from fabqual.stats.life.model import Quantity
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, Sample
from fabqual.stats.life.standard import EXTREME


@dataclass(frozen=True, kw_only=True)
class Weibayes(Fit):
    """A Weibull of known shape β and known acceleration: scale = (Σ tᵝ / r)^(1/β) for r failures.

    The lower limit on the scale puts χ²(c, 2r + 2) / 2 for r, and the upper limit χ²(1 − c, 2r) / 2. With no failure
    there is one limit and no estimate, and `theta` is the fit for r = 1.
    """

    failures: float

    @np.errstate(all="ignore")
    def value(self, quantity: Quantity) -> Floats:
        return super().value(quantity) * (1.0 if self.failures else np.nan)

    def standard_error(self, quantity: Quantity) -> Floats:
        return super().standard_error(quantity) * (1.0 if self.failures else np.nan)

    @np.errstate(all="ignore")
    def limit(self, quantity: Quantity, side: int, level: float, method: Method) -> Floats:
        def at(failures: float) -> Floats:
            return quantity.of(self.theta[None] - np.log(failures / max(self.failures, 1)))[0]

        most = special.gammaincinv(self.failures + 1, level)
        if self.failures:
            return quantity.back(
                side * np.maximum(side * at(most), side * at(special.gammainccinv(self.failures, level)))
            )
        return np.where(side * (at(most) - at(most / 2)) > 0, quantity.back(at(most)), np.nan)


@np.errstate(all="ignore")
def weibayes(sample: Sample, sigma: float) -> Weibayes:
    """The Weibayes fit with the shape 1 / `sigma`. The sample's `offset` holds the known acceleration.

    Failures found at readouts enter by their likelihood, which on exact times gives the usual formula.
    """
    if sample.failures:
        fit = fit_sample(sample, "weibull", sigma)
        return Weibayes(fit.model, fit.theta, fit.loglik, fit.covariance, failures=sample.failures)
    model = Regression(sample, sigma, EXTREME)
    powers = (np.log([sample.lower, sample.entry]) - sample.offset) / sigma
    log_total = special.logsumexp(powers, b=[sample.count, -sample.count])
    return Weibayes(model, model.pack(np.array([sigma * log_total]), sigma), 0.0, np.ones((1, 1)), failures=0)
