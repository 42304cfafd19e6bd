"""Tests of the model that must not go missing, or depend on the order of the cells."""

import math

import numpy as np
import pytest
from lives import diagnostic, judge_life, read_out, timed, weibull

from fabqual.stats.life import comparisons

LAW = '[tests.T.life]\nlaws = { voltage_v = "exponential" }\nmin_life = 1e-9\n'


def at(volts, rows):
    return [row | {"stress": {"voltage_v": volts}} for row in rows]


def two_modes(seed, sign):
    """Early failures in every cell, and wear-out above 2.2 V."""
    early, late, rows = np.random.default_rng(seed), np.random.default_rng(seed + 1), []
    for volts in (0, 2.0, 2.3, 2.6, 2.9):
        slower = math.exp(3 * (2.9 - volts))
        lives, worn = 100 * slower * early.weibull(0.8, 30), 40 * slower * late.weibull(4, 30)
        for life in np.minimum(lives, worn) if volts > 2.2 else lives:
            ending = {"lower": life, "upper": life} if life < 3000 else {"lower": 3000.0}
            rows += at(sign * volts, [{"count": 1, **ending}])
    return rows


@pytest.mark.parametrize("seed", [10, 16])
def test_a_mixture_fits_its_law_as_well_under_a_negative_bias(seed):
    positive, negative = (
        diagnostic(
            judge_life(f'[use]\nvoltage_v = {sign * 1.1}\n{LAW}distribution = "mixture"', two_modes(seed, sign))[
                1
            ].result,
            "lack_of_fit",
        )
        for sign in (1, -1)
    )
    assert negative["level"] == positive["level"]
    assert (negative["chi2"], negative["p"]) == pytest.approx((positive["chi2"], positive["p"]), rel=1e-3)


def test_an_assumed_shape_is_tested_where_none_can_be_fitted():
    """Ten of 100 fail by 24 hours and no more by 1000. With the shape 2 one in 1700 of the failures is so early."""
    rows = [{"lower": 0.0, "upper": 24.0, "count": 10}, {"lower": 1000.0, "count": 90}]
    verdict, check = judge_life("[tests.T.life]\nshape = 2\nmin_life = 1", rows)
    assert (verdict, diagnostic(check.result, "shape")["level"]) == ("INCOMPLETE", "rejected")


@pytest.mark.parametrize("failure", [{"lower": 500.0, "upper": 1000.0}, {"lower": 1000.0, "upper": 1000.0}])
def test_a_few_last_failures_do_not_deny_an_assumed_shape(failure):
    rows = [{"count": 3, **failure}, {"lower": 1000.0, "count": 90}]
    verdict, check = judge_life("[tests.T.life]\nshape = 2\nmin_life = 1", rows)
    assert (verdict, diagnostic(check.result, "shape")["level"]) == ("PASS", "warning")


@pytest.mark.parametrize(("shape", "level"), [(1, "rejected"), (8, "note")])
def test_a_cell_that_fails_between_two_readouts_counts_for_the_common_shape(shape, level):
    narrow = at(2, [{"lower": 500.0, "upper": 1000.0, "count": 30}])
    other = at(3, read_out(weibull(100, shape).cdf, 30, [25, 50, 75, 100, 125, 200, 400]))
    _, check = judge_life(f"[use]\nvoltage_v = 1\n{LAW}", narrow + other)
    assert diagnostic(check.result, "common_shape")["level"] == level


@pytest.mark.parametrize(
    ("function", "outcome", "shortfall"),
    [
        ("_chi2_of_adding", math.nan, "law not tested"),
        ("early_excess", (1, math.nan), "earliest failures not tested"),
    ],
)
def test_a_test_that_cannot_be_computed_earns_nothing(monkeypatch, function, outcome, shortfall):
    monkeypatch.setattr(comparisons, function, lambda *_: outcome)
    rows = [row for volts in (2, 3, 4) for row in at(volts, timed(weibull(math.exp(9 - volts), 2), 20))]
    verdict, check = judge_life(f"[use]\nvoltage_v = 1\n{LAW}", rows)
    assert verdict == "INCOMPLETE"
    assert [finding.shortfall for finding in check.findings if finding.shortfall] == [shortfall]
