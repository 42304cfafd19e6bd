"""LabVIEW measurement files (.lvm), after National Instruments' specification of the format.

A file header is followed by segments, each with a header of tags, a row of channel names and rows of values. Segments
with the same channels make one table. Channels that do not share their X values make a table each.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.channels import TIME, X_VALUE, axis_name
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, named_sheet, text_schema
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.words import clean, word_key

_END_OF_HEADER, _START_SPECIAL, _END_SPECIAL = "***End_of_Header***", "***Start_Special***", "***End_Special***"
_TAG = re.compile(r"(?!(?i:nan|inf)$)[^\W\d]|\*|#")
_PLAIN_TAGS = re.compile(r"Channels|Samples|Date|Time|X0|Delta_X|[XY]_\w+|Operator|\w+_Version|\w*Separator|UUT_.*")
_COLUMN_TAGS = {"UUT_S/N": "S/N", "Test_Name": "Test name"}  # each holds for the rows of its segment
_SI_UNITS = {"electricpotential": "V", "current": "A", "electriccurrent": "A", "resistance": "Ω", "time": "s"}
_SI_UNITS |= {"power": "W", "frequency": "Hz", "capacitance": "F", "temperature": "K"}
_SINCE_1904_S = 2e9  # an X above this is a date, in seconds from 1904
_BATCH_CELLS = 500_000

_Tags = dict[str, list[str]]  # all cells of each tag's row


def recognises(file: RawFile) -> bool:
    return file.may_be_text and re.match(rb"LabVIEW Measurement(?:[\t,;]|\r|\n)", file.text.start()) is not None


def read(file: RawFile) -> Iterator[Sheet]:
    """Each table. The file is read whole, since any segment may add to any of them."""
    context = file.context
    if file.path.stat().st_size > sizes.WHOLE_FILE_BYTES:
        limit = sizes.format_size(sizes.WHOLE_FILE_BYTES)
        raise Rejection(f"It is larger than the limit of {limit} for an .lvm file. Split it, or log as TDMS.")
    parser = _LvmParser(context, file.text.start().decode(errors="ignore"))
    number = 0
    for block in file.text.blocks(sizes.MIB):
        for line in block.decode().removesuffix("\n").split("\n"):
            number += 1
            parser.take(number, line)
        if not block.endswith(b"\n"):
            parser.check_last(number, line)
    context.facts += [("Form", "LabVIEW measurement file"), ("Encoding", file.text.encoding)]
    whole = parser.finished()
    tables = [(table, channels) for table in whole for channels in table.by_axis()]
    is_series = sum(table.height for table in whole) > 1
    if len(tables) == 1:
        yield tables[0][0].sheet(tables[0][1], context, is_series=is_series)
        return
    names = [table.channels[channels[0]].name for table, channels in tables]
    for index in context.sheets_to_read(names):
        table, channels = tables[index]
        yield replace(table.sheet(channels, context, is_series=is_series), name=names[index])


@dataclass(frozen=True)
class _LvmChannel:
    """`axis` counts from 0 among the different X axes of its segment."""

    name: str
    unit: str
    x_unit: str
    is_timed: bool
    axis: int


@dataclass
class _LvmAxis:
    """The X values of some channels in one segment: from a column of the file, or else from X0 and Delta_X."""

    column: int | None
    next_x: float
    step: float
    value_columns: list[int] = field(default_factory=list)


class _LvmTable:
    """The rows of all segments with the same channels. Their cells are the channels', the extra ones, and the axes'."""

    def __init__(self, channels: tuple[_LvmChannel, ...], extras: tuple[str, ...]) -> None:
        self.channels, self._extras = channels, extras
        self._first_axis = len(channels) + len(extras)
        self._axes = 1 + max(channel.axis for channel in channels)
        self._rows: list[list[object]] = []
        self._frames: list[pl.DataFrame] = []
        self._runs: dict[tuple[str, ...], tuple[datetime | None, float, float]] = {}
        self._offset_s = 0.0
        self.height = 0
        self.clocked_row: int | None = None  # the first whose X counts on by the clock
        self.repeated_row: int | None = None  # the first whose X goes back all the same
        self._of: tuple[str, ...] = ()
        self._latest: dict[tuple[str, ...], float] = {}

    def start_segment(self, number: int, of: tuple[str, ...], stamp: datetime | None, first_x: float) -> None:
        """X counts from a segment's own date and time where it starts anew. `of` is the unit and test."""
        first_stamp, origin, last_x = self._runs.get(of, (stamp, first_x if first_x > _SINCE_1904_S else 0, -math.inf))
        is_timed = all(channel.is_timed and channel.x_unit == "s" for channel in self.channels)
        self._offset_s = -origin if is_timed else 0.0
        if is_timed and first_x <= last_x and stamp and first_stamp and stamp > first_stamp and not origin:
            self._offset_s = (stamp - first_stamp).total_seconds()
            self.clocked_row = self.clocked_row or number
            last_x = math.inf  # so that each later segment counts by the clock too
        self._runs[of], self._of = (first_stamp, origin, last_x), of

    def end_segment(self, of: tuple[str, ...], last_x: float) -> None:
        first_stamp, origin, before = self._runs[of]
        self._runs[of] = first_stamp, origin, max(before, last_x)

    def add(self, number: int, cells: list[str], x_values: list[float | None]) -> None:
        x_texts = (None if x is None else f"{x + self._offset_s:.12g}" for x in x_values)
        if x_values[0] is not None:
            x, latest = x_values[0] + self._offset_s, self._latest.get(self._of, -math.inf)
            if x < latest or x == latest == 0:
                self.repeated_row = self.repeated_row or number
            self._latest[self._of] = x
        self.height += 1
        self._rows.append([*cells, *x_texts, number])
        if len(self._rows) * len(cells) > _BATCH_CELLS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            schema = {**text_schema(self._first_axis + self._axes), ROW: pl.Int64()}
            frame = pl.DataFrame(self._rows, schema=schema, orient="row")
            values = pl.col([str(index) for index in range(len(self.channels))])
            self._frames.append(frame.with_columns(_as_typed(values)).with_columns(pl.col(pl.String).replace("", None)))
            self._rows = []

    def by_axis(self) -> list[list[int]]:
        """The channels, in groups whose X values agree wherever both have one."""
        groups: list[list[int]] = []
        for index in range(len(self.channels)) if self._frames else ():
            group = next((group for group in groups if self._agree(group, index)), None)
            if group is None:
                groups.append([index])
            else:
                group.append(index)
        return groups

    def _x(self, channels: list[int]) -> pl.Expr:
        return pl.coalesce(sorted({str(self._first_axis + self.channels[index].axis) for index in channels}))

    def _agree(self, group: list[int], index: int) -> bool:
        first, channel = self.channels[group[0]], self.channels[index]
        return (first.x_unit, first.is_timed) == (channel.x_unit, channel.is_timed) and (
            first.axis == channel.axis
            or all(frame.select((self._x(group) == self._x([index])).all()).item() for frame in self._frames)
        )

    def _doubt_times(self, context: ReadContext) -> None:
        by_clock = "each segment's time is taken from the clock. The time between segments then counts as stress"
        for row, effect, vouched in (
            (self.clocked_row, by_clock, Option("The units were under stress throughout", "full")),
            (
                self.repeated_row,
                "later readings count as retests of earlier ones",
                Option("They are retests", "retests"),
            ),
        ):
            if row:
                text, options = (
                    f"row {row}: its X values start anew, so {effect}.",
                    [vouched, Option("Correct the file")],
                )
                context.doubt(Doubt("time", [context.name, context.sheet, row, vouched.choice], text, options))

    def sheet(self, channels: list[int], context: ReadContext, *, is_series: bool) -> Sheet:
        """The X of a file's only row is no time of stress, so `is_series` says whether it has more."""
        own, first = [self.channels[index] for index in channels], self.channels[channels[0]]
        names = [*(channel.name for channel in own), *self._extras]
        axis = axis_name(names, context, is_time=first.is_timed and is_series)
        if axis == TIME or word_key(context.source().columns.get("time", "")) == word_key(X_VALUE):
            self._doubt_times(context)
        kept = [pl.col(str(index)) for index in (*channels, *range(len(self.channels), self._first_axis))]
        columns = [column.alias(str(index)) for index, column in enumerate([self._x(channels), *kept])]
        filled = pl.any_horizontal(column.is_not_null() for column in (*kept[: len(own)], kept[-1]))
        sheet = named_sheet(
            [axis, *names], lambda: (frame.filter(filled).select(*columns, ROW) for frame in self._frames)
        )
        units = enumerate([first.x_unit, *(channel.unit for channel in own)])
        return replace(sheet, units={index: unit for index, unit in units if unit})


