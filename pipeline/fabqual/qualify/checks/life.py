"""The `life` check: the time to a fraction failed at the use condition, against the least that the plan accepts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from fabqual.domain.number_formats import against, counted, exact, figure, percent
from fabqual.domain.stress import StressValues
from fabqual.qualify.findings import Check, Finding, Verdict, judge_bound
from fabqual.qualify.life.analysis import analyse
from fabqual.qualify.life.diagnostics import REJECTED_P, Diagnostic
from fabqual.qualify.life.parameters import quantile
from fabqual.qualify.life.projection import ESTIMATE, Projection
from fabqual.qualify.life.selection import attempt
from fabqual.qualify.life.study import Study
from fabqual.qualify.subject import Subject


def can_project_life(subject: Subject) -> bool:
    """Whether there is a `life` block, and a use value for each of its laws."""
    return bool(subject.test.life) and not subject.plan.lacking_use(subject.test)


def check_life(subject: Subject) -> Check:
    """Fits the test's lives, and judges the lower limit of the life at use. A rejected model cannot pass."""
    life, test = subject.test.life, subject.test
    assert life

    def use_at(column: str, value: float) -> StressValues:
        return subject.plan.use_of(test.model_copy(update={"use": test.use | {column: value}}))

    study = Study(subject.lives, life, test.time_unit, subject.use, constants=subject.constants, use_at=use_at)
    required = (
        life.min_life
        and f"{_quantile_name(study)} at least {exact(life.min_life)} {test.time_unit}{_at_confidence(study)}"
    )
    analysis = analyse(study)
    findings = _failed_at_time_zero(study)
    if analysis.projection is None:
        shortfall = f"not estimable from {counted(study.failures(), 'failure')} in {counted(study.units, 'unit')}"
        text = f"The life cannot be estimated. {analysis.result['reason']}"
        return Check(
            [*findings, Finding(Verdict.INCOMPLETE, text, shortfall)],
            required or None,
            "not estimable",
            {"life": analysis.result},
        )

    doubts = [diagnostic for diagnostic in analysis.diagnostics if diagnostic.level == "rejected"]
    judged = [_judge(analysis.projection, "The time")]
    by_mode = (_judge(mode, f"For {name} alone, the time", f"{name}: ") for name, mode in analysis.modes.items())
    judged += [finding for finding in by_mode if finding.verdict is not Verdict.PASS]
    if doubts:
        # A rejected model proves no miss either; with no shortfall, the miss cannot be waived into a pass.
        judged = [
            Finding(Verdict.INCOMPLETE, finding.text) if finding.verdict is Verdict.FAIL else finding
            for finding in judged
        ]
    findings += judged + [Finding(Verdict.INCOMPLETE, doubt.text, doubt.shortfall) for doubt in doubts]
    if not doubts and all(finding.verdict is Verdict.PASS for finding in judged):
        findings += _weak_lots(analysis.projection, analysis.diagnostics)
    warnings = [diagnostic.text for diagnostic in analysis.diagnostics if diagnostic.level == "warning"]
    achieved = f"{_quantile_name(study)} {_bound(analysis.projection)}"
    return Check(findings, required or None, achieved, {"life": analysis.result}, warnings)


def _weak_lots(projection: Projection, diagnostics: Iterable[Diagnostic]) -> Iterator[Finding]:
    """Where the lots clearly differ, the better ones must not carry one that would fail alone."""
    study, target = projection.study, projection.study.life.min_life
    if not target or not any(own.name == "lots" and own.test and own.test.p < REJECTED_P for own in diagnostics):
        return
    for (lot,), lives in study.lives.sort("lot").group_by("lot", maintain_order=True):
        with np.errstate(all="ignore"):
            alone = attempt(replace(study, lives=lives), projection.distribution, projection.laws)
            estimate = (
                alone.log_times([study.life.fraction], ESTIMATE).item() if isinstance(alone, Projection) else None
            )
        if estimate is not None and estimate < math.log(target):
            reached = f"{against(math.exp(estimate), target)} {study.time_unit}"
            text = (
                f"The lots differ in life, and lot {lot} alone has a {_quantile_name(study)} of about {reached}; "
                f"{exact(target)} {study.time_unit} are required."
            )
            yield Finding(Verdict.INCOMPLETE, text, f"lot {lot}: {reached} against {exact(target)}")


def _quantile_name(study: Study) -> str:
    return f"t({percent(study.life.fraction)})"


def _at_confidence(study: Study) -> str:
    return f" at {percent(study.life.confidence)} confidence"


def _bound(projection: Projection) -> str:
    study = projection.study
    lower = quantile(projection, study.life.fraction)["lower"]
    if lower is None:
        return ("is never reached" if projection.target[1] > 0 else "has no lower bound") + _at_confidence(study)
    return f"at least {against(lower, study.life.min_life)} {study.time_unit}{_at_confidence(study)}"


def _failed_at_time_zero(study: Study) -> list[Finding]:
    dead = study.failures(pl.col("upper") == 0)
    if study.life.min_life and dead and (1 - dead / study.units) ** study.life.area_ratio < 1 - study.life.fraction:
        text = f"{dead} of {counted(study.units, 'unit')} failed at time zero"
        return [
            Finding(Verdict.FAIL, f"{text}: more than the {percent(study.life.fraction)} allowed in the whole life.")
        ]
    return []


def _judge(projection: Projection, what: str, prefix: str = "") -> Finding:
    study, (estimate, lower, _) = projection.study, projection.target
    target, shown, bound = study.life.min_life, quantile(projection, study.life.fraction), _bound(projection)
    predicate = bound if shown["lower"] is None else f"is {bound}"
    text = f"{what} to {percent(study.life.fraction)} failed {predicate}"
    if shown["time"] is not None:
        text += f" (best estimate {against(shown['time'], target)})"
    if target is None:
        return Finding(Verdict.PASS, f"{text}; the plan sets no target for it.")
    text += f"; {exact(target)} {study.time_unit} are required."
    # With no failure the estimate is NaN, and misses nothing; a bound that is NaN meets nothing.
    verdict = judge_bound(bound_meets=lower >= math.log(target), estimate_meets=not estimate < math.log(target))
    if verdict is not Verdict.INCOMPLETE:
        return Finding(verdict, text)
    reached = "no bound" if shown["lower"] is None else f"{against(shown['lower'], target)} {study.time_unit}"
    return Finding(
        verdict, f"{text} {_cure(projection, math.log(target))}", f"{prefix}{reached} against {exact(target)}"
    )


def _cure(projection: Projection, log_target: float) -> str:
    estimate, lower, _ = projection.target
    if math.isnan(estimate) and abs(log_target - lower) < 50:
        longer = figure(1.005 * math.exp(log_target - lower))  # rounded up
        return f"Testing the same units {longer} times as long, with no failure, would show it."
    # The bound closes in on the estimate with the square root of the sample.
    if math.isfinite(estimate - lower) and estimate - lower < 100 * (estimate - log_target):
        more = projection.study.units * (((estimate - lower) / (estimate - log_target)) ** 2 - 1)
        return f"About {figure(math.ceil(more), 2)} more units, tested alike and failing alike, would show it."
    return "More failures, from more units or a longer test, are needed to show it."
