"""A discount excuses one failure of a unit, and not another that follows it."""

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import BuildContext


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
