"""Units tested and failed at each read point, a row or a column to each."""

import re
from functools import partial
from itertools import groupby
from typing import Any

import polars as pl

from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.domain.tables import SCHEMAS
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.place import placed, time_of, times
from fabqual.readers.convert.rows import Rows
from fabqual.readers.convert.unread import check_unread_failures
from fabqual.readers.layout.columns import RATIO, Column
from fabqual.readers.layout.table import Spread
from fabqual.readers.text.words import NO_READING, NOT_YET, key

_NOT_YET = NO_READING | NOT_YET | {"in progress"}


def readouts(rows: Rows) -> pl.DataFrame:
    layout, source = rows.layout, rows.table.source
    rows = _already_read(rows)
    if rows.frame.is_empty():
        return SCHEMAS["readouts"].to_frame()
    place = placed(rows)
    given = rows.role("tested", rows.whole, pl.Int64)
    parts = [_counts(rows, spread, given) for spread in layout.spread] or [_counts(rows, None, given)]
    cumulative = layout.cumulative or bool(source.failed_is_cumulative)
    table = pl.concat(place.with_columns(part) for part in parts).drop_nulls("failed").sort("row", "time", "lot")
    check_unread_failures(rows, table.filter(pl.col("failed") > 0)["row"])
    return table.with_columns(failed_is_cumulative=cumulative)


def _already_read(rows: Rows) -> Rows:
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
    return Rows(rows.frame.filter(~ahead), rows.table, rows.test)


def _counts(rows: Rows, spread: Spread | None, given: pl.Series) -> pl.DataFrame:
    source, wide = rows.table.source, bool(spread and (spread.time or spread.lot))
    passed = rows.role("passed", rows.whole, pl.Int64)
    own = rows.constant(None, pl.Int64)
    if spread:
        pairs = rows.parsed(spread.column, partial(_failed_of, rows, wide), pl.List(pl.Int64), required=not wide)
        failed, own = pairs.list.get(0), pairs.list.get(1)
        if spread.tested:
            own = own.fill_null(rows.parsed(spread.tested, rows.whole, pl.Int64, required=False))
            rows.refuse(failed.is_null() & own.is_not_null(), spread.column, "Say how many of those tested failed.")
    else:
        given = given.fill_null(source.units_per_cell) if source.units_per_cell else given
        failed = given - passed
        rows.refuse(failed < 0, rows.layout.columns.get("passed"), "is more than were tested. Correct the cell.")
    if spread and spread.time:
        heading = Column(spread.column.key, spread.column.header)
        time = rows.constant(rows.stated(spread.time, heading, partial(time_of, rows)), pl.Float64)
    else:
        time = times(rows)
    counted_here = own.fill_null(given if not wide else own).fill_null(failed + passed)
    tested = counted_here.fill_null(given)
    if source.units_per_cell:
        tested = tested.fill_null(source.units_per_cell)
    # One size for a whole row of read points, or a whole cell, can only be the size at the start.
    is_start = counted_here.is_null() | bool(source.tested_is_start) | ("tested" in rows.layout.fixed)
    if spread:
        if "tested" not in rows.layout:
            why = "does not say of how many units. Write it as 0/77."
            rows.refuse(failed.is_not_null() & tested.is_null(), spread.column, why)
        if not (source.failed_is_cumulative or rows.layout.cumulative):
            rows.refuse(
                failed > tested,
                spread.column,
                "is more failures than units tested. Correct it: failures come first in 0/77.",
            )
            if not source.tested_is_start:
                why = "and the units that passed do not add up to those tested. Correct one of the three."
                rows.refuse(failed + passed != tested, spread.column, why)
    counts = pl.DataFrame({"time": time, "tested": tested, "failed": failed, "tested_is_start": is_start})
    return counts.with_columns(lot=pl.lit(spread.lot)) if spread and spread.lot else counts


