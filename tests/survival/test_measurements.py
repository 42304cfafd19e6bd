"""Measurements against limits. Expected rows are worked by hand."""

import polars as pl
import pytest
from lab import evidence_of, plan_of, problems, rows, table

from fabqual.survival.build import build_evidence
from fabqual.survival.inputs import Inputs


def plan(*limits, extra=""):
    entries = ", ".join(f'{{ parameter = "{name}", {bounds} }}' for name, bounds in limits or [("v", "max = 10")])
    return f"[tests.T]\nlimits = [{entries}]\n{extra}"


def readings(*series, parameter="v", **options):
    return table("measurements", "unit time value", *series, parameter=parameter, **options)


def test_a_first_failure_stands_although_the_unit_recovers():
    data = readings(("U", 0, 3), ("U", 168, 3.3), ("U", 500, 3.7), ("U", 1000, 3.5))
    evidence = evidence_of(plan(("v", "max_drift_pct = 20")), data)
    assert rows(evidence, "lower upper detail") == [(168, 500, "v 3.70, above 3.6 (from 3 at time zero)")]


@pytest.mark.parametrize(
    ("bounds", "start", "passes", "fails"),
    [
        ("max_drift_pct = 20", 3, 3.6, 3.6001),
        ("max_drift_pct = 20", -3, -2.4, -2.3999),
        ("max_drift = 0.05", 0.7, 0.65, 0.6499),
        ("max_ratio = 5", 0.1, 0.5, 0.5001),
        ("max_ratio = 5", -0.1, -0.5, -0.5001),
        ("max_ratio = 5", 0.1, -0.5, -0.5001),
        ("min_ratio = 0.9", -10, -9, -8.999),
        ("min = 1", 2, 1, 0.999),
    ],
)
def test_a_reading_on_its_limit_passes_and_one_past_it_fails(bounds, start, passes, fails):
    data = readings(("P", 0, start), ("P", 9, passes), ("F", 0, start), ("F", 9, fails))
    assert rows(evidence_of(plan(("v", bounds)), data), "state unit") == [("failed", "F"), ("survived", None)]


def test_before_stress_the_last_retest_stands_and_after_it_the_failure():
    data = readings(("A", 0, 25), ("A", 0, 1), ("A", 9, 1), ("B", 0, 1), ("B", 0, 25), ("C", 9, 25), ("C", 9, 1))
    assert rows(evidence_of(plan(), data), "state unit") == [("failed", "C"), ("survived", None), ("time_zero", "B")]


def test_a_unit_that_lacks_a_limited_parameter_has_not_passed_that_readout():
    both = plan(("v", "max = 10"), ("i", "max = 10"))
    evidence = evidence_of(both, readings(("U", 500, 1), ("U", 1000, 1)), readings(("U", 500, 1), parameter="i"))
    assert rows(evidence, "state lower found") == [("missing", 500, 1000)]


@pytest.mark.parametrize("baseline", [[], [("U", 0, 0)]])
def test_drift_with_no_usable_time_zero_value_is_not_a_pass(baseline):
    evidence = evidence_of(plan(("v", "max_drift_pct = 20")), readings(*baseline, ("U", 1000, 1)))
    assert rows(evidence, "state lower") == [("missing", 0)]


def test_staggered_units_may_stop_at_different_times():
    data = readings(("A", 10, 1), ("B", 20, 1))
    assert rows(evidence_of(plan(), data), "state") == [("missing",), ("survived",)]
    assert rows(evidence_of(plan(extra="staggered = true"), data), "state") == [("survived",), ("survived",)]


def test_the_instruments_own_verdict_counts_with_or_without_limits():
    data = table("measurements", "unit time value failing", ("A", 9, None, True), ("B", 9, 1, False), parameter="v")
    for text in (plan(), "[tests.T]"):
        assert rows(evidence_of(text, data), "state unit") == [("failed", "A"), ("survived", None)]


def test_measurements_with_nothing_to_judge_them_by_are_a_problem():
    evidence = evidence_of("[tests.T]", readings(("U", 1000, 1)))
    assert "no `limits`" in problems(evidence)
    assert evidence.survival.is_empty()


def test_a_cumulative_re_export_is_no_conflict_but_another_value_is():
    first = readings(("U", 0, 25), ("U", 9, 0.1))
    again = readings(("U", 0, 25), ("U", 0, 1), ("U", 9, 0.10000000149), ("U", 20, 2), file=2)
    evidence = evidence_of(plan(), first, again)
    assert (rows(evidence), problems(evidence)) == ([("survived", 20, None, 1)], "")
    disputed = evidence_of(plan(), readings(("U", 9, 1)), readings(("U", 9, 11), file=2))
    assert "f1.csv and f2.csv disagree on v of unit U in lot A at 9 hours" in problems(disputed)


def test_a_correction_that_mends_a_drift_failure_away_is_a_problem():
    files = readings(("U", 0, 3)), readings(("U", 9, 4), file=2), readings(("U", 9, 3.1), file=3)
    evidence = evidence_of(plan(("v", "max_drift_pct = 20")), *files, superseded=[2])
    assert "f2.csv held a failure of lot A at 9 hours" in problems(evidence)


def test_a_correction_that_drops_a_one_shot_result_is_a_problem():
    files = readings(("A", None, 0.2), ("B", None, 9)), readings(("B", None, 9), file=2)
    assert "f1.csv held 1 more unit in lot A and v of unit A" in problems(
        evidence_of("[tests.T]", *files, superseded=[1])
    )


def test_measurements_of_counted_units_add_none_and_cannot_hide_a_failure():
    counts = table("readouts", "time tested failed", (1000, 77, 0))
    agreeing = evidence_of(plan(), counts, readings(*((f"U{number}", 1000, 1) for number in range(77))))
    assert (rows(agreeing), problems(agreeing)) == ([("survived", 1000, None, 77)], "")
    assert "show a failure at 1000 hours" in problems(evidence_of(plan(), counts, readings(("U", 1000, 11))))


@pytest.mark.parametrize(
    ("times", "setting", "crossing"),
    [
        ((100, 200), "auto", None),
        ((100, 200), "interpolate", 125),
        ((1000, 1004), "auto", 1001),
        ((1000, 1004), "interval", None),
    ],
)
def test_a_crossing_is_a_time_on_a_dense_trace_and_an_interval_otherwise(times, setting, crossing):
    data = readings(("U", times[0], 9), ("U", times[1], 13))
    evidence = evidence_of(plan(extra=f'degradation = {{ crossing = "{setting}" }}'), data)
    assert rows(evidence, "lower upper crossing") == [(*times, crossing)]


def test_drift_statistics_are_the_same_in_one_part_or_several():
    # At 9 h the values are 2, 4 and 9 from 2, 5 and 6: mean 5, sd sqrt(13), shifts 0, -1 and 3.
    series = [("A", 0, 2), ("A", 9, 2), ("B", 0, 5), ("B", 9, 4), ("C", 0, 6), ("C", 9, 9), ("Z", 0, 99), ("Z", 9, 99)]
    _, frame = readings(*series)
    for parts in ([frame], [frame.filter(unit="A"), frame.filter(pl.col("unit") != "A")]):
        drift = build_evidence(plan_of(plan()), "T", Inputs({1: "f"}, parts=parts)).drift
        assert drift.filter(time=9).drop("cell", "parameter", "time", "read").row(0, named=True) == pytest.approx(
            {"units": 3, "mean": 5, "sd": 13**0.5, "min": 2, "max": 9, "mean_shift": 2 / 3, "worst_shift": 3}
            | {"mean_shift_pct": 10, "worst_shift_pct": 50}
        )
