"""What a check gives back, and the rule for judging a bound."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import cast

from fabqual.domain.results.checks import CheckResults
from fabqual.domain.results.common import NotEstimableResult


class Verdict(StrEnum):
    """From best to worst."""

    PASS = "PASS"
    INCOMPLETE = "INCOMPLETE"
    FAIL = "FAIL"


def worst(verdicts: Iterable[str | None]) -> Verdict:
    """The worst of some verdicts; PASS where there are none."""
    return max(map(Verdict, filter(None, verdicts)), key=list(Verdict).index, default=Verdict.PASS)


def judge_bound(*, bound_meets: bool, estimate_meets: bool) -> Verdict:
    """A target is judged on the one-sided bound. A miss is FAIL only where the best estimate misses too."""
    if not estimate_meets:
        return Verdict.FAIL
    return Verdict.PASS if bound_meets else Verdict.INCOMPLETE


@dataclass(frozen=True)
class Finding:
    """One reason, in plain words, with required beside achieved.

    `shortfall` is the short text that a waiver must quote to accept an INCOMPLETE. It holds the achieved figure, so a
    waiver lapses when the data change. Stored plans quote it: its wording is part of the public contract.
    """

    verdict: Verdict
    text: str
    shortfall: str | None = None


@dataclass(frozen=True)
class Check:
    """`required` is None where the plan sets no target. `results` holds its figures, under the check's own name."""

    findings: Sequence[Finding]
    required: str | None
    achieved: str
    results: CheckResults
    warnings: Sequence[str] = ()


def not_estimable(name: str, what: str, why: object, required: str | None) -> Check:
    """An INCOMPLETE check, which says why the data do not give `what`."""
    reason = f"{what} cannot be computed: {why}."
    results = cast(CheckResults, {name: NotEstimableResult(status="not_estimable", reason=reason)})
    return Check([Finding(Verdict.INCOMPLETE, reason)], required, "not estimable", results)
