"""Brings the lab's files into a qualification's inbox. Nothing there is overwritten."""

import filecmp
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from fabqual.errors import UsageError
from fabqual.state.inbox import is_hidden_or_temporary, scan
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import move_whole


@dataclass
class Copies:
    """`left_out` has the reason for each file that could not be brought in."""

    written: list[Path] = field(default_factory=list)
    left_out: dict[Path, str] = field(default_factory=dict)


def copy_to_inbox(workspace: Workspace, qualification: str, given: Sequence[Path]) -> Copies:
    """Copies files, and folders with their names. Raises UsageError, before any copy, if one does not exist."""
    if absent := [str(path) for path in given if not (path.is_file() or path.is_dir())]:
        raise UsageError("\n".join(f"There is no file {path}." for path in absent))
    inbox, copies = workspace.inbox / qualification, Copies()
    present = {os.path.realpath(file.location) for file in scan(inbox)}
    named = {os.path.realpath(path): (path, name) for item in given for path, name in _files(item, workspace)}
    files = [file for real, file in named.items() if real not in present]
    for path, name in _named_apart(files):
        if is_hidden_or_temporary(name.name):
            copies.left_out[path] = "Its name is that of a hidden or temporary file, which is never read. Rename it."
            continue
        try:
            if target := _free_place(path, inbox / name):
                _copy(path, target)
                copies.written.append(target)
        except OSError as error:
            copies.left_out[path] = f"It cannot be copied ({error.strerror})."
    return copies


def _files(given: Path, workspace: Workspace) -> Iterator[tuple[Path, Path]]:
    """Each file that an argument stands for, with its name in the inbox. A workspace's own files are no results."""
    path = Path(os.path.abspath(given))  # noqa: PTH100  (a link keeps its own name)
    if not path.is_dir():
        yield path, Path(path.name)
        return
    real = path.resolve()
    own = (
        *(workspace.settings, workspace.plans, workspace.plans.parent / "standards", workspace.inbox, workspace.raw),
        *(workspace.database, workspace.deliveries, workspace.notices, workspace.reports, workspace.root / "templates"),
    )
    inside = [place.resolve() for place in own if place.resolve().is_relative_to(real) and place.resolve() != real]
    is_named = real != workspace.root.resolve() and not is_hidden_or_temporary(path.name)
    for file in scan(path):
        below = Path(file.location).relative_to(path)
        if not any((real / below).is_relative_to(place) for place in inside):
            yield Path(file.location), path.name / below if is_named else below


def _named_apart(files: list[tuple[Path, Path]]) -> list[tuple[Path, Path]]:
    """Files of one name keep the folders that tell them apart, since those often name the test or the lot."""
    repeats = Counter(str(name).casefold() for _, name in files)
    apart = []
    for path, name in files:
        if repeats[str(name).casefold()] > 1:
            alike = [other for other, its_name in files if str(its_name).casefold() == str(name).casefold()]
            shared = max(
                depth for depth in range(len(path.parts)) if len({other.parts[:depth] for other in alike}) == 1
            )
            folders = [part.strip(".~:/\\") for part in path.parts[shared:-1]]
            name = Path(*(folder for folder in folders if not is_hidden_or_temporary(folder)), path.name)
        apart.append((path, name))
    return apart


def _free_place(path: Path, wanted: Path) -> Path | None:
    """Where a file can go: beside another of its name, if need be. None if it is there already."""
    stem, dot, ending = wanted.name.partition(".")
    for number in count(1):
        target = wanted if number == 1 else wanted.with_name(f"{stem} ({number}){dot}{ending}")
        if not os.path.lexists(target):
            break
        if target.is_file() and filecmp.cmp(path, target, shallow=False):
            return None
    return target


def _copy(path: Path, target: Path) -> None:
    """Through a hidden name, so that a watcher never reads half of it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    aside = target.with_name(f".{os.getpid()}.part")
    try:
        shutil.copyfile(path, aside)
        move_whole(aside, target)
    finally:
        aside.unlink(missing_ok=True)
