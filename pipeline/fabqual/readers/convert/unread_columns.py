"""Checks the columns that are not read. Where leaving one out could turn a FAIL into a PASS, the plan must say so."""

import re

import polars as pl

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.doubts.cells import numbers_in
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.cures import TELLS_OF_A_FAILURE
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.model import Column
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT
from fabqual.readers.text.clock import is_date
from fabqual.readers.text.headers import TEMPERATURES
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import NOT_YET, REMARKS, clean, word_key

_NOT_STRESSED = re.compile("(?:control|ctrl|golden|unstressed|dummy)+(?:units?|samples?|parts?|lot|group)?")
_CONTROL = rf"(?i)^\s*(?:{_NOT_STRESSED.pattern}|ref|reference|corr|correlation|setup)(?:[-_ #]*\d*|[-_ ].*)$"
_OF_FAILURES = re.compile("fail|rej|^ng|defect")
_UNITS = "(?:qty|quantity|units|ss|samples?|samplesize|size|parts|devices|n|count)"
_STARTED = "(?:start(?:ed|ing)?|initial|loaded|stressed|original)"
_AT_THE_START = re.compile(f"{_UNITS}(?:at)?(?:{_STARTED}|in)|{_STARTED}{_UNITS}|loaded|started")
_MOST_WORDS = 8
_DESCRIBES_A_TEST = re.compile("^(?:test|aec)?(?:no|num|number|group)?$|name|spec|method|standard|^min|req|criteri|ref")
_OF_PROGRESS = ("status", "state", "result", "progress")
_NOT_A_COUNT = re.compile("pct|rate|ppm|fit|allow|accept|max|criteri|mode|mech|date|time|sn$|serial|id$|bin|code")


def check_unread(above: Grid, table: TableState) -> None:
    """Warns of unread columns, and rejects any that may hold the stress or mark control units.

    `above` is the rows above the header.
    """
    layout, context = table.layout, table.context
    unread = [column for column in layout.ignored if column.samples]
    if notable := [
        column.name
        for column in unread
        if word_key(column.header) not in REMARKS
        and not column.mostly(is_date)
        and not (layout.summary and _DESCRIBES_A_TEST.search(word_key(column.header) or "no"))
        and (column.header or column.key != "0")
    ]:
        context.warn(f"Not read: the column{'s' if len(notable) > 1 else ''} {listed(notable)}.")
    if any(sum(map(looks_numeric, row)) > 1 for row in above):
        context.warn(f"The rows above the header in row {len(above) + 1} hold numbers, and are not read.")
    if context.for_fit or layout.kind == "dispositions":
        return
    if not any(role in layout for role in TEMPERATURES):
        for column in unread:
            if re.search("temp(?!o|l)", word_key(column.header)) and column.numeric and not _is_of_the_room(column):
                context.problem(
                    f"The column {column.name} may be the stress. "
                    f"If so, {context.advice(columns={'temp_c': column.header})}; "
                    f"if not, {context.advice(ignore_columns=[column.header])}."
                )
    for column in unread:
        of_kinds = re.search("group|type|role|category|kind|purpose", word_key(column.header))
        marks = f"{_NOT_STRESSED.pattern}|ref|reference" if of_kinds else _NOT_STRESSED.pattern
        word = next((text for text in column.samples if re.fullmatch(marks, word_key(text))), None)
        if word and word_key(column.header) not in map(word_key, table.source.ignore_rows):
            context.problem(
                f"The column {column.name} marks some rows as {word!r}, and they would count as stressed. "
                f"To leave them out, {context.advice(ignore_rows={column.header: word})}; to count them, "
                f"{context.advice(ignore_columns=[column.header])}."
            )


def _is_of_the_room(column: Column) -> bool:
    return re.match("lab|room", word_key(column.header)) is not None


