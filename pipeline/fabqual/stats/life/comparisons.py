"""Likelihood-ratio tests of a fit against one with more parameters: a shape or a scale for each cell or lot."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.fitting import fit_model, fit_sample
from fabqual.stats.life.group_search import highest_maximum
from fabqual.stats.life.model import LifeModel
from fabqual.stats.life.populations import Weibulls
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, Integers, NotEstimable, Sample
from fabqual.stats.life.standard import EXTREME

_FEWEST_FAILURES = 3  # from which a shape that has no estimate is still tested
# A population that the fit leaves out of a group can be put on any cluster of its failures. Its place and its
# share there are then both free to gain by chance.
_SEARCH_DF = 2
_PRESENT = 1.0  # failures


@dataclass(frozen=True)
class Comparison:
    """A likelihood-ratio test: `chi2` is twice the gain in log-likelihood from `df` more parameters.

    It is NaN for a test that applies to the data, but could not be computed. `search_df` are further degrees of
    freedom, for what a search among many maxima gains by chance.
    """

    chi2: float
    df: int
    search_df: int = 0

    @property
    def p(self) -> float:
        """The p-value, from the upper tail of χ²."""
        return float(special.chdtrc(self.df + self.search_df, self.chi2))


@np.errstate(all="ignore")
def own_fits(model: LifeModel) -> dict[int, Fit]:
    """The model fitted to each cell alone, by the cell's number. A cell with no estimate is left out."""
    sample, fits = model.sample, {}
    for index in np.unique(sample.cell[sample.failed]).tolist():
        with suppress(NotEstimable):
            fits[index] = fit_model(model.on(_cell_alone(sample, index)))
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
def common_shape_of_all(fit: Fit, own: Mapping[int, Fit]) -> Comparison | None:
    """Like `common_shape`, with the cells too that have failures enough but no fit of their own.

    One whose failures all lie between the same two readouts has none, and may yet be far too narrow for the common
    shape. None with fewer than two cells or a fixed shape.
    """
    model, sample = fit.model, fit.model.sample
    if model.fixed_sigma or model.populations > 1:
        return None
    coefficients, sigmas, rest = model.unpack(fit.theta)
    logliks = {index: cell_fit.loglik for index, cell_fit in own.items()}
    for index in set(sample.cell.tolist()) - set(own):
        alone = _cell_alone(sample, index)
        # A threshold or a plateau that has no estimate lies at its edge, where the model is the Weibull.
        plain = Regression(alone, None, EXTREME) if len(rest) else model.on(alone)
        if (loglik := _loglik_over_shapes(plain, sigmas.item())) is not None:
            logliks[index] = loglik
    if len(logliks) < 2:
        return None
    cells, rows = sorted(logliks), np.isin(sample.cell, list(logliks))
    x = np.column_stack([np.ones(rows.sum()), sample.cell[rows, None] == cells[1:]])
    common = model.on(replace(sample.rows(rows), x=x, offset=np.zeros(len(x))))
    scales = np.linalg.lstsq(x, (sample.x @ coefficients[0] + sample.offset)[rows])[0]
    gain = sum(logliks.values()) - common.local_maximum(common.pack(scales, sigmas, rest)).value
    return Comparison(_chi2(gain), (len(cells) - 1) * (1 + len(rest)))


@np.errstate(all="ignore")
def known_shape(fit: Fit) -> Comparison | None:
    """Tests the fit's fixed shape against a fitted one; None where the shape cannot be fitted."""
    try:
        return Comparison(_chi2(fit_model(_with_sigma(fit.model, None)).loglik - fit.loglik), 1)
    except NotEstimable:
        return None


@np.errstate(all="ignore")
def known_shape_against_any(fit: Fit) -> Comparison | None:
    """Like `known_shape`, also where the likelihood only rises toward a shape of 0 or infinity."""
    assert fit.model.fixed_sigma
    loglik = _loglik_over_shapes(fit.model, fit.model.fixed_sigma)
    return None if loglik is None else Comparison(_chi2(loglik - fit.loglik), 1)


def as_weibull(fit: Fit) -> Fit | None:
    """The Weibull fit of the same sample; None where there is none."""
    with suppress(NotEstimable):
        return fit_sample(fit.model.sample, "weibull")
    return None


@np.errstate(all="ignore")
def own_scales(fit: Fit, group: Integers) -> Comparison | None:
    """Tests the fit against one that also gives each group its own scale. `group`, (n,), numbers each row's group.

    A group with no failure, and less than one expected, adds no degree of freedom. None where no degree of freedom is
    left, or the larger model's likelihood is unbounded.
    """
    model, sample = fit.model, fit.model.sample
    groups = np.unique(group)
    informative = np.isin(group, groups[[max(_observed_and_expected(fit, group == number)) >= 1 for number in groups]])
    if not isinstance(model, Regression):  # whose one maximum is reached by any route
        groups = np.array(sorted(groups, key=lambda number: _order_of(sample, group == number), reverse=True))
    indicators = group[:, None] == groups
    df = _rank(np.column_stack([sample.x, indicators])[informative]) - _rank(sample.x[informative])
    if df and isinstance(model, Weibulls) and np.array_equal(group, sample.cell):
        return _own_scales_of_cells(fit, indicators, df * model.populations)
    gain = _chi2_of_adding(fit, indicators) if df else None
    return None if gain is None else Comparison(gain, df * model.populations)


