"""Readings of units: one to a row, or a column to each parameter, unit or read point."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import counted
from fabqual.domain.questions import Doubt
from fabqual.domain.units import split_unit
from fabqual.readers import sizes
from fabqual.readers.convert.doubts.listed_limits import note_extremes
from fabqual.readers.convert.identity import identity_columns, unit_ids
from fabqual.readers.convert.readings.cells import cell_readings
from fabqual.readers.convert.readings.own_limits import with_own_limits
from fabqual.readers.convert.readings.plan_units import in_plan_units, resolve_parameter
from fabqual.readers.convert.readings.steps import highest_steps
from fabqual.readers.convert.repeated_rows import check_false_retests, doubt_shared_places, with_sites
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import status_of
from fabqual.readers.convert.times import time_of, times
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT
from fabqual.readers.text.words import BIN, FAILING_MARKS, NO_READING, NO_UNIT, clean, flag_meaning, word_key

_MOST_ASKED = 200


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
    doubt_shared_places(rows, shared)
    parts: list[pl.DataFrame] = []
    absent = 0
    results = [result for result in layout.result_columns if not result.verdict]
    verdicts = [result for result in layout.result_columns if result.verdict]
    flags = (
        [rows.role("status", partial(_verdict, rows), pl.Boolean, required=False)]
        if results and "status" in layout
        else []
    )
    if "parameter" in layout and "value" in layout.columns:  # a verdict is then of its row's reading
        flags, verdicts = [*flags, *(_verdicts(rows, result.column) for result in verdicts)], []
    if flags:
        shared = shared.with_columns(flag=pl.max_horizontal(map(pl.lit, flags)))
    # Polars takes as long over two rows as over thousands, so the columns are stacked and read together.
    size = max(sizes.BATCH_ROWS // shared.height, 1)
    groups = [results[start : start + size] for start in range(0, len(results), size)]
    is_alone = len(results) + len(verdicts) == 1
    for group in groups or [[]]:
        parts = [_readings_of(rows, group, shared)] if group else []
        if not groups or group is groups[-1]:
            parts += (
                _placed(rows, [result], shared.drop("flag", strict=False)).with_columns(
                    value=pl.lit(None, pl.Float64), failing=_verdicts(rows, result.column)
                )
                for result in verdicts
            )
        readings = pl.concat(parts, how="diagonal")
        if "parameter" in layout.columns:
            readings = _with_verdict_rows(readings, rows)
        if readings["value"].has_nulls():
            # A structure that was shorted from the start is often a blank, and must not vanish from a ramp.
            judged = [index for index, result in enumerate(group) if _is_judged(rows, result)]
            counts = pl.col("time").is_null() & (is_alone | pl.col("column").is_in(judged) & pl.col("is_reading"))
            readings = readings.filter(pl.col("value").is_not_null() | pl.col("failing").is_not_null() | counts)
            if is_alone and (absent := shared.height - readings.height) and not rows.context.problems:
                rows.context.warn(
                    f"{counted(absent, 'row')} of {rows.test} with no value {'is' if absent == 1 else 'are'} left out."
                )
        note_extremes(readings, rows)
        yield highest_steps(in_plan_units(readings, rows), rows)


def _with_verdict_rows(readings: pl.DataFrame, rows: RowBatch) -> pl.DataFrame:
    """Where a row holds one parameter, that may be the tester's pass flag or bin."""
    source, value = rows.table.source, pl.col("value")
    names = sorted({clean(name) for name in rows.distinct(rows.layout.columns["parameter"])} - {""})
    names = [name for name in names if not resolve_parameter(name, rows)[0].judged]
    failing = {name: value == int(flag) for name in names for flag in "01" if flag_meaning(name, flag) == "fail"}
    bins = [name for name in names if BIN.fullmatch(word_key(name))]
    if source.passing_bins:
        good = [float(text or 0) for text in map(_bin, map(str, source.passing_bins)) if text.isdecimal() or not text]
        failing |= {name: ~value.is_in(good) for name in bins}
    elif bins and not failing:
        odd = readings.filter(pl.col("parameter").is_in(bins), value != 1).head(_MOST_ASKED)
        options = [rows.context.option("Only bin 1 passes", passing_bins=["1"]), *NO_FAILURE_OR_CORRECT]
        for row, name, number, *of in odd.select("row", "parameter", "value", "lot", "unit", "time").iter_rows():
            text = f"row {row} has unit {of[1]} in {name} {number:g}, which is not judged, and may be a failure."
            doubt = Doubt("remark", [*of, f"{name}: {number:g}"], text, options, 0, rows.test, of[0], of[1], time=of[2])
            rows.context.doubt(doubt)
    for name, is_bad in failing.items():
        own = pl.when(pl.col("parameter") == name).then(is_bad)
        readings = readings.with_columns(failing=pl.max_horizontal("failing", own))
    return readings


