"""Surviving units' paths, carried forward to their limits, and tested against other curves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from fabqual.domain.evidence import TestEvidence
from fabqual.plan.tests import Test
from fabqual.stats.path_choice import check_path, paths_with_fitted_origin
from fabqual.stats.path_shapes import Traces
from fabqual.stats.paths import LEAST_POINTS, DegradationPath, Floats, fit_path, late_pace

UNIT = ["lot", "cell", "unit"]
_TRACE = [*UNIT, "parameter", "read"]
# Traces that differ only in their unit are of one kind, and are tested together.
_KIND = [*(column for column in _TRACE if column not in ("lot", "unit")), "survived"]
_DOUBTS = ("untested", "doubted", "rejected", "strays")

LEAST_TO_TEST = 4  # readouts, with the one at time zero

PROJECTIONS = pl.Schema(
    {
        **dict.fromkeys(_TRACE, pl.String()),
        "last": pl.Float64(),  # the last readout
        "until": pl.Float64(),  # the pseudo-failure, or the time to which the path is trusted
        "pseudo": pl.Boolean(),
        "fitted": pl.Boolean(),
        "origin": pl.Float64(),
        "a": pl.Float64(),
        "b": pl.Float64(),
        "pace": pl.Float64(),  # see `late_pace`; null for a unit that hardly drifts
        "survived": pl.Boolean(),  # failed units are fitted only to learn whether the path fits
        # The rest speak for all of a unit's parameters.
        "best_until": pl.Float64(),  # `until` and `pseudo` on the curves that fit best
        "best_pseudo": pl.Boolean(),
        "untested": pl.Boolean(),  # has too few readouts to test the path, or to fit it as others are
        "doubted": pl.Boolean(),  # see `PathTest`
        "rejected": pl.Boolean(),
        "strays": pl.Boolean(),  # its own readings follow another curve, and that ends it
    }
)

_Row = dict[str, object]


@dataclass(frozen=True)
class _Trace:
    """One unit's readings of one parameter. `final` is the last of their rows."""

    time: Floats
    value: Floats
    final: dict[str, float]

    @property
    def has_limit(self) -> bool:
        return self.final["low"] is not None or self.final["high"] is not None

    def after_zero(self) -> "_Trace":
        return _Trace(self.time[self.time > 0], self.value[self.time > 0], self.final)


def project_paths(test: Test, evidence: TestEvidence) -> pl.DataFrame:
    """One row a unit, for the parameter that ends it first. Empty unless the test extrapolates."""
    model = test.degradation.path
    if not model:
        return PROJECTIONS.to_frame()
    state = pl.col("state")
    units = evidence.survival.filter(state.is_in(["survived", "failed"])).select(*UNIT, survived=state == "survived")
    rows: list[_Row] = []
    for kind in evidence.paths.join(units, on=UNIT).sort(*_TRACE, "time").partition_by(_KIND, maintain_order=True):
        traces = [
            _Trace(trace["time"].to_numpy(), trace["value"].to_numpy(), trace.row(-1, named=True))
            for trace in kind.partition_by(_TRACE, maintain_order=True)
        ]
        rows += _project_kind(model, traces, test.degradation.max_reach)
    ends_it = pl.col("best_until") == pl.col("best_until").min()
    return (
        pl.DataFrame(rows, schema=PROJECTIONS)
        .with_columns(
            pl.col("best_until").min().over(UNIT),
            (pl.col("best_pseudo", "strays") & ends_it).any().over(UNIT),
            pl.col("untested", "doubted", "rejected").any().over(UNIT),
        )
        .sort("until", *_TRACE)
        .unique(UNIT, keep="first")
        .sort(UNIT)
    )


def _project_kind(model: str, traces: list[_Trace], max_reach: float) -> list[_Row]:
    """The rows of `PROJECTIONS`. A unit that lacks a readout is tested along with those that have it."""
    rows = [_project(trace, path, max_reach) for trace, path in zip(traces, _fit_paths(model, traces), strict=True)]
    if any(row["fitted"] for row in rows):
        # A unit with too few readings for a path may be the worst, and would be censored where the others fail.
        for row, trace in zip(rows, traces, strict=True):
            row["untested"] = not row["fitted"] and len(trace.time) < LEAST_TO_TEST and trace.has_limit
    # A log path has no value at time zero, so its rivals are not held to that reading either.
    fitted_to = [trace.after_zero() if model == "log" else trace for trace in traces]
    usable = [index for index, trace in enumerate(fitted_to) if len(trace.time) >= LEAST_POINTS and trace.has_limit]
    if not usable:
        return rows
    if 2 * sum(len(traces[index].time) >= LEAST_TO_TEST for index in usable) < len(usable):
        return [row | {"untested": row["fitted"] or row["untested"]} for row in rows]
    tested = check_path(model, _together([fitted_to[index] for index in usable]), max_reach)
    for index, crossing, strays in zip(usable, tested.crossings.tolist(), tested.strays.tolist(), strict=True):
        rows[index] |= {
            "best_until": min(crossing, traces[index].final["time"] * max_reach),
            "best_pseudo": math.isfinite(crossing),
            "doubted": tested.doubted,
            "rejected": tested.rejected,
            "strays": strays,
        }
    return rows


def _together(traces: list[_Trace]) -> Traces:
    low, high = (
        np.array([absent if trace.final[name] is None else trace.final[name] for trace in traces])
        for name, absent in (("low", -math.inf), ("high", math.inf))
    )
    return Traces.of([trace.time for trace in traces], [trace.value for trace in traces], low, high)


def _fit_paths(model: str, traces: list[_Trace]) -> Iterator[DegradationPath | None]:
    """A path starts from its reading at time zero. Without one it starts from 0, unless the readings deny that."""
    unread = [index for index, trace in enumerate(traces) if trace.time[0] > 0 and len(trace.time) >= LEAST_POINTS]
    fitted: dict[int, DegradationPath] = {}
    if unread and model in ("power", "saturating"):
        readings = _together([traces[index] for index in unread])
        fitted = dict(zip(unread, paths_with_fitted_origin(model, readings) or [], strict=False))
    for index, trace in enumerate(traces):
        origin = float(trace.value[0]) if trace.time[0] == 0 else 0.0
        yield fitted.get(index) or fit_path(model, trace.time, trace.value, origin)


def _project(trace: _Trace, path: DegradationPath | None, max_reach: float) -> _Row:
    """A unit's row, as it stands before its path is tested."""
    final, last = trace.final, trace.final["time"]
    row: _Row = {name: final[name] for name in (*_TRACE, "survived")}
    row |= {"last": last, "fitted": path is not None, **dict.fromkeys(_DOUBTS, False)}
    until, pseudo = last, False
    if path:
        crossing, cap = path.crossing(final["low"], final["high"]), last * max_reach
        until, pseudo = min(max(crossing, last), cap), crossing <= cap  # a survivor was still good at its last readout
        pace = late_pace(path.model, trace.time, trace.value, path.origin) if pseudo else None
        row |= {"origin": path.origin, "a": path.a, "b": path.b, "pace": pace}
    return row | {"until": until, "pseudo": pseudo, "best_until": until, "best_pseudo": pseudo}