class _LvmParser:
    """Takes a file line by line."""

    def __init__(self, context: ReadContext, start: str) -> None:
        self._context = context
        stated = re.search(r"(?m)^Separator([^\w\r\n])", start)
        self._separator = stated[1] if stated else start.removeprefix("LabVIEW Measurement")[:1].strip("\r\n") or "\t"
        self._file_tags: _Tags | None = None
        self._tags: _Tags = {}
        self._is_special = False
        self._tables: dict[object, _LvmTable] = {}
        self._segment: _LvmSegment | None = None
        self._heading: tuple[list[str], _Tags] | None = None

    def take(self, number: int, line: str) -> None:
        cells = line.split(self._separator)
        tag = cells[0].strip()
        if self._is_special or tag == _START_SPECIAL:
            self._is_special = tag != _END_SPECIAL
            if len(line) < 1000:  # a longer one is binary data
                doubt_note(self._context, f"row {number}", _unescaped(" ".join(cells)))
        elif not _TAG.match(tag):
            if line.strip(f" {self._separator}"):
                self._take_values(number, cells)
        elif tag == X_VALUE:
            self._end_segment()
            # Without a header of its own, a segment has that of the one before.
            tags = self._tags if "Channels" in self._tags or not self._heading else self._heading[1] | self._tags
            self._heading, self._tags = ([_unescaped(cell) for cell in cells], tags), {}
        elif tag == _END_OF_HEADER:
            if self._file_tags is None:
                self._file_tags, self._tags = self._tags, {}
        elif tag == "LabVIEW Measurement":  # as where files were joined end to end
            self._file_tags, self._tags = None, {}
        else:
            self._tags[tag] = [_unescaped(cell) for cell in cells]
            if not _PLAIN_TAGS.fullmatch(tag):
                doubt_note(self._context, f"row {number}", " ".join(self._tags[tag]))

    def _take_values(self, number: int, cells: list[str]) -> None:
        if self._heading is None or "Channels" in self._tags:
            raise Rejection(f"row {number}: values stand before the row of channel names, which starts with X_Value.")
        if self._segment is None:
            self._segment = segment = _LvmSegment(*self._heading, self._file_tags or {})
            key = segment.channels, tuple(segment.extras)
            if key not in self._tables:
                self._tables[key] = _LvmTable(segment.channels, (*segment.extras, "Comment"))
            segment.table = self._tables[key]
        self._segment.add(number, cells)

    def _end_segment(self) -> None:
        if self._segment:
            self._segment.end()
        self._segment = None

    def check_last(self, number: int, line: str) -> None:
        """For a last line that has no line end."""
        cells = line.split(self._separator)
        if self._segment and line.strip() and not _TAG.match(cells[0]) and len(cells) < self._segment.width:
            raise Rejection(
                f"row {number}: the file ends inside this row, so it seems cut off. "
                "Copy it again; if it is whole, end it with a line break."
            )

    def finished(self) -> list[_LvmTable]:
        if self._is_special or "Channels" in self._tags or not self._tables:
            raise Rejection("This LabVIEW file ends before its values, so it seems cut off. Copy it again.")
        for table in self._tables.values():
            table.flush()
        return list(self._tables.values())


