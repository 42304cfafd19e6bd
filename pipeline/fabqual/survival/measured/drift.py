"""Drift statistics and measured paths, gathered part by part so that memory stays bounded."""

import polars as pl

from fabqual.domain.evidence import DRIFT, PATHS
from fabqual.plan.tests import Test
from fabqual.survival.context import UNIT
from fabqual.survival.measured.readings import READING, TRACE

_POINT = ["cell", "parameter", "read", "time"]
_UNITS_DRAWN = 40
_POINTS_PER_PATH = 200
_READ_POINTS_KEPT = 40


def _sum(values: pl.Expr) -> pl.Expr:
    """Sorted first, so that the last bit does not depend on the order of the rows."""
    return values.sort().sum()


def drift_sums(readings: pl.DataFrame) -> pl.DataFrame:
    """One part's counts, sums and extremes for each cell, parameter and time, which `drift_table` pools."""
    value, base = pl.col("value"), pl.col("baseline")
    readings = readings.select(
        *_POINT, "value", shift=value - base, pct=pl.when(base != 0).then((value - base) / base.abs() * 100)
    )
    readings = readings.with_columns(mean=(_sum(value) / pl.len()).over(_POINT))
    shifts = [
        expression
        for name in ("shift", "pct")
        for expression in (
            _sum(pl.col(name)).alias(f"{name}_sum"),
            pl.col(name).count().alias(f"{name}_count"),
            pl.col(name).min().alias(f"{name}_min"),
            pl.col(name).max().alias(f"{name}_max"),
        )
    ]
    return readings.group_by(_POINT).agg(
        *shifts,
        units=pl.len().cast(pl.Int64),
        mean=pl.col("mean").first(),
        squares=_sum((value - pl.col("mean")) ** 2),
        min=value.min(),
        max=value.max(),
    )


def drift_table(sums: pl.DataFrame, test: Test) -> pl.DataFrame:
    """Pools the parts' means and squares (Chan's formula). A dense trace is thinned, unless Cpk is judged on it."""
    units, mean = pl.col("units"), pl.col("mean")

    def shift(name: str, suffix: str) -> list[pl.Expr]:
        count, least, most = pl.col(f"{name}_count").sum(), pl.col(f"{name}_min").min(), pl.col(f"{name}_max").max()
        return [
            pl.when(count > 0).then(_sum(pl.col(f"{name}_sum")) / count).alias(f"mean_shift{suffix}"),
            pl.when(-least > most).then(least).otherwise(most).alias(f"worst_shift{suffix}"),
        ]

    squares = _sum(pl.col("squares") + units * (mean - pl.col("pooled")) ** 2)
    table = (
        sums.with_columns(pooled=(_sum(units * mean) / units.sum()).over(_POINT))
        .group_by(_POINT)
        .agg(
            *shift("shift", ""),
            *shift("pct", "_pct"),
            units=units.sum(),
            mean=pl.col("pooled").first(),
            sd=pl.when(units.sum() > 1).then((squares / (units.sum() - 1)).sqrt()),
            min=pl.col("min").min(),
            max=pl.col("max").max(),
        )
        .with_columns(sd=pl.when(pl.col("min") == pl.col("max"), units > 1).then(0.0).otherwise("sd"))
        .sort(_POINT)
    )
    judged = pl.col("parameter").is_in([limit.parameter for limit in test.limits if test.min_cpk_of(limit)])
    return table.filter(judged | _evenly_spaced(_READ_POINTS_KEPT, _POINT[:-1])).select(DRIFT.names())


def kept_paths(readings: pl.DataFrame, test: Test) -> pl.DataFrame:
    """The paths of all units where the test extrapolates them; otherwise of enough per cell to draw, failed first."""
    if not test.degradation.path:
        units = readings.group_by(UNIT).agg(pl.col("bad").any()).sort(~pl.col("bad"), "unit", "lot")
        readings = readings.join(units.filter(pl.int_range(pl.len()).over("cell") < _UNITS_DRAWN), on=UNIT, how="semi")
    first_bad = pl.col("bad") & (pl.col("bad").cum_sum().over(TRACE) == 1)
    return readings.select(*PATHS, "bad").sort(READING).filter(first_bad | _evenly_spaced(_POINTS_PER_PATH, TRACE))


def _evenly_spaced(most: int, series: list[str]) -> pl.Expr:
    """Keeps about `most` evenly spaced rows of each sorted series, with its first and last."""
    index, length = pl.int_range(pl.len()).over(series), pl.len().over(series).cast(pl.Int64)
    return (index % ((length + most - 2) // (most - 1)).clip(1) == 0) | (index == length - 1) | (length <= most + 1)
