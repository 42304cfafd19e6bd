"""A fit, and confidence limits on any quantity of it. `level` is always the one-sided confidence of each limit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fabqual.stats.life.model import LifeModel, Quantity
from fabqual.stats.life.newton import Derivatives, Maximum, differences, maximise
from fabqual.stats.life.sample import Floats

Method = Literal["likelihood", "wald"]

# A profile that has not fallen far enough by this many standard errors, or this far on a log scale, has no limit.
_REACH_SE = 1e4
_REACH_LOG = 200.0


@dataclass(frozen=True)
class Fit:
    """A model's maximum-likelihood `theta`, (k,), and its `covariance`, (k, k): the inverse of the observed
    information.

    `other_maxima` are lower local maxima. A likelihood region may have a separate piece around each of them.
    """

    model: LifeModel
    theta: Floats
    loglik: float
    covariance: Floats
    other_maxima: tuple[Maximum, ...] = ()

    @property
    def aicc(self) -> float:
        """2k − 2·loglik + 2k(k + 1) / (N − k − 1) for N units; infinite where N ≤ k + 1."""
        size, spare = len(self.theta), self.model.sample.count.sum() - len(self.theta) - 1
        return 2 * size - 2 * self.loglik + 2 * size * (size + 1) / spare if spare > 0 else np.inf

    @np.errstate(all="ignore")
    def value(self, quantity: Quantity) -> Floats:
        """The quantity's estimate, (n,), on its reported scale."""
        return quantity.back(quantity.of(self.theta[None])[0])

    @np.errstate(all="ignore")
    def standard_error(self, quantity: Quantity) -> Floats:
        """The delta method's √(gᵀ·covariance·g) for the gradient g, (n,), on the scale of `quantity.of`."""
        steps = 1e-6 * np.maximum(np.abs(self.theta), 0.1)
        moves = np.diag(steps)
        slopes = (quantity.of(self.theta + moves) - quantity.of(self.theta - moves)) / (2 * steps[:, None])
        return np.sqrt(np.einsum("in,ij,jn->n", slopes, self.covariance, slopes))

    @np.errstate(all="ignore")
    def limit(self, quantity: Quantity, side: int, level: float, method: Method) -> Floats:
        """The lower (`side` −1) or upper (+1) limit, on the reported scale; not finite where none exists.

        With z the normal quantile of `level`, a Wald limit is z standard errors from the estimate. A likelihood-ratio
        limit is where the profile log-likelihood has fallen by z²/2. A Wald limit takes a quantity with n values and
        gives (n,); a likelihood-ratio limit takes one with a single value.
        """
        z = special.ndtri(level)
        centre, error = quantity.of(self.theta[None])[0], self.standard_error(quantity)
        if method == "wald" or z == 0:
            return quantity.back(centre + side * z * error)
        if not np.isfinite(centre + error).all():
            return np.full(1, np.nan)
        local_maxima = [
            self.theta,
            *(other.theta for other in self.other_maxima if 2 * (self.loglik - other.value) < z * z),
        ]
        farthest = max(
            side * _profile_limit(self, quantity, start_theta, side, z, max(error.item(), 1e-9))
            for start_theta in local_maxima
        )
        return quantity.back(np.array([side * farthest]))


def _profile_limit(fit: Fit, quantity: Quantity, start_theta: Floats, side: int, z: float, error: float) -> float:
    """Follows the profile from a local maximum to where √(2 · the fall in log-likelihood) is z.

    A constrained search that fails understates the profile, and would give too tight a limit. Its point therefore never
    counts as outside the region. The step is shortened instead, and after too many failures the result is the nearest
    point known to be outside, or infinity.
    """
    centre = quantity.of(start_theta[None]).item()
    if not np.isfinite(centre):
        return centre if side * centre > 0 else -side * np.inf
    profile = (
        _plane_profile(fit, quantity.plane) if quantity.plane else _penalty_profile(fit, quantity, min(error, 1.0))
    )
    reach = max(_REACH_LOG, _REACH_SE * error) if quantity.plane else max(_REACH_LOG, 50 * error)
    inside, outside, theta = 0.0, np.inf, start_theta
    last = (0.0, np.sqrt(max(2 * (fit.loglik - fit.model.logliks(start_theta[None])[0]), 0)))
    distance, failed_searches, beyond = z * (error if quantity.plane else min(error, 1.0) / 2), 0, side * np.inf
    for _ in range(120):
        maximum, loglik = profile(centre + side * distance, theta)
        root = np.sqrt(max(2 * (fit.loglik - loglik), 0))
        if not maximum.converged and root > z - 1e-6:
            failed_searches += 1
            if failed_searches > 12:
                break
            distance = (inside + distance) / 2
            continue
        reached = centre + side * distance if quantity.plane else quantity.of(maximum.theta[None]).item()
        if abs(root - z) < (1e-7 if quantity.plane else 1e-5):
            return reached
        if root < z:
            inside, theta = distance, maximum.theta
        else:
            outside, beyond = distance, reached
        if inside >= reach or outside - inside < 1e-7 * inside:
            break
        secant = distance + (z - root) * (distance - last[0]) / np.float64(root - last[1])
        last = (distance, root)
        if np.isinf(outside):
            distance = secant if distance < secant < 2.5 * distance else 2.5 * distance
        else:
            distance = secant if inside < secant < outside else (inside + outside) / 2
    return beyond


