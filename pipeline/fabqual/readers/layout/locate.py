"""Finds the table in a sheet: its header below any titles, a second header row, and a row of units."""

import re
from dataclasses import dataclass, replace

from fabqual.plan.sources import Source, captured
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.columns import RATIO, Column, Unreadable, is_judged
from fabqual.readers.layout.planner import lay_out
from fabqual.readers.layout.table import Layout
from fabqual.readers.text.headers import meanings, read_point
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.units import conversion, is_unit, split_unit
from fabqual.readers.text.words import COUNT_UNITS, NO_UNIT, SUMMARIES, key

Rows = list[list[str]]

_SAMPLE_CELLS = 200_000
_LIMIT_ROWS = SUMMARIES | {"test", "testno", "testnum", "testnumber", "low", "high", "bias"}
_BARE = re.compile(r"[\d.,]+")


@dataclass(frozen=True)
class Located:
    """`layout` is None where the likeliest header is that of no known table, and `problems` then says why."""

    index: int  # of the header, from 0
    score: int  # how many of its cells are known names
    header: list[str]
    heading: Rows  # the rows from the header to the first of data
    layout: Layout | None = None
    problems: tuple[str, ...] = ()


def locate(rows: Rows, source: Source, context: ReadContext, *, named: bool = False) -> Located:
    """The first row that heads a known table, unless one above it has more known names."""
    if named or source.header_row:
        index = 0 if named else (source.header_row or 1) - 1
        if index >= len(rows):
            return Located(index, 0, [], [], problems=(f"There is no row {index + 1}. Mend header_row.",))
        return _headed_at(rows, index, max(_score(rows, index, source, context), 1), source, context, stated=True)
    best: Located | None = None
    for index in range(min(len(rows), sizes.ROWS_ABOVE_HEADER)):
        score = _score(rows, index, source, context)
        if score and (
            best is None or score > best.score or (score == best.score and not best.layout and index < best.index + 20)
        ):
            found = _headed_at(rows, index, score, source, context, stated=False)
            if found.layout and score > 1:
                return found
            if best is None or score > best.score or found.layout:
                best = found
    widest = max(range(min(len(rows), 20)), key=lambda index: sum(map(bool, rows[index])), default=None)
    if best or widest is None:
        return best or Located(0, 0, [], [], problems=("It holds no table.",))
    return _headed_at(rows, widest, 0, source, context, stated=False)


def merit(found: Located, rows: Rows) -> float:
    """Above 1.5 where rows, split by some delimiter, leave no doubt that it is the right one."""
    if not found.layout:
        return min(found.score / 100 + len(found.header) / 10_000, 0.5)
    overhang = any(len(row) > len(found.header) for row in rows[found.index :])
    return found.score + 0.2 * (len(found.header) > 1) - 0.1 * overhang


def _score(rows: Rows, index: int, source: Source, context: ReadContext) -> int:
    declared = {key(name) for name in (*source.columns.values(), *source.unit_id)}
    below = rows[index + 1] if index + 1 < len(rows) else []
    tests = list(context.tests or ())

    def known(cell: str, under: str) -> bool:
        if (point := read_point(cell)) and (RATIO.fullmatch(under) or not _BARE.fullmatch(cell)):
            return len(point[1]) < 25 and (
                not _BARE.fullmatch(point[0]) or cell[0].isalpha() or bool(RATIO.fullmatch(under))
            )
        if not cell[0].isalpha() and looks_numeric(cell):
            return False
        pattern = source.unit_columns
        return bool(
            key(cell) in declared
            or meanings(cell, context.stresses)
            or is_judged(cell, tests, source, context)
            or (pattern and pattern.strip("*") and captured(pattern, cell) is not None)
        )

    cells = dict(zip(rows[index], [*below, *[""] * len(rows[index])], strict=False))
    return sum(known(cell, under) for cell, under in cells.items() if cell)


def _headed_at(rows: Rows, index: int, score: int, source: Source, context: ReadContext, *, stated: bool) -> Located:
    header = rows[index]
    if joined := _two_rows(header, rows[index + 1] if index + 1 < len(rows) else []):
        found = _laid_out(rows, Located(index, max(score, 2), joined, rows[index : index + 2]), source, context)
        spread = found.layout.spread if found.layout else []
        if all(each.time for each in spread) and any(each.column.samples for each in spread):
            return found
    found = _laid_out(rows, Located(index, score, header, [header]), source, context)
    if not stated and _is_data(found):
        cure = context.cure(header_row=index + 1)
        problem = f"This looks like data, not a header. Add a header row or, if it is one, {cure}."
        return replace(found, layout=None, problems=(problem,))
    return found


