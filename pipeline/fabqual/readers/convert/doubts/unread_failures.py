"""Columns that are not read, and may still show failures."""

import math
import re
from functools import partial

import polars as pl

from fabqual.domain.questions import Doubt
from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.readers.convert.doubts.cells import numbers_in, rows_with
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import known_status
from fabqual.readers.layout.model import Column
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT, doubt_remark
from fabqual.readers.text.headers import meanings
from fabqual.readers.text.remarks import MAY_TELL
from fabqual.readers.text.words import (
    BIN,
    CENSORED,
    FAIL_WORDS,
    HEADERS,
    NO,
    NO_READING,
    PASS_WORDS,
    PLACES,
    REMARKS,
    YES,
    word_key,
)

_OF_FAILURES = re.compile(
    "fail|rej|open|short|parametric|functional|gross|missing|lost|dead|defect|latch|^sel|^sefi"
    "|exclu|discount|invalid|^eos|^esd|remov|damag|scrap|pulled|anomal|drift|^ng|^bad"
)
_NO_COUNT = re.compile(
    "allow|accept|max|criteri|limit|spec|target|rate|fit|total|cum|sum|mode|code|(?<!val)id$"
    "|date|time|density|sort|probe|wafer|fab"
)
_OF_A_VERDICT = re.compile("pass|result|verdict|judg|status|outcome|good|ok$|check|visual|func|^pf|spec")
_NO_VERDICT = re.compile(
    "retest|stressed|bias|precon|control|sample|select|^pin|^ch|^leg|^run|^group|^lot|^test(?:no|num)"
)
_NAMES_A_FAILED_TEST = re.compile(
    "(?:first|1st)?fail(?:ed|ing|ure)?(?:item|test|step|param(?:eter)?|code|pin)s?(?:name|no|num)?|(?:first|1st)fail"
)
_UNDER_A_CONDITION = re.compile(r"(?i)(.+?)[ _@(]+(?:hot|cold|room|[hlr]t|post|final|after|[+-]?\d+ ?°?C)\)?")
_OF_SURVIVORS = re.compile("out|good|ppm|yield|^pass")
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
    unlimited = [
        result.column
        for result in layout.result_columns
        if layout.kind == "measurements" and not (result.time or result.verdict or result.unit)
    ]
    judged = rows.context.parameters[rows.test]
    for column in (*layout.ignored, *(column for column in unlimited if not judged.find(column.header))):
        if column.samples and (marks := _failure_marks(rows, column, failed)) is not None:
            _doubt_marks(rows, column, marks, failed)
    _doubt_modes(rows, failed)


def _doubt_marks(rows: RowBatch, column: Column, marks: pl.Series, failed: pl.Series | None) -> None:
    """Each doubt is settled later, if the results have as many failures or removals for its lot or unit."""
    context, options = rows.context, NO_FAILURE_OR_CORRECT
    if BIN.fullmatch(word_key(column.header)):
        bins = rows.frame[column.key].str.strip_chars().drop_nulls()
        passing = "1" if (bins == "1").any() else min(bins.mode())
        options = [context.option(f"Only bin {passing} passes", passing_bins=[passing]), *options]
    elif (
        _is_a_flag(column) and column.only(PASS_WORDS | FAIL_WORDS | {"", "na"}) and rows.layout.kind == "measurements"
    ):
        options = [context.option(f"{column.name} is a verdict on the unit", verdict_columns=[column.header]), *options]
    adds = failed is not None and _adds_failures(rows, column)
    if failed is not None and "failed" in rows.layout.columns and _OF_FAILURES.search(word_key(column.header)):
        options = [context.option(f"{column.name} holds more failures", add_failed=[column.header]), *options]
    counted = dict(zip(rows.frame["row"], failed, strict=True)) if failed is not None else {}
    for row, text, of in rows_with(rows, column, marks):
        asked = f"row {row} has {text!r} under {column.name}, which is not judged, and may be a failure."
        is_count = failed is not None and text.strip().isdecimal() and _OF_FAILURES.search(word_key(column.header))
        told = (int(text) + (counted[row] if adds else 0)) if is_count else counted.get(row, -1) + 1
        doubt = Doubt("remark", [*of.values(), f"{column.header}: {text}"], asked, options, told, rows.test)
        context.doubt(Doubt(**vars(doubt) | of))


