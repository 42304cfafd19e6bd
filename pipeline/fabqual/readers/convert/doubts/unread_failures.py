"""Columns that are not read, and may still show failures."""

import re
from functools import partial

import polars as pl

from fabqual.domain.questions import Doubt
from fabqual.domain.units import split_unit
from fabqual.readers.convert.doubts.cells import numbers_in, rows_with
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import known_status
from fabqual.readers.layout.model import Column
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT, doubt_remark
from fabqual.readers.text.remarks import MAY_TELL
from fabqual.readers.text.words import CENSORED, HEADERS, NO_READING, PLACES, REMARKS, word_key

_BIN = re.compile("(?:hard|soft|h|s|hw|sw)?bin(?:no|number|code)?")
_OF_FAILURES = re.compile("fail|rej|open|short|parametric|functional|gross|missing|lost|dead|defect|latch|^sel|^sefi")
_NO_COUNT = re.compile(
    "allow|accept|max|criteri|limit|spec|target|rate|fit|total|cum|sum|mode|code|id$|date|time|density|sort|probe|wafer|fab"
)
_OF_PEOPLE = re.compile("operator|engineer|technician|owner|by$|^op$|^tech$|initials")
_NO_MODE = NO_READING | {"no", "ok", "pass", "nil", "0", "no failure", "no failures", "ntf"}


def doubt_unread_failures(rows: RowBatch, failed: pl.Series | None) -> None:
    """`failed` is each row's counted failures, in a table that has a row for each read point."""
    layout = rows.layout
    for column in (column for column in layout.ignored if not _OF_PEOPLE.search(word_key(column.header))):
        texts = rows.distinct(column).drop_nulls()
        telling = texts.filter(texts.str.contains(MAY_TELL))
        for row, text, of in rows_with(rows, column, rows.frame[column.key].is_in(telling.implode())):
            doubt_remark(rows.context, f"row {row}, column {column.name},", text, rows.test, **of)
    unlimited = [result.column for result in layout.result_columns if layout.kind == "measurements" and not result.time]
    judged = rows.context.parameters[rows.test]
    for column in (*layout.ignored, *(column for column in unlimited if not judged.find(column.header))):
        if column.samples and (marks := _failure_marks(rows, column, failed)) is not None:
            for row, text, of in rows_with(rows, column, marks):
                asked = f"row {row} has {text!r} under {column.name}, which is not judged, and may be a failure."
                facts = [*of.values(), f"{column.header}: {text}"]
                doubt = Doubt("remark", facts, asked, NO_FAILURE_OR_CORRECT, 0, rows.test)
                rows.context.doubt(doubt if failed is not None else Doubt(**vars(doubt) | of))
    _doubt_modes(rows, failed)


def _failure_marks(rows: RowBatch, column: Column, failed: pl.Series | None) -> pl.Series | None:
    """The rows in which a column may show a failure that the row's count lacks; None for a column that cannot."""
    word = word_key(split_unit(column.header)[0])
    if _BIN.fullmatch(word) and "unit" in rows.layout:
        texts = rows.frame[column.key].str.strip_chars()
        good = "1" if (texts == "1").any() else texts.mode().min()
        return ((texts != good) & (texts != "")).fill_null(False)
    if word in REMARKS | PLACES or _NO_COUNT.search(word) or not column.numeric:
        return None
    if failed is None:
        is_count = _OF_FAILURES.search(word) and not split_unit(column.header)[1] and column.mostly(str.isdecimal)
        return (numbers_in(rows, column) > 0).fill_null(False) if is_count else None
    values = numbers_in(rows, column)
    if word in ("out", "qtyout", "outqty", "qtygood", "goodqty") and "tested" in rows.layout.columns:
        return (values + failed < numbers_in(rows, rows.layout.columns["tested"])).fill_null(False)
    if word in ("ppm", "dppm", "fallout"):
        return ((values > 0) & (failed.sum() == 0)).fill_null(False)
    if "yield" in word or word.startswith("pass"):
        whole = 1 if (values <= 1).all() else 100
        is_share = "yield" in word or "%" in column.header
        return ((values < whole) & (failed.sum() == 0)).fill_null(False) if is_share else None
    # Under any other name, a count of failures is known by being mostly 0.
    mostly_none = 2 * (values == 0).sum() > len(values) and (values == values.round()).all()
    return (values > failed).fill_null(False) if _OF_FAILURES.search(word) or mostly_none else None


def _doubt_modes(rows: RowBatch, failed: pl.Series | None) -> None:
    """Asks about a mode of failure in a row that has none. One that stands in every row is what the test seeks."""
    layout = rows.layout
    column = next((column for column in layout.ignored if word_key(column.header) in HEADERS["mechanism"][0]), None)
    none = failed == 0 if failed is not None else None
    if layout.kind == "lifetimes" and {"status", "mechanism"} <= layout.columns.keys():
        column = layout.columns["mechanism"]
        none = (
            rows.parsed(layout.columns["status"], partial(known_status, rows), pl.String, required=False) == "censored"
        )
    if column and none is not None and len(rows.distinct(column)) > 1:
        texts = rows.frame[column.key].str.strip_chars().str.to_lowercase()
        marks = (none & ~texts.is_in([*_NO_MODE, *CENSORED])).fill_null(False)
        if told := [[of["lot"], of["unit"], text] for _, text, of in rows_with(rows, column, marks)]:
            asked = (
                f"row {rows.frame['row'].filter(marks)[0]} has no failure, but has {told[0][-1]!r} under {column.name}."
            )
            rows.context.doubt(Doubt("mode", told, asked, NO_FAILURE_OR_CORRECT, 1, rows.test))
