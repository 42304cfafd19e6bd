"""One test's checks, waivers and verdict."""

from dataclasses import asdict, replace
from typing import cast

import polars as pl

from fabqual.domain.evidence import LOST_AFTER
from fabqual.domain.number_formats import exact, figure, listed
from fabqual.domain.results.checks import CheckResults
from fabqual.domain.results.qualification import Balances, CheckSummary, LeftOutResult, QuestionResult, TestResult
from fabqual.domain.stress import NO_CELL, cell_order, cell_stress, show_cell
from fabqual.plan.model import Plan, Waiver
from fabqual.qualify.balance import balances, differences, uncounted_failures
from fabqual.qualify.checks.accept import too_few_lots
from fabqual.qualify.checks.registry import run_checks
from fabqual.qualify.findings import Check, Finding, Verdict, worst
from fabqual.qualify.readouts import missing_readouts, readouts_assumed
from fabqual.qualify.subject import Subject
from fabqual.qualify.tallies import events, lot_tallies

_SMALL_SHARE, _TOKEN_SHARE = 1 / 10, 1 / 50


def has_results(subject: Subject) -> bool:
    """Whether a test has begun: some file holds rows of it, or the plan states its outcome."""
    evidence, outcome = subject.evidence, subject.test.outcome
    has_rows = evidence.survival.height or evidence.outcomes.height or evidence.left_out
    return bool(has_rows or evidence.problems or evidence.questions or (outcome and outcome.is_stated))


def holds_up(test: TestResult, questions: list[QuestionResult]) -> bool:
    """Whether a test's verdict reaches the overall one.

    A test that is for information holds nothing up, but its failure is still a failure, and so may be what is in doubt.
    """
    can_fail = any(check["required"] for check in test["checks"].values())
    has_lost = any(LOST_AFTER in shortfall for shortfall in test["checks"]["data"]["shortfalls"])
    in_doubt = bool(questions or has_lost)
    return not test["informative"] or test["verdict"] == Verdict.FAIL or (can_fail and in_doubt)


def judge_test(subject: Subject) -> TestResult:
    """A test's entry in the results."""
    test, evidence = subject.test, subject.evidence
    checks = run_checks(subject)
    warnings = [*evidence.warnings, *(warning for check in checks.values() for warning in check.warnings)]
    if small := _small_lots(subject, _SMALL_SHARE):
        warnings.append(f"The required lots include {listed(small)}, with under a tenth of the units of the largest.")
    if not has_results(subject):
        waiting = [Finding(Verdict.INCOMPLETE, "No results yet.")]
        checks = {name: replace(check, findings=waiting, achieved="no results") for name, check in checks.items()}
        warnings = []
    ramp = checks["ramp"].results.get("ramp") if "ramp" in checks else None
    books = balances(subject, ramp if ramp and ramp["status"] == "ok" else None)
    data = _data_check(subject, checks, books)
    # Beside the first figure that reads as a count of failures.
    counts_failures = [name for name in checks if name in ("accept", "limits", "outcome")]
    if counting := next(iter(counts_failures or [name for name in checks if checks[name].required]), None):
        checks[counting] = _with_uncounted(checks[counting], books, data)
    checks["data"] = data
    summaries: dict[str, CheckSummary] = {}
    figures: CheckResults = {}
    waived: list[Waiver] = []
    for name, check in checks.items():
        summaries[name], waivers_used = summarise(subject.plan, subject.name, name, check)
        waived += waivers_used
        figures.update(check.results)
    warnings += (
        f"The waiver of {waiver.shortfall!r} on {waiver.check} matches no shortfall, and waives nothing."
        for waiver in subject.plan.waivers
        if waiver.test == subject.name and waiver not in waived
    )
    verdict = worst(summary["verdict"] for summary in summaries.values())
    listed_events, omitted = events(subject)
    result: TestResult = {
        "verdict": verdict,
        "reasons": _reasons(verdict, list(summaries.values())),
        "warnings": list(dict.fromkeys(warnings)),
        "waived": [
            {"test": waiver.test, "check": waiver.check, "shortfall": waiver.shortfall, "reason": waiver.reason}
            for waiver in waived
        ],
        "title": test.title,
        "dates": list(subject.evidence.dates) if subject.evidence.dates else None,
        "method": test.method,
        "purpose": test.purpose,
        "structure": test.structure,
        "level": test.level,
        "covers": test.covers,
        "informative": test.informative,
        "time_unit": test.time_unit,
        "stress": test.stress,
        "use": subject.use,
        "assumptions": _assumptions(subject),
        "units": int(subject.sample.filter(~pl.col("lot").is_in(list(subject.uncounted_lots)))["count"].sum()),
        "failures": subject.total("failed"),
        "discounted": subject.total("discounted"),
        "time_zero_rejects": subject.total("time_zero"),
        "checks": summaries,
        "lots": lot_tallies(subject),
        "events": listed_events,
        "events_omitted": omitted,
        "balance": books,
        **figures,
    }
    if test.group:
        result["group"] = test.group
    if test.number:
        result["number"] = test.number
    if evidence.left_out:
        result["left_out"] = [cast(LeftOutResult, asdict(own)) for own in evidence.left_out]
    return result


