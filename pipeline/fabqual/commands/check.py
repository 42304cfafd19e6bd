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
class Checked:
    """`name` is the file's path as `[[sources]]` sees it, and `plan` is None where it was read without one."""

    name: str
    plan: Path | None
    ignored: str | None = None
    facts: list[tuple[str, str]] = field(default_factory=list)
    rows: Counter[Kind] = field(default_factory=Counter)
    first: dict[Kind, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: tuple[str, ...] = ()


def check(workspace: Workspace, file: Path, qualification: str | None = None) -> Checked:
    """Under the plan asked for, or that of the inbox that the file is in, or the workspace's only plan."""
    path = next((each for each in (file, workspace.root / file, workspace.inbox / file) if each.is_file()), None)
    if path is None:
        raise UsageError(f"There is no file {file}." + " Name one file, not a folder." * file.is_dir())
    plan_path, name = _home(path)
    if qualification:
        plan_path = workspace.plan(*workspace.qualifications(qualification))
    elif plan_path is None and any(workspace.plans.glob("[!.~]*.toml")) and len(workspace.qualifications()) == 1:
        plan_path = workspace.plan(*workspace.qualifications())
    plan = load_plan(plan_path) if plan_path else None
    checked = Checked(name, plan_path, ignored(plan.sources, name) if plan else None)
    if checked.ignored:
        return checked
    reading = read_file(path, name, plan)
    try:
        for kind, batch in reading.batches():
            checked.rows[kind] += batch.height
            checked.first.setdefault(kind, batch.sort("row", maintain_order=True).head(FIRST_ROWS))
    except Rejection as rejection:
        checked.problems = rejection.problems
    checked.facts, checked.warnings = reading.facts, reading.warnings
    return checked


def _home(path: Path) -> tuple[Path | None, str]:
    """The plan whose inbox holds a file, and the file's name there."""
    path = Path(os.path.abspath(path))  # noqa: PTH100  (an inbox is often a link to a share, so links stay)
    for folder in path.parents:
        if folder.parent.parts[-2:] == ("data", "inbox"):
            plan = Workspace(folder.parents[2]).plan(folder.name)
            if plan.is_file():
                return plan, path.relative_to(folder).as_posix()
    return None, path.name
