"""Checks across files and tables for anything that would count a unit twice or lose a failure."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed

# Past this, cells are the units' own measured stresses rather than set points.
_MOST_CELLS_COMPARED = 200
_SPLIT_CURE = "Give each group of units one set point for the whole test."


def uncovered_failures(shown: pl.DataFrame, covering: pl.DataFrame, states: list[str]) -> pl.DataFrame:
    """Per lot and cell, the first time at which `shown` has a failure that `covering` lacks.

    That is where it has more units in these `states` so far, or names a unit that `covering` does not.
    """
    shown, covering = (table.filter(pl.col("state").is_in(states)) for table in (shown, covering))
    excess = (
        pl.concat([shown.select(*GROUP, "found", "count"), covering.select(*GROUP, "found", -pl.col("count"))])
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


def check_correction(path: str, old: Observed, live: Observed, context: BuildContext, *, has_read_points: bool) -> None:
    """Records a problem where the superseded file `old` held a lot, read point or failure that no current file does."""

    def ends(observed: Observed) -> pl.DataFrame:
        return observed.survival.group_by(GROUP).agg(time=pl.coalesce("found", "lower").max())

    gone = ends(old).join(ends(live), on=GROUP, how="anti").sort(GROUP)
    if has_read_points:
        points = old.read_points.join(live.read_points, on=[*GROUP, "time"], how="anti")
    else:
        points = ends(old).join(ends(live), on=GROUP).filter(pl.col("time") > pl.col("time_right"))
    points = points.select(*GROUP, "time").join(gone, on=GROUP, how="anti").sort(*GROUP, "time")
    failures = uncovered_failures(old.survival, live.survival, ["failed", "time_zero"]).join(gone, on=GROUP, how="anti")
    dropped = [
        *(f"a failure of {context.place(lot, cell)} at {context.at(time)}" for lot, cell, time in failures.iter_rows()),
        *(context.place(lot, cell) for lot, cell, _ in gone.iter_rows()),
        *(f"{context.place(lot, cell)} at {context.at(time)}" for lot, cell, time in points.iter_rows()),
    ]
    if dropped:
        report_dropped(path, dropped, context)


def report_dropped(path: str, dropped: list[str], context: BuildContext) -> None:
    context.problem(
        f"An earlier version of {path} held {listed(dropped, most=3)}, which no current file does. "
        "Restore the rows, or withdraw the earlier version with `fabqual withdraw --old`."
    )


def check_lost_units(survival: pl.DataFrame, context: BuildContext) -> None:
    """Records a problem for the units that are still missing after the dispositions."""
    missing = survival.filter(state="missing").sort(*GROUP, "lower", "unit")
    for (lot, cell, lower), rows in missing.group_by(*GROUP, "lower", maintain_order=True):
        lost = counted(int(rows["count"].sum()), "unit")
        notes = [listed(names) for column in ("unit", "detail") if (names := sorted(set(rows[column].drop_nulls())))]
        which = f" ({': '.join(notes)})" if notes else ""
        place = context.place(lot, cell)
        context.problem(
            f"In {place}, {lost}{which} passed no readout after {context.at(lower)}, and no disposition says why. "
            "Add the results, or a `remove` disposition.",
            f"{place}: {lost} lost after {context.at(lower)}",
        )


def check_split_cells(observed: Observed, context: BuildContext) -> None:
    """Records a problem where two cells of a lot may hold the same units.

    That happens when a file logs the oven's measured temperature: each value makes a cell of the same units.
    """
    for (lot,), rows in observed.survival.sort("lot").group_by("lot", maintain_order=True):
        cells = {cell: cell_stress(cell) for cell in sorted(set(rows["cell"]))}
        if not 1 < len(cells) <= _MOST_CELLS_COMPARED:
            if len(cells) > 1 and rows["unit"].drop_nulls().is_duplicated().any():
                context.problem(f"Lot {lot} has the same units in {len(cells)} stress cells. {_SPLIT_CURE}")
            continue
        times = _values_by_key(observed.read_points.filter(lot=lot).select("cell", "time"))
        units = _values_by_key(rows.drop_nulls("unit").select("cell", "unit"))
        anonymous = set(rows.filter(pl.col("unit").is_null())["cell"])
        for first, second in combinations(cells, 2):
            common = {column: value for column, value in cells[first].items() if column in cells[second]}
            near = context.test.within_tolerance(cells[second], common)
            in_turn = bool(times[first] and times[second]) and not times[first] & times[second]
            same_ids = bool(units[first] & units[second])
            counts_only = bool(times[first] and times[second] and {first, second} & anonymous)
            if (same_ids and (near or in_turn)) or (near and counts_only):
                shown = " and at ".join(show_cell(cells[cell]) for cell in (first, second))
                context.problem(
                    f"Lot {lot} has results at {shown}, which may be the same units counted twice. {_SPLIT_CURE}",
                    f"lot {lot}: cells at {shown}",
                )
                break


def _values_by_key(pairs: pl.DataFrame) -> defaultdict[str, set[object]]:
    sets: defaultdict[str, set[object]] = defaultdict(set)
    for key, value in pairs.iter_rows():
        sets[key].add(value)
    return sets


def check_lot_ids(lots: Iterable[str], context: BuildContext) -> None:
    """Warns of lot ids that differ only in letter case or leading zeros."""
    lots = sorted(set(lots))
    normalisers: dict[str, Callable[[str], str]] = {
        "letter case, and count as one lot": str.casefold,
        "leading zeros, which a spreadsheet drops. They count as separate lots": lambda lot: lot.lstrip("0"),
    }
    for difference, normalise in normalisers.items():
        alike = defaultdict(list)
        for lot in lots:
            alike[normalise(lot)].append(lot)
        context.warnings += (
            f"The lot ids {listed(ids)} differ only in {difference}." for ids in alike.values() if len(ids) > 1
        )