def _small_lots(subject: Subject, share: float, *, by_time: bool = False) -> list[str]:
    """The lots that `min_lots` needs, and that have less than a share of the units of another.

    With `by_time`, also those that have no failure and less than that share of the time at which any other one ended.
    """
    if not subject.test.min_lots or subject.evidence.origins["pooled"].is_not_null().any():
        return []
    lots = subject.sample.group_by("lot").agg(
        units=pl.col("count").sum(), end=pl.coalesce("found", "lower").max(), failed=(pl.col("state") == "failed").any()
    )
    is_small = pl.col("units") < share * pl.col("units").max()
    if by_time:
        is_small |= ~pl.col("failed") & (pl.col("end") < share * pl.col("end").sort().slice(1).min())
    small = sorted(lots.filter(is_small)["lot"])
    return small if lots.height - len(small) < subject.test.min_lots else []


def _with_uncounted(check: Check, books: Balances, data: Check) -> Check:
    """A count of failures says what it leaves out, and does not pass while any is in doubt."""
    achieved = check.achieved + uncounted_failures(books)
    findings = [replace(finding, text=finding.text.replace(check.achieved, achieved, 1)) for finding in check.findings]
    headings = books["failures"]["headings"]
    if check.required and (headings["in_question"] or headings["unaccounted"] > 0):
        findings += data.findings[:1]
    return replace(check, findings=findings, achieved=achieved)


def _reasons(verdict: Verdict, summaries: list[CheckSummary]) -> list[str]:
    """A passing test gives its criteria as reasons; any other, only what stands in its way, failures first."""
    if verdict == Verdict.PASS:
        relevant = [summary for summary in summaries if summary["required"] or summary["waived"]]
    else:
        relevant = [summary for summary in summaries if summary["verdict"] != Verdict.PASS]
    relevant.sort(key=lambda summary: summary["verdict"] != Verdict.FAIL)
    reasons = list(dict.fromkeys(reason for summary in relevant for reason in summary["reasons"]))
    return reasons or ["For information: the plan sets no criterion."]


def _data_check(subject: Subject, checks: dict[str, Check], books: Balances) -> Check:
    """What no block asks for and every PASS needs: sound data, and something to judge them by."""
    test = subject.test
    evidence = subject.evidence
    findings = [Finding(Verdict.INCOMPLETE, question.text) for question in evidence.questions if not question.answered]
    findings = findings or differences(books)  # a conflict is a difference, and has been told better
    findings += (Finding(Verdict.INCOMPLETE, problem.text, problem.shortfall) for problem in evidence.problems)
    gaps, needs_no_criterion = [], test.informative or test.has_pooled_target or subject.plan.kind == "monitor"
    if test.not_applicable:
        gaps.append("The plan says that this test does not apply, but it has results. Remove one or the other.")
    elif not has_results(subject):
        hint = f" To settle whether and how it applies, give {listed(test.needs)}." if test.needs else ""
        gaps.append(f"No results yet.{hint}")
    elif unset := [key for key in test.needs if key.startswith("vehicle.ratings") or test.accept]:
        gaps.append(f"The standard needs {listed(unset)} to say what this test requires. Add that to the plan.")
    elif lacking := subject.plan.lacking_use(test):
        gaps.append(f"In the plan, {lacking}")
    elif untargeted := [name for name in test.requires if name not in checks or not checks[name].required]:
        gaps.append(f"The plan must give this test {listed([f'`{name}`' for name in untargeted])}, with a target.")
    elif not (needs_no_criterion or any(check.required for check in checks.values())):
        gaps.append("The plan sets no criterion. Add `accept` or a target, or mark the test `informative = true`.")
    elif subject.sample.is_empty() and subject.total("time_zero"):
        gaps.append("Every unit failed before stress.")
    findings += (Finding(Verdict.INCOMPLETE, gap) for gap in gaps)
    findings += missing_readouts(subject) if has_results(subject) else ()
    lots = subject.lot_count(subject.sample["lot"].unique())
    if test.min_lots and has_results(subject) and lots < test.min_lots:
        findings.append(too_few_lots(lots, test.min_lots))
    elif token := _small_lots(subject, _TOKEN_SHARE, by_time=True):
        text = f"The required lots include {listed(token)}, with under a fiftieth of the units or time of another."
        findings.append(Finding(Verdict.INCOMPLETE, text, f"{lots - len(token)} of {test.min_lots} lots of any weight"))
    achieved = "open questions" if findings else "consistent"
    return Check(findings or [Finding(Verdict.PASS, "The data are consistent.")], None, achieved, {})


