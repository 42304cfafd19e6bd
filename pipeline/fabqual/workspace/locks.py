"""Operating-system file locks, which the system frees when their holder dies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)


@contextmanager
def held(path: Path, waiting_for: str) -> Iterator[None]:
    """Waits as long as it takes, and says so after a second. Not re-entrant."""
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
