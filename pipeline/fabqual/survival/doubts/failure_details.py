"""Counted failures whose unread details, such as ids or a board, show that they are not the same ones."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import polars as pl

from fabqual.domain.ids import id_key, loose_unit_key
from fabqual.domain.questions import FAILURE_DETAILS, Doubt, Option
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import BuildContext

_OF_IDS = re.compile("(?i)(?:fail|rej).*(?:s/?n|serial|id|dut|unit)")


@dataclass(frozen=True)
class _Row:
    file: int
    report: int  # tells the sheets of one file apart
    lot: str
    time: float
    failed: int
    details: dict[str, str]  # by header


def ask_of_failure_details(
    doubts: Mapping[int, Sequence[Doubt]], tables: list[pl.DataFrame], dispositions: pl.DataFrame, context: BuildContext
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
    rows = [
        _Row(file, index, *row)
        for file in sorted(doubts)
        for index, doubt in enumerate(doubts[file])
        if (doubt.topic, doubt.test) == (FAILURE_DETAILS, context.name)
        for row in doubt.facts
    ]
    for lot in sorted({id_key(row.lot) for row in rows}):
        own = [row for row in rows if id_key(row.lot) == lot]
        events = survival.filter(pl.col("lot").is_in([name for name in set(survival["lot"]) if id_key(name) == lot]))
        events = events.filter(pl.col("state").is_in(["failed", "discounted", "time_zero"]))
        _ask_of_twins(own, events, context)
        _ask_of_other_ids(own, int(events["count"].sum()), named, context)


def _ask_of_twins(rows: list[_Row], events: pl.DataFrame, context: BuildContext) -> None:
    found = events.select("found", "count").drop_nulls().rows()
    for one, other in combinations(rows, 2):
        headers = [
            name for name, text in one.details.items() if id_key(other.details.get(name, "")) not in ("", id_key(text))
        ]
        if not (headers and (one.file, one.report) != (other.file, other.report) and one.failed == other.failed):
            continue
        on_record = sum(count for time, count in found if is_one_read_point(context.test, time, one.time))
        if is_one_read_point(context.test, one.time, other.time) and on_record == one.failed:
            values = sorted(row.details[headers[0]] for row in (one, other))
            text = (
                f"Two tables have equal counts of lot {one.lot} at {context.at(one.time)}, which count once, "
                f"but have {values[0]!r} and {values[1]!r} under {headers[0]!r}."
            )
            options = [Option("They are the same failures", "same"), Option("Put both in one table, with `add_rows`")]
            doubt = Doubt("rows", [id_key(one.lot), values], text, options, one.failed)
            context.ask(doubt, [one.file, other.file])


def _ask_of_other_ids(rows: list[_Row], failures: int, named: pl.DataFrame, context: BuildContext) -> None:
    """Where the counts give the id of every failure, a unit that is `named` as failed or discounted must be one."""
    cells = [text for row in rows for name, text in row.details.items() if _OF_IDS.search(name)]
    ids = {loose_unit_key(word) for text in cells for word in re.findall(r"[\w#-]*\d[\w-]*", text)}
    for lot, unit, topic in sorted(named.drop_nulls().rows()) if 0 < failures <= len(ids) else ():
        if id_key(lot) == id_key(rows[0].lot) and loose_unit_key(unit) not in ids:
            said = "is discounted" if topic == "discount" else "failed in another table"
            text = f"Unit {unit} of lot {lot} {said}, but the counts name others as failed."
            options = [Option("It is one of those units", "same"), Option("Correct the file")]
            context.ask(Doubt(topic, [lot, unit, sorted(ids)], text, options, 1))