# From a value of the quantity and a θ to start at, to the constrained maximum and its log-likelihood.
Profile = Callable[[float, Floats], tuple[Maximum, float]]


def _plane_profile(fit: Fit, plane: Callable[[float], tuple[Floats, float]]) -> Profile:
    """The profile of a quantity that is constant on planes in θ, by maximising within each plane."""
    model = fit.model

    def profile(target: float, near: Floats) -> tuple[Maximum, float]:
        normal, level = plane(target)
        basis = np.linalg.svd(normal[None])[2][1:].T
        direction = fit.covariance @ normal
        start = near + direction * (level - normal @ near) / (normal @ direction)
        maximum = maximise(model.derivatives, start, basis=basis, steps=60)
        if not maximum.converged or maximum.value < fit.loglik - 50:
            # That start had σ below zero, or lay far out in a tail. A wider distribution is always feasible.
            along = np.append(normal[: model.width], np.zeros(len(near) - model.width))
            along = along if along.any() else near
            wider = near * 0.5 ** np.arange(12)[:, None]
            starts = wider + np.outer((level - wider @ normal) / (normal @ along), along)
            second_try = maximise(model.derivatives, starts[model.logliks(starts).argmax()], basis=basis, steps=60)
            maximum = second_try if second_try.value >= maximum.value else maximum
        if model.sigma(maximum.theta[None]) < 0:
            # Where each unit was seen only once the likelihood goes on past 1/σ = 0. The model ends there.
            normals = np.array([normal, np.eye(len(normal))[-1]])
            start = np.linalg.lstsq(normals, np.array([level, 0.0]))[0]
            maximum = maximise(model.derivatives, start, basis=np.linalg.svd(normals)[2][2:].T, steps=60)
        return maximum, maximum.value

    return profile


def _penalty_profile(fit: Fit, quantity: Quantity, error: float) -> Profile:
    """The profile of any quantity, by a quadratic penalty on its distance from the target.

    The penalised maximum lies exactly on the profile, though a little short of the target.
    """
    model = fit.model
    stiffness = 10 / error**2

    def values(thetas: Floats) -> Floats:
        return quantity.of(thetas)[:, 0]

    def profile(target: float, near: Floats) -> tuple[Maximum, float]:
        def penalised(thetas: Floats) -> Floats:
            return model.logliks(thetas) - stiffness / 2 * (values(thetas) - target) ** 2

        def derivatives(theta: Floats) -> Derivatives:
            loglik, gradient, hessian = model.derivatives(theta)
            value, slope, curvature = differences(values, theta)
            pull = stiffness * (value - target)
            # The pull at the solution is of the order of 1/error; a far larger one would swamp the curvature.
            hessian = hessian - stiffness * np.outer(slope, slope) - np.clip(pull, -5 / error, 5 / error) * curvature
            return loglik - pull * (value - target) / 2, gradient - pull * slope, hessian

        maximum = maximise(derivatives, near, values=penalised, steps=60)
        return maximum, model.logliks(maximum.theta[None])[0]

    return profile


@np.errstate(all="ignore")
def contour(fit: Fit, confidence: float, points: int = 49) -> Floats | None:
    """The θ on the edge of a two-parameter fit's joint likelihood-ratio region, (points, 2).

    None where the region is not closed.
    """
    drop = -np.log1p(-confidence)  # half the χ² quantile on 2 degrees of freedom
    angle = np.linspace(0, 2 * np.pi, points)
    rays = np.sqrt(2 * drop) * np.column_stack([np.cos(angle), np.sin(angle)]) @ np.linalg.cholesky(fit.covariance).T

    def inside(length: Floats) -> np.ndarray:
        return fit.model.logliks(fit.theta + length[:, None] * rays) > fit.loglik - drop

    if len(fit.model.sample) > 20_000:  # the region is then an ellipse to well within a line's width
        return fit.theta + rays
    low, high = np.zeros(points), np.full(points, 16.0)
    if inside(high).any():
        return None
    for _ in range(20):
        middle = (low + high) / 2
        within = inside(middle)
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    edge = fit.theta + low[:, None] * rays
    return edge if (fit.model.sigma(edge) > 0).all() else None
