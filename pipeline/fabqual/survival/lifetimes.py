"""Failure and suspension times to survival rows."""

from collections import Counter

import polars as pl

from fabqual.plan.read_points import SAME_READ_POINT, one_read_point, read_point_starts
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed, as_survival

# With fewer different times of failure, nothing shows that the units were monitored.
_LEAST_FAILURE_TIMES = 3


def observe_lifetimes(lifetimes: pl.DataFrame, context: BuildContext) -> Observed:
    """The survival rows and read points of a lifetimes table, with each unit once whichever files repeat it."""
    lifetimes = lifetimes.filter(pl.col("count") > 0).with_columns(
        lower=pl.when("failed").then(pl.coalesce("time_from", "time")).otherwise("time"),
        entry=pl.when(pl.col("entry") > 0).then("entry"),
    )
    if lifetimes.is_empty():
        return Observed()
    anonymous = pl.col("unit").is_null().any().over(GROUP)
    chosen = pl.concat(
        [lifetimes.filter(~anonymous), _one_file_per_cell(lifetimes.filter(anonymous), context)], how="vertical"
    )
    named = pl.col("unit").is_not_null()
    units = pl.concat([chosen.filter(~named), _one_row_per_unit(chosen.filter(named), context)])
    units = _found_at_readouts(units, lifetimes, context)
    state = (
        pl.when(~pl.col("failed"))
        .then(pl.lit("survived"))
        .when(pl.col("time") > 0)
        .then(pl.lit("failed"))
        .otherwise(pl.lit(context.time_zero_state))
    )
    units = units.with_columns(state=state, found=pl.when("failed").then("time"))
    survival = as_survival(_with_missing(units, lifetimes, context))
    # Only a test that was read out at intervals has read points.
    timed = (pl.col("failed") & (pl.col("lower") == pl.col("time")) & (pl.col("time") > 0)).any().over(GROUP)
    read = units.filter(~timed, pl.col("crossing").is_null().all().over(GROUP), context.has_time_zero)
    ends = pl.concat([read.select(*GROUP, "time"), read.filter(pl.col("lower") > 0).select(*GROUP, time="lower")])
    return Observed(survival, ends.unique())


