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

# Starts are tried on a sample thinned to about this many rows; only the distinct summits are finished on all of it.
_SCOUTING_ROWS = 1500


@np.errstate(all="ignore")
def fit_sample(sample: Sample, distribution: str, sigma: float | None = None) -> Fit:
    """Raises NotEstimable where the likelihood has no regular maximum."""
    if not sample.failures:
        raise NotEstimable("no_failure")
    return fit_model(MODELS[distribution](sample, sigma))


@np.errstate(all="ignore")
def fit_model(model: LifeModel) -> Fit:
    if isinstance(model, Regression):
        return certified(model, model.start())
    weibull = fit_sample(model.sample, "weibull", model.fixed_sigma)
    coefficients, sigmas, _ = weibull.model.unpack(weibull.theta)
    scout = model.on(_thinned(model.sample)) if len(model.sample) > 2 * _SCOUTING_ROWS else model
    summits = _distinct([scout.climb(start) for start in scout.starts(coefficients[0], sigmas[0])])
    if scout is not model:
        summits = _distinct([model.climb(model.pack(*scout.unpack(summit.theta))) for summit in summits[:3]])
    sound = [model.climb(model.ordered(each.theta)) for each in summits if not _flaw(model, each)]
    if not sound:
        raise NotEstimable(_flaw(model, summits[0]) or "no_maximum")
    best, *rivals = sound
    if model.populations > 1 and best.value < weibull.loglik:
        raise NotEstimable("one_population")
    return Fit(model, best.theta, best.value, np.linalg.inv(best.information), tuple(rivals))


@np.errstate(all="ignore")
def certified(model: LifeModel, start: Floats) -> Fit:
    """The maximum that is reached from `start`."""
    summit = model.climb(start)
    if isinstance(model, Regression):
        _require_finite(model, summit)
    elif flaw := _flaw(model, summit):
        raise NotEstimable(flaw)
    return Fit(model, summit.theta, summit.value, np.linalg.inv(summit.information))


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


def _require_finite(model: Regression, summit: Maximum) -> None:
    # Along a direction of escape the curvature dies with the gradient, so a well-curved summit needs no proof.
    if not (summit.converged and _definite(summit.information, 1e-5)):
        escape = model.escape()
        if escape is not None:
            narrows = not model.fixed_sigma and abs(escape[-1]) > 1e-6
            raise NotEstimable("no_spread" if narrows else "separated" if model.width > 1 else "all_early")
        if not (summit.converged and _definite(summit.information, 0.0)):
            raise NotEstimable("no_maximum")
    if not 0 < model.sigma(summit.theta[None]).item() < 1e6:
        raise NotEstimable("no_growth")


def _flaw(model: LifeModel, summit: Maximum) -> str | None:
    if not np.isfinite(summit.value):
        return "no_maximum"
    regular = summit.converged and _definite(summit.information, 1e-5)
    return model.flaw(summit.theta) or (None if regular else "no_maximum")


def _definite(information: Floats, least: float) -> bool:
    if not np.isfinite(information).all():
        return False
    values = np.linalg.eigvalsh(information)
    return bool(values[0] > max(least, 1e-15 * values[-1]))


def _distinct(summits: list[Maximum]) -> list[Maximum]:
    """From the highest down, one of each height."""
    ranked = sorted(summits, key=lambda summit: (-round(summit.value, 5), not summit.converged))
    return [each for at, each in enumerate(ranked) if not at or ranked[at - 1].value - each.value > 1e-4]


def _thinned(sample: Sample) -> Sample:
    """Every so-many-th unit in order of time, within each cell's failures and survivors."""
    order = np.lexsort((sample.lower, sample.failed, sample.cell))
    group = (2 * sample.cell + sample.failed)[order]
    stride = len(sample) // _SCOUTING_ROWS
    firsts = np.flatnonzero((np.arange(len(order)) % stride == 0) | (np.diff(group, prepend=-1) != 0))
    middles = (firsts + np.append(firsts[1:], len(order))) // 2
    return replace(sample.rows(order[middles]), count=np.add.reduceat(sample.count[order], firsts))
