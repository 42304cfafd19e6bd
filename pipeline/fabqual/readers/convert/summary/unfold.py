"""Gives each result in a summary a row of its own: of counts at a read point, or of an outcome."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from fabqual.domain.details import TWIN
from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stated_results import has_other_words
from fabqual.readers.convert.identity import implied_test
from fabqual.readers.convert.origins import UNCOUNTED
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.summary.asides import doubt_asides
from fabqual.readers.convert.summary.cells import CellFault, Entry, SummaryRow
from fabqual.readers.convert.summary.device_hours import DeviceHours
from fabqual.readers.convert.summary.row_tests import test_of_row
from fabqual.readers.formats.sheet import ROW
from fabqual.readers.layout.model import Column, Layout, ResultColumn, Summary
from fabqual.readers.remarks import doubt_remark
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.summary_cells import (
    Order,
    counts_in,
    duration_in,
    is_pending,
    is_time,
    order_named,
    orders_fitting,
    times_listed,
)
from fabqual.readers.text.words import FAIL_WORDS, PASS_WORDS, clean, word_key

# The columns that an unfolded row has besides the file's own. Those of roles are keyed by numbers, as any column is.
UNITS, FAILED, WORDS, DURATION = "units", "failed", "words", "duration"
_ROLES = ("test", "lot", "device", "lots", "time", "failed", "temp_c")
_KEYS = {role: str(100_000 + at) for at, role in enumerate(_ROLES)}
_POINTS_AWAY = re.compile(r"(?i)(?:see |by |use )?(?:qbs|generic|family|similarity)(?: data)?")
_ENDED = ("complete", "completed", "done", "finished")
_SCHEMA = {
    **dict.fromkeys([*_KEYS.values(), WORDS, DURATION], pl.String),
    **dict.fromkeys([UNITS, FAILED, TWIN], pl.Int64),
    UNCOUNTED: pl.Boolean,
}


class Unfolder:
    """Unfolds the batches of one table. `table` is the state under which the unfolded rows are read."""

    def __init__(self, table: TableState, summary: Summary) -> None:
        self._summary, self._context = summary, table.context
        self.table = replace(table, layout=_long_layout(table.layout, summary))
        self._hours = summary.device_hours and DeviceHours(table, summary.device_hours, summary.hours_factor)
        self._pending: list[str] = []

    def unfold(self, rows: RowBatch) -> tuple[RowBatch, RowBatch]:
        """The rows of counts at a time, and those of outcomes."""
        orders = {result: self._order(rows, result) for result in rows.layout.result_columns}
        unfolded = []
        for cells in rows.frame.iter_rows(named=True):
            row = SummaryRow(rows, self._summary, cells, "", None)
            results = [result for result in orders if row.text(result.column)]
            # One device's cell may only point to the others' results.
            results = [own for own in results if not _POINTS_AWAY.fullmatch(row.text(own.column))] or results
            if not results and row.text(self._summary.device_hours):
                column = next(iter(orders)).column
                rows.refuse(rows.frame[ROW] == cells[ROW], column, "Give the failures beside its device-hours, or 0.")
            if not results and (row.text(self._summary.verdict) or row.text(self._summary.cpk)):
                results = list(orders)[:1] if len(orders) == 1 else self._of_no_column(row)
            try:
                if results := [result for result in results if not self._is_to_come(row, result)]:
                    name = test_of_row(row) if "test" in rows.layout else implied_test(rows.table) or ""
                    row = replace(row, name=name, test=(self._context.tests or {}).get(name))
                    unfolded += [cells | own for own in self._of_row(row, results, orders)]
            except CellFault as fault:
                where = rows.frame[ROW] == cells[ROW]
                rows.refuse(where, fault.column, rows.explained(row.text(fault.column), fault.error))
        if self._pending:
            self._context.warn(f"Taken as results still to come: row {listed(list(dict.fromkeys(self._pending)))}.")
        frame = pl.DataFrame(unfolded, schema={**rows.frame.schema, **_SCHEMA})
        is_timed = pl.col(_KEYS["time"]).is_not_null()
        return RowBatch(frame.filter(is_timed), self.table), RowBatch(frame.filter(~is_timed), self.table)

    def finish(self) -> None:
        """Call it after the last batch."""
        if self._hours:
            self._hours.finish()

    def _of_no_column(self, row: SummaryRow) -> list[ResultColumn]:
        """A verdict beside several empty columns of results is of no known lot or device."""
        verdict = row.text(self._summary.verdict)
        if is_pending(verdict):
            return []
        return [ResultColumn(row.rows.layout.result_columns[0].column)]

    def _is_to_come(self, row: SummaryRow, result: ResultColumn) -> bool:
        """Counts beside a word such as Ongoing are not yet those of the row's duration. A failure is one already."""
        counts, words = counts_in(row.text(result.column))
        has_failure = any(0 not in count.numbers for count in counts) or re.fullmatch(r"0*[1-9]\d*", words)
        is_own_time = bool(result.time or (counts and counts[0].time))
        waits = is_pending(words) or (is_pending(row.text(self._summary.verdict)) and not is_own_time)
        if waits and not has_failure and not (is_own_time and counts):
            self._pending.append(str(row.cells[ROW]))
            return True
        return False

    def _order(self, rows: RowBatch, result: ResultColumn) -> Order | None:
        """The order of three numbers: as the plan, the header or a note says, or else the only one that fits."""
        table, context = rows.table, self._context
        cells = (text for own in rows.layout.result_columns for text in rows.distinct(own.column).drop_nulls())
        triples = sorted(
            count.numbers for text in cells for count in counts_in(clean(text))[0] if len(count.numbers) > 2
        )
        if not triples:
            return None
        notes = [*table.preamble, *(" ".join(filter(None, cells)) for _, cells in table.skipped)]
        for said in (table.source.count_order or "", result.column.header, *notes):
            if order := order_named(said.replace("_", " ")):
                context.note("  counts", "/".join(order))
                return order
        if result.column.header.count("/") > 1 or not (orders := orders_fitting(triples)):
            return None
        context.note("  counts", "/".join(orders[0]))
        readings = {
            tuple(str(sorted(zip(order, numbers, strict=True))) for numbers in triples): order
            for order in reversed(orders)
        }
        as_passes = all(numbers[0] == numbers[1] + numbers[2] for numbers in triples) and max(triples)[0] > 1
        if len(readings) > 1 or as_passes:
            options = [
                context.option(f"They are {'/'.join(order)}", count_order="/".join(order))
                for order in reversed(readings.values())
            ]
            text = f"Nothing says which of {'/'.join(map(str, triples[-1]))} are the lots, units and failures."
            context.doubt(
                Doubt("counts", [context.name, context.sheet], text, [*options, Option("Write them as 0/77")])
            )
        return orders[0]

    def _of_row(
        self, row: SummaryRow, results: list[ResultColumn], orders: dict[ResultColumn, Order | None]
    ) -> Iterator[dict[str, Any]]:
        failed_before, has_failure = 0, False
        verdict = row.text(self._summary.verdict)
        for result in results:
            entries = list(row.entries(result, orders.get(result)))
            entries[-1] = (
                replace(entries[-1], failed=(entries[-1].failed or 0) + more)
                if (more := row.more_failures())
                else entries[-1]
            )
            if self._is_outcome(row, entries):
                doubt_asides(row, result, "", None)
                yield from (self._outcome(row, result, entry) for entry in self._apart(row, result, entries))
                continue
            entries = self._timed(row, result, entries)
            words = entries[-1].words if entries[-1].failed is not None else ""
            is_plain = word_key(words) in PASS_WORDS | FAIL_WORDS or is_pending(words) or entries[-1].failed
            if not self._hours:
                doubt_asides(row, result, "" if is_plain else words, entries[-1].time)
            for entry in entries:
                if entry.failed is None and word_key(verdict) in PASS_WORDS | FAIL_WORDS and not entry.words:
                    entry = row.with_a_failure(entry) if word_key(verdict) in FAIL_WORDS else replace(entry, failed=0)
                if (
                    result.time
                    and "/" not in row.text(result.column)
                    and entry.units
                    and not row.rows.table.source.failed_is_cumulative
                ):
                    entry = replace(entry, units=entry.units - failed_before)  # the row gives the starting size
                failed_before += entry.failed or 0
                has_failure |= bool(entry.failed)
                yield self._counts(row, result, entry)
            if result is results[-1] and verdict and not has_failure:
                if word_key(verdict) in FAIL_WORDS:
                    raise CellFault(
                        self._summary.verdict or result.column,
                        CellError("tells of a failure that the counts lack. Correct one of the two."),
                    )
                is_plain = is_pending(verdict) or word_key(verdict) in _ENDED or not has_other_words(verdict)
                doubt_asides(row, result, "" if is_plain else verdict, None)

    def _is_outcome(self, row: SummaryRow, entries: list[Entry]) -> bool:
        if row.test and (not row.test.takes_no_time or row.test.outcome):
            return row.test.takes_no_time
        has_time = any(entry.time for entry in entries) or is_time(self._duration(row)) or self._summary.device_hours
        return not has_time or (not row.test and any(entry.units is None for entry in entries))

    def _duration(self, row: SummaryRow) -> str:
        return (
            row.role("cycles" if row.role("cycles") and not row.role("time") else "time")
            or duration_in(row.role("conditions"))
            or ""
        )

    def _apart(self, row: SummaryRow, result: ResultColumn, entries: list[Entry]) -> list[Entry]:
        """Several counts in a cell that names neither their times nor their lots are one for each of its lots."""
        if len(entries) == 1 or entries[0].time or entries[0].lot != result.lot:
            return entries
        if row.lots() == len(entries) and not result.lot:
            return [replace(entry, lot=str(number), lots=None) for number, entry in enumerate(entries, start=1)]
        why = "has several counts. Give each its read point, as in 168h: 0/77, or its lot, as in Lot A: 0/77."
        raise CellFault(result.column, CellError(why))

    def _timed(self, row: SummaryRow, result: ResultColumn, entries: list[Entry]) -> list[Entry]:
        """The entries, each with its time."""
        if all(entry.time for entry in entries) or row.text(self._summary.device_hours):
            return entries
        column = row.rows.layout.columns.get("time") or self._summary.device_hours or result.column
        if not (duration := self._duration(row)):
            why = (
                row.rows.empty(column)
                if column != result.column
                else f"has no duration, which {row.name} needs. Add a column Duration."
            )
            raise CellFault(column, CellError(why))
        times = times_listed(duration)
        amounts = [float(re.sub(r"[^\d.]", "", time.split()[0]) or 0) for time in times] if times[1:] else []
        if amounts != sorted(set(amounts)):
            raise CellFault(column, CellError("is not a list of rising read points. Give the one that was run."))
        if len(times) == len(entries) > 1 and row.lots() != len(entries):
            return [replace(entry, time=time) for entry, time in zip(entries, times, strict=True)]
        if len(times) == 2:
            text = f"row {row.cells[ROW]} has one result for {duration!r}, which is taken as that of the last."
            options = [Option(f"The units ran to {times[-1]}", "last"), Option("Give each result its own time")]
            self._context.doubt(Doubt("time", [row.name, duration], text, options, test=row.name))
        return [replace(entry, time=times[-1]) for entry in self._apart(row, result, entries)]

    def _sample(self, row: SummaryRow, result: ResultColumn, entry: Entry) -> dict[str, Any]:
        sample = {
            "test": row.name,
            "lot": entry.lot or row.text(row.rows.layout.columns.get("lot")),
            "device": result.device or row.text(row.rows.layout.columns.get("device")),
            "lots": str(entry.lots or ""),
        }
        return {_KEYS[role]: text or None for role, text in sample.items()}

    def _counts(self, row: SummaryRow, result: ResultColumn, entry: Entry) -> dict[str, Any]:
        layout = row.rows.layout
        if entry.words and word_key(entry.words) not in PASS_WORDS | FAIL_WORDS and not is_pending(entry.words):
            if entry.failed is None:
                raise CellFault(
                    result.column, CellError("is not failures/units, such as 0/77. Move any note to another column.")
                )
            doubt_remark(self._context, f"row {row.cells[ROW]}", entry.words, row.name, on_a_cell=True)
        if word_key(entry.words) in FAIL_WORDS and entry.units and not entry.failed:
            raise CellFault(result.column, CellError("tells of a failure that its count lacks. Correct the cell."))
        is_total = bool(row.text(self._summary.device_hours))
        if entry.failed is None or (entry.units is None and not is_total):
            raise CellFault(
                result.column, CellError("does not say how many units failed, of how many. Write it as 0/77.")
            )
        for role in ("lot", "device"):
            column = layout.columns.get(role)
            if (
                column
                and column.samples
                and role not in layout.fixed
                and not (row.text(column) or (role == "lot" and (entry.lots or entry.lot)))
            ):
                raise CellFault(column, CellError(row.rows.empty(column)))
        hours = self._hours if is_total else None
        time = hours.hours_of_each(row, entry.units, entry.failed) if hours else entry.time
        units = max(entry.failed, 1) if entry.units is None else entry.units
        own = {"time": time, "failed": f"{entry.failed}/{units}", "temp_c": self._summary.hours_at}
        sample = self._sample(row, result, entry) | {_KEYS[role]: text for role, text in own.items()}
        return sample | {UNCOUNTED: entry.units is None, TWIN: hours.twin(row) if hours else None}

    def _outcome(self, row: SummaryRow, result: ResultColumn, entry: Entry) -> dict[str, Any]:
        cpk = row.text(self._summary.cpk)
        words = [
            entry.words,
            cpk and (cpk if "pk" in cpk.casefold() else f"Cpk {cpk}"),
            row.text(self._summary.verdict),
        ]
        if (
            len(row.rows.layout.result_columns) > 1
            and (entry.words or entry.failed is not None)
            and word_key(words[-1]) in FAIL_WORDS
        ):
            others = (counts_in(row.text(own.column)) for own in row.rows.layout.result_columns)
            if any(
                word_key(said) in FAIL_WORDS or any(0 not in count.numbers for count in counts)
                for counts, said in others
            ):
                words.pop()  # the verdict on the whole row, which one of its lots accounts for
        said = {UNITS: entry.units, FAILED: entry.failed, WORDS: "; ".join(dict.fromkeys(filter(None, words)))}
        return self._sample(row, result, entry) | said | {DURATION: entry.time or row.role("time")}


def _long_layout(layout: Layout, summary: Summary) -> Layout:
    """The layout of the unfolded rows, whose columns bear the headers of those that they were made from."""
    first = layout.result_columns[0].column
    roles = [role for role in _ROLES if role != "temp_c" or (summary.hours_at and "temp_c" not in layout)]
    columns = {role: Column(_KEYS[role], layout.columns.get(role, first).header) for role in roles}
    columns["time"] = replace(columns["time"], unit=layout.columns.get("time", layout.fixed.get("time", first)).unit)
    columns["failed"] = replace(columns["failed"], header="Failures/units", samples=("0/1",))
    kept = {role: column for role, column in layout.columns.items() if role != "cycles"}
    fixed = {role: column for role, column in layout.fixed.items() if role not in ("tested", "time", "lots", "test")}
    results = [ResultColumn(columns["failed"])]
    return replace(layout, columns=kept | columns, fixed=fixed, result_columns=results, added=[], clock=None)
