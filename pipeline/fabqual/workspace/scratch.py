"""Work in progress, and what a killed run leaves of it. The caller holds the run lock."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fabqual.workspace.paths import Workspace

# `status` and `export` write parts-* folders too, and hold no lock, so only old ones are surely left over.
_ROWS_KEPT_S = 6 * 3600


@contextmanager
def staging_folder(workspace: Workspace) -> Iterator[Path]:
    """Gives an empty folder that can be renamed into reports/, and deletes it if it was not.

    A rename works only within one file system, so the folder is in reports/ itself where the scratch folder is on
    another.
    """
    workspace.reports.mkdir(exist_ok=True)
    same_device = workspace.scratch.stat().st_dev == workspace.reports.stat().st_dev
    parent = (workspace.scratch if same_device else workspace.reports).absolute()
    outer = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=parent))
    try:
        outer.chmod(parent.stat().st_mode)  # a worker on another machine writes here
        (folder := outer / "files").mkdir()
        yield folder
    finally:
        shutil.rmtree(outer, ignore_errors=True)


def clear_leftovers(workspace: Workspace) -> None:
    """Deletes the staging folders and half-written files of a run that was killed."""
    folders = [*workspace.scratch.glob(".unfinished-*"), *workspace.reports.glob(".unfinished-*")]
    with suppress(OSError):
        folders += (
            folder
            for folder in workspace.scratch.glob("parts-*")
            if time.time() - folder.stat().st_mtime > _ROWS_KEPT_S
        )
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    partial_files = [workspace.raw / ".incoming"]
    for folder in (workspace.reports, workspace.deliveries, *workspace.reports.glob("*/")):
        partial_files += folder.glob(".*.part")
    for path in partial_files:
        with suppress(OSError):
            path.unlink()
