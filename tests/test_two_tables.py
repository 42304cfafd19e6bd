"""The same units in two tables or files. The files are simulated, and model-labelled."""

import pytest
from lab import outcome

HTOL = "use = { temp_c = 55 }\n[tests.HTOL]\naccept = { units_per_lot = 3, duration = 1000, max_failures = 1 }\n"
VTH = HTOL + 'limits = [{ parameter = "Vth", max = 4, unit = "V" }]\n'
COUNTS = "lot,hours,tested,failed"
ONE_EARLY = f"{COUNTS}\nA,168,4,1\nA,1000,3,0"


def readings(hours, *values, name="Vth"):
    return f"lot,unit,hours,{name} (V)" + "".join(f"\nA,{n},{hours},{value}" for n, value in enumerate(values, 1))


@pytest.mark.parametrize(
    ("measured", "expected"),
    [
        ({"b.csv": readings(1000, 3, 3.1, 4.5)}, "INCOMPLETE"),  # of the three survivors
        ({"b.csv": readings(1000, 3, 3.1, 3.2, 4.5)}, "PASS"),  # the unit that failed was read again
        (
            {"b.csv": readings(1000, 3, 3.1, 3.2, 4.5), "c.csv": readings(168, 3.3, 3.4, 3.5, 3.6)},
            "INCOMPLETE",  # it was good when the other failed
        ),
    ],
)
def test_an_earlier_count_covers_a_later_failure_only_if_it_can_be_the_same(lab, measured, expected):
    verdict, kinds = outcome(lab, VTH, {"a.csv": ONE_EARLY} | measured)
    assert (verdict, "conflict" in kinds) == (expected, expected != "PASS")


def test_a_summary_leaves_a_life_fit_its_exact_times(lab):
    plan = "[tests.EM]\nlife = { fraction = 0.1, min_life = 100 }\n"
    log = "lot,unit,hours,status" + "".join(f"\nA,{n},{400 + 25 * n},failed" for n in range(20))
    assert outcome(lab, plan, {"log.csv": log}) == ("PASS", [])
    alone = lab.analysed()["tests"]["EM"]["life"]["quantiles"]
    assert outcome(lab, plan, {"summary.csv": f"{COUNTS}\nA,1000,20,20"}) == ("PASS", [])
    assert lab.analysed()["tests"]["EM"]["life"]["quantiles"] == alone


def test_the_oven_and_the_junction_may_be_of_the_same_units(lab):
    files = {"a.csv": f"{COUNTS},Ta\nA,1000,45,0,125", "b.csv": f"{COUNTS},Tj\nA,1000,45,0,145"}
    assert outcome(lab, HTOL, files) == ("INCOMPLETE", ["groups"])


@pytest.mark.parametrize(("second", "expected"), [(52, ("INCOMPLETE", ["rows"])), (14, ("PASS", []))])
def test_equal_counts_of_other_units_are_asked_about(lab, second, expected):
    files = {f"{name}.csv": f"{COUNTS},Failed S/N\nA,1000,80,1,{unit}" for name, unit in (("a", 14), ("b", second))}
    assert outcome(lab, HTOL, files) == expected


@pytest.mark.parametrize(("unit", "expected"), [(52, ("INCOMPLETE", ["discount"])), ("SN014", ("PASS", []))])
def test_a_discount_must_name_a_unit_that_the_counts_name(lab, unit, expected):
    discount = f"lot,unit,time,action,reason\nA,{unit},1000,discount,EOS"
    assert outcome(lab, HTOL, {"a.csv": f"{COUNTS},Failed S/N\nA,1000,80,1,14", "d.csv": discount}) == expected


def test_a_renamed_parameter_is_asked_about_and_then_judged(lab):
    plan = VTH.replace(", max_failures = 1", "")
    files = {
        "a.csv": readings(168, 3, 3, 4.6, name="Vt") + "\nA,1,0,3\nA,2,0,3\nA,3,0,3",
        "b.csv": readings(1000, 3, 3.1, 3.2),
    }
    assert outcome(lab, plan, files) == ("INCOMPLETE", ["readout"])
    assert outcome(lab, plan + lab.analysed()["questions"][0]["answers"][0]["plan"], {}) == ("FAIL", [])


def test_a_log_of_the_failures_alone_times_them(lab):
    """By hand: 3 failures at 60 % in 17 * 1000 + 16 unit-hours are 4.1753 / 17,016 per hour."""
    plan = "use = { temp_c = 125 }\n[tests.HTOL]\nstress = { temp_c = 125 }\nrate = { max_fit = 1e6 }\n"
    log = "lot,unit,hours,status\nA,1,2,failed\nA,2,5,failed\nA,3,9,failed"
    assert outcome(lab, plan, {"a.csv": f"{COUNTS}\nA,1000,20,3", "log.csv": log}) == ("PASS", [])
    assert lab.analysed()["tests"]["HTOL"]["rate"]["fit"] == pytest.approx(4.1753 / 17_016 * 1e9, rel=1e-4)


def test_failures_under_two_conditions_add_up_across_files(lab):
    files = {f"{temp}.csv": f"{COUNTS},Read temp\nA,1000,80,1,{temp}" for temp in (25, 125)}
    assert outcome(lab, HTOL, files) == ("FAIL", [])


def test_equal_counts_of_two_boards_are_asked_about(lab):
    files = {f"board{number}.csv": f"{COUNTS}\nA,1000,40,1" for number in (1, 2)}
    assert outcome(lab, HTOL, files) == ("INCOMPLETE", ["rows"])


def test_a_ramp_at_one_temperature_does_not_dilute_another(lab):
    plan = "[tests.RAMP]\nramp = { area_cm2 = 0.01, operating_v = 3.3, max_density_per_cm2 = 5 }\n"
    rows = "".join(f"\n{n},{5 if n < 3 else 11 + n / 100},{125 if n < 40 else 25}" for n in range(340))
    assert outcome(lab, plan, f"unit,Vbd (V),Temp{rows}") == ("INCOMPLETE", [])
