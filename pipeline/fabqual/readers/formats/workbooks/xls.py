"""How the cells of an .xls look, as xlrd reads it."""

import io
from pathlib import Path

from fabqual.readers.formats.sheet import Merge
from fabqual.readers.formats.workbooks.number_formats import number_format
from fabqual.readers.formats.workbooks.styling import (
    ERRORS,
    LEAST_HEIGHT_PT,
    LEAST_WIDTH_CHARACTERS,
    Styling,
    StylingError,
    column_letters,
)

_TEXT, _NUMBER, _ERROR = 1, 2, 5  # xlrd's types of cell


class XlsStyles:
    """Raises StylingError for a workbook that xlrd cannot read."""

    def __init__(self, path: Path) -> None:
        import xlrd

        content = path.read_bytes()
        try:
            self._book = xlrd.open_workbook(
                file_contents=content,
                formatting_info=True,
                ragged_rows=True,
                ignore_workbook_corruption=True,
                logfile=io.StringIO(),
            )
        except Exception as error:  # it meets bad bytes with errors of every class
            raise StylingError(type(error).__name__) from None
        codes = {key: entry.format_str or "" for key, entry in self._book.format_map.items()}
        self._formats = {
            index: form
            for index, style in enumerate(self._book.xf_list)
            if (form := number_format(codes.get(style.format_key, "")))
        }

    def comments(self) -> list[tuple[str, str]]:
        return [
            (f"{column_letters(column + 1)}{row + 1}", note.text)
            for sheet in self._book.sheets()
            for (row, column), note in sheet.cell_note_map.items()
        ]

    def styling(self, sheet: str) -> Styling:
        if sheet not in self._book.sheet_names():
            raise StylingError("its list of sheets can be read in two ways")
        cells, styling = self._book.sheet_by_name(sheet), Styling()
        for row in range(cells.nrows):
            for column, cell in enumerate(cells.row(row)):
                if cell.ctype == _ERROR:
                    styling.errors[row, column] = ERRORS.get(cell.value, "#VALUE!")
                elif cell.ctype in (_TEXT, _NUMBER) and cell.xf_index in self._formats:
                    styling.formats[row, column] = self._formats[cell.xf_index]
        for row, entry in cells.rowinfo_map.items():
            if entry.hidden or (entry.height_mismatch and entry.height < 20 * LEAST_HEIGHT_PT):
                styling.hidden_rows.append(range(row, row + 1))
        for column, entry in cells.colinfo_map.items():
            if entry.hidden or entry.width < 256 * LEAST_WIDTH_CHARACTERS:
                styling.hidden_columns.add(column)
        styling.merges = [Merge(range(top, end), range(left, stop)) for top, end, left, stop in cells.merged_cells]
        return styling
