"""The `outcome` check: a test whose result is a level or a statement."""

import polars as pl

from fabqual.domain.number_formats import counted, exact, listed
from fabqual.plan.checks.outcome import Outcome
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject


def is_stated(outcome: Outcome | None) -> bool:
    return outcome is not None and (outcome.level is not None or outcome.passed is not None)


def check_outcome(subject: Subject, *, judges_failures: bool) -> Check:
    outcome = subject.test.outcome
    assert outcome
    measured = subject.one_shot_readings
    readings = measured.filter(pl.col("parameter").str.to_lowercase() == (outcome.parameter or "").lower())
    levels = [level for level in (outcome.level, *readings["value"].to_list()) if level is not None]
    level = min(levels, default=None)  # a level in the plan never outranks a lower one from the lab
    tested = readings.with_columns(count=1) if outcome.parameter and readings.height else subject.sample
    sizes = {
        "lot": (tested["lot"].str.to_lowercase().n_unique() or outcome.lots, outcome.min_lots),
        "unit": (int(tested["count"].sum()) or outcome.units, outcome.min_units),
    }

    def shown(value: float) -> str:
        return f"{exact(value)} {outcome.unit}".strip()

    required = "a pass" if outcome.min_level is None else f"at least {shown(outcome.min_level)}"
    if least := [counted(least, noun) for noun, (_, least) in sizes.items() if least]:
        required += f" on {' and '.join(least)}"
    achieved = (
        shown(level) if level is not None else {True: "passed", False: "failed", None: "no result"}[outcome.passed]
    )
    findings = []
    if outcome.passed is False:
        findings.append(Finding(Verdict.FAIL, f"Stated as failed: {outcome.statement}"))
    if judges_failures and subject.total("failed"):
        achieved += f", {counted(subject.total('failed'), 'failure')}"
        findings.append(Finding(Verdict.FAIL, f"{counted(subject.total('failed'), 'unit')} failed; none may."))
    if level is not None and outcome.min_level is not None and level < outcome.min_level:
        findings.append(Finding(Verdict.FAIL, f"The level reached is {shown(level)}; required: {required}."))
    elif outcome.min_level is not None and level is None:
        findings.append(Finding(Verdict.INCOMPLETE, f"No level is given; required: {required}. Set `outcome.level`."))
    elif outcome.min_level is None and outcome.passed is None:
        findings.append(Finding(Verdict.INCOMPLETE, "No result is stated. Set `outcome.statement` and `passed`."))
    if outcome.min_level is not None and measured.height and readings.is_empty():
        names = listed(sorted(set(measured["parameter"])))
        text = f"The lab's files hold results ({names}) that are not judged. Name the level in `outcome.parameter`."
        findings.append(Finding(Verdict.INCOMPLETE, text))
    for noun, (have, need) in sizes.items():
        if need and not have:
            text = f"The number of {noun}s is not given; required: {need}. Set `outcome.{noun}s`."
            findings.append(Finding(Verdict.INCOMPLETE, text))
        elif need and have and have < need:
            text = f"{counted(have, noun)} tested; required: {need}."
            findings.append(Finding(Verdict.INCOMPLETE, text, f"{have} of {need} {noun}s"))
    if sizes["unit"][0]:
        achieved += f" on {counted(sizes['unit'][0], 'unit')}"
    result = outcome.model_dump() | {"level": level, "lots": sizes["lot"][0], "units": sizes["unit"][0]}
    findings = findings or [Finding(Verdict.PASS, f"Result: {achieved}; required: {required}.")]
    return Check(findings, required, achieved, result | {"declared": readings.is_empty()})
