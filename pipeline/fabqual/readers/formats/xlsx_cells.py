"""What an .xlsx cell shows but its value does not say: errors, uncalculated formulas, 85 % and 0012.

Elements are known by their local names, in any namespace. That covers transitional and strict OOXML, and it is how
the library that reads the values finds cells, so the size limit counts every cell that the library would load.
"""

import re
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from string import ascii_uppercase, digits
from xml.parsers.expat import XMLParserType

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.sheet import UNCALCULATED
from fabqual.readers.formats.xml_stream import XmlError, local_name, new_parser, parse

WORKBOOK_PART = "xl/workbook.xml"

ShownCells = dict[tuple[int, int], str]  # by row and column, from 0
_Attributes = dict[str, str]

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


class XlsxCells:
    """The XML of one workbook. Raises XmlError where that cannot be parsed.

    `sheet_names` are the library's, in order. They are matched by position, since it reads a tab in one differently.
    """

    def __init__(self, path: Path, sheet_names: Sequence[str]) -> None:
        self._path = path
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationships/Relationship")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        sheets = self._elements(WORKBOOK_PART, "sheets/sheet")
        if len(sheets) != len(sheet_names):
            raise XmlError("its list of sheets can be read in two ways")
        self._sheet_parts = {
            name: _part_name(targets.get(sheet.get("id"), "")) for name, sheet in zip(sheet_names, sheets, strict=True)
        }
        # Libraries that write formulas store 0 as the result, and ask Excel to calculate on opening.
        self._stale = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in self._elements(WORKBOOK_PART, "workbook/calcPr")
        )
        self._formats = self._number_formats()

    def comments(self) -> dict[tuple[str, str], str]:
        """The text of each note on a cell, by its part and the cell's address."""
        notes: dict[tuple[str, str], str] = {}
        with zipfile.ZipFile(self._path) as archive:
            parts = [name for name in archive.namelist() if re.fullmatch(r"xl/comments?/?\w*\.xml", name)]
        for part in parts:
            scan = _CommentScan()
            self._parse(part, scan.parser)
            notes |= {(part, cell): "".join(texts) for cell, texts in scan.texts.items()}
        return notes

    def shown(self, sheet: str) -> ShownCells:
        """The text of each cell that does not show its plain value. Rejects a sheet that is too large to load."""
        scan = _SheetScan(self._formats, stale=self._stale)
        if not self._parse(self._sheet_parts[sheet], scan.parser):
            raise XmlError("its cells are not in the file")
        # The whole rectangle is laid out in memory, so one stray cell far away would fill it.
        if scan.height * scan.width > sizes.SHEET_CELLS:
            raise Rejection(
                f"Its cells reach to {_column_letters(scan.width)}{scan.height}, past the limit of "
                f"{sizes.SHEET_CELLS:,} cells. Clear any stray cell far from the table, or save it as CSV."
            )
        return scan.shown

    def _number_formats(self) -> dict[str, str]:
        """The format codes that show a percentage or leading zeros, by the index of each cell style that has one."""
        codes = _BUILT_IN_FORMATS | {
            custom.get("numFmtId", ""): custom.get("formatCode", "")
            for custom in self._elements("xl/styles.xml", "numFmts/numFmt")
        }
        styled = (codes.get(style.get("numFmtId", ""), "") for style in self._elements("xl/styles.xml", "cellXfs/xf"))
        return {
            str(index): code
            for index, code in enumerate(styled)
            if re.fullmatch(r"00+", code) or "%" in re.sub(r'"[^"]*"|\\.', "", code)
        }

    def _elements(self, part: str, path: str) -> list[_Attributes]:
        """The attributes, by local name, of each element that a path such as 'sheets/sheet' names at any depth."""
        ancestor, wanted = path.split("/")
        elements: list[_Attributes] = []
        inside = False

        def start(name: str, attributes: _Attributes) -> None:
            nonlocal inside
            inside = inside or local_name(name) == ancestor
            if inside and local_name(name) == wanted:
                elements.append({local_name(key): text for key, text in attributes.items() if key[:5] != "xmlns"})

        def end(name: str) -> None:
            nonlocal inside
            inside = inside and local_name(name) != ancestor

        parser = new_parser()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        self._parse(part, parser)
        return elements

    def _parse(self, part: str, parser: XMLParserType) -> bool:
        """False if the part is absent. Its name holds in any letter case and with either slash."""
        with zipfile.ZipFile(self._path) as archive:
            for name in archive.namelist():
                if name.replace("\\", "/").lower() == part.lower():
                    with archive.open(name) as stream:
                        parse(parser, stream)
                    return True
        return False


