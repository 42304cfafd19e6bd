"""A law gives the same acceleration in a rate, a field life and a life fit."""

import math

import pytest
from lives import judge_life, lognormal, reasons, timed, values
from subjects import judge, survived

from fabqual import fit_life
from fabqual.errors import PlanError

COPPER = '{ law = "stress_migration", ea_ev = 0.74, n = 3.2, stress_free_c = 270 }'
BOLTZMANN = 8.617333262e-5
# By hand: ((270 − 190) / (270 − 100))^3.2 · exp(0.74 / k · (1 / 373.15 − 1 / 463.15))
COPPER_FACTOR = (80 / 170) ** 3.2 * math.exp(0.74 / BOLTZMANN * (1 / 373.15 - 1 / 463.15))


@pytest.mark.parametrize(
    ("column", "law", "stress", "use", "factor"),
    [
        ("voltage_v", '{ law = "exponential", gamma = 3 }', 2.0, 1.1, 14.8797),
        ("voltage_v", '{ law = "exponential", gamma = 3 }', -2.0, -1.1, 14.8797),
        ("voltage_v", '{ law = "power", n = 4 }', -2.0, -1.0, 16),
        ("Vgs_V", '{ law = "exponential", gamma = 3 }', -2.0, -1.1, 14.8797),
        ("gate_v", '{ law = "reciprocal", b = 2 }', -2.0, -1.0, math.e),
        ("temp_c", '{ law = "exponential", gamma = 0.01 }', 60, -40, math.e),
        ("temp_c", '{ law = "arrhenius", ea_ev = 0.7 }', 125, 55, 77.645),
        ("temp_c", COPPER, 190, 100, COPPER_FACTOR),
    ],
)
def test_every_check_takes_the_same_factor(column, law, stress, use, factor):
    plan = f"""
        use.{column} = {use}
        mechanisms.m.{column} = {law}
        [tests.T]
        stress.{column} = {stress}
        rate.mechanisms = ["m"]
        field_life.mechanism = "m"
        life = {{ distribution = "lognormal", laws.{column} = {law} }}
    """
    rows = [survived(10, 1000)]
    factors = [
        judge("rate", plan, rows)[1].result["mechanisms"]["m"]["acceleration"],
        judge("field_life", plan, rows)[1].result["acceleration"],
        judge_life(plan, timed(lognormal(100, 0.5), 20))[1].result["cells"][0]["acceleration"]["value"],
    ]
    assert factors == pytest.approx([factor] * 3, rel=1e-5)


def biased(sign, use):
    plan = f'use.voltage_v = {use}\n[tests.T.life]\ndistribution = "lognormal"\nlaws.voltage_v = "exponential"\n'
    rows = [
        row
        for volts in (2.0, 2.2, 2.4)
        for row in timed(lognormal(math.exp(20 - 7 * volts), 0.5), 30, stress={"voltage_v": sign * volts})
    ]
    return judge_life(f"{plan}min_life = 1000", rows)


@pytest.mark.parametrize(("use", "verdict"), [(1.2, "PASS"), (1.8, "FAIL")])
def test_a_fit_under_negative_bias_mirrors_that_under_positive(use, verdict):
    (first, positive), (second, negative) = biased(1, use), biased(-1, -use)
    assert (first, second) == (verdict, verdict)
    formulas = [check.result["laws"]["voltage_v"]["formula"] for check in (positive, negative)]
    assert formulas == ["exp(−γ·v)", "exp(−γ·|v|)"]
    assert values(negative.result)["gamma"] == pytest.approx(7)
    assert negative.result["quantiles"] == [pytest.approx(positive.result["quantiles"][0])]
    (allowed,), (mirrored,) = positive.result["highest_stress"], negative.result["highest_stress"]
    assert (mirrored["value"], mirrored["label"]) == (pytest.approx(-allowed["value"]), f"-{allowed['label']}")


def test_one_polarity_says_nothing_of_the_other():
    verdict, check = biased(-1, 1.8)
    assert verdict == "INCOMPLETE"
    assert "voltage_v has both signs" in reasons(check)


@pytest.mark.parametrize("law", ["exponential", {"law": "exponential", "gamma": 2}])
@pytest.mark.parametrize("column", ["x", "body_v"])
def test_a_law_may_run_through_zero(column, law):
    coded = [-1, -1, 0, 0, 1, 1]
    times = [math.exp(5 - 2 * level + scatter) for level, scatter in zip(coded, [-0.3, 0.3] * 3, strict=True)]
    result = fit_life(times, stress={column: coded}, laws={column: law}, distribution="lognormal")
    assert result["coefficients"] == pytest.approx({"intercept": 5, column: -2})


@pytest.mark.parametrize("use_dbm", [-20, -4, 0, 3])
@pytest.mark.parametrize("column", ["pin_dbm", "dew_point", "delta_t_k"])
def test_a_negative_column_that_is_no_bias_keeps_its_sign(column, use_dbm):
    plan = f"""
        use.{column} = {use_dbm}
        [tests.T]
        stress.{column} = -12
        life = {{ distribution = "lognormal", laws.{column} = {{ law = "exponential", gamma = 0.35 }} }}
    """
    cell = judge_life(plan, timed(lognormal(100, 0.5), 20))[1].result["cells"][0]
    assert cell["acceleration"]["value"] == pytest.approx(math.exp(0.35 * (-12 - use_dbm)), rel=1e-5)


@pytest.mark.parametrize(
    ("law", "factor"),
    [('"exponential", gamma = -1.1', math.exp(1.1 * (3 - 5))), ('"reciprocal", b = -6', math.exp(6 / 5 - 6 / 3))],
)
def test_a_negative_constant_on_a_negative_bias_is_not_turned_round(law, factor):
    plan = f"""
        use.voltage_v = -5
        [tests.T]
        stress.voltage_v = -3
        life = {{ distribution = "lognormal", laws.voltage_v = {{ law = {law} }} }}
    """
    cell = judge_life(plan, timed(lognormal(100, 0.5), 20))[1].result["cells"][0]
    assert cell["acceleration"]["value"] == pytest.approx(factor, rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_capital_c_in_a_mechanism_is_no_temperature(sign):
    plan = f"""
        use.charge_C = {sign * 5}
        mechanisms.m.charge_C = {{ law = "power", n = 2 }}
        [tests.T]
        stress.charge_C = {sign * 20}
        rate.mechanisms = ["m"]
    """
    assert judge("rate", plan, [survived(10, 1000)])[1].result["mechanisms"]["m"]["acceleration"] == pytest.approx(16)


def test_a_mechanism_needs_the_constant_that_a_fit_may_leave_out():
    with pytest.raises(PlanError, match=r"mechanisms\.m\.temp_c: the arrhenius law needs its constant, ea_ev"):
        judge("rate", 'mechanisms.m.temp_c = { law = "arrhenius" }\n[tests.T]')
