"""What an .xlsx cell shows but its value does not say: errors, uncalculated formulas, 85 % and 0012."""

import re
import zipfile
from collections.abc import Iterator
from html import unescape
from pathlib import Path

from fabqual.errors import Rejection
from fabqual.readers import sizes

Shown = dict[tuple[int, int], str]  # by row and column, from 0

UNCALCULATED = "#UNCALCULATED"

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}


class XlsxCells:
    def __init__(self, path: Path) -> None:
        self._path = path
        book = self._part("xl/workbook.xml")
        targets = {
            each.get("Id"): each.get("Target", "")
            for each in _tags(self._part("xl/_rels/workbook.xml.rels"), "Relationship")
        }
        self._parts = {sheet.get("name"): targets.get(sheet.get("id"), "") for sheet in _tags(book, "sheet")}
        # Libraries that write formulas store 0 as the result, and ask Excel to calculate on opening.
        self._stale = b'fullCalcOnLoad="1"' in book
        styles = self._part("xl/styles.xml")
        codes = _PERCENT_FORMATS | {
            each.get("numFmtId", ""): each.get("formatCode", "") for each in _tags(styles, "numFmt")
        }
        listed = re.search(rb"cellXfs.*cellXfs>", styles, re.DOTALL)
        formats = (codes.get(each.get("numFmtId", ""), "") for each in _tags(listed[0] if listed else b"", "xf"))
        self._formats = {
            str(index).encode(): code
            for index, code in enumerate(formats)
            if re.fullmatch(r"00+", code) or "%" in re.sub(r'"[^"]*"|\\.', "", code)
        }

    def shown(self, sheet: str) -> Shown:
        target = self._parts.get(sheet, "")
        xml = self._part(target[1:] if target.startswith("/") else f"xl/{target}")
        unusual = self._formats or b't="e"' in xml or _FORMULA.search(xml)
        found: Shown = {}
        columns: set[bytes] = set()
        last_row = 0
        for cell in _FILLED.finditer(xml):
            columns.add(cell[1])
            last_row = max(last_row, int(cell[2]))
            if unusual and (text := self._text(cell[0], xml[cell.end() : xml.find(b"c>", cell.end())])):
                found[int(cell[2]) - 1, _index(cell[1])] = text
        # The whole rectangle is laid out in memory, so one stray cell far away would fill it.
        if last_row * (1 + max(map(_index, columns), default=0)) > sizes.SHEET_CELLS:
            raise Rejection(
                f"Its cells reach to {max(columns, key=_index).decode()}{last_row}, past the limit of "
                f"{sizes.SHEET_CELLS:,} cells. Clear any stray cell far from the table, or save it as CSV."
            )
        return found

    def _text(self, tag: bytes, content: bytes) -> str | None:
        found = _VALUE.search(content)
        value = found[1].decode() if found else ""
        kind = re.search(rb' t="(\w+)"', tag)
        if kind and kind[1] != b"n":
            return value if kind[1] == b"e" else None
        if _FORMULA.search(content) and (not value or (self._stale and value == "0")):
            return UNCALCULATED
        style = re.search(rb' s="(\d+)"', tag)
        if not value or not style or not (code := self._formats.get(style[1])):
            return None
        if "%" in code:
            return f"{float(value) * 100:.13g}%"
        return value.zfill(len(code)) if value.isdigit() else None

    def _part(self, name: str) -> bytes:
        with zipfile.ZipFile(self._path) as archive:
            return archive.read(name) if name in archive.namelist() else b""


def _tags(xml: bytes, name: str) -> Iterator[dict[str, str]]:
    for tag in re.findall(rf'<(?:\w+:)?{name}((?:\s+[\w:]+="[^"]*")*)\s*/?>', xml.decode(errors="replace")):
        yield {key: unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', tag)}


def _index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
