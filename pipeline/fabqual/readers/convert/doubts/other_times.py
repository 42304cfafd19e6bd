"""A column that is read as the time under stress, and may be another time."""

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.layout.time_column import is_series, may_be_of_all_units, may_be_the_testers
from fabqual.readers.text.clock import is_time_of_day
from fabqual.readers.text.words import word_key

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
    if is_dull and may_be_the_testers(column) and "time" in word_key(column.header) and not column.only({"0"}):
        may_be = "how long the tester took"
    elif (
        word_key(column.header) == "time" and all(map(is_time_of_day, column.samples)) and _starts_late(column.samples)
    ):
        may_be = "times of day"
    else:
        return
    options = [
        context.option(f"{column.name} is the time under stress", columns={"time": column.header}),
        context.option(f"{column.name} is not", ignore_columns=[column.header]),
    ]
    text = f"The column {column.name} is read as the time under stress, but may be {may_be}."
    context.doubt(Doubt("time", [context.name, column.header], text, options))


def _starts_late(times: tuple[str, ...]) -> bool:
    return bool(times) and all(text.strip("0:.,") for text in times)


def doubt_device_hours(table: TableState, counts: pl.DataFrame) -> None:
    """Asks whether 'Total hours' are those of each unit, or of all together."""
    context, column = table.context, table.layout.columns.get("time")
    if not column or table.source.time_is_total is not None or not may_be_of_all_units(column):
        return
    for (test,), rows in counts.filter(pl.col("time") > 0, pl.col("tested") > 1).group_by("test", maintain_order=True):
        each = rows["time"] / rows["tested"]
        is_shared = rows.select((pl.col("tested").n_unique().over("time") > 1).any()).item()
        if (each >= _LEAST_EACH).all() and not is_shared and ((each % 1 == 0).any() or max(rows["time"]) > _MOST_EACH):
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
