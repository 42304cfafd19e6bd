"""Surviving units' paths, carried forward to their limits."""

import polars as pl

from fabqual.domain.evidence import TestEvidence
from fabqual.plan.tests import Test
from fabqual.stats.paths import fit_path, late_pace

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
        "pace": pl.Float64(),  # see `late_pace`; null for a unit that hardly drifts
        "survived": pl.Boolean(),  # failed units are fitted only to learn whether the path fits
    }
)


def project_paths(test: Test, evidence: TestEvidence) -> pl.DataFrame:
    """One row a unit, for the parameter that ends it first. Empty unless the test extrapolates."""
    model = test.degradation.path
    if not model:
        return PROJECTIONS.to_frame()
    state = pl.col("state")
    units = evidence.survival.filter(state.is_in(["survived", "failed"])).select(*_UNIT, survived=state == "survived")
    traces = evidence.paths.join(units, on=_UNIT).sort(*_UNIT, "parameter", "time")
    rows = [
        _project(model, trace, test.degradation.max_reach)
        for trace in traces.partition_by(*_UNIT, "parameter", maintain_order=True)
    ]
    return pl.DataFrame(rows, schema=PROJECTIONS).sort("until", "parameter").unique(_UNIT, keep="first").sort(_UNIT)


def _project(model: str, trace: pl.DataFrame, max_reach: float) -> dict[str, object]:
    """A row of `PROJECTIONS`."""
    time, value = trace["time"].to_numpy(), trace["value"].to_numpy()
    final = trace.row(-1, named=True)
    origin = float(value[0]) if time[0] == 0 else 0.0
    row = {name: final[name] for name in (*_UNIT, "parameter", "survived")} | {"last": final["time"], "origin": origin}
    path = fit_path(model, time, value, origin)
    if path is None:
        return row | {"until": final["time"], "pseudo": False, "fitted": False}
    crossing, cap = path.crossing(final["low"], final["high"]), final["time"] * max_reach
    return row | {
        "until": min(max(crossing, final["time"]), cap),  # a survivor was still good at its last readout
        "pseudo": crossing <= cap,
        "fitted": True,
        "a": path.a,
        "b": path.b,
        "pace": late_pace(model, time, value, origin) if crossing <= cap else None,
    }
