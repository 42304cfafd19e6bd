"""The rows that a tester writes above and below its header: names, test numbers, limits, units and settings."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import takewhile

from fabqual.domain.units import is_time_unit, is_unit, split_unit
from fabqual.readers import sizes
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.limit_cells import UNREAD, limits_in
from fabqual.readers.text.headers import meanings
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import (
    COUNT_UNITS,
    COUNTERS,
    EITHER_SIDE,
    LIMIT_SIDES,
    NO_UNIT,
    PLACES,
    PLAIN_SIDES,
    SUMMARIES,
    UNIT_LABELS,
    word_key,
)

_DEEPEST = 20  # rows on either side of the header
_LABELS = {
    "names": re.compile("(?:test|item|param(?:eter)?|testitem)s?(?:name|text|txt)?|name|tname|测试项目?|项目|項目"),
    "numbers": re.compile("(?:test|item|t)(?:no|nr|num|number|id)"),
    "prefixes": re.compile("scal(?:e|ing)|prefix|multiplier"),
    "setting": re.compile(
        r"(?:bias|forc(?:e|ing)|cond(?:ition)?s?|timer|delay|range|pins?|pattern)(?:value|unit)?s?\d?"
    ),
}
_HOW_SAMPLED = ("", "min", "max", "avg", "smp", "tot", "std")  # a logger's row below its units
_SIDE_MARKS = dict.fromkeys(("<", "<=", "≤", "max"), "high") | dict.fromkeys((">", ">=", "≥", "min"), "low")
_OF_A_PARAMETER = re.compile(
    "(?:param(?:eter)?|test|item|)(?:name|no|num|number|id)?|symbol|description|(?:test)?conditions?|typ|typical|nom(?:inal)?"
)
_PLACEHOLDER = re.compile(r"(?i)(?:t|test|item|p|col)?[ _#]?\d+(?:\.\d+)?")


@dataclass
class Heading:
    """What the rows around a header say, by column. `depth` of them lie below it, and `above` indexes the others."""

    depth: int = 0
    above: set[int] = field(default_factory=set)
    units: dict[int, str] = field(default_factory=dict)
    limits: dict[int, dict[str, str]] = field(default_factory=dict)  # by side
    numbers: dict[int, str] = field(default_factory=dict)
    summaries: list[int] = field(default_factory=list)  # rows of statistics below the header, from 0
    settings: Grid = field(default_factory=list)

    def named_apart(self, header: list[str]) -> list[str]:
        """A datalog's header with tests of one name told apart as `name #number`, by test number or else in order."""
        counts, seen = Counter(map(str.casefold, header)), Counter[str]()
        apart = list(header)
        if self.limits and 0 not in self.limits and _kind(header) == "names" and not _has_ids(header):
            apart[0] = "Unit ID"  # the cell labels the row of names, and the column below it has the ids
        for index in sorted({*self.limits, *self.numbers}):
            if index < len(header) and header[index] and counts[name := header[index].casefold()] > 1:
                seen[name] += 1
                apart[index] = f"{header[index]} #{self.numbers.get(index, seen[name])}"
        return apart


def with_names(rows: Grid) -> Grid:
    """The rows, with parameter names that stand in another row than the id headers moved into that row."""
    for index, row in enumerate(rows[: sizes.ROWS_ABOVE_HEADER]):
        if _kind(row) or not _has_ids(row):
            continue
        near = [*range(index - 1, max(index - _DEEPEST, -1), -1), *range(index + 1, min(index + 4, len(rows)))]
        for other in near:
            if names := _names_for(row, rows[other], is_next=other == index - 1 or _is_in_block(rows, other, index)):
                merged = [names.get(at) or (row[at] if at < len(row) else "") for at in range(max(names) + 1)]
                units = {at: row[at] for at in names if at < len(row) and is_unit(_bare(row[at]))}
                rows = list(rows)
                rows[index] = merged + row[len(merged) :]
                rows[other] = ["Units", *(units.get(at, "") for at in range(1, len(rows[index])))] if units else []
                return rows
    return rows


def _has_ids(row: list[str]) -> bool:
    names = (cell for cell in row[:30] if cell and not cell[0].isdigit())
    return any(meaning.role == "unit" for cell in names for meaning in meanings(cell, frozenset()))


def _is_in_block(rows: Grid, first: int, last: int) -> bool:
    return first < last and all(not any(row) or _kind(row) for row in rows[first + 1 : last])


