"""What has been published for a qualification. It loads no numerical library."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from fabqual.errors import FabqualError
from fabqual.plan.model import Plan
from fabqual.plan.settings import load_settings
from fabqual.state.digests import digest, files_digest
from fabqual.state.presentation import presentation_files
from fabqual.store.archive import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbers, read_record

if TYPE_CHECKING:  # a run with nothing new need not build these types
    from fabqual.domain.results.qualification import Results

REPORT_FILES = ("results.json", "report.html", "report.pdf")
RECORD = "revision.json"


@dataclass(frozen=True)
class Draft:
    """The record of one revision."""

    number: int
    date: str
    verdict: str
    changes: list[str]
    content: str  # a digest of all that the report says
    exceptions: list[str]  # what it lets pass by someone's say-so, such as waivers and discounts
    files: dict[str, str]  # the SHA-256 of each file in its folder


def revision_folder(workspace: Workspace, qualification: str, number: int) -> Path:
    return workspace.reports / qualification / "revisions" / str(number)


def read_draft(workspace: Workspace, qualification: str, number: int) -> Draft:
    return read_record(revision_folder(workspace, qualification, number) / RECORD, Draft)


def drafts(workspace: Workspace, qualification: str) -> list[Draft]:
    """Oldest first."""
    found = numbers(workspace.reports / qualification / "revisions")
    return [read_draft(workspace, qualification, number) for number in found]


def read_results(revision_folder: Path) -> "Results":
    """The results that a revision's folder holds."""
    try:
        return cast("Results", json.loads((revision_folder / "results.json").read_bytes()))
    except (OSError, ValueError) as error:
        raise FabqualError(f"{revision_folder} is damaged ({error}). Restore it from a backup.") from None


def is_intact(workspace: Workspace, qualification: str, draft: Draft) -> bool:
    folder = revision_folder(workspace, qualification, draft.number)
    return all((folder / name).is_file() and sha256_of(folder / name) == sha256 for name, sha256 in draft.files.items())


def look_digest(workspace: Workspace, plan: Plan) -> str:
    """Of all that shapes a report besides its results. A default that a later version adds does not change it."""
    shaping: dict[str, Any] = {"mode": "json", "exclude_defaults": True}
    return digest(
        files_digest(presentation_files(workspace, plan)),
        load_settings(workspace.settings).model_dump(include={"branding"}, **shaping),
        plan.model_dump(include={"editions"}, **shaping),
    )


def stamp_path(workspace: Workspace, qualification: str) -> Path:
    """Written last, with the digest of the inputs that the report beside it was made from."""
    return workspace.reports / qualification / ".published.json"


def read_stamp(workspace: Workspace, qualification: str) -> dict[str, Any]:
    """`inputs`, and the `revision`, `title`, `verdict` and `progress` of the report; empty where there is none."""
    try:
        return json.loads(stamp_path(workspace, qualification).read_bytes())
    except (OSError, ValueError):
        return {}


def is_published(workspace: Workspace, qualification: str, inputs: str) -> bool:
    stamp = read_stamp(workspace, qualification)
    if stamp.get("inputs") != inputs:
        return False
    paths = [workspace.reports / qualification / name for name in REPORT_FILES]
    paths.append(revision_folder(workspace, qualification, stamp["revision"]) / RECORD)
    return all(path.is_file() for path in paths)
