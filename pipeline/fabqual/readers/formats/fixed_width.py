"""Text whose columns stand below each other, so that a cell's place shows its column where others are blank."""

import re
from bisect import bisect
from dataclasses import dataclass, replace
from itertools import pairwise

from fabqual.readers.text.numbers import looks_numeric

GAP = re.compile(r"\s{2,}|\t")

_WORD = re.compile(r"\S+")
RULE = re.compile(r"[-=_+| ]*")
_LINES_OF_A_HEADING = 4
_MOST_CHARACTERS = 2000


@dataclass(frozen=True)
class FixedColumns:
    """`cuts` are the places at which the second and later columns start. `above` has the lines above the header."""

    cuts: tuple[float, ...]
    header: str
    above: frozenset[str] = frozenset()

    def cells(self, line: str) -> list[str]:
        """A line's cells. A sentence is one cell, and a ruled line none."""
        line = line.rstrip()
        if line != self.header and (line in self.above or _is_prose(line) or RULE.fullmatch(line)):
            return [] if RULE.fullmatch(line) else GAP.split(line.strip())
        cells = [""] * (len(self.cuts) + 1)
        for word in _WORD.finditer(line):
            at = bisect(self.cuts, sum(word.span()) / 2)
            cells[at] = f"{cells[at]} {word[0]}".lstrip()
        return cells


def fixed_columns(lines: list[str]) -> FixedColumns | None:
    """The columns of a table that spaces alone cannot split, since it has blank cells or sentences among its rows."""
    lines = [line.rstrip() for line in lines]
    if any("\t" in line or len(line) > _MOST_CHARACTERS for line in lines):
        return None
    table = [at for at, line in enumerate(lines) if not RULE.fullmatch(line)]
    data = [at for at in table if any(map(looks_numeric, lines[at].split())) and not _is_prose(lines[at])]
    last = data[-1] if data else -1
    names = [at for at in table if at < last and at not in data and len(GAP.split(lines[at].strip())) > 1]
    for start in names[-_LINES_OF_A_HEADING:]:
        below = [lines[at] for at in table if at > start]
        rows = [line for line in below if not _is_prose(line)]
        if columns := columns_below(lines[start], rows):
            is_ragged = len(rows) < len(below) or not all(all(columns.cells(row)) for row in rows)
            return replace(columns, above=frozenset(lines[:start])) if is_ragged else None
    return None


def columns_below(header: str, rows: list[str]) -> FixedColumns | None:
    """The columns of these rows, if each has a name of its own in the header, and no cell has a gap."""
    spans = _spans([header, *rows])
    names = [header[left:right].strip() for left, right in spans]
    cells = (line[left:right].strip() for line in (header, *rows) for left, right in spans)
    if len(spans) < 2 or not all(names) or any(map(GAP.search, cells)):
        return None
    columns = FixedColumns(tuple((before[1] + after[0]) / 2 for before, after in pairwise(spans)), header)
    # Where runs of spaces give each row a cell for each name, the places must give the same.
    by_gaps = [GAP.split(line.strip()) for line in (header, *rows)]
    is_even = len(set(map(len, by_gaps))) == 1 and len(by_gaps[0]) > 1
    return None if is_even and by_gaps != [columns.cells(line) for line in (header, *rows)] else columns


def _spans(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches in which any line has a character. One under the header alone continues the name before it."""
    width = max(map(len, lines))
    filled = "".join(
        "x" if "".join(chars).strip() else " " for chars in zip(*(line.ljust(width) for line in lines), strict=True)
    )
    spans: list[tuple[int, int]] = []
    for left, right in (word.span() for word in _WORD.finditer(filled)):
        is_one_name = left > 1 and re.fullmatch(r"\S \S", lines[0][left - 2 : left + 1])
        if (
            spans
            and is_one_name
            and not all(any(line[slice(*span)].strip() for line in lines[1:]) for span in (spans[-1], (left, right)))
        ):
            spans[-1] = spans[-1][0], right
        else:
            spans.append((left, right))
    return spans


def _is_prose(line: str) -> bool:
    words = line.split()
    is_worded = 2 * sum(word.strip("*.,:;()").isalpha() for word in words) > len(words) > 1
    return (is_worded and not GAP.search(line.strip())) or line.lstrip().startswith("# ")