@np.errstate(all="ignore")
def odd_group(fit: Fit, group: Integers) -> int | None:
    """The group whose own scale raises the likelihood most; None where another group's does about as much."""
    groups = np.unique(group)
    gains = np.nan_to_num([_chi2_of_adding(fit, group[:, None] == number) or 0.0 for number in groups])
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


def _chi2(gain: float) -> float:
    return max(2 * gain, 0.0) if math.isfinite(gain) else math.nan


def _cell_alone(sample: Sample, index: int) -> Sample:
    rows = sample.rows(sample.cell == index)
    return replace(rows, x=rows.x[:, :1], offset=np.zeros(len(rows)))


def _with_sigma(model: LifeModel, sigma: float | None) -> LifeModel:
    if isinstance(model, Regression):
        return Regression(model.sample, sigma, model.standard)
    return type(model)(model.sample, sigma)


def _loglik_over_shapes(model: LifeModel, sigma: float) -> float | None:
    """The highest log-likelihood with σ free or, where that has no maximum, within a factor of 30 of `sigma`.

    None where the data say nothing of a shape: too few failures, one time only, or exact times with no scatter.
    """
    sample = model.sample
    times = np.concatenate([sample.lower[sample.lower > 0], sample.upper[sample.failed]])
    if sample.failures < _FEWEST_FAILURES or np.ptp(times) == 0:
        return None
    try:
        return fit_model(_with_sigma(model, None)).loglik
    except NotEstimable as refusal:
        if refusal.cause == "no_spread" and (sample.lower == sample.upper).any():
            return None
    logliks = []
    for factor in np.geomspace(1 / 30, 30, 9).tolist():
        with suppress(NotEstimable):
            logliks.append(fit_model(_with_sigma(model, sigma * factor)).loglik)
    return max(logliks, default=math.nan)


def _order_of(sample: Sample, rows: np.ndarray) -> tuple[float, float]:
    """A place for a group that follows from its lives alone, so that a search does not depend on its number."""
    return round(float(np.average(sample.typical_log_times()[rows], weights=sample.count[rows])), 9), rows.sum()


def _own_scales_of_cells(fit: Fit, indicators: np.ndarray, df: int) -> Comparison:
    """For two populations, whose larger model has many maxima. Lots, which only warn, take the nearest."""
    try:
        model, start = _with_covariates(fit, indicators)
    except NotEstimable:
        return Comparison(math.nan, df)
    assert isinstance(model, Weibulls)
    theta, loglik = highest_maximum(model, start, indicators)
    before, after = (np.array([model.failures_by_part(at, rows) for rows in indicators.T]) for at in (start, theta))
    appeared = int(((before < _PRESENT) & (after >= _PRESENT)).sum())
    return Comparison(_chi2(loglik - fit.loglik), df, _SEARCH_DF * appeared)


def _chi2_of_adding(fit: Fit, indicators: np.ndarray) -> float | None:
    """Twice the gain in log-likelihood from adding these covariates. If a scale goes to infinity, its limit counts."""
    try:
        model, start = _with_covariates(fit, indicators)
    except NotEstimable:
        return math.nan
    maximum = model.local_maximum(start)
    collapsed = (model.unpack(maximum.theta)[1] < 1e-4 * model.unpack(start)[1]).any()
    if collapsed and (model.sample.lower == model.sample.upper).any():
        return None  # one exact failure for each scale: the freer likelihood is unbounded
    return _chi2(maximum.value - fit.loglik)


def _with_covariates(fit: Fit, indicators: np.ndarray) -> tuple[LifeModel, Floats]:
    """The fit's model with those of these covariates that add something, and the fit's θ in it."""
    x = fit.model.sample.x
    patterns = np.column_stack([x, indicators])[_distinct_rows(np.column_stack([x, indicators]))]
    chosen = list(range(x.shape[1]))
    for column in range(x.shape[1], patterns.shape[1]):
        if _rank(patterns[:, [*chosen, column]]) > len(chosen):
            chosen.append(column)
    model = fit.model.on(replace(fit.model.sample, x=np.column_stack([x, indicators])[:, chosen]))
    coefficients, sigmas, rest = fit.model.unpack(fit.theta)
    return model, model.pack(np.pad(coefficients, [(0, 0), (0, len(chosen) - x.shape[1])]), sigmas, rest)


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
