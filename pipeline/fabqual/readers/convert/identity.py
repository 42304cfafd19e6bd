"""What a row is of: its test, lot, stress cell and unit."""

from collections.abc import Iterator

import polars as pl

from fabqual.domain.stress import NO_CELL
from fabqual.readers.convert.condition_texts import note_conditions
from fabqual.readers.convert.lots import name_the_lot
from fabqual.readers.convert.origins import has_origins, sample_names, stated_origins
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.stress import stress_cells
from fabqual.readers.formats.sheet import ROW


def implied_test(table: TableState) -> str | None:
    """The test of a table that names none: the sheet's name, or the plan's only test."""
    context = table.context
    if context.tests is None:
        return "any"
    named = context.find_test(context.sheet.strip(), table.source) if context.sheet else None
    return named or (next(iter(context.tests)) if len(context.tests) == 1 else None)


def check_test(table: TableState) -> bool:
    """Whether the table says which test its rows are of. Notes a problem where it does not."""
    context = table.context
    if "test" in table.layout or implied_test(table):
        return True
    context.problem(
        "Nothing says which test its rows are of. Add the column, or "
        f'{context.advice(set={"test": "…"})} (with match = "{context.name}").'
    )
    return False


def split_by_test(rows: RowBatch) -> Iterator[RowBatch]:
    """A batch for each test, without the rows whose test is unknown."""
    if rows.frame.is_empty():
        return
    if "test" not in rows.layout:
        rows.test = implied_test(rows.table) or ""
        yield rows
        return
    tests = rows.role("test", lambda text, _: rows.context.known_test(text, rows.table.source), pl.String)
    if tests[0] is not None and tests.eq_missing(tests[0]).all():
        rows.test = tests[0]
        yield rows
        return
    for test in tests.drop_nulls().unique(maintain_order=True):
        yield RowBatch(rows.frame.filter(tests == test), rows.table, test)


def identity_columns(
    rows: RowBatch, *, lot_required: bool = True, is_outcome: bool = False, stressed: bool = True
) -> pl.DataFrame:
    """The columns with which every input table starts: `row`, `test`, `lot` and `cell`."""
    layout = rows.layout
    lots = rows.role("lot", None, pl.String, required=lot_required and not layout.summary)
    if "lot" not in layout.columns and rows.context.tests is None:
        lots = lots.fill_null("all")
    elif "lot" not in layout and (lot_required or "unit" not in layout) and not layout.labels:
        lots = rows.constant(name_the_lot(rows) or "", pl.String)
    if has_origins(rows) and not any(result.lot for result in layout.result_columns):
        stated = stated_origins(rows, lots)
        if layout.summary and not (is_outcome or layout.labels) and (lots.is_null() & stated["lots"].is_null()).any():
            name_the_lot(rows)
        lots = sample_names(rows, stated)
    if layout.kind != "dispositions":
        note_conditions(rows, lots)
    test = rows.constant(rows.test, pl.String)
    cells = stress_cells(rows) if stressed else rows.constant(NO_CELL, pl.String)
    return pl.DataFrame({"row": rows.frame[ROW], "test": test, "lot": lots, "cell": cells})


def unit_ids(rows: RowBatch, *, required: bool) -> pl.Series:
    """Each row's unit. An id from several columns is joined with slashes."""
    parts = [
        rows.texts(column, required=required)
        for role, column in rows.layout.columns.items()
        if role.startswith("unit ")
    ]
    if len(parts) > 1:
        return pl.DataFrame(parts).select(pl.concat_str(pl.all(), separator="/")).to_series()
    return rows.role("unit", None, pl.String, required=required)
