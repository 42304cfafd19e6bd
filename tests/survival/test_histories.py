"""Who is who, and what stress each unit had. Expected units and verdicts follow from the rules by hand."""

import pytest
from lab import results_of, table

ACCEPT = "accept = { lots = 1, units_per_lot = 2, duration = 1000 }\n"
HTOL = f"use = {{ temp_c = 55 }}\n[tests.T]\nstress = {{ temp_c = 125 }}\n{ACCEPT}"
DRIFT = HTOL + 'limits = [{ parameter = "v", max_drift_pct = 10 }]\n'
UNDECLARED = "use = { temp_c = 55 }\n[tests.T]\nrate = {}\n"


def counts(header, *rows, **options):
    return table("readouts", header, *rows, **options)


def readings(header, *rows, **options):
    return table("measurements", header, *rows, parameter="v", **options)


def judged(plan, *tables, **options):
    """The verdict, units, failures and kinds of open question."""
    results = results_of(plan, *tables, **options)
    test = results["tests"]["T"]
    kinds = [question["id"].rpartition("-")[0] for question in results["questions"]]
    return test["verdict"], test["units"], test["failures"], kinds


def answered(plan, *tables, choice, **options):
    """The plan with this answer to its only question."""
    (question,) = results_of(plan, *tables, **options)["questions"]
    return plan + question["answers"][choice - 1]["plan"]


@pytest.mark.parametrize("column", ["temp_c", "read_temp_c"])
def test_drift_compares_like_conditions_and_a_unit_fails_under_any(column):
    at = {-40: 2.0, 25: 3.0, 125: 4.0}
    rows = [(unit, time, temp_c, at[temp_c]) for unit in "AB" for time in (0, 1000) for temp_c in at]
    assert judged(DRIFT, readings(f"unit time {column} value", *rows)) == ("PASS", 2, 0, [])
    rows[3] = ("A", 1000, -40, 3.0)
    assert judged(DRIFT, readings(f"unit time {column} value", *rows)) == ("FAIL", 2, 1, [])


def test_a_unit_that_lacks_one_corner_has_not_passed():
    rows = [(unit, time, temp_c, 3) for unit in "ABC" for time in (0, 1000) for temp_c in (-40, 25)]
    rows.remove(("C", 1000, -40, 3))
    assert judged(DRIFT, readings("unit time temp_c value", *rows)) == ("INCOMPLETE", 3, 0, [])


def test_corners_in_separate_files_are_of_the_same_units():
    files = (
        readings("unit time value", *((unit, time, 3) for unit in "AB" for time in (0, 1000)), temp_c=temp_c, file=file)
        for file, temp_c in enumerate((-40, 25, 125))
    )
    assert judged(DRIFT, *files) == ("PASS", 2, 0, [])


def test_a_unit_that_was_seen_only_at_room_temperature_before_stress_is_missing():
    rows = [(unit, 0, 25, 3) for unit in "ABC"] + [(unit, 1000, 125, 3) for unit in "AB"]
    test = results_of(DRIFT, readings("unit time temp_c value", *rows))["tests"]["T"]
    assert (test["verdict"], test["checks"]["data"]["shortfalls"]) == (
        "INCOMPLETE",
        ["lot A: 1 unit lost after 0 hours"],
    )


def test_counts_before_stress_join_their_group_whatever_they_state():
    rows = counts("time tested failed temp_c", (0, 80, 3, 25), (1000, 77, 0, 125))
    assert judged(HTOL, rows) == ("PASS", 77, 0, [])


def test_a_logged_stress_is_accepted_as_its_set_point_and_accelerated_as_logged():
    plan = HTOL.replace("duration = 1000", "duration = 1000, stress.temp_c.min = 125") + "rate = {}\n"
    rows = counts("time tested failed temp_c", (250, 77, 0, 126.0), (1000, 77, 0, 123.6))
    test = results_of(plan, rows)["tests"]["T"]
    (cell,) = test["rate"]["mechanisms"]["generic"]["cells"]
    assert (test["verdict"], test["lots"][0]["stress"]) == ("PASS", {"temp_c": 125})
    assert cell["stress"] == {"temp_c": pytest.approx((250 * 126 + 750 * 123.6) / 1000)}