class _LvmSegment:
    """How to read the rows below one row of channel names."""

    table: _LvmTable

    def __init__(self, names: list[str], tags: _Tags, file_tags: _Tags) -> None:
        check_width(len(names))
        while not names[-1]:
            names = names[:-1]
        self._tags = tags
        self.width = len(names) - (names[-1] == "Comment")
        self._columns = [index for index in range(self.width) if names[index] != X_VALUE]
        if not self._columns:
            raise Rejection("This LabVIEW file has a segment with no channel. Save it again.")
        self._is_multi = X_VALUE in names[1:]
        self._has_x = _cell(file_tags, "X_Columns", 1).casefold() != "no"
        self._axes: dict[object, _LvmAxis] = {}
        # The one column of X belongs to the first of the channels with the most samples.
        self._longest = max(self._columns, key=lambda column: _number(self._of("Samples", column)) or 0)
        self.channels = tuple(self._channel(names[column], column) for column in self._columns)
        self.extras = {header: text for tag, header in _COLUMN_TAGS.items() if (text := _cell(tags, tag, 1))}
        self._stamp = _stamp(self._of("Date", self._longest), self._of("Time", self._longest))
        self._last_x: float | None = None

    def _of(self, tag: str, column: int) -> str:
        return _cell(self._tags, tag, column)

    def _channel(self, name: str, column: int) -> _LvmChannel:
        def spacing(of: int) -> tuple[float | None, float | None]:
            return _number(self._of("X0", of)), _number(self._of("Delta_X", of))

        own = spacing(column)
        if None in own or self._of("Samples", column) == "0":
            own = spacing(self._longest)
        has_column = self._has_x and (self._is_multi or own == spacing(self._longest))
        x_column = (column - 1 if self._is_multi else 0) if has_column else None
        key = own if x_column is None else x_column
        start, step = (math.nan if number is None else number for number in own)
        self._axes.setdefault(key, _LvmAxis(x_column, start, step)).value_columns.append(column)
        dimension = word_key(self._of("X_Dimension", column)) or "time"
        x_unit = self._of("X_Unit_Label", column) or _SI_UNITS.get(dimension, "")
        x_unit = "s" if word_key(x_unit) in ("time", "sec", "second", "seconds") else x_unit
        unit = self._of("Y_Unit_Label", column) or _SI_UNITS.get(word_key(self._of("Y_Dimension", column)), "")
        return _LvmChannel(name, unit, x_unit, dimension == "time", list(self._axes).index(key))

    def add(self, number: int, cells: list[str]) -> None:
        comment = _unescaped(" ".join(cells[self.width :])) if len(cells) > self.width else ""
        if comment and _number(comment.split()[0]) is not None and any(map(str.strip, cells[self.width + 1 :])):
            raise Rejection(f"row {number}: it has more values than there are channels. Copy the file again.")
        cells += [""] * (self.width - len(cells))
        x_values = [self._x(axis, number, cells) for axis in self._axes.values()]
        if self._last_x is None:
            first = next((x for x in x_values if x is not None), 0.0)
            self.table.start_segment(number, tuple(self.extras.values()), self._stamp, first)
            self._last_x = first
        if x_values[0] is not None:
            self._last_x = x_values[0]
        self.table.add(number, [*(cells[column] for column in self._columns), *self.extras.values(), comment], x_values)

    def _x(self, axis: _LvmAxis, number: int, cells: list[str]) -> float | None:
        if axis.column is not None:
            text = cells[axis.column].strip()
            if (x := _number(text)) is None and text:
                raise Rejection(f"row {number}: the X value {text[:40]!r} is not a number. Correct it.")
            return x
        if math.isnan(axis.next_x) or not any(cells[column] for column in axis.value_columns):
            return None
        x, axis.next_x = axis.next_x, axis.next_x + axis.step
        return x

    def end(self) -> None:
        self.table.end_segment(tuple(self.extras.values()), self._last_x or 0.0)


