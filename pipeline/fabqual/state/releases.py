"""What has been released, and whether a revision may be. It loads no numerical library."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.number_formats import listed
from fabqual.plan.model import Plan
from fabqual.state.revisions import drafts, read_stamp
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbers, read_record

RECORD = "release.json"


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
    revision: int
    title: str
    verdict: str
    content: str
    draft_sha256: str
    exceptions: list[str]
    copies: list[Copy]

    def copy_for(self, recipient: Recipient) -> Copy | None:
        return next((copy for copy in self.copies if copy.recipient == recipient), None)


def recipients(plan: Plan) -> list[Recipient]:
    """The customers; or, with none, the whole report and each edition, for sending by hand."""
    named = [Recipient(key, customer.name or key, customer.edition) for key, customer in plan.customers.items()]
    return named or [Recipient(None, None, edition) for edition in (None, *plan.editions)]


def release_folder(workspace: Workspace, qualification: str, revision: int) -> Path:
    return workspace.reports / qualification / "releases" / str(revision)


def latest_release(workspace: Workspace, qualification: str) -> Release | None:
    if not (released := numbers(workspace.reports / qualification / "releases")):
        return None
    return read_record(release_folder(workspace, qualification, released[-1]) / RECORD, Release)


def unreleased(workspace: Workspace, found: Survey) -> list[Recipient]:
    """Those who have no copy of the latest revision."""
    release = latest_release(workspace, found.id)
    if release and release.revision == read_stamp(workspace, found.id).get("revision"):
        return [recipient for recipient in recipients(found.plan) if not release.copy_for(recipient)]
    return recipients(found.plan)


def staleness(found: Survey) -> str | None:
    """Why nothing of this qualification may be released or sent just now."""
    if found.arrivals:
        return f"the report does not include {listed([file.name for file in found.arrivals])} yet"
    return "the report is out of date" if found.needs_work else None


def seeks_release(workspace: Workspace, found: Survey) -> bool:
    """Whether the plan asks for the latest revision to be released with no approval. `needs_person` may forbid it."""
    return (
        found.plan.release.automatic
        and not staleness(found)
        and read_stamp(workspace, found.id).get("verdict") == "PASS"
        and bool(unreleased(workspace, found))
    )


def needs_person(workspace: Workspace, found: Survey) -> str | None:
    """Why the latest revision, a PASS, may not be released automatically."""
    revisions, last = drafts(workspace, found.id), latest_release(workspace, found.id)
    draft, log = revisions[-1], DeliveryLog(workspace, found.id)
    known = last.exceptions if last else []
    if new := [each for each in draft.exceptions if draft.exceptions.count(each) > known.count(each)]:
        return f"it has a new {listed(new, 3)}"
    since = last.revision if last else 0
    if failed := [each.number for each in revisions if each.number >= since and each.verdict == "FAIL"]:
        return f"revision {failed[-1]} was a FAIL"
    if any(event.revision > since for event in log.events):
        return "the record of an earlier release is gone from reports/"
    if last and last.content == draft.content:
        served = {event.to.lower() for event in log.reached() if event.revision == last.revision}
        customers = [found.plan.customers[each.customer] for each in unreleased(workspace, found) if each.customer]
        if again := [to for each in customers for to in (*each.email, each.folder) if to and to.lower() in served]:
            return f"{listed(again)} had the same content as revision {last.revision}"
    return None
