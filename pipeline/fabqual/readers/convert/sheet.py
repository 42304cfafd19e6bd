"""One sheet of text cells to batches of an input table."""

import re
from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.clock_times import ClockReader, note_title_dates
from fabqual.readers.convert.dispositions import dispositions
from fabqual.readers.convert.doubts.appearance import heed_appearance
from fabqual.readers.convert.doubts.listed_limits import note_listed_limits
from fabqual.readers.convert.doubts.long_times import check_times, note_times
from fabqual.readers.convert.doubts.other_times import doubt_device_hours, doubt_time_column
from fabqual.readers.convert.doubts.skipped_rows import check_skipped
from fabqual.readers.convert.doubts.titles import check_title
from fabqual.readers.convert.doubts.unread_conditions import doubt_unread_conditions
from fabqual.readers.convert.doubts.unread_failures import doubt_unread_failures
from fabqual.readers.convert.doubts.unread_samples import doubt_unread_samples
from fabqual.readers.convert.entries import check_unread_entries
from fabqual.readers.convert.identity import check_test, split_by_test
from fabqual.readers.convert.lifetimes import lifetimes
from fabqual.readers.convert.lots import doubt_summed_lots, take_lot_from_preamble
from fabqual.readers.convert.origins import take_device_from_preamble
from fabqual.readers.convert.readings.measurements import measurements
from fabqual.readers.convert.readings.unit_hints import doubt_scale_factor
from fabqual.readers.convert.readout_series import check_series
from fabqual.readers.convert.readouts import readouts
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.row_filter import RowFilter
from fabqual.readers.convert.summary.outcomes import outcomes
from fabqual.readers.convert.summary.unfold import Unfolder
from fabqual.readers.convert.unread_columns import check_unread, doubt_controls
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.layout.describe import describe
from fabqual.readers.layout.header_row import HeaderRow, find_header
from fabqual.readers.layout.heading import lists_limits
from fabqual.readers.remarks import doubt_note
from fabqual.readers.text.headers import COUNTS, TIMES, meanings
from fabqual.readers.text.numbers import Notation, looks_numeric
from fabqual.readers.text.words import PLACES, word_key

_CONVERTERS = {"readouts": readouts, "lifetimes": lifetimes}


def convert_sheet(sheet: Sheet, context: ReadContext, tables: list[TableState]) -> Iterator[tuple[Kind, pl.DataFrame]]:
    """The sheet's rows as (kind, frame). Problems and warnings go to `context`, and its table joins `tables`."""
    source = context.source()
    header_row = find_header(sheet.head, source, context, named=sheet.named, units=sheet.units)
    if not _is_to_be_read(sheet, header_row, context) or not header_row.layout:
        return
    layout = header_row.layout
    if layout.kind == "measurements" and context.for_fit:
        context.problem(
            "These are measurements, which need the limits of a plan to become failures. See `fabqual init`."
        )
        return
    table = TableState(layout, source, context, Notation(sheet.style, source.decimal), context.sheet)
    tables.append(table)
    table.preamble = [" ".join(filter(None, row)) for row in header_row.preamble if any(row)]
    table.heading = [" ".join(row) for row in header_row.settings]
    note_listed_limits(header_row.preamble, context)
    context.facts += describe(sheet, header_row, layout, context)
    take_lot_from_preamble(table, header_row.preamble)
    take_device_from_preamble(table)
    unfolder = Unfolder(table, layout.summary) if layout.summary else None
    clock = ClockReader(table, layout.clock) if layout.clock and layout.kind != "dispositions" else None
    check_unread(header_row.preamble, table)
    check_unread_entries(table)
    row_filter = RowFilter(table, header_row)
    counts, has_rows, failures = [], False, 0
    for frame in sheet.chunks(header_row.index + len(header_row.heading), len(header_row.header)):
        rows = heed_appearance(row_filter.data_rows(frame), sheet.appearance, header_row.index)
        if rows.frame.is_empty():
            continue
        has_rows = True
        if not check_test(table):
            return
        rows = clock.with_times(rows) if clock else rows
        _observe_numbers(rows)
        if unfolder:
            rows, stated = unfolder.unfold(rows)
            for part in split_by_test(stated):
                table.tests.add(part.test)
                failures += int((batch := outcomes(part, layout.columns.get("test")))["failed"].sum())
                doubt_unread_failures(part, batch["failed"].fill_null(0))
                doubt_unread_samples(part)
                yield "outcomes", batch
        for part in split_by_test(rows):
            table.tests.add(part.test)
            if layout.kind == "dispositions":
                yield "dispositions", dispositions(part)
                continue
            failed = None
            for batch in measurements(part) if layout.kind == "measurements" else [_CONVERTERS[layout.kind](part)]:
                if not (layout.summary and layout.summary.device_hours):
                    note_times(table, part.test, batch["time"])
                if layout.kind == "lifetimes":
                    failures += int(batch.filter("failed")["count"].sum())
                if layout.kind == "readouts":
                    failures += int(batch["failed"].sum())
                    counts.append(batch)
                    by_row = batch.group_by("row").agg(pl.col("failed").sum())
                    failed = part.frame["row"].replace_strict(by_row["row"], by_row["failed"], default=0)
                else:
                    yield layout.kind, batch
            doubt_unread_failures(part, failed)
            doubt_unread_conditions(part)
            doubt_unread_samples(part)
            doubt_controls(part)
            if clock:
                clock.note_dates(part)
    if not has_rows and (
        row_filter.remark_count or any(looks_numeric(cell) for row in header_row.preamble for cell in row)
    ):
        advice = context.advice(header_row=1)
        context.problem(
            f"No row below the header in row {header_row.index + 1} is data. If the header is elsewhere, {advice}."
            + ("" if sheet.name else f" If it holds no results, {context.advice(ignore='the reason')}.")
        )
    if unfolder:
        unfolder.finish()
    if counts:
        whole = pl.concat(batch.select(SCHEMAS["readouts"].names()) for batch in counts).sort(
            "row", maintain_order=True
        )
        if not context.problems:  # a row that could not be read would make its series look wrong
            check_series(whole, context)
        doubt_device_hours(table, whole)
        if not (layout.summary and layout.summary.device_hours):
            doubt_summed_lots(table, whole)
        yield "readouts", whole
    check_title(header_row.preamble, table)
    doubt_scale_factor(table)
    note_title_dates(table)
    if layout.kind != "dispositions":
        table.skipped += ((number, [" ".join(filter(None, row))]) for number, row in enumerate(header_row.preamble, 1))
        check_skipped(table, failures)
        check_times(table, layout.kind)
        doubt_time_column(table)


