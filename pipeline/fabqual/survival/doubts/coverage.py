"""Whether the readouts have all that they need: each limit's readings, each condition, and each unit."""

from collections import defaultdict

import polars as pl

from fabqual.domain.number_formats import listed, lots_named
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL, cell_stress, show_cell
from fabqual.domain.time_units import is_clock_time, time_factor
from fabqual.domain.units import split_unit, unit_in_name
from fabqual.plan.conditions import required_duration
from fabqual.plan.read_points import SAME_READ_POINT, is_one_read_point, one_read_point
from fabqual.plan.sources import pattern_of
from fabqual.survival.context import GROUP, BuildContext

_SCAN_SECONDS = 60
_MOST_RENAMED = 3


def measured_lots(last_read: pl.DataFrame, counted: pl.DataFrame, context: BuildContext) -> dict[str, list[str]]:
    """For each limited parameter, the lots that have readings of it when they are due.

    `last_read` has the `units` whose last reading of a `parameter` is at each `time`.
    `counted` is the survival rows of the lots and cells that no measurements count.
    """
    test = context.test
    lots = defaultdict(set)
    for parameter, lot in last_read.select("parameter", "lot").unique().iter_rows():
        lots[parameter].add(lot)
    sampled, untimed = [], []
    # In a test to failure, a limit may only say what the lifetimes were judged by.
    groups = counted.filter(pl.col("state") == "survived") if test.accept or not test.life else counted.clear()
    for (lot, cell), survivors in groups.sort(GROUP).group_by(GROUP, maintain_order=True):
        end = max(survivors["lower"])
        due = min(required_duration(context.plan, test, cell_stress(cell)) or end, end)
        needed = int(survivors["count"].sum())
        needed = min(needed, test.accept.units_per_lot) if test.accept else needed
        for parameter in sorted(lots) if due else ():
            rows = last_read.filter(lot=lot, cell=cell, parameter=parameter).select("time", "units").rows()
            timed = sum(units for time, units in rows if time and (time >= due or is_one_read_point(test, time, due)))
            if not timed and any(time is None for time, _ in rows):
                untimed.append((lot, parameter))
            elif not timed:
                lots[parameter].discard(lot)
            elif timed < needed:
                sampled.append((lot, parameter, timed, needed))
    if untimed:
        parameters, names = (listed(sorted(set(column))) for column in list(zip(*untimed, strict=True))[::-1])
        text = f"The readings of {parameters} for lot {names} have no time, and may be from before the stress."
        options = [Option("They were taken at the end of the stress", "after"), Option("Give the readings their time")]
        context.ask(Doubt("untimed", untimed, text, options))
    if sampled:
        lot, parameter, timed, needed = sampled[0]
        more = " The same holds for other lots or parameters." if sampled[1:] else ""
        text = (
            f"Lot {lot} has readings of {parameter} at the end for {timed} of the {needed} units that must pass.{more}"
        )
        options = [Option("The counts hold every unit to the same limits", "counted"), Option("Add the other readings")]
        context.ask(Doubt("sampled", sampled, text, options))
    return {parameter: sorted(names) for parameter, names in sorted(lots.items())}


