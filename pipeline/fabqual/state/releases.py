"""What has been released, and whether a revision may be."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.number_formats import listed
from fabqual.domain.results.qualification import NO_TARGET
from fabqual.plan.model import Plan
from fabqual.plan.sources import IGNORED_ROWS
from fabqual.state.revisions import SOURCE_FILE, read_drafts, read_results, read_stamp, revision_folder
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbered_folders, read_record

RELEASE_RECORD = "release.json"


@dataclass(frozen=True)
class Recipient:
    """Whom a copy is made for: `customer` is the key in the plan, and `name` what the copy prints."""

    customer: str | None
    name: str | None
    edition: str | None


@dataclass(frozen=True)
class Copy:
    """One released PDF."""

    recipient: Annotated[Recipient, Field(alias="reader")]  # its key in release.json
    file: str
    sha256: str
    approved_by: str
    approved_at: str
    automatic: bool


@dataclass(frozen=True)
class Release:
    """The record of a released revision, as release.json holds it. `content` and `exceptions` are its draft's."""

    revision: int
    title: str
    verdict: str
    content: str
    draft_sha256: str
    exceptions: list[str]
    copies: Annotated[list[Copy], Field(min_length=1)]
    is_monitor: bool = False

    def copy_for(self, recipient: Recipient) -> Copy | None:
        """The copy that was made for this customer, under this name and in this edition."""
        return next((copy for copy in self.copies if copy.recipient == recipient), None)


def recipients(plan: Plan) -> list[Recipient]:
    """Whom a release has copies for. A plan with no customers gets the whole report and each edition."""
    named = [Recipient(key, customer.name or key, customer.edition) for key, customer in plan.customers.items()]
    return named or [Recipient(None, None, edition) for edition in (None, *plan.editions)]


def release_folder(workspace: Workspace, qualification: str, revision: int) -> Path:
    """Where a revision's released PDFs and their record are."""
    return workspace.reports / qualification / "releases" / str(revision)


def latest_release(workspace: Workspace, qualification: str) -> Release | None:
    """The record of the highest revision that has been released, if any has."""
    if not (released := numbered_folders(workspace.reports / qualification / "releases")):
        return None
    return read_record(release_folder(workspace, qualification, released[-1]) / RELEASE_RECORD, Release)


def recipients_without_copy(workspace: Workspace, survey: Survey) -> list[Recipient]:
    """The recipients who have no released copy of the latest revision."""
    release = latest_release(workspace, survey.id)
    if release and release.revision == read_stamp(workspace, survey.id).get("revision"):
        return [recipient for recipient in recipients(survey.plan) if not release.copy_for(recipient)]
    return recipients(survey.plan)


def why_stale(survey: Survey) -> str | None:
    """Why nothing of this qualification may be released or sent just now, or None if its report is up to date."""
    if survey.arrivals:
        return f"the report does not include {listed([file.name for file in survey.arrivals])} yet"
    return "the report is out of date" if survey.needs_work else None


def wants_automatic_release(workspace: Workspace, survey: Survey) -> bool:
    """Whether the plan asks for the latest revision to be released with no approval.

    `why_approval_is_needed` may still forbid it.
    """
    return (
        survey.plan.release.automatic
        and not why_stale(survey)
        and read_stamp(workspace, survey.id).get("verdict") in ("PASS", NO_TARGET)
        and bool(recipients_without_copy(workspace, survey))
    )


def why_approval_is_needed(workspace: Workspace, survey: Survey) -> str | None:
    """Why a revision that the plan would release automatically may not be, or None if it may."""
    revisions, last = read_drafts(workspace, survey.id), latest_release(workspace, survey.id)
    draft, log = revisions[-1], DeliveryLog(workspace, survey.id)
    known = last.exceptions if last else []
    if new := [text for text in draft.exceptions if draft.exceptions.count(text) > known.count(text)]:
        return f"it has a new {listed(new, 3)}"
    if new := sorted(
        _cautions(workspace, survey, draft.number) - (_cautions(workspace, survey, last.revision) if last else set())
    ):
        return f"it has a new {listed(new, 3)}"
    if last and last.revision != draft.number and _only_fabqual_changed(workspace, survey, last.revision, draft.number):
        return f"it has the files of revision {last.revision}, which another version of fabqual judged"
    since = last.revision if last else 0
    if failed := [revision.number for revision in revisions if revision.number >= since and revision.verdict == "FAIL"]:
        return f"revision {failed[-1]} was a FAIL"
    if any(event.revision > since for event in log.events):
        return "the record of an earlier release is gone from reports/"
    if last and last.content == draft.content:
        served = {event.to.lower() for event in log.reached() if event.revision == last.revision}
        waiting = recipients_without_copy(workspace, survey)
        customers = [survey.plan.customers[recipient.customer] for recipient in waiting if recipient.customer]
        destinations = [to for customer in customers for to in (*customer.email, customer.folder) if to]
        if again := [to for to in destinations if to.lower() in served]:
            return f"{listed(again)} had the same content as revision {last.revision}"
    return None


def _only_fabqual_changed(workspace: Workspace, survey: Survey, released: int, draft: int) -> bool:
    """Whether two revisions have the same files, and were computed by different versions."""
    manifests = []
    for revision in (released, draft):
        try:
            with zipfile.ZipFile(revision_folder(workspace, survey.id, revision) / SOURCE_FILE) as source:
                manifest = json.loads(source.read("evidence.json"))
            files = [(file["path"], file["sha256"]) for file in manifest["files"]]
            manifests.append((manifest["fabqual"], files))
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            return False
    return manifests[0][0] != manifests[1][0] and manifests[0][1] == manifests[1][1]


def _cautions(workspace: Workspace, survey: Survey, revision: int) -> set[str]:
    """A revision's warnings, answers and ignored rows, each in words that change if it does."""
    folder = revision_folder(workspace, survey.id, revision)
    if not folder.exists():
        return set()
    results = read_results(folder)
    cautions = {f"warning in {name} ({text})" for name, test in results["tests"].items() for text in test["warnings"]}
    cautions.update(
        f"warning in {name} ({text})" for name, rate in results.get("rates", {}).items() for text in rate["warnings"]
    )
    cautions.update(
        f"result of another device that is left out of {name} ({own['failures']}/{own['units']} of {own['device']})"
        for name, test in results["tests"].items()
        for own in test.get("left_out", [])
    )
    cautions.update(f"answer to {answer['id']} ({answer['answer']})" for answer in results.get("answers", []))
    for file in (file for file in results["files"] if file["state"] == "accepted"):
        for text in file["messages"]:
            if IGNORED_ROWS in text:
                cautions.add(f"ignored row in {file['path']}, version {(file['sha256'] or '')[:12]} ({text})")
            else:
                cautions.add(f"warning about a file ({text})")
    return cautions
