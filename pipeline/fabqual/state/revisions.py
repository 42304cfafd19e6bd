"""What has been published for a qualification: its revisions, and the stamp that names the one in place."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from typing_extensions import TypedDict

from fabqual.domain.results.qualification import Results
from fabqual.errors import FabqualError
from fabqual.workspace.checksums import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbered_folders, parse_record, read_record

REPORT_FILES = ("results.json", "report.html", "report.pdf")
REVISION_RECORD = "revision.json"
SOURCE_FILE = "source.zip"


@dataclass(frozen=True)
class Draft:
    """The record of one revision, as revision.json holds it."""

    number: int
    date: str
    verdict: str
    changes: list[str]
    content: str  # a digest of all that the report says
    exceptions: list[str]  # what it accepts on a person's word, such as waivers and discounts
    files: dict[str, str]  # the SHA-256 of each file in its folder


class Stamp(TypedDict, total=False):
    """The report that is in place. `inputs` is the digest of what it was made from, or None while it is replaced."""

    inputs: str | None
    revision: int
    title: str
    verdict: str
    progress: float
    questions: dict[str, str]  # the text of each open one, by its id
    over_target: dict[str, str]  # a monitor's groups, each with its figures
    missing: list[str]  # the other reasons for an INCOMPLETE


def revision_folder(workspace: Workspace, qualification: str, number: int) -> Path:
    """Where a revision's files and its record are."""
    return workspace.reports / qualification / "revisions" / str(number)


def read_draft(workspace: Workspace, qualification: str, number: int) -> Draft:
    """The record of one revision. Raises a FabqualError if it is missing or damaged."""
    return read_record(revision_folder(workspace, qualification, number) / REVISION_RECORD, Draft)


def read_drafts(workspace: Workspace, qualification: str) -> list[Draft]:
    """The records of all revisions, oldest first."""
    numbers = numbered_folders(workspace.reports / qualification / "revisions")
    return [read_draft(workspace, qualification, number) for number in numbers]


def read_results(folder: Path) -> Results:
    """The results in a revision's folder."""
    try:
        return cast(Results, json.loads((folder / "results.json").read_bytes()))
    except (OSError, ValueError) as error:
        raise FabqualError(f"{folder} is damaged ({error}). Restore it from a backup.") from None


def is_intact(workspace: Workspace, qualification: str, draft: Draft) -> bool:
    """Whether the record lists the report's files, and every file that it lists is as it was written."""
    folder = revision_folder(workspace, qualification, draft.number)
    return set(REPORT_FILES) <= set(draft.files) and all(
        (folder / name).is_file() and sha256_of(folder / name) == sha256 for name, sha256 in draft.files.items()
    )


def stamp_path(workspace: Workspace, qualification: str) -> Path:
    """Where the stamp is. It is written after the report that it describes."""
    return workspace.reports / qualification / ".published.json"


def read_stamp(workspace: Workspace, qualification: str) -> Stamp:
    """The stamp, which has its revision, title, verdict and progress where `inputs` is set.

    One that is missing or cannot be used gives an empty stamp and no error, since the next run writes it again from
    the revisions.
    """
    path = stamp_path(workspace, qualification)
    try:
        stamp = parse_record(path.read_bytes(), Stamp, path)
    except (OSError, ValueError, FabqualError):
        return {}
    if stamp.get("inputs") and not stamp.keys() >= {"revision", "title", "verdict", "progress"}:
        return {}
    return stamp


def is_published(workspace: Workspace, qualification: str, inputs_digest: str) -> bool:
    """Whether the report in place was made from these inputs, and none of its files is missing."""
    stamp = read_stamp(workspace, qualification)
    if stamp.get("inputs") != inputs_digest:
        return False
    paths = [workspace.reports / qualification / name for name in REPORT_FILES]
    paths.append(revision_folder(workspace, qualification, stamp["revision"]) / REVISION_RECORD)
    return all(path.is_file() for path in paths)
