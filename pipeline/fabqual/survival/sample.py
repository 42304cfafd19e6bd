"""Which table counts each lot and cell, what the others must agree with, and who has left the sample."""

import math
from collections.abc import Mapping

import polars as pl

from fabqual.domain.evidence import LOST_AFTER, Problem
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import cell_stress
from fabqual.plan.conditions import required_duration
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import CORRECT_FILE, GROUP, UNIT, BuildContext, Observed

# Where a figure rests on the time after the required duration, fewer than this share do not stop by plan.
_LEAST_PLANNED_STOP = 0.2


def counting_kinds(kinds: Mapping[str, Observed], context: BuildContext) -> pl.DataFrame:
    """The `kind` that counts each `lot` and `cell`.

    It is the first of `kinds` that has them, unless that shows nothing but survivors and a later one follows at least
    as many for longer. Where paths are extrapolated, measurements that follow as many for as long come first.
    """
    extents = pl.concat(
        observed.survival.group_by(GROUP)
        .agg(
            units=pl.col("count").sum(),
            end=pl.coalesce("found", "lower").max(),
            quiet=(pl.col("state") == "survived").all(),
        )
        .with_columns(kind=pl.lit(kind), rank=rank)
        for rank, (kind, observed) in enumerate(kinds.items())
    )
    longer = pl.col("end_right") * (1 - SAME_READ_POINT) > pl.col("end")
    has_paths = (pl.col("kind_right") == "measurements") & (pl.col("rank") < pl.col("rank_right"))
    as_long = pl.col("end_right") >= pl.col("end") * (1 - SAME_READ_POINT)
    has_paths &= as_long & bool(context.test.degradation.path)
    pairs = extents.join(extents, on=GROUP).filter(pl.col("units_right") >= pl.col("units"))
    outrun = pairs.filter((pl.col("quiet") & longer) | has_paths)
    return (
        extents.join(outrun, on=[*GROUP, "kind"], how="anti")
        .sort("rank")
        .unique(GROUP, keep="first")
        .select(*GROUP, "kind")
    )


def uncovered_failures(
    shown: pl.DataFrame, covering: pl.DataFrame, states: list[str], context: BuildContext
) -> pl.DataFrame:
    """Per lot and cell, the first time at which `shown` has a failure that `covering` lacks.

    That is where it has more units in these `states` so far, or names a unit that `covering` does not.
    """
    shown, covering = (table.filter(pl.col("state").is_in(states)) for table in (shown, covering))
    slack = context.test.accept.duration_tolerance if context.test.accept else 0
    # A failure covers any that lies inside its interval, or at its read point.
    inside = pl.col("lower") / (1 - SAME_READ_POINT) + 1e-12
    earliest = pl.min_horizontal(pl.col("found") * (1 - SAME_READ_POINT) - 2 * slack, inside)
    excess = (
        pl.concat([shown.select(*GROUP, "found", "count"), covering.select(*GROUP, earliest, -pl.col("count"))])
        .group_by(*GROUP, "found")
        .agg(pl.col("count").sum())
        .sort("found")
        .filter(pl.col("count").cum_sum().over(GROUP) > 0)
    )
    other_units = (
        shown.drop_nulls("unit")
        .join(covering.filter(pl.col("unit").is_null()), on=GROUP, how="anti")
        .join(covering, on=UNIT, how="anti")
    )
    both = pl.concat([excess.select(*GROUP, "found"), other_units.select(*GROUP, "found")])
    return both.group_by(GROUP).agg(pl.col("found").min()).sort(GROUP)


def check_second_table(kind: str, table: pl.DataFrame, counted_table: pl.DataFrame, context: BuildContext) -> int:
    """Holds a second table of the counted units against the counts. Gives the failures that it alone discounts."""
    context.warnings.append(f"The {kind} are of units that another table counts, and add none to the sample.")
    uncovered = uncovered_failures(table, counted_table, ["failed"], context)
    for (lot, cell), rows in table.join(uncovered, on=GROUP, how="anti").group_by(GROUP):
        counted_rows = counted_table.filter(lot=lot, cell=cell)
        _compare_good_units(kind, rows, counted_rows, context)
        _compare_later_failures(kind, rows, counted_rows, context)
    for lot, cell, time in uncovered.iter_rows():
        context.fault(
            "conflict",
            f"The {kind} of {context.place(lot, cell)} show a failure at {context.at(time)} that its counted "
            "results do not. Correct the one that is wrong. A discount of it must name the unit.",
        )
    alone = table.filter(state="discounted").drop_nulls("found")
    alone = alone.join(counted_table.filter(state="discounted"), on=[*GROUP, "reason"], how="anti")
    for lot, unit, reason in alone.select("lot", "unit", "reason").iter_rows():
        context.warnings.append(f"Unit {unit} of lot {lot} failed in the {kind} alone, and is discounted: {reason}")
    return int(alone["count"].sum())