def ask_of_missing_conditions(visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a lot's last readout lacks a condition that an earlier one had, or that the other lots have."""
    visits = visits.filter(pl.col("time").ne_missing(0), pl.col("read") != NO_CELL).with_columns(
        pl.col("time").fill_null(0)
    )
    lacking = []
    for (cell, _), of_cell in visits.group_by("cell", "kind"):
        every = set(of_cell["read"])
        due = required_duration(context.plan, context.test, cell_stress(cell)) or float("inf")
        for (lot,), rows in of_cell.group_by("lot"):
            end = min(max(rows["time"]), due) * (1 - SAME_READ_POINT)
            lacking += [(lot, read) for read in every - set(rows.filter(pl.col("time") >= end)["read"])]
    if lacking:
        lots = sorted({lot for lot, _ in lacking})
        reads = listed(sorted({show_cell(cell_stress(read)).removeprefix("read at ") for _, read in lacking}))
        text = f"The last readout of {lots_named(lots)} lacks {reads}, which other readouts have."
        options = [Option("It is not needed there", "unneeded"), Option("Add the readings")]
        context.ask(Doubt("readout", sorted(set(lacking)), text, options))


def ask_of_late_conditions(survival: pl.DataFrame, visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks about a failure after the duration, under a condition that its lot had not been read at since then."""
    failures = survival.filter(state="failed").drop_nulls("found") if context.test.accept else survival.clear()
    for lot, cell, found in failures.select(*GROUP, "found").unique().sort(*GROUP, "found").iter_rows():
        due = required_duration(context.plan, context.test, cell_stress(cell))
        if not due or found <= due or is_one_read_point(context.test, found, due):
            continue
        own, time = visits.filter(lot=lot, cell=cell), pl.col("time")
        is_then = one_read_point(context.test, time, pl.lit(found))
        since = own.filter(time >= due * (1 - SAME_READ_POINT), time < found, ~is_then)
        if since.height and (new := sorted(set(own.filter(is_then)["read"]) - {NO_CELL, *since["read"]})):
            text = (
                f"Lot {lot} has a failure at {context.at(found)}, {show_cell(cell_stress(new[0]))}, "
                f"and was not read so at {context.at(due)}."
            )
            options = [Option("That unit was good then", "good"), Option("Give that readout the time of the others")]
            context.ask(Doubt("late", [lot, cell, found, new], text, options))


def ask_of_renamed_parameters(measured: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a readout lacks a limited parameter, and has a like one that is never read beside it.

    A like one holds the name, as 'Idss @40V' does, or has its initial where other readouts have the name.
    `measured` has each `parameter` that a `file` has of a `lot` at a `time`.
    """
    limited, place = [limit.parameter for limit in context.test.limits], ["lot", "time"]
    stressed = measured.filter(pl.col("time").ne_missing(0))
    for name in limited:
        own = stressed.filter(parameter=name)
        beside = stressed.join(own, on=place, how="semi", nulls_equal=True)["parameter"].unique().to_list()
        stem = split_unit(name)[0] if unit_in_name(name) else name
        is_alike = pl.col("parameter").str.contains(rf"(?i)(?:^|[\W_]){pl.escape_regex(stem)}(?:$|[\W_])")
        if own["time"].is_not_null().any():
            is_alike |= pl.col("parameter").str.to_lowercase().str.starts_with(name[0].lower()) & (pl.col("time") > 0)
        others = stressed.filter(is_alike, ~pl.col("parameter").is_in([*limited, *beside]))
        for other in sorted(set(others["parameter"]))[:_MOST_RENAMED]:
            rows = others.filter(parameter=other).sort(place)
            lot, time = rows.select(place).row(0)
            paths = context.names(measured.filter(parameter=other)["file"] if own.is_empty() else rows["file"])
            entries = [{"match": pattern_of(path), "parameters": {other: name}} for path in paths]
            options = [Option(f"{other} is {name}", sources=entries), Option("It is another parameter", "other")]
            when = f" at {context.at(time)}" if time else ""
            text = f"Lot {lot} has no {name}{when}, but has {other}, which is not judged."
            context.ask(Doubt("readout", [name, other], text, options), rows["file"].unique())


def ask_of_late_units(first_read: pl.DataFrame, context: BuildContext) -> None:
    """Asks about units that first appear later than the rest of their lot, as a spare that was put in would."""
    respelt = any(name.startswith("units") and not asked.answered for name, asked in context.questions.items())
    if context.test.staggered or context.test.life or respelt:
        return
    first = pl.col("first")
    # A scanner reads its channels a moment apart.
    moment = _SCAN_SECONDS * time_factor("seconds", unit) if is_clock_time(unit := context.test.time_unit) else 0
    late = first_read.filter(first * (1 - SAME_READ_POINT) > first.min().over(GROUP) + moment).sort(
        *GROUP, "first", "unit"
    )
    for (lot, time), rows in late.group_by("lot", "first", maintain_order=True):
        units = rows["unit"].to_list()
        text = f"Lot {lot} has no reading of {listed(units)} before {context.at(time)}, though it has of other units."
        options = [
            Option("They were under stress from the start", "start"),
            Option("Give each its own time under stress"),
        ]
        context.ask(Doubt("late", [lot, time, units], text, options))
