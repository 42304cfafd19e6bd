"""Maximum-likelihood fits. One is returned only when certified: zero gradient and positive-definite information."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.families import Defective, Gamma, Normal, Threshold
from fabqual.stats.life.model import LifeModel
from fabqual.stats.life.newton import Maximum
from fabqual.stats.life.populations import Competing, Mixture, NamedModes
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, NotEstimable, Sample
from fabqual.stats.life.standard import EXTREME, LOGISTIC, NORMAL

MODELS: dict[str, Callable[[Sample, float | None], LifeModel]] = {
    "weibull": partial(Regression, standard=EXTREME),
    "lognormal": partial(Regression, standard=NORMAL),
    "exponential": lambda sample, sigma: Regression(sample, 1.0, EXTREME),
    "loglogistic": partial(Regression, standard=LOGISTIC),
    "normal": Normal,
    "gamma": Gamma,
    "weibull3": Threshold,
    "defective": Defective,
    "mixture": Mixture,
    "competing": Competing,
}

# Starts are tried on a sample thinned to about this many rows. Only the best maxima are then refined on all of it.
_SEARCH_ROWS = 1500


@np.errstate(all="ignore")
def fit_sample(sample: Sample, distribution: str, sigma: float | None = None) -> Fit:
    """The maximum-likelihood fit of a distribution in `MODELS`, with σ fixed at `sigma` if given.

    Raises NotEstimable where the likelihood has no regular maximum.
    """
    if not sample.failures:
        raise NotEstimable("no_failure")
    return fit_model(MODELS[distribution](sample, sigma))


@np.errstate(all="ignore")
def fit_model(model: LifeModel) -> Fit:
    """The highest usable maximum that the model's starting values lead to. Raises NotEstimable where there is none."""
    if isinstance(model, Regression):
        return certified(model, model.start())
    weibull = fit_sample(model.sample, "weibull", model.fixed_sigma)
    coefficients, sigmas, _ = weibull.model.unpack(weibull.theta)
    search_model = model.on(_thinned(model.sample)) if len(model.sample) > 2 * _SEARCH_ROWS else model
    maxima = _distinct([search_model.local_maximum(start) for start in search_model.starts(coefficients[0], sigmas[0])])
    if search_model is not model:
        maxima = _distinct(
            [model.local_maximum(model.pack(*search_model.unpack(maximum.theta))) for maximum in maxima[:3]]
        )
    usable = [model.local_maximum(model.ordered(maximum.theta)) for maximum in maxima if not _flaw(model, maximum)]
    if not usable:
        raise NotEstimable(_flaw(model, maxima[0]) or "no_maximum")
    best, *other_maxima = usable
    if model.populations > 1 and best.value < weibull.loglik:
        raise NotEstimable("one_population")
    return Fit(model, best.theta, best.value, np.linalg.inv(best.information), tuple(other_maxima))


@np.errstate(all="ignore")
def certified(model: LifeModel, start: Floats) -> Fit:
    """The fit at the maximum that is reached from `start`. Raises NotEstimable unless that is regular."""
    maximum = model.local_maximum(start)
    if isinstance(model, Regression):
        _require_finite(model, maximum)
    elif flaw := _flaw(model, maximum):
        raise NotEstimable(flaw)
    return Fit(model, maximum.theta, maximum.value, np.linalg.inv(maximum.information))


@np.errstate(all="ignore")
def joint_modes(sample: Sample, fits: Sequence[Fit]) -> Fit:
    """The competing-risks fit that is made of one Weibull fit for each named mode."""
    model = NamedModes(sample, fits)
    coefficients, sigmas, _ = zip(*(fit.model.unpack(fit.theta) for fit in fits), strict=True)
    theta = model.pack(np.vstack(coefficients), np.concatenate(sigmas))
    loglik, _, hessian = model.derivatives(theta)
    if not _definite(-hessian, 0.0):
        raise NotEstimable("no_maximum")
    return Fit(model, theta, loglik, np.linalg.inv(-hessian))


def _require_finite(model: Regression, maximum: Maximum) -> None:
    # Along an unbounded direction the curvature vanishes with the gradient, so a well-curved maximum is finite.
    if not (maximum.converged and _definite(maximum.information, 1e-5)):
        direction = model.unbounded_direction()
        if direction is not None:
            narrows = not model.fixed_sigma and abs(direction[-1]) > 1e-6
            raise NotEstimable("no_spread" if narrows else "separated" if model.width > 1 else "all_early")
        if not (maximum.converged and _definite(maximum.information, 0.0)):
            raise NotEstimable("no_maximum")
    if not 0 < model.sigma(maximum.theta[None]).item() < 1e6:
        raise NotEstimable("no_growth")


def _flaw(model: LifeModel, maximum: Maximum) -> str | None:
    if not np.isfinite(maximum.value):
        return "no_maximum"
    regular = maximum.converged and _definite(maximum.information, 1e-5)
    return model.flaw(maximum.theta) or (None if regular else "no_maximum")


def _definite(information: Floats, least: float) -> bool:
    if not np.isfinite(information).all():
        return False
    values = np.linalg.eigvalsh(information)
    return bool(values[0] > max(least, 1e-15 * values[-1]))


def _distinct(maxima: list[Maximum]) -> list[Maximum]:
    """The maxima from the highest down, without those that repeat a log-likelihood."""
    ranked = sorted(maxima, key=lambda maximum: (-round(maximum.value, 5), not maximum.converged))
    return [maximum for rank, maximum in enumerate(ranked) if not rank or ranked[rank - 1].value - maximum.value > 1e-4]


def _thinned(sample: Sample) -> Sample:
    """A sample of about `_SEARCH_ROWS` rows: runs of neighbouring times in a cell are merged into their middle row."""
    order = np.lexsort((sample.lower, sample.failed, sample.cell))
    group = (2 * sample.cell + sample.failed)[order]
    stride = len(sample) // _SEARCH_ROWS
    firsts = np.flatnonzero((np.arange(len(order)) % stride == 0) | (np.diff(group, prepend=-1) != 0))
    middles = (firsts + np.append(firsts[1:], len(order))) // 2
    return replace(sample.rows(order[middles]), count=np.add.reduceat(sample.count[order], firsts))
