"""Checks that the counts of one lot and stress cell can follow each other from read point to read point."""

from itertools import groupby
from typing import NamedTuple

import polars as pl

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.readers.context import ReadContext


class _ReadPoint(NamedTuple):
    test: str
    lot: str
    cell: str
    row: int
    time: float
    tested: int
    failed: int
    tested_is_start: bool
    failed_is_cumulative: bool


def check_series(table: pl.DataFrame, context: ReadContext) -> None:
    """Refuses counts that no test could give. What a series shows across files is settled at analysis."""
    points = map(_ReadPoint._make, table.sort("test", "lot", "cell", "time", "row").select(_ReadPoint._fields).rows())
    for (test, lot, cell), series in groupby(points, key=lambda point: (point.test, point.lot, point.cell)):
        if fault := _fault(list(series), context):
            row, text = fault
            place = f"row {row}"
            if context.tests is not None:
                place += f", {test}, lot {lot}"
            if cell != "{}":
                place += f", {show_cell(cell_stress(cell))}"
            context.problem(f"{place}: {text}")


def _fault(series: list[_ReadPoint], context: ReadContext) -> tuple[int, str] | None:
    before: _ReadPoint | None = None
    total = left = 0
    for now in series:
        row, tested, failed, time = now.row, now.tested, now.failed, exact(now.time)
        cumulative, is_start = now.failed_is_cumulative, now.tested_is_start
        if before and before.time == now.time:
            if (before.tested, before.failed) != (tested, failed):
                return row, (
                    f"the read point {time} is {failed}/{tested} here but {before.failed}/{before.tested} in row "
                    f"{before.row}. Keep one, or give each its lot or stress. If they are different units of one lot, "
                    f"{context.advice(add_rows='units')}; if different failures of the same units, "
                    f"{context.advice(add_rows='failures')}."
                )
            if before.row != row:
                context.warn(
                    f"row {row} repeats row {before.row}, and counts once. If it is of other units, "
                    f"{context.advice(add_rows='units')}."
                )
            continue
        if not cumulative:
            new = failed
        elif before:
            new = failed - total
        else:  # the first cumulative count in a file may hold failures of read points in other files
            new = failed if is_start else 0
        if new < 0:
            return row, f"the cumulative failures fall from {total} to {failed} at {time}. Correct one of the two."
        total = failed if cumulative else total + failed
        if is_start and total > tested:
            hint = (
                "" if cumulative else f", or, if they are running totals, {context.advice(failed_is_cumulative=True)}"
            )
            whole = total if cumulative else sum({point.time: point.failed for point in series}.values())
            return (
                row,
                f"the failures sum to {whole}, but the cell has only {counted(tested, 'unit')}. "
                f"Correct the counts{hint}.",
            )
        if not is_start and new > tested:
            return row, f"{counted(new, 'new failure')} at {time}, but only {tested} tested. Correct the counts."
        if before and not is_start and tested > left:
            advice = "Correct the counts"
            if tested == before.tested:
                advice = f"If {tested} is the starting size, {context.advice(tested_is_start=True)}"
                if not cumulative and failed >= before.failed:
                    advice += f"; if the failures are running totals, also {context.advice(failed_is_cumulative=True)}"
            return (
                row,
                f"{tested} tested at {time}, but only {left} survived {exact(before.time)}. {advice}.",
            )
        left = tested - (total if is_start else new)
        before = now
    if before and before.failed == before.tested > 5 and total == before.failed:
        context.warn(f"row {before.row}: all {total} units fail at once. If the cell counts passes, write 0/{total}.")
    return None
