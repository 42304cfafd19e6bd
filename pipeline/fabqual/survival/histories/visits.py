"""Visits: who was seen when, and under what stated conditions. Identities and histories are settled on these alone."""

import polars as pl

from fabqual.domain.tables import Kind

VISITS = pl.Schema(
    {
        "kind": pl.String(),
        "file": pl.Int64(),
        "lot": pl.String(),
        "unit": pl.String(),
        "cell": pl.String(),  # as the file states it
        "time": pl.Float64(),
        "seen": pl.Int64(),  # units
        "left": pl.Int64(),  # those of them that the next readout should see; of measurements, all
    }
)
# A one-shot result, which has no time, was taken under its stress too.
STRESSED = pl.col("time").ne_missing(0)


def visits_of(kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    """The visits of an input table. Of a measured unit that has one cell, only the last in each file."""
    if kind == "readouts":
        left = pl.when("tested_is_start").then("tested").otherwise(pl.col("tested") - pl.col("failed"))
        rows = rows.with_columns(unit=None, seen="tested", left=left)
    elif kind == "lifetimes":
        rows = rows.with_columns(seen="count", left=pl.when("failed").then(0).otherwise("count"))
    else:
        place = ["file", "lot", "unit", "cell"]
        last = rows.group_by(place).agg(pl.col("time").max())
        moved = last.filter(pl.col("cell").n_unique().over("lot", "unit") > 1).select("lot", "unit")
        if moved.height:
            every = rows.join(moved, on=["lot", "unit"], how="semi").select(*place, "time").unique()
            last = pl.concat([last.join(moved, on=["lot", "unit"], how="anti"), every])
        rows = last.with_columns(seen=1, left=1)
    return rows.with_columns(kind=pl.lit(kind)).select(VISITS.names()).cast(VISITS)
