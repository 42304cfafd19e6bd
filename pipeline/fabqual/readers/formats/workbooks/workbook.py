"""Excel and OpenDocument workbooks, sheet by sheet, with each cell as the text that it shows."""

import datetime
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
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

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import is_time_unit, is_unit
from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.binaries import compound_kind
from fabqual.readers.formats.compression import UNPACKING_ERRORS, zip_names
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile, too_large
from fabqual.readers.formats.sheet import Appearance, Merge, Sheet, numbered, text_schema
from fabqual.readers.formats.signatures import ZIP
from fabqual.readers.formats.workbooks.ods import CONTENT_PART, OdsStyles
from fabqual.readers.formats.workbooks.precheck import opens_safely
from fabqual.readers.formats.workbooks.styling import Styles, Styling, StylingError
from fabqual.readers.formats.workbooks.xls import XlsStyles
from fabqual.readers.formats.workbooks.xlsb import BINARY_PART, XlsbStyles
from fabqual.readers.formats.workbooks.xlsx import WORKBOOK_PART, XlsxStyles
from fabqual.readers.formats.workbooks.xml_stream import XmlError
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.words import LIMIT_SIDES, PLAIN_SIDES, UNIT_LABELS, clean, word_key

_XLS = b"\xd0\xcf\x11\xe0"  # an .xlsx with a password starts so too
_BATCH_CELLS = 1_000_000


def recognises(file: RawFile) -> bool:
    if file.start.startswith(ZIP):
        parts = set(zip_names(file.path))
        return bool(parts & {WORKBOOK_PART, BINARY_PART}) or parts >= {CONTENT_PART, "mimetype"}
    return file.start.startswith(_XLS)


def read(file: RawFile) -> Iterator[Sheet]:
    """Each sheet of cells that the plan does not ignore."""
    context = file.context
    book, styles = _open(file)
    context.facts.append(("Form", "workbook"))
    try:
        for cell, text in styles.comments() if styles else ():
            doubt_note(context, f"The note on cell {cell}" if cell else "A text box", text, on_a_cell=bool(cell))
    except XmlError as error:
        context.warn(f"The notes on its cells cannot be read ({error}).")
    entries = book.sheets_metadata
    for index in context.sheets_to_read(book.sheet_names):
        entry = entries[index]
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        try:
            styling = _styling(styles, entry.name, context)
            with rejecting_damage():
                cells = book.get_sheet_by_name(entry.name)
        except (CalamineError, XmlError) as error:
            context.problem(f"It cannot be read ({error}). Save the workbook again.")
            continue
        rows, appearance = _rows(cells, styling)
        head = [[clean(cell) for cell in row] for row in rows[: sizes.HEAD_ROWS]]
        hidden = entry.visible != SheetVisibleEnum.Visible
        yield Sheet(head, partial(_chunks, rows), "typed", name=entry.name, hidden=hidden, appearance=appearance)


def _open(file: RawFile) -> tuple[CalamineWorkbook, Styles | None]:
    """The workbook, and how its cells look, if that can be read."""
    parts = []
    if file.start.startswith(ZIP):
        _check_archive(file)
        parts = zip_names(file.path)
    is_xlsx = WORKBOOK_PART in parts
    # XlsxStyles checks the size of each sheet before it is loaded. For the other kinds, only loading shows it.
    if not is_xlsx and not opens_safely(file.path):
        raise Rejection(
            f"This workbook is damaged, or a sheet reaches past the limit of {sizes.SHEET_CELLS:,} cells. "
            "Open it and save it as .xlsx."
        )
    try:
        with file.path.open("rb") as stream, rejecting_damage():
            book = CalamineWorkbook.from_filelike(stream)
        if is_xlsx:
            return book, XlsxStyles(file.path, book.sheet_names)
    except PasswordError:
        raise Rejection("This workbook has a password. Save a copy without one.") from None
    except (CalamineError, XmlError) as error:
        if not parts and (foreign := compound_kind(file.path, file.context.name)):
            raise foreign.rejection(file.context) from None
        raise Rejection(
            f"This is not a workbook, or it is damaged or has a password ({error}). Save it again."
        ) from None
    try:
        return book, (XlsbStyles if BINARY_PART in parts else OdsStyles if parts else XlsStyles)(file.path)
    except (StylingError, XmlError) as error:
        _doubt_styling(error, file.context)
        return book, None


def _styling(styles: Styles | None, sheet: str, context: ReadContext) -> Styling:
    try:
        return styles.styling(sheet) if styles else Styling()
    except StylingError as error:
        _doubt_styling(error, context)
        return Styling()


