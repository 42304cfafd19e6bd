"""Times at which units failed or were last seen good."""

from dataclasses import replace
from difflib import get_close_matches
from functools import partial, reduce

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.tables import SCHEMAS
from fabqual.readers.convert.entries import entries
from fabqual.readers.convert.identity import identity_columns, unit_ids
from fabqual.readers.convert.repeated_rows import check_false_retests
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import known_status, status_of
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.layout.wide_columns import other_stresses
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import CENSORED, FAILED, NO_READING, PASS_WORDS, word_key

_BLANK_STATUS = "blank"  # the key of `status` that stands for an empty cell
_BEYOND = r"^\s*[>≥]=?|\+\s*$"
_NOT_MODES = ("censored", "suspended", "survived", "removed", "withdrawn", "lost", "missing", "stopped")


def lifetimes(rows: RowBatch) -> pl.DataFrame:
    """The rows of one test as a lifetimes table."""
    if rows.layout.result_columns:
        cells = (_under_one_stress(rows, result) for result in rows.layout.result_columns)
        parts = [lifetimes(cell) for cell in cells if cell.frame.height]
        return pl.concat(parts) if parts else SCHEMAS["lifetimes"].to_frame()
    columns, context = rows.layout.columns, rows.context
    bounded = "time_from" in rows.layout
    rows, beyond = _without_signs(rows)
    lower, upper = times(rows, "time_from", required=False), times(rows, required=not bounded)
    status, mechanism = _outcomes(rows)
    if status is None:
        status = pl.select(
            pl.when(upper.is_null() | beyond).then(pl.lit("censored")).otherwise(pl.lit("failed"))
        ).to_series()
        if (upper.has_nulls() and bounded) or beyond.any():
            context.warn("There is no status column: times left open are taken as censored, and the others as failed.")
        else:
            context.warn("There is no status column, so every unit is taken as failed.")
        # As in JMP and Minitab, where the two ends are all that is given.
        if bounded and "time_from" in columns and word_key(columns["time_from"].header) != "timefrom":
            lower = lower.fill_null(0.0).zip_with(upper.is_not_null(), lower)
    failed = status != "censored"
    rows.refuse(failed & beyond, None, "its time is left open, as in >1000, but its status is failed. Correct one.")
    if bounded:
        start, end = columns.get("time_from"), columns.get("time")
        rows.refuse(_blank(rows, end) & upper.is_null() & (failed | lower.is_null()), end, "Give the time.")
        rows.refuse(lower > upper, start, "is later than the end of its interval. Correct one of the two.")
        why = "differs from the time of this censored row. Leave it empty, or mark the row as failed."
        rows.refuse(~failed & (lower < upper), start, why)
        rows.refuse(
            (status == "left") & (lower > 0) & (lower < upper), start, "must be 0 or empty for a left-censored row."
        )
    why = "needs the interval's start, in a column time_from."
    rows.refuse((status == "interval") & lower.is_null(), columns.get("status"), why)
    count = rows.role("count", rows.unit_count, pl.Int64).fill_null(1)
    unit = unit_ids(rows, required=False)
    rows.refuse(
        unit.is_not_null() & (count > 1),
        columns.get("count"),
        "cannot count one named unit. Take out the id or the count.",
    )
    opening = pl.when(status == "left").then(0.0).otherwise(lower)
    table = identity_columns(rows).with_columns(
        unit=unit,
        time_from=pl.when(failed & (opening <= upper)).then(opening),
        time=upper.fill_null(lower),
        failed=failed,
        count=count,
        mechanism=pl.when(failed).then(mechanism),
        entry=entries(rows, upper.fill_null(lower), failed),
    )
    check_false_retests(rows, table.select("lot", "cell", "unit"))
    if "status" not in rows.layout and "unit" in columns:
        again = table.select(
            pl.col("failed") & (pl.col("time").filter("failed").n_unique().over("lot", "cell", "unit") > 1)
        )
        why = "fails more than once, since there is no status column. Add one, or readings that the plan limits."
        rows.refuse(again.to_series() & unit.is_not_null(), columns["unit"], why)
    if "count" in columns and "status" in columns and not rows.table.source.status:
        _check_not_readouts(rows, table, columns["status"])
    return table.filter(pl.col("count") > 0)


