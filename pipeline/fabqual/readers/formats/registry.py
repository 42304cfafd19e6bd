"""The file formats that are read, and which of them a file is in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats import delimited, easyexpert, json_records, lvm, parquet, tdms, unit_blocks
from fabqual.readers.formats.compression import compression_of, unpacked
from fabqual.readers.formats.datalogs import atdf, igxl, stdf
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.formats.workbooks import workbook


class FileFormat(Protocol):
    """What the module of a format defines."""

    def recognises(self, file: RawFile) -> bool:
        """Whether the file's content, whatever its name, is in this format."""

    def read(self, file: RawFile) -> Iterator[Sheet | stdf.Datalog]:
        """Each table of the file. Calls that give its bytes to a library stand inside `damage.rejecting_damage`."""


# The first that recognises a file reads it. `delimited` takes any text, so it stays last.
FORMATS: tuple[FileFormat, ...] = (
    workbook,
    parquet,
    stdf,
    atdf,
    igxl,
    tdms,
    lvm,
    easyexpert,
    json_records,
    unit_blocks,
    delimited,
)


def read_tables(file: RawFile) -> Iterator[Sheet | stdf.Datalog]:
    """Each table of a file in any format, compressed or not. Use each one up before asking for the next."""
    if file.path.stat().st_size > sizes.FILE_BYTES:
        raise Rejection(f"It is larger than the limit of {sizes.format_size(sizes.FILE_BYTES)}. Split it.")
    if file_format := _format_of(file):
        yield from file_format.read(file)
        return
    compression = compression_of(file)
    file.context.facts.append(("Packed as", compression))
    with unpacked(file, compression) as path:
        content = replace(file, path=path)
        if not (file_format := _format_of(content)):
            raise Rejection(f"It is a {compression_of(content)} file inside a {compression} file. Unpack it.")
        yield from file_format.read(content)


def _format_of(file: RawFile) -> FileFormat | None:
    if not file.start:
        raise Rejection("The file is empty. Copy it again, or withdraw it.")
    return next((file_format for file_format in FORMATS if file_format.recognises(file)), None)
