"""Finds the table in a sheet: its header below any titles, a second header row, and a row of units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.plan.sources import Source, captured
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.heading import is_below_names, is_of_heading, lists_limits, read_heading, with_names
from fabqual.readers.layout.model import Column, Layout, LayoutError
from fabqual.readers.layout.roles import RATIO, is_judged
from fabqual.readers.layout.table_kind import infer_layout
from fabqual.readers.layout.wide_columns import names_a_stress
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.headers import meanings, read_point
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import (
    BIN,
    SUMMARIES,
    word_key,
)

_SAMPLE_CELLS = 200_000
_LEAST_BODY = 5
_OF_A_VALUE = {"value", "meas", "measured", "reading", "data", "測定値", "测量值"}
_OF_A_VERDICT = {"judge", "judgement", "judgment", "result", "pf", "okng", "判定"}
_BARE = re.compile(r"[\d.,]+")


@dataclass(frozen=True)
class HeaderRow:
    """`layout` is None where the likeliest header is that of no known table, and `problems` then says why."""

    index: int  # of the header, from 0
    score: int  # how many of its cells are known names
    header: list[str]
    heading: Grid  # the rows from the header to the first of data
    layout: Layout | None = None
    problems: tuple[str, ...] = ()
    preamble: Grid = field(default_factory=list)  # the rows above, empty where they belong to the heading
    limits: dict[str, dict[str, str]] = field(default_factory=dict)  # by column and side
    summaries: list[tuple[int, list[str]]] = field(default_factory=list)  # the heading's statistics, with their rows
    settings: Grid = field(default_factory=list)  # its rows of limits, ranges, biases and the like


@dataclass(frozen=True)
class _Hints:
    source: Source
    context: ReadContext
    units: Mapping[int, str]  # that the format states, by column


def find_header(
    rows: Grid, source: Source, context: ReadContext, *, named: bool = False, units: Mapping[int, str] | None = None
) -> HeaderRow:
    """The first row that heads a known table, unless one above it has more known names.

    Where `named`, or where the plan gives `header_row`, only that row is tried.
    """
    hints = _Hints(source, context, units or {})
    if not named:
        merged, stated = with_names(rows), slice((source.header_row or 1) - 1, source.header_row or 0)
        rows = merged if all(merged[stated]) else rows  # the plan may name the row that gave up its names
    if named or source.header_row:
        index = 0 if named else (source.header_row or 1) - 1
        if index >= len(rows):
            return HeaderRow(index, 0, [], [], problems=(f"There is no row {index + 1}. Mend header_row.",))
        if not named and not rows[index]:
            return HeaderRow(index, 0, [], [], problems=(f"Row {index + 1} is empty. Mend header_row.",))
        return _header_at(rows, index, max(_score(rows, index, source, context), 1), hints, stated=True)
    best: HeaderRow | None = None
    for index in range(min(len(rows), sizes.ROWS_ABOVE_HEADER)):
        score = 0 if _is_no_header(rows, index) else _score(rows, index, source, context)
        if score and (
            best is None or score > best.score or (score == best.score and not best.layout and index < best.index + 20)
        ):
            candidate = _header_at(rows, index, score, hints, stated=False)
            if candidate.layout and score > 1:
                return candidate
            if best is None or score > best.score or candidate.layout:
                best = candidate
    if not (best and best.layout and len(best.header) >= len(rows[-1]) - 1) and (index := _above_body(rows) or 0) > (
        best.index if best else 0
    ):
        return _header_at(rows, index, _score(rows, index, source, context), hints, stated=False)
    widest = max(range(min(len(rows), 20)), key=lambda index: sum(map(bool, rows[index])), default=None)
    if best or widest is None:
        return best or HeaderRow(0, 0, [], [], problems=("It holds no table.",))
    return _header_at(rows, widest, 0, hints, stated=False)


def _is_no_header(rows: Grid, index: int) -> bool:
    """Whether a row holds units or limits, or heads a list of limits that a table follows."""
    is_list = lists_limits(rows[index]) and not all(map(any, rows[index:-1]))
    return is_list or is_of_heading(rows[index]) or is_below_names(rows, index)


def _above_body(rows: Grid) -> int | None:
    """The row of names above a long run of rows of numbers that ends the sheet's head, as below a logger's settings."""
    width, start = len(rows[-1]) if rows else 0, len(rows)
    while (
        start and len(rows[start - 1]) == width and 2 * sum(map(looks_numeric, rows[start - 1][:50])) > min(width, 50)
    ):
        start -= 1
    near = (index for index in range(start - 1, max(start - 4, -1), -1) if not _is_no_header(rows, index))
    named = iter(sorted(near, key=lambda index: len(rows[index]) != width or 2 * len(set(rows[index])) <= width))
    index = next(named, None) if len(rows) - start >= _LEAST_BODY else None
    return (
        index
        if index is not None and len(rows[index]) == width and not any(map(_BARE.fullmatch, rows[index]))
        else None
    )


def table_score(rows: Grid, context: ReadContext) -> float:
    """How well rows read as a known table. Above 1.5, the delimiter that split them is surely the right one."""
    header_row = find_header(rows, context.source(), context)
    if not header_row.layout:
        return min(header_row.score / 100 + len(header_row.header) / 10_000, 0.5)
    overhang = any(len(row) > len(header_row.header) for row in rows[header_row.index :])
    return header_row.score + (0.2 if len(header_row.header) > 1 else 0) - (0.1 if overhang else 0)


def _score(rows: Grid, index: int, source: Source, context: ReadContext) -> int:
    declared = {word_key(name) for name in (*source.columns.values(), *source.unit_id)}
    declared.update(
        map(word_key, [*context.label_names(context.tests or ()), "device hours"] if context.is_monitor else [])
    )
    below = rows[index + 1] if index + 1 < len(rows) else []
    tests = list(context.tests or ())
    is_of_life = context.for_fit or any(test.life for test in (context.tests or {}).values())
    is_of_life = (
        is_of_life and sum(map(names_a_stress, rows[index][:50])) > 1 and not any(map(_BARE.fullmatch, rows[index]))
    )

    def known(cell: str, under: str) -> bool:
        if (point := read_point(cell)) and (RATIO.fullmatch(under) or not _BARE.fullmatch(cell)):
            return len(point[1]) < 25 and (
                not _BARE.fullmatch(point[0]) or cell[0].isalpha() or bool(RATIO.fullmatch(under))
            )
        if is_of_life and names_a_stress(cell) and not conditions(under):
            return True
        if not cell[0].isalpha() and looks_numeric(cell):
            return False
        pattern = source.unit_columns
        return bool(
            word_key(cell) in declared
            or meanings(cell, context.stresses)
            or BIN.fullmatch(word_key(cell))
            or is_judged(cell, tests, source, context)
            or (pattern and pattern.strip("*") and captured(pattern, cell) is not None)
        )

    cells = dict(zip(rows[index], [*below, *[""] * len(rows[index])], strict=False))
    return sum(known(cell, under) for cell, under in cells.items() if cell)


def _header_at(rows: Grid, index: int, score: int, hints: _Hints, *, stated: bool) -> HeaderRow:
    header = rows[index]
    if judged := _with_verdicts(header, rows[index + 1] if index + 1 < len(rows) else []):
        return _with_layout(rows, HeaderRow(index, max(score, 2), judged, rows[index : index + 2]), hints)
    if of_lots := _over_lots(header, rows[index + 1] if index + 1 < len(rows) else []):
        return _with_layout(rows, HeaderRow(index, max(score, 2), of_lots, rows[index : index + 2]), hints)
    if joined := _joined_header(header, rows[index + 1] if index + 1 < len(rows) else []):
        header_row = _with_layout(rows, HeaderRow(index, max(score, 2), joined, rows[index : index + 2]), hints)
        results = header_row.layout.result_columns if header_row.layout else []
        if all(result.time for result in results) and any(result.column.samples for result in results):
            return header_row
    header_row = _with_layout(rows, HeaderRow(index, score, header, [header]), hints)
    if not stated and _is_data(header_row):
        advice = hints.context.advice(header_row=index + 1)
        problem = f"This looks like data, not a header. Add a header row or, if it is one, {advice}."
        return replace(header_row, layout=None, problems=(problem,))
    return header_row


def _is_data(header_row: HeaderRow) -> bool:
    """Whether a supposed header is a row of data. Only read points in order, and unit ids, may be numbers in one."""
    if any(map(RATIO.fullmatch, header_row.header)):
        return True
    if not header_row.layout:
        return header_row.score < 2 and any(map(_BARE.fullmatch, header_row.header))
    times = [
        result.time
        for result in header_row.layout.result_columns
        if result.time and result.time == result.column.header
    ]
    hours = [int(time) for time in times if time.isdigit()]
    stray = any(looks_numeric(column.header) for column in header_row.layout.ignored)
    return stray or not header_row.score or hours != sorted(set(hours))


def _with_verdicts(top: list[str], bottom: list[str]) -> list[str] | None:
    """One header from two rows, where each parameter spans a reading and its verdict; otherwise None."""
    words = [
        word_key(below) for above, below in zip([*top, *[""] * len(bottom)], bottom, strict=False) if below != above
    ]
    if not ({*words} & _OF_A_VERDICT and {*words} & _OF_A_VALUE and {*words} <= {*_OF_A_VERDICT, *_OF_A_VALUE, ""}):
        return None
    joined, span = [], ""
    for above, below in zip_longest(top, bottom, fillvalue=""):
        span = above or span
        joined.append(f"{split_unit(span)[0]} verdict" if word_key(below) in _OF_A_VERDICT and below != above else span)
    return joined


def _over_lots(top: list[str], bottom: list[str]) -> list[str] | None:
    """One header from two rows, where a word such as Results spans a column for each lot or count; otherwise None."""
    pairs = list(zip_longest(top, bottom, fillvalue=""))
    own = [below for above, below in pairs if below and below != above]
    if (
        len(own) < 2
        or len(set(own)) < len(own)
        or not all(
            re.fullmatch(r"(?i)lot[ #:_]*[\w.-]+|total|lots|units|ss|fails?|failures|rej\w*", cell) for cell in own
        )
    ):
        return None
    return [below or above for above, below in pairs]


def _joined_header(top: list[str], bottom: list[str]) -> list[str] | None:
    """One header from two rows, or None: read points over parameters, or the other way round.

    An upper name is written once for all the columns that it spans.
    """
    names = [cell for cell in bottom if cell]
    spans = "" in top or len(top) < len(bottom) or len(set(top)) < len(top)
    timed = any(meaning.role == "time" for cell in top for meaning in meanings(cell, frozenset()))
    # The lower names come again under each upper one, unless a single name spans them all.
    repeats = len(set(names)) < len(names) or not any(map(_BARE.fullmatch, names))
    if len(names) < 2 or not spans or timed or not repeats or any(map(RATIO.fullmatch, names)):
        return None
    joined, span = [], ""
    for above, below in zip([*top, *[""] * len(bottom)], bottom, strict=False):
        span = above or span
        joined.append(above if not below or below == above else f"{span} {below}".strip())
    return joined + top[len(bottom) :]


def _with_layout(rows: Grid, header_row: HeaderRow, hints: _Hints) -> HeaderRow:
    source, width = hints.source, len(header_row.header)
    start = header_row.index + len(header_row.heading)
    around = read_heading(rows, header_row.index, start, set(map(word_key, source.keep_rows)))
    header_row = replace(
        header_row,
        header=around.named_apart(header_row.header),
        heading=[*header_row.heading, *rows[start : start + around.depth]],
        preamble=[[] if at in around.above else row for at, row in enumerate(rows[: header_row.index])],
        limits={str(at): sides for at, sides in around.limits.items()},
        summaries=[(start + offset + 1, rows[start + offset]) for offset in around.summaries],
        settings=around.settings,
    )
    sample = rows[start + around.depth : start + around.depth + max(_SAMPLE_CELLS // max(width, 1), 10)]
    data = [
        [*row[:width], *[""] * (width - len(row))]
        for row in sample
        if sum(map(bool, row)) > (1 if width > 1 else 0) and not _is_not_data(row, header_row.header)
    ]
    declared = {word_key(name): unit for name, unit in source.units.items()}
    columns = []
    for index, header in enumerate(header_row.header):
        unit = declared.get(word_key(header)) or around.units.get(index) or hints.units.get(index)
        own = split_unit(header)[1]
        if unit and own and is_unit(own) and conversion(unit, own) not in (None, (1, 0)):
            problem = f"The column {header!r} is also given the unit {unit}. Take one of the two out."
            return replace(header_row, problems=(problem,))
        columns.append(Column(str(index), header, tuple(row[index] for row in data if row[index]), unit))
    try:
        return replace(header_row, layout=infer_layout(columns, source, hints.context))
    except LayoutError as error:
        return replace(header_row, problems=error.args)


def _is_not_data(row: list[str], header: list[str]) -> bool:
    return (
        row == header
        or row[0].startswith("# ")
        or (word_key(row[0]) in SUMMARIES and word_key(header[0]) != "parameter")
    )
