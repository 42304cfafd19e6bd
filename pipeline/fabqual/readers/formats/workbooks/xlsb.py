"""How the cells of an .xlsb look. Its parts are runs of records, which Microsoft's [MS-XLSB] numbers and lays out."""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fabqual.readers.formats.sheet import Merge
from fabqual.readers.formats.workbooks.number_formats import BUILT_IN, NumberFormat, number_format
from fabqual.readers.formats.workbooks.package import Package
from fabqual.readers.formats.workbooks.styling import (
    ERRORS,
    LEAST_HEIGHT_PT,
    LEAST_WIDTH_CHARACTERS,
    Styling,
    StylingError,
)

BINARY_PART = "xl/workbook.bin"

_ROW, _COLUMNS, _MERGE, _SHEET, _FORMAT, _STYLE = 0, 60, 176, 156, 44, 47
_CELL_STYLES_START, _CELL_STYLES_END = 617, 618
_VALUE_CELLS, _ERROR_CELLS = (2, 5, 6, 7, 8, 9), (3, 11)
_ROW_HIDDEN, _ROW_HAS_HEIGHT = 0x10, 0x20


class XlsbStyles:
    """Raises StylingError or XmlError where the records cannot be read."""

    def __init__(self, path: Path) -> None:
        self._path, self._package = path, Package(path)
        targets = self._package.targets("xl/_rels/workbook.bin.rels")
        self._parts: dict[str, str] = {}
        self._formats: dict[int, NumberFormat] = {}
        with _whole_records():
            for kind, data in self._records(BINARY_PART):
                if kind == _SHEET:
                    link, end = _text(data, 8)
                    self._parts[_text(data, end)[0]] = targets.get(link, "")
            self._read_formats()

    def comments(self) -> list[tuple[str, str]]:
        return []

    def styling(self, sheet: str) -> Styling:
        if not self._package.member(self._parts.get(sheet, "")):
            raise StylingError("its cells are not in the file")
        styling, row = Styling(), 0
        with _whole_records():
            for kind, data in self._records(self._parts[sheet]):
                if kind in _VALUE_CELLS:
                    column, style = struct.unpack_from("<II", data)
                    if form := self._formats.get(style & 0xFFFFFF):
                        styling.formats[row, column] = form
                elif kind in _ERROR_CELLS:
                    column, code = struct.unpack_from("<I4xB", data)
                    styling.errors[row, column] = ERRORS.get(code, "#VALUE!")
                elif kind == _ROW:
                    row, twips, flags = struct.unpack_from("<I4xHxB", data)
                    if flags & _ROW_HIDDEN or (flags & _ROW_HAS_HEIGHT and twips < 20 * LEAST_HEIGHT_PT):
                        styling.hidden_rows.append(range(row, row + 1))
                elif kind == _COLUMNS:
                    first, last, width, flags = struct.unpack_from("<III4xH", data)
                    if flags & 1 or width < 256 * LEAST_WIDTH_CHARACTERS:
                        styling.hide_columns(first, last)
                elif kind == _MERGE:
                    top, bottom, left, right = struct.unpack_from("<IIII", data)
                    styling.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
        return styling

    def _read_formats(self) -> None:
        codes, styles, is_of_cells = dict(BUILT_IN), [], False
        for kind, data in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", data)[0]] = _text(data, 2)[0]
            elif kind in (_CELL_STYLES_START, _CELL_STYLES_END):
                is_of_cells = kind == _CELL_STYLES_START
            elif kind == _STYLE and is_of_cells:
                styles.append(struct.unpack_from("<2xH", data)[0])
        self._formats = {index: form for index, key in enumerate(styles) if (form := number_format(codes.get(key, "")))}

    def _records(self, part: str) -> Iterator[tuple[int, bytes]]:
        """The type and data of each record. A part that is absent has none."""
        if member := self._package.member(part):
            with zipfile.ZipFile(self._path) as archive:
                content = archive.read(member)
            at = 0
            while at < len(content):
                kind, at = _number(content, at)
                size, at = _number(content, at)
                yield kind, content[at : at + size]
                at += size


@contextmanager
def _whole_records() -> Iterator[None]:
    try:
        yield
    except struct.error:
        raise StylingError("a record is cut off") from None


def _number(content: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to a byte, and where it ends."""
    number = 0
    for index, byte in enumerate(content[at : at + 4]):
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return number, at + index + 1
    raise StylingError("a record is cut off")


def _text(data: bytes, at: int) -> tuple[str, int]:
    """A text that follows its length, and where it ends. A length of -1 stands for none."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le", "replace"), end
