"""A text log with a block for each unit: a line such as `Device: 7  Bin: 1`, and then a table or lines of readings.

It is read as one table, in which each label is a column.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, dropwhile

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.fixed_width import GAP, RULE, columns_below, is_prose
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, text_schema
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.labels import ID, REMARK, VERDICT, Labelled, labels_in
from fabqual.readers.text.numbers import Style
from fabqual.readers.text.words import BIN, FAIL_WORDS, HEADERS, LIMIT_SIDES, PLAIN_SIDES, UNIT_LABELS, clean, word_key

# Each in the order in which it is taken.
_OF_NAMES = (
    "parameter",
    "param",
    "testname",
    "name",
    "stepname",
    "testitem",
    "item",
    "description",
    "test",
    "step",
    "measurement",
)
_OF_VALUES = ("value", "measured", "reading", "meas", "result", "measurement")
_OF_READINGS = {*UNIT_LABELS, *LIMIT_SIDES, *PLAIN_SIDES, "limit", "limits", "parameter", "param"}
_OF_OTHER_TABLES = {"lot", "tested", "failed"}.union(*HEADERS["unit"], HEADERS["tested"][0], HEADERS["failed"][0])
_MARKS = ",;\t|"
_STYLES: dict[str, Style] = {",": "commas", ";": "semicolons"}
_LINES_ABOVE = 60
_ALARM = "Alarm or note"


@dataclass
class _UnitBlock:
    labels: dict[str, str] = field(default_factory=dict)
    lines: list[tuple[int, str]] = field(default_factory=list)

    def add(self, labels: dict[str, str], rest: str = "") -> None:
        """A failing verdict stands. A label that comes again with another value is kept as a remark."""
        remarks = [self.labels.get(REMARK, ""), rest]
        for name, value in labels.items():
            if name == VERDICT and word_key(value) in FAIL_WORDS:
                self.labels[name] = value
            elif self.labels.setdefault(name, value) != value:
                remarks.append(f"{name}: {value}")
        if remark := "; ".join(filter(None, remarks)):
            self.labels[REMARK] = remark


def recognises(file: RawFile) -> bool:
    if not file.may_be_text or file.context.source().header_row:
        return False
    lines = file.text.start().decode(errors="ignore").splitlines()
    return _header_in(lines) is not None or _has_only_labels(lines[:-1])


def _has_only_labels(lines: list[str]) -> bool:
    """Whether several units have lines such as `Idss = 1.1 uA`, and no table."""
    said = (labels_in(line) for line in lines[:_LINES_ABOVE] if not RULE.fullmatch(line))
    body = list(dropwhile(lambda own: ID not in own.labels, said))
    rows = sum(not own.labels and re.search(r"\d", own.rest) is not None for own in body)
    units = sum(ID in own.labels for own in body)
    return 1 < units < sum(len(own.labels) for own in body) and 10 * rows <= len(body)


def read(file: RawFile) -> Iterator[Sheet]:
    """The file as one sheet, below the lines that come before its first unit."""
    if file.path.stat().st_size > sizes.WHOLE_FILE_BYTES // 8:
        raise Rejection("This log is too large to read whole. Split it, or export it as STDF or one table.")
    file.context.facts += [("Form", "text, with a block for each unit"), ("Encoding", file.text.encoding)]
    texts = (
        block.decode().split("\n")[: -1 if block.endswith(b"\n") else None]
        for block in file.text.blocks(sizes.BLOCK_BYTES)
    )
    lines = [line.replace("\f", "").rstrip() for line in chain.from_iterable(texts)]
    header = _header_in(lines) or ""
    mark = _mark_of(header)
    blocks, above, below = _blocks(lines, header, mark)
    for row, line in below:
        doubt_note(file.context, f"row {row}", line, on_a_cell=True)
    cells = _splitter(header, [line for block in blocks for _, line in block.lines], mark) if header else str.split
    labels, names = _usual_labels(blocks), cells(header)
    check_width(len(labels) + len(names))
    rows, numbers = [], []
    for block in blocks:
        for row, line in block.lines:
            if len(own := cells(line)) != len(names):
                raise Rejection(f"row {row} has {len(own)} of {len(names)} cells. Write - for each that is empty.")
            rows.append([*(block.labels.get(label, "") for label in labels), *own])
            numbers.append(row)
    frame = pl.DataFrame(rows, schema=text_schema(len(labels) + len(names)), orient="row")
    frame = frame.select(pl.all().replace("", None), pl.Series(ROW, numbers, dtype=pl.Int64))
    head = [*([line] for line in above), [*labels, *_plain_names(names)], *rows[: sizes.HEAD_ROWS]]
    yield Sheet([list(map(clean, row)) for row in head], lambda skip, width: iter([frame]), _STYLES.get(mark, "other"))


def _usual_labels(blocks: list[_UnitBlock]) -> list[str]:
    """The labels that become columns. What few blocks say tells of an event, and becomes an alarm of their units."""

    def said(label: str, value: str) -> str:
        return re.sub(r"\d+", "", value) if label == REMARK else label

    counts = Counter(said(*pair) for block in blocks for pair in block.labels.items())
    for block in blocks:
        rare = [own for own, value in block.labels.items() if 2 * counts[said(own, value)] <= len(blocks)]
        if texts := [
            f"{own}: {block.labels.pop(own)}".removeprefix(f"{REMARK}: ") for own in rare if not _is_of_a_unit(own)
        ]:
            block.labels[_ALARM] = "; ".join(texts)
    return list({label: None for block in blocks for label in block.labels})


def _header_in(lines: list[str]) -> str | None:
    """The first line that heads names and readings with no ids, below one that gives a unit's id."""
    for at, line in enumerate(lines[:_LINES_ABOVE]):
        mark = _mark_of(line)
        words = {word_key(re.sub(r"\(.*\)", "", word)) for word in (line.split(mark) if mark else line.split())}
        if words & {*_OF_NAMES} and words & {*_OF_VALUES} and words & _OF_READINGS and not re.search(r"\d|:", line):
            has_id = any(ID in _labelled(above, mark).labels for above in lines[:at])
            return line.rstrip() if has_id and not words & _OF_OTHER_TABLES else None
    return None


