"""What a table holds that is not read. Where leaving it out could turn a FAIL into a PASS, the plan must say so."""

import re

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.readers.convert.rows import Rows, Table
from fabqual.readers.layout.columns import Column
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import NOT_YET, REMARKS, key

_TEMPERATURES = ("temp_c", "ambient_c", "temp_max_c", "delta_t_k", "conditions")
_ROOM_C = 35  # up to here, a title tells where the units were measured
_NOT_STRESSED = re.compile("control|ctrl|golden|unstressed")
_TELLS_APART = re.compile("(wafer|pin|channel|board|structure|corner|die[xy]?|[xy])(id|no|name|coord)?")
_OF_FAILURES = re.compile("fail|rej|^ng|defect")
_NOT_A_COUNT = re.compile("pct|rate|ppm|fit|allow|accept|max|criteri|mode|mech|date|time|sn$|serial|id$|bin|code")


def check_unread(above: list[list[str]], table: Table) -> None:
    """`above` is the rows above the header."""
    layout, context = table.layout, table.context
    unread = [each for each in layout.ignored if each.samples]
    if notable := [
        each.name for each in unread if key(each.header) not in REMARKS and (each.header or each.key != "0")
    ]:
        context.warn(f"Not read: the column{'s' * (len(notable) > 1)} {listed(notable)}.")
    if any(sum(map(looks_numeric, row)) > 1 for row in above):
        context.warn(f"The rows above the header in row {len(above) + 1} hold numbers, and are not read.")
    if context.for_fit or layout.kind == "dispositions":
        return
    if not any(role in layout for role in _TEMPERATURES):
        for each in unread:
            if re.search("temp(?!o|l)", key(each.header)) and each.numeric:
                context.problem(
                    f"The column {each.name} may be the stress. "
                    f"If so, {context.cure(columns={'temp_c': each.header})}; "
                    f"if not, {context.cure(ignore_columns=[each.header])}."
                )
    for each in unread:
        word = next((text for text in each.samples if _NOT_STRESSED.fullmatch(key(text))), None)
        if word and key(each.header) not in map(key, table.source.ignore_rows):
            context.problem(
                f"The column {each.name} marks some rows as {word!r}, and they would count as stressed. To leave them "
                f"out, {context.cure(ignore_rows={each.header: word})}; to count them, "
                f"{context.cure(ignore_columns=[each.header])}."
            )
    if (unit := layout.columns.get("unit")) and not table.source.ignore_rows:
        for text in [text for text in unit.samples if re.match(f"(?i){_NOT_STRESSED.pattern}|ref", text)][:1]:
            cure = context.cure(ignore_rows={unit.header: re.sub(r"\d+$", "*", text)})
            context.warn(f"The unit {text!r} counts as stressed. If it is a control, {cure}.")


def check_unread_failures(rows: Rows, failing_rows: pl.Series) -> None:
    """Of readouts: no other column may tell of failures that the counts lack, or of a read point still to come."""
    none_read = ~rows.frame["row"].is_in(failing_rows.implode())
    for column in rows.layout.ignored:
        word, texts = key(column.header), rows.frame[column.key].str.strip_chars().str.to_lowercase()
        leave_out = rows.context.cure(ignore_columns=[column.header])
        # A total or a verdict may be of the whole lot, so that any failure in the table accounts for it.
        unexplained = none_read & (
            failing_rows.is_empty() or not re.search("total|cum|sum|result|status|verdict", word)
        )
        if _OF_FAILURES.search(word) and not _NOT_A_COUNT.search(word):
            shown = texts.str.contains(r"^0*[1-9]\d*(\.0+)?\s*(/.*)?$|^fail(ed)?$")
        else:
            shown = texts.is_in(["fail", "failed"])
        why = f"tells of a failure that the counts lack. Correct them or, if it is none, {leave_out}."
        rows.refuse(shown & unexplained, column, why)
        if "time" in rows.layout:
            ahead = texts.str.replace_all(r"[\W_]", "").is_in(list(NOT_YET))
            why = f"says that this read point is not done. Empty its counts or, if it is, {leave_out}."
            rows.refuse(ahead & (word in ("status", "state", "result", "progress")), column, why)


def check_told_apart(rows: Rows, readings: pl.DataFrame) -> None:
    """Of measurements: die 1 of two wafers, or two pins of one unit, must not pass for a retest."""
    same = ["lot", "cell", "unit", "time", "parameter"]
    for column in rows.layout.ignored:
        if _TELLS_APART.fullmatch(key(column.header)):
            apart = readings.with_columns(by=rows.frame[column.key]).select(pl.col("by").n_unique().over(same) > 1)
            if apart.to_series().any():
                rows.context.problem(_told_apart(rows, column))


def _told_apart(rows: Rows, column: Column) -> str:
    unit, cure = rows.layout.columns.get("unit"), rows.context.cure
    joined = [column.header, unit.header if unit else "…"]
    return (
        f"Some readings of one unit differ only in the column {column.name}. If they are of different units, "
        f"{cure(unit_id=joined)}; if of different parameters, name those apart; if they are retests, "
        f"{cure(ignore_columns=[column.header])}."
    )


def check_title(above: list[list[str]], table: Table) -> None:
    """Call it once the rows are read, and their tests known."""
    layout, context = table.layout, table.context
    if not (context.for_fit or layout.kind == "dispositions" or any(role in layout for role in _TEMPERATURES)):
        stated = conditions(" ".join([context.sheet or "", *(cell for row in above for cell in row)]))
        for celsius in sorted({stated[role] for role in _TEMPERATURES[:2] if role in stated}):
            _check_temperature(celsius, table)


def _check_temperature(celsius: float, table: Table) -> None:
    """Taking the plan's word against a title that names a cooler oven could pass a test that was never run."""
    context = table.context
    for name, test in (context.tests or {}).items():
        if name not in table.tests:
            continue
        declared = test.stress.get("ambient_c", test.stress.get("temp_c"))
        if declared is not None and _ROOM_C < celsius < declared - test.tolerance_of("temp_c", declared):
            context.problem(
                f"The title mentions {celsius:g} °C, but the plan declares {declared:g} °C for {name}. To say which is "
                f"the stress, {context.cure(set={'ambient_c': celsius})}, or the same with the right temperature."
            )
            return
    context.warn(f"The title mentions {celsius:g} °C, which is not read: the plan's stress applies.")
