"""Surviving units' paths, carried forward to their limits."""

import math
from typing import Any

import polars as pl

from fabqual.evidence import TestEvidence
from fabqual.plan.tests import Test
from fabqual.stats.paths import LEAST_POINTS, fit_path

_UNIT = ["lot", "cell", "unit"]

PROJECTIONS = pl.Schema(
    {
        **dict.fromkeys([*_UNIT, "parameter"], pl.String()),
        "last": pl.Float64(),  # the last readout
        "until": pl.Float64(),  # the pseudo-failure, or the time to which the path is trusted
        "pseudo": pl.Boolean(),
        "fitted": pl.Boolean(),
        "origin": pl.Float64(),
        "a": pl.Float64(),
        "b": pl.Float64(),
        "bend": pl.Float64(),  # the crossing that the later half of the readings gives, over that from all of them
    }
)


def project_paths(test: Test, evidence: TestEvidence) -> pl.DataFrame:
    """One row a surviving unit, for the parameter that ends it first. Empty unless the test extrapolates."""
    model = test.degradation.path
    if not model:
        return PROJECTIONS.to_frame()
    survivors = evidence.survival.filter(state="survived").select(_UNIT)
    traces = evidence.paths.join(survivors, on=_UNIT, how="semi").sort(*_UNIT, "parameter", "time")
    rows = [
        _project(model, trace, test.degradation.max_reach)
        for trace in traces.partition_by(*_UNIT, "parameter", maintain_order=True)
    ]
    return pl.DataFrame(rows, schema=PROJECTIONS).sort("until", "parameter").unique(_UNIT, keep="first").sort(_UNIT)


def _project(model: str, trace: pl.DataFrame, max_reach: float) -> dict[str, Any]:
    time, value = trace["time"].to_numpy(), trace["value"].to_numpy()
    final = trace.row(-1, named=True)
    origin = float(value[0]) if time[0] == 0 else 0.0
    row = {name: final[name] for name in (*_UNIT, "parameter")} | {"last": final["time"], "origin": origin}
    path = fit_path(model, time, value, origin)
    if path is None:
        return row | {"until": final["time"], "pseudo": False, "fitted": False}
    cap = final["time"] * max_reach

    def within_reach(crossing: float) -> float:
        return min(max(crossing, final["time"]), cap)  # the unit was still good at its last readout

    crossing = path.crossing(final["low"], final["high"])
    row |= {"until": within_reach(crossing), "pseudo": crossing <= cap, "fitted": True, "a": path.a, "b": path.b}
    half = len(time) // 2
    if half > LEAST_POINTS and (late := fit_path(model, time[half:], value[half:], origin)):
        row["bend"] = within_reach(late.crossing(final["low"], final["high"])) / row["until"]
    return row if math.isfinite(path.a) else row | {"a": None}
