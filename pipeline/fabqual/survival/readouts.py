"""Counts of tested and failed units per read point to survival rows."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import polars as pl

from fabqual.domain.evidence import SURVIVAL
from fabqual.domain.number_formats import counted
from fabqual.domain.stress import cell_stress
from fabqual.survival.context import GROUP, BuildContext, Observed, as_survival
from fabqual.survival.dispositions import concerns

Row = dict[str, Any]


def observe_readouts(readouts: pl.DataFrame, removals: list[Row], context: BuildContext) -> Observed:
    """`removals` matter only where `tested` is the starting size, which cannot show that a unit left."""
    rows: list[Row] = []
    for (lot, cell), series in readouts.sort(*GROUP, "time").group_by(GROUP, maintain_order=True):
        own = [removal for removal in removals if concerns(removal, lot, cell_stress(cell))]
        rows += ({"lot": lot, "cell": cell, **row} for row in _walk(series, own, context) if row["count"])
    return Observed(as_survival(pl.DataFrame(rows, schema=SURVIVAL)), readouts.select(*GROUP, "time").unique())


def _walk(series: pl.DataFrame, removals: list[Row], context: BuildContext) -> Iterator[Row]:
    place = context.place(series["lot"][0], series["cell"][0])
    on_test: int | None = None
    failed_before = 0
    last_good = 0.0
    files_before: set[int] = set()
    for time, same_time in groupby(series.iter_rows(named=True), key=lambda row: row["time"]):
        rows = list(same_time)
        files = {row["file"] for row in rows}
        gone = failed_before + sum(each["count"] for each in removals if (each["time"] or 0) <= time)
        versions = {
            (
                row["failed"] - failed_before * row["failed_is_cumulative"],
                row["tested"] - gone * row["tested_is_start"],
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
            yield {"state": "missing", "lower": last_good, "found": time, "count": on_test - tested}
        state = "failed" if time > 0 else context.time_zero_state
        yield {"state": state, "lower": last_good, "found": time, "count": failed}
        on_test, last_good, files_before = tested - failed, time, files
        failed_before += failed
    yield {"state": "survived", "lower": last_good, "count": on_test}
