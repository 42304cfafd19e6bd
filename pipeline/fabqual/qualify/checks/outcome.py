"""The `outcome` check: a test whose result is a level, a Cpk or a statement."""

import re
from collections.abc import Iterator

import polars as pl

from fabqual.domain.esd import esd_class
from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.reasons import UNDECIDED
from fabqual.domain.results.checks import OutcomeResult
from fabqual.domain.stated_results import msl_in, show_msl
from fabqual.domain.units import conversion
from fabqual.domain.usual_tests import usual_name
from fabqual.plan.checks.outcome import Outcome
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.stated_cpk import judge_stated_cpk, stated_cpk
from fabqual.qualify.subject import Subject

_UNIT = ["lot", "cell", "unit"]
# A statement that the test is still to come.
_NOT_YET = r"^\W*(?:test(?:ing)? (?:is )?)?(?:(?:to be|will be|not) (?:done|run|tested|performed)|scheduled|planned)"


def check_outcome(subject: Subject) -> Check:
    """Holds the lowest level, from the plan or the lab's files, against `min_level`; or takes the stated result."""
    outcome, stated = subject.test.outcome, subject.evidence.outcomes
    assert outcome
    readings = subject.one_shot_readings.filter(
        pl.col("parameter").str.to_lowercase() == (outcome.parameter or "").lower()
    )
    # A level in the plan never outranks a lower one from the lab.
    level = _lowest(outcome, outcome.level, *readings["value"], *stated["level"])
    lots, units = _sample(subject, outcome, readings)
    result: OutcomeResult = {
        "parameter": outcome.parameter,
        "level": level,
        "min_level": outcome.min_level,
        "unit": outcome.unit,
        "statement": outcome.statement,
        "passed": _has_passed(subject, outcome),
        "lots": lots,
        "units": units,
        "min_lots": outcome.min_lots,
        "min_units": outcome.min_units,
        "reference": outcome.reference,
        "declared": readings.is_empty() and stated.is_empty(),
    }
    _add_figures(result, subject, outcome)
    required, achieved = _required(outcome), _achieved(result, subject)
    findings = [*_of_statements(subject, outcome), *_of_levels(result, subject, outcome, required)]
    if outcome.has_level:
        findings += _without_level(subject, outcome, readings)
    if outcome.min_cpk:
        cpk, text = judge_stated_cpk(subject, outcome.min_cpk)
        findings += cpk
        achieved = ", ".join(
            filter(None, [achieved if achieved not in ("passed", "no result") or not text else "", text])
        )
    findings += _of_sample(outcome, lots, units)
    if units:
        achieved += f"{',' if achieved.endswith('declared') else ''} on {counted(units, 'unit')}"
    findings = findings or [Finding(Verdict.PASS, f"Result: {achieved}; required: {required}.")]
    return Check(findings, required, achieved, {"outcome": result})


def _lowest(outcome: Outcome, *levels: float | None) -> float | None:
    return min((abs(level) if outcome.by_size else level for level in levels if level is not None), default=None)


def _has_passed(subject: Subject, outcome: Outcome) -> bool | None:
    """By the plan's statement and the files' rows. A failure that has a count may have been discounted."""
    stated = subject.evidence.outcomes
    excused = subject.sample.filter(state="discounted").join(
        subject.sample.filter(state="failed"), on="lot", how="anti"
    )
    verdicts = [
        *stated.join(excused, on="lot", how="anti")["passed"],
        *(True for _ in stated.join(excused, on="lot", how="semi")["lot"]),
    ]
    verdicts += [] if outcome.passed is None else [outcome.passed]
    if not verdicts and (subject.test.limits and subject.sample.height):
        return not subject.total("failed")
    return False if False in verdicts else (all(verdicts) and bool(verdicts)) or None