def test_with_nothing_declared_a_lots_own_rows_give_its_set_point():
    rows = counts("time tested failed temp_c", (168, 77, 0, 124.7), (500, 77, 0, 124.9), (1000, 77, 0, 125.2))
    test = results_of(UNDECLARED, rows)["tests"]["T"]
    assert (test["units"], [lot["stress"] for lot in test["lots"]]) == (77, [{"temp_c": 125}])


def test_a_group_whose_stress_changes_is_one_group_at_the_milder_until_it_is_said_to_be_two():
    rows = counts("time tested failed temp_c", (500, 77, 0, 150), (1000, 77, 0, 125))
    assert judged(UNDECLARED, rows)[1:] == (77, 0, ["groups"])
    same = results_of(answered(UNDECLARED, rows, choice=1), rows)["tests"]["T"]
    assert same["rate"]["fit"] == pytest.approx(3 * 51.086, rel=1e-4)  # a third of 231 units, for 1000 h at 125 °C
    assert judged(answered(UNDECLARED, rows, choice=2), rows)[1:] == (154, 0, [])


def test_two_ovens_of_one_lot_are_two_groups_but_two_supplies_with_no_law_may_be_corners():
    assert judged(UNDECLARED, counts("time tested failed temp_c", (1000, 40, 0, 125), (1000, 40, 0, 150)))[1:] == (
        80,
        0,
        [],
    )
    corners = counts("time tested failed voltage_v", (1000, 40, 0, 3.0), (1000, 40, 1, 3.6))
    assert judged(HTOL, corners) == ("FAIL", 40, 1, ["groups"])


def test_a_file_that_leaves_out_a_column_makes_no_second_group():
    files = (
        counts("time tested failed", (1000, 77, 0)),
        counts("time tested failed", (1000, 77, 0), voltage_v=3.6, file=2),
    )
    assert judged(HTOL, *files) == ("PASS", 77, 0, [])


def test_ids_that_start_again_in_each_cell_of_a_fitted_law_are_different_units():
    plan = 'use = { temp_c = 55 }\n[tests.T]\nlife.laws = { temp_c = "arrhenius" }\n'
    rows = [(f"U{n}", temp_c, n * (300 - temp_c), True) for n in range(1, 6) for temp_c in (200, 250)]
    assert judged(plan, table("lifetimes", "unit temp_c time failed", *rows))[1:] == (10, 10, [])
    stepped = [(f"U{n}", 200, 100, False) for n in range(1, 6)] + [
        (f"U{n}", 250, 100 + 10 * n, True) for n in range(1, 6)
    ]
    assert judged(plan, table("lifetimes", "unit temp_c time failed", *stepped))[1:] == (5, 5, ["history"])


@pytest.mark.parametrize(
    ("temp_c", "choice", "verdict", "heading"),
    [(121, 1, "FAIL", "counted"), (150, 1, "PASS", "harsher_stress"), (150, 2, "FAIL", "counted")],
)
def test_only_a_harsher_stress_excuses_a_failure(temp_c, choice, verdict, heading):
    rows = counts("lot time tested failed temp_c", ("A", 1000, 77, 0, 125), ("B", 1000, 77, 2, temp_c))
    test = results_of(answered(HTOL, rows, choice=choice), rows)["tests"]["T"]
    assert (test["verdict"], test["balance"]["failures"]["headings"][heading]) == (verdict, 2)


def test_in_a_cold_test_warmer_is_milder():
    plan = "[tests.T]\naccept = { duration = 1000, stress.temp_c = { min = -45, max = -35 } }\n"
    for temp_c, verdict in ((-10, "FAIL"), (-46, "FAIL"), (-65, "PASS")):
        rows = counts("lot time tested failed temp_c", ("A", 1000, 9, 0, -40), ("B", 1000, 9, 1, temp_c))
        assert judged(plan, rows)[0] == verdict


