"""Where each qualification stands. It changes nothing."""

import json
from typing import TypedDict, final

from fabqual.domain.results.plan import DeviationFacts
from fabqual.domain.results.qualification import (
    CheckSummary,
    FileResult,
    QuestionResult,
    Results,
    TestResult,
    WaiverResult,
)
from fabqual.plan.settings import load_settings
from fabqual.runner.faults import as_user_error
from fabqual.state.alerts import release_alerts
from fabqual.state.outbox import Outbox, read_outbox
from fabqual.state.releases import Release
from fabqual.state.revisions import read_stamp
from fabqual.state.survey import Survey, stray_warnings, take_surveys
from fabqual.workspace.paths import Workspace


class WaivableShortfall(TypedDict):
    """The two keys that a waiver quotes."""

    check: str
    shortfall: str


class TestStatus(TypedDict):
    verdict: str | None
    reasons: list[str]
    warnings: list[str]
    waived: list[WaiverResult]
    informative: bool
    shortfalls: list[WaivableShortfall]


class ReleaseStatus(TypedDict):
    """`files` gives the SHA-256 of each released PDF, by name."""

    revision: int
    verdict: str
    approved_by: str
    approved_at: str
    files: dict[str, str]


class DeliveryStatus(TypedDict):
    customer: str
    to: str
    state: str
    at: str | None
    message_id: str | None
    detail: str | None


@final
class QualificationStatus(TypedDict):
    """The verdict is that of the stored data, even if the report is stale.

    It is null while files await rereading, and for a monitor with no target.
    """

    title: str
    verdict: str | None
    reasons: list[str]
    progress: float | None
    tests: dict[str, TestStatus]
    rates: dict[str, CheckSummary]
    questions: list[QuestionResult]
    lapsed_answers: list[str]
    deviations: list[DeviationFacts]
    rejected: list[FileResult]
    unread: list[FileResult]
    warned: list[FileResult]
    waiting: list[str]
    report: str | None
    report_is_current: bool
    revision: int | None
    release: ReleaseStatus | None
    deliveries: list[DeliveryStatus]
    attention: list[str]


@final
class ErrorStatus(TypedDict):
    """Stands in for a qualification whose plan or data cannot be read."""

    verdict: None
    error: str
    exit_status: int


class WorkspaceStatus(TypedDict):
    """What `fabqual status --json` prints. `strays` has a line for each thing in the inbox that belongs to no plan."""

    qualifications: dict[str, QualificationStatus | ErrorStatus]
    strays: list[str]


def status(workspace: Workspace, only: str | None = None) -> WorkspaceStatus:
    """The status of every qualification, or of the one named `only`. A fault in one does not hide the others."""
    ids = workspace.qualifications(only)
    load_settings(workspace.settings)  # a fault there is one error, not one for each qualification
    surveys, faults = take_surveys(workspace, ids)
    statuses: dict[str, QualificationStatus | ErrorStatus] = {}
    for survey in surveys:
        try:
            statuses[survey.id] = _qualification_status(workspace, survey)
        except Exception as error:
            faults[survey.id] = as_user_error(workspace, error)
    for name, fault in faults.items():
        statuses[name] = ErrorStatus(verdict=None, error=str(fault), exit_status=fault.exit_status)
    return {"qualifications": {name: statuses[name] for name in ids}, "strays": stray_warnings(workspace)}


def _qualification_status(workspace: Workspace, survey: Survey) -> QualificationStatus:
    results, outbox = current_results(workspace, survey), read_outbox(workspace, survey)
    report = workspace.reports / survey.id / "report.pdf"
    return {
        "title": survey.plan.title or survey.id,
        "verdict": results["verdict"] if results else None,
        "reasons": results["reasons"] if results else [],
        "progress": results["progress"] if results else None,
        "tests": {name: _test_status(test) for name, test in results["tests"].items()} if results else {},
        "rates": {name: rate["check"] for name, rate in results.get("rates", {}).items()} if results else {},
        "questions": results.get("questions", []) if results else [],
        "lapsed_answers": _lapsed_answers(survey, results) if results else [],
        "deviations": results["deviations"] if results else [],
        "rejected": survey.rejections,
        "unread": [file for file in survey.files if file["state"] == "unread"],
        "warned": [file for file in survey.files if file["state"] == "accepted" and file["messages"]],
        "waiting": sorted({file.name for file in survey.arrivals} | {entry.path for entry in survey.rereads}),
        "report": str(report) if report.exists() else None,
        "report_is_current": survey.published,
        "revision": read_stamp(workspace, survey.id).get("revision"),
        "release": _release_status(outbox.release) if outbox.release else None,
        "deliveries": _delivery_statuses(outbox),
        "attention": [f"{alert.headline}. {alert.detail}" for alert in release_alerts(workspace, survey)],
    }


def current_results(workspace: Workspace, survey: Survey) -> Results | None:
    """The results of the stored data under the plan as it is now; None while files await rereading."""
    if survey.published:
        return json.loads((workspace.reports / survey.id / "results.json").read_bytes())
    if survey.rereads:
        return None
    from fabqual.stages.analyse import analyse, gather  # the numerical libraries load only where needed

    return analyse(gather(workspace, survey.id))


def _lapsed_answers(survey: Survey, results: Results) -> list[str]:
    in_force = {answer["id"] for answer in results.get("answers", [])}
    return [answer.question for answer in survey.plan.answers if answer.question not in in_force]


def _test_status(test: TestResult) -> TestStatus:
    return {
        "verdict": test["verdict"],
        "reasons": test["reasons"],
        "warnings": test["warnings"],
        "waived": test["waived"],
        "informative": test["informative"],
        "shortfalls": [
            {"check": name, "shortfall": text} for name, check in test["checks"].items() for text in check["shortfalls"]
        ],
    }


def _release_status(release: Release) -> ReleaseStatus:
    return {
        "revision": release.revision,
        "verdict": release.verdict,
        "approved_by": release.copies[0].approved_by,
        "approved_at": release.copies[0].approved_at,
        "files": {copy.file: copy.sha256 for copy in release.copies},
    }


def _delivery_statuses(outbox: Outbox) -> list[DeliveryStatus]:
    return [
        {
            "customer": send.customer,
            "to": send.to,
            "state": outbox.state_of(send),
            "at": send.at or None,
            "message_id": send.message_id,
            "detail": send.detail or None,
        }
        for send in outbox.sends
    ]
