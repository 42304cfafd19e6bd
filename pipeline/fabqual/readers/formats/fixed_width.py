"""Text whose columns stand below each other, so that a cell's place shows its column where others are blank."""

import re
from bisect import bisect
from dataclasses import dataclass, replace
from itertools import pairwise

from fabqual.readers.text.numbers import looks_numeric

GAP = re.compile(r"\s{2,}|\t")

_WORD = re.compile(r"\S+")
RULE = re.compile(r"[-=_+| ]*")
_OFTEN_BLANK = re.compile("(?i)alarms?|flags?|p/f|comments?|remarks?|notes?")
_LINES_OF_A_HEADING = 4
_MOST_CHARACTERS = 2000


@dataclass(frozen=True)
class FixedColumns:
    """`cuts` are the places at which the second and later columns start.

    `above` has the lines above the header, which may come again on each page.
    """

    cuts: tuple[float, ...]
    header: str
    above: tuple[str, ...] = ()

    def cells(self, line: str, row: int | None = None) -> list[str]:
        """The cells of a line, which is the file's `row`. A sentence is one cell, and a ruled line none."""
        line = _plain(line)
        if row and row <= len(self.above):
            return [] if RULE.fullmatch(line) else GAP.split(line.strip())
        if RULE.fullmatch(line) or _on_any_page(line) in self.above:
            return []
        if line != self.header and is_prose(line):
            return [line.strip()]
        cells = [""] * (len(self.cuts) + 1)
        for word in _WORD.finditer(line):
            at = bisect(self.cuts, sum(word.span()) / 2)
            cells[at] = f"{cells[at]} {word[0]}".lstrip()
        return cells


def fixed_columns(lines: list[str]) -> FixedColumns | None:
    """The columns of a table that spaces alone cannot split, since it has blank cells or sentences among its rows."""
    lines = list(map(_plain, lines))
    if any("\t" in line or len(line) > _MOST_CHARACTERS for line in lines):
        return None
    table = [at for at, line in enumerate(lines) if not RULE.fullmatch(line)]
    data = [at for at in table if any(map(looks_numeric, lines[at].split())) and not is_prose(lines[at])]
    last = data[-1] if data else -1
    names = [at for at in table if at < last and at not in data and len(GAP.split(lines[at].strip())) > 1]
    starts = sorted({lines.index(lines[at]) for at in names[-_LINES_OF_A_HEADING:]})
    for start in starts:
        above = tuple(map(_on_any_page, lines[:start]))
        below = [lines[at] for at in table if at > start]
        rows = [line for line in below if not is_prose(line) and _on_any_page(line) not in (*above, lines[start])]
        if columns := columns_below(lines[start], rows):
            is_ragged = len(rows) < len(below) or not all(all(columns.cells(row)) for row in rows)
            return replace(columns, above=above) if is_ragged else None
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
        is_one_name = left > 1 and bool(re.fullmatch(r"\S \S", lines[0][left - 2 : left + 1]))
        names = (lines[0][slice(*span)].strip() for span in (*spans[-1:], (left, right)))
        is_one_name = is_one_name and not any(map(_OFTEN_BLANK.fullmatch, names))
        # As in 1.1 uA. A lone F there is a flag.
        is_unit = bool(spans) and left == spans[-1][1] + 1 and not lines[0][left:right].strip()
        is_unit = is_unit and not any(line[left:right].strip() in ("F", "*") for line in lines)
        if is_unit or (
            spans
            and is_one_name
            and not all(any(line[slice(*span)].strip() for line in lines[1:]) for span in (spans[-1], (left, right)))
        ):
            spans[-1] = spans[-1][0], right
        else:
            spans.append((left, right))
    return spans


def _plain(line: str) -> str:
    return line.replace("\f", "").rstrip()


def _on_any_page(line: str) -> str:
    return re.sub(r"(?i)(page\W*)\d+", r"\1", line)


def is_prose(line: str) -> bool:
    """Whether a line is a sentence or a comment."""
    words = line.split()
    is_worded = 2 * sum(word.strip("*.,:;()").isalpha() for word in words) > len(words) > 1
    return (is_worded and not GAP.search(line.strip())) or line.lstrip().startswith("# ")
