"""Rank regression: the least-squares line through the points of a probability plot."""

from dataclasses import dataclass

import numpy as np

from fabqual.stats.life.bounds import Fit, Method
from fabqual.stats.life.model import Quantity
from fabqual.stats.life.nonparametric import median_ranks
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, NotEstimable


@dataclass(frozen=True, kw_only=True)
class RankFit(Fit):
    """A least-squares line has no likelihood theory of its own, so its limits are those of `likeliest`."""

    likeliest: Fit
    r_squared: float

    def standard_error(self, quantity: Quantity) -> Floats:
        return self.likeliest.standard_error(quantity)

    def limit(self, quantity: Quantity, side: int, level: float, method: Method) -> Floats:
        return self.likeliest.limit(quantity, side, level, method)


@np.errstate(all="ignore")
def rank_regression(likeliest: Fit, *, on_time: bool) -> RankFit:
    """Parallel lines through each cell's median ranks, with the errors taken in ln t (on X) or in the rank (on Y)."""
    model, sample = likeliest.model, likeliest.model.sample
    assert isinstance(model, Regression)
    designs, ys, zs = [], [], []
    for cell in np.unique(sample.cell[sample.failed]):
        own = sample.rows(sample.cell == cell)
        times, w = median_ranks(own)
        designs.append(np.tile(own.x.mean(axis=0), (len(times), 1)))
        ys.append(np.log(times) - own.offset.mean())
        zs.append(model.standard.z_at(w))
    design, y, z = np.vstack(designs) @ model.frame.rotation, np.concatenate(ys), np.concatenate(zs)
    (y_trend, z_trend), rank = (solved := np.linalg.lstsq(design, np.column_stack([y, z])))[0].T, solved[2]
    dy, dz = y - design @ y_trend, z - design @ z_trend
    sigma = model.fixed_sigma or (dy @ dz / (dz @ dz) if on_time else dy @ dy / (dy @ dz))
    if rank < model.width or not (model.fixed_sigma or (dz @ dz > 1e-12 and sigma > 1e-9)):
        raise NotEstimable("no_line")
    theta = model.pack(model.frame.rotation @ (y_trend - sigma * z_trend), sigma)
    r_squared = float((dy @ dz) ** 2 / (dy @ dy * (dz @ dz)))
    loglik = float(model.logliks(theta[None])[0])
    return RankFit(model, theta, loglik, likeliest.covariance, likeliest=likeliest, r_squared=r_squared)
