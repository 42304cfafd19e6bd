"""Columns that are not read, and may still hold failures, another stress or a shorter time."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import ROOM_C, is_temperature, severity, show_stress
from fabqual.domain.units import conversion, split_unit
from fabqual.plan.sources import pattern_of
from fabqual.plan.tests import Test
from fabqual.readers.convert.identity import unit_ids
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.status import known_status
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column
from fabqual.readers.remarks import FULL_STRESS_OR_CORRECT, NO_FAILURE_OR_CORRECT, doubt_remark
from fabqual.readers.text.remarks import MAY_TELL
from fabqual.readers.text.words import CENSORED, HEADERS, NO_READING, OTHER_RADIATION, PLACES, REMARKS, word_key

_MOST_OF_A_COLUMN = 200
_BIN = re.compile("(?:hard|soft|h|s|hw|sw)?bin(?:no|number|code)?")
_OF_FAILURES = re.compile("fail|rej|open|short|parametric|functional|gross|missing|lost|dead|defect|latch|^sel|^sefi")
_NO_COUNT = re.compile(
    "allow|accept|max|criteri|limit|spec|target|rate|fit|total|cum|sum|mode|code|id$|date|time|density|sort|probe|wafer|fab"
)
_OF_PEOPLE = re.compile("operator|engineer|technician|owner|by$|^op$|^tech$|initials")
_NO_MODE = NO_READING | {"no", "ok", "pass", "nil", "0", "no failure", "no failures", "ntf"}
_TRUE_TIME = re.compile("(?:actual|real|effective|net|achieved|completed|accumulated).*(?:h|hours|hrs|time|cycles)")
_PRODUCTS = ("product", "partnumber", "partno", "pn")
_FAB_LOTS = ("fablot", "waferlot", "waferlotid", "waferlotno", "diffusionlot")
_HINTS = {
    "°C": re.compile("temp(?!o|l)|^t[aj]$|oven|chamber|cold|hot"),
    "%": re.compile("hum|^rh"),
    "V": re.compile("^v(?:gs|ds|r|ce|ge|dd|cc|in|bias|g|d)$|bias|volt|supply"),
}
_ROLES = {"°C": ("temp_c", "ambient_c", "temp_min_c", "temp_max_c"), "%": ("rh_pct",), "V": ("voltage_v",)}


def doubt_unread(rows: RowBatch, failed: pl.Series | None) -> None:
    """`failed` is each row's counted failures, in a table that has a row for each read point."""
    layout = rows.layout
    for column in (column for column in layout.ignored if not _OF_PEOPLE.search(word_key(column.header))):
        texts = rows.distinct(column).drop_nulls()
        telling = texts.filter(texts.str.contains(MAY_TELL))
        for row, text, of in _rows_with(rows, column, rows.frame[column.key].is_in(telling.implode())):
            doubt_remark(rows.context, f"row {row}, column {column.name},", text, rows.test, **of)
    unlimited = [result.column for result in layout.result_columns if layout.kind == "measurements" and not result.time]
    judged = rows.context.parameters[rows.test]
    for column in (*layout.ignored, *(column for column in unlimited if not judged.find(column.header))):
        if column.samples and (marks := _failure_marks(rows, column, failed)) is not None:
            for row, text, of in _rows_with(rows, column, marks):
                asked = f"row {row} has {text!r} under {column.name}, which is not judged, and may be a failure."
                facts = [*of.values(), f"{column.header}: {text}"]
                doubt = Doubt("remark", facts, rows.context.with_sheet_name(asked), NO_FAILURE_OR_CORRECT, 0, rows.test)
                rows.context.doubt(doubt if failed is not None else Doubt(**vars(doubt) | of))
    _doubt_modes(rows, failed)
    if test := (rows.context.tests or {}).get(rows.test):
        _doubt_stresses(rows, test)
        _doubt_settings(rows, test)
        _doubt_times(rows)
        _doubt_kinship(rows)