def _doubt_styling(error: Exception, context: ReadContext) -> None:
    text = f"Its values can be read, but not whether rows are hidden, or units stand in number formats ({error})."
    options = [Option("Nothing is hidden, and no format holds a unit", "plain"), Option("Save it as .xlsx")]
    context.doubt(Doubt("hidden", [context.name, context.sheet], text, options))


def _check_archive(file: RawFile) -> None:
    """Rejects a zipped workbook that is too large, or fails its checksums."""
    problem = "This workbook is damaged. Copy it again."
    with zipfile.ZipFile(file.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > sizes.WHOLE_FILE_BYTES:
            raise too_large(sizes.WHOLE_FILE_BYTES)
        file.allowance.spend(size)
        with rejecting_damage((*UNPACKING_ERRORS, ValueError), lambda _: problem):
            damaged_member = archive.testzip()
    if damaged_member is not None:
        raise Rejection(problem)


def _rows(cells: CalamineSheet, styling: Styling) -> tuple[list[list[str | None]], Appearance]:
    with rejecting_damage():
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
    height = max([len(rows), *(top + 1 for top, _ in chain(styling.errors, styling.numbers))])
    width = max([len(rows[0]) if rows else 0, *(left + 1 for _, left in chain(styling.errors, styling.numbers))])
    if height * width > sizes.SHEET_CELLS:
        raise Rejection(f"Its cells reach past the limit of {sizes.SHEET_CELLS:,}. Clear any far from the table.")
    rows += ([] for _ in range(height - len(rows)))
    for row in rows:
        row += [""] * (width - len(row))
    labels: dict[int, dict[int, str]] = {}
    units: dict[int, dict[int, str]] = {}
    for (top, left), form in styling.formats.items():
        number = styling.numbers.get((top, left))
        stored = number or (rows[top][left] if top < height and left < width else "")
        if (value := _number(stored)) is None:
            continue
        text, label = form.show(value)
        if number or not isinstance(stored, str):  # a format does not change text
            rows[top][left] = text
        if label:
            labels.setdefault(left, {})[top] = label
        if unit := form.stored_unit(value):
            units.setdefault(left, {})[top] = unit
    for (top, left), text in styling.errors.items():
        rows[top][left] = text
    for row in rows:
        row[:] = map(_text, row)
    merges = _merges(cells, styling, height, width)
    # A cell merged down a column, as a lot is over its read points, stands in each of its rows.
    for merge in merges:
        top, left = merge.rows.start, merge.columns.start
        for row in rows[top + 1 : merge.rows.stop]:
            row[left] = _Merged(rows[top][left]) if rows[top][left] else None
        if _is_of_each_column(rows[top], left):
            rows[top][left : merge.columns.stop] = [rows[top][left]] * len(merge.columns)
    hidden_rows = frozenset(row for span in styling.hidden_rows for row in _below(span, height))
    return rows, Appearance(hidden_rows, frozenset(styling.hidden_columns), merges, labels, units)


def _is_of_each_column(row: list[str | None], column: int) -> bool:
    """Whether a cell is a reading's unit or limit, which holds for each column that it is merged over."""
    first, label = next(((at, word_key(cell)) for at, cell in enumerate(row) if cell), (column, ""))
    if first < column and label in {*LIMIT_SIDES, *PLAIN_SIDES, *UNIT_LABELS, "spec", "limit"}:
        return True
    text = (row[column] or "").strip("()[] ")
    return is_unit(text) and not is_time_unit(text) and (len(text) > 1 or text in "V%Ω")


def _number(value: object) -> float | None:
    with suppress(ValueError):
        return float(str(value).replace(",", "."))
    return None


def _merges(cells: CalamineSheet, styling: Styling, height: int, width: int) -> tuple[Merge, ...]:
    """The merged cells, as far as they lie among the filled ones."""
    merges = styling.merges or [
        Merge(range(top, bottom + 1), range(left, right + 1))
        for (top, left), (bottom, right) in cells.merged_cell_ranges or ()
    ]
    inside = (Merge(_below(merge.rows, height), _below(merge.columns, width)) for merge in merges)
    return tuple(merge for merge in inside if merge.rows and merge.columns)


def _below(span: range, end: int) -> range:
    return range(span.start, min(span.stop, end))


class _Merged(str):
    """The text of a cell that reaches down from a row above."""


def _text(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.15g}"  # all that Excel keeps
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.timedelta):
        return _duration(value)
    return str(value) or None


def _duration(duration: datetime.timedelta) -> str:
    """As in 168:00:00, with any fraction of a second."""
    minutes, microseconds = divmod(abs(duration) // datetime.timedelta(microseconds=1), 60_000_000)
    seconds = f"{microseconds / 1e6:09.6f}".rstrip("0").rstrip(".")
    return f"{'-' if duration.days < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds}"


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