@pytest.mark.parametrize(
    ("shortfall", "verdict"),
    [
        ("lot A: stressed at 121 °C", "INCOMPLETE"),
        ("lots A and B: stressed at 121 °C", "PASS"),
        ("stressed at 121 °C", "PASS"),
    ],
)
def test_a_waiver_of_stress_is_of_the_lots_that_it_names_or_of_all(shortfall, verdict):
    waiver = f'[[waivers]]\ntest = "T"\ncheck = "accept"\nshortfall = "{shortfall}"\nreason = "Agreed"\n'
    rows = counts("lot time tested failed", ("A", 1000, 9, 0), ("B", 1000, 9, 0), temp_c=121)
    assert judged(HTOL + waiver, rows)[0] == verdict


@pytest.mark.parametrize(("choice", "lots", "units"), [(1, 1, 40), (2, 1, 80), (3, 2, 80)])
def test_what_each_answer_makes_of_two_spellings(choice, lots, units):
    rows = counts("lot time tested failed", ("K12", 1000, 40, 0), ("K12-01", 1000, 40, 0))
    test = results_of(answered(HTOL, rows, choice=choice), rows)["tests"]["T"]
    assert (test["verdict"], len(test["lots"]), test["units"]) == ("PASS", lots, units)


def test_a_respelt_unit_is_one_unit_or_a_question():
    before = readings("unit time value", ("U1", 0, 3), ("U2", 0, 3))
    assert judged(DRIFT, before, readings("unit time value", ("u1", 1000, 3), ("U 2", 1000, 3), file=2)) == (
        "PASS",
        2,
        0,
        [],
    )
    after = readings("unit time value", ("U01", 1000, 3), ("2", 1000, 4), file=2)
    assert judged(answered(DRIFT, before, after, choice=1), before, after) == ("FAIL", 2, 1, [])


def test_one_failure_at_500_in_one_file_and_504_in_another_is_one():
    files = (
        counts("time tested failed", (500, 77, 1)),
        counts("time tested failed", (504, 77, 1), (1000, 76, 0), file=2),
    )
    assert judged(HTOL, *files) == ("FAIL", 77, 1, [])


def test_a_board_that_was_read_early_does_not_take_the_other_boards_time():
    rows = [("A", 0, 3), ("B", 0, 3), ("A", 1000, 3), ("B", 992, 3)]
    test = results_of(DRIFT, readings("unit time value", *rows))["tests"]["T"]
    assert test["checks"]["accept"]["shortfalls"] == ["lot A: 992 of 1000 hours"]


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([(1200, True, 1), (1200, False, 76)], "FAIL"),  # found at the only readout
        ([(1000, False, 47), (2000, True, 1), (2000, False, 29)], "PASS"),  # after the readout at 1000
        ([(1000, False, 40), (1008, True, 1), (1008, False, 36)], "FAIL"),  # one read point
        ([(1500, True, 1), (2000, False, 76)], "PASS"),  # monitored
    ],
)
def test_a_failure_at_the_survivors_time_is_not_exact(rows, verdict):
    assert judged(HTOL, table("lifetimes", "time failed count", *rows))[0] == verdict


def test_a_fit_keeps_the_last_failure_of_a_test_that_stopped_there():
    rows = table("lifetimes", "time failed count", (100, True, 1), (200, True, 1), (300, True, 1), (300, False, 2))
    life = results_of('[tests.T]\nlife = { distribution = "exponential", fraction = 0.5 }', rows)["tests"]["T"]["life"]
    assert life["quantiles"][0]["time"] == pytest.approx(1200 / 3 * 0.693147, rel=1e-5)  # time on test over failures


@pytest.mark.parametrize(("going_on", "verdict"), [(30, "PASS"), (76, "INCOMPLETE")])
def test_a_subset_may_run_on_but_one_unit_may_not_vanish_from_a_rate(going_on, verdict):
    rows = counts("time tested failed", (1000, 77, 0), (2000, going_on, 0))
    assert judged(HTOL + "rate.max_fit = 200\n", rows)[0] == verdict


