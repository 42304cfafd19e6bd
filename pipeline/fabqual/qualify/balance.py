"""The books of a test: each unit and each failure in its files under exactly one heading."""

import polars as pl

from fabqual.domain.evidence import Shown
from fabqual.domain.number_formats import counted
from fabqual.domain.results.checks import RampResult
from fabqual.domain.results.qualification import Balance, Balances
from fabqual.qualify.conditions import cell_requirements, with_standing
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject

_STATES = ("survived", "failed", "discounted", "removed", "missing", "time_zero", "unstressed")
_BESIDES = {
    "after_duration": "after the required duration",
    "harsher_stress": "under a harsher stress",
    "time_zero": "before stress",
    "overruled": "in rows that an answer sets aside",
    "other_device": "of another device",
    "in_question": "in question",
    "unaccounted": "in dispute",
}


def balances(subject: Subject, ramp: RampResult | None) -> Balances:
    """The headings come from the survival table, and what they must sum to from the input rows.

    A ramp breaks down every structure. Those of modes A and B are `defective`, unless they have failed already.
    """
    evidence = subject.evidence
    discounted = int(evidence.survival.filter(pl.col("found").is_not_null(), state="discounted")["count"].sum())
    shown = evidence.shown or Shown(subject.total(*_STATES), subject.total("failed", "time_zero") + discounted)
    excused = {}
    if subject.test.accept and not subject.test.not_applicable:
        rows = with_standing(subject, cell_requirements(subject)).drop_nulls("excuse")
        excused = dict(rows.group_by("excuse").agg(pl.col("count").sum()).iter_rows())
    # What only a remark or an earlier version tells of.
    in_question = sum(question.failures for question in evidence.questions if not question.answered)
    defects = ramp["modes"]["A"] + ramp["modes"]["B"] if ramp else 0
    defective = min(max(defects - subject.total("failed", "time_zero"), 0), subject.total("survived"))
    failures = {
        "counted": subject.total("failed") - sum(excused.values()),
        "defective": defective,
        "after_duration": excused.get("after_duration", 0),
        "harsher_stress": excused.get("harsher_stress", 0),
        "discounted": discounted + shown.other_discounted,
        "time_zero": subject.total("time_zero") + shown.other_rejects,
        "overruled": shown.overruled,
        "in_question": in_question,
    }
    units = {state: subject.total(state) for state in _STATES} | {"other_table": shown.other_units}
    units |= {"survived": units["survived"] - defective, "defective": defective}
    told, entered = shown.failures + in_question + defective, shown.units
    if evidence.left_out:
        units["other_device"] = sum(own.units for own in evidence.left_out)
        failures["other_device"] = sum(own.failures for own in evidence.left_out)
        told, entered = told + failures["other_device"], entered + units["other_device"]
    # Of a row that gives only device-hours, just the units that failed are known.
    stand_ins = subject.of_lots(subject.uncounted_lots).total("survived")
    units["survived"] -= stand_ins
    return {"units": _balance(entered - stand_ins, units), "failures": _balance(told, failures)}


def _balance(shown: int, headings: dict[str, int]) -> Balance:
    return {"shown": shown, "headings": headings | {"unaccounted": shown - sum(headings.values())}}


def differences(books: Balances) -> list[Finding]:
    """An INCOMPLETE for each sum that does not come out."""
    return [
        Finding(
            Verdict.INCOMPLETE,
            f"The books do not balance: the files show {counted(balance['shown'], noun)}, and "
            f"{balance['shown'] - balance['headings']['unaccounted']} are accounted for. Check for rows that repeat or "
            "contradict each other.",
        )
        for noun, balance in (("unit", books["units"]), ("failure", books["failures"]))
        if balance["headings"]["unaccounted"]
    ]


def uncounted_failures(books: Balances) -> str:
    """What must stand beside a count of failures, if anything: '; not counted: 2 failures in dispute'."""
    headings = books["failures"]["headings"]
    parts = [
        f"{counted(headings[name], 'failure')} {why}" for name, why in _BESIDES.items() if headings.get(name, 0) > 0
    ]
    return f"; not counted: {', '.join(parts)}" if parts else ""
