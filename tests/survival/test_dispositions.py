import pytest
from lab import evidence_of, problems, rows, table

PLAN = '[tests.T]\nlimits = [{ parameter = "v", max = 10 }]'
TWO_FAILURES = table("readouts", "time tested failed", (168, 77, 0), (500, 77, 2), (1000, 74, 0))


def dispositions(*series, header="action time count", **options):
    return table("dispositions", header, *series, **({"file": 5} | options))


def test_each_action_takes_only_the_units_it_counts():
    header = "action time count mechanism"
    given = dispositions(
        ("discount", 500, 1, "eos"), ("count", 504, 1, "oxide"), ("remove", 1000, 1, None), header=header
    )
    evidence = evidence_of(PLAN, TWO_FAILURES, given)
    assert rows(evidence, "state lower upper count mechanism") == [
        ("discounted", 168, None, 1, "eos"),
        ("failed", 168, 500, 1, "oxide"),
        ("removed", 500, None, 1, None),
        ("survived", 1000, None, 74, None),
    ]
    assert not problems(evidence)


@pytest.mark.parametrize(
    ("row", "text"),
    [
        (("discount", 168, 1), "matches no failure"),
        (("discount", 500, 3), "matches only 2 failures"),
        (("remove", 168, 1), "matches no lost unit"),
    ],
)
def test_a_disposition_that_matches_nothing_is_a_problem(row, text):
    reported = problems(evidence_of(PLAN, TWO_FAILURES, dispositions(row)))
    assert f"f5.csv, row 2: the disposition to {row[0]}" in reported
    assert text in reported


def test_a_discount_exported_twice_excuses_one_failure():
    once = dispositions(("discount", 500, 1))
    for reason, conflict in (("found at failure analysis", False), ("reworded", True)):
        evidence = evidence_of(PLAN, TWO_FAILURES, once, dispositions(("discount", 500, 1), file=6, reason=reason))
        assert ("failed", 168, 500, 1) in rows(evidence)
        assert ("f5.csv and f6.csv disagree" in problems(evidence)) is conflict


def test_a_disposition_that_fits_two_cells_must_say_which():
    cells = table("readouts", "time tested failed temp_c", (500, 9, 1, 125), (500, 9, 1, 150))
    vague = evidence_of(PLAN, cells, dispositions(("discount", 500, 1)))
    assert "several lots or cells" in problems(vague)
    assert vague.survival.filter(state="failed")["count"].sum() == 2
    exact = evidence_of(PLAN, cells, dispositions(("discount", 500, 1), ambient_c=150))
    assert exact.survival.filter(state="discounted")["cell"].to_list() == ['{"temp_c":150.0}']


def test_a_unit_is_discounted_by_its_id_and_leaves_the_drift_statistics():
    data = table(
        "measurements", "unit time value", ("A", 9, 1), ("A", 20, 999), ("B", 9, 1), ("B", 20, 2), parameter="v"
    )
    evidence = evidence_of(PLAN, data, dispositions(("discount", "A"), header="action unit", lot=None))
    assert rows(evidence, "state unit lower") == [("discounted", "A", 9), ("survived", None, 20)]
    assert evidence.drift["max"].max() == 2


def test_a_removal_cannot_take_a_failed_unit():
    data = table("measurements", "unit time value", ("A", 9, 99), ("B", 9, 1), ("B", 20, 1), parameter="v")
    evidence = evidence_of(PLAN, data, dispositions(("remove", "A"), header="action unit"))
    assert ("failed", "A") in rows(evidence, "state unit")
    assert "matches no lost unit" in problems(evidence)


def test_discounting_a_count_does_not_excuse_a_measured_unit():
    counts = table("readouts", "time tested failed", (500, 77, 1))
    good = ((f"G{number}", 500, 1) for number in range(76))
    measured = table("measurements", "unit time value", ("U", 500, 99), *good, parameter="v")
    assert "show a failure" in problems(evidence_of(PLAN, counts, measured, dispositions(("discount", 500, 1))))
    named = dispositions(("discount", "U", 500), header="action unit time")
    evidence = evidence_of(PLAN, counts, measured, named)
    assert (rows(evidence, "state count"), problems(evidence)) == ([("discounted", 1), ("survived", 76)], "")
