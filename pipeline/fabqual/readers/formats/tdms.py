"""National Instruments' TDMS, read by npTDMS. Each group is a sheet, and each channel a column."""

import logging
import math
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.channels import axis_name
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import Sheet, check_width, named_sheet, numbered
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.words import clean, word_key

_BATCH_CELLS = 2_000_000
_NOTES = ("description", "comment", "comments", "note", "notes", "remark", "remarks")


@dataclass(frozen=True)
class _Waveform:
    """The X axis of evenly spaced samples."""

    start: float
    step: float
    unit: str
    is_time: bool


def recognises(file: RawFile) -> bool:
    return file.start.startswith(b"TDSm") and file.start[5:8] == b"\0\0\0"


def read(file: RawFile) -> Iterator[Sheet]:
    """Each group that the plan does not ignore. One whose channels differ in their X axes gives a sheet for each."""
    from nptdms import TdmsFile

    context = file.context
    # Given a path, the library would trust any index file beside it.
    with file.path.open("rb") as stream:
        with _library():
            content = TdmsFile.open(stream)
            is_cut = content.file_status.incomplete_final_segment
        if is_cut:
            raise Rejection("This TDMS file is cut off, or still being written. Copy it again once it is closed.")
        context.facts.append(("Form", "TDMS"))
        _doubt_notes("The file", content.properties, context)
        tables: list[tuple[str, _Waveform | None, list[Any]]] = []
        for group in content.groups():
            _doubt_notes(f"The group {group.name!r}", group.properties, context)
            check_width(len(group.channels()))
            by_axis: dict[_Waveform | None, list[Any]] = defaultdict(list)
            for channel in group.channels():
                _doubt_notes(f"The channel {channel.name!r}", channel.properties, context)
                if len(channel) > file.path.stat().st_size:
                    raise Rejection("This TDMS file is damaged: it claims more values than it holds. Copy it again.")
                if len(channel):
                    by_axis[_waveform(channel.properties)].append(channel)
            for axis, channels in _joined(by_axis).items():
                is_first = all(name != group.name for name, _, _ in tables)
                tables.append((group.name if is_first else f"{group.name} {channels[0].name}", axis, channels))
        for index in context.sheets_to_read([name for name, _, _ in tables]):
            name, axis, channels = tables[index]
            yield replace(_sheet(axis, channels, context), name=name)


def _joined(by_axis: dict[_Waveform | None, list[Any]]) -> dict[_Waveform | None, list[Any]]:
    """Channels with no axis, such as ids or time stamps, belong to the only waveforms if they are as long."""
    waveforms = [axis for axis in by_axis if axis]
    if None in by_axis and len(waveforms) == 1:
        channels = [*by_axis[None], *by_axis[waveforms[0]]]
        if len(set(map(len, channels))) == 1:
            return {waveforms[0]: channels}
    return by_axis


def _sheet(axis: _Waveform | None, channels: list[Any], context: ReadContext) -> Sheet:
    names = [clean(channel.name) for channel in channels]
    units = [
        _text(channel.properties, "unit_string", "NI_UnitDescription", "Unit", "unit", "Units") for channel in channels
    ]
    if axis:
        is_trace = axis.is_time and max(map(len, channels)) > 1
        names, units = [axis_name(names, context, is_time=is_trace), *names], [axis.unit, *units]
    sheet = named_sheet(names, partial(_frames, axis, channels))
    return replace(sheet, units={index: unit for index, unit in enumerate(units) if unit})


def _frames(axis: _Waveform | None, channels: list[Any]) -> Iterator[pl.DataFrame]:
    length = max(map(len, channels))
    batch_rows = max(min(_BATCH_CELLS // len(channels), sizes.BATCH_ROWS), 1)
    for first in range(0, length, batch_rows):
        count = min(batch_rows, length - first)
        columns = [_values(channel, first, count) for channel in channels]
        if axis:
            x_values = pl.int_range(first, first + count, eager=True) * axis.step + axis.start
            columns.insert(0, _as_text(x_values.round_sig_figs(12)))
        padded = {str(index): column.extend_constant(None, count - len(column)) for index, column in enumerate(columns)}
        yield numbered(pl.DataFrame(padded), first + 1)


def _values(channel: Any, first: int, count: int) -> pl.Series:
    if first >= len(channel):
        return pl.Series(dtype=pl.String)
    with _library():
        values = channel.read_data(first, count)
        if values.dtype.kind not in "biufM":
            return pl.Series([str(value) or None for value in values], dtype=pl.String)
        return _as_text(pl.Series(values.astype(values.dtype.newbyteorder("="))))


def _as_text(values: pl.Series) -> pl.Series:
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if values.dtype == pl.Datetime:
        return values.dt.round("1ms").dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    return values.cast(pl.String).str.to_uppercase()  # TRUE and FALSE


def _waveform(properties: dict[str, Any]) -> _Waveform | None:
    try:
        start, step = float(properties.get("wf_start_offset", 0)), float(properties["wf_increment"])
    except (KeyError, TypeError, ValueError):
        return None
    if not (math.isfinite(start) and math.isfinite(step) and step):
        return None
    is_time = word_key(_text(properties, "wf_xname")) in ("", "time", "zeit", "temps", "tiempo", "时间", "時間")
    return _Waveform(start, step, _text(properties, "wf_xunit_string") or ("s" if is_time else ""), is_time)


def _text(properties: dict[str, Any], *names: str) -> str:
    """The first of these properties that has a text."""
    return next((text for name in names if (text := clean(str(properties.get(name, ""))))), "")


def _doubt_notes(owner: str, properties: dict[str, Any], context: ReadContext) -> None:
    for name, value in properties.items():
        if word_key(name) in _NOTES and isinstance(value, str):
            doubt_note(context, f"{owner}, in its {name},", value)


@contextmanager
def _library() -> Iterator[None]:
    """Around calls into npTDMS. It raises plain exceptions for damage, and only logs that it lost data or a scale."""
    complaints: list[str] = []
    thread = threading.get_ident()

    def hold(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno < logging.WARNING:
            return True
        if "decoding string" not in record.getMessage():  # LabVIEW writes text in the system's code page
            complaints.append(record.getMessage())
        return False

    loggers = [logging.getLogger(name) for name in list(logging.root.manager.loggerDict) if name.startswith("nptdms")]
    for logger in loggers:
        logger.addFilter(hold)
    try:
        with rejecting_damage((Exception,), _unreadable):
            yield
    finally:
        for logger in loggers:
            logger.removeFilter(hold)
    if complaints:
        raise Rejection(_unreadable(complaints[0]))


def _unreadable(cause: object) -> str:
    return (
        f"This TDMS file is damaged or cut off, or cannot be read in full ({clean(str(cause))[:100]!r}). "
        "Copy it again once it is closed, or export it as CSV."
    )
