"""Counted failures, timed by a log of the same failures."""

import polars as pl

from fabqual.domain.stress import cell_stress
from fabqual.plan.conditions import required_duration
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import GROUP, BuildContext


def with_exact_times(survival: pl.DataFrame, lifetimes: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """The counted rows, with each failure at the time that a second table gives inside its interval.

    Only a figure that credits time needs that. A time never moves a failure past the required duration.
    """
    lower, upper, is_failed = pl.col("lower"), pl.col("upper"), pl.col("state") == "failed"
    logged = lifetimes.filter(is_failed, lower == upper).sort("lower")
    if not context.test.credits_time or logged.is_empty():
        return survival
    times = {
        group: [time for time, count in rows.select("lower", "count").iter_rows() for _ in range(count)]
        for group, rows in logged.group_by(GROUP)
    }
    failures = []
    for row in survival.filter(is_failed).sort("upper").iter_rows(named=True):
        last = (row["upper"] or 0) * (1 - SAME_READ_POINT)
        due = required_duration(context.plan, context.test, cell_stress(row["cell"]))
        last = min(last, due * (1 - SAME_READ_POINT)) if due and row["lower"] < due else last
        unused = times.get((row["lot"], row["cell"]), [])
        inside = [time for time in unused if row["lower"] < time < last][: row["count"]]
        for time in inside:
            unused.remove(time)
            failures.append(row | {"lower": time, "upper": time, "count": 1})
        failures.append(row | {"count": row["count"] - len(inside)})
    timed = pl.DataFrame(failures, schema=survival.schema).filter(pl.col("count") > 0)
    return pl.concat([survival.filter(~is_failed), timed])