def _failed_of(rows: Rows, wide: bool, text: str, column: Column) -> list[int | None] | None:
    """The failures and, in a cell such as 0/77, the units tested."""
    if wide and text.casefold() in _NOT_YET:
        return None
    if not (found := RATIO.fullmatch(text)):
        if "/" in text:
            raise ValueError("is not failures/units, such as 0/77. Move any note to another column.")
        return [rows.whole(text, column), None]
    first, second = (rows.whole(part.strip(), column) for part in found.groups())
    before, _, after = (key(part) for part in column.header.partition("/"))
    if re.search("fail|rej|^f$", after) and not re.search("fail|rej", before):
        return [second, first + second if "pass" in before else first]
    if "pass" in before and "fail" not in before:
        if first > second:
            raise ValueError("is more units passed than tested. Correct the cell.")
        return [second - first, second]
    return [first, first + second if "pass" in after else second]


def check_series(table: pl.DataFrame, context: ReadContext) -> None:
    """Refuses counts that no test could give. What a series shows across files is settled at analysis."""
    records = table.sort("test", "lot", "cell", "time", "row").iter_rows(named=True)
    for (test, lot, cell), series in groupby(records, key=lambda row: (row["test"], row["lot"], row["cell"])):
        where = [f"{test}, lot {lot}"] * (context.tests is not None) + [show_cell(cell_stress(cell))] * (cell != "{}")
        if found := _fault(list(series), context):
            row, text = found
            context.problem(f"row {row}{''.join(f', {each}' for each in where)}: {text}")


def _fault(series: list[dict[str, Any]], context: ReadContext) -> tuple[int, str] | None:
    before: dict[str, Any] | None = None
    total = left = 0
    for now in series:
        row, tested, failed, time = now["row"], now["tested"], now["failed"], exact(now["time"])
        cumulative, is_start = now["failed_is_cumulative"], now["tested_is_start"]
        if before and before["time"] == now["time"]:
            if (before["tested"], before["failed"]) != (tested, failed):
                return row, (
                    f"the read point {time} is {failed}/{tested} here but {before['failed']}/{before['tested']} in row "
                    f"{before['row']}. Keep one; or, if they are of different units, "
                    "add them up or give each its lot or stress."
                )
            if before["row"] != row:
                context.warn(
                    f"row {row} repeats row {before['row']}, and counts once. If it is of other units, add them up."
                )
            continue
        # The first cumulative count in a file may hold failures of read points in other files.
        new = failed if not cumulative else failed - total if before else failed * is_start
        if new < 0:
            return row, f"the cumulative failures fall from {total} to {failed} at {time}. Correct one of the two."
        total = failed if cumulative else total + failed
        if is_start and total > tested:
            hint = "" if cumulative else f", or, if they are running totals, {context.cure(failed_is_cumulative=True)}"
            whole = total if cumulative else sum({each["time"]: each["failed"] for each in series}.values())
            return (
                row,
                f"the failures sum to {whole}, but the cell has only {counted(tested, 'unit')}. "
                f"Correct the counts{hint}.",
            )
        if not is_start and new > tested:
            return row, f"{counted(new, 'new failure')} at {time}, but only {tested} tested. Correct the counts."
        if before and not is_start and tested > left:
            cure = "Correct the counts"
            if tested == before["tested"]:
                cure = f"If {tested} is the starting size, {context.cure(tested_is_start=True)}"
                if not cumulative and failed >= before["failed"]:
                    cure += f"; if the failures are running totals, also {context.cure(failed_is_cumulative=True)}"
            return (
                row,
                f"{tested} tested at {time}, but only {left} survived {exact(before['time'])}. {cure}.",
            )
        left = tested - (total if is_start else new)
        before = now
    if before and before["failed"] == before["tested"] > 5 and total == before["failed"]:
        context.warn(
            f"row {before['row']}: all {total} units fail at once. If the cell counts passes, write 0/{total}."
        )
    return None
