"""`fabqual check`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import polars as pl

from fabqual.cli.columns import align_columns
from fabqual.commands.check import check
from fabqual.domain.number_formats import counted
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.plan.schema import toml_text
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path)
    parser.add_argument("--plan", metavar="ID", help="the qualification, for a file that is not yet in its inbox")


def run(args: Namespace) -> int:
    preview = check(Workspace(args.workspace), args.file, args.plan)
    plan = str(preview.plan or "none, so tests, lots and limits are not checked; name one with --plan ID")
    lines = align_columns([("File", preview.name), ("Plan", plan), *preview.facts])
    for kind, rows in preview.first_rows.items():
        lines += ["", f"First rows of {kind}:", *_table(rows)]
    for title, notes in (("Warnings", preview.warnings), ("Problems", preview.problems)):
        if notes:
            lines += ["", f"{title}:", *(f"  {note}" for note in notes)]
    if preview.cures:
        lines += ["", "With the first cure of each problem it can be read. Add to the plan what is true of your data:"]
        if "…" in toml_text(list(preview.cures)):
            lines.append("Write your own value in place of each …, from those that its problem names.")
    for entry in preview.cures:
        lines += ["", "  [[sources]]", *(f"  {key} = {toml_text(value)}" for key, value in entry.items())]
    if preview.ignored:
        outcome = f"The plan says not to read it: {preview.ignored}"
    elif preview.problems:
        outcome = "It would be rejected."
    else:
        contents = " and ".join(f"{counted(rows, 'row')} of {kind}" for kind, rows in preview.row_counts.items())
        outcome = f"It {'would be accepted' if preview.plan else 'can be read'}, with {contents or 'no rows'}."
    print(*lines, "", outcome, sep="\n")
    return 1 if preview.problems else 0


def _table(rows: pl.DataFrame) -> list[str]:
    rows = rows.with_columns(pl.col("cell").replace("{}", None))
    names = [name for name in rows.columns if rows[name].null_count() < rows.height]
    names = [name for name in names if "_is_" not in name or rows[name].any()]
    cells = [[_cell_text(name, row[name]) for name in names] for row in rows.iter_rows(named=True)]
    return align_columns([names, *cells], indent="  ")


def _cell_text(name: str, value: object) -> str:
    if value is None:
        return ""
    if name == "cell":
        return show_cell(cell_stress(str(value)))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:40]