def _sample(subject: Subject, outcome: Outcome, readings: pl.DataFrame) -> tuple[int | None, int | None]:
    """The lots and units that the files show, or else those that the plan states."""
    if readings.height:
        tested = readings.filter(pl.col("value").is_not_null() | pl.col("failing")).unique(_UNIT).with_columns(count=1)
    else:
        tested = subject.sample.filter(pl.col("state").is_in(["survived", "failed"]))
    each, stated = outcome.min_units_per_lot, subject.evidence.outcomes["lot"]
    if subject.sample.height:
        sizes = dict(tested.group_by("lot").agg(pl.col("count").sum()).iter_rows())
        whole = [lot for lot in {*sizes, *stated} if sizes.get(lot, 0) >= (each or 0) * subject.lot_count([lot])]
        return subject.lot_count(whole), int(tested["count"].sum())
    lots = (
        subject.lot_count(stated) if set(stated) - {UNNAMED_LOT} else outcome.lots or subject.lot_count(stated) or None
    )
    return (min(lots, outcome.units // each) if lots and each and outcome.units else lots), outcome.units


def _add_figures(result: OutcomeResult, subject: Subject, outcome: Outcome) -> None:
    """The keys that only some outcomes have."""
    stated, level = subject.evidence.outcomes, result["level"]
    corner = _lowest(outcome, outcome.corner_level, *stated["corner_level"])
    if outcome.min_corner_level is not None or corner is not None:
        result["corner_level"] = level if corner is None else corner
    if (fails_at := _lowest(outcome, *stated["fails_at"])) is not None:
        result["fails_at"] = fails_at
    model = usual_name(subject.name) or usual_name(subject.test.title or "")
    if level is not None and (volts := conversion(outcome.unit, "V")) and (name := esd_class(model, level * volts[0])):
        result["esd_class"] = name
    if msl := max(
        filter(None, [outcome.msl, outcome.max_msl and msl_in(outcome.statement or ""), *stated["msl"]]), default=None
    ):
        result["msl"] = msl
    if outcome.min_cpk and (cpk := stated_cpk(subject)):
        result["cpk"] = cpk.size
    if stated.height:
        result["stated"] = [{**subject.origin_of(lot), "result": text} for lot, text in stated["lot", "text"].rows()]


def _shown(level: float, outcome: Outcome) -> str:
    return f"{exact(level)} {outcome.unit}".strip()


def _required(outcome: Outcome) -> str:
    parts = [f"at least {_shown(outcome.min_level, outcome)}"] if outcome.min_level is not None else []
    if outcome.min_corner_level is not None and outcome.min_corner_level != outcome.min_level:
        parts.append(f"{_shown(outcome.min_corner_level, outcome)} on corner pins")
    if outcome.min_cpk:
        parts.append(f"Cpk at least {exact(outcome.min_cpk)}")
    if outcome.max_msl:
        parts.append(f"a pass at {show_msl(outcome.max_msl)} or better")
    required = ", ".join(parts) or ("a result" if outcome.report_only else "a pass")
    each = f" of {outcome.min_units_per_lot}" if outcome.min_units_per_lot else ""
    least = [counted(outcome.min_lots or 1, "lot") + each] if outcome.min_lots or each else []
    least += [counted(outcome.min_units, "unit")] if outcome.min_units else []
    return f"{required} on {' and '.join(least)}" if least else required


def _achieved(result: OutcomeResult, subject: Subject) -> str:
    outcome, level = subject.test.outcome, result["level"]
    assert outcome
    if level is not None:
        achieved = _shown(level, outcome)
    else:
        achieved = {None: "no result", True: "passed", False: "failed"}[result["passed"]]
    if (corner := result.get("corner_level")) not in (None, level) and corner:
        achieved += f", {_shown(corner, outcome)} on corner pins"
    if "fails_at" in result:
        achieved += f" (fails at {_shown(result['fails_at'], outcome)})"
    if "msl" in result and outcome.max_msl:
        achieved += f" at {show_msl(result['msl'])}"
    if not subject.failures_are_weighed and subject.total("failed"):
        achieved += f", {counted(subject.total('failed'), 'failure')}"
    return achieved


def _of_statements(subject: Subject, outcome: Outcome) -> Iterator[Finding]:
    failed = subject.total("failed")
    if outcome.passed is False:
        yield Finding(Verdict.FAIL, f"Stated as failed: {outcome.statement}")
    elif outcome.passed and re.search(f"{UNDECIDED}|{_NOT_YET}", (outcome.statement or "").casefold()):
        text = f"It is stated as passed, but its statement says otherwise: {outcome.statement!r}."
        yield Finding(Verdict.INCOMPLETE, text)
    if not subject.failures_are_weighed and failed:
        yield Finding(Verdict.FAIL, f"{counted(failed, 'unit')} failed; none may.")
    counted_failures = subject.sample.filter(pl.col("state").is_in(["failed", "discounted"]))
    if (
        lots := subject.evidence.outcomes.filter(passed=False)
        .join(counted_failures, on="lot", how="anti")["lot", "text"]
        .rows()
    ):
        yield Finding(Verdict.FAIL, f"The lab's files state a failure: {lots[0][1] or lots[0][0]}.")


def _of_levels(result: OutcomeResult, subject: Subject, outcome: Outcome, required: str) -> Iterator[Finding]:
    level, corner, least_corner = result["level"], result.get("corner_level"), outcome.min_corner_level
    if level is not None and outcome.min_level is not None and level < outcome.min_level:
        yield Finding(Verdict.FAIL, f"The level reached is {_shown(level, outcome)}; required: {required}.")
    elif outcome.has_level and level is None:
        yield Finding(Verdict.INCOMPLETE, f"No level is given; required: {required}. Set `outcome.level`.")
    elif (
        not outcome.has_level
        and result["passed"] is None
        and outcome.cpk is None
        and subject.evidence.outcomes.is_empty()
    ):
        yield Finding(Verdict.INCOMPLETE, "No result is stated. Set `outcome.statement` and `passed`.")
    if corner is not None and least_corner is not None and corner < least_corner:
        text = f"The corner pins withstand {_shown(corner, outcome)}; required: {_shown(least_corner, outcome)}."
        is_stated = outcome.corner_level is not None or subject.evidence.outcomes["corner_level"].is_not_null().any()
        yield (
            Finding(Verdict.FAIL, text)
            if is_stated
            else Finding(Verdict.INCOMPLETE, text, f"corner pins at {_shown(corner, outcome)}")
        )
    if outcome.max_msl and "msl" not in result:
        text = f"No MSL is given; required: {show_msl(outcome.max_msl)} or better. Set `outcome.msl`."
        yield Finding(Verdict.INCOMPLETE, text)
    elif outcome.max_msl and result["msl"] > outcome.max_msl:
        text = f"It was run at {show_msl(result['msl'])}; required: {show_msl(outcome.max_msl)} or better."
        yield Finding(Verdict.INCOMPLETE, text, show_msl(result["msl"]))


def _of_sample(outcome: Outcome, lots: int | None, units: int | None) -> Iterator[Finding]:
    each = outcome.min_units_per_lot
    sizes = {"lot": (lots, outcome.min_lots or (each and 1)), "unit": (units, outcome.min_units)}
    if each and units is None:
        sizes["unit"] = (None, max(outcome.min_units or 0, each * (outcome.min_lots or 1)))
    for noun, (have, need) in sizes.items():
        if need and have is None:
            yield Finding(
                Verdict.INCOMPLETE, f"The number of {noun}s is not given; required: {need}. Set `outcome.{noun}s`."
            )
        elif need and have is not None and have < need:
            of_size = f" of {each} units" if each and noun == "lot" else ""
            shortfall = f"{have} of {need} {noun}s{of_size}" if have or (of_size and units) else None
            yield Finding(Verdict.INCOMPLETE, f"{counted(have, noun)}{of_size} tested; required: {need}.", shortfall)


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
