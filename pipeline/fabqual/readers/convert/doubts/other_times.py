"""A column that is read as the time under stress, and may be another time."""

import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.layout.model import Column, Layout
from fabqual.readers.layout.time_column import is_series, may_be_of_all_units, may_be_the_testers
from fabqual.readers.text.clock import is_day_number, is_time_of_day
from fabqual.readers.text.words import word_key

_MOST_READ_POINTS = 200
_USUAL_READ_POINTS = [24.0, 48.0, 96.0, 168.0, 264.0, 500.0, 504.0, 1000.0, 1008.0]
_LONG = 4100
_LEAST_EACH = 20  # no unit is stressed for less, in a table of counts
_MOST_EACH = 3000  # and few for more


def doubt_time_column(table: TableState) -> None:
    """Asks about times that may be the tester's own, or times of day."""
    layout, context = table.layout, table.context
    column = layout.columns.get("time")
    if (
        not column
        or "time" in table.source.columns
        or table.source.time_unit
        or (layout.clock and layout.clock.gives_time)
    ):
        return
    is_dull = layout.kind == "measurements" and not is_series(layout.columns.get("unit"), column)
    is_named = may_be_the_testers(column) and "time" in word_key(column.header) and not column.only({"0"})
    if is_dull and (is_named or _differs_by_unit(column, layout)):
        may_be = "how long the tester took"
    elif word_key(column.header) == "time" and (_are_times_of_day(column) or _follows_a_day_number(column, layout)):
        may_be = "times of day"
    else:
        _doubt_seconds(table, column)
        return
    options = [
        context.option(f"{column.name} is the time under stress", columns={"time": column.header}),
        context.option(f"{column.name} is not", ignore_columns=[column.header]),
    ]
    text = f"The column {column.name} is read as the time under stress, but may be {may_be}."
    context.doubt(Doubt("time", [context.name, column.header], text, options))


def _follows_a_day_number(column: Column, layout: Layout) -> bool:
    """As in 20260105, 1405."""
    dates = layout.clock.end[:1] if layout.clock else ()
    is_next = any(int(date.key) + 1 == int(column.key) and date.mostly(is_day_number) for date in dates)
    return is_next and column.mostly(re.compile(r"[0-2]?\d[0-5]\d(?:[0-5]\d)?").fullmatch)


def _doubt_seconds(table: TableState, column: Column) -> None:
    """An instrument's own time axis, known by its form or its many points, is mostly in seconds."""
    context = table.context
    is_logged = len(set(column.samples)) > _MOST_READ_POINTS or column.mostly(
        re.compile(r".*\.\d{6}|.*\d[eE][-+]\d+").fullmatch
    )
    if (
        table.layout.kind != "measurements"
        or column.unit
        or not is_logged
        or not column.mostly(lambda text: text[-1].isdigit())
    ):
        return
    for name in sorted(table.tests) if context.tests else ():
        if (unit := (context.tests or {})[name].time_unit) == "hours":
            options = [context.option(f"The times are in {own}", time_unit=own) for own in ("seconds", unit)]
            text = f"The column {column.name} states no unit, and looks like an instrument's, which may be in seconds."
            context.doubt(Doubt("time", [context.name, column.header], text, options, test=name))


def _differs_by_unit(column: Column, layout: Layout) -> bool:
    """Whether each unit has one row, and a time of its own with no unit, under another header than fabqual's own."""
    unit, is_bare = layout.columns.get("unit"), may_be_the_testers(column) or column.header in ("TIME", "Time")
    ids, times = set(unit.samples if unit else ()), set(column.samples)
    return (
        is_bare and not column.unit and len(ids) == len(column.samples) and 2 * len(times) > len(ids) and len(times) > 1
    )


def _are_times_of_day(column: Column) -> bool:
    """Times under stress would start at 0, or pass 24 hours."""
    return bool(column.samples) and all(is_time_of_day(text) and text.strip("0:.,") for text in column.samples)


def doubt_device_hours(table: TableState, counts: pl.DataFrame) -> None:
    """Asks whether 'Total hours' are those of each unit, or of all together."""
    context, column = table.context, table.layout.columns.get("time")
    if not column or table.source.time_is_total is not None:
        return
    for (test,), rows in counts.filter(pl.col("time") > 0, pl.col("tested") > 1).group_by("test", maintain_order=True):
        each = rows["time"] / rows["tested"]
        is_shared = rows.select((pl.col("tested").n_unique().over("time") > 1).any()).item()
        if may_be_of_all_units(column):
            may_sum = (each >= _LEAST_EACH).all() and ((each % 1 == 0).any() or max(rows["time"]) > _MOST_EACH)
        else:  # as 12,936 is 77 times 168
            may_sum = each.is_in(_USUAL_READ_POINTS).all() and ((rows["time"] > _LONG) & (rows["time"] % 500 > 0)).any()
        if may_sum and not is_shared:
            options = [
                context.option(f"{column.name} sums the time of all units", time_is_total=True),
                context.option(f"{column.name} is the time of each unit", time_is_total=False),
                Option("Correct the file"),
            ]
            text = (
                f"{exact(rows['time'][0])} under {column.name} may be the time of each unit, or {rows['tested'][0]} "
                f"units times {exact(each[0], 6)}."
            )
            context.doubt(Doubt("time", [context.name, column.header], text, options, test=test))
