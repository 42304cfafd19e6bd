import math

import pytest
from lab import plan_of
from pytest import approx
from subjects import failed, judge, survived

from fabqual.errors import PlanError
from fabqual.stats.burn_in import EarlyFailures

# Exactly a hundredfold acceleration keeps the hand calculations short.
ELFR = """
use = { voltage_v = 1 }
mechanisms.generic.voltage_v = { law = "power", n = 2 }
[tests.T]
stress = { voltage_v = 10 }
"""
CLEAN = [survived(1000, 48)]
TWO_FAILURES = [survived(998, 48), failed(2, 0, 48)]
NO_FAILURE = -math.log(0.4)  # χ²(0.6, 2) / 2


def test_at_a_constant_rate_ppm_is_fit_times_hours_over_1000():
    result = judge("early_life", ELFR + "early_life = { period_hours = 3000 }", TWO_FAILURES)[1].result
    assert result["fit"] == approx(judge("rate", ELFR + "rate = {}", TWO_FAILURES)[1].result["fit"])
    assert result["ppm"] == approx(result["fit"] * 3)
    assert result["ppm_estimate"] == approx(2000 * 3000 / 4800)


@pytest.mark.parametrize(("period", "ratio", "warned"), [(1200, 0.5, False), (4800, 1, False), (19_200, 2, True)])
def test_a_weibull_shape_scales_the_sample_s_ppm_by_a_power_of_the_period(period, ratio, warned):
    _, check = judge("early_life", ELFR + f"early_life = {{ period_hours = {period}, shape = 0.5 }}", CLEAN)
    assert check.result["ppm"] == approx(1000 * NO_FAILURE * ratio)
    assert bool(check.warnings) == warned


@pytest.mark.parametrize(
    ("target", "rows", "verdict"),
    [
        ("max_ppm = 917", CLEAN, "PASS"),
        ("max_ppm = 916", CLEAN, "INCOMPLETE"),
        ("max_ppm = 1999", TWO_FAILURES, "FAIL"),
        ("max_ppm = 917, max_fit = 190", CLEAN, "INCOMPLETE"),
        ("max_fit = 191", CLEAN, "PASS"),
        ("max_fit = 1e9", [survived(1, 1)], "INCOMPLETE"),
        ("max_ppm = 100", [failed(1, 0, 1)], "FAIL"),
        ("max_ppm = 100", [], "INCOMPLETE"),
    ],
)
def test_early_life_verdicts(target, rows, verdict):
    assert judge("early_life", ELFR + f"early_life = {{ period_hours = 4800, {target} }}", rows)[0] == verdict


def test_an_incomplete_says_how_many_more_units():
    _, check = judge("early_life", ELFR + "early_life = { period_hours = 4800, max_ppm = 500 }", CLEAN)
    assert "833 more units" in check.findings[0].text  # 500 ppm at 60 % takes 1833


def burn_in(keys, rows=CLEAN):
    return judge("burn_in", ELFR + f"burn_in = {{ shape = 0.5, {keys} }}", rows)


def test_the_burn_in_matches_the_closed_form_for_a_shape_of_one_half():
    theta = NO_FAILURE / (1000 * math.sqrt(4800))
    step = -math.log(1 - 300e-6) / theta
    aged = ((8760 - step**2) / (2 * step)) ** 2  # solves √(x + 8760) − √x = step
    verdict, check = burn_in("target_ppm = 300, max_hours = 400, life_hours = 87600")
    result = check.result
    assert (verdict, result["hours"], result["hours_estimate"]) == ("PASS", approx(aged / 100), 0)
    assert (result["ppm"], result["life_used_pct"]) == approx((300, aged / 876))
    assert result["yield_loss_ppm"] == approx(1e6 * (1 - math.exp(-theta * math.sqrt(aged))))
    fallout, loss = ([point[key] for point in result["curve"]] for key in ("ppm", "yield_loss_ppm"))
    assert (fallout[0], sorted(fallout, reverse=True), sorted(loss)) == (result["ppm_without"], fallout, loss)


def test_a_harsher_burn_in_is_shorter_by_its_acceleration():
    usual, harsh = (burn_in(f"target_ppm = 300{more}")[1].result for more in ("", ", stress.voltage_v = 20"))
    assert harsh["hours"] == approx(usual["hours"] / 4)


@pytest.mark.parametrize(
    ("keys", "rows", "verdict", "words"),
    [
        ("target_ppm = 2000", CLEAN, "PASS", "No burn-in is needed"),
        ("target_ppm = 300, max_hours = 48", CLEAN, "INCOMPLETE", "more units"),
        ("target_ppm = 300, max_hours = 48", TWO_FAILURES, "FAIL", "the longest allowed"),
        ("target_ppm = 300, life_hours = 9000", TWO_FAILURES, "FAIL", "uses up the whole life"),
        ("target_ppm = 0.001", TWO_FAILURES, "FAIL", "beyond any in practice"),
        ("target_ppm = 300", [], "INCOMPLETE", "no unit"),
        ("target_ppm = 300, stress.voltage_v = 0", CLEAN, "INCOMPLETE", "burn_in.stress"),
    ],
)
def test_burn_in_verdicts(keys, rows, verdict, words):
    given, check = burn_in(keys, rows)
    assert (given, words in check.findings[0].text) == (verdict, True)


def test_a_misspelt_burn_in_stress_is_refused():
    with pytest.raises(PlanError, match="Did you mean 'voltage_v'"):
        plan_of(ELFR + "burn_in = { shape = 0.5, target_ppm = 1, stress.voltage = 20 }")


def test_a_burn_in_that_dwarfs_the_period_does_not_round_its_fallout_to_zero():
    # Far from the start the hazard over a period is θ·β·age^(β − 1)·period.
    early = EarlyFailures(0.99, [(1e-6, 1e18)])
    assert early.hazard_after(100, 1000) == approx(1e-6 * 0.99 * 1e20**-0.01 * 1000)
