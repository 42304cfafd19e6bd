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


def test_remarks_past_the_last_one_looked_at_are_asked_about(lab):
    notes = ",".join(f"Note {letter}" for letter in "abcdef")
    rows = "".join(
        f"\nA,{n},{100 + n},failed" + "".join(f",failed at pin {pin}" for pin in "abcdef") for n in range(200)
    )
    plan = "[tests.T]\nlife = { fraction = 0.01, min_life = 1 }\n"
    assert outcome(lab, plan, f"lot,unit,ttf,status,{notes}{rows}") == ("INCOMPLETE", ["note"])


def test_a_ramps_defects_stand_in_the_balance(lab):
    plan = "[tests.RAMP]\nramp = { area_cm2 = 0.01, operating_v = 3.3, max_density_per_cm2 = 50 }\n"
    volts = ["SHORT", 2, 5, *(11 + n / 100 for n in range(97))]
    assert outcome(lab, plan, "unit,Vbd (V)" + "".join(f"\n{n},{v}" for n, v in enumerate(volts))) == ("PASS", [])
    books = lab.analysed()["tests"]["RAMP"]["balance"]
    units, failures = ({name: n for name, n in books[noun]["headings"].items() if n} for noun in ("units", "failures"))
    assert (units, failures) == ({"survived": 97, "failed": 1, "defective": 2}, {"counted": 1, "defective": 2})


def test_a_ramp_at_one_temperature_does_not_dilute_another(lab):
    plan = "[tests.RAMP]\nramp = { area_cm2 = 0.01, operating_v = 3.3, max_density_per_cm2 = 5 }\n"
    rows = "".join(f"\n{n},{5 if n < 3 else 11 + n / 100},{125 if n < 40 else 25}" for n in range(340))
    assert outcome(lab, plan, f"unit,Vbd (V),Temp{rows}") == ("INCOMPLETE", [])


@pytest.mark.parametrize(
    ("note", "kinds"),
    [
        ("1 unit of lot K309 failed", ["remark"]),
        ("1 unit failed at 1000h", ["remark"]),
        ("1 unit of lot K101 failed at 100 h", []),
        ("1 unit failed", []),
    ],
)
def test_a_footnote_is_settled_only_by_a_failure_of_its_lot_and_time(lab, note, kinds):
    table = f"{COUNTS}\nK101,168,78,1\nK101,1000,77,0\nK309,1000,77,0\n\nNote: {note}"
    assert outcome(lab, HTOL, table) == ("INCOMPLETE" if kinds else "PASS", kinds)


@pytest.mark.parametrize(
    ("second", "kinds"),
    [
        (f"{COUNTS},Fab lot\nAS771,1000,77,0,K101", ["lots"]),
        (f"{COUNTS},Fab lot\nAS771,1000,77,0,K555", []),
        ("hours,Lot 1,Lot 2\n1000,0/77,0/77", ["lots"]),
    ],
)
def test_a_lot_under_another_name_is_asked_about(lab, second, kinds):
    files = {"a.csv": f"{COUNTS}\nK101,1000,77,0\nK309,1000,77,0", "b.csv": second}
    assert outcome(lab, HTOL, files) == ("INCOMPLETE" if kinds else "PASS", kinds)


@pytest.mark.parametrize(("ids", "kinds"), [('"17, 42"', ["remark"]), ("SN 17 (open at 900 h)", [])])
def test_more_failed_ids_than_failures_are_asked_about(lab, ids, kinds):
    assert outcome(lab, HTOL, f"{COUNTS},Failed S/N\nA,1000,80,1,{ids}")[1] == kinds


def test_the_counts_and_the_readings_must_name_the_same_failure(lab):
    files = {"a.csv": f"{COUNTS},Failed S/N\nA,1000,4,1,2", "b.csv": readings(1000, 3, 3.1, 3.2, 4.5)}
    assert outcome(lab, VTH, files) == ("INCOMPLETE", ["conflict"])


@pytest.mark.parametrize(("row", "expected"), [("4,1", ("PASS", [])), ("4,2", ("INCOMPLETE", ["conflict"]))])
def test_a_final_summary_agrees_with_its_series(lab, row, expected):
    assert outcome(lab, HTOL, {"a.csv": ONE_EARLY, "summary.csv": f"{COUNTS}\nA,1000,{row}"}) == expected


def test_a_cpk_pools_lots_that_were_read_at_about_one_time(lab):
    """By hand: the mean is 5, the variance (4 * 0.15² + 4 * 0.01²) / 3, and the Cpk 0.5 / (3 * 0.17359) = 0.960."""
    plan = '[tests.T]\nlimits = [{ parameter = "v", min = 4.5, max = 5.5, min_cpk = 1.67 }]\n'
    table = "lot,unit,hours,v\nA,1,1000,4.84\nA,2,1000,4.86\nB,1,1020,5.14\nB,2,1020,5.16"
    assert outcome(lab, plan, table) == ("FAIL", [])
    assert "Cpk 0.96" in lab.analysed()["tests"]["T"]["checks"]["limits"]["achieved"]


def test_steps_in_a_file_each_are_asked_about_and_then_pass(lab):
    plan = '[tests.HBM]\noutcome = { parameter = "level", min_level = 2000, unit = "V" }\n'
    files = {f"{volts}.csv": f"lot,unit,level (V),Result\nA,1,{volts},Pass" for volts in (1000, 2000)}
    assert "steps" in outcome(lab, plan, files)[1]
    asked = next(question for question in lab.analysed()["questions"] if question["id"].startswith("steps"))
    assert outcome(lab, plan + asked["answers"][0]["plan"], {}) == ("PASS", [])
