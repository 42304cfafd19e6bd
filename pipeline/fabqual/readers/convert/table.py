"""One sheet of text cells to batches of an input table."""

import re
from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.dispositions import dispositions
from fabqual.readers.convert.lifetimes import lifetimes
from fabqual.readers.convert.measurements import measurements
from fabqual.readers.convert.place import by_test, check_place, warn_of_like_lots
from fabqual.readers.convert.readouts import check_series, readouts
from fabqual.readers.convert.rows import Rows, Table
from fabqual.readers.convert.tidy import Tidier
from fabqual.readers.convert.unread import check_title, check_unread
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.layout.describe import describe
from fabqual.readers.layout.locate import Located, locate
from fabqual.readers.text.headers import COUNTS, TIMES
from fabqual.readers.text.numbers import Notation, looks_numeric


def read_sheet(sheet: Sheet, context: ReadContext) -> Iterator[tuple[Kind, pl.DataFrame]]:
    source = context.source()
    found = locate(sheet.head, source, context, named=sheet.named)
    if not _is_to_be_read(sheet, found, context) or not found.layout:
        return
    layout = found.layout
    if layout.kind == "measurements" and context.for_fit:
        context.problem(
            "These are measurements, which need the limits of a plan to become failures. See `fabqual init`."
        )
        return
    table = Table(layout, source, context, Notation(sheet.style, source.decimal))
    context.facts += describe(sheet, found.index, table)
    check_unread(sheet.head[: found.index], table)
    tidier = Tidier(table, found.header, found.heading)
    counts, has_rows = [], False
    for frame in sheet.chunks(found.index + len(found.heading), len(found.header)):
        rows = tidier.rows(frame)
        if rows.frame.is_empty():
            continue
        has_rows = True
        if not check_place(table):
            return
        _observe_numbers(rows)
        for part in by_test(rows):
            table.tests.add(part.test)
            if layout.kind == "measurements":
                yield from (("measurements", each) for each in measurements(part))
            elif layout.kind == "readouts":
                counts.append(readouts(part))
            else:
                yield layout.kind, (lifetimes if layout.kind == "lifetimes" else dispositions)(part)
    if not has_rows and (tidier.noted or any(looks_numeric(cell) for row in sheet.head[: found.index] for cell in row)):
        cure = context.cure(header_row=1)
        context.problem(
            f"No row below the header in row {found.index + 1} is data. If the header is elsewhere, {cure}."
        )
    if counts:
        whole = pl.concat(each.select(SCHEMAS["readouts"].names()) for each in counts).sort("row", maintain_order=True)
        if not context.problems:  # a row that could not be read would make its series look wrong
            check_series(whole, context)
        yield "readouts", whole
    check_title(sheet.head[: found.index], table)
    warn_of_like_lots(table)


def _is_to_be_read(sheet: Sheet, found: Located, context: ReadContext) -> bool:
    if sheet.name is not None:
        ignore = context.cure(sheet=sheet.name, ignore="the reason")
        numeric_rows = sum(
            sum(map(looks_numeric, row)) > 1 or any(re.fullmatch(r"\d+/\d+", cell) for cell in row)
            for row in sheet.head
        )
        is_table = found.layout and (found.score > 1 or any(each.numeric for each in found.layout.columns.values()))
        if not is_table and not numeric_rows and (len([*filter(None, found.header)]) < 3 or found.score < 2):
            if any(map(any, sheet.head)):
                context.warn(f"It{' is hidden and' * sheet.hidden} holds no table, and is not read.")
            return False
        if sheet.hidden and not context.source().sheet:
            read = context.cure(sheet=sheet.name)
            context.problem(
                f"It is hidden, and may hold results. To read it, unhide it or {read}; to leave it out, {ignore}."
            )
            return False
    if found.layout:
        return True
    header = listed([repr(cell[:40]) for cell in found.header if cell], 12)
    where = "" if sheet.named else f"row {found.index + 1}, "
    for problem in found.problems:
        context.problem(f"{where}header {header}: {problem}" if header else problem)
    if sheet.name is not None:
        context.problem(f"If it holds no results, {ignore}.")
    return False


def _observe_numbers(rows: Rows) -> None:
    layout, context = rows.layout, rows.context
    columns = {
        each: role in COUNTS for role, each in layout.columns.items() if role in (*TIMES, *COUNTS, *context.stresses)
    }
    few = set(columns)
    columns |= {each.column: layout.kind == "readouts" for each in layout.spread if not each.verdict}
    for column, whole in columns.items():
        texts = rows.distinct(column) if column in few else rows.frame[column.key]
        if not rows.table.notation.observe(column.key, texts.str.replace("^.*/", "") if whole else texts, whole=whole):
            cure = context.cure(decimal=".")
            context.problem(
                f"The column {column.header!r} has both points and commas as decimal marks. Use one of them; "
                f"to have the cells with the other listed, {cure}."
            )
