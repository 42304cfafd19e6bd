"""The distribution with no model: Turnbull's estimate, for intervals (lower, upper].

On exact and right-censored times it equals Kaplan and Meier's. The unknowns are the steps λ ≥ 0 of the cumulative
hazard across the innermost intervals. The log-likelihood is concave in them:

    Σ count·ln(1 − exp(−Σλ in the row's interval)) − Σ λ·(units known to have survived the step)
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fabqual.stats.life.sample import Floats, Integers, Sample
from fabqual.stats.life.standard import w_of


@dataclass(frozen=True)
class StepEstimate:
    """A step function, with an entry in each array for each step.

    Somewhere in (start, end] the cumulative hazard −ln S rises to `cumulative_hazard`, which has that `variance`.
    """

    start: Floats
    end: Floats
    cumulative_hazard: Floats
    variance: Floats

    @property
    def fraction(self) -> Floats:
        """The fraction failed after each step."""
        return -np.expm1(-self.cumulative_hazard)

    @property
    def positions(self) -> Floats:
        """The fraction at which to plot each step's end: the middle of the step at an exact time, otherwise its top."""
        fraction = self.fraction
        return np.where(self.start == self.end, (fraction + np.append(0, fraction[:-1])) / 2, fraction)

    @np.errstate(all="ignore")
    def limit(self, side: int, level: float) -> Floats:
        """The pointwise lower (`side` −1) or upper (+1) limit on `fraction`, at the one-sided confidence `level`.

        It is set on the logit scale, so it stays inside (0, 1). It is NaN once every unit has failed.
        """
        error = np.sqrt(self.variance) / self.fraction
        return special.expit(special.logit(self.fraction) + side * special.ndtri(level) * error)

    def thinned(self, most: int) -> Integers:
        """The indices of at most `most` steps, evenly spaced in the logit, so that the sparse tails are all kept."""
        if len(self.end) <= most:
            return np.arange(len(self.end))
        height = special.logit(np.minimum(self.positions, 1 - 1e-12))
        return np.unique(np.searchsorted(height, np.linspace(height[0], height[-1], most)).clip(max=len(height) - 1))

    def hazards(self, since: float, most: int = 16) -> tuple[Floats, Floats, Floats]:
        """The starts, ends and mean hazards of at most `most` intervals.

        They are the readout intervals where those are few enough. Otherwise they are runs of steps, the first from
        `since`.
        """
        finite = np.isfinite(self.cumulative_hazard)
        start, end, total = self.start[finite], self.end[finite], self.cumulative_hazard[finite]
        if len(end) > most or (start == end).any():
            runs = min(most, int(np.ceil(np.sqrt(len(end)))))
            last = np.unique(np.linspace(0, len(end), runs + 1)[1:].round().astype(int)) - 1
            end, total = end[last], total[last]
            start = np.append(since, end)[:-1]
        return start, end, np.diff(total, prepend=0.0) / (end - start)


