"""Files are written aside, flushed to disk, then renamed, so that nobody sees half of one."""

import os
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Writes or replaces a file, whole or not at all, and makes its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    aside = path.with_name(f".{path.name}.part")
    try:
        aside.write_bytes(content)
        move_whole(aside, path)
    finally:
        aside.unlink(missing_ok=True)


def move_whole(source: Path, target: Path) -> None:
    """Flushes a finished file, or a folder of them, to disk and renames it within one file system."""
    for path in source.rglob("*") if source.is_dir() else [source]:
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
    source.replace(target)
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
