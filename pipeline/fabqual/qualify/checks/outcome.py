"""The `outcome` check: a test whose result is a level or a statement."""

import re
from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.reasons import UNDECIDED
from fabqual.domain.results.checks import OutcomeResult
from fabqual.plan.checks.outcome import Outcome
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject

_UNIT = ["lot", "cell", "unit"]


def is_stated(outcome: Outcome | None) -> bool:
    """Whether the plan itself gives a result, so that the test needs no file."""
    return outcome is not None and (outcome.level is not None or outcome.passed is not None)


# A statement that the test is still to come.
_NOT_YET = r"^\W*(?:test(?:ing)? (?:is )?)?(?:(?:to be|will be|not) (?:done|run|tested|performed)|scheduled|planned)"


def check_outcome(subject: Subject) -> Check:
    """Holds the lowest level, from the plan or the lab's files, against `min_level`; or takes the stated result."""
    outcome = subject.test.outcome
    assert outcome
    measured = subject.one_shot_readings
    readings = measured.filter(pl.col("parameter").str.to_lowercase() == (outcome.parameter or "").lower())
    levels = [level for level in (outcome.level, *readings["value"].to_list()) if level is not None]
    # A level in the plan never outranks a lower one from the lab.
    level = min((abs(level) if outcome.by_size else level for level in levels), default=None)
    if readings.height:
        tested = readings.filter(pl.col("value").is_not_null() | pl.col("failing")).unique(_UNIT).with_columns(count=1)
    else:
        tested = subject.sample.filter(pl.col("state").is_in(["survived", "failed"]))
    has_rows = bool(subject.sample.height)
    lots = tested["lot"].str.to_lowercase().n_unique() if has_rows else outcome.lots
    units = int(tested["count"].sum()) if has_rows else outcome.units
    sizes = {"lot": (lots, outcome.min_lots), "unit": (units, outcome.min_units)}

    def shown(value: float) -> str:
        return f"{exact(value)} {outcome.unit}".strip()

    required = "a pass" if outcome.min_level is None else f"at least {shown(outcome.min_level)}"
    if least := [counted(least, noun) for noun, (_, least) in sizes.items() if least]:
        required += f" on {' and '.join(least)}"
    if level is not None:
        achieved = shown(level)
    elif outcome.passed is None:
        achieved = "no result"
    else:
        achieved = "passed" if outcome.passed else "failed"
    findings = []
    if outcome.passed is False:
        findings.append(Finding(Verdict.FAIL, f"Stated as failed: {outcome.statement}"))
    elif outcome.passed and re.search(f"{UNDECIDED}|{_NOT_YET}", (outcome.statement or "").casefold()):
        text = f"It is stated as passed, but its statement says otherwise: {outcome.statement!r}."
        findings.append(Finding(Verdict.INCOMPLETE, text))
    if not subject.failures_are_weighed and subject.total("failed"):
        achieved += f", {counted(subject.total('failed'), 'failure')}"
        findings.append(Finding(Verdict.FAIL, f"{counted(subject.total('failed'), 'unit')} failed; none may."))
    if level is not None and outcome.min_level is not None and level < outcome.min_level:
        findings.append(Finding(Verdict.FAIL, f"The level reached is {shown(level)}; required: {required}."))
    elif outcome.min_level is not None and level is None:
        findings.append(Finding(Verdict.INCOMPLETE, f"No level is given; required: {required}. Set `outcome.level`."))
    elif outcome.min_level is None and outcome.passed is None:
        findings.append(Finding(Verdict.INCOMPLETE, "No result is stated. Set `outcome.statement` and `passed`."))
    if outcome.min_level is not None:
        findings += _without_level(subject, outcome, readings)
    for noun, (have, need) in sizes.items():
        if need and have is None:
            text = f"The number of {noun}s is not given; required: {need}. Set `outcome.{noun}s`."
            findings.append(Finding(Verdict.INCOMPLETE, text))
        elif need and have is not None and have < need:
            text = f"{counted(have, noun)} tested; required: {need}."
            findings.append(Finding(Verdict.INCOMPLETE, text, f"{have} of {need} {noun}s" if have else None))
    if units:
        achieved += f" on {counted(units, 'unit')}"
    result: OutcomeResult = {
        "parameter": outcome.parameter,
        "level": level,
        "min_level": outcome.min_level,
        "unit": outcome.unit,
        "statement": outcome.statement,
        "passed": outcome.passed,
        "lots": lots,
        "units": units,
        "min_lots": outcome.min_lots,
        "min_units": outcome.min_units,
        "reference": outcome.reference,
        "declared": readings.is_empty(),
    }
    findings = findings or [Finding(Verdict.PASS, f"Result: {achieved}; required: {required}.")]
    return Check(findings, required, achieved, {"outcome": result})


def _without_level(subject: Subject, outcome: Outcome, readings: pl.DataFrame) -> Iterator[Finding]:
    """A unit that the files show with no level may be the lowest."""
    measured = subject.one_shot_readings
    if readings.is_empty():
        if measured.height:
            names = listed(sorted(set(measured["parameter"])))
            text = f"The lab's files hold results ({names}) that are not judged. Name the level in `outcome.parameter`."
            yield Finding(Verdict.INCOMPLETE, text)
        return
    blank = readings.filter(pl.col("value").is_null(), ~pl.col("failing").fill_null(False))
    lacking = pl.concat([blank, measured.join(readings, on=_UNIT, how="anti")]).select("lot", "unit").unique()
    if lacking.height:
        names = listed([f"{unit} of lot {lot}" for lot, unit in lacking.sort("lot", "unit").iter_rows()])
        text = (
            f"There is no reading of {outcome.parameter} for {names}. Supply it, or remove the unit with a disposition."
        )
        yield Finding(Verdict.INCOMPLETE, text, f"{counted(lacking.height, 'unit')} with no {outcome.parameter}")
