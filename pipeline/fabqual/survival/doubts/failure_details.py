"""Counted failures whose unread details, such as ids or a board, show that they are not the same ones."""

import re
from collections.abc import Mapping
from itertools import combinations

import polars as pl

from fabqual.domain.details import Details, FailureDetail
from fabqual.domain.ids import id_key, loose_unit_key
from fabqual.domain.questions import Doubt, Option
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import BuildContext


def ask_of_failure_details(
    details: Mapping[int, Details], tables: list[pl.DataFrame], dispositions: pl.DataFrame, context: BuildContext
) -> None:
    """Asks where equal counts of two tables count once though they differ, or another table names other units.

    `tables` has the counted survival rows first, and then those of other tables of the same units.
    """
    survival, *others = tables
    named = pl.concat(
        table.select("lot", "unit", topic=pl.lit(topic))
        for topic, table in (
            ("discount", dispositions.filter(action="discount")),
            *(("conflict", other.filter(state="failed")) for other in others),
        )
    )
    rows = [(file, row) for file in sorted(details) for row in details[file].failures if row.test == context.name]
    for lot in sorted({id_key(row.lot) for _, row in rows}):
        own = [(file, row) for file, row in rows if id_key(row.lot) == lot]
        events = survival.filter(pl.col("lot").is_in([name for name in set(survival["lot"]) if id_key(name) == lot]))
        events = events.filter(pl.col("state").is_in(["failed", "discounted", "time_zero"]))
        _ask_of_twins(own, events, context)
        _ask_of_other_ids([row for _, row in own], int(events["count"].sum()), named, context)


def _ask_of_twins(rows: list[tuple[int, FailureDetail]], events: pl.DataFrame, context: BuildContext) -> None:
    found = events.select("found", "count").drop_nulls().rows()
    for (file, one), (other_file, other) in combinations(rows, 2):
        headers = [
            name for name, text in one.cells.items() if id_key(other.cells.get(name, "")) not in ("", id_key(text))
        ]
        if not (headers and one.table != other.table and one.failed == other.failed):
            continue
        on_record = sum(count for time, count in found if is_one_read_point(context.test, time, one.time))
        if is_one_read_point(context.test, one.time, other.time) and on_record == one.failed:
            values = sorted(row.cells[headers[0]] for row in (one, other))
            text = (
                f"Two tables have equal counts of lot {one.lot} at {context.at(one.time)}, which count once, "
                f"but have {values[0]!r} and {values[1]!r} under {headers[0]!r}."
            )
            options = [Option("They are the same failures", "same"), Option("Put both in one table, with `add_rows`")]
            doubt = Doubt("rows", [id_key(one.lot), values], text, options, one.failed)
            context.ask(doubt, [file, other_file])


def _ask_of_other_ids(rows: list[FailureDetail], failures: int, named: pl.DataFrame, context: BuildContext) -> None:
    """Where the counts give the id of every failure, a unit that is `named` as failed or discounted must be one."""
    ids = {loose_unit_key(word) for row in rows for word in re.findall(r"[\w#-]*\d[\w-]*", row.ids)}
    for lot, unit, topic in sorted(named.drop_nulls().rows()) if 0 < failures <= len(ids) else ():
        if id_key(lot) == id_key(rows[0].lot) and loose_unit_key(unit) not in ids:
            said = "is discounted" if topic == "discount" else "failed in another table"
            text = f"Unit {unit} of lot {lot} {said}, but the counts name others as failed."
            options = [Option("It is one of those units", "same"), Option("Correct the file")]
            context.ask(Doubt(topic, [lot, unit, sorted(ids)], text, options, 1))