def _names_for(header: list[str], row: list[str], *, is_next: bool) -> dict[int, str]:
    """The names that a row has for the columns that the header leaves empty, or only numbers or gives a unit."""
    labelled = _kind(row) == "names"
    if lists_limits(row) or not (labelled or (is_next and row and not row[0])):
        return {}
    cells = _cells(row) if labelled else {at: cell for at, cell in enumerate(row) if cell}
    own = {at: header[at] if at < len(header) else "" for at in cells}
    free = {
        at: name
        for at, name in cells.items()
        if not own[at]
        or (is_unit(_bare(own[at])) and not (len(own[at]) > 3 and _is_time(own[at])))
        or (labelled and _PLACEHOLDER.fullmatch(own[at]))
    }
    is_names = not all(_is_amount(name) or is_unit(_bare(name)) for name in free.values())
    return free if is_names and (len(free) == len(cells) or (labelled and len(free) > 1)) else {}


def read_heading(rows: Grid, index: int, start: int, kept: Collection[str]) -> Heading:
    """The heading of the header at `index`, below which the rows go on at `start`. `kept` are ids, and no labels."""
    header = rows[index] or [""]
    below = _block_below(header, rows[start : start + _DEEPEST + 9], kept)
    above = _block_above(rows, index, rows[start + len(below) : start + len(below) + 9])
    heading = Heading(len(below), set(above))
    block = [
        *((kind, rows[at]) for at, kind in sorted(above.items())),
        *zip(below, rows[start:], strict=False),
    ]
    kinds = {kind for kind, _ in block}
    heading.settings = [row for kind, row in block if kind not in ("units", "names")]
    data = rows[start + len(below) :]
    if "units" not in kinds and word_key(header[0]) not in UNIT_LABELS:
        block += (("units", row) for row in data[-6:] if _kind(row) == "units")  # below the data
    for kind, row in block:
        if kind == "units":
            cells = _cells(row) if _kind(row) == "units" or _is_unknown_units(row) else dict(enumerate(row))
            heading.units |= {at: _bare(cell) for at, cell in cells.items() if names_a_unit(_bare(cell))}
        elif kind == "numbers":
            heading.numbers = _cells(row)
        elif kind in ("low", "high", "limit") or (kind == "extreme" and _are_limits(row, kinds, data)):
            side = kind if kind != "extreme" else PLAIN_SIDES[_label(row)]
            for at, sides in limits_in(row, side).items():
                heading.limits.setdefault(at, {}).update(sides)
    for at, prefix in (cell for kind, row in block if kind == "prefixes" for cell in _cells(row).items()):
        if at in heading.units and prefix not in ("0", "1", "-"):  # one that is no prefix makes the unit unknown
            heading.units[at] = f"{prefix}{' ' if 'e' in prefix.casefold() else ''}{heading.units[at]}"
    for at, mark in (cell for kind, row in block if kind == "sides" for cell in _cells(row).items()):
        if "limit" in (own := heading.limits.get(at, {})):
            own[_SIDE_MARKS[mark.casefold()]] = own.pop("limit")
    heading.summaries = [
        offset
        for offset, kind in enumerate(below)
        if kind == "statistic" or (kind == "extreme" and not _are_limits(rows[start + offset], kinds, data))
    ]
    return heading


