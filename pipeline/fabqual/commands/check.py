"""How a file would be read, with nothing stored."""

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from fabqual.domain.tables import Kind
from fabqual.errors import Rejection, UsageError
from fabqual.plan.load import load_plan
from fabqual.plan.sources import ignored
from fabqual.readers.read import read_file
from fabqual.workspace.paths import Workspace

FIRST_ROWS = 5


@dataclass
class FilePreview:
    """How a file would be read.

    `name` is its path as `[[sources]]` sees it. `plan` is None where it was read without one, and `ignored` is the
    plan's reason for not reading it.
    """

    name: str
    plan: Path | None
    ignored: str | None = None
    facts: list[tuple[str, str]] = field(default_factory=list)
    row_counts: Counter[Kind] = field(default_factory=Counter)
    first_rows: dict[Kind, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: tuple[str, ...] = ()


def check(workspace: Workspace, file: Path, qualification: str | None = None) -> FilePreview:
    """Reads a file, and stores nothing.

    The plan is that of `qualification`, else that of the inbox which holds the file, else the workspace's only one.
    """
    path = next((place for place in (file, workspace.root / file, workspace.inbox / file) if place.is_file()), None)
    if path is None:
        hint = " Name one file, not a folder." if file.is_dir() else ""
        raise UsageError(f"There is no file {file}.{hint}")
    plan_path, name = _plan_and_name(path)
    if qualification:
        plan_path = workspace.plan(*workspace.qualifications(qualification))
    elif plan_path is None and any(workspace.plans.glob("[!.~]*.toml")) and len(workspace.qualifications()) == 1:
        plan_path = workspace.plan(*workspace.qualifications())
    plan = load_plan(plan_path) if plan_path else None
    preview = FilePreview(name, plan_path, ignored(plan.sources, name) if plan else None)
    if preview.ignored:
        return preview
    reading = read_file(path, name, plan)
    try:
        for kind, batch in reading.batches():
            preview.row_counts[kind] += batch.height
            preview.first_rows.setdefault(kind, batch.sort("row", maintain_order=True).head(FIRST_ROWS))
    except Rejection as rejection:
        preview.problems = rejection.problems
    preview.facts = reading.facts
    preview.warnings = [
        *reading.warnings,
        *dict.fromkeys(f"To be asked, unless other files settle it: {doubt.text}" for doubt in reading.doubts),
    ]
    return preview


def _plan_and_name(path: Path) -> tuple[Path | None, str]:
    """The plan whose inbox holds a file, and the file's name there."""
    path = Path(os.path.abspath(path))  # noqa: PTH100  (an inbox is often a link to a share, so links stay)
    for folder in path.parents:
        if folder.parent.parts[-2:] == ("data", "inbox"):
            plan = Workspace(folder.parents[2]).plan(folder.name)
            if plan.is_file():
                return plan, path.relative_to(folder).as_posix()
    return None, path.name
