"""The results of a qualification, and of each of its tests. A verdict is PASS, INCOMPLETE or FAIL.

That of a monitor with no target is null. A key that only some plans or files give rise to is absent from the others.
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from fabqual.domain.results.checks import CheckResults
from fabqual.domain.results.common import NotEstimableResult, SampleOrigin
from fabqual.domain.results.derating import DeratingResult
from fabqual.domain.results.plan import PlanFacts
from fabqual.domain.results.rates import RateResult
from fabqual.domain.stress import Stress

NO_TARGET = "NO TARGET"  # stands for a null verdict in records and on pages

FileState = Literal["accepted", "superseded", "rejected", "withdrawn", "unread"]


class CheckSummary(TypedDict):
    """`required` is null where the plan sets no target. A waiver quotes one of the `shortfalls`."""

    verdict: str
    required: str | None
    achieved: str
    reasons: list[str]
    shortfalls: list[str]
    waived: bool


class WaiverResult(TypedDict):
    test: str
    check: str
    shortfall: str
    reason: str


class ReadPointTally(TypedDict):
    """`read_point` is the same for times that differ only within tolerance."""

    time: float
    tested: int
    failed: int
    discounted: int
    read_point: float


class LotTally(SampleOrigin):
    """One lot in one stress cell."""

    stress: Stress
    units: int
    failures: int
    discounted: int
    time: float | None
    read_points: list[ReadPointTally]


class UnitEvent(TypedDict):
    """A unit that did not survive, or `count` of them that have no ids. The keys are those of the survival table."""

    stress: Stress
    lot: str
    unit: str | None
    state: str
    last_good: float | None
    count: int
    found: float | None
    crossing: float | None
    mechanism: str | None
    detail: str | None
    reason: str | None
    reference: str | None


class AnswerChoice(TypedDict):
    """`plan` is TOML that settles the question when appended to the plan, or null where only a correction helps."""

    label: str
    plan: str | None


class QuestionResult(TypedDict):
    """An open question. `test` is null for a rejected file."""

    id: str
    test: str | None
    file: str | None
    text: str
    answers: list[AnswerChoice]


class AnswerResult(TypedDict):
    """A question that the plan has answered."""

    id: str
    test: str | None
    file: str | None
    text: str
    answer: str
    reason: str | None


class Balance(TypedDict):
    """`shown` is what the input rows hold. The headings sum to it, and the last of them is `unaccounted`."""

    shown: int
    headings: dict[str, int]


class Balances(TypedDict):
    units: Balance
    failures: Balance


class LeftOutResult(TypedDict):
    """The results of a device that do not count for a test."""

    device: str
    units: int
    failures: int
    reason: str


class TestResult(CheckResults):
    verdict: str | None
    reasons: list[str]
    warnings: list[str]
    waived: list[WaiverResult]
    title: str | None
    method: str | None
    purpose: str | None
    structure: str | None
    level: int | None
    covers: list[str]
    informative: bool
    time_unit: str
    dates: list[str] | None
    stress: Stress
    use: Stress
    assumptions: list[str]
    units: int
    failures: int
    discounted: int
    time_zero_rejects: int
    checks: dict[str, CheckSummary]
    lots: list[LotTally]
    events: list[UnitEvent]
    events_omitted: int
    balance: Balances
    group: NotRequired[str]
    number: NotRequired[str]
    left_out: NotRequired[list[LeftOutResult]]


class _OverTests(TypedDict):
    tests: list[str]
    verdict: str
    check: CheckSummary
    warnings: list[str]
    waived: list[WaiverResult]


class PooledRateResult(RateResult, _OverTests):
    pass


class NoPooledRateResult(NotEstimableResult, _OverTests):
    pass


class SkippedTest(TypedDict):
    test: str
    title: str | None
    reason: str
    group: NotRequired[str]
    number: NotRequired[str]


class WithheldTest(TypedDict):
    """A test whose figures an edition leaves out. `waived` counts its waivers.

    `binding` says whether its verdict reaches the overall one, and is absent from what version 0.1.0 wrote.
    """

    test: str
    title: str | None
    verdict: str | None
    informative: bool
    waived: int
    binding: NotRequired[bool]


class FileResult(TypedDict):
    """One version of a file in the inbox."""

    path: str
    sha256: str | None
    state: FileState
    rows: int
    messages: list[str]


class Results(PlanFacts):
    format: int
    id: str
    verdict: str | None
    reasons: list[str]
    progress: float
    waived: list[WaiverResult]
    use: Stress
    tests: dict[str, TestResult]
    not_run: list[SkippedTest]
    files: list[FileResult]
    questions: list[QuestionResult]
    answers: list[AnswerResult]
    rates: NotRequired[dict[str, PooledRateResult | NoPooledRateResult]]
    derating: NotRequired[list[DeratingResult]]
    withheld: NotRequired[list[WithheldTest]]
