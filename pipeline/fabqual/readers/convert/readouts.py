"""Units tested and failed at each read point, with a row or a column for each read point."""

import re
from functools import partial

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.tables import SCHEMAS
from fabqual.readers.convert.identity import identity_columns
from fabqual.readers.convert.repeated_rows import note_failure_details, with_rows_added
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import time_of, times
from fabqual.readers.convert.unread_columns import check_unread_failures, doubt_unread_start
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.layout.roles import RATIO
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.words import NO_READING, NOT_YET, word_key

_NOT_YET = NO_READING | NOT_YET | {"in progress"}


def readouts(rows: RowBatch) -> pl.DataFrame:
    """The rows of one test as a readouts table. `check_series` must see the whole file's afterwards."""
    layout, source = rows.layout, rows.table.source
    rows = _already_read(rows)
    if rows.frame.is_empty():
        return SCHEMAS["readouts"].to_frame()
    place = identity_columns(rows)
    given = rows.role("tested", rows.unit_count, pl.Int64)
    parts = [_counts(rows, result, given) for result in layout.result_columns] or [_counts(rows, None, given)]
    cumulative = layout.cumulative or bool(source.failed_is_cumulative)
    table = pl.concat(place.with_columns(part) for part in parts).drop_nulls("failed").sort("row", "time", "lot")
    check_unread_failures(rows, table.filter(pl.col("failed") > 0)["row"])
    doubt_unread_start(rows, table)
    note_failure_details(rows, table)
    if source.time_is_total:
        table = table.with_columns(time=(pl.col("time") / pl.col("tested").clip(1)).round_sig_figs(12))
    return with_rows_added(rows, table).with_columns(failed_is_cumulative=cumulative)


def _already_read(rows: RowBatch) -> RowBatch:
    """Labs list read points ahead of time, with the counts left empty."""
    counts = [column.key for role, column in rows.layout.columns.items() if role in ("tested", "failed", "passed")]
    if "failed" not in rows.layout.columns:
        return rows
    texts = pl.col(counts).fill_null("").str.strip_chars().str.to_lowercase()
    ahead = rows.frame.select(pl.all_horizontal(texts.is_in(list(_NOT_YET)))).to_series()
    if not ahead.any():
        return rows
    numbers = listed([str(row) for row in rows.frame["row"].filter(ahead)])
    rows.context.warn(f"Taken as read points still to come, since they have no counts: row {numbers}.")
    return RowBatch(rows.frame.filter(~ahead), rows.table, rows.test)


def _counts(rows: RowBatch, result: ResultColumn | None, given: pl.Series) -> pl.DataFrame:
    source, wide = rows.table.source, bool(result and (result.time or result.lot))
    passed = rows.role("passed", rows.unit_count, pl.Int64)
    own = rows.constant(None, pl.Int64)
    if result:
        pairs = rows.parsed(
            result.column, partial(failures_and_units, rows, wide), pl.List(pl.Int64), required=not wide
        )
        failed, own = pairs.list.get(0), pairs.list.get(1)
        for column in rows.layout.added:
            more = rows.parsed(column, partial(failures_and_units, rows, True), pl.List(pl.Int64), required=False)
            failed += more.list.get(0).fill_null(0)
        if result.tested:
            own = own.fill_null(rows.parsed(result.tested, rows.unit_count, pl.Int64, required=False))
            rows.refuse(failed.is_null() & own.is_not_null(), result.column, "Say how many of those tested failed.")
    else:
        given = given.fill_null(source.units_per_cell) if source.units_per_cell else given
        failed = given - passed
        rows.refuse(failed < 0, rows.layout.columns.get("passed"), "is more than were tested. Correct the cell.")
    if result and result.time:
        heading = Column(result.column.key, result.column.header)
        time = rows.constant(rows.stated(result.time, heading, partial(time_of, rows)), pl.Float64)
    else:
        time = times(rows)
    counted_here = own.fill_null(given if not wide else own).fill_null(failed + passed)
    tested = counted_here.fill_null(given)
    if source.units_per_cell:
        tested = tested.fill_null(source.units_per_cell)
    # One size for a whole row of read points, or a whole cell, can only be the size at the start.
    is_start = counted_here.is_null() | bool(source.tested_is_start) | ("tested" in rows.layout.fixed)
    if result:
        if "tested" not in rows.layout:
            why = "does not say of how many units. Write it as 0/77."
            rows.refuse(failed.is_not_null() & tested.is_null(), result.column, why)
        if not (source.failed_is_cumulative or rows.layout.cumulative):
            rows.refuse(failed > tested, result.column, too_many_failures(rows))
            if not source.tested_is_start:
                why = "and the units that passed do not add up to those tested. Correct one of the three."
                rows.refuse(failed + passed != tested, result.column, why)
    counts = pl.DataFrame({"time": time, "tested": tested, "failed": failed, "tested_is_start": is_start})
    return counts.with_columns(lot=pl.lit(result.lot)) if result and result.lot else counts


def too_many_failures(rows: RowBatch) -> str:
    """Why a cell such as 77/0 is refused."""
    advice = (
        ""
        if rows.context.for_fit
        else f" If the units come first, {rows.context.advice(count_order='units/failures')}."
    )
    return f"is more failures than units tested. Correct it: failures come first in 0/77.{advice}"


def failures_and_units(rows: RowBatch, wide: bool, text: str, column: Column) -> list[int | None] | None:
    """The failures and, in a cell such as 0/77, the units tested."""
    if wide and text.casefold() in _NOT_YET:
        return None
    if not (ratio := RATIO.fullmatch(text)):
        if "/" in text:
            raise CellError("is not failures/units, such as 0/77. Move any note to another column.")
        return [rows.unit_count(text, column), None]
    first, second = (rows.unit_count(part.strip(), column) for part in ratio.groups())
    before, _, after = (word_key(part) for part in column.header.partition("/"))
    if rows.table.source.count_order == "units/failures" and not rows.layout.summary:
        return [second, first]
    if re.search("fail|rej|^f$", after) and not re.search("fail|rej", before):
        return [second, first + second if "pass" in before else first]
    if "pass" in before and "fail" not in before:
        if first > second:
            raise CellError("is more units passed than tested. Correct the cell.")
        return [second - first, second]
    return [first, first + second if "pass" in after else second]
