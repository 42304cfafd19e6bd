"""Measurements, taken one part at a time. A part holds every row of its units, so only summaries stay in memory."""

from collections import defaultdict
from dataclasses import replace

import polars as pl

from fabqual.domain.evidence import DRIFT, PATHS, READINGS
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed
from fabqual.survival.drift import drift_sums, drift_table, kept_paths
from fabqual.survival.measurements import observe_units, unit_histories
from fabqual.survival.readings import READING, judge_readings


class Measurements:
    """Collects the summaries of one set of measurement files.

    `discounted` lists the (lot, unit) to leave out of the drift statistics. Without it, no drift or paths are kept.
    """

    def __init__(self, context: BuildContext, discounted: pl.DataFrame | None = None) -> None:
        self._context = context
        self._discounted = discounted
        self._gathered: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)
        self.flagged = False  # whether an instrument gave its own verdict on any reading

    def add(self, rows: pl.DataFrame) -> None:
        """Judges one part's readings, and keeps their summaries."""
        if rows.is_empty():
            return
        judged = judge_readings(rows, self._context)
        self.flagged |= judged["failing"].null_count() < judged.height
        self._gathered["measured"].append(judged.filter("limited").select("parameter", "lot").unique())
        one_shot, timed = judged.filter(pl.col("time").is_null()), judged.drop_nulls("time")
        if one_shot.height:
            self._gathered["readings"].append(one_shot.select(READINGS.names()))
            self._add_units("one_shot", one_shot.with_columns(time=pl.lit(0.0)))
        if timed.height:
            units = self._add_units("timed", timed)
            if self._discounted is not None:
                self._add_drift(timed.filter("limited", pl.col("value").is_not_null()), units, self._discounted)

    def _add_units(self, kind: str, readings: pl.DataFrame) -> pl.DataFrame:
        units = unit_histories(readings, self._context)
        self._gathered[kind].append(units)
        self._gathered[f"{kind} points"].append(readings.select(*GROUP, "time").unique())
        return units

    def _add_drift(self, readings: pl.DataFrame, units: pl.DataFrame, discounted: pl.DataFrame) -> None:
        test = self._context.test
        failed = units.drop_nulls("found")
        left_out = [failed.join(discounted, on=["lot", "unit"], how="semi")]
        left_out.append(failed.join(discounted.filter(pl.col("lot").is_null()), on="unit", how="semi"))
        if test.time_zero == "exclude":
            left_out.append(failed.filter(found=0))
        readings = readings.join(pl.concat(left_out), on=UNIT, how="anti")
        self._gathered["drift"].append(drift_sums(readings))
        self._gathered["paths"].append(kept_paths(readings, test))

    def observed(self, *, one_shot: bool) -> Observed:
        """The survival rows of the one-shot results, which have no time, or else of the timed readings."""
        kind = "one_shot" if one_shot else "timed"
        if not self._gathered[kind]:
            return Observed()
        units, points = pl.concat(self._gathered[kind]), pl.concat(self._gathered[f"{kind} points"]).unique()
        if one_shot and not self._context.test.limits:
            units = units.with_columns(lower=pl.lit(0.0))  # a breakdown voltage or a level is judged by its own check
        observed = observe_units(units, points, self._context, one_shot=one_shot)
        return replace(observed, read_points=points.clear()) if one_shot else observed

    def readings(self) -> pl.DataFrame:
        """The one-shot results, in the schema `READINGS`."""
        return pl.concat([READINGS.to_frame(), *self._gathered["readings"]]).sort(READING[:-1])

    def drift(self) -> pl.DataFrame:
        sums = self._gathered["drift"]
        return drift_table(sums, self._context.test) if sums else DRIFT.to_frame()

    def paths(self) -> pl.DataFrame:
        paths = self._gathered["paths"]
        return kept_paths(pl.concat(paths), self._context.test).drop("bad") if paths else PATHS.to_frame()

    def lots_by_parameter(self) -> dict[str, list[str]]:
        """For each parameter that has a limit, the lots in which it was measured."""
        lots = defaultdict(list)
        for parameter, lot in sorted({row for part in self._gathered["measured"] for row in part.iter_rows()}):
            lots[parameter].append(lot)
        return dict(lots)
