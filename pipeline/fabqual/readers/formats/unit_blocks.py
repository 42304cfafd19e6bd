"""A text log with a block for each unit: lines such as `Device: 7  Bin: 1`, and then a table of its parameters.

It is read as one table, in which each label is a column.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.fixed_width import GAP, RULE, columns_below
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, text_schema
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.numbers import Style
from fabqual.readers.text.words import clean, word_key

_OF_A_UNIT = re.compile(
    "(?:uut|dut|unit|part|device)?(?:sn|serial(?:no|number)?)|(?:uut|dut|part|device)(?:id|no|number)?"
)
_OF_NAMES = ("parameter", "param", "name", "testname", "stepname", "item", "testitem")
_OF_VALUES = ("value", "result", "measured", "reading", "measurement")
_PAIR = re.compile(r"([^\W\d][\w /#]*?) ?[:=] *([^\s,;]+(?: (?![\w/#]+(?: [\w/#]+)? ?[:=])[^\s,;]+)*)")
_MARKS = ",;\t|"
_STYLES: dict[str, Style] = {",": "commas", ";": "semicolons"}
_LINES_ABOVE = 60


@dataclass
class _UnitBlock:
    labels: dict[str, str] = field(default_factory=dict)
    lines: list[tuple[int, str]] = field(default_factory=list)


def recognises(file: RawFile) -> bool:
    if not file.may_be_text or file.context.source().header_row:
        return False
    return _header_in(file.text.start().decode(errors="ignore").splitlines()) is not None


def read(file: RawFile) -> Iterator[Sheet]:
    """The file as one sheet, below the lines that come before its first unit."""
    if file.path.stat().st_size > sizes.WHOLE_FILE_BYTES // 8:
        raise Rejection("This log is too large to read whole. Split it, or export it as STDF or one table.")
    context = file.context
    context.facts += [("Form", "text, with a block for each unit"), ("Encoding", file.text.encoding)]
    texts = (block.decode().splitlines() for block in file.text.blocks(sizes.BLOCK_BYTES))
    lines = [line.rstrip() for line in chain.from_iterable(texts)]
    header = _header_in(lines) or ""
    mark = _mark_of(header)
    blocks, others = _blocks(lines, header, mark)
    cells = _splitter(header, [line for block in blocks for _, line in block.lines], mark)
    # Labels that only the first block has are those of the whole file.
    counts = Counter(label for block in blocks for label in block.labels)
    first = lines.index(header) + 1
    shared = {label for line in lines[:first] for label in _pairs(line, mark) if counts[label] == 1}
    shared = {
        label
        for label in shared
        if not _OF_A_UNIT.fullmatch(word_key(label)) and (len(blocks) > 1 or not _is_of_one(label))
    }
    labels = [label for label in counts if label not in shared]
    names = cells(header)
    check_width(len(labels) + len(names))
    rows, numbers = [], []
    for block in blocks:
        for row, line in block.lines:
            if len(own := cells(line)) != len(names):
                raise Rejection(f"row {row} has {len(own)} of {len(names)} cells. Write - for each that is empty.")
            rows.append([*(block.labels.get(label, "") for label in labels), *own])
            numbers.append(row)
    above = [[line] for row, line in others if row < first]
    above += ([f"{label}:", blocks[0].labels[label]] for label in counts if label in shared)
    for row, line in others[sum(row < first for row, _ in others) :]:
        doubt_note(context, f"row {row}", line)
    frame = pl.DataFrame(rows, schema=text_schema(len(labels) + len(names)), orient="row")
    frame = frame.select(pl.all().replace("", None), pl.Series(ROW, numbers, dtype=pl.Int64))
    head = [*above, [*labels, *_plain_names(names)], *rows[: sizes.HEAD_ROWS]]
    yield Sheet([list(map(clean, row)) for row in head], lambda skip, width: iter([frame]), _STYLES.get(mark, "other"))


def _is_of_one(label: str) -> bool:
    return re.search("result|status|verdict|bin|pass|fail", word_key(label)) is not None


def _header_in(lines: list[str]) -> str | None:
    """The first line that heads names and values with no ids, below one that gives a unit's id."""
    for at, line in enumerate(lines[:_LINES_ABOVE]):
        mark = _mark_of(line)
        words = set(map(word_key, line.split(mark) if mark else line.split()))
        if words.intersection(_OF_NAMES) and words.intersection(_OF_VALUES) and len(words) > 2:
            ids = [
                label for above in lines[:at] for label in _pairs(above, mark) if _OF_A_UNIT.fullmatch(word_key(label))
            ]
            has_own = any(
                _OF_A_UNIT.fullmatch(word) or word in ("id", "sample", "unitid", "chip", "die") for word in words
            )
            return line.rstrip() if ids and not has_own else None
    return None


