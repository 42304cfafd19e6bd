"""Each measurement against its limits, with repeats and retests settled."""

from collections.abc import Sequence

import polars as pl

from fabqual.domain.evidence import Problem
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL
from fabqual.plan.checks.limits import Limit
from fabqual.plan.read_points import one_read_point
from fabqual.survival.context import CORRECT_FILE, UNIT, BuildContext

TRACE = [*UNIT, "parameter", "read"]
READING = [*TRACE, "time"]

# 3.0 V to 3.6 V is a drift of exactly 20 %, whatever binary arithmetic makes of it.
_SLACK = 1e-12
# Testers store single precision, so the same reading saved two ways agrees only this far.
_AGREED_DIGITS = 6

_BOUNDS = ("min", "max", "max_drift", "max_drift_pct", "min_ratio", "max_ratio", "floor")


def judge_readings(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """One row per reading, with its `baseline`, its unit's `low` and `high` limits, and the flags `bad` and `judged`.

    `judged` is false where there is no limit, no value, or no baseline for a limit that needs one. Of retests before
    stress the last stands, and of those after it the first that fails. `bad_in_any` is true even if a file disputes it.
    """
    repeated = rows.select(pl.struct(READING).hash().is_duplicated()).to_series()
    once, retests = rows.filter(~repeated), _number_retests(rows.filter(repeated), context)
    at_zero = pl.col("time").eq_missing(0)
    _ask_of_late_baselines(retests.filter(at_zero), rows, context)
    last_at_zero = retests.filter(at_zero).sort("retest", "value", "failing").unique(READING, keep="last")
    once = pl.concat([once, last_at_zero.drop("retest")])
    baselines = _baselines(once.filter(at_zero), rows)
    limits = context.test.limits
    retests = (
        _against_limits(retests.filter(~at_zero), baselines, limits)
        .with_columns(bad_in_any=pl.col("bad").any().over(READING))
        .sort("bad", "value", "failing", nulls_last=True)
        .unique([*READING, "retest"], keep="first")  # a disputed failure is an open question, not yet a FAIL
        .sort(
            ~pl.col("bad"), _level(context), pl.when("bad").then("retest").otherwise(-pl.col("retest")), nulls_last=True
        )
        .unique(READING, keep="first")
    )
    return pl.concat([_against_limits(once, baselines, limits).with_columns(bad_in_any="bad"), retests.drop("retest")])


def _ask_of_late_baselines(at_zero: pl.DataFrame, rows: pl.DataFrame, context: BuildContext) -> None:
    """A second reading at time zero that stands after a stressed one may have been taken after stress."""
    drifting = [limit.parameter for limit in context.test.limits if limit.relative]
    again = at_zero.filter(pl.col("retest") > 0, pl.col("parameter").is_in(drifting))
    if again.height:
        stressed = rows.filter(pl.col("time") > 0).group_by(*TRACE, "file").agg(first=pl.col("row").min())
        late = again.join(stressed, on=[*TRACE, "file"]).filter(pl.col("row") > pl.col("first")).sort(TRACE)
        if late.height:
            lot, unit = late.select("lot", "unit").row(0)
            text = f"Unit {unit} of lot {lot} has a second reading at time zero, below its readings after stress."
            options = [Option("It is a retest before stress", "before"), CORRECT_FILE]
            context.ask(
                Doubt("retest", late.select("lot", "unit", "value").rows(), text, options), late["file"].unique()
            )


def _level(context: BuildContext) -> pl.Expr:
    """The level of an outcome, of which a unit's lowest counts; null for any other reading."""
    outcome = context.test.outcome
    value = pl.col("value").abs() if outcome and outcome.by_size else pl.col("value")
    return pl.when(pl.col("parameter") == ((outcome and outcome.parameter) or "")).then(value)


def _baselines(at_zero: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Drift compares like conditions. Where one of the two readings states none, a unit's only baseline serves."""
    baselines = at_zero.select(*TRACE, baseline="value", baseline_below="below")
    if rows["read"].n_unique() == 1:
        return baselines
    measured = TRACE[:-1]
    later = rows.filter(pl.col("time") > 0).select(TRACE).unique().filter(pl.len().over(measured) == 1)
    only = baselines.filter(pl.len().over(measured) == 1).rename({"read": "first"})
    unstated = (pl.col("read") == NO_CELL) != (pl.col("first") == NO_CELL)
    return pl.concat([baselines, later.join(only, on=measured).filter(unstated).drop("first")])


def merge_read_points(judged: pl.DataFrame, context: BuildContext) -> tuple[pl.DataFrame, bool]:
    """A unit's readings at one read point take the earliest of their times, and are retests of each other.

    A unit that one file reads again and again within a read point is a dense trace, and keeps its times. The flag says
    whether any is.
    """
    time, before = pl.col("time"), pl.col("time").shift()
    close = one_read_point(context.test, time, before)
    if not judged.select(time.unique().sort()).select(close.any()).item():
        return judged, False
    times = judged.select(*UNIT, "time").unique().sort(*UNIT, "time")
    times = times.with_columns(point=(~(close & _repeats(UNIT))).cum_sum()).with_columns(start=time.min().over("point"))
    if (times["time"] == times["start"]).all():
        return judged, False
    traces = (
        judged.select(*TRACE, "file", "time").sort(*TRACE, "file", "time").filter(close & _repeats([*TRACE, "file"]))
    )
    chained = times.filter(~one_read_point(context.test, time, pl.col("start")))
    dense = pl.concat([traces.select(UNIT), chained.select(UNIT)]).unique()
    moved = times.filter(time != pl.col("start")).join(dense, on=UNIT, how="anti").drop("point")
    if moved.height:
        judged = (
            judged.join(moved, on=[*UNIT, "time"], how="left")
            .sort(~pl.col("bad"), pl.when("bad").then(time).otherwise(-time))
            .with_columns(time=pl.coalesce("start", "time"))
            .with_columns(pl.col("bad_in_any").any().over(READING))
            .unique(READING, keep="first")
            .drop("start")
        )
    return judged, bool(dense.height)


def _repeats(columns: list[str]) -> pl.Expr:
    """Whether a row has the same values in these columns as the row above."""
    return pl.all_horizontal(pl.col(column).eq_missing(pl.col(column).shift()) for column in columns)


def _number_retests(rows: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Numbers a reading's successive different values within each file. Files must agree on each number they share."""
    in_file = [*READING, "file"]
    outcome = pl.struct(pl.col("value").round_sig_figs(_AGREED_DIGITS), pl.col("failing").fill_null(False)).hash()
    rows = (
        rows.sort("row")
        .with_columns(outcome=outcome)
        .filter(pl.col("outcome").ne_missing(pl.col("outcome").shift().over(in_file)))
        .with_columns(retest=pl.int_range(pl.len()).over(in_file))
    )
    spread = pl.col("value").max() - pl.col("value").min()
    versions = rows.group_by(*READING, "retest").agg(
        "file",
        differs=(spread > pl.col("value").abs().max() * 10.0**-_AGREED_DIGITS).fill_null(False),
        flags=pl.col("failing").fill_null(False).n_unique(),
    )
    disputes = versions.filter(pl.col("differs") | (pl.col("flags") > 1)).with_columns(pl.col("file").list.sort())
    for (files,), group in disputes.sort(READING).group_by("file", maintain_order=True):
        first = group.row(0, named=True)
        when = "" if first["time"] is None else f" at {context.at(first['time'])}"
        others = f", and {counted(group.height - 1, 'more reading')}" if group.height > 1 else ""
        place = context.place(first["lot"], first["cell"])
        context.conflict(files, f"{first['parameter']} of unit {first['unit']} in {place}{when}{others}")
    repeats = rows.filter(pl.col("time").is_null(), pl.col("retest") > 0, _level(context).is_null())
    repeats = repeats.select(UNIT).unique().sort(UNIT)
    if repeats.height:
        _report_repeats([f"{unit} of lot {lot}" for lot, _, unit in repeats.iter_rows()], context)
    return rows.drop("outcome")


def _report_repeats(units: list[str], context: BuildContext) -> None:
    """Reports units with several one-shot results. A second beam run or ramp is new evidence, not a retest."""
    text = f"One-shot results differ between rows of the same unit: {listed(units)}."
    if context.test.soft_error:
        context.fault("runs", f"{text} Give each run its own unit id.")
    elif context.test.ramp:
        shortfall = f"{counted(len(units), 'structure')} ramped twice"
        context.problems.append(Problem(f"{text} A structure breaks down once: give each its own unit id.", shortfall))
    elif context.test.judges_cpk:
        options = [Option("Each unit's last reading stands for the Cpk", "last"), CORRECT_FILE]
        context.ask(Doubt("retest", units, text, options))
    else:
        context.warnings.append(f"{text} The first failing one stands, or else the last.")


def _against_limits(rows: pl.DataFrame, baselines: pl.DataFrame, limits: Sequence[Limit]) -> pl.DataFrame:
    bounds = pl.DataFrame(
        [{**limit.model_dump(include={"parameter", *_BOUNDS}), "limited": True} for limit in limits],
        schema={"parameter": pl.String, **dict.fromkeys(_BOUNDS, pl.Float64), "limited": pl.Boolean},
    )
    base, value = pl.col("baseline"), pl.col("value")
    floored = pl.when(base.is_not_null()).then(pl.max_horizontal(base.abs(), "floor"))
    size = pl.when(floored != 0).then(floored)  # a percentage or ratio limit needs a non-zero baseline
    drift = pl.min_horizontal("max_drift", size * pl.col("max_drift_pct") / 100)
    least, most = base.abs() * pl.col("min_ratio"), size * pl.col("max_ratio")
    low = pl.max_horizontal("min", base - drift, -most, pl.when(base > 0).then(least))
    high = pl.min_horizontal("max", base + drift, most, pl.when(base < 0).then(-least))
    proportional = pl.any_horizontal(pl.col("max_drift_pct", "min_ratio", "max_ratio").is_not_null())
    unknown = (proportional & size.is_null()) | (pl.col("max_drift").is_not_null() & base.is_null())
    # Against a reading such as <0.1, only the same bound shows that nothing has moved.
    below, base_below = pl.col("below").fill_null(False), pl.col("baseline_below").fill_null(False)
    has_floor = pl.any_horizontal(pl.col("max_drift_pct", "min_ratio").is_not_null())
    is_open = base_below & ~(base.abs() <= pl.col("floor")).fill_null(False)  # under the floor, its size is no matter
    unknown |= proportional & pl.when(is_open).then(~below).otherwise(below & has_floor)
    slack = pl.max_horizontal(value.abs(), base.abs()) * _SLACK
    outside = (value < pl.col("low") - slack).fill_null(False) | (value > pl.col("high") + slack).fill_null(False)
    return (
        rows.join(bounds, on="parameter", how="left")
        .join(baselines, on=TRACE, how="left")
        .with_columns(low=low, high=high, limited=pl.col("limited").fill_null(False))
        .with_columns(
            bad=outside | pl.col("failing").fill_null(False),
            judged=pl.col("limited") & value.is_not_null() & ~unknown,
        )
        .drop(*_BOUNDS, "below", "baseline_below")
    )