def _cell(tags: _Tags, tag: str, column: int) -> str:
    cells = tags.get(tag, ())
    return cells[column] if column < len(cells) else ""


def _number(text: str) -> float | None:
    """The format has no thousands mark, so a comma in a number is the decimal one, whatever the header says."""
    with suppress(ValueError):
        if math.isfinite(number := float(text.replace(",", "."))):
            return number
    return None


def _as_typed(cells: pl.Expr) -> pl.Expr:
    """Numbers with a decimal point and without the zeros that fill them up, so that unit 12.000000 is unit 12."""
    pointed = cells.str.strip_chars().str.replace(r"^([+-]?\d*),(\d+(?:[eE][+-]?\d+)?)$", "${1}.${2}")
    return pointed.str.replace(r"^([+-]?\d+)(?:\.0*|(\.\d*[1-9])0*)([eE][+-]?\d+)?$", "${1}${2}${3}")


def _stamp(date: str, time: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(f"{date.replace('/', '-')} {time.replace(',', '.')}").replace(tzinfo=None)
    return None


def _unescaped(text: str) -> str:
    r"""A separator or line end inside a text is written as a backslash and its code, such as \2C."""
    return clean(re.sub(r"(?i)\\(0[9AD]|2C|3B|5C)", lambda code: chr(int(code[1], 16)), text))
