"""Short connections to the store, one process at a time."""

import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import duckdb

from fabqual.errors import FabqualError, TransientError
from fabqual.store import migrations
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace

Connection = duckdb.DuckDBPyConnection

log = logging.getLogger(__name__)


@contextmanager
def connected(workspace: Workspace, *, write: bool = False, wait: bool = True) -> Iterator[Connection]:
    """Gives a connection to the store, which is first created or upgraded if need be.

    Without `write`, it can share the store with a viewer that opened it read-only. While another program holds the
    store, it waits 20 s (FABQUAL_STORE_WAIT_S), or not at all without `wait`, and then raises a TransientError.
    """
    with file_lock(workspace.scratch / "store.lock", "another fabqual command to finish with the store"):
        try:
            if not workspace.database.exists():
                _create(workspace)
            with closing(_open(workspace, write=write, wait=wait)) as connection:
                version = migrations.format_version(connection, workspace.database, migrations.STEPS)
                if version == len(migrations.STEPS):
                    yield connection
                    return
            with closing(_open(workspace, write=True, wait=wait)) as connection:
                migrations.migrate(connection, version, migrations.STEPS)
                yield connection
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            cure = "Free some disk space" if "space" in str(error) else "Check the disk, or restore it from a backup"
            raise FabqualError(f"{workspace.database}: {error}. {cure}, and run again.") from None


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Commits at the end of the block, or rolls back if anything is raised."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # a fault of the disk has ended the transaction already
            connection.rollback()
        raise
    connection.commit()


def _create(workspace: Workspace) -> None:
    """The store is made aside, since a crash while DuckDB writes its first blocks leaves a file that never opens."""
    aside = workspace.scratch / "new.duckdb"
    for leftover in (aside, aside.with_suffix(".duckdb.wal")):
        leftover.unlink(missing_ok=True)
    with duckdb.connect(aside) as connection:
        migrations.migrate(connection, 0, migrations.STEPS)
    aside.replace(workspace.database)


def _open(workspace: Workspace, *, write: bool, wait: bool) -> Connection:
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "memory_limit": "600MB",  # past this DuckDB spills to disk, so a file's size does not set the memory used
        "temp_directory": str(workspace.scratch / "spill"),
    }
    deadline = time.monotonic() + float(os.environ.get("FABQUAL_STORE_WAIT_S", 20))
    logged = False
    while True:
        try:
            connection = duckdb.connect(workspace.database, read_only=not write, config=config)
            return connection.execute("SET enable_progress_bar = false")  # it would go to standard output
        except duckdb.IOException as error:
            if not re.search("set lock|already open|another process", str(error)):
                raise
            holder = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error))
            message = f"{workspace.database} is open in {holder[1] if holder else 'another program'}"
            if not wait or time.monotonic() > deadline:
                raise TransientError(f"{message}. Close it there and run again; nothing was lost.") from None
            if not logged:
                log.info("Waiting: %s", message)
                logged = True
            time.sleep(0.2)
