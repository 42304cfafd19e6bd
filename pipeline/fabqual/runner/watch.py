"""Notices new files by looking again and again, which works on a network share where change events do not."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fabqual.errors import TransientError
from fabqual.state.inbox import InboxFile, scan
from fabqual.workspace.paths import Workspace

Mark = tuple[int, ...]  # changes whenever its file does

# A file that never stops changing holds up the others for at most this many settling times.
_PATIENCE = 12


@dataclass(frozen=True)
class SettledFiles:
    """The files that had stopped changing when a run began. Called with a file, says whether it is still one."""

    marks: dict[str, Mark]

    def __call__(self, file: InboxFile) -> bool:
        return self.marks.get(file.location) == _mark(file.location)


class Watcher:
    """It goes by its own clock and never by a file's dates, since a file server's clock may be hours off."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._seen: dict[str, tuple[Mark, float]] = {}  # and since when
        self._handled: dict[str, Mark] = {}
        self._began: float | None = None
        self._now = self._settle_s = 0.0

    def poll(self, now: float, settle_s: float) -> None:
        marks = {path: _mark(path) for path in _watched(self._workspace)}
        self._seen = {
            path: known if (known := self._seen.get(path)) and known[0] == mark else (mark, now)
            for path, mark in marks.items()
        }
        self._now, self._settle_s = now, settle_s
        self._began = now if self._began is None else self._began

    @property
    def ready(self) -> bool:
        """Whether it has watched long enough to know which files are whole."""
        return self._began is not None and self._now - self._began >= self._settle_s

    @property
    def due(self) -> bool:
        """Whether there are changes, and their burst is over."""
        quiet_s = [self._now - since for path, (mark, since) in self._seen.items() if self._handled.get(path) != mark]
        return bool(quiet_s) and (min(quiet_s) >= self._settle_s or max(quiet_s) >= _PATIENCE * self._settle_s)

    def take_settled(self) -> SettledFiles:
        """For a run that is about to start. Whatever is left out, or changes later, becomes due again."""
        self._handled = {
            path: mark for path, (mark, since) in self._seen.items() if self._now - since >= self._settle_s
        }
        return SettledFiles(self._handled)


def request_run(workspace: Workspace) -> None:
    """Has `serve`, if it is up, start a run after a change that no watched file shows."""
    with suppress(OSError):
        _request_path(workspace).touch()


def _request_path(workspace: Workspace) -> Path:
    return workspace.scratch / "nudge"


def _watched(workspace: Workspace) -> Iterator[str]:
    yield from map(str, (workspace.settings, _request_path(workspace)))
    folders = [workspace.plans, workspace.root / "templates"]
    with suppress(OSError):
        folders += sorted(workspace.inbox.iterdir())
    for folder in folders:
        try:
            yield from (file.location for file in scan(folder))
        except (TransientError, OSError):
            yield str(folder)  # a loose file, or a share that is down: the run says which


def _mark(path: str) -> Mark:
    try:
        info = os.stat(path)  # noqa: PTH116
    except OSError:
        return ()
    return info.st_size, info.st_mtime_ns, info.st_ctime_ns
