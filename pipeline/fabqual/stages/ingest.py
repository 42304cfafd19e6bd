"""The ingest stage: each new file into the store, whole or not at all. The caller holds the run lock."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import polars as pl

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.tables import Kind
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.readers.cures import cures_of
from fabqual.readers.read import read_file
from fabqual.state.digests import Recipes
from fabqual.state.inbox import InboxFile
from fabqual.state.survey import Survey, take_survey
from fabqual.store import archive, ledger
from fabqual.store.connection import Connection, connected, transaction
from fabqual.store.ledger import LedgerEntry
from fabqual.store.rows import replace_rows
from fabqual.workspace.paths import Workspace

log = logging.getLogger(__name__)

_PROGRESS_EVERY_S = 5


def ingest(
    workspace: Workspace, qualification: str, *, should_read: Callable[[InboxFile], bool], rebuild: bool = False
) -> Survey:
    """Stores or rejects each new file for which `should_read` is true, and gives the survey after that.

    A stored file is read again from the archive if its recipe has changed, and with `rebuild` every one is.
    """
    before = take_survey(workspace, qualification)
    stored = [
        version.entry
        for version in before.versions
        if version.entry.contents is not None and version.state != "withdrawn"
    ]
    rereads = stored if rebuild else before.rereads
    arrivals = list(filter(should_read, before.arrivals))
    if not (rereads or arrivals):
        return before
    recipes = Recipes(before.plan)
    with connected(workspace, write=True) as connection:
        for entry in rereads:
            entry = replace(entry, recipe=recipes(entry.path))
            try:
                _store(connection, before.plan, entry, archive.verified_path(workspace, entry.sha256))
            except Rejection as rejection:
                _reject(connection, entry, rejection)
        latest = {entry.path: entry for entry in ledger.entries(connection, qualification)[qualification]}
        # Asked again, since a file may have begun to change while others were read.
        for file in filter(should_read, arrivals):
            entry = LedgerEntry(ledger.next_id(connection), qualification, file.name, "", 0, None, recipes(file.name))
            _receive(workspace, connection, before.plan, file, entry, latest.get(file.name))
    return take_survey(workspace, qualification)


def _receive(
    workspace: Workspace,
    connection: Connection,
    plan: Plan,
    file: InboxFile,
    entry: LedgerEntry,
    latest: LedgerEntry | None,
) -> None:
    try:
        source = Path(file.location).open("rb")  # noqa: SIM115
    except OSError as error:
        _reject(connection, entry, Rejection(f"It cannot be opened ({error.strerror}). Check its rights."))
        return
    with source, archive.snapshot(workspace, source) as (copy, sha256):
        entry = replace(entry, sha256=sha256, size=copy.stat().st_size, signature=file.signature)
        if latest and latest.sha256 == sha256:
            if latest.contents is not None or latest.withdrawal:
                return
            entry = replace(entry, id=latest.id, received_at=latest.received_at)
        try:
            _store(connection, plan, entry, copy, archive_in=workspace)
        except Rejection as rejection:
            _reject(connection, entry, rejection)


def _store(
    connection: Connection, plan: Plan, entry: LedgerEntry, source: Path, archive_in: Workspace | None = None
) -> None:
    """The archive gets its copy before the commit, so the ledger never names a file that the archive lacks."""
    label = f"{entry.qualification}/{entry.path}"
    with transaction(connection):
        reading = read_file(source, entry.path, plan)
        batches = _with_progress(_read_ahead(reading.batches()), label)
        contents = replace_rows(connection, entry.id, batches, stored_before=entry.contents is not None)
        entry = replace(
            entry,
            contents=contents,
            problems=[],
            warnings=list(reading.warnings),
            doubts=reading.doubts,
            dates=reading.dates,
            details=reading.details,
        )
        if archive_in:
            archive.keep(archive_in, source, entry.sha256)
        ledger.record(connection, entry)
    log.info("%s: %s stored", label, counted(entry.rows, "row"))
    for warning in entry.warnings:
        log.warning("%s: %s", label, warning)


def _reject(connection: Connection, entry: LedgerEntry, rejection: Rejection) -> None:
    with transaction(connection):
        doubts = cures_of(entry.path, rejection)
        ledger.record(connection, replace(entry, problems=list(rejection.problems), warnings=[], doubts=doubts))


def _read_ahead(batches: Iterator[tuple[Kind, pl.DataFrame]]) -> Iterator[tuple[Kind, pl.DataFrame]]:
    """Parses the next batch while DuckDB, which inserts on one core, takes this one."""
    with ThreadPoolExecutor(1) as thread:
        next_batch = thread.submit(next, batches, None)
        while batch := next_batch.result():
            next_batch = thread.submit(next, batches, None)
            yield batch


def _with_progress(batches: Iterable[tuple[Kind, pl.DataFrame]], label: str) -> Iterator[tuple[Kind, pl.DataFrame]]:
    rows, logged_at = 0, time.monotonic()
    for kind, batch in batches:
        yield kind, batch
        rows += batch.height
        if time.monotonic() - logged_at > _PROGRESS_EVERY_S:
            log.info("%s: %s rows so far", label, exact(rows))
            logged_at = time.monotonic()