def check_unread_failures(rows: RowBatch, failing_rows: pl.Series) -> None:
    """In readouts, rejects an unread column that shows failures that the counts lack, or a read point not yet done."""
    none_read = ~rows.frame["row"].is_in(failing_rows.implode())
    for column in rows.layout.ignored:
        word = word_key(column.header)
        if not (
            _OF_FAILURES.search(word) or word in _OF_PROGRESS or rows.frame[column.key].str.contains("(?i)fail").any()
        ):
            continue
        texts = rows.frame[column.key].str.strip_chars().str.to_lowercase()
        leave_out = rows.context.advice(ignore_columns=[column.header])
        # A total or a verdict may be of the whole lot, so that any failure in the table accounts for it.
        unexplained = none_read & (
            failing_rows.is_empty() or not re.search("total|cum|sum|result|status|verdict", word)
        )
        if _OF_FAILURES.search(word) and not _NOT_A_COUNT.search(word):
            shown = texts.str.contains(r"^0*[1-9]\d*(\.0+)?\s*(/.*)?$|^fail(ed)?$")
        else:
            shown = texts.is_in(["fail", "failed"])
        counts = column.mostly(lambda text: text[0].isdigit())
        add = f"To count it, {rows.context.advice(add_failed=[column.header])}" if counts else "Correct them"
        why = f"{TELLS_OF_A_FAILURE} that the counts lack. {add}; if it is none, {leave_out}."
        rows.refuse(shown & unexplained, column, why)
        if "time" in rows.layout:
            ahead = texts.str.replace_all(r"[\W_]", "").is_in(list(NOT_YET))
            why = f"says that this read point is not done. Empty its counts or, if it is, {leave_out}."
            rows.refuse(ahead & (word in _OF_PROGRESS), column, why)


def doubt_unread_start(rows: RowBatch, counts: pl.DataFrame) -> None:
    """Asks where an unread column says that more units started than any read point of theirs accounts for."""
    for column in rows.layout.ignored:
        if column.numeric and _AT_THE_START.fullmatch(word_key(column.header)):
            started = rows.frame.select("row", started=numbers_in(rows, column))
            groups = counts.join(started, on="row").group_by("lot", "cell")
            sizes = groups.agg(pl.col("started", "tested").max()).filter(pl.col("started") > pl.col("tested"))
            if facts := sizes.sort("lot", "cell").select("lot", "started", "tested").rows():
                lot, start, tested = facts[0]
                text = f"Lot {lot} has {exact(start)} under {column.name}, but only {tested} units were tested."
                options = [
                    Option("The others were never stressed", "spares"),
                    Option("Add the others to the counts, with a disposition for each that left"),
                ]
                rows.context.doubt(Doubt("note", [column.header, facts], text, options, test=rows.test))


def doubt_controls(rows: RowBatch) -> None:
    """Notes a doubt where a lot or unit is named as a control, which would count as stressed."""
    context = rows.context
    for role in ("lot", "unit") if context.tests else ():
        if column := rows.layout.columns.get(role):
            ids = rows.distinct(column).drop_nulls()
            for name in sorted({re.sub(r"\d+$", "*", clean(name)) for name in ids.filter(ids.str.contains(_CONTROL))}):
                left_out = [*earlier, name] if (earlier := rows.table.source.rows_ignored(column.header)) else name
                options = [
                    context.option(f"{name} is a control: leave it out", ignore_rows={column.header: left_out}),
                    Option("It was stressed", "stressed"),
                ]
                text = f"The {role} {name} counts as stressed, and may be a control."
                context.doubt(Doubt("control", [role, name], text, options, test=rows.test))
            if role == "unit":
                _doubt_marked_ids(rows, ids)
                _doubt_words(rows, column, ids.filter(~ids.str.contains(_CONTROL)))


def _doubt_marked_ids(rows: RowBatch, ids: pl.Series) -> None:
    """A tester may flag a failing unit in its id."""
    marked = ids.filter(ids.str.contains(r"(?i)\d ?[(\[](?:f|fail|ng)[)\]]|^\s*\* ?\d|\d ?\*\s*$"))
    for unit in sorted(map(clean, marked))[:_MOST_WORDS] if len(marked) < len(ids) else ():
        text = f"The id {unit!r} has a mark, which may be that of a failure."
        rows.context.doubt(Doubt("remark", [unit], text, NO_FAILURE_OR_CORRECT, 0, rows.test, unit=unit))


def _doubt_words(rows: RowBatch, column: Column, ids: pl.Series) -> None:
    """A few words among numbered units may label figures of them all."""
    words = sorted(map(clean, ids.filter(ids.str.contains(r"^\D{2,}$") & ids.str.contains(r"(?i)[^a-f\W]"))))
    words = [word for word in words if word not in rows.table.source.keep_rows]
    if words and len(words) <= _MOST_WORDS and ids.str.contains(r"\d").sum() > max(len(words), 2):
        left_out = [*rows.table.source.rows_ignored(column.header), *words]
        options = [
            rows.context.option("Leave those rows out", ignore_rows={column.header: left_out}),
            Option("They are units", "units"),
        ]
        text = f"Among numbered units, it has {listed([*map(repr, words)])}, which may be no unit."
        rows.context.doubt(Doubt("control", ["words", words], text, options, test=rows.test))
