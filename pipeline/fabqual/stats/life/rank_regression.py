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
    """A least-squares fit. It has no limits of its own, and takes those of the maximum-likelihood fit `likeliest`."""

    likeliest: Fit
    r_squared: float

    def standard_error(self, quantity: Quantity) -> Floats:
        return self.likeliest.standard_error(quantity)

    def limit(self, quantity: Quantity, side: int, level: float, method: Method) -> Floats:
        return self.likeliest.limit(quantity, side, level, method)


@np.errstate(all="ignore")
def rank_regression(likeliest: Fit, *, on_time: bool) -> RankFit:
    """Parallel lines through each cell's median ranks, for the model and sample of a maximum-likelihood fit.

    With `on_time` the errors are taken in ln t (regression on X), and otherwise in the rank (on Y). Raises NotEstimable
    where the points determine no line.
    """
    model, sample = likeliest.model, likeliest.model.sample
    assert isinstance(model, Regression)
    designs, ys, zs = [], [], []
    for cell in np.unique(sample.cell[sample.failed]):
        cell_sample = sample.rows(sample.cell == cell)
        times, w = median_ranks(cell_sample)
        designs.append(np.tile(cell_sample.x.mean(axis=0), (len(times), 1)))
        ys.append(np.log(times) - cell_sample.offset.mean())
        zs.append(model.standard.z_at(w))
    design, y, z = np.vstack(designs) @ model.frame.rotation, np.concatenate(ys), np.concatenate(zs)
    trends, _, rank, _ = np.linalg.lstsq(design, np.column_stack([y, z]))
    y_trend, z_trend = trends.T
    dy, dz = y - design @ y_trend, z - design @ z_trend
    sigma = model.fixed_sigma or (dy @ dz / (dz @ dz) if on_time else dy @ dy / (dy @ dz))
    if rank < model.width or not (model.fixed_sigma or (dz @ dz > 1e-12 and sigma > 1e-9)):
        raise NotEstimable("no_line")
    theta = model.pack(model.frame.rotation @ (y_trend - sigma * z_trend), sigma)
    r_squared = float((dy @ dz) ** 2 / (dy @ dy * (dz @ dz)))
    loglik = float(model.logliks(theta[None])[0])
    return RankFit(model, theta, loglik, likeliest.covariance, likeliest=likeliest, r_squared=r_squared)
