"""The time at which a unit came under observation (left truncation)."""

from dataclasses import replace

import polars as pl

from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.times import times
from fabqual.readers.layout.roles import is_entry


def entries(rows: RowBatch, time: pl.Series, failed: pl.Series) -> pl.Series:
    """Each lifetime's entry. One that states no unit is in that of the times."""
    layout = rows.layout
    column, clock = layout.columns.get("entry"), layout.columns.get("time")
    if column and clock and not column.unit:
        columns = layout.columns | {"entry": replace(column, unit=clock.unit)}
        rows = RowBatch(rows.frame, replace(rows.table, layout=replace(layout, columns=columns)), rows.test)
    entry = times(rows, "entry", required=False)
    why = "is not before the time of its row, and both count from time zero. Correct one of the two"
    if column:
        why += f" or, if this is not when the unit joined, {rows.context.advice(ignore_columns=[column.header])}"
    rows.refuse((entry > time) | (failed & (entry == time) & (entry > 0)), column, f"{why}.")
    return entry


def check_unread_entries(table: TableState) -> None:
    """Rejects entries in a table that cannot carry them: leaving them out would credit time that nobody watched."""
    layout, context = table.layout, table.context
    if layout.kind not in ("readouts", "measurements"):
        return
    why = "may say when units came under observation, which only lifetimes can. Give the results as lifetimes"
    if "entry" in layout.fixed:
        context.problem(f"entry, in [[sources]], {why}.")
    for column in layout.ignored:
        if is_entry(column) and any(set(text) & set("123456789") for text in column.samples):
            advice = context.advice(ignore_columns=[column.header])
            context.problem(f"The column {column.name} {why} or, if it does not, {advice}.")
