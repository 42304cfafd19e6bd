"""Readings of units: one to a row, or a column to each parameter, unit or read point."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.number_formats import counted
from fabqual.readers import sizes
from fabqual.readers.convert.place import placed, time_of, times, unit_ids
from fabqual.readers.convert.rows import Rows
from fabqual.readers.convert.scaling import in_plan_terms, resolve
from fabqual.readers.convert.status import status_of
from fabqual.readers.convert.unread import check_told_apart
from fabqual.readers.layout.columns import Column
from fabqual.readers.layout.table import Spread
from fabqual.readers.text.numbers import plain_numbers, quantity
from fabqual.readers.text.units import split_unit
from fabqual.readers.text.words import FAILING_MARKS, NO_READING, NO_UNIT, key

# SCPI instruments give 9.9E37 for an overflow and 9.91E37 for a reading that they could not take.
OVERFLOW = 9e37

_READING = pl.Schema(
    {"text": pl.String, "value": pl.Float64, "failing": pl.Boolean, "stated": pl.String, "side": pl.String}
)


def measurements(rows: Rows) -> Iterator[pl.DataFrame]:
    layout = rows.layout
    shared = placed(rows).with_columns(
        unit=unit_ids(rows, required=True),
        time=times(rows, required=False),
        parameter=rows.role("parameter", None, pl.String),
    )
    if (column := layout.columns.get("time")) and shared["time"].has_nulls():
        # A one-shot result has no time. A gap among timed readings is a slip.
        timed = shared.select(pl.col("time").is_not_null().any().over("parameter")).to_series()
        rows.refuse(timed & rows.blank(column) & shared["time"].is_null(), column, rows.empty(column))
    check_told_apart(rows, shared)
    parts: list[pl.DataFrame] = []
    absent = 0
    for spread in layout.spread:
        part = _part(rows, spread, shared)
        if part["value"].has_nulls():
            # A structure that was shorted from the start is often a blank, and must not vanish from a ramp.
            counts = pl.col("time").is_null() & (len(layout.spread) == 1 or _is_judged(rows, spread))
            part = part.filter(pl.col("value").is_not_null() | pl.col("failing").is_not_null() | counts)
            absent += shared.height - part.height
        parts.append(part)
        if spread is layout.spread[-1] or sum(map(len, parts)) >= sizes.BATCH_ROWS:
            yield in_plan_terms(pl.concat(parts, how="diagonal"), rows)
            parts = []
    if absent and len(layout.spread) == 1 and not rows.context.problems:
        rows.context.warn(
            f"{counted(absent, 'row')} of {rows.test} with no value {'is' if absent == 1 else 'are'} left out."
        )


def _is_judged(rows: Rows, spread: Spread) -> bool:
    return not spread.verdict and (not spread.parameter or resolve(spread.parameter, rows)[0].judged)


def _part(rows: Rows, spread: Spread, shared: pl.DataFrame) -> pl.DataFrame:
    layout, column = rows.layout, spread.column
    if spread.verdict:
        failing = rows.parsed(column, partial(_verdict, rows), pl.Boolean, required=False)
        part = shared.with_columns(value=pl.lit(None, pl.Float64), failing=failing)
    else:
        part = shared.hstack(_readings(rows, column))
        if "status" in layout:
            flag = rows.role("status", partial(_verdict, rows), pl.Boolean, required=False)
            part = part.with_columns(failing=pl.max_horizontal("failing", flag))
        units = [pl.col("stated")] if "stated" in part.columns else []
        if "value_unit" in layout:
            units.append(pl.lit(rows.role("value_unit", _unit, pl.String, required=False)))
        if column.unit:
            units.append(pl.lit(column.unit))
        if units:
            part = part.with_columns(stated=pl.coalesce(units))
    if spread.time:
        time = rows.stated(spread.time, Column(column.key, column.header), partial(time_of, rows))
        part = part.with_columns(time=pl.lit(time, pl.Float64))
    if spread.unit:
        part = part.with_columns(unit=pl.lit(spread.unit))
    if "parameter" not in layout or (spread.parameter and not spread.verdict):
        part = part.with_columns(parameter=pl.lit(spread.parameter or _implied_parameter(rows, spread), pl.String))
    return part


def _implied_parameter(rows: Rows, spread: Spread) -> str | None:
    """Readings that nothing names are of the test's only limit."""
    judged = rows.context.parameters[rows.test]
    header = spread.column.header
    if spread.verdict:
        return "result"
    if not (spread.time or spread.unit) and judged.find(header):
        return header
    if len(judged.judged) == 1:
        return judged.judged[0].name
    if not (spread.time or spread.unit) and key(split_unit(header)[0]) not in ("value", "reading", "result"):
        return header
    rows.context.problem(
        f"Nothing says which parameter its readings are of. "
        f"Add the column, or {rows.context.cure(set={'parameter': '…'})}."
    )
    return None


def _verdict(rows: Rows, text: str, column: Column) -> bool | None:
    if text.casefold() in NO_READING:
        return None
    return text.casefold() in FAILING_MARKS or status_of(rows, text, column) != "censored"


def _unit(text: str, column: Column) -> str | None:
    return None if text.casefold() in NO_UNIT else text.strip("()[]")


def _readings(rows: Rows, column: Column) -> pl.DataFrame:
    """`value` and `failing`; and, if any cell has them, the unit that it has `stated` and the `side` of a bound."""
    texts = rows.frame[column.key]
    marks = rows.marks(column, round_numbers=False)
    values = plain_numbers(texts, marks)
    odd = (values.abs() >= OVERFLOW).fill_null(True) & texts.is_not_null()  # NaN counts as the largest
    if not odd.any():
        return pl.DataFrame({"value": values, "failing": rows.constant(None, pl.Boolean)})

    def parse(text: str, column: Column) -> tuple[float | None, bool | None, str | None, str | None] | None:
        word = text.casefold()
        if word in NO_READING:
            return None
        if key(word) in FAILING_MARKS or word.lstrip("+-") in ("∞", "1.#inf"):
            return None, True, None, None
        if word in ("pass", "passed", "ok"):
            return None, False, None, None
        side = {"<": "<", "≤": "<", ">": ">", "≥": ">"}.get(text[0])
        value, unit = quantity(text.lstrip("<>≤≥= ") if side else text, marks)
        return (None, True, None, None) if abs(value) >= OVERFLOW else (value, None, unit, side)

    found = rows.mapping(column, texts.filter(odd).unique(), parse)
    known = pl.DataFrame([(text, *each) for text, each in found.items() if each], schema=_READING, orient="row")
    joined = texts.to_frame("text").join(known, on="text", how="left", maintain_order="left").drop("text")
    joined = joined.with_columns(value=pl.when(odd).then("value").otherwise(values))
    return joined.drop(name for name in ("stated", "side") if known[name].is_null().all())