class _SheetScan:
    """One pass over a sheet's XML. `height` and `width` count the rows and columns up to its last filled cells.

    Each call from the parser costs time and a sheet has millions of elements, so the handlers for text and end tags
    are set only inside a value that may show as something else.
    """

    def __init__(self, formats: Mapping[str, str], *, stale: bool) -> None:
        self.shown: ShownCells = {}
        self.height = self.width = 0
        self.parser = new_parser()
        self.parser.StartElementHandler = self._start
        self._formats, self._stale = formats, stale
        self._row = self._column = 0  # from 1
        self._row_text = ""
        self._columns: dict[str, int] = {}  # by their letters
        self._cell: _Attributes | None = None
        self._has_formula = False
        self._value: list[str] = []

    def _start(self, name: str, attributes: _Attributes) -> None:
        if ":" in name:
            name = local_name(name)
        if name == "c":
            self._cell, self._has_formula = attributes, False
            if not (reference := attributes.get("r")):
                self._column += 1
            elif column := self._columns.get(reference.removesuffix(self._row_text)):  # a known column of this row
                self._column = column
            else:
                self._move_to(reference)
        elif (cell := self._cell) is not None and name in ("v", "f", "is"):
            if self._row > self.height:
                self.height = self._row
            if self._column > self.width:
                self.width = self._column
            if name == "f" and cell.get("t", "n") == "n":
                self._has_formula = True
                self._show(UNCALCULATED)  # unless a value follows
            elif name == "v" and (self._has_formula or cell.get("t") == "e" or cell.get("s") in self._formats):
                self._value.clear()
                self.parser.CharacterDataHandler = self._value.append
                self.parser.EndElementHandler = self._end_value
        else:
            self._cell = None  # so that a formula further on, as of a data validation, is not taken for the cell's
            if name == "row":
                self._start_row(attributes.get("r") or str(self._row + 1))

    def _start_row(self, number: str) -> None:
        if len(number) > 20 or not number.isdecimal() or not int(number):
            raise XmlError(f"{number[:20]!r} is not the number of a row")
        self._row, self._row_text, self._column = int(number), number, 0

    def _move_to(self, reference: str) -> None:
        letters = reference.rstrip(digits)
        column = _column_number(letters)
        self._start_row(reference.removeprefix(letters))
        self._column = column
        if column <= sizes.COLUMNS:
            self._columns[letters] = column

    def _end_value(self, name: str) -> None:
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        if self._cell is not None:
            self._show(self._text(self._cell, "".join(self._value).strip()))

    def _text(self, cell: _Attributes, value: str) -> str | None:
        if (kind := cell.get("t", "n")) != "n":
            return value if kind == "e" else None
        if self._has_formula and (not value or (self._stale and value == "0")):
            return UNCALCULATED
        code = self._formats.get(cell.get("s", ""), "")
        if "%" in code:
            with suppress(ValueError):  # what is no number is left to the library
                return f"{float(value) * 100:.13g}%"
        return value.zfill(len(code)) if code and value.isdigit() else None

    def _show(self, text: str | None) -> None:
        position = self._row - 1, self._column - 1
        if text:
            self.shown[position] = text
        else:
            self.shown.pop(position, None)


def _part_name(target: str) -> str:
    """A link's target is below xl/ unless it gives its whole path."""
    return target.removeprefix("/") if target.startswith(("/", "xl/")) else f"xl/{target}"


def _column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    if not re.fullmatch("[A-Za-z]{1,20}", letters):
        raise XmlError(f"{letters[:20]!r} is not the name of a column")
    return sum((ascii_uppercase.index(letter) + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + ascii_uppercase[last]


class _CommentScan:
    """Gathers the pieces of text in each comment of one part."""

    def __init__(self) -> None:
        self.texts: dict[str, list[str]] = {}
        self._current: list[str] = []
        self.parser = new_parser()
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = lambda text: self._current.append(text)

    def _start(self, name: str, attributes: _Attributes) -> None:
        if local_name(name) == "comment":
            self._current = self.texts.setdefault(attributes.get("ref", ""), [])