@np.errstate(all="ignore")
def turnbull(sample: Sample) -> StepEstimate:
    """The nonparametric maximum-likelihood estimate of the sample, with left truncation. Covariates are ignored."""
    failed = sample.failed
    if not failed.any():
        return StepEstimate(*np.empty((4, 0)))
    # On a line of half-steps, time k is 2k + 1, and the instant before it, where an exact failure opens, is 2k.
    times = np.unique(np.concatenate([sample.lower, sample.upper[failed], sample.entry]))
    opens = 2 * np.searchsorted(times, sample.lower) + (sample.lower != sample.upper)
    closes = 2 * np.searchsorted(times, sample.upper[failed]) + 1
    entries = 2 * np.searchsorted(times, sample.entry) + 1
    every_open, ends = np.unique(opens), np.unique(np.append(closes, entries))
    starts = every_open[np.searchsorted(every_open, ends) - 1]
    innermost = (starts < ends) & (starts >= np.append(-1, ends[:-1]))
    starts, ends = starts[innermost], ends[innermost]
    first, after = np.searchsorted(starts, opens[failed]), np.searchsorted(ends, closes, "right")
    survivors = _covering(
        np.searchsorted(starts, entries), np.searchsorted(ends, opens, "right"), sample.count, len(ends)
    )
    steps = _steps(first, after, sample.count[failed], survivors)
    kept = steps > 1e-9 / sample.count.sum()
    kept[1:] &= np.isfinite(np.cumsum(steps))[:-1]
    place = np.append(0, np.cumsum(kept))
    variance = _variance(place[first], place[after], sample.count[failed], steps[kept])
    return StepEstimate(times[starts[kept] // 2], times[ends[kept] // 2], np.cumsum(steps[kept]), variance)


def _covering(first: Integers, after: Integers, weight: Floats, size: int) -> Floats:
    """For each step, the total weight of the rows whose range [first, after) holds it."""
    weight = np.where(after > first, weight, 0.0)
    return np.cumsum(np.bincount(first, weight, size + 1) - np.bincount(after, weight, size + 1))[:size]


def _steps(first: Integers, after: Integers, count: Floats, survivors: Floats) -> Floats:
    """The λ of highest likelihood. `count` units failed in the steps [first, after), and `survivors` outlived each
    step.
    """
    size = len(survivors)
    failing = _covering(first, after, count / (after - first), size)
    steps = np.where(failing > 1e-9, np.log1p(failing / survivors), 0.0)
    if (after - first == 1).all():
        return steps
    from scipy.optimize import minimize

    # A step that nobody survives is infinite, and makes every row that holds it certain.
    fatal = np.isinf(steps)
    passed = np.append(0, np.cumsum(fatal))
    open_rows = passed[after] == passed[first]
    first, after, count = first[open_rows], after[open_rows], count[open_rows]
    unit = np.where(fatal, 0.0, steps)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        total = np.append(0, np.cumsum(scaled * unit))
        within = np.maximum(total[after] - total[first], 1e-14)
        slope = survivors - _covering(first, after, count / np.expm1(within), size)
        return survivors @ (scaled * unit) - count @ np.log(-np.expm1(-within)), slope * unit

    # A step that is the only one in some row cannot vanish; a floor there keeps the search off the pole at zero.
    floor = np.where(np.bincount(first[after - first == 1], minlength=size) > 0, 1e-9, 0.0)
    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 3000, "maxls": 60}
    bounds = np.column_stack([floor, np.full(size, np.inf)])
    solution = minimize(loss, np.ones(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.where(fatal, np.inf, solution.x * unit)


def _variance(first: Integers, after: Integers, count: Floats, steps: Floats) -> Floats:
    """The variance of −ln S, from the observed information. Where no row spans two steps it is Greenwood's formula."""
    size = int(np.isfinite(steps).sum())
    usable = (after <= size) & (after > first)
    first, after, count = first[usable], after[usable], count[usable]
    total = np.append(0, np.cumsum(steps[:size]))
    weight = count / (2 * np.sinh((total[after] - total[first]) / 2)) ** 2
    variance = np.full(len(steps), np.nan)
    if (after - first == 1).all():
        variance[:size] = np.cumsum(1 / np.bincount(first, weight, size))
    elif size <= 3000:
        information = np.zeros((size + 1, size + 1))
        for a, b, sign in ((first, first, 1), (after, after, 1), (first, after, -1), (after, first, -1)):
            np.add.at(information, (a, b), sign * weight)
        variance[:size] = np.linalg.inv(information[1:, 1:]).diagonal()
    return variance


def median_ranks(sample: Sample) -> tuple[Floats, Floats]:
    """The times and the w of the points for rank regression.

    The fraction failed is Benard's median, (rank − 0.3) / (units + 0.4). An exact failure has Johnson's adjusted rank.
    A readout has the rank that Turnbull's estimate reaches there.
    """
    units = sample.count.sum()
    if (sample.failed & (sample.lower < sample.upper)).any():
        steps = turnbull(sample)
        return steps.end, w_of((steps.fraction * units - 0.3).clip(min=0.1) / (units + 0.4))
    order = np.lexsort((~sample.failed, sample.lower))
    count = sample.count[order].astype(int)
    failed = sample.failed[order]
    at_risk = np.repeat((units - np.cumsum(count) + count)[failed], count[failed])
    at_risk -= np.arange(len(at_risk)) - np.repeat(np.cumsum(count[failed]) - count[failed], count[failed])
    rank = (units + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
    return np.repeat(sample.lower[order][failed], count[failed]), w_of((rank - 0.3) / (units + 0.4))
