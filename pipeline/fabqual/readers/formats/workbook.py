"""Excel and OpenDocument workbooks, sheet by sheet, with each cell as the text that it shows."""

import datetime
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.compression import UNPACKING_ERRORS, check_unpacked_size, zip_names
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import Sheet, numbered, text_schema
from fabqual.readers.formats.signatures import ZIP
from fabqual.readers.formats.workbook_precheck import opens_safely
from fabqual.readers.formats.xlsx_cells import WORKBOOK_PART, ShownCells, XlsxCells
from fabqual.readers.formats.xml_stream import XmlError
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.words import clean

_XLS = b"\xd0\xcf\x11\xe0"  # an .xlsx with a password starts so too
_MAIN_PARTS = {WORKBOOK_PART, "xl/workbook.bin", "content.xml"}  # of .xlsx, .xlsb and .ods
_BATCH_CELLS = 1_000_000


def recognises(file: RawFile) -> bool:
    if file.start.startswith(ZIP):
        return not _MAIN_PARTS.isdisjoint(zip_names(file.path))
    return file.start.startswith(_XLS)


def read(file: RawFile) -> Iterator[Sheet]:
    """Each sheet of cells that the plan does not ignore."""
    context = file.context
    book, xlsx = _open(file)
    context.facts.append(("Form", "workbook"))
    try:
        for (_, cell), text in (xlsx.comments() if xlsx else {}).items():
            doubt_note(context, f"The note on cell {cell}", text)
    except XmlError as error:
        context.warn(f"The notes on its cells cannot be read ({error}).")
    entries = book.sheets_metadata
    for index in context.sheets_to_read(book.sheet_names):
        entry = entries[index]
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        try:
            shown = xlsx.shown(entry.name) if xlsx else {}
            with rejecting_damage():
                cells = book.get_sheet_by_name(entry.name)
        except (CalamineError, XmlError) as error:
            context.problem(f"It cannot be read ({error}). Save the workbook again.")
            continue
        rows = _rows(cells, shown)
        head = [[clean(cell) for cell in row] for row in rows[: sizes.HEAD_ROWS]]
        hidden = entry.visible != SheetVisibleEnum.Visible
        yield Sheet(head, partial(_chunks, rows), "typed", name=entry.name, hidden=hidden)


def _open(file: RawFile) -> tuple[CalamineWorkbook, XlsxCells | None]:
    """The workbook and, if it is an .xlsx, what its XML adds to the values of its cells."""
    is_xlsx = False
    if file.start.startswith(ZIP):
        _check_archive(file.path)
        is_xlsx = WORKBOOK_PART in zip_names(file.path)
    # XlsxCells checks the size of each sheet before it is loaded. For the other kinds, only loading shows it.
    if not is_xlsx and not opens_safely(file.path):
        raise Rejection(
            f"This workbook is damaged, or a sheet reaches past the limit of {sizes.SHEET_CELLS:,} cells. "
            "Open it and save it as .xlsx."
        )
    try:
        with file.path.open("rb") as stream, rejecting_damage():
            book = CalamineWorkbook.from_filelike(stream)
        return book, XlsxCells(file.path, book.sheet_names) if is_xlsx else None
    except PasswordError:
        raise Rejection("This workbook has a password. Save a copy without one.") from None
    except (CalamineError, XmlError) as error:
        raise Rejection(
            f"This is not a workbook, or it is damaged or has a password ({error}). Save it again."
        ) from None


def _check_archive(path: Path) -> None:
    """Rejects a zipped workbook that is too large, or fails its checksums."""
    problem = "This workbook is damaged. Copy it again."
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_unpacked_size(size, path.stat().st_size, sizes.WHOLE_FILE_BYTES)
        with rejecting_damage((*UNPACKING_ERRORS, ValueError), lambda _: problem):
            damaged_member = archive.testzip()
    if damaged_member is not None:
        raise Rejection(problem)


def _rows(cells: CalamineSheet, shown: ShownCells) -> list[list[str | None]]:
    with rejecting_damage():
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
    for row in rows:
        row[:] = map(_text, row)
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in shown)])
    for (top, left), text in shown.items():
        rows += ([] for _ in range(top + 1 - len(rows)))
        rows[top] += [None] * (width - len(rows[top]))
        rows[top][left] = text
    for row in rows:
        row += [None] * (width - len(row))
    # A cell merged down a column, as a lot is over its read points, stands in each of its rows.
    for (top, left), (bottom, _) in cells.merged_cell_ranges or ():
        if left < width:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = _Merged(rows[top][left]) if rows[top][left] else None
    return rows


class _Merged(str):
    """The text of a cell that reaches down from a row above."""


def _text(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.15g}"  # all that Excel keeps
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.12g} s"
    return str(value) or None


def _chunks(rows: list[list[str | None]], skip: int, width: int) -> Iterator[pl.DataFrame]:
    remaining, row = islice(rows, skip, None), skip + 1
    while chunk := list(islice(remaining, _BATCH_CELLS // width)):
        # A record whose cells are all merged over two rows is one record.
        own = [
            cells if any(cell and not isinstance(cell, _Merged) for cell in cells) else [None] * width
            for cells in chunk
        ]
        yield numbered(pl.DataFrame(own, schema=text_schema(width), orient="row"), row)
        row += len(chunk)
