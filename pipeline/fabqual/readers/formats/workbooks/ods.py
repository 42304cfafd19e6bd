"""How the cells of an .ods look. Its number styles are put into Excel's notation, so that both are read alike."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress
from itertools import product
from pathlib import Path

from fabqual.readers import sizes
from fabqual.readers.formats.sheet import UNCALCULATED, Merge
from fabqual.readers.formats.workbooks.number_formats import NumberFormat, number_format
from fabqual.readers.formats.workbooks.package import Attributes, Package, by_local_name
from fabqual.readers.formats.workbooks.styling import Styling, StylingError, column_letters
from fabqual.readers.formats.workbooks.xml_stream import local_name, new_parser

CONTENT_PART = "content.xml"

_NUMBER_STYLES = ("number-style", "percentage-style", "currency-style", "text-style")
_CELLS = ("table-cell", "covered-table-cell")


class OdsStyles:
    """Raises XmlError where the XML cannot be parsed. Call it only for a workbook whose size has been checked."""

    def __init__(self, path: Path) -> None:
        package, self._scan = Package(path), _OdsScan()
        for part in ("styles.xml", CONTENT_PART):
            parser = new_parser()
            parser.StartElementHandler, parser.EndElementHandler = self._scan.start, self._scan.end
            parser.CharacterDataHandler = self._scan.text
            package.parse(part, parser)

    def comments(self) -> list[tuple[str, str]]:
        return self._scan.notes

    def styling(self, sheet: str) -> Styling:
        if sheet not in self._scan.sheets:
            raise StylingError("its list of sheets can be read in two ways")
        return self._scan.sheets[sheet]


class _NumberStyles:
    """The styles of numbers and of cells, each by its name."""

    def __init__(self) -> None:
        self.codes: dict[str, str] = defaultdict(str)
        self.cases: dict[str, list[Attributes]] = defaultdict(list)
        self.of_cells: dict[str, Attributes] = {}
        self._formats: dict[str, NumberFormat | None] = {}

    def add(self, style: Attributes, element: str, attributes: Attributes, text: str) -> None:
        """Takes in one element of a number style."""
        name = style.get("name", "")
        if element == "map":
            self.cases[name].append(attributes)
        elif element in ("number", "scientific-number", "fraction"):
            is_whole = element == "number" and attributes.get("decimal-places") == "0" and "grouping" not in attributes
            self.codes[name] += "0" * min(_count(attributes, "min-integer-digits"), 30) if is_whole else "0"
            with suppress(ValueError, OverflowError):
                self.codes[name] += "," * round(math.log(float(attributes.get("display-factor", 1)), 1000))
        elif element == "text-content":
            self.codes[name] += "@"
        elif element in ("text", "currency-symbol"):
            quoted = '"' + text.replace('"', "") + '"'
            self.codes[name] += quoted.replace("%", '"%"', 1) if style["kind"] == "percentage-style" else quoted

    def format_of(self, cell_style: str) -> NumberFormat | None:
        if cell_style not in self._formats:
            style, seen = self.of_cells.get(cell_style, {}), {cell_style}
            while "data-style-name" not in style and (parent := style.get("parent-style-name", cell_style)) not in seen:
                style = self.of_cells.get(parent, {})
                seen.add(parent)
            name = style.get("data-style-name", "")
            sections = [
                f"[{case.get('condition', '').removeprefix('value()').replace('!=', '<>')}]"
                + self.codes[case.get("apply-style-name", "")]
                for case in self.cases[name]
            ]
            self._formats[cell_style] = number_format(";".join([*sections, self.codes[name]]))
        return self._formats[cell_style]


class _OdsScan:
    """One pass over the styles, then the sheets."""

    def __init__(self) -> None:
        self.sheets: dict[str, Styling] = {}
        self.notes: list[tuple[str, str]] = []
        self._styles = _NumberStyles()
        self._number_style: Attributes | None = None
        self._open: list[Attributes] = []
        self._texts: list[str] = []
        self._sheet = Styling()
        self._rows = self._columns = range(0)
        self._row_style: str | None = None
        self._column_ends: list[int] = []
        self._column_styles: list[str] = []

    def text(self, text: str) -> None:
        self._texts.append(text)

    def start(self, name: str, given: Attributes) -> None:
        name, attributes = local_name(name), by_local_name(given)
        self._open.append(attributes)
        if name in (*_CELLS, "annotation") or self._number_style:
            self._texts.clear()
        if name in _CELLS:
            self._columns = _next(self._columns, _count(attributes, "number-columns-repeated"))
        elif name == "table-row":
            self._rows, self._columns = _next(self._rows, _count(attributes, "number-rows-repeated")), range(0)
            self._row_style = attributes.get("default-cell-style-name")
            if attributes.get("visibility", "visible") != "visible":
                self._sheet.hidden_rows.append(self._rows)
        elif name == "table-column":
            first = self._column_ends[-1] if self._column_ends else 0
            self._column_ends.append(first + _count(attributes, "number-columns-repeated"))
            self._column_styles.append(attributes.get("default-cell-style-name", ""))
            if attributes.get("visibility", "visible") != "visible":
                self._sheet.hide_columns(first, self._column_ends[-1] - 1)
        elif name == "table":
            self._sheet = self.sheets[attributes.get("name", "")] = Styling()
            self._rows, self._column_ends, self._column_styles = range(0), [], []
        elif name == "style" and attributes.get("family") == "table-cell":
            self._styles.of_cells[attributes.get("name", "")] = attributes
        elif name in _NUMBER_STYLES:
            self._number_style = attributes | {"kind": name}
            self._styles.codes[attributes.get("name", "")] = ""
            self._styles.cases[attributes.get("name", "")] = []

    def end(self, name: str) -> None:
        name, attributes = local_name(name), self._open.pop()
        if name in _NUMBER_STYLES:
            self._number_style = None
        elif self._number_style:
            self._styles.add(self._number_style, name, attributes, "".join(self._texts))
        elif name in _CELLS:
            self._end_cell(attributes)
        elif name == "p":
            self._texts.append(" ")
        elif name in ("creator", "date"):  # of a note
            self._texts.clear()
        elif name == "annotation":
            address = f"{column_letters(self._columns.start + 1)}{self._rows.start + 1}"
            self.notes.append((address, "".join(self._texts).strip()))
            self._texts.clear()

    def _end_cell(self, cell: Attributes) -> None:
        top, left = self._rows.start, self._columns.start
        height, width = _count(cell, "number-rows-spanned"), _count(cell, "number-columns-spanned")
        if height * width > 1:
            self._sheet.merges.append(Merge(range(top, top + height), range(left, left + width)))
        kind = cell.get("value-type")
        is_error = kind == "error" or ("formula" in cell and not kind and not "".join(self._texts).strip())
        if not (is_error or "value" in cell or kind == "string"):
            return
        if self._rows.stop * self._columns.stop > sizes.SHEET_CELLS:
            raise StylingError(f"its cells reach past the limit of {sizes.SHEET_CELLS:,}")
        for row, column in product(self._rows, self._columns):
            if kind == "error":
                shown = "".join(self._texts).strip()
                self._sheet.errors[row, column] = shown if re.match("#[A-Z]", shown) else "#VALUE!"
            elif is_error:
                self._sheet.errors[row, column] = UNCALCULATED
            elif form := self._format(cell, column):
                self._sheet.formats[row, column] = form

    def _format(self, cell: Attributes, column: int) -> NumberFormat | None:
        index = bisect_right(self._column_ends, column)
        of_column = self._column_styles[index] if index < len(self._column_styles) else ""
        form = self._styles.format_of(cell.get("style-name") or self._row_style or of_column)
        return form or (number_format("0%") if cell.get("value-type") == "percentage" else None)


def _count(attributes: Attributes, name: str) -> int:
    text = attributes.get(name, "")
    return max(int(text), 1) if text.isdecimal() and len(text) < 10 else 1


def _next(last: range, count: int) -> range:
    return range(last.stop, last.stop + count)
