"""The raw archive: every accepted file, named by its SHA-256."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fabqual.errors import Rejection
from fabqual.workspace.checksums import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import move_whole


@contextmanager
def snapshot(workspace: Workspace, source: BinaryIO) -> Iterator[tuple[Path, str]]:
    """Gives a temporary copy and its SHA-256, so that what is read is what was hashed even if the file changes."""
    workspace.raw.mkdir(parents=True, exist_ok=True)
    copy, digest = workspace.raw / ".incoming", hashlib.sha256()
    try:
        with copy.open("wb") as target:
            while block := source.read(1 << 20):
                digest.update(block)
                target.write(block)
        yield copy, digest.hexdigest()
    finally:
        copy.unlink(missing_ok=True)


def keep(workspace: Workspace, copy: Path, sha256: str) -> None:
    """Moves the copy that `snapshot` gave into the archive."""
    move_whole(copy, workspace.raw / sha256)


def verified_path(workspace: Workspace, sha256: str) -> Path:
    """The archived file with this SHA-256. Raises a Rejection if it is missing or its content has changed."""
    path = workspace.raw / sha256
    if not (path.is_file() and sha256_of(path) == sha256):
        raise Rejection(f"Its archived copy, data/raw/{sha256}, is missing or damaged. Restore that from a backup.")
    return path