def is_of_heading(row: list[str]) -> bool:
    """Whether a row holds units or limits, and so is no header. `Unit, V, A` may be one, but has no gap."""
    kind = _kind(row)
    units = [cell for cell in row if is_unit(cell)]
    if len(units) > max(len(set(units)), len(row) // 2):
        return True
    limits = limits_in(row, kind) if kind in ("low", "high") else {}
    return (kind == "units" and "" in row[:3]) or any(UNREAD not in sides for sides in limits.values())


def lists_limits(header: list[str]) -> bool:
    """Whether a header is that of a list of parameters with their limits, and of nothing else."""
    words = [word_key(split_unit(cell)[0]) for cell in header if cell]
    sides = [word for word in words if word in LIMIT_SIDES or word in PLAIN_SIDES or word in EITHER_SIDE]
    others = [word for word in words if word not in sides and word not in UNIT_LABELS]
    return bool(sides and others) and all(map(_OF_A_PARAMETER.fullmatch, others))


def is_below_names(rows: Grid, index: int) -> bool:
    """Whether a row such as `Unit, uA, V` or `, uA, V` gives the units of a header above it."""
    row = rows[index]
    above = [other for other in rows[max(index - 5, 0) : index] if len(other) == len(row) and not _kind(other)]
    if _kind(row) == "units":
        return bool(above) and (_has_ids(above[-1][:1]) or word_key(above[-1][0]) in COUNTERS or above[-1][0] == "#")
    is_named = index and above[-1:] == [rows[index - 1]] and all(above[-1]) and not any(map(_is_plain, above[-1]))
    units = [cell for cell in map(_bare, row) if is_unit(cell)]
    return bool(is_named) and (2 * len(units) > sum(map(bool, row)) or len(set(units)) < len(units))


def side_of(row: list[str]) -> str | None:
    """'low' or 'high' for a row that is labelled as such limits, and 'limit' where the label gives no side."""
    return "limit" if _label(row) in EITHER_SIDE else LIMIT_SIDES.get(_label(row))


def _bare_limits(rows: Grid) -> list[str | None]:
    """The kinds of the first rows, if those have only numbers and no label: two are limits, the lower one first."""
    bare = list(takewhile(lambda row: any(row) and not row[0] and all(map(_is_plain, filter(None, row))), rows[:3]))
    if len(bare) != 2:
        return []
    rising = {float(first) < float(second) for first, second in zip(*bare, strict=False) if first and second}
    return ["low", "high"] if rising == {True} else ["high", "low"] if rising == {False} else []


def _block_below(header: list[str], rows: Grid, kept: Collection[str]) -> list[str | None]:
    """The kind of each row between the header and the data."""
    # A lot may be called STD, and a parameter Bias.
    any_id = word_key(header[0]) in ("parameter", "test", "lot", "condition")
    any_id = any_id and not _has_limits(rows)
    kinds: list[str | None] = []
    for offset, row in enumerate(rows[:_DEEPEST]):
        if offset < len(kinds):
            continue
        if header[0] and (bare := _bare_limits(rows[offset:])):
            kinds += bare
            continue
        kind = None if _label(row) in kept else _kind(row)
        kind = kind or ("numbers" if _label(row) in ("num", "number") else None)
        is_label = kind in ("low", "high", "units") or (kind == "extreme" and "" in row[1:2])
        if any_id and row and row[0] and not is_label:
            kind = None
        is_minutes = "units" not in kinds and any(
            cell == "min" and _is_time(name) for name, cell in zip(header, row, strict=False)
        )
        if any(row) and not row[0] and all(word_key(cell) in _HOW_SAMPLED for cell in row) and not is_minutes:
            kind = "rule"
        elif (
            kind in (None, "extreme")
            and "units" not in kinds
            and (_is_units(row, rows[offset + 1 :]) or _is_unknown_units(row))
        ):
            kind = "units"
        elif kind is None and any(row) and all(cell in ("", "[-]") or not cell.strip("-=") for cell in row):
            kind = "rule"
        elif kind is None and any(row) and (row[0] or not header[0]):  # unlabelled limits may have units below them
            later = [_kind(other) for other in rows[offset + 1 : offset + 5]]
            numbered = any(other and other[0].isdigit() for other in rows[offset + 1 :])
            is_label = numbered or "" in row[1:2]
            if any_id or re.search(r"\d", row[0]) or not is_label or not {"low", "high"} & set(later):
                break
        kinds.append(kind)
    if not {"low", "high", "units", "extreme"} & set(kinds) and "setting" in kinds[1:]:
        kinds = kinds[: kinds.index("setting", 1)]
    while kinds and kinds[-1] is None:
        kinds.pop()
    return kinds


def _has_limits(rows: Grid) -> bool:
    """Whether the first rows all have labels, of which some are those of limits."""
    return any(_kind(row) in ("low", "high") for row in takewhile(_kind, rows[:_DEEPEST]))


def _block_above(rows: Grid, index: int, data: Grid) -> dict[int, str]:
    """The rows above the header that speak of its columns, by index, each with its kind."""
    header = rows[index]
    block = {at: kind for at, kind in enumerate(_bare_limits(rows[index - 2 : index]), index - 2) if kind}
    for at in range(index - 1, max(index - _DEEPEST, -1), -1):
        row = rows[at]
        if at in block:
            continue
        kind = _kind(row) or ("units" if at == index - 1 and row[:1] != header[:1] and _is_units(row, data) else None)
        if kind is None and any(row) and len([*filter(None, row)]) < 3:
            break
        over = [header[column] for column in (_cells(row) if _kind(row) else range(len(row))) if column < len(header)]
        # "Unit, mA" over the first two columns is a statement, and not of the second column.
        is_statement = all(map(_is_no_reading, over)) or (kind == "units" and _is_over_time_alone(row, header))
        if kind and kind not in ("statistic", "names") and not is_statement:
            block[at] = kind
    return block


def _is_over_time_alone(row: list[str], header: list[str]) -> bool:
    over = [header[at] for at in _cells(row) if at < len(header)]
    is_time = len(over) == 1 and _is_time(over[0])
    return is_time and all(is_unit(unit) and not is_time_unit(unit) for unit in map(_bare, _cells(row).values()))


def _is_time(header: str) -> bool:
    return any(meaning.role == "time" for meaning in meanings(header, frozenset()))


def units_in(row: list[str]) -> dict[int, str]:
    """The units in a row that is labelled as a row of units, by column."""
    cells = _cells(row) if _kind(row) == "units" else {}
    return {at: _bare(cell) for at, cell in cells.items() if is_unit(_bare(cell))}


def _is_no_reading(header: str) -> bool:
    roles = {meaning.role for meaning in meanings(header, frozenset())}
    return word_key(header) in PLACES or bool(roles & {"unit", "lot", "status", "test"})


def _are_limits(row: list[str], kinds: Collection[str | None], data: Grid) -> bool:
    """Whether a row labelled Min or Max holds limits, and not the extremes of the data."""
    if any(kind in kinds for kind in ("low", "high", "statistic")):
        return False
    extreme = min if PLAIN_SIDES[_label(row)] == "low" else max
    for at, text in _cells(row).items():
        values = [float(cells[at]) for cells in data if at < len(cells) and _is_plain(cells[at])]
        if not (values and _is_plain(text)) or abs(float(text) - extreme(values)) > 0.02 * abs(float(text)):
            return True
    return False


def _is_amount(text: str) -> bool:
    """A number with no unit or a known one: not the name '1 VTH'."""
    is_bare = text[-1].isdigit() and " " not in text
    return looks_numeric(text) and (is_bare or is_unit(text.lstrip("+-0123456789.,eE ")))


def _is_plain(text: str) -> bool:
    return re.fullmatch(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?", text) is not None


def _label(row: list[str]) -> str:
    label = word_key(split_unit(next(filter(None, row), ""))[0])
    return re.sub("^datasheet(?=m)", "spec", label).removeprefix("datasheet")


def _cells(row: list[str]) -> dict[int, str]:
    """The filled cells after a row's label."""
    return dict([(at, cell) for at, cell in enumerate(row) if cell][1:])


def _kind(row: list[str]) -> str | None:
    """What a row's label says that it holds."""
    label = _label(row)
    marks = _cells(row).values() if re.match("limit|spec|comp|oper", label) else ()
    if marks and all(mark.casefold() in _SIDE_MARKS for mark in marks):
        return "sides"
    if label in LIMIT_SIDES or label in PLAIN_SIDES:
        return (
            "extreme"
            if label.startswith(("min", "max")) and label in PLAIN_SIDES
            else (LIMIT_SIDES | PLAIN_SIDES)[label]
        )
    if label in EITHER_SIDE:
        return "limit"
    if label in UNIT_LABELS:
        cells = _cells(row).values()
        known = sum(is_unit(_bare(cell)) for cell in cells)
        is_header = any(meanings(cell, frozenset()) and not is_unit(_bare(cell)) for cell in cells)
        return "units" if known or not (is_header or label == "unit" or any(map(looks_numeric, cells))) else None
    if label in SUMMARIES:
        return "statistic"
    kind = next((kind for kind, pattern in _LABELS.items() if pattern.fullmatch(label)), None)
    return "numbers" if kind == "names" and all(map(_is_plain, _cells(row).values())) else kind


def _is_unknown_units(row: list[str]) -> bool:
    cells = _cells(row).values()
    return _label(row) in UNIT_LABELS and bool(cells) and all(cell.isalpha() and len(cell) < 5 for cell in cells)


def _is_units(row: list[str], below: Grid) -> bool:
    cells = {index: _bare(cell) for index, cell in enumerate(row) if names_a_unit(_bare(cell))}
    if any(looks_numeric(cell) and not is_unit(cell) for cell in row):
        return False
    if not cells:
        return any(word_key(cell) in COUNT_UNITS - {"n", "no"} for cell in row)
    # A unit stands over numbers: otherwise this is unit A, which F failed.
    known = [index for index, cell in cells.items() if is_unit(cell)]
    return 2 * len(known) >= len(cells) - 2 and any(
        looks_numeric(lower[index]) for index in known for lower in below[:9] if index < len(lower)
    )


def _bare(cell: str) -> str:
    return cell.strip("()[]（）［］【】 ").removeprefix("in ")


def names_a_unit(text: str) -> bool:
    """Whether a cell in a row of units names one, known or not."""
    return text.casefold() not in NO_UNIT and text != "#" and word_key(text) not in COUNT_UNITS | {"unit", "id", "text"}
