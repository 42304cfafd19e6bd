"""Work in progress, and what a killed run leaves of it. The caller holds the run lock."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fabqual.workspace.paths import Workspace

# `status` and `export` keep rows aside too, and hold no lock while they use them.
_ROWS_KEPT_S = 6 * 3600


@contextmanager
def unfinished(workspace: Workspace) -> Iterator[Path]:
    """An empty folder that can be renamed into reports/, and lies outside it unless that is another file system."""
    workspace.reports.mkdir(exist_ok=True)
    together = workspace.scratch.stat().st_dev == workspace.reports.stat().st_dev
    parent = (workspace.scratch if together else workspace.reports).absolute()
    outer = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=parent))
    try:
        outer.chmod(parent.stat().st_mode)  # a worker on another machine writes here
        (folder := outer / "files").mkdir()
        yield folder
    finally:
        shutil.rmtree(outer, ignore_errors=True)


def clear_leftovers(workspace: Workspace) -> None:
    folders = [*workspace.scratch.glob(".unfinished-*"), *workspace.reports.glob(".unfinished-*")]
    with suppress(OSError):
        folders += (
            each for each in workspace.scratch.glob("parts-*") if time.time() - each.stat().st_mtime > _ROWS_KEPT_S
        )
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    parts = [workspace.raw / ".incoming"]
    for folder in (workspace.reports, workspace.deliveries, *workspace.reports.glob("*/")):
        parts += folder.glob(".*.part")
    for path in parts:
        with suppress(OSError):
            path.unlink()
