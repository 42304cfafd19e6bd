"""The units and failures that the input rows show, summed with no regard to how the survival table takes them.

Where rows disagree, the larger number is shown. So whatever the builders lose or add leaves a difference.
"""

from collections.abc import Collection, Mapping

import polars as pl

from fabqual.domain.evidence import Shown
from fabqual.survival.context import GROUP, UNIT, BuildContext
from fabqual.survival.counts import CountRow, CountSeries

# `rejects` were bad at a time of 0, and `failures` later.
SUMS = pl.Schema(
    {"lot": pl.String(), "cell": pl.String()} | dict.fromkeys(["units", "rejects", "failures"], pl.Int64())
)


def sum_counts(series: CountSeries, without: Collection[CountRow] = ()) -> pl.DataFrame:
    """The sums of a readouts table."""
    sums = []
    for (lot, cell), points in series.items():
        units = rejects = so_far = 0
        for point in points:
            rows = [row for row in point if not any(row is other for other in without)]
            units = max(units, *(row.tested + (0 if row.tested_is_start else so_far) for row in rows))
            so_far = max(so_far, *(row.failed + (0 if row.failed_is_cumulative else so_far) for row in rows))
            rejects = rejects if rows[0].time else so_far
        sums.append((lot, cell, units, rejects, so_far - rejects))
    return pl.DataFrame(sums, SUMS, orient="row")


def sum_lifetimes(rows: pl.DataFrame) -> pl.DataFrame:
    """The sums of a lifetimes table. Where some units have no ids, the fullest file is shown."""
    count, first_bad = pl.col("count"), pl.col("first_bad")
    rows = rows.filter(count > 0).with_columns(first_bad=pl.when("failed").then("time"))
    rows = rows.with_columns(file=pl.when(pl.col("unit").is_null().any().over(GROUP)).then("file"))
    named = rows.drop_nulls("unit").group_by(*UNIT, "file").agg(count.max(), first_bad.min())
    sums = {
        "units": count.sum(),
        "rejects": count.filter(first_bad == 0).sum(),
        "failures": count.filter(first_bad > 0).sum(),
    }
    counted = rows.filter(pl.col("unit").is_null()).group_by(*GROUP, "file", "read").agg(**sums)
    both = [named.group_by(*GROUP, "file").agg(**sums), counted.group_by(*GROUP, "file").agg(pl.col(sums).max())]
    return pl.concat(both).group_by(*GROUP, "file").sum().group_by(GROUP).agg(pl.col(sums).max()).cast(SUMS)


def sum_readings(judged: pl.DataFrame) -> pl.DataFrame:
    """The sums of one part of judged measurements, in which any file may say that a reading is bad."""
    first_bad = pl.col("time").filter("bad_in_any").min()
    units = judged.group_by(UNIT).agg(first_bad)
    time = pl.col("time")
    return units.group_by(GROUP).agg(units=pl.len(), rejects=(time == 0).sum(), failures=(time > 0).sum()).cast(SUMS)


def total(sums: list[pl.DataFrame]) -> pl.DataFrame:
    """Sums of different units, added up."""
    return pl.concat([SUMS.to_frame(), *sums]).group_by(GROUP).sum()


def all_failures(sums: pl.DataFrame) -> int:
    """The failures in some sums, those before stress included."""
    return int((sums["rejects"] + sums["failures"]).sum())


def shown_in(
    kinds: Mapping[str, pl.DataFrame], sample: pl.DataFrame, *, discounted: int, overruled: int, context: BuildContext
) -> Shown:
    """The test's totals, from the sums of each kind of table. `sample` has the `kind` that counts each lot and cell.

    `discounted` failures stand in another kind alone.
    """
    sums = pl.concat(table.with_columns(kind=pl.lit(kind)) for kind, table in kinds.items())
    most = sums.group_by(GROUP).agg(pl.col("units", "rejects", "failures").max())
    own = sums.join(sample, on=[*GROUP, "kind"], how="semi")
    units, rejects, failures = (int(most[name].sum()) for name in ("units", "rejects", "failures"))
    excluded = context.time_zero_state == "time_zero"
    return Shown(
        units=units,
        failures=rejects + failures + overruled,
        other_units=units - int(own["units"].sum()),
        other_rejects=rejects - int(own["rejects"].sum()) if excluded else 0,
        other_discounted=min(discounted, rejects + failures - all_failures(own)),
        overruled=overruled,
    )
