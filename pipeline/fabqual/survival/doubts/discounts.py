"""Discounts against what else is known: the unit's later readings, and the plan's failure analyses."""

import re

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import REFUSED, UNDECIDED, failure_clauses, lacks_outside_cause
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import BuildContext
from fabqual.survival.doubts.remarks import is_on_record


def ask_of_later_failures(readings: pl.DataFrame, discounts: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a unit that is discounted at one time fails anew: in another parameter or way, or after it passed."""
    for lot, unit, time in discounts.drop_nulls(["unit", "time"]).unique().iter_rows():
        own = readings.filter(unit=unit, **({"lot": lot} if lot else {})).sort("time")
        is_later = pl.col("time") * (1 - SAME_READ_POINT) > time
        way = pl.struct("parameter", has_value=pl.col("value").is_not_null())
        excused = own.filter("bad", ~is_later).select(way).to_series().implode()
        recovered = (pl.col("judged") & ~pl.col("bad")).cum_max().over("parameter", "read")
        anew = own.filter(is_later).filter(pl.col("bad") & (recovered | ~way.is_in(excused)))
        if anew.height:
            lot, parameter, later = anew.select("lot", "parameter", "time").row(0)
            text = (
                f"Unit {unit} of lot {lot} is discounted at {context.at(time)}, and fails anew in {parameter} at "
                f"{context.at(later)}."
            )
            options = [
                Option("The discount covers that too", "same"),
                Option("Take the discount out, so that it counts"),
            ]
            context.ask(Doubt("discount", [lot, unit, parameter, later], text, options, 1), anew["file"].head(1))


def ask_of_analyses(tables: list[pl.DataFrame], dispositions: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a failure analysis goes against its discount, or tells of a failure that the results lack."""
    discounted = set(map(id_key, dispositions.filter(action="discount")["reference"].drop_nulls()))
    for analysis in context.plan.failure_analyses:
        name, said = analysis.reference, f"{analysis.finding}; {analysis.root_cause or ''}".casefold()
        if analysis.test != context.name:
            continue
        # What was found may be the damage that an outside cause did, so a root cause goes before it.
        is_against = re.search(f"{UNDECIDED}|{REFUSED}", said) or lacks_outside_cause(analysis.root_cause or said)
        if id_key(name) in discounted and is_against:
            text = f"A discount cites {name}, which shows no settled cause outside the product."
            options = [Option("The discount is approved", "approved"), Option("Take the discount out")]
            context.ask(Doubt("discount", [name, said], text, options))
        elif any(table.height for table in tables) and failure_clauses(said):
            text = f"The failure analysis {name} tells of a failure that the results do not show."
            options = [Option("It is of no unit in these results", "none"), Option("Add the failure to the results")]
            if not is_on_record(doubt := Doubt("remark", [name, said], text, options, 1), tables, context):
                context.ask(doubt)
