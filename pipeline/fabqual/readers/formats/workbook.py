"""Excel and OpenDocument workbooks, sheet by sheet, with each cell as the text that it shows."""

import datetime
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from fabqual.errors import Rejection, suggest
from fabqual.plan.sources import captured
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.sheet import Sheet, numbered, text_schema
from fabqual.readers.formats.trial import opens_safely
from fabqual.readers.formats.unpack import DAMAGE, check_unpacked_size
from fabqual.readers.formats.xlsx import Shown, XlsxCells
from fabqual.readers.text.words import clean

_BATCH_CELLS = 1_000_000


def workbook_sheets(path: Path, context: ReadContext) -> Iterator[Sheet]:
    """Each sheet of cells that the plan does not ignore. `context.sheet` names the one last given."""
    details = None
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_unpacked_size(size, path.stat().st_size, sizes.WHOLE_FILE_BYTES)
            if not _is_whole(archive):
                raise Rejection("This workbook is damaged. Copy it again.")
            details = XlsxCells(path) if "xl/workbook.xml" in archive.namelist() else None
    if not details and not opens_safely(path):
        raise Rejection(
            f"This workbook is damaged, or a sheet reaches past the limit of {sizes.SHEET_CELLS:,} cells. "
            "Open it and save it as .xlsx."
        )
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise Rejection("This workbook has a password. Save a copy without one.") from None
    except CalamineError as error:
        raise Rejection(
            f"This is not a workbook, or it is damaged or has a password ({error}). Save it again."
        ) from None
    context.facts.append(("Form", "workbook"))
    entries = book.sheets_metadata
    if context.for_fit and (asked := context.sources[-1].sheet):
        entries = [each for each in entries if captured(asked, each.name.strip()) is not None]
        if not entries:
            raise Rejection(f"There is no sheet {asked!r}. {suggest(asked, book.sheet_names)}")
    for entry in entries:
        context.sheet = entry.name
        if reason := context.source().ignore:
            context.warn(f"Not read: {reason}")
        elif entry.typ == SheetTypeEnum.WorkSheet:
            try:
                shown = details.shown(entry.name) if details else {}
                cells = book.get_sheet_by_name(entry.name)
            except CalamineError as error:
                context.problem(f"It cannot be read ({error}). Save the workbook again.")
                continue
            rows = _rows(cells, shown)
            head = [[clean(cell) for cell in row] for row in rows[: sizes.HEAD_ROWS]]
            hidden = entry.visible != SheetVisibleEnum.Visible
            yield Sheet(head, partial(_chunks, rows), "typed", name=entry.name, hidden=hidden)
    context.sheet = None


def _is_whole(archive: zipfile.ZipFile) -> bool:
    try:
        return archive.testzip() is None
    except (*DAMAGE, ValueError):
        return False


def _rows(cells: Any, shown: Shown) -> list[list[str | None]]:
    rows = cells.to_python(skip_empty_area=False)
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


def _text(value: Any) -> str | None:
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
