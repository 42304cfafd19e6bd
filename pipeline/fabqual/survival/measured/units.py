"""Judged readings to survival rows: each unit's first failure, or its last good readout."""

import polars as pl

from fabqual.domain.number_formats import against, exact, figure
from fabqual.domain.stress import NO_CELL, cell_stress, show_cell
from fabqual.plan.checks.degradation import Degradation
from fabqual.plan.read_points import one_read_point
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed, as_survival
from fabqual.survival.measured.readings import READING

# A crossing between readouts this close, relative to its time, belongs to a dense trace and is taken as a time.
_DENSE = 0.02


def unit_histories(readings: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """One row per unit, from judged readings.

    `lower` is its last good readout, `found` its first bad one and `first` and `seen` its first and last of all.
    `crossing` is when it
    crossed its limit, and `detail` describes the reading that failed it.
    """
    time = pl.col("time")
    readouts = _readouts(readings, context).with_columns(found=pl.when("bad").then(time).min().over(UNIT))
    good = pl.col("complete") & (time < pl.col("found")).fill_null(True)
    units = (
        readouts.with_columns(good=pl.when(good).then(time))
        .group_by(UNIT)
        .agg(pl.col("found").first(), lower=pl.col("good").max(), first=time.min(), seen=time.max())
    )
    return units.join(_first_failures(readings, units, context), on=UNIT, how="left")


def _readouts(readings: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Each unit's readouts: whether any reading is `bad`, and whether it is `complete`.

    It needs every limited parameter, and each under all conditions that most units of its lot were then read under.
    """
    limits, readout = context.test.limits, [*UNIT, "time"]
    if not limits:
        return readings.group_by(readout).agg(pl.col("bad").any(), complete=pl.col("failing").is_not_null().any())
    if readings["read"].n_unique() == 1:
        return readings.group_by(readout).agg(pl.col("bad").any(), complete=pl.col("judged").sum() == len(limits))
    point, judged = [*GROUP, "time"], pl.col("judged")
    sharing = pl.len().over(*point, "parameter", "read")
    readings = readings.with_columns(usual=pl.col("limited") & (2 * sharing >= pl.col("unit").n_unique().over(point)))
    due = readings.filter("usual").unique([*point, "parameter", "read"]).group_by(point).agg(due=pl.len())
    readouts = readings.group_by(readout).agg(
        pl.col("bad").any(),
        every=(pl.col("parameter").filter(judged).n_unique() == len(limits)) & (judged | ~pl.col("limited")).all(),
        usual=pl.col("usual").sum(),
    )
    complete = pl.col("every") & (pl.col("usual") == pl.col("due").fill_null(0))
    return readouts.join(due, on=point, how="left").select(*readout, "bad", complete=complete)


def _first_failures(readings: pl.DataFrame, units: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """For each failed unit, the `crossing` and `detail` of the parameter that left its limits first."""
    failed = units.filter(pl.col("found").is_not_null()).select(*UNIT, "lower", time="found")
    value = pl.col("value")
    bound = pl.when(value > pl.col("high")).then("high").when(value < pl.col("low")).then("low")
    crossing = _crossing(context.test.degradation)
    first = (
        readings.filter("bad")
        .join(failed, on=[*UNIT, "time"])
        .join(readings.select(*READING[:-1], lower="time", before="value"), on=[*READING[:-1], "lower"], how="left")
        .with_columns(bound=bound)
        .with_columns(crossing=pl.when(crossing > 0).then(crossing))
        .sort("crossing", "parameter", "read", nulls_last=True)
        .unique(UNIT, keep="first")
    )
    details = [
        _describe(*row) + (f", {show_cell(cell_stress(read))}" if read != NO_CELL else "")
        for read, *row in first.select("read", "parameter", "value", "bound", "baseline", "time").iter_rows()
    ]
    return first.select(*UNIT, "crossing", detail=pl.Series(details, dtype=pl.String))


def _crossing(degradation: Degradation) -> pl.Expr:
    """Interpolates from the last good reading, on the axes on which the test's path is straight."""
    lower, time = pl.col("lower"), pl.col("time")
    levels = [pl.col(name) for name in ("before", "bound", "value")]

    def share(before: pl.Expr, bound: pl.Expr, value: pl.Expr) -> pl.Expr:
        return ((bound - before) / (value - before)).fill_nan(None).clip(0, 1)

    crossing = lower + share(*levels) * (time - lower)
    if degradation.path in ("power", "log"):
        if degradation.path == "power":
            origin = pl.col("baseline").fill_null(0)
            levels = [((level - origin) / (pl.col("value") - origin)).log() for level in levels]
        crossing = pl.coalesce(pl.when(lower > 0).then(lower * (time / lower) ** share(*levels)), crossing)
    dense = (time - lower <= _DENSE * time) & pl.lit(degradation.crossing != "interval")
    always = degradation.crossing == "interpolate" or (degradation.crossing == "auto" and bool(degradation.path))
    return pl.coalesce(pl.when(dense | pl.lit(always)).then(crossing), pl.when(dense).then(time))


def _describe(parameter: str, value: float | None, bound: float | None, baseline: float | None, time: float) -> str:
    if value is None or bound is None:
        return f"{parameter} flagged as failing" + ("" if value is None else f" at {figure(value)}")
    side = "above" if value > bound else "below"
    text = f"{parameter} {against(value, bound)}, {side} {exact(float(f'{bound:.9g}'))}"
    return f"{text} (from {figure(baseline)} at time zero)" if baseline is not None and time > 0 else text


def observe_units(units: pl.DataFrame, read_points: pl.DataFrame, context: BuildContext, *, one_shot: bool) -> Observed:
    """The survival rows of `unit_histories`. A unit that neither failed nor passed its last readout is missing."""
    units = units.join(read_points.group_by(GROUP).agg(end=pl.col("time").max()), on=GROUP)
    due = pl.col("seen" if context.test.staggered else "end")
    state = (
        pl.when(pl.col("found") == 0)
        .then(pl.lit("failed" if one_shot else context.time_zero_state))
        .when(pl.col("found").is_not_null())
        .then(pl.lit("failed"))
        .when((pl.col("lower") >= due) | one_read_point(context.test, pl.col("lower"), due))
        .then(pl.lit("survived"))
        .otherwise(pl.lit("missing"))
    )
    units = units.with_columns(state=state, count=1).with_columns(pl.col("lower").fill_null(0.0))
    next_readout = read_points.select(*GROUP, next="time").sort("next")
    missing = (
        units.filter(state="missing")
        .sort("lower")
        .join_asof(
            next_readout,
            left_on="lower",
            right_on="next",
            by=GROUP,
            strategy="forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .with_columns(
            found=pl.coalesce("next", "end"),
            detail=pl.when(pl.col("seen") >= due).then(pl.lit("lacks a limited parameter or its time-zero value")),
        )
    )
    present = units.filter(pl.col("state") != "missing")
    return Observed(pl.concat([as_survival(present), as_survival(missing)]), read_points)
