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
    """`rivals` are other local maxima, from which a likelihood region may have an island of its own."""

    model: LifeModel
    theta: Floats
    loglik: float
    covariance: Floats
    rivals: tuple[Maximum, ...] = ()

    @property
    def aicc(self) -> float:
        """With the number of units as the sample size; infinite where there are too few of them."""
        size, spare = len(self.theta), self.model.sample.count.sum() - len(self.theta) - 1
        return 2 * size - 2 * self.loglik + 2 * size * (size + 1) / spare if spare > 0 else np.inf

    @np.errstate(all="ignore")
    def value(self, quantity: Quantity) -> Floats:
        return quantity.back(quantity.of(self.theta[None])[0])

    @np.errstate(all="ignore")
    def standard_error(self, quantity: Quantity) -> Floats:
        """By the delta method, on the quantity's own scale."""
        steps = 1e-6 * np.maximum(np.abs(self.theta), 0.1)
        moves = np.diag(steps)
        slopes = (quantity.of(self.theta + moves) - quantity.of(self.theta - moves)) / (2 * steps[:, None])
        return np.sqrt(np.einsum("in,ij,jn->n", slopes, self.covariance, slopes))

    @np.errstate(all="ignore")
    def limit(self, quantity: Quantity, side: int, level: float, method: Method) -> Floats:
        """The lower (side −1) or upper (+1) limit; not finite where none exists.

        Wald limits take a quantity with many values at once; likelihood-ratio limits take one.
        """
        z = special.ndtri(level)
        centre, error = quantity.of(self.theta[None])[0], self.standard_error(quantity)
        if method == "wald" or z == 0:
            return quantity.back(centre + side * z * error)
        if not np.isfinite(centre + error).all():
            return np.full(1, np.nan)
        peaks = [self.theta, *(rival.theta for rival in self.rivals if 2 * (self.loglik - rival.value) < z * z)]
        farthest = max(side * _walk(self, quantity, peak, side, z, max(error.item(), 1e-9)) for peak in peaks)
        return quantity.back(np.array([side * farthest]))


def _walk(fit: Fit, quantity: Quantity, peak: Floats, side: int, z: float, error: float) -> float:
    """Follows the profile away from a peak until √(2·drop) is z.

    A constrained search that fails understates the profile and would give too tight a limit, so it is never taken as
    a point outside the region: the step is shortened, and in the end the limit is said not to exist.
    """
    centre = quantity.of(peak[None]).item()
    if not np.isfinite(centre):
        return centre if side * centre > 0 else -side * np.inf
    profile = _on_plane(fit, quantity.plane) if quantity.plane else _by_penalty(fit, quantity, min(error, 1.0))
    reach = max(_REACH_LOG, _REACH_SE * error) if quantity.plane else max(_REACH_LOG, 50 * error)
    inside, outside, theta = 0.0, np.inf, peak
    last = (0.0, np.sqrt(max(2 * (fit.loglik - fit.model.logliks(peak[None])[0]), 0)))
    distance, setbacks, beyond = z * (error if quantity.plane else min(error, 1.0) / 2), 0, side * np.inf
    for _ in range(120):
        summit, loglik = profile(centre + side * distance, theta)
        root = np.sqrt(max(2 * (fit.loglik - loglik), 0))
        if not summit.converged and root > z - 1e-6:
            setbacks += 1
            if setbacks > 12:
                break
            distance = (inside + distance) / 2
            continue
        reached = centre + side * distance if quantity.plane else quantity.of(summit.theta[None]).item()
        if abs(root - z) < (1e-7 if quantity.plane else 1e-5):
            return reached
        if root < z:
            inside, theta = distance, summit.theta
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


Profile = Callable[[float, Floats], tuple[Maximum, float]]


def _on_plane(fit: Fit, plane: Callable[[float], tuple[Floats, float]]) -> Profile:
    model = fit.model

    def profile(target: float, near: Floats) -> tuple[Maximum, float]:
        normal, level = plane(target)
        basis = np.linalg.svd(normal[None])[2][1:].T
        likeliest = fit.covariance @ normal
        start = near + likeliest * (level - normal @ near) / (normal @ likeliest)
        summit = maximise(model.derivatives, start, basis=basis, steps=60)
        if not summit.converged or summit.value < fit.loglik - 50:
            # That start had σ below zero, or lay far out in a tail. A wider distribution is always feasible.
            along = np.append(normal[: model.width], np.zeros(len(near) - model.width))
            along = along if along.any() else near
            wider = near * 0.5 ** np.arange(12)[:, None]
            starts = wider + np.outer((level - wider @ normal) / (normal @ along), along)
            again = maximise(model.derivatives, starts[model.logliks(starts).argmax()], basis=basis, steps=60)
            summit = again if again.value >= summit.value else summit
        if model.sigma(summit.theta[None]) < 0:
            # Where each unit was seen only once the likelihood goes on past 1/σ = 0. The model ends there.
            normals = np.array([normal, np.eye(len(normal))[-1]])
            start = np.linalg.lstsq(normals, np.array([level, 0.0]))[0]
            summit = maximise(model.derivatives, start, basis=np.linalg.svd(normals)[2][2:].T, steps=60)
        return summit, summit.value

    return profile


def _by_penalty(fit: Fit, quantity: Quantity, error: float) -> Profile:
    """The maximum under a pull towards the target is a point of the exact profile, though a little short of it."""
    model = fit.model
    stiffness = 10 / error**2

    def values(thetas: Floats) -> Floats:
        return quantity.of(thetas)[:, 0]

    def profile(target: float, near: Floats) -> tuple[Maximum, float]:
        def heights(thetas: Floats) -> Floats:
            return model.logliks(thetas) - stiffness / 2 * (values(thetas) - target) ** 2

        def derivatives(theta: Floats) -> Derivatives:
            loglik, gradient, hessian = model.derivatives(theta)
            value, slope, bend = differences(values, theta)
            pull = stiffness * (value - target)
            # The pull at the solution is of the order of 1/error; a far larger one would swamp the curvature.
            hessian = hessian - stiffness * np.outer(slope, slope) - np.clip(pull, -5 / error, 5 / error) * bend
            return loglik - pull * (value - target) / 2, gradient - pull * slope, hessian

        summit = maximise(derivatives, near, values=heights, steps=60)
        return summit, model.logliks(summit.theta[None])[0]

    return profile


@np.errstate(all="ignore")
def contour(fit: Fit, confidence: float, points: int = 49) -> Floats | None:
    """The θ around the joint likelihood-ratio region of a two-parameter fit; None where the region is not closed."""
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