def _rows_with(rows: RowBatch, column: Column, marks: pl.Series) -> Iterator[tuple[int, str, dict[str, object]]]:
    """The number, text, lot, unit and time of the first rows that are marked."""
    if marks.any():
        marked = RowBatch(rows.frame.filter(marks).head(_MOST_OF_A_COLUMN), rows.table, rows.test)
        lots, units = marked.role("lot", None, pl.String, required=False), unit_ids(marked, required=False)
        cells = zip(
            marked.frame["row"], marked.frame[column.key], lots, units, times(marked, required=False), strict=True
        )
        yield from ((row, text, {"lot": lot, "unit": unit, "time": time}) for row, text, lot, unit, time in cells)


def _numbers(rows: RowBatch, column: Column) -> pl.Series:
    digits = rows.frame[column.key].str.extract(r"^\s*([+-]?\d+(?:[.,]\d+)?)\s*(?:%|°?[A-Za-z]{0,5})\s*$")
    return digits.str.replace(",", ".").cast(pl.Float64, strict=False)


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
        return (_numbers(rows, column) > 0).fill_null(False) if is_count else None
    values = _numbers(rows, column)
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
        if told := [[of["lot"], of["unit"], text] for _, text, of in _rows_with(rows, column, marks)]:
            asked = (
                f"row {rows.frame['row'].filter(marks)[0]} has no failure, but has {told[0][-1]!r} under {column.name}."
            )
            rows.context.doubt(
                Doubt("mode", told, rows.context.with_sheet_name(asked), NO_FAILURE_OR_CORRECT, 1, rows.test)
            )


def _doubt_settings(rows: RowBatch, test: Test) -> None:
    """Asks about a column of power, bias, duty, downtime or radiation that says less than the plan assumes."""
    unjudged = (result.column for result in rows.layout.result_columns if rows.layout.kind == "measurements")
    for column in (*rows.layout.ignored, *unjudged):
        word, marks = word_key(column.header), None
        if word in ("powerw", "power", "pw", "pdw", "dissipationw") and test.power_w:
            marks = _numbers(rows, column) < 0.99 * test.power_w
        elif word in ("bias", "biased") and test.is_biased(rows.test):
            marks = rows.frame[column.key].str.contains(r"(?i)^\s*(?:off|no|none|n)\s*$")
        elif word in ("duty", "dutycycle", "dutypct", "dutycyclepct") and (test.rate or test.field_life):
            marks = ~_numbers(rows, column).is_in([1.0, 100.0])
        elif word.startswith(("downtime", "outage")) and "time" in rows.layout.columns:
            marks = _numbers(rows, column) > 0.01 * _numbers(rows, rows.layout.columns["time"])
        elif word in ("source", "particle", "beam") and test.soft_error:
            marks = rows.frame[column.key].str.contains(OTHER_RADIATION[test.soft_error.source])
        if marks is not None:
            marks = (marks & times(rows, required=False).ne_missing(0)).fill_null(False)
            if told := sorted({text for _, text, _ in _rows_with(rows, column, marks)}):
                asked = (
                    f"The column {column.name} is not read, but has {listed(told)}, which the plan does not allow for."
                )
                facts = [rows.context.name, column.header, told]
                rows.context.doubt(
                    Doubt("note", facts, rows.context.with_sheet_name(asked), FULL_STRESS_OR_CORRECT, test=rows.test)
                )