def _is_judged(rows: RowBatch, result: ResultColumn) -> bool:
    return not result.parameter or resolve_parameter(result.parameter, rows)[0].judged


def _placed(rows: RowBatch, results: list[ResultColumn], shared: pl.DataFrame) -> pl.DataFrame:
    """The rows once for each column, with its index as `column`, and the time, unit and parameter of its header."""
    times = [
        result.time
        and rows.stated(result.time, Column(result.column.key, result.column.header), partial(time_of, rows))
        for result in results
    ]
    parameters = [
        result.parameter or _implied_parameter(rows, result)
        if "parameter" not in rows.layout or (result.parameter and not result.verdict)
        else None
        for result in results
    ]
    placed = pl.DataFrame({"column": range(len(results))}).join(shared, how="cross", maintain_order="left_right")
    placed = placed.with_columns(is_reading=not results[0].verdict)
    for name, values in (("time", times), ("unit", [result.unit for result in results]), ("parameter", parameters)):
        if any(value is not None for value in values):
            own = pl.Series(values, dtype=shared[name].dtype).gather(placed["column"])
            placed = placed.with_columns(pl.coalesce(own, name).alias(name))
    return placed


def _readings_of(rows: RowBatch, results: list[ResultColumn], shared: pl.DataFrame) -> pl.DataFrame:
    readings = _placed(rows, results, shared).hstack(cell_readings(rows, [result.column for result in results]))
    if "flag" in shared.columns:
        readings = readings.with_columns(failing=pl.max_horizontal("failing", "flag"))
    units = [readings["stated"]] if "stated" in readings.columns else []
    if "value_unit" in rows.layout or any(result.units for result in results):
        of_rows = rows.role("value_unit", _unit, pl.String, required=False)
        units.append(
            pl.concat(
                rows.parsed(result.units, _unit, pl.String, required=False) if result.units else of_rows
                for result in results
            )
        )
    if any(result.column.unit for result in results):
        units.append(pl.Series([result.column.unit for result in results], dtype=pl.String).gather(readings["column"]))
    if units:
        readings = readings.with_columns(stated=pl.coalesce(map(pl.lit, units)))
    return with_own_limits(rows, [result.column for result in results], readings)


def _verdicts(rows: RowBatch, column: Column) -> pl.Series:
    return rows.parsed(column, partial(_verdict, rows), pl.Boolean, required=False)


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
    if text.casefold() in NO_READING and text != "*":  # which testers put beside a failure
        return None
    if BIN.fullmatch(word_key(column.header)) and (passing := rows.table.source.passing_bins):
        return _bin(text) not in {_bin(str(good)) for good in passing}
    is_declared = text.casefold() in map(str.casefold, rows.table.source.status)
    if not is_declared and (meaning := flag_meaning(column.header, word_key(text))):
        return meaning == "fail"
    return text.casefold() in FAILING_MARKS or status_of(rows, text, column) != "censored"


def _bin(text: str) -> str:
    return re.sub(r"(?i)^(?:bin\W?)?0*|\.0$", "", id_key(text))


def _unit(text: str, column: Column) -> str | None:
    return None if text.casefold() in NO_UNIT else text.strip("()[]")
