"""Operating-system file locks, which the system frees when their holder dies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fabqual.workspace.paths import Workspace
from fabqual.workspace.scratch import clear_leftovers

log = logging.getLogger(__name__)


@contextmanager
def file_lock(path: Path, waiting_for: str) -> Iterator[None]:
    """Holds the lock at `path`. It waits as long as it takes, and logs `waiting_for` after a second. Not re-entrant."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        log.info("Waiting for %s", waiting_for)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def run_lock(workspace: Workspace) -> Iterator[None]:
    """Makes commands that change the store or the reports take turns, and clears what a killed run left."""
    with file_lock(workspace.scratch / "run.lock", "another fabqual run in this workspace"):
        clear_leftovers(workspace)
        yield