def _compare_good_units(kind: str, rows: pl.DataFrame, counted_rows: pl.DataFrame, context: BuildContext) -> None:
    """The counts cannot have more good units than are left once those that the second table shows to have ended go."""
    lot, cell = rows.select(GROUP).row(0)
    state, count = pl.col("state"), pl.col("count")
    ends = [table.select(pl.coalesce("found", "lower").max()).item() for table in (rows, counted_rows)]
    due = min(*ends, required_duration(context.plan, context.test, cell_stress(cell)) or math.inf)
    slack = context.test.accept.duration_tolerance if context.test.accept else 0
    is_good = (pl.col("lower") >= due * (1 - SAME_READ_POINT) - slack) & (state != "time_zero")
    is_good &= (state == "survived") | (pl.col("found") > due)
    size, counted_size = _units(rows), _units(counted_rows)
    # In a table of only some units, a reject may have been replaced before the counts began.
    ended = ~is_good.fill_null(False) & (state != "missing") & ((state != "time_zero") | (size >= counted_size))
    most = max(size, counted_size) - rows.select(count.filter(ended).sum()).item()
    good = counted_rows.select(count.filter(is_good).sum()).item()
    if good > most:
        text = (
            f"The counts of {context.place(lot, cell)} have {counted(good, 'good unit')} at {context.at(due)}, "
            f"but its {kind} leave at most {most}."
        )
        options = [Option("The counts are right: the units that ended are not among them", "counts"), CORRECT_FILE]
        context.ask(Doubt("conflict", [lot, cell, kind, good, most], text, options))


def _compare_later_failures(kind: str, rows: pl.DataFrame, counted_rows: pl.DataFrame, context: BuildContext) -> None:
    """A failure that the counts have earlier is the same one only if the second table still read the unit then.

    It did if it has more units than the counts have left, and had not seen that unit good in the meantime.
    """
    lot, cell = rows.select(GROUP).row(0)
    slack = context.test.accept.duration_tolerance if context.test.accept else 0
    failed = pl.col("state") == "failed"
    for time in rows.filter(failed)["found"].drop_nulls().unique().sort():
        is_later = pl.coalesce("found", "lower") >= time * (1 - SAME_READ_POINT) - 2 * slack
        if (earlier := counted_rows.filter(failed, ~is_later)).is_empty():
            continue
        own, theirs = (table.filter(is_later) for table in (rows, counted_rows))
        unseen = pl.col("lower") < max(earlier["found"]) * (1 - SAME_READ_POINT)
        same = min(_units(own) - _units(theirs), _units(own.filter(failed, unseen)))
        if (more := _units(own.filter(failed)) - _units(theirs.filter(failed)) - max(same, 0)) > 0:
            text = (
                f"The {kind} of {context.place(lot, cell)} show a failure at {context.at(time)}, which may be another "
                f"than the one counted at {context.at(max(earlier['found']))}."
            )
            options = [Option("It is the same failure", "same"), Option("Add it to the counts")]
            context.ask(Doubt("conflict", [lot, cell, kind, time, more], text, options, more))
            return


def _units(rows: pl.DataFrame) -> int:
    return int(rows["count"].sum())


def with_planned_stops(survival: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Units that were good at the required duration have finished, although others ran on."""
    test, missing = context.test, pl.col("state") == "missing"
    if not test.accept or survival.filter(missing).is_empty():
        return survival
    durations = {cell: required_duration(context.plan, test, cell_stress(cell)) for cell in survival["cell"].unique()}
    due = pl.col("cell").replace_strict(durations, return_dtype=pl.Float64) - test.accept.duration_tolerance
    stopped = (missing & (pl.col("lower") >= due)).fill_null(False)
    if test.has_time_target:
        leaving = pl.col("count").filter(missing).sum().over(*GROUP, "found")
        stopped &= leaving >= _LEAST_PLANNED_STOP * pl.col("count").sum().over(GROUP)
    return survival.with_columns(
        state=pl.when(stopped).then(pl.lit("survived")).otherwise("state"),
        found=pl.when(~stopped).then("found"),
        detail=pl.when(~stopped).then("detail"),
    )


def with_unstressed(survival: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Once some unit has been under stress, one that has not is outside the sample."""
    time = pl.coalesce("found", "lower")
    if context.test.judges_one_shots or not survival.filter(time > 0).height:
        return survival
    waiting = (pl.col("state") == "survived") & (time == 0)
    return survival.with_columns(state=pl.when(waiting).then(pl.lit("unstressed")).otherwise("state"))


def check_lost_units(survival: pl.DataFrame, context: BuildContext) -> None:
    """Records a problem for the units that are still missing after the dispositions."""
    missing = survival.filter(state="missing").sort(*GROUP, "lower", "unit")
    for (lot, cell, lower), rows in missing.group_by(*GROUP, "lower", maintain_order=True):
        lost = counted(int(rows["count"].sum()), "unit")
        notes = [listed(names) for column in ("unit", "detail") if (names := sorted(set(rows[column].drop_nulls())))]
        which = f" ({': '.join(notes)})" if notes else ""
        place = context.place(lot, cell)
        text = (
            f"In {place}, {lost}{which} passed no readout after {context.at(lower)}, and no disposition says why. "
            "Add the results, or a `remove` disposition."
        )
        context.problems.append(Problem(text, f"{place}: {lost}{LOST_AFTER}{context.at(lower)}"))
