"""Readings of units: one to a row, or a column to each parameter, unit or read point."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import counted
from fabqual.domain.units import split_unit, with_base
from fabqual.readers import sizes
from fabqual.readers.convert.identity import identity_columns, unit_ids
from fabqual.readers.convert.own_limits import with_own_limits
from fabqual.readers.convert.plan_units import in_plan_units, resolve_parameter
from fabqual.readers.convert.repeated_rows import check_false_retests, with_sites
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import status_of
from fabqual.readers.convert.steps import highest_steps
from fabqual.readers.convert.times import time_of, times
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.text.numbers import OVERFLOW, plain_numbers, quantity
from fabqual.readers.text.words import BIN, FAILING_MARKS, NO_READING, NO_UNIT, flag_meaning, word_key

# How testers mark a failing reading in its cell.
_FLAGGED = re.compile(r"(?i)^(?:\(F\)|F |\*) ?(?=[-+.\d])| ?(?:\(F\)|\[F\]|\(?\bFAIL\)?)$")
_READING = pl.Schema(
    {"text": pl.String, "value": pl.Float64, "failing": pl.Boolean, "stated": pl.String, "side": pl.String}
)


def measurements(rows: RowBatch) -> Iterator[pl.DataFrame]:
    """The rows of one test as batches of a measurements table, with a row for each reading."""
    layout = rows.layout
    shared = identity_columns(rows).with_columns(
        unit=unit_ids(rows, required=True),
        time=times(rows, required=False),
        parameter=rows.role("parameter", None, pl.String),
    )
    if (column := layout.columns.get("time")) and shared["time"].has_nulls():
        # A one-shot result has no time. A gap among timed readings is a mistake.
        timed = shared.select(pl.col("time").is_not_null().any().over("parameter")).to_series()
        rows.refuse(timed & rows.blank(column) & shared["time"].is_null(), column, rows.empty(column))
    shared = with_sites(rows, shared)
    check_false_retests(rows, shared)
    parts: list[pl.DataFrame] = []
    absent = 0
    results, flags = layout.result_columns, []
    if "parameter" in layout and "value" in layout.columns:  # a verdict is then of its row's reading
        flags = [result.column for result in results if result.verdict]
        results = [result for result in results if not result.verdict]
    for result in results:
        part = _part(rows, result, shared)
        for column in flags:
            flag = rows.parsed(column, partial(_verdict, rows), pl.Boolean, required=False)
            part = part.with_columns(failing=pl.max_horizontal("failing", flag))
        if part["value"].has_nulls():
            # A structure that was shorted from the start is often a blank, and must not vanish from a ramp.
            counts = pl.col("time").is_null() & (len(results) == 1 or _is_judged(rows, result))
            part = part.filter(pl.col("value").is_not_null() | pl.col("failing").is_not_null() | counts)
            absent += shared.height - part.height
        parts.append(part)
        if result is results[-1] or len(parts) * shared.height >= sizes.BATCH_ROWS:
            yield highest_steps(in_plan_units(pl.concat(parts, how="diagonal"), rows), rows)
            parts = []
    if absent and len(results) == 1 and not rows.context.problems:
        rows.context.warn(
            f"{counted(absent, 'row')} of {rows.test} with no value {'is' if absent == 1 else 'are'} left out."
        )


def _is_judged(rows: RowBatch, result: ResultColumn) -> bool:
    return not result.verdict and (not result.parameter or resolve_parameter(result.parameter, rows)[0].judged)


def _part(rows: RowBatch, result: ResultColumn, shared: pl.DataFrame) -> pl.DataFrame:
    layout, column = rows.layout, result.column
    if result.verdict:
        failing = rows.parsed(column, partial(_verdict, rows), pl.Boolean, required=False)
        part = shared.with_columns(value=pl.lit(None, pl.Float64), failing=failing)
    else:
        part = shared.hstack(_readings(rows, column))
        if "status" in layout:
            flag = rows.role("status", partial(_verdict, rows), pl.Boolean, required=False)
            part = part.with_columns(failing=pl.max_horizontal("failing", flag))
        units = [pl.col("stated")] if "stated" in part.columns else []
        if result.units:
            units.append(pl.lit(rows.parsed(result.units, _unit, pl.String, required=False)))
        elif "value_unit" in layout:
            units.append(pl.lit(rows.role("value_unit", _unit, pl.String, required=False)))
        if column.unit:
            units.append(pl.lit(column.unit))
        if units:
            part = part.with_columns(stated=pl.coalesce(units))
    if result.time:
        time = rows.stated(result.time, Column(column.key, column.header), partial(time_of, rows))
        part = part.with_columns(time=pl.lit(time, pl.Float64))
    if result.unit:
        part = part.with_columns(unit=pl.lit(result.unit))
    if "parameter" not in layout or (result.parameter and not result.verdict):
        part = part.with_columns(parameter=pl.lit(result.parameter or _implied_parameter(rows, result), pl.String))
    return part if result.verdict else with_own_limits(rows, column, part)


def _implied_parameter(rows: RowBatch, result: ResultColumn) -> str | None:
    """Readings that nothing names are of the test's only limit."""
    judged = rows.context.parameters[rows.test]
    header = result.column.header
    if result.verdict:
        return "result"
    if not (result.time or result.unit) and judged.find(header):
        return header
    if len(judged.judged) == 1:
        return judged.judged[0].name
    if not (result.time or result.unit) and word_key(split_unit(header)[0]) not in ("value", "reading", "result"):
        return header
    rows.context.problem(
        f"Nothing says which parameter its readings are of. "
        f"Add the column, or {rows.context.advice(set={'parameter': '…'})}."
    )
    return None


def _verdict(rows: RowBatch, text: str, column: Column) -> bool | None:
    if text.casefold() in NO_READING:
        return None
    if BIN.fullmatch(word_key(column.header)) and (passing := rows.table.source.passing_bins):
        return id_key(text).lstrip("0") not in {id_key(str(good)).lstrip("0") for good in passing}
    is_declared = text.casefold() in map(str.casefold, rows.table.source.status)
    if not is_declared and (meaning := flag_meaning(column.header, word_key(text))):
        return meaning == "fail"
    return text.casefold() in FAILING_MARKS or status_of(rows, text, column) != "censored"


def _unit(text: str, column: Column) -> str | None:
    return None if text.casefold() in NO_UNIT else text.strip("()[]")


def _readings(rows: RowBatch, column: Column) -> pl.DataFrame:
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
        if word_key(word) in FAILING_MARKS | {"ng"} or word.lstrip("+-") in ("∞", "1.#inf"):
            return None, True, None, None
        if word in ("pass", "passed", "ok"):
            return None, False, None, None
        bare = _FLAGGED.sub("", text)
        flagged, text = bare != text or None, bare or text
        side = {"<": "<", "≤": "<", ">": ">", "≥": ">"}.get(text[0])
        value, unit = quantity(text.lstrip("<>≤≥= ") if side else text, marks)
        unit = unit and with_base(unit, column.unit or split_unit(column.header)[1])
        return (None, True, None, None) if abs(value) >= OVERFLOW else (value, flagged, unit, side)

    parsed = rows.mapping(column, texts.filter(odd).unique(), parse, required=False)
    known = pl.DataFrame(
        [(text, *reading) for text, reading in parsed.items() if reading], schema=_READING, orient="row"
    )
    joined = texts.to_frame("text").join(known, on="text", how="left", maintain_order="left").drop("text")
    joined = joined.with_columns(value=pl.when(odd).then("value").otherwise(values))
    return joined.drop(name for name in ("stated", "side") if known[name].is_null().all())