def summarise(plan: Plan, test: str, name: str, check: Check) -> tuple[CheckSummary, list[Waiver]]:
    """A check's verdict once the plan's waivers are applied, and the waivers that were used."""
    waivers = {waiver.shortfall: waiver for waiver in plan.waivers if (waiver.test, waiver.check) == (test, name)}
    findings, waived = [], []
    for finding in check.findings:
        waiver = waivers.get(finding.shortfall or "") if finding.verdict == Verdict.INCOMPLETE else None
        if waiver:
            waived.append(waiver)
        findings.append(Finding(Verdict.PASS, f"Waived ({waiver.shortfall}): {waiver.reason}") if waiver else finding)
    verdict = worst(finding.verdict for finding in findings)
    unmet = [finding for finding in findings if finding.verdict != Verdict.PASS]
    summary: CheckSummary = {
        "verdict": verdict,
        "required": check.required,
        "achieved": check.achieved,
        "reasons": [finding.text for finding in unmet or findings],
        "shortfalls": [finding.shortfall for finding in unmet if finding.shortfall and finding.verdict != Verdict.FAIL],
        "waived": bool(waived),
    }
    return summary, waived


def _assumptions(subject: Subject) -> list[str]:
    test, evidence = subject.test, subject.evidence
    notes = []
    if evidence.declared:
        declared = show_cell({column: test.stress[column] for column in evidence.declared})
        notes.append(f"Stress as declared in the plan, not read from the lab's files: {declared}.")
    cells = [cell_stress(cell) for cell in set(evidence.survival["cell"])]
    if reads := sorted({*evidence.drift["read"], *evidence.readings["read"]} - {NO_CELL}, key=cell_order):
        shown = listed([show_cell(cell_stress(read)).removeprefix("read at ") for read in reads], 9)
        notes.append(f"Units were read at {shown}. Each counts once, and fails if it fails under any condition.")
    notes += readouts_assumed(subject)
    pools = [lot for lot, pooled in evidence.origins["lot", "pooled"].rows() if pooled]
    if pools and subject.plan.kind != "monitor":
        sizes = "that they are of equal size, as assumed, or " if subject.lot_count(pools) > len(pools) else ""
        notes.append(
            f"Lots are pooled, with no ids. It cannot be checked {sizes}that they differ and are not consecutive."
            if subject.lot_count(evidence.origins["lot"]) > 1
            else "The lab gives the lot no id."
        )
    if any(evidence.survival["logged"].is_not_null()):
        notes.append("Logged stresses within tolerance are accepted as their set point; the laws take them as logged.")
    if test.power_w and subject.plan.thermal:
        rise = test.power_w * subject.plan.thermal.theta_ja_c_per_w
        notes.append(f"The junction runs {figure(rise)} K above the oven, from {exact(test.power_w)} W and θja.")
    if test.joule_heating:
        notes.append("Line temperatures include Joule heating, which goes with the square of the current.")
    if not (test.power_w or test.joule_heating) and any("temp_c" in cell and "ambient_c" not in cell for cell in cells):
        notes.append("Junction and oven temperatures are taken as equal.")
    return notes
