import pytest
from lab import plan_of
from pytest import approx
from subjects import failed, judge, survived

from fabqual.errors import PlanError

MISSION = """
[missions.engine]
phases = [
  { name = "running", duration = 12000, use = { temp_c = 100 } },
  { duration = 3000, use = { temp_c = 55 } },
]
[tests.T]
stress = { temp_c = 150 }
field_life = { mechanism = "generic", mission = "engine" }
"""
CYCLING = """
[tests.T]
time_unit = "cycles"
stress = { temp_min_c = -40, temp_max_c = 125, cycles_per_day = 24, dwell_min = 15 }
use = { temp_min_c = 25, temp_max_c = 75, cycles_per_day = 2, dwell_min = 600 }
"""
ACCEPT = "accept = { lots = 2, units_per_lot = 10, duration = 500, max_failures = 0 }"


def test_a_mission_needs_the_sum_of_its_phases():
    verdict, check = judge("field_life", MISSION, [survived(77, 1000)])
    assert [phase["needed"] for phase in check.result["phases"]] == approx([916.3, 11.6], abs=0.05)  # AEC-Q100
    assert (verdict, check.result["duration"], check.result["needed"]) == ("PASS", 1000, approx(927.9, abs=0.05))
    assert check.result["life"] == approx(15_000 * 1000 / 927.91, rel=1e-5)


def test_a_phase_s_ambient_replaces_the_use_temperature_and_is_self_heated():
    plan = "thermal = { theta_ja_c_per_w = 30, use_power_w = 1 }" + MISSION + "use = { temp_c = 20 }"
    result = judge("field_life", plan.replace("temp_c = 100", "ambient_c = 70"), [survived(1, 1)])[1].result
    assert result["needed"] == approx(927.9, abs=0.05)


@pytest.mark.parametrize(("temp_c", "needed"), [(85, 961), (130, 53.2)])
def test_peck_gives_the_test_times_of_aec_q100(temp_c, needed):
    plan = f"""
    use = {{ temp_c = 32, rh_pct = 74 }}
    tests.T = {{ stress = {{ temp_c = {temp_c}, rh_pct = 85 }}, field_life = {{ model = "peck", min_life = 131400 }} }}
    """
    result = judge("field_life", plan, [survived(77, needed)])[1].result
    assert (result["needed"], result["years"]) == approx((needed, 15), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "acceleration"),
    [
        ('model = "coffin_manson", parameters = { m = 2 }', 3.3**2),
        ('model = "norris_landzberg", material = "sac"', 37.118),
        # R, from the formula in docs/calc.md.
        ('model = "engelmaier", parameters = { distance_mm = 10, height_mm = 0.3, mismatch_ppm_per_k = 10 }', 6.66561),
    ],
)
def test_cycles_become_cycles_and_years_of_use(keys, acceleration):
    result = judge("field_life", CYCLING + f"field_life = {{ {keys} }}", [survived(77, 730)])[1].result
    assert (result["life"], result["years"]) == approx((730 * acceleration, acceleration), rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "verdict", "words"),
    [
        ([survived(77, 500)], "INCOMPLETE", "428 more hours"),
        ([survived(76, 1000), survived(1, 500, state="missing")], "INCOMPLETE", "428 more hours"),
        ([survived(76, 1000), survived(1, 500, state="discounted")], "PASS", "1000 hours at 150 °C"),
        ([survived(76, 1000), failed(1, 500, 1000)], "FAIL", "1 unit failed before"),
        ([survived(76, 2000), failed(1, 1000, 2000)], "PASS", "1000 hours at 150 °C"),
        ([failed(77, 0, 168)], "FAIL", "77 units failed"),
        ([survived(70, 1000), survived(7, 1000, stress={"temp_c": 125})], "INCOMPLETE", "at 125 °C"),
        ([survived(77, 1000, state="removed")], "INCOMPLETE", "no unit"),
    ],
)
def test_without_accept_every_unit_must_last_the_mission(rows, verdict, words):
    given, check = judge("field_life", MISSION, rows)
    assert (given, words in check.findings[0].text) == (verdict, True)


@pytest.mark.parametrize(
    ("second_lot", "allowed", "verdict"),
    [
        ([survived(10, 1000), survived(5, 168)], 0, "PASS"),
        ([survived(9, 1000), survived(6, 500)], 0, "INCOMPLETE"),
        ([survived(1, 1000), survived(9, 500, state="removed")], 0, "INCOMPLETE"),
        ([survived(9, 1000), failed(1, 0, 168)], 0, "FAIL"),
        ([survived(9, 1000), failed(1, 0, 168)], 1, "PASS"),
        ([survived(9, 500), failed(1, 0, 168)], 1, "INCOMPLETE"),
        ([], 0, "INCOMPLETE"),
    ],
)
def test_with_accept_the_required_sample_must_last_it(second_lot, allowed, verdict):
    rows = [survived(10, 1000), *(row | {"lot": "B"} for row in second_lot)]
    assert judge("field_life", MISSION + ACCEPT.replace("= 0", f"= {allowed}"), rows)[0] == verdict


def test_a_failure_that_a_larger_sample_allows_does_not_end_the_life():
    plan = MISSION + 'accept = { units_per_lot = 76, duration = 1000, larger_sample = "ltpd", ltpd_pct = 3 }'
    assert judge("field_life", plan, [survived(128, 1000), failed(1, 0, 168)])[0] == "PASS"
    assert judge("field_life", plan, [survived(127, 1000), failed(1, 0, 168)])[0] == "FAIL"


def test_a_swing_that_contradicts_its_ends_is_incomplete():
    plan = CYCLING + 'field_life = { model = "coffin_manson", material = "solder" }'
    verdict, check = judge("field_life", plan, [survived(77, 1000, stress={"delta_t_k": 100})])
    assert (verdict, "runs from -40 to 125" in check.result["reason"]) == ("INCOMPLETE", True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mission = "engine"', 'mission = "enigne"', "Did you mean 'engine'"),
        ('mission = "engine"', "min_life = 5", "lacks temp_c"),
        ('mission = "engine"', 'mission = "engine", min_life = 5', "not both"),
        ('mechanism = "generic"', 'model = "pek"', "Did you mean 'peck'"),
        ('mechanism = "generic"', 'model = "peck"', "phase 1 .* lacks rh_pct"),
        ('mechanism = "generic"', 'model = "peck", parameters = { m = 3 }', "no constant 'm'"),
        ('mechanism = "generic"', 'model = "coffin_manson"', "needs m"),
        ('mechanism = "generic"', 'model = "coffin_manson", material = "solder"', "counts cycles"),
        ("temp_c = 55", "tmp_c = 55", "Did you mean 'temp_c'"),
        ("[tests.T]", '[tests.T]\ntime_unit = "cycles"', "the mission is in hours"),
    ],
)
def test_a_plan_that_cannot_give_a_field_life_is_refused(old, new, message):
    with pytest.raises(PlanError, match=message):
        plan_of(MISSION.replace(old, new))