def _with_missing(units: pl.DataFrame, rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Where named units are listed again at each readout, one that is absent from the next is missing."""
    test = context.test
    if test.staggered or not (test.accept or (test.credits_time and not test.life)):
        return units
    seen = rows.drop_nulls("unit").select(*UNIT, "time", "failed").unique().sort(*UNIT, "time")
    seen = seen.with_columns(next=pl.col("time").shift(-1).over(UNIT), again=~pl.col("failed").shift(-1).over(UNIT))
    later = seen.filter("again", ~one_read_point(test, pl.col("time"), pl.col("next")))
    later = later.group_by(*GROUP, "time").agg(pl.col("next").min())
    missing = (pl.col("state") == "survived") & pl.col("unit").is_not_null() & pl.col("next").is_not_null()
    return units.join(later, on=[*GROUP, "time"], how="left").with_columns(
        state=pl.when(missing).then(pl.lit("missing")).otherwise("state"),
        found=pl.when(missing).then("next").otherwise("found"),
    )


def _found_at_readouts(units: pl.DataFrame, rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """A failure at a time at which survivors were read was found then: it lies after its last sighting.

    A monitored test that is stopped at a failure gives the same rows. There a life fit keeps the time, as `crossing`.
    """
    test, time, count = context.test, pl.col("time"), pl.col("count")
    units = units.with_columns(crossing=pl.lit(None, pl.Float64))
    if not (test.accept or test.field_life or test.life):
        return units
    readouts = units.filter(~pl.col("failed")).select(*GROUP, readout="time").unique().sort("readout")
    units = units.sort("time").join_asof(
        readouts, left_on="time", right_on="readout", by=GROUP, strategy="nearest", check_sortedness=False
    )
    timed = pl.col("failed") & pl.col("time_from").is_null() & (time > 0)
    units = units.with_columns(timed=timed, tied=timed & one_read_point(test, time, pl.col("readout")))
    units = units.with_columns(together=count.filter("timed").sum().over(*GROUP, "time"))
    usual = pl.col("together").filter(pl.col("timed") & ~pl.col("tied")).max().fill_null(1)
    is_monitored = (time.filter("timed").n_unique() >= _LEAST_FAILURE_TIMES) & (pl.col("together") <= usual)
    # Only these two checks need to know that a monitored unit was good just before it failed.
    found = pl.col("tied") & (~is_monitored | bool(test.accept or test.field_life))
    units = units.with_columns(found=found, crossing=pl.when(found & is_monitored).then(time))
    earlier = readouts.select(*GROUP, before="readout")
    own = rows.filter(~pl.col("failed")).group_by(UNIT).agg(sighted=time.max())
    units = units.with_columns(start=pl.min_horizontal(time, "readout") * (1 - SAME_READ_POINT)).sort("start")
    units = units.join_asof(earlier, left_on="start", right_on="before", by=GROUP, check_sortedness=False)
    last_good = pl.max_horizontal("before", pl.when(pl.col("sighted") < time).then("sighted"), 0.0)
    units = units.join(own, on=UNIT, how="left").with_columns(lower=pl.when("found").then(last_good).otherwise("lower"))
    return units.drop("readout", "timed", "tied", "together", "found", "start", "before", "sighted")


def _one_row_per_unit(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """A unit's first failure, or else its latest observation."""
    repeated = pl.len().over(UNIT) > 1
    once, rows = rows.filter(~repeated), rows.filter(repeated)
    rows = _with_one_entry(rows, context)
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


def _with_one_entry(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Gives each row its unit's entry, which only one of them need state. Of several, the latest credits least."""
    entries = rows.drop_nulls("entry").group_by(UNIT).agg("file", times=pl.col("entry").n_unique())
    for lot, cell, unit, files, _ in entries.filter(pl.col("times") > 1).sort(UNIT).iter_rows():
        context.conflict(files, f"the entry of unit {unit} of {context.place(lot, cell)}")
    return rows.with_columns(pl.col("entry").max().over(UNIT))


def _one_file_per_cell(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Units with no ids are matched a whole cell at a time: one file must repeat or extend every other."""
    # Counted under several conditions, they are the same units: the condition with the most failures stands.
    failures = pl.col("count").filter("failed").sum().over(*GROUP, "file", "read")
    worst = pl.col("read").sort_by("failures", "read").last().over(*GROUP, "file")
    rows = rows.with_columns(failures=failures).filter(pl.col("read") == worst).drop("failures")
    shared = pl.col("file").n_unique().over(GROUP) > 1
    kept = [rows.filter(~shared)]
    for (lot, cell), group in rows.filter(shared).sort(GROUP).group_by(GROUP, maintain_order=True):
        versions = sorted(group.partition_by("file"), key=lambda version: context.paths[version["file"][0]])
        starts = read_point_starts(context.test, [*group["time"], *group["lower"]])
        nominal = [version.with_columns(pl.col("time", "lower").replace(starts)) for version in versions]
        complete = [
            version
            for version, own in zip(versions, nominal, strict=True)
            if all(_extends(own, other) for other in nominal)
        ]
        if len({tuple(_entry_counts(version)) for version in versions}) > 1:
            context.conflict(group["file"], f"the entries of {context.place(lot, cell)}")
        if complete:
            kept.append(min(complete, key=lambda version: (version["mechanism"].null_count(), version["time"].sum())))
        else:
            context.conflict(
                group["file"],
                f"the lifetimes of {context.place(lot, cell)} (units with no ids must all stand in one file)",
            )
            kept.append(min(versions, key=lambda version: _failure_counts(version).total()))
    return pl.concat(kept)


def _entry_counts(rows: pl.DataFrame) -> list[tuple[float, int]]:
    """The number of units that came under observation at each time after zero."""
    return rows.drop_nulls("entry").group_by("entry").agg(pl.col("count").sum()).sort("entry").rows()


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
