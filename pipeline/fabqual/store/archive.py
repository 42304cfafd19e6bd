"""The raw archive: every accepted file, named by its SHA-256."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fabqual.errors import Rejection
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import move_whole


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def snapshot(workspace: Workspace, source: BinaryIO) -> Iterator[tuple[Path, str]]:
    """A copy and its digest, so that the bytes read are the bytes hashed even if the file changes meanwhile."""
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
    move_whole(copy, workspace.raw / sha256)


def archived(workspace: Workspace, sha256: str) -> Path:
    path = workspace.raw / sha256
    if not (path.is_file() and sha256_of(path) == sha256):
        raise Rejection(f"Its archived copy, data/raw/{sha256}, is missing or damaged. Restore that from a backup.")
    return path
