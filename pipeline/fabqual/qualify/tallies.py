"""The counts that a report shows: fails over units per lot and read point, and each unit that did not survive."""

import math
from itertools import pairwise

import polars as pl

from fabqual.domain.results.qualification import LotTally, ReadPointTally, UnitEvent
from fabqual.domain.stress import cell_stress
from fabqual.plan.read_points import is_one_read_point
from fabqual.plan.tests import Test
from fabqual.qualify.subject import Subject

# More read points than this are a trace, which a chart shows better than a table.
_MOST_READ_POINTS = 24
# More groups than this are the units' own measured stresses, and are tallied by lot.
_MOST_GROUPS = 400
_MOST_PLAIN_EVENTS = 60


def lot_tallies(subject: Subject) -> list[LotTally]:
    """One entry per lot and cell. `read_point` is the same for readouts that differ only within tolerance."""
    survival, points = subject.evidence.survival, subject.evidence.read_points
    if survival.n_unique(["lot", "cell"]) > max(_MOST_GROUPS, survival["lot"].n_unique()):
        survival, points = survival.with_columns(cell=pl.lit("{}")), points.clear()
    nominal = _nominal_times(points, subject.test) if subject.plan.kind != "monitor" else {}
    tallies: list[LotTally] = []
    for (lot, cell), rows in survival.group_by("lot", "cell"):
        times = points.filter(lot=lot, cell=cell)["time"].to_list() if nominal else []
        by_state = dict(rows.group_by("state").agg(pl.col("count").sum()).iter_rows())
        entered = sum(by_state.values()) - by_state.get("time_zero", 0) - by_state.get("unstressed", 0)
        tallies.append(
            {
                **subject.origin_of(str(lot)),
                "stress": cell_stress(str(cell)),
                "units": 0 if lot in subject.uncounted_lots else entered,
                "failures": by_state.get("failed", 0),
                "discounted": by_state.get("discounted", 0),
                "time": rows.select(pl.coalesce("found", "lower").max()).item(),
                "read_points": [
                    _tally_at(rows, time, later, nominal[time]) for time, later in pairwise([*times, math.inf])
                ],
            }
        )
    family = subject.plan.devices

    def order(tally: LotTally) -> tuple[object, ...]:
        device = tally.get("device", "")
        return device if device in family else "", sorted(tally["stress"].items()), tally["lot"]

    return sorted(tallies, key=order)


def _nominal_times(points: pl.DataFrame, test: Test) -> dict[float, float]:
    """Each time to the first of its read point; empty where there are too many to tabulate."""
    groups = dict(points.group_by("time").agg(pl.struct("lot", "cell").hash()).iter_rows())
    nominal: dict[float, float] = {}
    first: float | None = None
    seen: set[int] = set()
    for time in sorted(groups):
        if first is None or not is_one_read_point(test, first, time) or seen.intersection(groups[time]):
            first, seen = time, set()
        seen.update(groups[time])
        nominal[time] = first
    return nominal if len(set(nominal.values())) <= _MOST_READ_POINTS else {}


def _tally_at(rows: pl.DataFrame, time: float, next_time: float, read_point: float) -> ReadPointTally:
    """At time zero `failed` holds the rejects, whether or not the test counts them."""
    state, count, now = (
        pl.col("state"),
        pl.col("count"),
        pl.col("found").is_between(time, next_time, "left").fill_null(False),
    )
    ended = state.is_in(["failed", "time_zero", "discounted"]) & now
    tested, failed, discounted = rows.select(
        tested=count.filter(ended | (pl.col("lower") >= time)).sum(),
        failed=count.filter(ended & (state != "discounted")).sum(),
        discounted=count.filter(ended & (state == "discounted")).sum(),
    ).row(0)
    return {"time": time, "tested": tested, "failed": failed, "discounted": discounted, "read_point": read_point}


def events(subject: Subject) -> tuple[list[UnitEvent], int]:
    """Every unit with a disposition, the earliest others that did not survive, and how many more there are."""
    rows = subject.evidence.survival.filter(~pl.col("state").is_in(["survived", "unstressed"])).sort(
        "found", maintain_order=True
    )
    is_timed = ~pl.col("lot").is_in(subject.evidence.origins.filter("is_total")["lot"].implode())
    rows = rows.with_columns(pl.when(is_timed).then(name).alias(name) for name in ("lower", "found"))
    plain = pl.col("reason").is_null()
    shown = ~plain | (pl.int_range(pl.len()).over(plain, "state") < _MOST_PLAIN_EVENTS)
    listed = rows.filter(shown)
    omitted = int(rows["count"].sum()) - int(listed["count"].sum())
    return [
        {
            "stress": cell_stress(row["cell"]),
            "lot": row["lot"],
            "unit": row["unit"],
            "state": row["state"],
            "last_good": row["lower"],
            "count": row["count"],
            "found": row["found"],
            "crossing": row["crossing"],
            "mechanism": row["mechanism"],
            "detail": row["detail"],
            "reason": row["reason"],
            "reference": row["reference"],
        }
        for row in listed.iter_rows(named=True)
    ], omitted
