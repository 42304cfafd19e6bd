"""Dispositions: a failure's cause, its discount, or why a unit left the test."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from fabqual.domain.evidence import SAME_READ_POINT, SURVIVAL
from fabqual.domain.number_formats import counted
from fabqual.domain.stress import cell_stress
from fabqual.survival.context import GROUP, BuildContext

Row = dict[str, Any]

_SUBJECT = ["action", "lot", "cell", "unit", "time", "reference"]
_CONTENT = ["count", "mechanism", "reason"]
_ORDER = {"discount": 0, "count": 1, "remove": 2}


def settle_dispositions(table: pl.DataFrame, context: BuildContext) -> list[Row]:
    """Each disposition once. On one subject, one file must hold all that the others say.

    Otherwise a discount, exported again with its reason reworded, would excuse a second failure.
    """
    settled: list[Row] = []
    for _, group in table.group_by(_SUBJECT):
        versions = sorted(
            (each.unique(_CONTENT, keep="first", maintain_order=True) for each in group.partition_by("file")),
            key=lambda each: (-each.height, context.paths[each["file"][0]]),
        )
        if group.unique(_CONTENT).height > versions[0].height:
            context.conflict(group["file"], f"the disposition to {_describe(group.row(0, named=True), context)}")
        settled += versions[0].iter_rows(named=True)
    # Named units go first, so that a count never takes a unit that another row names.
    return sorted(
        settled, key=lambda row: (not row["unit"], _ORDER[row["action"]], context.paths[row["file"]], row["row"])
    )


def concerns(disposition: Row, lot: str, stress: Mapping[str, float]) -> bool:
    stated = cell_stress(disposition["cell"])
    return disposition["lot"] in (None, lot) and all(stress.get(column) == value for column, value in stated.items())


def apply_dispositions(
    tables: list[pl.DataFrame], dispositions: list[Row], context: BuildContext
) -> list[pl.DataFrame]:
    """`tables[0]` is the counted sample. The others show the same units again, and take only rows that name a unit."""
    tables = list(tables)
    for disposition in dispositions:
        faults = []
        for index in range(len(tables) if disposition["unit"] else 1):
            tables[index], fault = _apply(tables[index], disposition)
            faults.append(fault)
        if all(faults):
            context.problem(
                f"{context.paths[disposition['file']]}, row {disposition['row']}: the disposition to "
                f"{_describe(disposition, context)} {faults[0]}."
            )
    return tables


def _apply(table: pl.DataFrame, disposition: Row) -> tuple[pl.DataFrame, str | None]:
    indexed = table.with_row_index()
    candidates = _candidates(indexed, disposition)
    wanted, available = disposition["count"], candidates["count"].sum()
    noun = "lost unit" if disposition["action"] == "remove" else "failure"
    if available > wanted and candidates.n_unique(GROUP) > 1:
        return table, f"matches {noun}s in several lots or cells. Add the lot and the stress columns that it means"
    counts = table["count"].clone()
    changed = []
    for row in candidates.head(wanted).iter_rows(named=True):
        taken = min(wanted, row["count"])
        wanted -= taken
        counts[row["index"]] = row["count"] - taken
        changed.append(_disposed(row, disposition) | {"count": taken})
    table = pl.concat([table.with_columns(counts), pl.DataFrame(changed, schema=SURVIVAL)]).filter(pl.col("count") > 0)
    if wanted:
        found = f"only {counted(int(available), noun)}" if available else f"no {noun}"
        return table, f"matches {found} that no other disposition has taken. Correct its lot, unit, time or count"
    return table, None


def _candidates(table: pl.DataFrame, disposition: Row) -> pl.DataFrame:
    state, lower, found, time = pl.col("state"), pl.col("lower"), pl.col("found"), disposition["time"]
    # Whether a one-shot result, such as a breakdown voltage, is a failure is for its check to say.
    one_shot = (state == "survived") & (lower == 0) & pl.col("unit").eq_missing(disposition["unit"] or "")
    if disposition["action"] == "remove":
        stopped_early = (state == "survived") & (lower < pl.coalesce(found, lower).max().over(GROUP))
        table = table.filter(state.is_in(["missing", "time_zero"]) | stopped_early | one_shot)
    else:
        table = table.filter(state.is_in(["failed", "time_zero"]) | one_shot)
    cells = [
        cell
        for cell in table.select(GROUP).unique().iter_rows()
        if concerns(disposition, cell[0], cell_stress(cell[1]))
    ]
    table = table.join(pl.DataFrame(cells, schema=table.select(GROUP).schema, orient="row"), on=GROUP, how="semi")
    table = table.filter(pl.col("reason").is_null()).sort(*GROUP, "lower", "unit", "mechanism")
    if disposition["unit"]:
        named = table.filter(unit=disposition["unit"])
        # Counts per read point know no ids, so there the row's time must find the unit.
        table = named if named.height or time is None else table.filter(pl.col("unit").is_null())
    if time is None:
        return table
    end = pl.coalesce(found, lower)
    near = (end - time).abs() <= SAME_READ_POINT * time
    between = (lower <= time) & (time <= end) & pl.lit(disposition["action"] == "remove")
    return next((rows for match in (end == time, near, between) if (rows := table.filter(match)).height), table.clear())


def _disposed(row: Row, disposition: Row) -> Row:
    row = row | {
        "mechanism": disposition["mechanism"] or row["mechanism"],
        "reason": disposition["reason"],
        "reference": disposition["reference"],
    }
    if row["state"] == "time_zero" or disposition["action"] == "count":
        return row
    return row | {"state": "discounted" if disposition["action"] == "discount" else "removed", "upper": None}


def _describe(disposition: Row, context: BuildContext) -> str:
    what = f"unit {disposition['unit']}" if disposition["unit"] else counted(disposition["count"], "unit")
    lot = f" of lot {disposition['lot']}" if disposition["lot"] else ""
    when = "" if disposition["time"] is None else f" at {context.at(disposition['time'])}"
    return f"{disposition['action']} {what}{lot}{when}"
