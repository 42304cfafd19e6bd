"""The stress cells of a file that is fitted with no plan, where nothing says which stresses were meant."""

from collections.abc import Collection

import polars as pl

from fabqual.domain.stress import NO_CELL, cell_key
from fabqual.survival.context import BuildContext
from fabqual.survival.histories.groups import joined_groups
from fabqual.survival.histories.set_points import STATED, statements_of
from fabqual.survival.histories.settle import Histories


def without_plan(visits: pl.DataFrame, laws: Collection[str], context: BuildContext) -> Histories:
    """Each stated stress is a cell, except that the logged values of one set point must not part a unit's rows.

    The columns in `laws` are still taken as logged.
    """
    visits = visits.rename({"cell": "stated"}).with_columns(named=pl.col("unit").is_not_null())
    is_series = pl.col("kind") == "readouts"
    meanings = []
    for stated, statement in statements_of(visits, context).items():
        logged = statement.point | {column: value for column, value in statement.logged.items() if column in laws}
        meanings.append((*stated, cell_key(statement.point), cell_key(logged)))
    visits = visits.join(pl.DataFrame(meanings, schema=[*STATED, "point", "logged"], orient="row"), on=STATED)
    visits = visits.with_columns(cell=pl.when(is_series).then("point").otherwise("logged"))
    # Two values at one read point are two cells, however close they are.
    clash = (is_series | pl.col("named")) & (pl.col("stated").n_unique().over("lot", "cell", "unit", "time") > 1)
    apart = visits.with_columns(clash=clash).select(pl.col("clash").any().over("lot", "cell")).to_series()
    visits = visits.with_columns(
        cell=pl.when(apart).then("stated").otherwise("cell"),
        logged=pl.when(apart).then("stated").otherwise("logged"),
        read=pl.lit(NO_CELL),
    ).drop("point")
    # This moves nothing. It only tells of counts whose stress seems to have changed on the way.
    joined_groups(visits.filter(is_series).with_columns(in_doubt=False, vouched=True), context)
    return Histories(visits.select("lot", "unit", "stated", "cell", "read", "logged").unique(), visits)