def _is_data(found: Located) -> bool:
    """Only read points, in their order, and the ids of units may be numbers in a header."""
    if any(map(RATIO.fullmatch, found.header)):
        return True
    if not found.layout:
        return found.score < 2 and any(map(_BARE.fullmatch, found.header))
    times = [each.time for each in found.layout.spread if each.time and each.time == each.column.header]
    hours = [int(time) for time in times if time.isdigit()]
    stray = any(looks_numeric(each.header) for each in found.layout.ignored)
    return stray or not found.score or hours != sorted(set(hours))


def _two_rows(top: list[str], bottom: list[str]) -> list[str] | None:
    """Read points over parameters, or the other way round, with each upper name written once for its span."""
    names = [cell for cell in bottom if cell]
    spans = "" in top or len(top) < len(bottom) or len(set(top)) < len(top)
    timed = any(each.role == "time" for cell in top for each in meanings(cell, frozenset()))
    # The lower names come again under each upper one, unless a single name spans them all.
    repeats = len(set(names)) < len(names) or not any(map(_BARE.fullmatch, names))
    if len(names) < 2 or not spans or timed or not repeats or any(map(RATIO.fullmatch, names)):
        return None
    joined, span = [], ""
    for above, below in zip([*top, *[""] * len(bottom)], bottom, strict=False):
        span = above or span
        joined.append(above if not below or below == above else f"{span} {below}".strip())
    return joined + top[len(bottom) :]


def _laid_out(rows: Rows, found: Located, source: Source, context: ReadContext) -> Located:
    width = len(found.header)
    start = found.index + len(found.heading)
    body = [[*row[:width], *[""] * (width - len(row))] for row in rows[start : start + _SAMPLE_CELLS // max(width, 1)]]
    units = [""] * width
    depth = 0
    for offset, row in enumerate(body[:10]):
        first = key(next(filter(None, row), "")) if key(found.header[0]) not in ("parameter", "test", "lot") else ""
        if _is_units(row, body[offset + 1 :]) and not any(units):
            units, depth = row, offset + 1
        elif first in _LIMIT_ROWS or (any(row) and all(cell in ("", "-", "[-]", "--") for cell in row)):
            depth = offset + 1
        elif row[0] or (any(row) and not found.header[0]):  # unlabelled limits may have their units below them
            break
    if depth:
        found, body = replace(found, heading=rows[found.index : start + depth]), body[depth:]
    data = [row for row in body if sum(map(bool, row)) > (width > 1) and not _is_aside(row, found.header)]
    declared = {key(name): unit for name, unit in source.units.items()}
    columns = []
    for index, header in enumerate(found.header):
        below = _bare(units[index])
        unit = declared.get(key(header)) or (below if _names_a_unit(below) else None)
        own = split_unit(header)[1]
        if unit and own and is_unit(own) and conversion(unit, own) not in (None, (1, 0)):
            problem = f"The column {header!r} is also given the unit {unit}. Take one of the two out."
            return replace(found, problems=(problem,))
        columns.append(Column(str(index), header, tuple(row[index] for row in data if row[index]), unit))
    try:
        return replace(found, layout=lay_out(columns, source, context))
    except Unreadable as error:
        return replace(found, problems=error.args)


def _is_aside(row: list[str], header: list[str]) -> bool:
    return row == header or row[0].startswith("# ") or (key(row[0]) in SUMMARIES and key(header[0]) != "parameter")


def _is_units(row: list[str], below: Rows) -> bool:
    cells = {index: _bare(cell) for index, cell in enumerate(row) if _names_a_unit(_bare(cell))}
    if any(looks_numeric(cell) for cell in row):
        return False
    if not cells:
        return any(key(cell) in COUNT_UNITS - {"n", "no"} for cell in row)
    # A unit stands over numbers: otherwise this is unit A, which F failed.
    known = [index for index, cell in cells.items() if is_unit(cell)]
    return 2 * len(known) >= len(cells) - 2 and any(looks_numeric(each[index]) for index in known for each in below[:9])


def _bare(cell: str) -> str:
    return cell.strip("()[] ").removeprefix("in ")


def _names_a_unit(text: str) -> bool:
    return text.casefold() not in NO_UNIT and text != "#" and key(text) not in COUNT_UNITS | {"unit", "id", "text"}
