"""The highest maximum of two Weibull populations where each group of rows has its own two scales.

Such a likelihood has a peak for each way of dividing each group's failures between the populations. At given shapes
the groups are independent, so each is searched alone, and the shapes then follow.
"""

from itertools import product

import numpy as np

from fabqual.stats.life.newton import differences, maximise
from fabqual.stats.life.populations import STEEPEST_SHAPE, Mixture, Weibulls
from fabqual.stats.life.sample import Floats, Mask

_PLACES = 16  # at which a population is tried among a group's failures
_SHARES = np.array([0.1, 0.3, 0.6, 0.9])
_CLIMBS = 3
_SWEEPS = 4
_NARROWINGS = (1.0, 0.4)  # of the narrow population's σ
_GAIN = 1e-3  # in log-likelihood, below which two maxima are one


def highest_maximum(model: Weibulls, start: Floats, groups: Mask) -> tuple[Floats, float]:
    """θ and the log-likelihood at the highest maximum found.

    `groups`, (n, g), marks each group's rows, and the model's x must span it. As in the fit itself, no population may
    be a spike: the likelihood has no bound there.
    """
    best, highest = _climb(model, start)
    for narrowing in _NARROWINGS:
        theta, value = (best, highest) if narrowing == 1 else (_narrowed(model, start, narrowing), -np.inf)
        for _ in range(_SWEEPS):
            for rows in groups.T:
                theta = _best_for_group(model, theta, rows)
            if model.logliks(theta[None])[0] < value + _GAIN:
                break
            theta, value = _climb(model, theta)
        if value > highest + _GAIN:
            best, highest = theta, value
    return best, highest


def _narrowed(model: Weibulls, theta: Floats, factor: float) -> Floats:
    coefficients, (wide, narrow), angles = model.unpack(theta)
    return model.pack(coefficients, [wide, max(factor * narrow, 1 / STEEPEST_SHAPE)], angles)


def _climb(model: Weibulls, start: Floats) -> tuple[Floats, float]:
    """The nearest maximum. Where that is a spike, the shapes are held as they were."""
    maximum = model.local_maximum(start)
    if 1 / model.unpack(maximum.theta)[1].min() > STEEPEST_SHAPE:
        others = np.delete(np.eye(len(start)), [2 * model.width, 2 * model.width + 1], axis=1)
        maximum = maximise(model.derivatives, start, values=model.logliks, basis=others)
    return maximum.theta, maximum.value


def _best_for_group(model: Weibulls, theta: Floats, rows: Mask) -> Floats:
    """θ with one group's scales, and its share if it has its own, at their best for these shapes."""
    if not model.sample.failed[rows].any():
        return theta
    axes, trials = _moves(model, theta, rows)
    group = model.on_rows(rows)

    def values(moves: Floats) -> Floats:
        return group.logliks(theta + moves @ axes)

    # The best trial at each place of the narrow population; then those that are better than their neighbours.
    tried = values(trials.reshape(-1, len(axes))).reshape(trials.shape[:2])
    profile = np.pad(tried.max(axis=1), 1, constant_values=-np.inf)
    peaks = np.flatnonzero((profile[1:-1] > profile[:-2]) & (profile[1:-1] >= profile[2:]))
    best: Floats = np.zeros(len(axes))
    highest = values(best[None])[0] + _GAIN
    for place in peaks[np.argsort(-profile[peaks + 1], kind="stable")[:_CLIMBS]]:
        start = trials[place, tried[place].argmax()]
        maximum = maximise(lambda move: differences(values, move), start, values=values, steps=8)
        if maximum.value > highest:
            best, highest = maximum.theta, maximum.value
    return theta + best @ axes


def _moves(model: Weibulls, theta: Floats, rows: Mask) -> tuple[Floats, Floats]:
    """The directions in θ that concern one group alone, (d, k), and the moves along them to try, (places, m, d)."""
    sample, (coefficients, sigmas, angles) = model.sample, model.unpack(theta)
    shift = np.linalg.lstsq(sample.x, rows.astype(float))[0]
    axes = [model.pack(coefficients + np.outer(part, shift), sigmas, angles) - theta for part in np.eye(2)]
    failed, places = rows & sample.failed, []
    for part, count in enumerate((_PLACES // 3, _PLACES)):
        residual = sample.typical_log_times() - sample.offset - sample.x @ coefficients[part]
        levels = np.linspace(0, 1, count)
        among = np.quantile(residual[failed], levels, weights=sample.count[failed], method="inverted_cdf")
        places.append(np.unique([*among, *(residual[rows].max() + sigmas[part] * np.array([0.5, 3.0]))]))
    wide, narrow = places
    others = [wide]
    cell = int(sample.cell[rows][0])
    if isinstance(model, Mixture) and model.shares > 1 and np.array_equal(rows, sample.cell == cell):
        axes.append(np.eye(len(theta))[cell - model.shares])
        others.append(np.arcsin(np.sqrt(_SHARES)) - angles[cell])
    trials = [[(first, place, *share) for first, *share in product(*others)] for place in narrow]
    return np.array(axes), np.array(trials)
