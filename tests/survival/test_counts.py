"""Readouts and lifetimes. Expected rows are worked by hand."""

import pytest
from lab import evidence_of, problems, rows, table

PLAN = "[tests.T]\nstress = { temp_c = 125 }\n"


def readouts(*series, **options):
    return table("readouts", "time tested failed", *series, **options)


def lifetimes(*series, header="time failed count", **options):
    return table("lifetimes", header, *series, **options)


def test_readouts_become_left_interval_and_right_censored_rows():
    evidence = evidence_of(PLAN, readouts((168, 77, 1), (500, 76, 2), (1000, 74, 0)))
    assert rows(evidence) == [("failed", 0, 168, 1), ("failed", 168, 500, 2), ("survived", 1000, None, 74)]
    assert (problems(evidence), evidence.declared) == ("", ("temp_c",))


@pytest.mark.parametrize(("setting", "row"), [("exclude", ("time_zero", 0, None, 3)), ("count", ("failed", 0, 0, 3))])
def test_a_time_zero_reject_is_a_failure_only_where_the_test_counts_it(setting, row):
    evidence = evidence_of(f'{PLAN}time_zero = "{setting}"', readouts((0, 80, 3), (168, 77, 0)))
    assert set(rows(evidence)) == {row, ("survived", 168, None, 77)}


def test_a_unit_that_goes_missing_is_censored_at_its_last_good_readout_and_is_a_problem():
    evidence = evidence_of(PLAN, readouts((500, 77, 0), (1000, 76, 0)))
    assert rows(evidence) == [("missing", 500, None, 1), ("survived", 1000, None, 76)]
    assert evidence.problems[0].shortfall == "lot A: 1 unit lost after 500 hours"


def test_starting_sizes_and_cumulative_counts_are_resolved_across_files():
    flags = {"tested_is_start": True, "failed_is_cumulative": True}
    evidence = evidence_of(PLAN, readouts((168, 40, 1), **flags), readouts((500, 40, 3), file=2, **flags))
    assert rows(evidence) == [("failed", 0, 168, 1), ("failed", 168, 500, 2), ("survived", 500, None, 37)]


def test_a_removal_shrinks_a_sample_that_is_given_by_its_starting_size():
    removal = table("dispositions", "action time count", ("remove", 1000, 2))
    evidence = evidence_of(PLAN, readouts((500, 77, 0), (1000, 77, 0), tested_is_start=True), removal)
    assert rows(evidence) == [("removed", 500, None, 2), ("survived", 1000, None, 75)]


def test_the_same_row_in_two_files_counts_once_even_where_only_one_states_the_stress():
    evidence = evidence_of(PLAN, readouts((168, 77, 1)), readouts((168, 77, 1), file=2, ambient_c=125))
    assert (rows(evidence), problems(evidence)) == ([("failed", 0, 168, 1), ("survived", 168, None, 76)], "")


def test_a_conflict_names_both_files():
    evidence = evidence_of(PLAN, readouts((168, 77, 1)), readouts((168, 77, 0), file=2))
    assert "f1.csv and f2.csv disagree on lot A at 168 hours: 0/77 and 1/77" in problems(evidence)


def test_more_tested_than_survived_across_files_is_a_problem_and_adds_no_unit():
    evidence = evidence_of(PLAN, readouts((168, 70, 0)), readouts((500, 77, 0), file=2))
    assert "77 units tested at 500 hours, but only 70 left" in problems(evidence)
    assert rows(evidence) == [("survived", 500, None, 70)]


def test_a_logged_oven_temperature_does_not_quietly_double_the_sample():
    evidence = evidence_of(PLAN, table("readouts", "time tested failed temp_c", (500, 40, 0, 125), (1000, 40, 0, 126)))
    assert (rows(evidence, "state count logged"), problems(evidence)) == ([("survived", 40, '{"temp_c":125.5}')], "")


def test_a_stated_oven_temperature_displaces_the_declared_junction():
    evidence = evidence_of(PLAN, readouts((168, 77, 0), ambient_c=100))
    assert (evidence.survival["cell"].to_list(), evidence.declared) == (['{"temp_c":100.0}'], ())


def test_lifetimes_keep_each_kind_of_censoring():
    header = "time_from time failed count"
    data = lifetimes((None, 5, True, 1), (0, 8, True, 2), (8, 20, True, 3), (None, 20, False, 4), header=header)
    assert rows(evidence_of(PLAN, data)) == [
        ("failed", 0, 8, 2),
        ("failed", 5, 5, 1),
        ("failed", 8, 20, 3),
        ("survived", 20, None, 4),
    ]


def test_a_later_observation_extends_a_unit_but_its_first_failure_stands():
    header = "unit time failed"
    first = lifetimes(("U1", 500, False), ("U2", 300, True), ("U3", 500, False), header=header)
    second = lifetimes(("U1", 1000, False), ("U2", 1000, False), ("U3", 700, True), header=header, file=2)
    evidence = evidence_of(PLAN, first, second)
    assert rows(evidence) == [("failed", 300, 300, 1), ("failed", 700, 700, 1), ("survived", 1000, None, 1)]
    assert not problems(evidence)


def test_two_files_that_disagree_on_a_unit_conflict():
    header = "unit time failed"
    both = lifetimes(("U1", 500, False), header=header), lifetimes(("U1", 500, True), header=header, file=2)
    assert "f1.csv and f2.csv disagree on unit U1" in problems(evidence_of(PLAN, *both))


def test_tied_times_without_ids_are_separate_units_and_a_re_export_extends_the_cell():
    first = lifetimes((10, True, 1), (10, True, 1), (500, False, 8))
    second = lifetimes((10, True, 2), (700, True, 1), (1000, False, 7), file=2)
    evidence = evidence_of(PLAN, first, second)
    assert rows(evidence) == [("failed", 10, 10, 2), ("failed", 700, 700, 1), ("survived", 1000, None, 7)]
    assert not problems(evidence)


@pytest.mark.parametrize(
    "other", [[(1000, False, 10)], [(10, True, 2), (1000, False, 9)], [(10, True, 2), (400, True, 1), (900, False, 7)]]
)
def test_a_cell_without_ids_that_another_file_contradicts_is_a_conflict(other):
    evidence = evidence_of(PLAN, lifetimes((10, True, 2), (500, False, 8)), lifetimes(*other, file=2))
    assert "f1.csv and f2.csv disagree on the lifetimes of lot A" in problems(evidence)


@pytest.mark.parametrize(
    ("new", "dropped"),
    [
        ([(168, 77, 0), (500, 77, 0)], "a failure of lot A at 168 hours"),
        ([(168, 77, 0), (500, 77, 1)], "a failure of lot A at 168 hours"),
        ([(168, 77, 1)], "lot A at 500 hours"),
        ([], "lot A,"),
    ],
)
def test_a_correction_that_drops_something_is_a_problem(new, dropped):
    evidence = evidence_of(PLAN, readouts((168, 77, 1), (500, 76, 0)), readouts(*new, file=2), superseded=[1])
    assert f"An earlier version of f1.csv held {dropped}" in problems(evidence)


def test_a_correction_may_add_and_dropped_rows_may_return_in_another_file():
    old = readouts((168, 77, 1), (500, 76, 0))
    evidence = evidence_of(
        PLAN, old, readouts((500, 76, 0), (1000, 76, 0), file=2), readouts((168, 77, 1), file=3), superseded=[1]
    )
    assert (rows(evidence), problems(evidence)) == ([("failed", 0, 168, 1), ("survived", 1000, None, 76)], "")
