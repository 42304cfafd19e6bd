"""Measurements, taken one part at a time. A part holds every row of its units, so only summaries stay in memory."""

from collections import defaultdict
from dataclasses import replace

import polars as pl

from fabqual.domain.evidence import DRIFT, PATHS, READINGS
from fabqual.domain.questions import Option
from fabqual.plan.read_points import read_point_starts
from fabqual.survival import balance
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed
from fabqual.survival.doubts.discounts import ask_of_later_failures
from fabqual.survival.measured.drift import drift_sums, drift_table, kept_paths
from fabqual.survival.measured.readings import TRACE, judge_readings, merge_read_points
from fabqual.survival.measured.units import observe_units, unit_histories

_LAST_READ = pl.Schema(dict.fromkeys([*GROUP, "parameter"], pl.String()) | {"time": pl.Float64(), "units": pl.UInt32()})


class Measurements:
    """The summaries of one set of measurement files. `discounted` has the dispositions that discount a failure."""

    def __init__(self, context: BuildContext, discounted: pl.DataFrame) -> None:
        self._context = context
        self._discounted = discounted.select("lot", "unit", "time")
        self._gathered: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)
        self._flagged = False  # whether an instrument gave its own verdict on any reading
        self._dense = False  # whether some unit was read again and again within one read point

    def add(self, rows: pl.DataFrame) -> None:
        """Judges one part's readings, and keeps their summaries."""
        if rows.is_empty():
            return
        judged = judge_readings(rows, self._context)
        self._flagged |= judged["failing"].null_count() < judged.height
        one_shot, timed = judged.filter(pl.col("time").is_null()), judged.drop_nulls("time")
        if one_shot.height:
            self._gathered["readings"].append(one_shot.select(READINGS.names()))
            self._add_units("one_shot", one_shot.with_columns(time=pl.lit(0.0)))
        if timed.height:
            timed, dense = merge_read_points(timed, self._context)
            self._dense |= dense
            ask_of_later_failures(timed, self._discounted, self._context)
            self._add_drift(timed.filter("limited", pl.col("value").is_not_null()), self._add_units("timed", timed))
        # A unit that has failed needs no later reading.
        last = pl.when(pl.col("bad").any()).then(float("inf")).otherwise(pl.col("time").max())
        for readings, time in ((one_shot, pl.col("time").max()), (timed, last)):
            traces = readings.filter("limited").group_by(*UNIT, "parameter").agg(time=time)
            self._gathered["last"].append(traces.group_by(*GROUP, "parameter", "time").agg(units=pl.len()))

    def _add_units(self, kind: str, readings: pl.DataFrame) -> pl.DataFrame:
        units = unit_histories(readings, self._context)
        self._gathered[kind].append(units)
        self._gathered[f"{kind} points"].append(readings.select(*GROUP, "time").unique())
        self._gathered[f"{kind} sums"].append(balance.sum_readings(readings))
        return units

    def _add_drift(self, readings: pl.DataFrame, units: pl.DataFrame) -> None:
        test, discounted = self._context.test, self._discounted
        failed = units.drop_nulls("found")
        left_out = [failed.join(discounted, on=["lot", "unit"], how="semi")]
        left_out.append(failed.join(discounted.filter(pl.col("lot").is_null()), on="unit", how="semi"))
        if test.time_zero == "exclude":
            left_out.append(failed.filter(found=0))
        readings = readings.join(pl.concat(left_out), on=UNIT, how="anti")
        self._gathered["drift"].append(drift_sums(readings))
        self._gathered["paths"].append(kept_paths(readings, test))

    @property
    def _can_be_judged(self) -> bool:
        return bool(self._context.test.limits or self._flagged)

    def observed(self, *, one_shot: bool) -> Observed:
        """The survival rows of the one-shot results, which have no time, or else of the timed readings."""
        kind, context = "one_shot" if one_shot else "timed", self._context
        if not self._gathered[kind]:
            return Observed()
        if not (one_shot or self._can_be_judged):
            context.fault(
                "limits",
                "The test has measurements, but the plan gives no `limits` to judge them by.",
                cure=Option("Add limits to the plan"),
            )
            return Observed()
        units, points = pl.concat(self._gathered[kind]), pl.concat(self._gathered[f"{kind} points"])
        if one_shot and not context.test.limits:
            units = units.with_columns(lower=pl.lit(0.0))  # a breakdown voltage or a level is judged by its own check
        observed = observe_units(units, self._at_read_points(points, GROUP).unique(), context, one_shot=one_shot)
        return replace(observed, read_points=points.clear()) if one_shot else observed

    def _at_read_points(self, rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
        """The rows with each time at the earliest of its read point."""
        if self._dense or rows.is_empty():
            return rows
        return pl.concat(
            group.with_columns(pl.col("time").replace(read_point_starts(self._context.test, group["time"].unique())))
            for group in rows.partition_by(by)
        )

    def sums(self, *, one_shot: bool) -> pl.DataFrame:
        """The units and failures in the rows, for the balance."""
        return balance.total(self._gathered["one_shot sums" if one_shot else "timed sums"])

    def readings(self) -> pl.DataFrame:
        """The one-shot results, in the schema `READINGS`."""
        return pl.concat([READINGS.to_frame(), *self._gathered["readings"]]).sort(TRACE)

    def drift(self) -> pl.DataFrame:
        """The statistics of each limited parameter, in the schema `DRIFT`."""
        sums = self._gathered["drift"]
        return (
            drift_table(self._at_read_points(pl.concat(sums), ["cell"]), self._context.test)
            if sums
            else DRIFT.to_frame()
        )

    def paths(self) -> pl.DataFrame:
        """The measured paths, in the schema `PATHS`."""
        paths = self._gathered["paths"]
        return kept_paths(pl.concat(paths), self._context.test).drop("bad") if paths else PATHS.to_frame()

    def first_read(self) -> pl.DataFrame:
        """The time at which each unit that has not failed was `first` read."""
        columns = dict.fromkeys(UNIT, pl.String()) | {"first": pl.Float64()}
        return pl.concat(
            [
                pl.Schema(columns).to_frame(),
                *(units.filter(pl.col("found").is_null()).select(*columns) for units in self._gathered["timed"]),
            ]
        )

    def last_read(self) -> pl.DataFrame:
        """For each limited parameter, how many units were last read at each time."""
        return pl.concat([_LAST_READ.to_frame(), *self._gathered["last"]])
