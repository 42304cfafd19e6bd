"""How a file would be read, with nothing stored."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt
from fabqual.domain.tables import Kind
from fabqual.errors import Rejection, UsageError
from fabqual.plan.load import load_plan
from fabqual.plan.model import Plan
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import ignored
from fabqual.readers.read import read_file
from fabqual.readers.trials import diagnose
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
    cures: list[dict[str, Any]] = field(default_factory=list)  # `[[sources]]` entries with which it can be read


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
    unnamed: set[str] = set()
    measured: set[tuple[str, str, bool]] = set()
    try:
        for kind, batch in reading.batches():
            preview.row_counts[kind] += batch.height
            unnamed |= set(batch.filter(lot=UNNAMED_LOT)["test"].unique())
            if kind == "measurements":
                measured |= set(batch.select("test", "parameter", pl.col("time").is_not_null()).unique().rows())
            preview.first_rows.setdefault(kind, batch.sort("row", maintain_order=True).head(FIRST_ROWS))
    except Rejection as rejection:
        diagnosis = diagnose(path, name, plan, rejection)
        preview.problems, preview.cures = tuple(diagnosis.problems), diagnosis.entries
    preview.facts = reading.facts
    preview.warnings = [
        *reading.warnings,
        *dict.fromkeys(
            f"To be asked, unless other files settle it: {_with_answers(doubt)}" for doubt in reading.doubts
        ),
        *(_unjudged(measured, plan) if plan else ()),
        *(
            f'Nothing says which lot its rows are of, and {name} needs more. Add a column, or set = {{ lot = "…" }}.'
            for name in sorted(unnamed)
            if plan and plan.tests[name].lots_needed > 1
        ),
    ]
    return preview


def _with_answers(doubt: Doubt) -> str:
    """A doubt with the answers that are keys of the file's `[[sources]]` entry."""
    answers = [
        f"{option.label}: {', '.join(f'{key} = {toml_text(value)}' for key, value in keys.items() if key != 'match')}."
        for option in doubt.options
        for keys in option.sources[:1]
    ]
    return " ".join([doubt.text, *answers])


def _unjudged(measured: set[tuple[str, str, bool]], plan: Plan) -> Iterator[str]:
    """What would keep readings from counting. `measured` has each test and parameter, and whether it has a time."""
    for name in sorted({test for test, _, _ in measured}):
        test = plan.tests[name]
        read = {parameter for own, parameter, _ in measured if own == name}
        limited = {limit.parameter for limit in test.limits}
        if (absent := sorted(limited - read)) and (others := sorted(read - limited)):
            likely = get_close_matches(absent[0], others, cutoff=0)[0]
            yield (
                f"It has no readings of {listed(absent)}, which {name} limits, but has {listed(others)}. If those are "
                f"the lab's names, add a line such as parameters = {toml_text({likely: absent[0]})} to its "
                "[[sources]] entry."
            )
        if (test.durations or test.credits_time) and not any(timed for own, _, timed in measured if own == name):
            yield (
                f"Its readings have no time, which {name} needs. Add the column, or set = {{ time = … }} to its "
                '[[sources]] entry, or take the time from its name, as in match = "*_{time}h.csv".'
            )


def _plan_and_name(path: Path) -> tuple[Path | None, str]:
    """The plan whose inbox holds a file, and the file's name there."""
    path = Path(os.path.abspath(path))  # noqa: PTH100  (an inbox is often a link to a share, so links stay)
    for folder in path.parents:
        if folder.parent.parts[-2:] == ("data", "inbox"):
            plan = Workspace(folder.parents[2]).plan(folder.name)
            if plan.is_file():
                return plan, path.relative_to(folder).as_posix()
    return None, path.name
