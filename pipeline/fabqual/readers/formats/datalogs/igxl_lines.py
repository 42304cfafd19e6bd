"""One result line of a Teradyne IG-XL text datalog, read by the heading above it."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from fabqual.domain.units import conversion
from fabqual.readers.formats.datalogs import records as codes

HEADING = re.compile(r"\s*Number\s+Site\s+(?:Result\s+)?Test Name\b")

_START = re.compile(r"\s*(\d{1,10})\s+(\d{1,3})\s+(?:(PASS|FAIL|ALARM)\s+)?(?=\S)")
_COLUMN = re.compile(r"\S+(?: Name| Failed Cycles?)?")
_MARK = re.compile(r"\(([FA])\)")
_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([A-Za-zµμΩ%°]*)")
_DECIMAL = re.compile(r"\s[-+]?\d+\.\d")
_UNIT = re.compile(r"(?:[^\W\d]|[%°])\S*")
_NONE = "N/A"
_SLACK = 3  # by how many characters a cell may miss its heading
# A number with no unit is shown with a prefix alone, as in "1.0240 K".
_SCALES = {"f": 15, "p": 12, "n": 9, "u": 6, "m": 3, "": 0, "K": -3, "k": -3, "M": -6, "G": -9}


class Result(NamedTuple):
    """`value`, `low` and `high` are in the unit `stated`, and `flags` are STDF's. A functional test has no value."""

    number: int
    site: int
    text: str
    flags: int
    pin: str = ""
    value: float | None = None
    stated: str | None = None
    scale: int = 0
    low: float | None = None
    high: float | None = None


class _Cell(NamedTuple):
    start: int
    value: float | None
    unit: str


@dataclass
class Headings:
    """Where each column starts, by the last heading of each kind. Not every change of kind has a new heading."""

    measured: dict[str, int] | None = None
    functional: dict[str, int] | None = None
    is_functional: bool = False

    def take(self, line: str) -> None:
        """Notes a heading."""
        columns = {column[0]: column.start() for column in _COLUMN.finditer(line)}
        self.is_functional = "Measured" not in columns
        if self.is_functional:
            self.functional = columns
        else:
            self.measured = columns

    def result(self, line: str) -> Result | None:
        """The result on a line, or None if the line fits neither heading."""
        start = _START.match(line)
        if not start or int(start[1]) >= 2**32 or int(start[2]) > 255:
            return None
        if self.measured and (result := _measured(line, start, self.measured)):
            return result
        if self.functional and not _DECIMAL.search(line):
            return _functional(line, start, self.functional, is_sure=self.is_functional)
        return None


def _words(line: str, start: re.Match[str], marks_from: int) -> tuple[list[re.Match[str]], int]:
    """The words after the site and verdict, and the flags that verdict and marks give. A name may hold "(A)"."""
    flags = {"FAIL": codes.FAILED, "ALARM": codes.ALARM}.get(start[3], 0)
    for mark in _MARK.finditer(line):
        if mark.start() >= marks_from - _SLACK or (mark[1] == "F" and line[mark.start() - 1].isspace()):
            flags |= codes.FAILED if mark[1] == "F" else codes.ALARM
            line = f"{line[: mark.start()]}   {line[mark.end() :]}"
    return list(_WORD.finditer(line, start.end())), flags


def _functional(line: str, start: re.Match[str], columns: dict[str, int], *, is_sure: bool) -> Result | None:
    later = [at for at in columns.values() if at > columns["Test Name"]]
    words, flags = _words(line, start, min(later, default=0))
    if not words or ("Result" in columns and not start[3]) or (not is_sure and len(words) > 1 + len(later)):
        return None
    if not start[3] and "Total Failed Cycles" in columns and len(words) > 2 and re.fullmatch(r"[1-9]\d*", words[-1][0]):
        flags |= codes.FAILED
    name = [words[0], *(word for word in words[1:] if word.start() < min(later, default=math.inf) - _SLACK)]
    return Result(int(start[1]), int(start[2]), " ".join(word[0] for word in name), flags)


def _measured(line: str, start: re.Match[str], columns: dict[str, int]) -> Result | None:
    """Cells are taken from the right, since a long name pushes them out of their columns."""
    words, flags = _words(line, start, columns.get("Low", columns["Measured"]))
    names = [name for name, at in columns.items() if at >= columns.get("Low", columns["Measured"])]
    needed = names.index("High" if "High" in names else "Measured") + 1 if {"High", "Measured"} & set(names) else 0
    if not needed or ("Result" in columns and not start[3]):
        return None
    for count in range(len(names), needed - 1, -1):  # the last columns may be empty
        rest = words.copy()
        cells = {name: cell for name in reversed(names[:count]) if (cell := _pop_cell(rest))}
        if len(cells) == count and rest and _is_aligned(cells, columns, may_be_pushed=count == len(names)):
            break
    else:
        return None
    own = {
        name: rest.pop()[0]
        for name in ("Channel", "Pin")
        if name in columns and rest[1:] and rest[-1].start() >= columns[name] - _SLACK
    }
    reading = cells["Measured"]
    limits = [cells.get(name, _Cell(0, None, "")) for name in ("Low", "High")]
    unit = reading.unit if reading.value else reading.unit or limits[1].unit or limits[0].unit
    low, high = _in_unit(limits[0], unit, -math.inf), _in_unit(limits[1], unit, math.inf)
    if low is None or high is None:
        return None
    if start[3] != "PASS" and not flags & codes.FAILED:
        flags |= codes.NO_VERDICT
    if reading.value is None:
        flags |= codes.INVALID | codes.UNRELIABLE
    text, pin = " ".join(word[0] for word in rest), own.get("Pin", "")
    return Result(int(start[1]), int(start[2]), text, flags, pin, reading.value, unit, _SCALES.get(unit, 0), low, high)


def _pop_cell(words: list[re.Match[str]]) -> _Cell | None:
    """Takes a number with its unit, or N/A, off the end."""
    if words and words[-1][0] == _NONE:
        return _Cell(words.pop().start(), None, "")
    unit = words.pop()[0] if words and _UNIT.fullmatch(words[-1][0]) else ""
    number = _NUMBER.fullmatch(words[-1][0]) if words else None
    if not number or (unit and number[2]):
        return None
    return _Cell(words.pop().start(), float(number[1]), unit or number[2])


def _is_aligned(cells: dict[str, _Cell], columns: dict[str, int], *, may_be_pushed: bool) -> bool:
    """Whether no cell stands left of its place, as it would if an empty cell had made a limit pass for the reading."""
    pushed = 0
    for name in ("Low", "Measured", "High"):
        if name in cells:
            offset = cells[name].start - columns[name]
            if offset < pushed - _SLACK or (offset > _SLACK and not may_be_pushed):
                return False
            pushed = max(offset, 0)
    return True


def _in_unit(limit: _Cell, unit: str, none: float) -> float | None:
    """A limit in the unit of its reading, or None if it cannot be. Each cell has a prefix of its own."""
    if limit.value is None:
        return none
    if limit.unit == unit or (not limit.value and not limit.unit):
        return limit.value
    factors = _factors(limit.unit, unit)
    return factors and limit.value * factors[0] + factors[1]


@lru_cache(maxsize=256)
def _factors(unit: str, wanted: str) -> tuple[float, float] | None:
    if unit in _SCALES and wanted in _SCALES:
        return 10.0 ** (_SCALES[wanted] - _SCALES[unit]), 0.0
    return conversion(unit, wanted) if unit and wanted else None