def _is_to_be_read(sheet: Sheet, header_row: HeaderRow, context: ReadContext) -> bool:
    if sheet.name is not None:
        ignore = context.advice(sheet=sheet.name, ignore="the reason")
        numeric_rows = sum(
            sum(map(looks_numeric, row)) > 1 or any(re.fullmatch(r"\d+/\d+", cell) for cell in row)
            for row in sheet.head
        )
        is_table = header_row.layout and (
            header_row.score > 1 or any(column.numeric for column in header_row.layout.columns.values())
        )
        is_wordy = not numeric_rows and (len([*filter(None, header_row.header)]) < 3 or header_row.score < 2)
        if not is_table and (is_wordy or lists_limits(header_row.header)):
            holds = "no table" if is_wordy else "only limits, which belong in the plan"
            if any(map(any, sheet.head)):
                context.warn(f"It{' is hidden and' if sheet.hidden else ''} holds {holds}, and is not read.")
            note_listed_limits(sheet.head, context)
            for number, row in enumerate(sheet.head, start=1):
                doubt_note(context, f"row {number}", " ".join(filter(None, row)))
            return False
        if sheet.hidden and not context.source().sheet:
            read = context.advice(sheet=sheet.name)
            context.problem(
                f"It is hidden, and may hold results. To read it, unhide it or {read}; to leave it out, {ignore}."
            )
            return False
    if header_row.layout:
        return True
    context.unknown_headers += (
        cell
        for cell in header_row.header
        if cell and not (meanings(cell, context.stresses) or word_key(cell) in PLACES)
    )
    header = listed([repr(cell[:40]) for cell in header_row.header if cell], 12)
    where = "" if sheet.named else f"row {header_row.index + 1}, "
    for problem in header_row.problems:
        context.problem(f"{where}header {header}: {problem}" if header else problem)
    if sheet.name is not None:
        context.problem(f"If it holds no results, {ignore}.")
    return False


def _observe_numbers(rows: RowBatch) -> None:
    """Lets the table's notation learn each column's decimal mark before any number is parsed."""
    layout, context = rows.layout, rows.context
    columns = {
        column: role in COUNTS
        for role, column in layout.columns.items()
        if role in (*TIMES, *COUNTS, *context.stresses)
    }
    few = set(columns)
    if layout.summary:  # its cells hold words and lists, and a Cpk beside counts
        columns = {
            column: role != "device_hours"
            for role, column in layout.summary.columns.items()
            if role in ("tested", "device_hours")
        } | columns
    else:
        columns |= {result.column: layout.kind == "readouts" for result in layout.result_columns if not result.verdict}
    for column, whole in columns.items():
        texts = rows.distinct(column) if column in few else rows.frame[column.key]
        if not rows.table.notation.observe(column.key, texts.str.replace("^.*/", "") if whole else texts, whole=whole):
            advice = context.advice(decimal=".")
            context.problem(
                f"The column {column.header!r} has both points and commas as decimal marks. Use one of them; "
                f"to have the cells with the other listed, {advice}."
            )
