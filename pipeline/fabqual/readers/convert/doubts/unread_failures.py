"""Columns that are not read, and may still show failures."""

import re
from functools import partial

import polars as pl

from fabqual.domain.questions import Doubt
from fabqual.domain.units import split_unit
from fabqual.readers.convert.doubts.cells import numbers_in, rows_with
from fabqual.readers.convert.doubts.unit_marks import told_as_remark, unit_marks
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import known_status
from fabqual.readers.layout.model import Column
from fabqual.readers.layout.roles import RATIO
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT, doubt_remark
from fabqual.readers.text.headers import meanings
from fabqual.readers.text.remarks import MAY_TELL
from fabqual.readers.text.words import (
    BIN,
    CENSORED,
    FAIL_WORDS,
    FAILED_IDS,
    HEADERS,
    NO_MODE,
    OF_FAILURES,
    OF_LABELS,
    PASS_WORDS,
    PLACES,
    REMARKS,
    word_key,
)

_NO_COUNT = re.compile(
    "allow|accept|max|criteri|limit|spec|target|rate|fit|total|cum|sum|mode|code|(?<!val)id$"
    "|date|time|density|sort|probe|wafer|fab"
)
_LIST_OF_IDS = r"^(?:(?:s/n|[a-z]{0,4}) ?#?\d+(?:(?:[ ,;&+/]|and )+|$))+$"
_OF_SURVIVORS = re.compile("out|good|ppm|yield|^pass")
_OF_A_CHANGE = re.compile(r"(?i)^[dδΔ∆] ?[rvi]|delta ?[rvi]|shift|drift|degrad|change")
_OF_ANALYSES = re.compile(
    "(?:qty|units|sent)?(?:to|for)?fa(?:no|nr|number|id|ref|reference|report|reportno|qty|result|finding)?"
)
_MOST_UNNAMED = 20
_MANY_COLUMNS = 200  # from here on, those of numbers are not searched for remarks
_OF_PEOPLE = re.compile("operator|engineer|technician|owner|by$|^op$|^tech$|initials")


def doubt_unread_failures(rows: RowBatch, failed: pl.Series | None) -> None:
    """`failed` is each row's counted failures, in a table that has a row for each read point."""
    layout = rows.layout
    unread = [column for column in layout.ignored if not _OF_PEOPLE.search(word_key(column.header))]
    for column in (column for column in unread if len(unread) < _MANY_COLUMNS or not column.numeric):
        texts = rows.distinct(column).drop_nulls()
        telling = texts.filter(texts.str.contains(MAY_TELL))
        for row, text, of in rows_with(rows, column, rows.frame[column.key].is_in(telling.implode())):
            doubt_remark(rows.context, f"row {row}, column {column.name},", text, rows.test, **of)
    unlimited = [
        result.column
        for result in layout.result_columns
        if layout.kind == "measurements" and not (result.time or result.verdict or result.unit)
    ]
    judged = rows.context.parameters[rows.test]
    for column in (*unread, *(column for column in unlimited if not judged.find(column.header))):
        if column.samples and (marks := _failure_marks(rows, column, failed)) is not None:
            _doubt_marks(rows, column, marks, failed)
    _doubt_modes(rows, failed)
    if layout.kind == "lifetimes" and "status" in layout.columns and not rows.context.for_fit:
        _doubt_survivors(rows, unread[:_MANY_COLUMNS])


def _doubt_marks(rows: RowBatch, column: Column, marks: pl.Series, failed: pl.Series | None) -> None:
    """Each doubt is settled later, if the results have as many failures or removals for its lot or unit."""
    context, options = rows.context, NO_FAILURE_OR_CORRECT
    if BIN.fullmatch(word_key(column.header)):
        bins = rows.frame[column.key].str.strip_chars().drop_nulls()
        passing = "1" if (bins == "1").any() else min(bins.mode())
        options = [context.option(f"Only bin {passing} passes", passing_bins=[passing]), *options]
    elif column.only(PASS_WORDS | FAIL_WORDS | {"", "na"}) and rows.layout.kind == "measurements":
        options = [context.option(f"{column.name} is a verdict on the unit", verdict_columns=[column.header]), *options]
    adds = failed is not None and _adds_failures(rows, column)
    if failed is not None and "failed" in rows.layout.columns and _counts_failures(column):
        options = [context.option(f"{column.name} holds more failures", add_failed=[column.header]), *options]
    counted = dict(zip(rows.frame["row"], failed, strict=True)) if failed is not None else {}
    for row, text, of in rows_with(rows, column, marks):
        asked = f"row {row} has {text!r} under {column.name}, which is not judged, and may be a failure."
        is_count = failed is not None and text.strip().isdecimal() and _counts_failures(column)
        told = (int(text) + (counted[row] if adds else 0)) if is_count else counted.get(row, -1) + 1
        doubt = Doubt("remark", [*of.values(), f"{column.header}: {text}"], asked, options, told, rows.test)
        context.doubt(Doubt(**vars(doubt) | of))


def _counts_failures(column: Column) -> bool:
    word = word_key(column.header)
    return bool(OF_FAILURES.search(word)) and not FAILED_IDS.fullmatch(word)


def _adds_failures(rows: RowBatch, column: Column) -> bool:
    """Whether a column counts failures beside those of one kind that are read, and not a part of them all."""
    read = rows.layout.columns.get("failed")
    is_of_all = not read or "total" in word_key(read.header) or meanings(read.header, frozenset()) or "/" in read.header
    return not is_of_all and re.search("fail|rej", word_key(column.header)) is not None


