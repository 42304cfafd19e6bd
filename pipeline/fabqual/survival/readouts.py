"""Counts of tested and failed units per read point to survival rows."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby

import polars as pl

from fabqual.domain.number_formats import counted
from fabqual.domain.stress import cell_stress
from fabqual.survival.context import GROUP, BuildContext, Observed, SurvivalRow, as_survival, survival_table
from fabqual.survival.dispositions import DispositionRow, concerns


def observe_readouts(readouts: pl.DataFrame, removals: list[DispositionRow], context: BuildContext) -> Observed:
    """The survival rows and read points of a readouts table.

    `removals` matter only where `tested` is the starting size, which cannot show that a unit left.
    """
    rows: list[SurvivalRow] = []
    for (lot, cell), series in readouts.sort(*GROUP, "time").group_by(GROUP, maintain_order=True):
        cell_removals = [removal for removal in removals if concerns(removal, lot, cell_stress(cell))]
        rows += (row for row in _series_rows(series, cell_removals, context) if row.count)
    return Observed(as_survival(survival_table(rows)), readouts.select(*GROUP, "time").unique())


def _series_rows(series: pl.DataFrame, removals: list[DispositionRow], context: BuildContext) -> Iterator[SurvivalRow]:
    """The rows of one lot and cell, from its read points in order of time. Some have a count of 0."""
    lot, cell = series["lot"][0], series["cell"][0]
    place, survival_row = context.place(lot, cell), partial(SurvivalRow, lot=lot, cell=cell)
    on_test: int | None = None
    failed_before = 0
    last_good = 0.0
    files_before: set[int] = set()
    for time, same_time in groupby(series.iter_rows(named=True), key=lambda row: row["time"]):
        rows = list(same_time)
        files = {row["file"] for row in rows}
        left_test = failed_before + sum(removal.count for removal in removals if (removal.time or 0) <= time)
        versions = {
            (
                row["failed"] - failed_before if row["failed_is_cumulative"] else row["failed"],
                row["tested"] - left_test if row["tested_is_start"] else row["tested"],
            )
            for row in rows
        }
        if len(versions) > 1:
            shown = " and ".join(f"{failed}/{tested}" for failed, tested in sorted(versions))
            context.conflict(files, f"{place} at {context.at(time)}: {shown} failed")
        failed, tested = min(versions)  # a disputed failure is an open question, not yet a FAIL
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
