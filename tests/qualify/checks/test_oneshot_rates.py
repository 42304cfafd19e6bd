import math

import pytest
from lab import plan_of
from pytest import approx
from subjects import failed, judge, survived

from fabqual.errors import PlanError

RAMP = "use = {{ voltage_v = 1.2 }}\ntests.T.ramp = {{ area_cm2 = {}, {} }}"
BEAM = "tests.T.soft_error = {{ mbit = 4, {} }}"


def ramp(volts, keys="max_density_per_cm2 = 5", area_cm2=7.5e-4, more=(), rows=()):
    readings = [{"unit": f"U{n}", "parameter": "Vbd_V", "value": volt} for n, volt in enumerate(volts)]
    return judge("ramp", RAMP.format(area_cm2, keys), rows, [*readings, *more])


def test_five_defects_per_cm2_take_799_structures():
    assert ramp([4.0] * 799)[0] == "PASS"
    verdict, check = ramp([4.0] * 700)
    assert (verdict, "99 more structures" in check.findings[0].text) == ("INCOMPLETE", True)


def test_modes_and_their_densities():
    short = {"unit": "S", "parameter": "vbd_v", "failing": True}
    volts = [-1.2, 2.75, 2.76] + [-4.0] * 996
    verdict, check = ramp(volts, "max_density_per_cm2 = 8, product_area_cm2 = 0.01", 1e-3, [short])
    result = check.result
    assert (verdict, result["modes"], result["median_v"]) == ("PASS", {"A": 2, "B": 1, "C": 997}, 4)
    # R: -log(1 - qbeta(0.95, f + 1, 1000 - f)) / 0.001
    assert (result["density_per_cm2"], result["mode_a_per_cm2"]) == approx((7.7653, 6.3021), rel=1e-4)
    assert result["product_yield"] == approx(math.exp(-0.077653), rel=1e-5)
    points = result["points"]
    assert len(points) <= 200
    assert [point["mode"] for point in points[:4]] == ["A", "A", "B", "C"]
    assert (points[0]["fraction"], points[-1]["fraction"]) == approx((0.7 / 1000.4, 999.7 / 1000.4))


@pytest.mark.parametrize(
    ("volts", "keys", "verdict"),
    [
        ([2.0] * 9 + [4.0] * 991, "max_density_per_cm2 = 5", "FAIL"),
        ([2.0] * 9 + [4.0] * 991, "max_density_per_cm2 = 5, intrinsic_v = 1.9", "PASS"),
        ([2.0] * 9 + [4.0] * 991, "max_mode_a_per_cm2 = 5", "PASS"),
        ([1.0] * 2 + [4.0] * 998, "max_density_per_cm2 = 50, max_mode_a_per_cm2 = 1", "FAIL"),
        ([1.0] * 3, "max_density_per_cm2 = 5", "FAIL"),
        ([1.0] * 3, "confidence = 0.9", "INCOMPLETE"),
        ([900.0] * 1000, "max_density_per_cm2 = 5", "INCOMPLETE"),
        ([4.0] * 999 + [9.9e37], "max_density_per_cm2 = 5", "INCOMPLETE"),
        ([4.0] * 1000, 'max_density_per_cm2 = 5, parameter = "qbd"', "INCOMPLETE"),
        ([], "max_density_per_cm2 = 5", "INCOMPLETE"),
    ],
)
def test_ramp_verdicts(volts, keys, verdict):
    assert ramp(volts, keys)[0] == verdict


def test_a_structure_with_no_breakdown_reading_is_never_dropped():
    leakage = {"unit": "L", "parameter": "leak_a", "value": 1e-3}
    assert ramp([4.0] * 999, more=[leakage])[0] == "INCOMPLETE"
    assert ramp([4.0] * 999, more=[leakage | {"failing": True}])[1].result["modes"]["A"] == 1
    assert (
        ramp([4.0] * 999, more=[leakage], rows=[survived(1, 0, unit="L", state="time_zero")])[1].result["modes"]["A"]
        == 1
    )
    assert ramp([4.0] * 999, more=[leakage], rows=[survived(1, 0, unit="L", state="removed")])[0] == "PASS"


def test_a_reading_that_the_tester_failed_is_not_intrinsic():
    _, check = ramp([4.0], more=[{"unit": "F", "parameter": "vbd_v", "value": 4.0, "failing": True}])
    assert (check.result["modes"]["B"], len(check.warnings)) == (1, 1)


def test_a_structure_that_failed_its_leakage_test_is_not_intrinsic():
    leaky = {"unit": "U0", "parameter": "leak_a", "value": 1e-3, "failing": True}
    assert ramp([4.0, 4.0], more=[leaky])[1].result["modes"] == {"A": 0, "B": 1, "C": 1}


def run(unit, upsets, fluence, **more):
    values = {"Upsets": upsets, "fluence_per_cm2": fluence}
    return [
        {"unit": unit, "parameter": name, "value": value} | more for name, value in values.items() if value is not None
    ]


def test_runs_pool_to_a_rate_with_poisson_bounds():
    result = judge("soft_error", BEAM.format("confidence = 0.9"), readings=run("1", 30, 4e8) + run("2", 70, 6e8))[
        1
    ].result
    # 100 / (1e9 · 4) · 13 · 1e9, and R: qchisq(c(0.1, 0.9), c(200, 202)) / 2 · 3.25
    assert [result[f"fit_per_mbit{end}"] for end in ("_lower", "_estimate", "")] == approx(
        [284.11, 325, 370.74], rel=1e-4
    )
    assert result["cross_section_cm2_per_bit"] == approx(100 / (1e9 * 4_194_304), abs=0)


def test_alphas_scale_by_the_package_s_emissivity():
    plan = BEAM.format('source = "alpha", flux_per_cm2_h = 0.001')
    assert judge("soft_error", plan, readings=run("1", 400, 1e6))[1].result["fit_per_mbit_estimate"] == approx(100)


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        (run("1", 100, 1e9), "PASS"),
        (run("1", 12, 1e8), "INCOMPLETE"),
        (run("1", 130, 1e9), "FAIL"),
        (run("1", 100, 1e10) + run("2", 130, 1e9, stress={"voltage_v": 0.8}), "FAIL"),
        (run("1", 100, 1e9) + run("2", 900, None), "INCOMPLETE"),
        (run("1", 100, 1e9) + run("2", None, 1e9), "INCOMPLETE"),
        (run("1", -1, 1e9), "INCOMPLETE"),
        (run("1", 0.5, 1e9), "INCOMPLETE"),
        (run("1", 0, 0), "INCOMPLETE"),
        ([], "INCOMPLETE"),
    ],
)
def test_soft_error_verdicts(readings, verdict):
    assert judge("soft_error", BEAM.format("max_fit_per_mbit = 400"), readings=readings)[0] == verdict


def test_a_unit_that_failed_outright_under_the_beam_is_not_passed_over():
    plan, rows = BEAM.format("max_fit_per_mbit = 400"), [failed(1, 0, 0, unit="1")]
    assert judge("soft_error", plan, rows, run("1", 100, 1e9))[0] == "INCOMPLETE"


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("tests.T.ramp = { area_cm2 = 1 }", "give operating_v"),
        (RAMP.format(1, "intrinsic_v = 1"), "above the operating voltage"),
        (RAMP.format(1, "intrinsic_v = 3, intrinsic_ratio = 2"), "not both"),
        (BEAM.format('source = "alpha"'), "emissivity"),
    ],
)
def test_a_plan_that_lacks_a_threshold_or_flux_is_refused(plan, message):
    with pytest.raises(PlanError, match=message):
        plan_of(plan)
