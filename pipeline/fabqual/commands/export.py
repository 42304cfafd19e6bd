"""Survival tables and results as files that JMP, Minitab and Excel open."""

import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.domain.evidence import TABLES
from fabqual.domain.stress import cell_stress
from fabqual.errors import FabqualError
from fabqual.runner.run import run_stages
from fabqual.stages.analyse import ReportInputs, analyse, gather
from fabqual.workspace.paths import Workspace

SHEET_ROWS = 1_048_575  # Excel's, less the header

_STARTS_A_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"


def export(workspace: Workspace, qualification: str, folder: Path, formats: Collection[str]) -> list[Path]:
    """Writes what is stored, under the plan as it is now. Nothing is replaced until every file is written."""
    if faults := run_stages(workspace, [qualification], arrivals=False, reports=False).faults:
        raise faults[qualification]
    case = gather(workspace, qualification)
    tables = _tables(case, analyse(case))
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as aside:
        for name, table in tables.items():
            if "csv" in formats:
                _defused(table).write_csv(Path(aside, f"{qualification}_{name}.csv"), include_bom=True)
            if "parquet" in formats:
                table.write_parquet(Path(aside, f"{qualification}_{name}.parquet"))
        if "xlsx" in formats:
            _write_workbook(Path(aside, f"{qualification}.xlsx"), tables)
        try:
            return [path.replace(folder / path.name) for path in sorted(Path(aside).iterdir())]
        except PermissionError as error:
            raise FabqualError(f"{error.filename2} cannot be replaced. Close it, and export again.") from None


def _tables(case: ReportInputs, results: Mapping[str, Any]) -> dict[str, pl.DataFrame]:
    lower, upper = pl.col("lower"), pl.col("upper")
    lives = _stacked(case, "survival").with_columns(
        # Both programs take an empty start as left-censored and an empty end as right-censored.
        start=pl.when(lower > 0).then(lower),
        end=upper,
        time=pl.coalesce(upper, lower),
        censored=upper.is_null().cast(pl.Int64),
    )
    tail = ["start", "end", "time", "censored", "count", "state", "mechanism", "detail", "reason", "reference"]
    lives = lives.select(pl.exclude(*tail, "lower", "upper", "found", "crossing"), *tail, "found", "crossing")
    # Neither takes a time of zero: these are rejects before stress, and units never seen again.
    timed = pl.col("time") > 0
    return {
        "survival": lives.filter(timed),
        "time_zero": lives.filter(~timed).drop("start", "end", "time", "censored", "crossing"),
        "drift": _stacked(case, "drift"),
        "readings": _stacked(case, "readings").drop("time_unit"),
        "results": _results(results),
    }


def _stacked(case: ReportInputs, name: str) -> pl.DataFrame:
    """One of the evidence's tables for all tests, with a column for each stress."""
    table = pl.concat(
        getattr(evidence, name).select(
            pl.lit(test).alias("test"), pl.lit(case.plan.tests[test].time_unit).alias("time_unit"), pl.all()
        )
        for test, evidence in case.evidence.tests.items()
    )
    cells = {cell: cell_stress(cell) for cell in table["cell"].unique()}
    taken = {*table.columns, *TABLES["survival"], "start", "end", "time", "censored"}
    stresses = [
        pl.col("cell")
        .replace_strict({cell: stress.get(column) for cell, stress in cells.items()}, return_dtype=pl.Float64)
        .alias(f"stress_{column}" if column in taken else column)
        for column in sorted(set().union(*cells.values()))
    ]
    place = table.columns.index("cell")
    return table.select(*table.columns[:place], *stresses, *table.columns[place + 1 :])


def _results(results: Mapping[str, Any]) -> pl.DataFrame:
    """Every entry of results.json, one to a row, with numbers and text in columns of their own."""
    rows = [(None, *leaf) for leaf in _leaves({key: value for key, value in results.items() if key != "tests"}, "")]
    rows += ((test, *leaf) for test, result in results["tests"].items() for leaf in _leaves(result, ""))
    schema = {"test": pl.String, "key": pl.String, "value": pl.Float64, "text": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _leaves(node: Any, key: str) -> Iterator[tuple[str, float | None, str | None]]:
    if isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from _leaves(child, f"{key}.{name}" if key else str(name))
    elif isinstance(node, bool | str):
        yield key, None, str(node).lower() if isinstance(node, bool) else node
    elif node is not None:
        yield key, float(node), None


def _defused(table: pl.DataFrame) -> pl.DataFrame:
    """CSV cannot mark a cell as text, so one that a spreadsheet would run gets an apostrophe."""
    names = pl.Series(table.columns).str.replace(_STARTS_A_FORMULA, "'$1")
    safe = table.with_columns(pl.col(pl.String).str.replace(_STARTS_A_FORMULA, "'$1"))
    return safe.rename(dict(zip(table.columns, names, strict=True)))


def _write_workbook(path: Path, tables: Mapping[str, pl.DataFrame]) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(os.fspath(path), {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            for part, start in enumerate(range(0, max(table.height, 1), SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                sheet.freeze_panes(1, 0)
                for index, column in enumerate(table.columns):
                    sheet.set_column(index, index, 45 if column in ("key", "text", "detail", "reason") else 13)
                    sheet.write_string(0, index, column, bold)
                for number, row in enumerate(table.slice(start, SHEET_ROWS).iter_rows(), 1):
                    for index, value in enumerate(row):
                        # `write` would take text for a formula or a link by its look.
                        (sheet.write_string if isinstance(value, str) else sheet.write)(number, index, value)
