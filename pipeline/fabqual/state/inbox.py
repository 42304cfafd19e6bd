"""The files in a qualification's inbox: those to read, and those passed over."""

import os
import stat
import time
from dataclasses import dataclass
from pathlib import Path

from fabqual.errors import TransientError
from fabqual.workspace.file_names import is_document, is_hidden_or_temporary

# Some file systems keep times this coarsely, so a younger file may change again with no change of signature.
_CLOCK_TICK_S = 2


@dataclass(frozen=True)
class InboxFile:
    """A file as a scan saw it. Its signature is its size and times, which tell a change with no need to read it."""

    name: str  # the POSIX path below the qualification's inbox
    location: str  # the path to open
    size: int
    signature: str | None  # None where it cannot be trusted to change with the content

    @property
    def is_document(self) -> bool:
        return is_document(self.name)


def scan(folder: Path) -> list[InboxFile]:
    """The files below a folder, sorted by name. Links are followed, and no folder is listed twice."""
    files: list[InboxFile] = []
    if folder.exists() or folder.is_symlink():
        _scan(str(folder), "", set(), files)
    return sorted(files, key=lambda file: file.name)


def _scan(folder: str, prefix: str, seen: set[str], files: list[InboxFile]) -> None:
    if (real := os.path.realpath(folder)) in seen:
        return
    seen.add(real)
    try:
        items = sorted(os.scandir(folder), key=lambda item: item.name)
    except OSError as error:
        raise TransientError(f"{folder} cannot be listed ({error.strerror}). Check the share and its rights.") from None
    for item in items:
        if is_hidden_or_temporary(item.name):
            continue
        name = prefix + os.fsencode(item.name).decode(errors="backslashreplace")
        try:
            info = item.stat()
        except OSError:
            if item.is_symlink():  # a broken link is rejected when it is opened; a file just deleted is simply gone
                files.append(InboxFile(name, item.path, 0, None))
            continue
        if stat.S_ISDIR(info.st_mode):
            _scan(item.path, f"{name}/", seen, files)
        elif stat.S_ISREG(info.st_mode):
            settled = abs(time.time() - max(info.st_mtime, info.st_ctime)) > _CLOCK_TICK_S
            signature = f"{info.st_size}:{info.st_mtime_ns}:{info.st_ctime_ns}" if settled else None
            files.append(InboxFile(name, item.path, info.st_size, signature))
