"""What one row of a summary says in one column of results."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fabqual.domain.questions import Doubt, Option
from fabqual.plan.tests import Test
from fabqual.readers.convert.readouts import failures_and_units, too_many_failures
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column, ResultColumn, Summary
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.summary_cells import (
    Order,
    StatedCount,
    counts_in,
    is_blank,
    is_per_lot,
    lots_of_units,
    lots_units_failures,
    without_per_lot,
)
from fabqual.readers.text.words import FAIL_WORDS, PASS_WORDS, clean, word_key

_MOST_LOTS = 10_000


@dataclass(frozen=True)
class Entry:
    """One sample's result at one time. What the row does not say is None. `words` is all else in its cell."""

    time: str | None = None
    lot: str | None = None
    lots: int | None = None
    units: int | None = None
    failed: int | None = None
    words: str = ""


class CellFault(Exception):
    """A cell that cannot be read, with its column and why."""

    def __init__(self, column: Column, error: CellError) -> None:
        self.column, self.error = column, error


@dataclass(frozen=True)
class SummaryRow:
    """One row, with its `cells` by the keys of their columns. `test` is None where there is no plan."""

    rows: RowBatch
    summary: Summary
    cells: dict[str, str | None]
    name: str
    test: Test | None

    def text(self, column: Column | None) -> str:
        """A cell's text; empty for a mark such as N/A."""
        text = "" if not column else clean(self.cells[column.key]) if column.key else column.samples[0]
        return "" if is_blank(text) else text

    def role(self, role: str) -> str:
        """The text that a column or the plan gives a role."""
        return self.text(self.rows.layout.columns.get(role)) or self.text(self.rows.layout.fixed.get(role))

    def entries(self, result: ResultColumn, order: Order | None) -> Iterator[Entry]:
        """Raises CellFault."""
        column, text = result.column, self.text(result.column)
        counts, words = counts_in(text)
        blank = Entry(result.time, result.lot, None if result.lot else self.lots(), words=words)
        try:
            if not counts:
                yield self._without_counts(replace(blank, units=self._units(result)), column)
            for count in counts:
                own = replace(blank, time=count.time or blank.time, lot=count.lot or blank.lot)
                yield self._of_count(replace(own, lots=None) if count.lot else own, count, column, order)
        except CellError as error:
            raise CellFault(column, error) from None

    def _of_count(self, entry: Entry, count: StatedCount, column: Column, order: Order | None) -> Entry:
        if len(count.numbers) > 2:
            if not order:
                advice = self.rows.context.advice(count_order="lots/units/failures")
                raise CellError(f"is not clearly lots, units and failures. If it is, in some order, {advice}.")
            lots, total, failures = lots_units_failures(count.numbers, order)
            return replace(entry, lots=lots, units=total, failed=failures)
        first, second = count.numbers
        if not (first or second):
            raise CellError("is a count of no units. Correct the cell, or empty it.")
        if self.rows.table.source.count_order == "units/failures":
            first, second, column = second, first, replace(column, header="")
        if word_key(entry.words) in PASS_WORDS and second >= first > second / 2:  # 15/15 pass
            return replace(entry, units=second, failed=second - first)
        headed = column if column.header.count("/") == 1 else replace(column, header="")
        failed, units = failures_and_units(self.rows, False, f"{first}/{second}", headed) or [None, None]
        if (failed or 0) > (units or 0):
            raise CellError(too_many_failures(self.rows))
        return replace(entry, units=self._of_all_lots(units or 0, entry.lots or 1, failed or 0), failed=failed)

    def _of_all_lots(self, units: int, lots: int, failed: int) -> int:
        """The units of a count such as 0/77, which beside several lots may be those of each."""
        per_lot, column = self.rows.table.source.tested_per_lot, self.summary.tested
        if per_lot is None and column and not failed and str(units) in re.findall(r"\d+", self.text(column)):
            self._doubt_size(column, units, lots, is_split=False)
        return (
            units * lots
            if per_lot and not failed and column and str(units) in re.findall(r"\d+", self.text(column))
            else units
        )

    def _without_counts(self, entry: Entry, column: Column) -> Entry:
        """A bare number counts failures, unless it may be a level or a Cpk."""
        is_of_failures = bool(re.search("fail|rej|^ng$", word := word_key(column.header))) and "pass" not in word
        has_figure = self.test is None or self.test.judges_cpk or (self.test.outcome and self.test.outcome.has_level)
        if said := re.fullmatch(r"(?i)(\d+|no|zero) (?:fail(?:s|ed|ures?)?|rej(?:ects?)?)", entry.words):
            entry, is_of_failures = replace(entry, words=said[1] if said[1].isdigit() else "0"), True
        if re.fullmatch(r"\d+(?:\.0+)?", entry.words):
            number = int(entry.words.partition(".")[0])
            if (
                is_of_failures
                or not number
                or (not (has_figure and number > (entry.units or 0)) and "." not in entry.words)
            ):
                if entry.units is not None and number > entry.units:
                    raise CellError("is more failures than units tested. Correct the cell.")
                return replace(entry, failed=number, words="")
        if word_key(entry.words) in PASS_WORDS:
            return replace(entry, failed=0)
        return self.with_a_failure(entry) if word_key(entry.words) in FAIL_WORDS and entry.units else entry

    def with_a_failure(self, entry: Entry) -> Entry:
        """The word Fail is of one unit at least. How many is a question where that could matter."""
        test = self.test
        if test and (test.credits_time or (test.accept and (test.accept.max_failures or test.accept.larger_sample))):
            text = f"row {self.cells['row']} says that {self.name} failed, and not how many units did."
            options = [Option("One unit failed", "one"), Option("Give the count, as in 2/77")]
            self.rows.context.doubt(Doubt("result", [self.name, entry.lot, entry.time], text, options, test=self.name))
        return replace(entry, failed=1)

    def lots(self) -> int | None:
        """How many lots the row pools. Beside the id of one lot, that number is only what the test needs."""
        column = self.summary.lots or self.rows.layout.fixed.get("lots")
        sizes, text = lots_of_units(self.text(self.summary.tested)), self.text(column)
        lots = self._whole(column, re.sub(r"(?i) ?lots?$", "", text)) if column and text else sizes and sizes[0]
        if column and lots is not None and not 0 < lots <= _MOST_LOTS:
            raise CellFault(column, CellError("is not a number of lots. Correct the cell."))
        lot = self.role("lot")
        is_one_id = lot and not re.search(r"(?i)[,;+&/ ]|^(?:all|pooled|combined|various)$", lot)
        return None if is_one_id else lots

    def _units(self, result: ResultColumn) -> int | None:
        """The units of a result that gives none itself: of its one lot, or of all that it pools."""
        column, source = self.summary.tested or self.rows.layout.fixed.get("tested"), self.rows.table.source
        if not (column and (text := self.text(column))):
            return source.units_per_cell
        if result not in (results := self.rows.layout.result_columns):
            return None  # a verdict beside empty columns, where the size is only the one required
        lots = (
            sum(bool(self.text(own.column)) for own in results if own.lot and own.device == result.device)
            if result.lot
            else self.lots() or 1
        )
        sizes = lots_of_units(text)
        size = sizes[1] if sizes else self._whole(column, without_per_lot(text))
        per_lot = source.tested_per_lot
        if sizes or is_per_lot(text) or (per_lot is None and is_per_lot(column.header)):
            per_lot = True
        elif per_lot is None and "total" not in word_key(column.header):
            self._doubt_size(column, size, lots, is_split=bool(result.lot))
        units = size * lots if per_lot else size
        return units // lots if result.lot else units

    def _doubt_size(self, column: Column, size: int, lots: int, *, is_split: bool) -> None:
        needed = self.test.units_per_lot if self.test else 0
        if lots > 1 and (size / lots < needed <= size or (is_split and size % lots)):
            context = self.rows.context
            options = [
                context.option(f"{column.name} is the size of each lot", tested_per_lot=True),
                context.option(f"{column.name} is that of all lots together", tested_per_lot=False),
            ]
            text = f"{size} under {column.name} may be the units of each of {lots} lots, or of all together."
            context.doubt(
                Doubt(
                    "size", [context.name, column.header], text, [*options, Option("Correct the file")], test=self.name
                )
            )

    def _whole(self, column: Column, text: str) -> int:
        try:
            return self.rows.unit_count(text, column)
        except CellError as error:
            raise CellFault(column, error) from None

    def more_failures(self) -> int:
        """Those in the columns that the plan adds."""
        added = ((column, self.text(column)) for column in self.rows.layout.added)
        return sum(self._whole(column, text.partition("/")[0].strip()) for column, text in added if text)
