import pytest
from lab import plan_of
from pytest import approx
from subjects import failed, judge, survived

from fabqual.errors import PlanError

HTOL = """
use = { temp_c = 55, voltage_v = 3.3 }
[tests.T]
stress = { temp_c = 125 }
"""
ELFR = """
use = { temp_c = 55, voltage_v = 3.3 }
[mechanisms.oxide]
temp_c = { law = "arrhenius", ea_ev = 0.7 }
voltage_v = { law = "exponential", gamma = 3.0 }
[mechanisms.metal]
temp_c = { law = "arrhenius", ea_ev = 0.5 }
voltage_v = { law = "exponential", gamma = 1.0 }
[tests.T]
stress = { temp_c = 125, voltage_v = 3.9 }
rate = { mechanisms = ["oxide", "metal"], max_fit = 250 }
"""


@pytest.mark.parametrize(("confidence", "fit"), [(0.6, 51.086), (0.9, 128.4)])
def test_three_lots_of_77_with_no_failure_give_the_usual_fit(confidence, fit):
    # By hand: 1e9 · −ln(1 − c) / (231000 · 77.645).
    verdict, check = judge("rate", HTOL + f"rate = {{ confidence = {confidence} }}", [survived(231, 1000)])
    assert (verdict, check.required) == ("PASS", None)
    assert check.result["fit"] == approx(fit, rel=2e-4)
    assert check.result["mttf"] == approx(1e9 / fit, rel=2e-4)
    assert (check.result["fit_estimate"], check.result["mttf_estimate"]) == (0, None)
    generic = check.result["mechanisms"]["generic"]
    assert (generic["acceleration"], generic["source"]) == (approx(77.645, rel=1e-5), "library")


def test_mechanisms_have_their_own_bounds_which_are_summed():
    # Shauly's two-mechanism example, reworked with unrounded constants.
    rows = [survived(4998, 48), failed(1, 0, 48, mechanism="Oxide"), failed(1, 0, 48, mechanism="METAL ")]
    verdict, check = judge("rate", ELFR, rows)
    oxide, metal = check.result["mechanisms"].values()
    assert (oxide["acceleration"], oxide["fit"]) == approx((469.727, 17.9387), rel=1e-5)
    assert (metal["acceleration"], metal["fit"]) == approx((40.7999, 206.528), rel=1e-5)
    assert (verdict, check.result["fit"], check.warnings) == ("PASS", approx(224.466, rel=1e-5), [])


@pytest.mark.parametrize("mechanism", [None, "esd"])
def test_a_failure_of_no_listed_mechanism_goes_to_the_least_accelerated(mechanism):
    _, check = judge("rate", ELFR, [survived(4999, 48), failed(1, 0, 48, mechanism=mechanism)])
    assert [mechanism["failures"] for mechanism in check.result["mechanisms"].values()] == [0, 1]
    assert "went to metal" in check.warnings[0]


def test_each_cell_has_its_own_factor_and_each_unit_its_own_hours():
    rows = [
        survived(10, 1000),
        failed(1, 168, 500),
        survived(1, 168, state="discounted", found=500),
        survived(5, 0, state="time_zero"),
        survived(20, 100, stress={"temp_c": 55}),
    ]
    result = judge("rate", HTOL + "rate = {}", rows)[1].result
    assert (result["units"], result["failures"], result["device_hours"]) == (32, 1, 12668)
    equivalent = 10668 * 77.6454 + 2000
    assert result["mechanisms"]["generic"]["acceleration"] == approx(equivalent / 12668)
    assert result["fit"] == approx(1e9 * 4.044626 / 2 / equivalent)  # R: qchisq(0.6, 4)


def test_time_in_another_unit_gives_the_same_rate():
    result = judge("rate", HTOL + 'time_unit = "minutes"\nrate = {}', [survived(231, 60_000)])[1].result
    assert result["fit"] == approx(51.0864, rel=1e-5)


def test_self_heating_raises_the_junction_under_stress_and_in_use():
    plan = """
    use = { ambient_c = 45 }
    thermal = { theta_ja_c_per_w = 20, use_power_w = 0.5 }
    tests.T = { stress = { ambient_c = 105 }, power_w = 1, rate = {} }
    """
    assert judge("rate", plan, [survived(231, 1000)])[1].result["fit"] == approx(51.0864, rel=1e-5)