def _mark_of(header: str) -> str:
    return max(_MARKS, key=header.count) if any(mark in header for mark in _MARKS) else ""


def _pairs(line: str, mark: str) -> dict[str, str]:
    """The labels in a line, with their values."""
    cells = [cell.strip(' "') for cell in line.split(mark) if cell.strip()] if mark else []
    if len(cells) == 2 and cells[0][:1].isalpha() and ":" not in cells[0].rstrip(":"):
        return {cells[0].rstrip(": "): cells[1]}
    return {label.strip(): value for label, value in _PAIR.findall(line)}


def _blocks(lines: list[str], header: str, mark: str) -> tuple[list[_UnitBlock], list[tuple[int, str]]]:
    """The blocks, and the other lines that say something. A label below a table is its own, unless it has that one."""
    blocks, others, waiting, in_table = list[_UnitBlock](), [], dict[str, str](), False
    for row, line in enumerate(lines, 1):
        if line == header:
            blocks += [_UnitBlock(waiting)] if waiting else []  # with no labels, it heads a new page
            waiting, in_table = {}, True
        elif RULE.fullmatch(line) or not line.strip(_MARKS):
            continue
        elif in_table and _is_a_row(line, header, mark):
            blocks[-1].lines.append((row, line))
        elif pairs := _pairs(line, mark):
            in_table = False
            is_next = waiting or not blocks or any(label in blocks[-1].labels for label in pairs)
            (waiting if is_next else blocks[-1].labels).update(pairs)
        elif blocks and (line.count(mark) > 1 if mark else len(GAP.split(line.strip())) > 2):
            raise Rejection(f"row {row} looks like a result, but stands below no header. Head it, or take it out.")
        else:
            others.append((row, line))
    if any(_OF_A_UNIT.fullmatch(word_key(label)) for label in waiting) or not all(block.lines for block in blocks):
        raise Rejection(
            "A unit in it has no table of results, so it seems cut off. Copy it again, or take that unit out."
        )
    return blocks, others


def _is_a_row(line: str, header: str, mark: str) -> bool:
    """A spreadsheet may have filled a label's line up to the table's width."""
    if not mark:
        return not _PAIR.match(line.strip()) and re.search(r"\d|  ", line.strip()) is not None
    label, *cells = line.split(mark)
    is_label = _OF_A_UNIT.fullmatch(word_key(label)) or _is_of_one(label)
    return any(cells[1:]) or not (is_label or _PAIR.match(line) or not any(cells))


def _splitter(header: str, rows: list[str], mark: str) -> Callable[[str], list[str]]:
    if mark:
        return lambda line: [cell.strip() for cell in next(csv.reader([line], delimiter=mark))]
    columns = columns_below(header, rows)
    return columns.cells if columns else str.split


def _plain_names(names: list[str]) -> list[str]:
    """Beside a column of names, Test is a test's number, and no stress test."""
    has_names = "name" in map(word_key, names)
    return [{"name": "Parameter", "test": "Test no"}.get(word_key(name), name) if has_names else name for name in names]
