"""Notices new files by polling, which works on a network share where change events do not."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fabqual.errors import TransientError
from fabqual.state.inbox import InboxFile, scan
from fabqual.workspace.paths import Workspace

Signature = tuple[int, ...]  # a file's size and times, or nothing if it is gone

# A file that never stops changing holds up the others for at most this many settling times.
_MOST_SETTLING_TIMES = 12


@dataclass(frozen=True)
class SettledFiles:
    """The files that had stopped changing when a run began. Called with a file, says whether it is still one."""

    signatures: dict[str, Signature]

    def __call__(self, file: InboxFile) -> bool:
        return self.signatures.get(file.location) == _signature(file.location)


class Watcher:
    """Tells when the inbox, the plans, the templates or the settings have changed, and then stopped changing.

    It goes by the caller's clock and never by a file's dates, since a file server's clock may be hours off.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._seen: dict[str, tuple[Signature, float]] = {}  # and since when
        self._handled: dict[str, Signature] = {}
        self._began: float | None = None
        self._now = self._settle_s = 0.0

    def poll(self, now: float, settle_s: float) -> None:
        """Looks at every file. `now` is in seconds, and a file has settled once it is unchanged for `settle_s`."""
        signatures = {path: _signature(path) for path in _watched(self._workspace)}
        self._seen = {
            path: known if (known := self._seen.get(path)) and known[0] == signature else (signature, now)
            for path, signature in signatures.items()
        }
        self._now, self._settle_s = now, settle_s
        self._began = now if self._began is None else self._began

    @property
    def ready(self) -> bool:
        """Whether it has watched long enough to know which files are whole."""
        return self._began is not None and self._now - self._began >= self._settle_s

    @property
    def due(self) -> bool:
        """Whether a run is due: files have changed, and all have settled or the first has waited long enough."""
        quiet_s = [
            self._now - since for path, (signature, since) in self._seen.items() if self._handled.get(path) != signature
        ]
        return bool(quiet_s) and (
            min(quiet_s) >= self._settle_s or max(quiet_s) >= _MOST_SETTLING_TIMES * self._settle_s
        )

    def take_settled(self) -> SettledFiles:
        """The settled files, for a run that is about to start. Any other, or one that changes, becomes due again."""
        self._handled = {
            path: signature for path, (signature, since) in self._seen.items() if self._now - since >= self._settle_s
        }
        return SettledFiles(self._handled)


def request_run(workspace: Workspace) -> None:
    """Asks `serve`, if it is up, for a run after a change that no watched file shows."""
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


def _signature(path: str) -> Signature:
    try:
        info = os.stat(path)  # noqa: PTH116
    except OSError:
        return ()
    return info.st_size, info.st_mtime_ns, info.st_ctime_ns
