"""Survival tables and results as files that JMP, Minitab and Excel open."""

import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import polars as pl

from fabqual.commands.summary_workbook import write_summary
from fabqual.domain.evidence import TABLES
from fabqual.domain.results.qualification import Results
from fabqual.domain.spreadsheets import guard_formulas
from fabqual.domain.stress import NO_CELL, cell_stress
from fabqual.errors import FabqualError
from fabqual.report.summary_table import is_of_a_product
from fabqual.runner.run import run_stages
from fabqual.stages.analyse import ReportInputs, analyse, gather
from fabqual.workspace.paths import Workspace

SHEET_ROWS = 1_048_575  # Excel's, less the header


def export(workspace: Workspace, qualification: str, folder: Path, formats: Collection[str]) -> list[Path]:
    """Writes the stored data, under the plan as it is now, in each of `formats`, and gives the files' paths.

    Nothing in `folder` is replaced until every file is written.
    """
    if faults := run_stages(workspace, [qualification], arrivals=False, reports=False).faults:
        raise faults[qualification]
    inputs = gather(workspace, qualification)
    tables = _tables(inputs, results := analyse(inputs))
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as staging:
        for name, table in tables.items():
            if "csv" in formats:
                guard_formulas(table).write_csv(Path(staging, f"{qualification}_{name}.csv"), include_bom=True)
            if "parquet" in formats:
                table.write_parquet(Path(staging, f"{qualification}_{name}.parquet"))
        if "xlsx" in formats:
            _write_workbook(Path(staging, f"{qualification}.xlsx"), tables)
        if "xlsx" in formats and is_of_a_product(results):
            write_summary(Path(staging, f"{qualification}_summary.xlsx"), results)
        try:
            return [path.replace(folder / path.name) for path in sorted(Path(staging).iterdir())]
        except PermissionError as error:
            raise FabqualError(f"{error.filename2} cannot be replaced. Close it, and export again.") from None


def _tables(inputs: ReportInputs, results: Results) -> dict[str, pl.DataFrame]:
    lower, upper = pl.col("lower"), pl.col("upper")
    lives = _all_tests_table(inputs, "survival").with_columns(
        # JMP and Minitab take an empty start as left-censored and an empty end as right-censored.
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
        "drift": _all_tests_table(inputs, "drift"),
        "readings": _all_tests_table(inputs, "readings").drop("time_unit"),
        "results": _results_table(results),
    }


def _all_tests_table(inputs: ReportInputs, name: str) -> pl.DataFrame:
    """One of the evidence's tables for all tests, with a column for each stress."""
    table = pl.concat(
        getattr(evidence, name).select(
            pl.lit(test).alias("test"), pl.lit(inputs.plan.tests[test].time_unit).alias("time_unit"), pl.all()
        )
        for test, evidence in inputs.evidence.tests.items()
    )
    if "logged" in table.columns:
        table = table.with_columns(cell=pl.coalesce("logged", "cell"), read=pl.lit(NO_CELL)).drop("logged")
    pairs = table.select("cell", "read").unique().rows()
    cells = {cell + read: cell_stress(cell) | cell_stress(read) for cell, read in pairs}
    table = table.with_columns(pl.col("cell") + pl.col("read")).drop("read")
    taken = {*table.columns, *TABLES["survival"], "start", "end", "time", "censored"}
    stresses = [
        pl.col("cell")
        .replace_strict({cell: stress.get(column) for cell, stress in cells.items()}, return_dtype=pl.Float64)
        .alias(f"stress_{column}" if column in taken else column)
        for column in sorted(set().union(*cells.values()))
    ]
    place = table.columns.index("cell")
    return table.select(*table.columns[:place], *stresses, *table.columns[place + 1 :])


def _results_table(results: Results) -> pl.DataFrame:
    """Every entry of results.json, one to a row, with numbers and text in columns of their own."""
    overall = {key: value for key, value in results.items() if key != "tests"}
    parts = [(None, overall), *results["tests"].items()]
    rows = [(test, *leaf) for test, part in parts for leaf in _leaves(part, "")]
    schema = {"test": pl.String, "key": pl.String, "value": pl.Float64, "text": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _leaves(node: object, key: str) -> Iterator[tuple[str, float | None, str | None]]:
    if isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from _leaves(child, f"{key}.{name}" if key else str(name))
    elif isinstance(node, bool | str):
        yield key, None, str(node).lower() if isinstance(node, bool) else node
    elif isinstance(node, int | float):
        yield key, float(node), None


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