def _adds_failures(rows: RowBatch, column: Column) -> bool:
    """Whether a column counts failures beside those of one kind that are read, and not a part of them all."""
    read = rows.layout.columns.get("failed")
    is_of_all = not read or "total" in word_key(read.header) or meanings(read.header, frozenset()) or "/" in read.header
    return not is_of_all and re.search("fail|rej", word_key(column.header)) is not None


def _is_a_flag(column: Column) -> bool:
    return column.only(YES | NO | PASS_WORDS | FAIL_WORDS | {"", "na"})


def _flag_marks(rows: RowBatch, column: Column) -> pl.Series | None:
    """The units that a column of yes and no, or of the tests that failed, may mark as failed."""
    word, texts = word_key(column.header), rows.frame[column.key].str.strip_chars().str.to_lowercase()
    if _NAMES_A_FAILED_TEST.fullmatch(word):
        return (~texts.is_in([*_NO_MODE, "-1"])).fill_null(False)
    if not _is_a_flag(column) or word in PLACES or _NO_VERDICT.search(word):
        return None
    if texts.is_in(list(FAIL_WORDS)).any():
        is_telling = texts.is_in(list(PASS_WORDS)).any() or _OF_A_VERDICT.search(word)
        # The plainer words are asked about as remarks.
        return (texts.is_in(list(FAIL_WORDS)) & ~texts.str.contains(MAY_TELL)).fill_null(False) if is_telling else None
    yes, no = texts.is_in(list(YES)).fill_null(False), texts.is_in(list(NO)).fill_null(False)
    if _OF_FAILURES.search(word) or re.search("err|alarm|fault|trip", word):
        return yes
    if _OF_A_VERDICT.search(word):
        return no
    is_worded = not column.numeric and yes.any() and no.any()
    return (yes if yes.sum() < no.sum() else no) if is_worded else None


def _limit_marks(rows: RowBatch, column: Column) -> pl.Series | None:
    """The readings outside the plan's limits, in a column such as Vth_hot beside a limit on Vth."""
    stem, unit = split_unit(column.header)
    named = _UNDER_A_CONDITION.fullmatch(stem if unit and is_unit(unit) else column.header)
    found = named and rows.context.parameters[rows.test].find(named[1])
    if not (found and (limit := found[0].limit)):
        return None
    scale, offset = conversion(column.unit or unit or "", found[0].unit or "") or (1, 0)
    values = rows.frame[column.key].cast(pl.Float64, strict=False) * scale + offset
    low, high = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
    return (~values.round_sig_figs(12).is_between(low, high)).fill_null(False)


def _failure_marks(rows: RowBatch, column: Column, failed: pl.Series | None) -> pl.Series | None:
    """The rows in which a column may show a failure that the row's count lacks; None for a column that cannot."""
    word = word_key(split_unit(column.header)[0])
    if BIN.fullmatch(word) and "unit" in rows.layout:
        texts = rows.frame[column.key].str.strip_chars().str.replace(r"(?i)^(?:bin)? ?0*(\d)", "$1")
        # Beside the tester's own verdict, a bin only grades.
        has_verdict = "status" in rows.layout or any(result.verdict for result in rows.layout.result_columns)
        return (
            None if has_verdict else (~texts.is_in(["1", ""]) & ~texts.str.contains("(?i)pass|good")).fill_null(False)
        )
    if failed is None and "unit" in rows.layout:
        for marks in (_flag_marks(rows, column), _limit_marks(rows, column)):
            if marks is not None:
                return marks
    if word in REMARKS | PLACES or _NO_COUNT.search(word) or not column.numeric:
        return None
    if failed is None:
        is_count = _OF_FAILURES.search(word) and not split_unit(column.header)[1] and column.mostly(str.isdecimal)
        return (numbers_in(rows, column) > 0).fill_null(False) if is_count else None
    if not (
        _OF_FAILURES.search(word) or _OF_SURVIVORS.search(word) or column.mostly(lambda text: not text.strip("0.,"))
    ):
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
    # Under any other name, a count of failures is known by being mostly 0.
    mostly_none = 2 * (values == 0).sum() > len(values) and (values == values.round()).all()
    if _adds_failures(rows, column):
        return (values > 0).fill_null(False)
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
