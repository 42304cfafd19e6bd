"""Failure and suspension times to survival rows."""

from collections import Counter

import polars as pl

from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed, as_survival


def observe_lifetimes(lifetimes: pl.DataFrame, context: BuildContext) -> Observed:
    """The survival rows and read points of a lifetimes table, with each unit once whichever files repeat it."""
    lifetimes = lifetimes.filter(pl.col("count") > 0).with_columns(
        lower=pl.when("failed").then(pl.coalesce("time_from", "time")).otherwise("time")
    )
    if lifetimes.is_empty():
        return Observed()
    anonymous = pl.col("unit").is_null().any().over(GROUP)
    chosen = pl.concat(
        [lifetimes.filter(~anonymous), _one_file_per_cell(lifetimes.filter(anonymous), context)], how="vertical"
    )
    named = pl.col("unit").is_not_null()
    units = pl.concat([chosen.filter(~named), _one_row_per_unit(chosen.filter(named), context)])
    state = (
        pl.when(~pl.col("failed"))
        .then(pl.lit("survived"))
        .when(pl.col("time") > 0)
        .then(pl.lit("failed"))
        .otherwise(pl.lit(context.time_zero_state))
    )
    survival = as_survival(units.with_columns(state=state, found=pl.when("failed").then("time")))
    # Only a test that was read out at intervals has read points.
    timed = (pl.col("failed") & (pl.col("lower") == pl.col("time")) & (pl.col("time") > 0)).any().over(GROUP)
    read = units.filter(~timed)
    ends = pl.concat([read.select(*GROUP, "time"), read.filter(pl.col("lower") > 0).select(*GROUP, time="lower")])
    return Observed(survival, ends.unique())


def _one_row_per_unit(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """A unit's first failure, or else its latest observation."""
    repeated = pl.len().over(UNIT) > 1
    once, rows = rows.filter(~repeated), rows.filter(repeated)
    moment = [*UNIT, "time"]
    # Within one file, a second row at the same time is a retest, and the failure stands.
    rows = rows.sort("failed", "row", descending=[True, False]).unique([*moment, "file"], keep="first")
    disputed = (pl.struct("failed", "lower", "count").n_unique() > 1) | (
        pl.col("mechanism").drop_nulls().n_unique() > 1
    )
    disputes = rows.group_by(moment).agg("file", disputed=disputed).filter("disputed").sort(moment)
    for lot, cell, unit, time, files, _ in disputes.iter_rows():
        context.conflict(files, f"unit {unit} of {context.place(lot, cell)} at {context.at(time)}")
    rows = rows.sort("failed", "lower", "count", "mechanism", nulls_last=True).unique(moment, keep="first")
    precedence = pl.when("failed").then("time").otherwise(-pl.col("time"))
    return pl.concat([once, rows.sort(~pl.col("failed"), precedence).unique(UNIT, keep="first")])


def _one_file_per_cell(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Units with no ids are matched a whole cell at a time: one file must repeat or extend every other."""
    shared = pl.col("file").n_unique().over(GROUP) > 1
    kept = [rows.filter(~shared)]
    for (lot, cell), group in rows.filter(shared).sort(GROUP).group_by(GROUP, maintain_order=True):
        versions = sorted(group.partition_by("file"), key=lambda version: context.paths[version["file"][0]])
        complete = [version for version in versions if all(_extends(version, other) for other in versions)]
        if complete:
            kept.append(min(complete, key=lambda version: version["mechanism"].null_count()))
        else:
            context.conflict(
                group["file"],
                f"the lifetimes of {context.place(lot, cell)} (units with no ids must all stand in one file)",
            )
            kept.append(min(versions, key=lambda version: _failure_counts(version).total()))
    return pl.concat(kept)


def _failure_counts(rows: pl.DataFrame) -> Counter[tuple[float, float]]:
    """The number of failures in each interval (lower, time]."""
    counts = rows.filter("failed").group_by("lower", "time").agg(pl.col("count").sum())
    return Counter({(lower, time): count for lower, time, count in counts.iter_rows()})


def _extends(later: pl.DataFrame, earlier: pl.DataFrame) -> bool:
    """Whether `later` holds the same units and failures as `earlier`, and its survivors ran at least as long."""
    if later["count"].sum() != earlier["count"].sum() or _failure_counts(earlier) - _failure_counts(later):
        return False
    balance: Counter[float] = Counter()
    for (_, time), count in (_failure_counts(later) - _failure_counts(earlier)).items():
        balance[time] += count
    for sign, rows in ((1, later), (-1, earlier)):
        for time, count in rows.filter(~pl.col("failed")).select("time", "count").iter_rows():
            balance[time] += sign * count
    lasting = 0
    for time in sorted(balance, reverse=True):
        lasting += balance[time]
        if lasting < 0:
            return False
    return True