def _doubt_stresses(rows: RowBatch, test: Test) -> None:
    """Asks about a column that looks like a declared stress, and is milder. Beside readings it is their condition."""
    layout = rows.layout
    for unit, hint in _HINTS.items():
        declared = {role: test.stress[role] for role in _ROLES[unit] if role in test.stress}
        alike = {column: levels for column in layout.ignored if (levels := _levels(rows, column, unit, hint))}
        matching = [
            column
            for column, levels in alike.items()
            if all(any(test.is_near(role, level, at) for role, at in declared.items()) for level in levels)
        ]
        # A part has several terminals, and only one need have the declared bias.
        if not declared or (unit == "V" and (matching or "voltage_v" in layout)):
            continue
        for column, levels in alike.items():
            role = min(declared, key=lambda role: abs(levels[0] - declared[role]))
            at = declared[role]
            level = min(levels, key=lambda level: severity(role, level, at))
            is_room = is_temperature(role) and role != "temp_min_c" and 15 <= level <= ROOM_C
            if severity(role, level, at) < severity(role, at, at) and not (is_room or test.is_near(role, level, at)):
                _doubt_stress(rows, column, role, level, at)


def _levels(rows: RowBatch, column: Column, unit: str, hint: re.Pattern[str]) -> list[float]:
    """A column's values under stress, if it may be a stress in this unit."""
    stem, own = split_unit(column.header)
    own = column.unit or own
    fits = conversion(own, unit) == (1, 0) if own and unit != "%" else not own or unit == "%"
    if not (fits and column.numeric and (hint.search(word_key(stem)) or (own and unit == "°C"))):
        return []
    return sorted(set(_numbers(rows, column).filter(times(rows, required=False).ne_missing(0)).drop_nulls()))


def _doubt_stress(rows: RowBatch, column: Column, role: str, level: float, declared: float) -> None:
    context, planned = rows.context, show_stress(role, exact(declared))
    text = f"The column {column.name} is not read, but has {exact(level)} where the plan declares {planned}."
    options = [
        Option(
            f"{column.name} is the stress",
            sources=[{"match": pattern_of(context.name), "columns": {role: column.header}}],
        ),
        Option(f"The stress was {planned}", "plan"),
        Option("Correct the file or the plan"),
    ]
    facts = [context.name, column.header, level, declared]
    context.doubt(Doubt("stress", facts, context.with_sheet_name(text), options, test=rows.test))


def _doubt_times(rows: RowBatch) -> None:
    """Asks about a column of actual hours that fall short of the read point's."""
    context = rows.context
    for column in rows.layout.ignored if "time" in rows.layout.columns else ():
        if _TRUE_TIME.match(word_key(column.header)) and column.numeric:
            nominal = _numbers(rows, rows.layout.columns["time"])
            # An earlier readout that came a little early credits nothing.
            short = _numbers(rows, column) < nominal * (nominal == nominal.max()).replace_strict(
                {True: 0.99, False: 0.9}, default=None
            )
            for row, text, of in list(_rows_with(rows, column, short.fill_null(False)))[-1:]:
                source = {"match": pattern_of(context.name), "columns": {"time": column.header}}
                options = [
                    Option(f"{column.name} is the time under stress", sources=[source]),
                    Option("The read points are the time under stress", "nominal"),
                ]
                asked = context.with_sheet_name(f"row {row} has {text} under {column.name}, less than its read point.")
                context.doubt(Doubt("time", [*of.values(), text], asked, options, test=rows.test))


def _doubt_kinship(rows: RowBatch) -> None:
    """Asks about a column that shows several products, or fewer fab lots than there are lots."""
    context, lots = rows.context, rows.layout.columns.get("lot")
    for column in rows.layout.ignored:
        word = word_key(column.header)
        if word not in (*_PRODUCTS, *_FAB_LOTS):
            continue
        names = sorted(set(map(id_key, rows.distinct(column).drop_nulls())) - {""})
        if word in _PRODUCTS and len(names) > 1:
            topic, text, same = "lots", f"has {len(names)} products", "They all count for this test"
        elif word in _FAB_LOTS and lots and 0 < len(names) < len(rows.distinct(lots)):
            topic, text, same = "fab-lots", f"has fewer lots than {lots.name}", f"Those under {lots.name} count as lots"
        else:
            continue
        asked = context.with_sheet_name(f"The column {column.name} {text}.")
        context.doubt(Doubt(topic, names, asked, [Option(same, "count"), Option("Correct the file")], test=rows.test))