def _under_one_stress(rows: RowBatch, result: ResultColumn) -> RowBatch:
    """The rows that have a time in one of the columns that are headed by a stress, as a table of its own."""
    layout, stated = rows.layout, other_stresses(result.conditions or "")
    rest = reduce(lambda text, term: text.replace(term, " "), stated.values(), result.conditions or "")
    stated |= {"conditions": rest} if conditions(rest) else {}
    stresses = {role: Column(result.column.key, result.column.header, (text,)) for role, text in stated.items()}
    layout = replace(
        layout,
        columns=layout.columns | {"time": result.column},
        fixed=layout.fixed | stresses,
        result_columns=[],
    )
    return RowBatch(rows.frame.filter(~rows.blank(result.column)), replace(rows.table, layout=layout), rows.test)


def _without_signs(rows: RowBatch) -> tuple[RowBatch, pl.Series]:
    """>1000 and 1000+ are times that a unit outlived."""
    column = rows.layout.columns.get("time")
    if not column or not rows.distinct(column).str.contains(_BEYOND).any():
        return rows, rows.constant(False, pl.Boolean)
    texts = rows.frame[column.key]
    bare = RowBatch(rows.frame.with_columns(texts.str.replace(_BEYOND, "")), rows.table, rows.test)
    return bare, texts.str.contains(_BEYOND).fill_null(False)


def _check_not_readouts(rows: RowBatch, table: pl.DataFrame, status: Column) -> None:
    """Rejects passes at several times: 77 at 168 h and 77 at 500 h are read points, not 154 units."""
    passed = rows.parsed(status, lambda text, _: word_key(text) in PASS_WORDS, pl.Boolean, required=False)
    again = pl.col("passed") & (pl.col("time").filter("passed").n_unique().over("lot", "cell") > 1)
    advice = rows.context.advice(status={"Pass": "censored"})
    why = f"stands at several times. If these are read points, give `tested` and `failed`; if other units, {advice}."
    rows.refuse(table.with_columns(passed=passed).select(again).to_series(), status, why)


def _blank(rows: RowBatch, column: Column | None) -> pl.Series:
    """Cells that gave no time and no problem either."""
    if not column:
        return rows.constant(False, pl.Boolean)
    return ~rows.frame[column.key].fill_null("").str.contains(r"\d")


def _outcomes(rows: RowBatch) -> tuple[pl.Series | None, pl.Series]:
    """Each row's status and mechanism. One column may hold both: the mode of a failure, or a word for a survivor."""
    layout = rows.layout
    mechanism = rows.role(
        "mechanism", lambda text, _: None if text.casefold() in NO_READING else text, pl.String, required=False
    )
    column = layout.columns.get("status") or (None if "status" in layout else layout.columns.get("mechanism"))
    if column and (word_key(column.header) == "event" or "status" not in layout):
        words = [text for text in rows.texts(column, required=False).unique().sort() if text]
        if any(known_status(rows, text, column) == "censored" and len(text) > 1 for text in words):
            modes = {text for text in words if word_key(text) not in CENSORED | FAILED and not looks_numeric(text)}
            guessed = {text for text in modes if not known_status(rows, text, column) and _is_mode(text)}
            if guessed:
                rows.context.warn(
                    f"Taken as modes of failure, in the column {column.header!r}: {listed(sorted(guessed))}."
                )
            status = rows.parsed(
                column, lambda text, _: "failed" if text in guessed else status_of(rows, text, column), pl.String
            )
            named = rows.parsed(column, lambda text, _: text if text in modes else None, pl.String, required=False)
            return status, mechanism.fill_null(named) if "status" in layout else named
        if "status" not in layout and words:
            why = "Say whether the unit failed: write Suspended, or add a column status."
            rows.refuse(mechanism.is_null(), column, why)
    if "status" not in layout:
        return None, mechanism
    blank = rows.table.source.status.get(_BLANK_STATUS)
    status = rows.role("status", partial(status_of, rows), pl.String, required=False)
    if (own := layout.columns.get("status")) and not blank and "status" not in layout.fixed:
        advice = rows.context.advice(status={_BLANK_STATUS: "failed"})
        is_empty = ~rows.frame[own.key].fill_null("").str.contains(r"\S")
        rows.refuse(is_empty, own, f"Fill it in, or {advice} (or censored, if those units passed).")
    return status.fill_null(blank) if blank else status, mechanism


def _is_mode(text: str) -> bool:
    return text.casefold() not in NO_READING and not get_close_matches(word_key(text), _NOT_MODES, cutoff=0.75)
