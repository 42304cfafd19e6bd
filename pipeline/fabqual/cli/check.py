"""`fabqual check`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.commands.check import check
from fabqual.domain.number_formats import counted
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path)
    parser.add_argument("--plan", metavar="ID", help="the qualification, for a file that is not yet in its inbox")


def run(args: Namespace) -> int:
    checked = check(Workspace(args.workspace), args.file, args.plan)
    plan = str(checked.plan or "none, so tests, lots and limits are not checked; name one with --plan ID")
    lines = _aligned([("File", checked.name), ("Plan", plan), *checked.facts])
    for kind, rows in checked.first.items():
        lines += ["", f"First rows of {kind}:", *_table(rows)]
    for title, notes in (("Warnings", checked.warnings), ("Problems", checked.problems)):
        lines += ["", f"{title}:", *(f"  {note}" for note in notes)] if notes else []
    if checked.ignored:
        outcome = f"The plan says not to read it: {checked.ignored}"
    elif checked.problems:
        outcome = "It would be rejected."
    else:
        held = " and ".join(f"{counted(rows, 'row')} of {kind}" for kind, rows in checked.rows.items())
        outcome = f"It {'would be accepted' if checked.plan else 'can be read'}, with {held or 'no rows'}."
    print(*lines, "", outcome, sep="\n")
    return 1 if checked.problems else 0


def _table(rows: pl.DataFrame) -> list[str]:
    rows = rows.with_columns(pl.col("cell").replace("{}", None))
    names = [name for name in rows.columns if rows[name].null_count() < rows.height]
    names = [name for name in names if "_is_" not in name or rows[name].any()]
    cells = [[_shown(name, row[name]) for name in names] for row in rows.iter_rows(named=True)]
    return [f"  {line}" for line in _aligned([names, *cells])]


def _shown(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name == "cell":
        return show_cell(cell_stress(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:40]


def _aligned(rows: list[Any]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
