"""Counts of tested and failed units per read point to survival rows."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.evidence import READ_POINTS
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import cell_stress
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import (
    CONFLICT_CURE,
    CORRECT_FILE,
    BuildContext,
    Observed,
    SurvivalRow,
    as_survival,
    survival_table,
)
from fabqual.survival.counts import CountRow, CountSeries
from fabqual.survival.dispositions import DispositionRow, concerns


def observe_readouts(
    series: CountSeries, removals: list[DispositionRow], context: BuildContext
) -> tuple[Observed, list[CountRow]]:
    """The survival rows and read points of some counts, and the rows that an answer sets aside.

    `removals` matter only where `tested` is the starting size, which cannot show that a unit left.
    """
    rows: list[SurvivalRow] = []
    overruled: list[CountRow] = []
    for (lot, cell), points in series.items():
        own = [removal for removal in removals if concerns(removal, lot, cell_stress(cell))]
        rows += (row for row in _series_rows(lot, cell, points, own, overruled, context) if row.count)
    times = [(*group, point[0].time) for group, points in series.items() for point in points if context.has_time_zero]
    return Observed(as_survival(survival_table(rows)), pl.DataFrame(times, READ_POINTS, orient="row")), overruled


def _series_rows(
    lot: str,
    cell: str,
    points: list[list[CountRow]],
    removals: list[DispositionRow],
    overruled: list[CountRow],
    context: BuildContext,
) -> Iterator[SurvivalRow]:
    """The rows of one lot and cell, some with a count of 0. It adds to `overruled`."""
    place, survival_row = context.place(lot, cell), partial(SurvivalRow, lot=lot, cell=cell)
    on_test: int | None = None
    failed_before = 0
    last_good = 0.0
    files_before: set[int] = set()
    for point in points:
        time, files = point[0].time, {row.file for row in point}
        gone = (removal.count for removal in removals if (removal.time or 0) * (1 - SAME_READ_POINT) <= time)
        left_test = failed_before + sum(gone)
        versions = {
            row: (
                row.failed - failed_before if row.failed_is_cumulative else row.failed,
                row.tested - left_test if row.tested_is_start else row.tested,
            )
            for row in point
        }
        failed, tested = _agreed(versions, f"{place} at {context.at(time)}", overruled, context)
        if on_test is not None and tested > on_test:
            context.conflict(
                files | files_before,
                f"{place}: {counted(tested, 'unit')} tested at {context.at(time)}, "
                f"but only {on_test} left at {context.at(last_good)}",
            )
            tested = on_test
        if not 0 <= failed <= tested:
            context.conflict(
                files | files_before, f"{place} at {context.at(time)}: they imply {failed} new failures in {tested}"
            )
            tested = max(tested, 0)
            failed = min(max(failed, 0), tested)
        if on_test is not None:
            yield survival_row(state="missing", lower=last_good, found=time, count=on_test - tested)
        state = "failed" if time > 0 else context.time_zero_state
        yield survival_row(state=state, lower=last_good, found=time, count=failed)
        on_test, last_good, files_before = tested - failed, time, files
        failed_before += failed
    yield survival_row(state="survived", lower=last_good, count=on_test or 0)


def _agreed(
    versions: dict[CountRow, tuple[int, int]], subject: str, overruled: list[CountRow], context: BuildContext
) -> tuple[int, int]:
    """The new failures and the units tested. A disputed failure is an open question, and not yet a FAIL."""
    counts = sorted(set(versions.values()))
    if len(counts) == 1:
        return counts[0]
    shown = [f"{failed}/{tested}" for failed, tested in counts]
    files = [[row.file for row in versions if versions[row] == count] for count in counts]
    options = [
        Option(f"{text} is right, as in {listed(context.names(own))}", text)
        for text, own in zip(shown, files, strict=True)
    ]
    every = [row.file for row in versions]
    text = context.disagreement(every, f"{subject}: {' and '.join(shown)} failed")
    choice = context.ask(
        Doubt("conflict", [subject, counts], text, [*options, CORRECT_FILE], cure=CONFLICT_CURE), every
    )
    if choice is None:
        return counts[0]
    overruled += (row for row in versions if versions[row] != counts[shown.index(choice)])
    return counts[shown.index(choice)]
