"""How the cells of an .xlsx look: number formats, errors, uncalculated formulas, hidden rows and columns.

Elements are known by their local names, in any namespace. That covers transitional and strict OOXML, and it is how
the library that reads the values finds cells, so the size limit counts every cell that the library would load.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_uppercase, digits

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.sheet import UNCALCULATED
from fabqual.readers.formats.workbooks.number_formats import BUILT_IN, NumberFormat, number_format
from fabqual.readers.formats.workbooks.package import Attributes, Package
from fabqual.readers.formats.workbooks.styling import LEAST_HEIGHT_PT, LEAST_WIDTH_CHARACTERS, Styling, column_letters
from fabqual.readers.formats.workbooks.xml_stream import XmlError, local_name, new_parser

WORKBOOK_PART = "xl/workbook.xml"

_TRUE = ("1", "true")
_TEXTS = frozenset({"s", "str", "inlineStr"})  # types of cell


class XlsxStyles:
    """The XML of one workbook. Raises XmlError where that cannot be parsed.

    `sheet_names` are the library's, in order. They are matched by position, since it reads a tab in one differently.
    """

    def __init__(self, path: Path, sheet_names: Sequence[str]) -> None:
        self._package = package = Package(path)
        targets = package.targets("xl/_rels/workbook.xml.rels")
        sheets = package.elements(WORKBOOK_PART, "sheets/sheet")
        if len(sheets) != len(sheet_names):
            raise XmlError("its list of sheets can be read in two ways")
        self._sheet_parts = {
            name: targets.get(sheet.get("id"), "") for name, sheet in zip(sheet_names, sheets, strict=True)
        }
        # Libraries that write formulas store 0 as the result, and ask Excel to calculate on opening.
        self._stale = any(
            settings.get("fullCalcOnLoad") in _TRUE for settings in package.elements(WORKBOOK_PART, "workbook/calcPr")
        )
        self._formats = self._number_formats()

    def comments(self) -> list[tuple[str, str]]:
        notes: list[tuple[str, str]] = []
        for part in self._package.names:
            if re.fullmatch(r"xl/comments?/?\w*\.xml", part):
                scan = _CommentScan()
                self._package.parse(part, scan.parser)
                notes += ((cell, "".join(texts)) for cell, texts in scan.texts.items())
            elif re.fullmatch(r"xl/drawings/drawing\d*\.xml", part):
                boxes = _TextBoxScan()
                self._package.parse(part, boxes.parser)
                notes += (("", "".join(texts).strip()) for texts in boxes.texts if "".join(texts).strip())
        return notes

    def styling(self, sheet: str) -> Styling:
        """Without the merged cells, which the library gives. Rejects a sheet that is too large to load."""
        scan = _SheetScan(self._formats, stale=self._stale)
        if not self._package.parse(self._sheet_parts[sheet], scan.parser):
            raise XmlError("its cells are not in the file")
        # The whole rectangle is laid out in memory, so one stray cell far away would fill it.
        if scan.height * scan.width > sizes.SHEET_CELLS:
            raise Rejection(
                f"Its cells reach to {column_letters(scan.width)}{scan.height}, past the limit of "
                f"{sizes.SHEET_CELLS:,} cells. Clear any stray cell far from the table, or save it as CSV."
            )
        return scan.styling

    def _number_formats(self) -> dict[str, NumberFormat]:
        """The formats that add something to a number, by the index of each cell style that has one."""
        codes = {str(key): code for key, code in BUILT_IN.items()} | {
            custom.get("numFmtId", ""): custom.get("formatCode", "")
            for custom in self._package.elements("xl/styles.xml", "numFmts/numFmt")
        }
        return {
            str(index): form
            for index, style in enumerate(self._package.elements("xl/styles.xml", "cellXfs/xf"))
            if (form := number_format(codes.get(style.get("numFmtId", ""), "")))
        }


class _SheetScan:
    """One pass over a sheet's XML. `height` and `width` count the rows and columns up to its last filled cells.

    Each call from the parser costs time and a sheet has millions of elements, so the handlers for text and end tags
    are set only inside a value that may show as something else.
    """

    def __init__(self, formats: Mapping[str, NumberFormat], *, stale: bool) -> None:
        self.styling = Styling()
        self.height = self.width = 0
        self.parser = new_parser()
        self.parser.StartElementHandler = self._start
        self._formats, self._stale = formats, stale
        self._row = self._column = 0  # from 1
        self._row_text = ""
        self._columns: dict[str, int] = {}  # by their letters
        self._cell: Attributes | None = None
        self._has_formula = False
        self._value: list[str] = []

    def _start(self, name: str, attributes: Attributes) -> None:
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
            elif cell.get("t") in _TEXTS:
                if form := self._formats.get(cell.get("s", "0")):
                    self.styling.formats[self._row - 1, self._column - 1] = form
            elif name == "v" and (self._has_formula or cell.get("t") == "e" or cell.get("s", "0") in self._formats):
                self._value.clear()
                self.parser.CharacterDataHandler = self._value.append
                self.parser.EndElementHandler = self._end_value
        else:
            self._cell = None  # so that a formula further on, as of a data validation, is not taken for the cell's
            if name == "row":
                self._start_row(attributes.get("r") or str(self._row + 1))
                if _is_hidden(attributes, "ht", LEAST_HEIGHT_PT):
                    self.styling.hidden_rows.append(range(self._row - 1, self._row))
            elif name == "col" and _is_hidden(attributes, "width", LEAST_WIDTH_CHARACTERS):
                first, last = attributes.get("min", ""), attributes.get("max", "")
                if not re.fullmatch(r"\d{1,9} \d{1,9}", f"{first} {last}"):
                    raise XmlError("a hidden column has no number")
                self.styling.hide_columns(int(first) - 1, int(last) - 1)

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
            self._show(self._error(self._cell, "".join(self._value).strip()))

    def _error(self, cell: Attributes, value: str) -> str | None:
        """The text of an error. A number with a format is kept too."""
        if (kind := cell.get("t", "n")) != "n":
            return value if kind == "e" else None
        if self._has_formula and (not value or (self._stale and value == "0")):
            return UNCALCULATED
        if form := self._formats.get(cell.get("s", "0")):
            position = self._row - 1, self._column - 1
            self.styling.formats[position], self.styling.numbers[position] = form, value
        return None

    def _show(self, text: str | None) -> None:
        position = self._row - 1, self._column - 1
        if text:
            self.styling.errors[position] = text
        else:
            self.styling.errors.pop(position, None)


def _is_hidden(attributes: Attributes, size: str, least: float) -> bool:
    try:
        return attributes.get("hidden") in _TRUE or float(attributes.get(size, least)) < least
    except ValueError:
        return False


def _column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    if not re.fullmatch("[A-Za-z]{1,20}", letters):
        raise XmlError(f"{letters[:20]!r} is not the name of a column")
    return sum((ascii_uppercase.index(letter) + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


class _CommentScan:
    """Gathers the pieces of text in each comment of one part."""

    def __init__(self) -> None:
        self.texts: dict[str, list[str]] = {}
        self._current: list[str] = []
        self.parser = new_parser()
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = lambda text: self._current.append(text)

    def _start(self, name: str, attributes: Attributes) -> None:
        if local_name(name) == "comment":
            self._current = self.texts.setdefault(attributes.get("ref", ""), [])


class _TextBoxScan:
    """Gathers the pieces of text in each shape of one drawing."""

    def __init__(self) -> None:
        self.texts: list[list[str]] = [[]]
        self._in_text = False
        self.parser = new_parser()
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = lambda text: self.texts[-1].append(text if self._in_text else "")

    def _start(self, name: str, attributes: Attributes) -> None:
        self._in_text = local_name(name) == "t"
        if local_name(name) == "txBody":
            self.texts.append([])
        elif local_name(name) in ("p", "br"):
            self.texts[-1].append(" ")
