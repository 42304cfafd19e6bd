"""Times in cells and headers, converted to the time unit of their test."""

import re

import polars as pl

from fabqual.domain.time_units import is_clock_time
from fabqual.domain.units import TIME_WORDS, conversion
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.clock import duration_seconds, is_duration
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.headers import TIME_ZERO
from fabqual.readers.text.numbers import converted, quantity
from fabqual.readers.text.words import NO_READING, word_key

_BEFORE_A_READ_POINT = re.compile(r"(?i)^(?:t|rp|post|after)[ _-]?(?=[2-9]\d|\d{3})")  # T1 and T12 only number them


def time_of(rows: RowBatch, text: str, column: Column) -> float:
    """A time in the test's own unit."""
    if text[0].isalpha() and word_key(text) in TIME_ZERO:
        return 0.0
    value, unit = _amount(rows, _BEFORE_A_READ_POINT.sub("", text), column)
    if value < 0:
        raise CellError("is a negative time. Correct the cell.")
    context = rows.context
    unit = unit or column.unit or rows.table.source.time_unit
    if context.for_fit and is_duration(text):
        context.time_unit = context.time_unit or "hours"
    target = context.tests[rows.test].time_unit if context.tests else context.time_unit or _own_time_unit(unit)
    if context.for_fit:
        context.time_unit = target
    if unit:
        by_clock = is_duration(text) or (rows.layout.clock and rows.layout.clock.gives_time)
        context.time_units.add((context.sheet, rows.test, "hours" if by_clock else target))
    if unit and not conversion(unit, target):
        whose = "" if context.tests is None else f", the time_unit of {rows.test}"
        raise CellError(f"is in {unit!r}, which cannot be converted to {target}{whose}. Correct one of the two.")
    time = float(f"{converted(value, unit, target):.12g}") + 0.0
    if time > 1e30:
        raise CellError("is too long to be a time. Correct the cell.")
    return time


def _amount(rows: RowBatch, text: str, column: Column) -> tuple[float, str | None]:
    if not is_duration(text):
        return quantity(text, rows.marks(column, round_numbers=True))
    seconds = duration_seconds(text, column.unit or rows.table.source.time_unit)
    if seconds is None:
        advice = " or ".join(rows.context.advice(units={column.header: unit}) for unit in ("hours", "minutes"))
        raise CellError(f"may be hours and minutes, or minutes and seconds. To say which comes first, {advice}.")
    return seconds, "seconds"


def times(rows: RowBatch, role: str = "time", *, required: bool = True) -> pl.Series:
    """A role's times, in the test's own unit. Unless `required`, an empty or infinite one is null."""

    def parse(text: str, column: Column) -> float | None:
        open_ended = not required and (
            text.casefold() in NO_READING or word_key(text) in ("inf", "infinity") or text == "∞"
        )
        return None if open_ended else time_of(rows, text, column)

    columns, tests = rows.layout.columns, rows.context.tests
    if role == "time" and "cycles" in columns and tests and not is_clock_time(tests[rows.test].time_unit):
        role = "cycles"
    if "time_unit" in columns and role in columns:
        time = pl.col(columns[role].key)
        with_unit = pl.when(time.str.contains(r"\d\s*$")).then(time + " " + pl.col(columns["time_unit"].key))
        rows = RowBatch(
            rows.frame.with_columns(with_unit.fill_null(time).alias(columns[role].key)), rows.table, rows.test
        )
    return rows.role(role, parse, pl.Float64, required=required)


def _own_time_unit(unit: str | None) -> str:
    if unit and word_key(unit) not in TIME_WORDS and (factors := conversion(unit, "seconds")) and factors[0] < 1:
        return "seconds"
    return TIME_WORDS.get(word_key(unit or ""), "hours")
