"""Columns that are not read, and may show a shorter time under stress."""

import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.doubts.cells import numbers_in, rows_with
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.text.words import PLACES, word_key

_SO_FAR = "actual|real|effective|net|achieved|complete|accumulated|done|run|todate|sofar|current|reached|elapsed|latest"
_A_TIME = "hours|hrs|h$|time|cyc|read(?:out|point)"
_TRUE_TIME = re.compile(f"(?=.*(?:{_SO_FAR}))(?=.*(?:{_A_TIME}))|(?:completed|done|last(?=read))(?:{_A_TIME})?$")
_OTHER_TIME = re.compile("remain|left|togo|interval|step|since|delta|prev|start|from|dwell|window|down|fail|good|rate")
_LEAST_READ_POINT = 24  # a smaller one may equal a number of another kind by chance
_AT_START = re.compile("(?:meter)?(?:(?:hours|hrs|cycles|meter)(?:at)?(?:in|start)|start(?:hours|hrs|cycles))")


def doubt_unread_times(rows: RowBatch) -> None:
    """Holds the columns that are not read against the table's own times."""
    if "time" in rows.layout.columns:
        _doubt_actual_times(rows)
        _doubt_meter(rows)


def _doubt_actual_times(rows: RowBatch) -> None:
    """Asks about a column of actual hours that fall short of the read point's.

    It is known by its name, or by having the last read point in one row.
    """
    context = rows.context
    for column in rows.layout.ignored:
        word = word_key(column.header)
        is_hinted = _TRUE_TIME.match(word) or rows.layout.kind == "readouts"
        if not (column.numeric and is_hinted) or _OTHER_TIME.search(word) or word in PLACES:
            continue
        nominal, values = times_as_written(rows), numbers_in(rows, column)
        is_last = nominal == nominal.fill_null(0).max()
        is_reached = is_last & (values == nominal) & (nominal >= _LEAST_READ_POINT)
        if _TRUE_TIME.match(word) or (is_reached.any() and not _is_count(word)):
            # An earlier readout that came a little early credits nothing.
            short = (values < 0.9 * nominal) | (is_last & (values < 0.99 * nominal))
            for row, text, of in list(rows_with(rows, column, short.fill_null(False)))[-1:]:
                options = [
                    context.option(f"{column.name} is the time under stress", columns={"time": column.header}),
                    Option("The read points are the time under stress", "nominal"),
                ]
                asked = f"row {row} has {text} under {column.name}, less than its read point."
                context.doubt(Doubt("time", [*of.values(), text], asked, options, test=rows.test))


def _doubt_meter(rows: RowBatch) -> None:
    """Asks where no row of counts starts at 0, since its times may be those of an oven's hour meter."""
    for column in rows.layout.ignored if rows.layout.kind == "readouts" else ():
        if column.numeric and _AT_START.fullmatch(word_key(column.header)):
            lots = rows.role("lot", None, pl.String, required=False)
            starts = pl.DataFrame({"lot": lots, "start": numbers_in(rows, column)}).group_by("lot").min()
            if late := starts.filter(pl.col("start") > 0).sort("lot").rows():
                time = rows.layout.columns["time"].name
                text = f"{time} is read as the time under stress, but {column.name} starts at {exact(late[0][1])}."
                options = [
                    Option(f"{time} is their whole time under stress", "total"),
                    Option("Correct the file"),
                ]
                rows.context.doubt(Doubt("time", [column.header, late], text, options, test=rows.test))


def _is_count(word: str) -> bool:
    return re.search("qty|size|units|samples|pass|tested|^ss|^n$|volt|temp", word) is not None


def times_as_written(rows: RowBatch) -> pl.Series:
    """The rows' times as the file writes them, or in the test's unit where it writes dates or clock times."""
    column, clock = rows.layout.columns["time"], rows.layout.clock
    return (
        numbers_in(rows, column) if column.numeric and not (clock and clock.gives_time) else times(rows, required=False)
    )
