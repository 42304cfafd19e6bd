"""The CSV of Keysight EasyEXPERT, as a B1500A writes it. The first cell of each line says what the line is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, named_sheet, text_schema
from fabqual.readers.remarks import doubt_note

_UNITS_OF_CHANNELS = {"Channel.IName": "A", "Channel.VName": "V", "Channel.Time": "s"}


@dataclass
class _Record:
    """One run of a setup. `settings` has each line of them by its name."""

    settings: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def units(self) -> dict[str, str]:
        """By variable. The instrument measures in base units, and a function of the user's has its own."""
        units = {"Time": "s"}
        for key, names in self.settings.items():
            if key.endswith(".Name") and key != "Channel.Name":
                units |= zip(names, self.settings.get(f"{key.removesuffix('Name')}Unit", ()), strict=False)
        for key, unit in _UNITS_OF_CHANNELS.items():
            units |= dict.fromkeys(self.settings.get(key, ()), unit)
        return units


def recognises(file: RawFile) -> bool:
    return (
        file.may_be_text
        and re.match(rb"\s*SetupTitle,.*\n(?:Primitive|Application)Test,", file.text.start()) is not None
    )


def read(file: RawFile) -> Iterator[Sheet]:
    """The file's one record as a sheet."""
    if file.path.stat().st_size > sizes.WHOLE_FILE_BYTES:
        raise Rejection("This EasyEXPERT file is too large to read whole. Export fewer records.")
    file.context.facts += [("Form", "Keysight EasyEXPERT"), ("Encoding", file.text.encoding)]
    records = [record for record in _records(file) if record.rows]
    if len(records) != 1:
        cure = "Export each to a file of its own, named for its unit." if records else "Export it with its data."
        raise Rejection(f"It holds {len(records)} records of results. {cure}")
    record, width = records[0], len(records[0].names)
    check_width(width)
    if uneven := [row for row, cells in record.rows if len(cells) != width]:
        raise Rejection(f"row {uneven[0]} does not have the {width} cells that DataName lists. Export the file again.")
    stated = record.settings.get("Dimension1", [""])[0]
    if stated.isdecimal() and len(record.rows) < int(stated):
        raise Rejection(f"It has {len(record.rows)} of its {stated} rows, so it seems cut off. Copy it again.")
    if remarks := ", ".join(record.settings.get("TestRecord.Remarks", ())):
        doubt_note(file.context, "its remark", remarks)
    frame = pl.DataFrame([cells for _, cells in record.rows], schema=text_schema(width), orient="row")
    frame = frame.select(pl.all().replace("", None), pl.Series(ROW, [row for row, _ in record.rows]))
    units = {index: unit for index, name in enumerate(record.names) if (unit := record.units.get(name))}
    yield replace(named_sheet(record.names, lambda: iter([frame])), units=units)


def _records(file: RawFile) -> list[_Record]:
    records = [_Record()]
    lines = chain.from_iterable(block.decode().splitlines() for block in file.text.blocks(sizes.BLOCK_BYTES))
    for row, line in enumerate(lines, 1):
        kind, *cells = (cell.strip() for cell in line.split(","))
        if kind == "SetupTitle" or (kind == "DataName" and records[-1].names):
            records.append(_Record())
        if kind == "DataName":
            records[-1].names = cells
        elif kind == "DataValue":
            records[-1].rows.append((row, cells))
        elif kind.startswith("Dimension"):
            records[-1].settings[kind] = cells
        elif cells:
            records[-1].settings[cells[0]] = cells[1:]
    return records