def test_rounded_constants_reproduce_a_vendor_s_factor():
    plan = "constants = { boltzmann_ev_per_k = 8.6e-5, zero_c_in_k = 273 }" + HTOL + "rate = {}"
    result = judge("rate", plan, [survived(231, 1000)])[1].result
    assert result["mechanisms"]["generic"]["acceleration"] == approx(78.6, abs=0.05)


def test_the_testing_that_an_incomplete_asks_for_is_just_enough():
    plan = HTOL + "rate = { max_fit = 40 }"
    verdict, check = judge("rate", plan, [survived(231, 1000)])
    assert (verdict, check.findings[0].shortfall) == ("INCOMPLETE", "51.1 FIT against 40")
    # By hand: 1e9 · 0.9162907 / (40 · 77.64538) = 295024.2 unit-hours in all.
    assert "64,025 more unit-hours" in check.findings[0].text
    assert judge("rate", plan, [survived(231, 1000), survived(1, 64_025)])[0] == "PASS"
    assert judge("rate", plan, [survived(231, 1000), survived(1, 64_024)])[0] == "INCOMPLETE"


def test_an_estimate_above_the_target_fails():
    assert judge("rate", HTOL + "rate = { max_fit = 40 }", [survived(230, 1000), failed(1, 500, 1000)])[0] == "FAIL"


@pytest.mark.parametrize(
    ("plan", "rows", "why"),
    [
        (ELFR, [], "no unit has any time"),
        (ELFR, [survived(77, 0)], "no unit has any time"),
        (ELFR, [survived(77, 9.9e37)], "a time of 9.9e+37 hours"),
        (ELFR.replace(", voltage_v = 3.9", ""), [survived(9000, 48)], "lacks voltage_v"),
        (ELFR, [survived(9000, 48, stress={"voltage_v": -3.9})], "one sign under stress"),
        (ELFR, [survived(9000, 48, stress={"voltage_v": 3900})], "beyond any physical value"),
    ],
)
def test_what_is_unknown_is_incomplete_and_cannot_be_waived(plan, rows, why):
    verdict, check = judge("rate", plan, rows)
    assert (verdict, check.result["status"], check.findings[0].shortfall) == ("INCOMPLETE", "not_estimable", None)
    assert why in check.findings[0].text


def test_a_negative_bias_stresses_by_its_size():
    plan = ELFR.replace("= 3.3", "= -3.3").replace("= 3.9", "= -3.9")
    oxide = judge("rate", plan, [survived(5000, 48)])[1].result["mechanisms"]["oxide"]
    assert oxide["acceleration"] == approx(469.727, rel=1e-5)


def test_a_test_below_the_use_voltage_is_flagged_where_no_law_covers_it():
    _, check = judge("rate", HTOL + "rate = {}", [survived(231, 1000, stress={"voltage_v": 2.5})])
    assert "below the 3.3 of use" in check.warnings[0]


def test_the_curve_runs_through_the_use_and_the_stress_temperature():
    curve = judge("rate", HTOL + "rate = {}", [survived(231, 1000)])[1].result["by_temperature"]
    fits = {point["temp_c"]: point["fit"] for point in curve}
    assert (fits[55], fits[125]) == approx((51.0864, 1e9 * 0.9162907 / 231_000), rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["oxide", "metal"]', '["oxyde"]', "Did you mean 'oxide'"),
        ('["oxide", "metal"]', '["oxide", "Oxide"]', "each only once"),
        ('["oxide", "metal"]', "[]", "at least one"),
        (", voltage_v = 3.3", "", "lacks voltage_v"),
        ("gamma = 3.0", "n = 3.0", "takes one constant, gamma"),
        ("ea_ev = 0.7", "ea_ev = 67", "less than or equal to 3"),
        ('"exponential", gamma = 3.0', '"arrhenius", ea_ev = 1', "needs a temperature"),
        ('"arrhenius", ea_ev = 0.5', '"power", n = 2', "Celsius"),
        ('"arrhenius", ea_ev = 0.5', '"arhenius", ea_ev = 0.5', "Did you mean 'arrhenius'"),
        ("[mechanisms.metal]", "[mechanisms.OXIDE]", "letter case"),
        ("[tests.T]", '[tests.T]\ntime_unit = "cycles"', "runs in cycles"),
    ],
)
def test_a_plan_that_cannot_give_a_rate_is_refused(old, new, message):
    with pytest.raises(PlanError, match=message):
        plan_of(ELFR.replace(old, new))