def _mark_of(header: str) -> str:
    return max(_MARKS, key=header.count) if any(mark in header for mark in _MARKS) else ""


def _as_text(line: str, mark: str) -> str:
    """A line of cells, such as `Date,2025-01-06`, as a label and its value."""
    cells = [cell for cell in (cell.strip(' "') for cell in line.split(mark)) if cell] if mark else [line]
    return f"{cells[0].rstrip(':')}: {cells[1]}" if len(cells) == 2 and ":" not in cells[0][:-1] else "  ".join(cells)


def _labelled(line: str, mark: str) -> Labelled:
    return labels_in(_as_text(line, mark))


def _blocks(lines: list[str], header: str, mark: str) -> tuple[list[_UnitBlock], list[str], list[tuple[int, str]]]:
    """The blocks, the lines above the first, and those below the last that are of the whole file.

    A block starts at its id. Labels that stand before each id are its own too.
    """
    entries = list(_entries(lines, header, mark))
    said = [(row, own) for row, own in entries if isinstance(own, Labelled)]
    counts = Counter(label for _, own in said for label in own.labels)
    first = min(row for row, own in said if ID in own.labels)
    leading = {label for row, own in said if row < first for label in own.labels if counts[label] == counts[ID]}
    of_units = [row for row, own in said if own.labels and 2 * min(map(counts.__getitem__, own.labels)) > counts[ID]]
    last = max((row for row, own in entries if isinstance(own, str)), default=0) if header else max(of_units)
    blocks, above, below, waiting = list[_UnitBlock](), [], [], dict[str, str]()
    for row, own in entries:
        if isinstance(own, str):
            blocks[-1].lines.append((row, own))
        elif ID in own.labels:
            blocks.append(_UnitBlock(waiting, [] if header else [(row, "")]))
            blocks[-1].add(own.labels, own.rest)
            waiting = {}
        elif own.labels and not own.rest and own.labels.keys() <= leading and row <= last:
            waiting |= own.labels
        elif not blocks:
            above.append(_as_text(lines[row - 1], mark))
        elif row > last and (own.rest or not all(map(_is_of_a_unit, own.labels))):
            below.append((row, _as_text(lines[row - 1], mark)))
        else:
            blocks[-1].add(own.labels, own.rest)
    if empty := [block.labels[ID] for block in blocks if not block.lines]:
        raise Rejection(f"Unit {empty[0]} has no results, so the file seems cut off. Copy it again, or take it out.")
    return blocks, above, below


def _entries(lines: list[str], header: str, mark: str) -> Iterator[tuple[int, str | Labelled]]:
    """Each line that says something, with its number: a row of results as it is, and any other as its labels."""
    is_headed = False
    for row, line in enumerate(lines, 1):
        if header and line.split() == header.split():
            is_headed = True
        elif not RULE.fullmatch(line) and line.strip(_MARKS):
            said = _labelled(line, mark)
            yield row, line if is_headed and _is_a_row(line, said, header, mark) else said


def _is_a_row(line: str, said: Labelled, header: str, mark: str) -> bool:
    if ID in said.labels or (said.labels and not said.rest and any(map(_is_of_a_unit, said.labels))):
        return False
    if mark:
        cells = line.split(mark)
        return sum(map(bool, cells)) > 2 or (
            len(cells) == len(header.split(mark))
            and not said.labels.keys() & {"Date", "Time of day"}
            and any(cells[1:])
        )
    is_label = re.match(r"\s*[^\W\d](?:[\w/#()]| (?! ))*[:=]", line)
    return not (is_label or is_prose(line)) and (
        len(GAP.split(line.strip())) > 1 or len(line.split()) == len(header.split())
    )


def _is_of_a_unit(label: str) -> bool:
    return label == VERDICT or BIN.fullmatch(word_key(label)) is not None


def _splitter(header: str, rows: list[str], mark: str) -> Callable[[str], list[str]]:
    if mark:
        return lambda line: [cell.strip() for cell in next(csv.reader([line], delimiter=mark))]
    columns = columns_below(header, rows)
    return columns.cells if columns else str.split


def _plain_names(names: list[str]) -> list[str]:
    """The header as the readers know it. Here Test is a parameter or its number, and no stress test."""
    words = list(map(word_key, names))
    parameter = next((word for word in _OF_NAMES if word in words), None)
    value = next((word for word in _OF_VALUES if word in words and word != parameter), None)
    plain = {"test": "Test no", parameter: "Parameter", value: "Value"}
    return [plain.get(word, name) for word, name in zip(words, names, strict=True)]
