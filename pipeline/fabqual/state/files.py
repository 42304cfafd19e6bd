"""The state of each version of each file, from the ledger and the plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fabqual.domain.results.qualification import FileResult, FileState
from fabqual.plan.model import Plan
from fabqual.plan.sources import ignored
from fabqual.state.inbox import InboxFile
from fabqual.store.ledger import LedgerEntry


@dataclass(frozen=True)
class FileVersion:
    """A ledger entry and its state. `messages` are its warnings, its problems or the reason for its withdrawal."""

    entry: LedgerEntry
    state: FileState
    messages: list[str]


def versions_by_path(entries: Sequence[LedgerEntry]) -> dict[str, list[LedgerEntry]]:
    """Groups one qualification's entries by path. The paths are sorted, and the entries keep their order."""
    versions = defaultdict(list)
    for entry in entries:
        versions[entry.path].append(entry)
    return dict(sorted(versions.items()))


def file_versions(entries: Sequence[LedgerEntry], plan: Plan) -> list[FileVersion]:
    """Each entry with its state, but for rejections that a later version mended."""
    return [
        version
        for path, path_entries in versions_by_path(entries).items()
        for version in _versions_of_path(path_entries, ignored(plan.sources, path))
    ]


def _versions_of_path(versions: list[LedgerEntry], ignore_reason: str | None) -> Iterator[FileVersion]:
    """A rejected version supersedes nothing: the last good one stays in force beside the rejection."""
    current = next((entry for entry in reversed(versions) if entry.contents is not None), None)
    for entry in versions:
        last = entry is versions[-1]
        if entry.contents is None and not (last or entry.withdrawal):
            continue  # a rejection that a later version mended
        if reason := entry.withdrawal or ignore_reason:
            yield FileVersion(entry, "withdrawn", [reason])
        elif entry.problems and (last or entry is current):
            yield FileVersion(entry, "rejected", entry.problems)
        elif entry is current:
            yield FileVersion(entry, "accepted", entry.warnings)
        else:
            yield FileVersion(entry, "superseded", [])


def unread_reason(file: InboxFile, plan: Plan) -> str | None:
    """Why a file in the inbox is not read, or None if it is."""
    return ignored(plan.sources, file.name) or ("A document or picture, not a table." if file.is_document else None)


def file_results(versions: Sequence[FileVersion], inbox: Sequence[InboxFile], plan: Plan) -> list[FileResult]:
    """The `files` of the results: every version, and the inbox's files that are not read, sorted by path."""
    known_paths = {version.entry.path for version in versions}
    files: list[FileResult] = [
        {
            "path": version.entry.path,
            "sha256": version.entry.sha256 or None,
            "state": version.state,
            "rows": version.entry.rows,
            "messages": version.messages,
        }
        for version in versions
    ]
    for file in inbox:
        if file.name not in known_paths and (reason := unread_reason(file, plan)):
            files.append({"path": file.name, "sha256": None, "state": "unread", "rows": 0, "messages": [reason]})
    return sorted(files, key=lambda file: file["path"])