def test_the_books_show_a_disputed_failure_and_one_that_an_answer_sets_aside():
    files = counts("time tested failed", (1000, 77, 0)), counts("time tested failed", (1008, 77, 2), file=2)
    disputed = results_of(HTOL, *files)["tests"]["T"]
    assert disputed["checks"]["accept"]["achieved"].endswith("; not counted: 2 failures in dispute")
    settled = results_of(answered(HTOL, *files, choice=1), *files)["tests"]["T"]
    assert (settled["verdict"], settled["balance"]["failures"]["shown"]) == ("PASS", 2)
    assert "not counted: 2 failures in rows that an answer sets aside" in settled["reasons"][0]
    assert judged(answered(HTOL, *files, choice=2), *files) == ("FAIL", 77, 2, [])


def test_a_builder_that_loses_a_failure_cannot_pass(monkeypatch):
    monkeypatch.setattr("fabqual.survival.readouts._agreed", lambda *_: (0, 77))
    test = results_of(HTOL, counts("time tested failed", (1000, 77, 1)))["tests"]["T"]
    assert (test["verdict"], test["reasons"][-1][:58]) == (
        "INCOMPLETE",
        "The books do not balance: the files show 1 failure, and 0 ",
    )


def test_limits_beside_counts_need_readings_of_every_unit_at_the_duration():
    tally = counts("time tested failed", (500, 2, 0), (1000, 2, 0))

    def at(time, units="AB"):
        return readings("unit time value", *((unit, when, 3) for unit in units for when in (0, time)), file=2)

    assert judged(DRIFT, tally, at(1008)) == ("PASS", 2, 0, [])
    assert judged(DRIFT, tally, at(500)) == ("INCOMPLETE", 2, 0, [])
    assert judged(DRIFT, tally, at(1000, "A")) == ("INCOMPLETE", 2, 0, ["sampled"])


@pytest.mark.parametrize(
    ("bounds", "value", "kind", "verdicts"),
    [("max = 1", -500, "sign", ("FAIL", "PASS")), ("min = 0.1", 9999, "code", ("INCOMPLETE", "PASS"))],
)
def test_a_reading_that_passes_by_its_sign_or_as_a_code_is_asked_about(bounds, value, kind, verdicts):
    plan = HTOL + f'limits = [{{ parameter = "v", {bounds} }}]\n'
    rows = readings("unit time value", ("A", 1000, 0.5), ("B", 1000, value))
    assert judged(plan, rows) == ("INCOMPLETE", 2, 0, [kind])
    assert tuple(judged(answered(plan, rows, choice=choice), rows)[0] for choice in (1, 2)) == verdicts


def test_noise_around_zero_and_a_resistance_of_999_are_readings():
    for bounds, values in (("max = 1", (0.02, -0.01)), ("min = 900", (999.0, 1003.2))):
        plan = HTOL + f'limits = [{{ parameter = "v", {bounds} }}]\n'
        assert judged(plan, readings("unit time value", ("A", 1000, values[0]), ("B", 1000, values[1])))[0] == "PASS"


def test_a_ratio_to_a_reading_below_the_floor_is_unknown():
    plan = HTOL + 'limits = [{ parameter = "v", max_ratio = 5 }]\n'
    for later, verdict in (((0.1, True), "PASS"), ((0.4, None), "INCOMPLETE"), ((0.6, None), "FAIL")):
        rows = [row for unit in "AB" for row in ((unit, 0, 0.1, True), (unit, 1000, *later))]
        assert judged(plan, readings("unit time value below", *rows))[0] == verdict


def test_a_reverse_body_bias_is_not_taken_by_its_size_unasked():
    plan = """use = { vbs_v = 0 }
        [tests.T]
        stress = { vbs_v = -1 }
        life = { laws.vbs_v = { law = "exponential", gamma = 3 }, fraction = 0.5, min_life = 1000 }
    """
    rows = table("lifetimes", "time failed", *((time, True) for time in range(100, 600, 50)))
    assert judged(plan, rows) == ("INCOMPLETE", 10, 10, ["sign"])
    assert judged(answered(plan, rows, choice=1), rows)[0] == "PASS"


