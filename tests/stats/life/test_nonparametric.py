import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fabqual.stats.life.nonparametric import median_ranks, turnbull
from fabqual.stats.life.sample import Sample
from fabqual.stats.life.standard import fraction_of

INF = np.inf


def test_exact_times_give_kaplan_meier_with_greenwoods_band():
    steps = turnbull(Sample.of([3, 5, 5, 7, 8, 11, 12, 15], [3, 5, 5, INF, 8, INF, 12, INF]))
    # R survfit, conf.type = "logit"
    assert steps.end.tolist() == [3, 5, 8, 12]
    assert steps.fraction == pytest.approx([0.125, 0.375, 0.53125, 0.765625])
    assert steps.limit(-1, 0.975) == pytest.approx([0.01727278, 0.12540845, 0.20703878, 0.29042559])
    assert steps.limit(1, 0.975) == pytest.approx([0.53727558, 0.71515002, 0.83106507, 0.96306133])
    assert steps.positions[:2] == pytest.approx([0.0625, 0.25])


def test_a_unit_is_at_risk_only_after_its_entry():
    steps = turnbull(Sample.of([3, 8, 5, 7, 9, 10], [3, 8, 5, INF, 9, INF], entry=[0, 0, 2, 4, 4, 6]))
    assert steps.fraction == pytest.approx([1 / 3, 1 / 2, 2 / 3, 5 / 6])  # R survfit


def test_readout_intervals_are_open_below():
    steps = turnbull(Sample.of([0, 168, 500, 1000], [168, 500, 1000, INF], [1, 1, 1, 74]))
    assert steps.fraction == pytest.approx([1 / 77, 2 / 77, 3 / 77])
    start, end, rate = steps.hazards(0.0)
    assert (start.tolist(), end.tolist()) == ([0, 168, 500], [168, 500, 1000])
    assert rate == pytest.approx(np.log([77 / 76, 76 / 75, 75 / 74]) / [168, 332, 500])


def test_overlapping_intervals_match_r():
    steps = turnbull(Sample.of([0, 1, 2, 2, 4, 3, 6], [2, 3, 5, 4, 6, INF, INF], [2, 3, 1, 4, 2, 2, 5]))
    assert steps.end.tolist() == [2, 3, 5]
    assert steps.fraction == pytest.approx([0.15241, 0.51048, 0.66476], abs=2e-4)  # survfit's EM stops about there
    assert (steps.limit(-1, 0.975) < steps.fraction).all()


@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 1, 2, 5, INF])), min_size=1, max_size=25))
def test_no_shift_of_probability_could_raise_the_likelihood(rows):
    lower = np.array([start + (not width or width == INF) for start, width in rows], dtype=float)
    upper = lower + [width for _, width in rows]
    steps = turnbull(Sample.of(lower, upper))

    def holds(times):
        return (times <= upper[:, None]) & ((times > lower[:, None]) | (times == upper[:, None]))

    chance = holds(np.append(steps.end, 99)) @ np.diff([0, *steps.fraction, 1])
    # Kuhn and Tucker's condition for the nonparametric maximum, at every time
    assert ((1 / chance) @ holds(np.arange(0.5, 20, 0.5))).max() <= len(rows) * (1 + 1e-5)


def test_thinning_keeps_the_first_failures():
    times = np.arange(1.0, 5001)
    kept = turnbull(Sample.of(times, times)).thinned(200)
    assert len(kept) <= 200
    assert [*kept[:5], kept[-1]] == [0, 1, 2, 3, 4, 4999]


def test_suspensions_adjust_the_ranks():
    times, w = median_ranks(Sample.of([10, 20, 30, 40, 50], [10, INF, 30, INF, 50]))
    # Johnson's increments, by hand: 1; 1 + 5/4; 2.25 + 3.75/2
    assert times.tolist() == [10, 30, 50]
    assert fraction_of(w) == pytest.approx((np.array([1, 2.25, 4.125]) - 0.3) / 5.4)