def _failure_marks(rows: RowBatch, column: Column, failed: pl.Series | None) -> pl.Series | None:
    """The rows in which a column may show a failure that the row's count lacks; None for a column that cannot."""
    word = word_key(column.header if word_key(column.header) == "os" else split_unit(column.header)[0])
    is_of_units = failed is None and ("unit" in rows.layout or "count" not in rows.layout)
    if is_of_units and (marks := unit_marks(rows, column)) is not None and (marks.any() or BIN.fullmatch(word)):
        return marks
    if failed is not None and FAILED_IDS.fullmatch(word):
        texts = rows.frame[column.key].str.strip_chars().str.to_lowercase()
        more = texts.str.contains(_LIST_OF_IDS) & (texts.str.count_matches(r"\d+") > failed)
        return (~texts.is_in(list(NO_MODE)) & ((failed == 0) | more)).fill_null(False)
    if failed is not None and re.fullmatch("judge?(?:ment)?|result|verdict|判定|판정", word):
        return (rows.frame[column.key].str.contains(r"^\s*[×✕✗✘Xx]\s*$") & (failed == 0)).fill_null(False)
    if failed is not None and _OF_ANALYSES.fullmatch(word_key(column.header)):
        texts = rows.frame[column.key].str.strip_chars().str.to_lowercase()
        is_none = texts.is_in(list(NO_MODE)) | texts.str.contains(r"^(?:no?t?\b|n$|0|false)")
        return (~is_none & ~told_as_remark(rows, column) & (failed == 0)).fill_null(False)
    if failed is not None and column.mostly(RATIO.fullmatch) and not (word in REMARKS or _NO_COUNT.search(word)):
        return _ratio_marks(rows, column, failed)
    if word in REMARKS | PLACES or _NO_COUNT.search(word) or not column.numeric:
        return None
    if failed is None:
        is_count = OF_FAILURES.search(word) and not split_unit(column.header)[1] and column.mostly(str.isdecimal)
        return (numbers_in(rows, column) > 0).fill_null(False) if is_count else None
    may_count = column.mostly(str.isdecimal) and not (OF_LABELS.search(word) or split_unit(column.header)[1])
    if not (may_count or OF_FAILURES.search(word) or _OF_SURVIVORS.search(word)):
        return None
    values = numbers_in(rows, column)
    if word in ("out", "qtyout", "outqty", "qtygood", "goodqty") and "tested" in rows.layout.columns:
        return (values + failed < numbers_in(rows, rows.layout.columns["tested"])).fill_null(False)
    if word in ("ppm", "dppm", "fallout"):
        return ((values > 0) & (failed.sum() == 0)).fill_null(False)
    if "yield" in word or word.startswith("pass"):
        whole = 1 if (values <= 1).all() else 100
        is_share = "yield" in word or "%" in column.header
        return ((values < whole) & (failed.sum() == 0)).fill_null(False) if is_share else None
    if _adds_failures(rows, column):
        return (values > 0).fill_null(False)
    # Under any other name, a count of failures is known by being small, and 0 wherever there is more than one row.
    is_like_counts = may_count and ((values == 0).any() or len(values) == 1) and (values <= _MOST_UNNAMED).all()
    return (values > failed).fill_null(False) if OF_FAILURES.search(word) or is_like_counts else None


def _ratio_marks(rows: RowBatch, column: Column, failed: pl.Series) -> pl.Series | None:
    """Cells such as 1/77 or 76/77 that show more failures than their row. A stress may be written 130/85."""
    parts = rows.frame[column.key].str.extract_groups(r"^\s*(\d+) ?(?:/|of|out of) ?(\d+)\s*$").struct.unnest()
    first, second = (pl.nth(at).cast(pl.Int64, strict=False) for at in (0, 1))
    least, most = pl.min_horizontal(first, second), pl.max_horizontal(first, second)
    counts = parts.select(shown=pl.min_horizontal(least, most - least), has_zero=least == 0)
    if not counts["has_zero"].any() and OF_LABELS.search(word_key(column.header)):
        return None
    return (counts["shown"] > failed).fill_null(False) & (counts["has_zero"].any() | (counts["shown"] <= _MOST_UNNAMED))


def _doubt_survivors(rows: RowBatch, unread: list[Column]) -> None:
    """A column such as dR/R may show what makes a failure. Asks about a survivor that is beyond it."""
    status = rows.parsed(rows.layout.columns["status"], partial(known_status, rows), pl.String, required=False)
    survived = (status == "censored").fill_null(False)
    for column in (column for column in unread if column.numeric and _OF_A_CHANGE.search(column.header)):
        sizes = rows.frame[column.key].str.extract(r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)").cast(pl.Float64)
        if len(failing := sizes.filter(~survived).drop_nulls()) > 2 and (least := min(failing)):
            marks = (survived & (sizes > least)).fill_null(False)
            for row, text, of in rows_with(rows, column, marks):
                asked = (
                    f"row {row} is censored, but its {text} under {column.name} is beyond that of units that failed."
                )
                rows.context.doubt(Doubt("mode", [*of.values(), text], asked, NO_FAILURE_OR_CORRECT, 1, rows.test))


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
        marks = (none & ~texts.is_in([*NO_MODE, *CENSORED])).fill_null(False)
        if told := [[of["lot"], of["unit"], text] for _, text, of in rows_with(rows, column, marks)]:
            asked = (
                f"row {rows.frame['row'].filter(marks)[0]} has no failure, but has {told[0][-1]!r} under {column.name}."
            )
            rows.context.doubt(Doubt("mode", told, asked, NO_FAILURE_OR_CORRECT, 1, rows.test))
