"""What each version of each file stands for today: the ledger, read under a plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fabqual.plan.model import Plan
from fabqual.plan.sources import ignored
from fabqual.state.inbox import InboxFile
from fabqual.store.ledger import LedgerEntry


@dataclass(frozen=True)
class FileVersion:
    entry: LedgerEntry
    state: str  # accepted, superseded, rejected or withdrawn
    messages: list[str]


def versions_by_path(entries: Sequence[LedgerEntry]) -> dict[str, list[LedgerEntry]]:
    versions = defaultdict(list)
    for entry in entries:
        versions[entry.path].append(entry)
    return dict(sorted(versions.items()))


def standings(entries: Sequence[LedgerEntry], plan: Plan) -> list[FileVersion]:
    return [
        each
        for path, versions in versions_by_path(entries).items()
        for each in _of_path(versions, ignored(plan.sources, path))
    ]


def _of_path(versions: list[LedgerEntry], ignore_reason: str | None) -> Iterator[FileVersion]:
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
    return ignored(plan.sources, file.name) or ("A document or picture, not a table." if file.is_document else None)


def file_list(standing: Sequence[FileVersion], inbox: Sequence[InboxFile], plan: Plan) -> list[dict[str, Any]]:
    """The `files` of the results."""
    known = {each.entry.path for each in standing}
    listed: list[dict[str, Any]] = [
        {
            "path": each.entry.path,
            "sha256": each.entry.sha256 or None,
            "state": each.state,
            "rows": each.entry.rows,
            "messages": each.messages,
        }
        for each in standing
    ]
    listed += (
        {"path": file.name, "sha256": None, "state": "unread", "rows": 0, "messages": [reason]}
        for file in inbox
        if file.name not in known and (reason := unread_reason(file, plan))
    )
    return sorted(listed, key=lambda file: file["path"])
