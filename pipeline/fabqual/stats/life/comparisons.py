"""Likelihood-ratio tests of a fit against one with more parameters: a shape or a scale for each cell or lot."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.fitting import fit_model, fit_sample
from fabqual.stats.life.model import LifeModel
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, Integers, NotEstimable


@dataclass(frozen=True)
class Comparison:
    """A likelihood-ratio test: `chi2` is twice the gain in log-likelihood from `df` more parameters."""

    chi2: float
    df: int

    @property
    def p(self) -> float:
        """The p-value, from the upper tail of χ²."""
        return float(special.chdtrc(self.df, self.chi2))


@np.errstate(all="ignore")
def own_fits(model: LifeModel) -> dict[int, Fit]:
    """The model fitted to each cell alone, by the cell's number. A cell with no estimate is left out."""
    sample, cell, fits = model.sample, model.sample.cell, {}
    for index in np.unique(cell[sample.failed]):
        cell_sample = sample.rows(cell == index)
        with suppress(NotEstimable):
            fits[int(index)] = fit_model(
                model.on(replace(cell_sample, x=cell_sample.x[:, :1], offset=np.zeros(len(cell_sample))))
            )
    return fits


@np.errstate(all="ignore")
def common_shape(model: LifeModel, own: Mapping[int, Fit]) -> Comparison | None:
    """Tests one common shape against a shape for each cell in `own`, the result of `own_fits`.

    Each cell has its own scale in both models. None with fewer than two cells, a fixed shape or no common fit.
    """
    if len(own) < 2 or model.fixed_sigma:
        return None
    cell = model.sample.cell
    rows = np.isin(cell, list(own))
    x = np.column_stack([np.ones(rows.sum()), cell[rows, None] == list(own)[1:]])
    try:
        common = fit_model(model.on(replace(model.sample.rows(rows), x=x)))
    except NotEstimable:
        return None
    return Comparison(max(2 * (sum(fit.loglik for fit in own.values()) - common.loglik), 0.0), len(own) - 1)


@np.errstate(all="ignore")
def known_shape(fit: Fit) -> Comparison | None:
    """Tests the fit's fixed shape against a fitted one; None where the shape cannot be fitted."""
    fixed = fit.model
    model = (
        Regression(fixed.sample, None, fixed.standard) if isinstance(fixed, Regression) else type(fixed)(fixed.sample)
    )
    try:
        return Comparison(max(2 * (fit_model(model).loglik - fit.loglik), 0.0), 1)
    except NotEstimable:
        return None


def as_weibull(fit: Fit) -> Fit | None:
    """The Weibull fit of the same sample; None where there is none."""
    with suppress(NotEstimable):
        return fit_sample(fit.model.sample, "weibull")
    return None


@np.errstate(all="ignore")
def own_scales(fit: Fit, group: Integers) -> Comparison | None:
    """Tests the fit against one that also gives number group its own scale. `group`, (n,), numbers number row's group.

    A group with no failure, and less than one expected, adds no degree of freedom. None where no degree of freedom is
    left, or the larger model has no maximum.
    """
    model, sample = fit.model, fit.model.sample
    groups = np.unique(group)
    informative = np.isin(group, groups[[max(_observed_and_expected(fit, group == number)) >= 1 for number in groups]])
    indicators = group[:, None] == groups
    df = _rank(np.column_stack([sample.x, indicators])[informative]) - _rank(sample.x[informative])
    gain = _chi2_of_adding(fit, indicators) if df else None
    return None if gain is None else Comparison(gain, df * model.populations)


@np.errstate(all="ignore")
def odd_group(fit: Fit, group: Integers) -> int | None:
    """The group whose own scale raises the likelihood most; None where another group's does about as much."""
    groups = np.unique(group)
    gains = np.array([_chi2_of_adding(fit, group[:, None] == number) or 0.0 for number in groups])
    second, best = np.argsort(gains)[-2:]
    return int(groups[best]) if gains[best] - gains[second] > 0.05 else None


@np.errstate(all="ignore")
def early_excess(fit: Fit) -> tuple[int, float]:
    """Tests whether the first failures come sooner than the fit allows. Gives their number and the p-value.

    For each of the ten earliest rows it takes the binomial probability of at least as many failures by that fitted
    fraction. The p-value is the smallest, with Bonferroni's correction. Censoring only makes the test conservative.
    """
    model, failed = fit.model, fit.model.sample.rows(fit.model.sample.failed)
    upper, entry = (
        model.log_sf(fit.theta[None], np.log(time), model.row_points.rows(model.sample.failed))[0]
        for time in (failed.upper, failed.entry)
    )
    fraction = -np.expm1(upper - np.where(failed.entry > 0, entry, 0.0))
    first = np.argsort(fraction, kind="stable")[:10]
    reached = np.cumsum(failed.count[first])
    tails = special.betainc(reached, model.sample.count.sum() - reached + 1, fraction[first])
    return int(reached[tails.argmin()]), min(float(tails.min()) * len(first), 1.0)


def _observed_and_expected(fit: Fit, rows: np.ndarray) -> tuple[float, float]:
    """The failures in these rows, and the number that the fit expects among their survivors."""
    sample = fit.model.sample
    survived = rows & ~sample.failed
    log_sf = fit.model.log_sf(fit.theta[None], np.log(sample.lower[survived]), fit.model.row_points.rows(survived))[0]
    return sample.count[rows & sample.failed].sum(), -np.expm1(log_sf) @ sample.count[survived]


def _chi2_of_adding(fit: Fit, indicators: np.ndarray) -> float | None:
    """Twice the gain in log-likelihood from adding these covariates. If a scale goes to infinity, its limit counts."""
    x = fit.model.sample.x
    patterns = np.column_stack([x, indicators])[_distinct_rows(np.column_stack([x, indicators]))]
    chosen = list(range(x.shape[1]))
    for column in range(x.shape[1], patterns.shape[1]):
        if _rank(patterns[:, [*chosen, column]]) > len(chosen):
            chosen.append(column)
    try:
        model = fit.model.on(replace(fit.model.sample, x=np.column_stack([x, indicators])[:, chosen]))
    except NotEstimable:
        return None
    coefficients, sigmas, rest = fit.model.unpack(fit.theta)
    padded = np.pad(coefficients, [(0, 0), (0, len(chosen) - x.shape[1])])
    maximum = model.local_maximum(model.pack(padded, sigmas, rest))
    if (model.unpack(maximum.theta)[1] < 1e-4 * sigmas).any() and (model.sample.lower == model.sample.upper).any():
        return None  # one exact failure for each scale: the freer likelihood is unbounded
    return max(2 * (maximum.value - fit.loglik), 0.0) if np.isfinite(maximum.value) else None


def _distinct_rows(matrix: Floats) -> Integers:
    return np.unique(matrix @ np.sqrt(np.arange(2, matrix.shape[1] + 2) + np.pi), return_index=True)[1]


def _rank(matrix: Floats) -> int:
    """The rank of a design matrix whose first column is the intercept, whatever the units of the others."""
    if not len(matrix):
        return 0
    patterns = matrix[_distinct_rows(matrix)]
    centred = patterns[:, 1:] - patterns[0, 1:]
    size = np.abs(centred).max(axis=0)
    return 1 + (int(np.linalg.matrix_rank(centred[:, size > 0] / size[size > 0], tol=1e-4)) if size.any() else 0)
