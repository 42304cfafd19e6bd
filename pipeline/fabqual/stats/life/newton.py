"""Newton's method with a line search, and derivatives by differences for the models that have no formula for them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from fabqual.stats.life.sample import Floats

Derivatives = tuple[float, Floats, Floats]  # value, gradient, Hessian

_STEP = 1e-4


@dataclass(frozen=True)
class Maximum:
    """Where a search ended. `information` is the negative Hessian there.

    `converged` means that a further step would gain nothing. The information may still be singular.
    """

    theta: Floats
    value: float
    information: Floats
    converged: bool


def maximise(
    derivatives: Callable[[Floats], Derivatives],
    start: Floats,
    *,
    values: Callable[[Floats], Floats] | None = None,
    basis: Floats | None = None,
    steps: int = 200,
) -> Maximum:
    """The local maximum that is reached from `start`, (k,), moving only along the columns of `basis` if given.

    Pass `values` for an objective that is not concave and is differentiated by differences. It evaluates a batch of
    points, (m, k), so that the line search is one call. Steps are then kept short, so as not to jump to another
    maximum.
    """
    theta = start
    value, gradient, hessian = derivatives(theta)
    for _ in range(steps):
        if not (np.isfinite(value) and np.isfinite(hessian.sum() + gradient.sum())):
            break
        if basis is None:
            step = _newton_step(gradient, -hessian)
        else:
            step = basis @ _newton_step(gradient @ basis, -basis.T @ hessian @ basis)
        expected_gain = gradient @ step
        noise = 1e-14 * abs(value)
        if expected_gain < (1e-13 if values is None else 1e-10):
            return Maximum(theta, value, -hessian, True)
        if values is None:
            for _ in range(70):
                trial = derivatives(theta + step)
                if trial[0] >= value - noise:
                    break
                step = step / 2
        else:
            step = step / max(1.0, np.abs(step).max() / 2)
            for lengths in (0.5 ** np.arange(4), 0.25 ** np.arange(2, 14)):
                objective = np.nan_to_num(values(theta + lengths[:, None] * step), nan=-np.inf)
                if objective.max() > value:
                    break
            step = step * lengths[objective.argmax()]
            trial = derivatives(theta + step)
        stalled = not trial[0] > value + noise
        if trial[0] >= value - noise:
            theta, (value, gradient, hessian) = theta + step, trial
        if stalled:
            return Maximum(theta, value, -hessian, bool(expected_gain < 1e-6 + 100 * noise))
    return Maximum(theta, value, -hessian, False)


def _newton_step(gradient: Floats, information: Floats) -> Floats:
    """Newton's step, with each curvature taken by its size, so that the step always increases the objective."""
    if not gradient.size:
        return gradient
    size = np.sqrt(np.abs(information.diagonal()))
    size = np.maximum(size, 1e-8 * size.max() + 1e-100)
    values, vectors = np.linalg.eigh(information / size / size[:, None])
    return vectors @ ((gradient / size) @ vectors / np.maximum(np.abs(values), 1e-13)) / size


def differences(values: Callable[[Floats], Floats], theta: Floats) -> Derivatives:
    """Central differences, from one call of `values` on a batch of points."""
    size = len(theta)
    moves, first, second = _stencil(size)
    objective = values(theta + _STEP * moves)
    centre = objective[0]
    up, down, both_up, both_down = np.split(objective[1:] - centre, [size, 2 * size, 2 * size + len(first)])
    curvature = up + down
    hessian = np.diag(curvature)
    hessian[first, second] = hessian[second, first] = (both_up + both_down - curvature[first] - curvature[second]) / 2
    return float(centre), (up - down) / (2 * _STEP), hessian / _STEP**2


@cache
def _stencil(size: int) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The unit moves of the central differences, and the two axes of each diagonal move."""
    axes = np.eye(size)
    first, second = np.triu_indices(size, 1)
    pairs = axes[first] + axes[second]
    return np.vstack([np.zeros(size), axes, -axes, pairs, -pairs]), first, second
