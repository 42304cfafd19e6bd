"""Takes a file out of the results. Its rows and its archived copy stay, and the report prints the reason."""

from dataclasses import replace
from pathlib import Path

from fabqual.domain.number_formats import listed
from fabqual.errors import UsageError, suggest
from fabqual.state.files import versions_by_path
from fabqual.store import ledger
from fabqual.store.connection import connected, transaction
from fabqual.store.ledger import LedgerEntry
from fabqual.workspace.locks import run_lock
from fabqual.workspace.paths import Workspace

_SHORTEST_DIGEST = 8


def withdraw(workspace: Workspace, file: str, reason: str, *, old: bool = False) -> list[LedgerEntry]:
    """Marks versions of a file as withdrawn in the ledger, and gives their entries.

    `file` is a path, its ending, or the start of one version's SHA-256. With `old`, only superseded versions go.
    """
    if not reason.strip():
        raise UsageError("Give a reason: the report prints it.")
    workspace.qualifications()
    with run_lock(workspace), connected(workspace, write=True) as connection:
        entries = [entry for group in ledger.entries(connection).values() for entry in group]
        chosen = [entry for entry in _versions(workspace, entries, file, old=old) if not entry.withdrawal]
        if not chosen:
            version = "earlier version" if old else "version"
            raise UsageError(f"{file} has no {version} that is not withdrawn already.")
        with transaction(connection):
            for entry in chosen:
                ledger.record(connection, replace(entry, withdrawal=reason.strip(), withdrawn_at=ledger.now()))
    return chosen


def _versions(workspace: Workspace, entries: list[LedgerEntry], file: str, *, old: bool) -> list[LedgerEntry]:
    def label(entry: LedgerEntry) -> str:
        return f"{entry.qualification}/{entry.path}"

    given, inbox = Path(file), workspace.inbox.absolute()
    names = [given.as_posix()]
    for place in (given.absolute(), (workspace.root / given).absolute()):
        names += (place.relative_to(root).as_posix() for root in (inbox, inbox.resolve()) if place.is_relative_to(root))
    named = [entry for entry in entries if label(entry) in names]
    named = named or [entry for entry in entries if label(entry).endswith(f"/{names[0]}")]
    matches = named or [
        entry for entry in entries if len(file) >= _SHORTEST_DIGEST and entry.sha256.startswith(file.lower())
    ]
    labels = sorted(set(map(label, matches)))
    if not labels:
        raise UsageError(
            f"No file {file!r} has been ingested. {suggest(names[-1], sorted(set(map(label, entries)))[-200:])}"
        )
    if len(labels) > 1:
        raise UsageError(f"{file!r} could mean {listed(labels)}. Name one of them.")
    if not named:
        return matches
    (versions,) = versions_by_path(matches).values()
    stored = [entry for entry in versions if entry.contents is not None]
    if old:
        return stored[:-1]
    # Withdrawing a rejected correction leaves the last good version in force.
    return versions[-1:] if versions[-1].contents is None and not versions[-1].withdrawal else stored