def test_lifetimes_with_ids_in_one_file_and_without_in_another_balance():
    named = table("lifetimes", "unit time failed", ("A", 500, False), ("B", 500, False))
    assert judged(HTOL, named, table("lifetimes", "time failed count", (1000, False, 2), file=2)) == ("PASS", 2, 0, [])


def test_a_stress_is_not_borrowed_for_time_that_no_row_states_it_for():
    early = counts("time tested failed", (48, 77, 0), temp_c=150)
    assert judged(UNDECLARED, early, counts("time tested failed", (1000, 77, 0), file=2))[1:] == (77, 0, ["unstated"])


@pytest.mark.parametrize(
    ("tally", "expected"), [([(500, 3, 0), (1000, 3, 0)], ["conflict"]), ([(500, 3, 1), (1000, 2, 0)], [])]
)
def test_a_unit_that_is_discounted_by_its_id_leaves_the_counts_too(tally, expected):
    lives = table("lifetimes", "unit time failed", ("A", 1000, False), ("B", 1000, False), ("C", 342, True), file=2)
    discount = table("dispositions", "action unit", ("discount", "C"), file=3)
    verdict, _, failures, kinds = judged(HTOL, counts("time tested failed", *tally), lives, discount)
    assert (verdict, failures, kinds) == ("INCOMPLETE" if expected else "PASS", 0, expected)


def test_rejects_in_the_readings_must_be_outside_the_counts():
    plan = HTOL + 'limits = [{ parameter = "v", max = 10 }]\n'
    rows = readings("unit time value", ("A", 0, 1), ("B", 0, 1), ("C", 0, 99), ("A", 1000, 1), ("B", 1000, 1), file=2)
    assert judged(plan, counts("time tested failed", (1000, 2, 0)), rows) == ("PASS", 2, 0, [])
    assert judged(plan, counts("time tested failed", (1000, 3, 0)), rows) == ("INCOMPLETE", 3, 0, ["conflict"])


def test_a_named_lifetime_that_the_next_list_lacks_is_missing():
    rows = [(unit, 500, False) for unit in "ABC"] + [(unit, 1000, False) for unit in "AB"]
    test = results_of(HTOL, table("lifetimes", "unit time failed", *rows))["tests"]["T"]
    assert test["checks"]["data"]["shortfalls"] == ["lot A: 1 unit lost after 500 hours"]


def test_equal_counts_in_two_files_are_one_row_unless_that_makes_two_failures_one():
    def ovens(failed):
        return [counts("time tested failed", (1000, 77, failed), temp_c=125 + n, file=n) for n in (0, 1)]

    plan = HTOL.replace("lots = 1", "lots = 1, max_failures = 1")
    assert judged(plan, *ovens(0)) == ("PASS", 77, 0, [])
    assert judged(plan, *ovens(1)) == ("INCOMPLETE", 77, 1, ["groups"])
    waiver = (
        '[[waivers]]\ntest = "T"\ncheck = "data"\nshortfall = "lot A: cells at 125 °C and at 126 °C"\nreason = "Ovens"'
    )
    assert judged(plan + waiver, *ovens(0)) == ("PASS", 154, 0, [])
    assert judged(plan + waiver, *ovens(1)) == ("FAIL", 154, 2, [])


def test_units_with_too_few_readings_for_a_path_do_not_vanish_from_a_life():
    plan = """[tests.T]
        limits = [{ parameter = "v", max = 50 }]
        degradation.path = "linear"
        life = { distribution = "lognormal", fraction = 0.01, min_life = 1200 }
    """
    rows = [("A", f"U{n}", time, time * (20 + n / 4) / 1000) for n in range(15) for time in (0, 250, 500, 1000)]
    assert judged(plan, readings("lot unit time value", *rows))[0] == "PASS"
    assert (
        judged(plan, readings("lot unit time value", *rows), counts("time tested failed", (1000, 15, 0), file=2))[0]
        == "PASS"
    )
    worst = [("B", "U", 0, 0), ("B", "U", 1000, 49)]
    test = results_of(plan, readings("lot unit time value", *rows, *worst))["tests"]["T"]
    assert test["checks"]["degradation"]["shortfalls"] == ["linear path untested on 1 unit"]
