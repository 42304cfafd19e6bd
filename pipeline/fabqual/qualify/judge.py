"""One test's checks, waivers and verdict."""

from dataclasses import replace
from typing import Any

from fabqual.domain.number_formats import exact, figure, listed
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.qualify.analyses import CHECKS
from fabqual.qualify.checks.accept import check_accept, too_few_lots
from fabqual.qualify.checks.degradation import check_degradation
from fabqual.qualify.checks.life import check_life
from fabqual.qualify.checks.limits import check_limits
from fabqual.qualify.checks.outcome import check_outcome, is_stated
from fabqual.qualify.findings import Check, Finding, Verdict, worst
from fabqual.qualify.subject import Subject
from fabqual.qualify.tallies import events, lot_tallies


def has_results(subject: Subject) -> bool:
    evidence = subject.evidence
    return bool(evidence.survival.height or evidence.problems or is_stated(subject.test.outcome))


def judge_test(subject: Subject) -> dict[str, Any]:
    """A test's entry in the results."""
    test, evidence = subject.test, subject.evidence
    checks = _checks(subject)
    warnings = [*evidence.warnings, *(warning for check in checks.values() for warning in check.warnings)]
    if not has_results(subject):
        none = Finding(Verdict.INCOMPLETE, "No results yet.")
        checks = {name: replace(check, findings=[none], achieved="no results") for name, check in checks.items()}
        warnings = []
    checks["data"] = _data_check(subject, checks)
    summaries, waived = {}, []
    for name, check in checks.items():
        summaries[name], accepted = _summarise(subject, name, check)
        waived += accepted
    warnings += (
        f"The waiver of {waiver.shortfall!r} on {waiver.check} matches no shortfall, and waives nothing."
        for waiver in subject.plan.waivers
        if waiver.test == subject.name and waiver.model_dump() not in waived
    )
    verdict = worst(summary["verdict"] for summary in summaries.values())
    # A passing test gives its criteria as reasons; any other, only what stands in its way.
    telling = [
        summary
        for summary in summaries.values()
        if summary["verdict"] != Verdict.PASS
        or (verdict == Verdict.PASS and (summary["required"] or summary["waived"]))
    ]
    telling.sort(key=lambda summary: summary["verdict"] != Verdict.FAIL)
    reasons = list(dict.fromkeys(reason for summary in telling for reason in summary["reasons"]))
    shown, omitted = events(subject)
    return {
        "verdict": verdict,
        "reasons": reasons or ["For information: the plan sets no criterion."],
        "warnings": list(dict.fromkeys(warnings)),
        "waived": waived,
        **test.model_dump(include={"title", "method", "purpose", "structure", "level", "covers", "informative"}),
        "time_unit": test.time_unit,
        "stress": test.stress,
        "use": subject.use,
        "assumptions": _assumptions(subject),
        "units": int(subject.sample["count"].sum()),
        "failures": subject.total("failed"),
        "discounted": subject.total("discounted"),
        "time_zero_rejects": subject.total("time_zero"),
        "checks": summaries,
        "lots": lot_tallies(subject),
        "events": shown,
        "events_omitted": omitted,
        **{name: check.result for name, check in checks.items() if check.result is not None},
    }


def _checks(subject: Subject) -> dict[str, Check]:
    test = subject.test
    if test.not_applicable:
        return {}
    checks = {"accept": check_accept(subject)} if test.accept else {}
    checks |= {name: check(subject) for name, check in CHECKS.items() if getattr(test, name)}
    if test.life and not subject.plan.lacking_use(test):
        checks["life"] = check_life(subject)
    weighed = bool(test.life) or any(name in checks for name in ("accept", "rate", "early_life"))
    if test.degradation.path:
        checks["degradation"] = check_degradation(subject)
    if test.limits or (test.accept and test.accept.min_cpk):
        checks["limits"] = check_limits(subject, judges_failures=not weighed)
    if test.outcome:
        checks["outcome"] = check_outcome(subject, judges_failures=not weighed)
    return checks


def _data_check(subject: Subject, checks: dict[str, Check]) -> Check:
    """What no block asks for and every PASS needs: sound data, and something to judge them by."""
    test = subject.test
    findings = [Finding(Verdict.INCOMPLETE, problem.text, problem.shortfall) for problem in subject.evidence.problems]
    gaps = []
    if test.not_applicable:
        gaps.append("The plan says that this test does not apply, but it has results. Remove one or the other.")
    elif not has_results(subject):
        gaps.append("No results yet.")
    elif lacking := subject.plan.lacking_use(test):
        gaps.append(f"In the plan, {lacking}")
    elif untargeted := [name for name in test.requires if name not in checks or not checks[name].required]:
        gaps.append(f"The plan must give this test {listed([f'`{name}`' for name in untargeted])}, with a target.")
    elif not (test.informative or any(check.required for check in checks.values())):
        gaps.append("The plan sets no criterion. Add `accept` or a target, or mark the test `informative = true`.")
    elif subject.sample.is_empty() and subject.total("time_zero"):
        gaps.append("Every unit failed before stress.")
    findings += (Finding(Verdict.INCOMPLETE, gap) for gap in gaps)
    lots = subject.sample["lot"].str.to_lowercase().n_unique()
    if test.min_lots and has_results(subject) and lots < test.min_lots:
        findings.append(too_few_lots(lots, test.min_lots))
    achieved = "open questions" if findings else "consistent"
    return Check(findings or [Finding(Verdict.PASS, "The data are consistent.")], None, achieved)


def _summarise(subject: Subject, name: str, check: Check) -> tuple[dict[str, Any], list[dict[str, str]]]:
    waivers = {
        waiver.shortfall: waiver
        for waiver in subject.plan.waivers
        if (waiver.test, waiver.check) == (subject.name, name)
    }
    findings, waived = [], []
    for finding in check.findings:
        waiver = waivers.get(finding.shortfall or "") if finding.verdict == Verdict.INCOMPLETE else None
        if waiver:
            waived.append(waiver.model_dump())
        findings.append(Finding(Verdict.PASS, f"Waived ({waiver.shortfall}): {waiver.reason}") if waiver else finding)
    verdict = worst(finding.verdict for finding in findings)
    summary = {
        "verdict": verdict,
        "required": check.required,
        "achieved": check.achieved,
        "reasons": [each.text for each in findings if verdict == Verdict.PASS or each.verdict != Verdict.PASS],
        "shortfalls": [each.shortfall for each in findings if each.shortfall and each.verdict == Verdict.INCOMPLETE],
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
    if test.power_w and subject.plan.thermal:
        rise = test.power_w * subject.plan.thermal.theta_ja_c_per_w
        notes.append(f"The junction runs {figure(rise)} K above the oven, from {exact(test.power_w)} W and θja.")
    if test.joule_heating:
        notes.append("Line temperatures include Joule heating, which goes with the square of the current.")
    if not (test.power_w or test.joule_heating) and any("temp_c" in cell and "ambient_c" not in cell for cell in cells):
        notes.append("Junction and oven temperatures are taken as equal.")
    return notes
