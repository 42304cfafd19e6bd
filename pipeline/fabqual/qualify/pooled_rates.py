"""One failure rate over several tests: their unit-hours in use and their failures are summed, and then bounded."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from fabqual.domain.number_formats import listed
from fabqual.domain.results.qualification import NoPooledRateResult, PooledRateResult, TestResult
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.rate import PooledRate
from fabqual.qualify.checks.rate import judged_rate
from fabqual.qualify.exposure import Exposure, exposure_of
from fabqual.qualify.findings import Finding, Verdict, not_estimable
from fabqual.qualify.judge import summarise
from fabqual.qualify.monitor import Monitor
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling


def pooled_rate(
    name: str, block: PooledRate, subjects: Mapping[str, Subject], tests: Mapping[str, TestResult]
) -> PooledRateResult | NoPooledRateResult:
    """`tests` has the results of those that are reported. A test that needs none, and has none, adds nothing."""
    members = [test for test in block.tests if test in tests]
    first = subjects[(members or block.tests)[0]]
    try:
        samples = [_in_window(subjects[test]) for test in members if subjects[test].sample.height]
        exposures = [exposure_of(sample, block.mechanisms) for sample in samples]
        check = judged_rate(first, block, Exposure.joined(exposures))
    except Undefined as error:
        check = not_estimable(
            "rate", "The failure rate", error, Ceiling("FIT", block.max_fit, block.confidence).required
        )
    if doubtful := [test for test in members if tests[test]["checks"]["data"]["verdict"] != Verdict.PASS]:
        text = f"It rests on {listed(doubtful)}, whose data are not yet whole and settled."
        check = replace(check, findings=[*check.findings, Finding(Verdict.INCOMPLETE, text)])
    summary, waivers = summarise(first.plan, name, "rate", check)
    judged: dict[str, object] = {"tests": members, "verdict": summary["verdict"], "check": summary}
    judged |= {"warnings": list(dict.fromkeys(check.warnings)), "waived": [waiver.model_dump() for waiver in waivers]}
    return cast(PooledRateResult | NoPooledRateResult, {**check.results["rate"], **judged})


def _in_window(subject: Subject) -> Subject:
    """A monitor's test gives only the periods that its own rate is of."""
    return Monitor(subject, subject.test.rate).current if subject.test.rate else subject
