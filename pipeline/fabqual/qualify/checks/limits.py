"""The `limits` check: every limited parameter was measured, its drift, and its Cpk."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import polars as pl

from fabqual.domain.number_formats import against, counted, exact, listed
from fabqual.domain.results.checks import LimitResult, MeasuredPath, ReadingStatistics
from fabqual.domain.stress import READ, cell_order, cell_stress
from fabqual.plan.checks.limits import Limit
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.stated_cpk import judge_stated_cpk
from fabqual.qualify.subject import Subject

_ABOUT_ONE_TIME = 1.1
_FEW_FOR_CPK = 10
_PATHS_DRAWN = 120


def has_limits(subject: Subject) -> bool:
    """Whether the plan sets limits, or asks for a Cpk, which needs them."""
    test = subject.test
    return bool(test.limits or (test.accept and test.accept.min_cpk))


def check_limits(subject: Subject) -> Check:
    """Limits turn readings into failures. Where no other check weighs those, any one of them is a FAIL."""
    test = subject.test
    findings = list(_coverage(subject))
    parameters = [_limit_result(subject, limit) for limit in test.limits]
    cpk_required, cpk_achieved, warnings = [], [], []
    for limit, parameter in zip(test.limits, parameters, strict=True):
        if target := test.min_cpk_of(limit):
            cpk_required.append(f"{limit.parameter} Cpk at least {exact(target)}")
            finding, achieved = _judge_cpk(limit, parameter["read_points"], target, int(subject.sample["count"].sum()))
            findings.append(finding)
            if finding.verdict is Verdict.PASS:
                findings += _lots_apart(subject, limit, parameter["read_points"], target)
            cpk_achieved.append(achieved)
            if 1 < (units := min((point["units"] for point in parameter["read_points"]), default=0)) < _FEW_FOR_CPK:
                warnings.append(f"The Cpk of {limit.parameter} rests on only {units} units, and is very uncertain.")
    if least := test.accept and test.accept.min_cpk:
        stated, achieved = judge_stated_cpk(subject, least)
        findings += stated
        if achieved and not test.limits:
            required_cpk = f"Cpk at least {exact(least)}"
            findings = findings or [Finding(Verdict.PASS, f"{achieved}; required: {required_cpk}.")]
            return Check(findings, required_cpk, achieved, {"limits": {"parameters": []}})
    criteria = "; ".join(f"{limit.parameter} {_show_limit(limit)}" for limit in test.limits)
    outside = f"{subject.total('failed')}/{subject.sample['count'].sum()} outside limits"
    required = cpk_required
    if not subject.failures_are_weighed:
        required = [criteria, *cpk_required]
        verdict = Verdict.FAIL if subject.total("failed") else Verdict.PASS
        findings.append(Finding(verdict, f"{outside}; required: every unit with {criteria}."))
        if subject.evidence.read_points.height and not subject.evidence.read_points["time"].max():
            findings.append(Finding(Verdict.INCOMPLETE, "There is no readout after time zero."))
    findings = findings or [Finding(Verdict.PASS, f"Every lot was measured against {criteria}.")]
    achieved = "; ".join([outside, *cpk_achieved])
    return Check(findings, "; ".join(required) or None, achieved, {"limits": {"parameters": parameters}}, warnings)


def _limit_result(subject: Subject, limit: Limit) -> LimitResult:
    return {
        "parameter": limit.parameter,
        "unit": limit.unit,
        "min": limit.min,
        "max": limit.max,
        "max_drift": limit.max_drift,
        "max_drift_pct": limit.max_drift_pct,
        "min_ratio": limit.min_ratio,
        "max_ratio": limit.max_ratio,
        "min_cpk": limit.min_cpk,
        "leakage": limit.leakage,
        "criterion": _show_limit(limit),
        "read_points": _statistics(subject, limit),
        "paths": _paths(subject, limit),
    }


def _show_limit(limit: Limit) -> str:
    unit = f" {limit.unit}" if limit.unit else ""
    forms = {
        "min": f"at least {{}}{unit}",
        "max": f"at most {{}}{unit}",
        "max_drift": f"drift within ±{{}}{unit}",
        "max_drift_pct": "drift within ±{} %",
        "min_ratio": "at least {} times its first value",
        "max_ratio": "at most {} times its first value",
    }
    bounds = {name: getattr(limit, name) for name in forms}
    text = " and ".join(
        forms[name].replace("{}", exact(bound), 1) for name, bound in bounds.items() if bound is not None
    )
    return text + (f", with the first value taken as {exact(limit.floor)}{unit} or more" if limit.floor else "")


def _coverage(subject: Subject) -> Iterator[Finding]:
    lots = set(subject.sample["lot"])
    for limit in subject.test.limits:
        measured = subject.evidence.measured.get(limit.parameter, [])
        if lacking := sorted(lots - set(measured)):
            where = f"{counted(len(lacking), 'lot')}: {listed(lacking)}"
            text = f"No file has readings of {limit.parameter} at the end of the test for {where}."
            yield Finding(Verdict.INCOMPLETE, text, f"{limit.parameter} not measured in {', '.join(lacking)}")


def _statistics(subject: Subject, limit: Limit) -> list[ReadingStatistics]:
    parameter, value = limit.parameter, pl.col("value").sort()
    one_shot = (
        subject.one_shot_readings.filter(parameter=parameter)
        .drop_nulls("value")
        .group_by("cell", "read")
        .agg(units=pl.len().cast(pl.Int64), mean=value.mean(), sd=value.std(), min=value.min(), max=value.max())
        .sort("cell", "read")
    )
    table = pl.concat([subject.evidence.drift.filter(parameter=parameter).drop("parameter"), one_shot], how="diagonal")
    return [
        {
            "stress": cell_stress(row["cell"]) | cell_stress(row["read"]),
            "time": row["time"],
            "units": row["units"],
            "mean": row["mean"],
            "sd": row["sd"],
            "min": row["min"],
            "max": row["max"],
            "mean_shift": row["mean_shift"],
            "worst_shift": row["worst_shift"],
            "mean_shift_pct": row["mean_shift_pct"],
            "worst_shift_pct": row["worst_shift_pct"],
            "cpk": _cpk(limit, row["mean"], row["sd"]) if row["min"] < row["max"] else None,
        }
        for row in _by_readout(table)
    ]


def _by_readout(table: pl.DataFrame) -> list[dict[str, Any]]:
    """The rows, with those of each condition of readout together: cold, room, hot."""
    return sorted(table.iter_rows(named=True), key=lambda row: cell_order(row["read"]))


def _cpk(limit: Limit, mean: float, sd: float) -> float | None:
    """The distance from the mean to the nearer limit, in three sample standard deviations."""
    margins = [sign * (bound - mean) for sign, bound in ((-1, limit.min), (1, limit.max)) if bound is not None]
    return min(margins) / (3 * sd) if margins else None


def _pooled_cpks(limit: Limit, points: list[ReadingStatistics], sample: int) -> Iterator[float]:
    """Of lots that were read at about one time, such as 1000 and 1020 hours, and so stand at two read points."""
    for first in points:
        start = first["time"] or 0
        near = [
            point
            for point in points
            if point["stress"] == first["stress"] and 0 < start <= (point["time"] or 0) <= _ABOUT_ONE_TIME * start
        ]
        if (
            len(near) > 1
            and sum(point["units"] for point in near) <= sample
            and (cpk := _cpk_of_all(limit, near)) is not None
        ):
            yield cpk


def _cpk_of_all(limit: Limit, points: list[ReadingStatistics]) -> float | None:
    total = sum(point["units"] for point in points)
    mean = sum(point["units"] * point["mean"] for point in points) / total
    squares = sum(
        (own["units"] - 1) * (own["sd"] or 0) ** 2 + own["units"] * (own["mean"] - mean) ** 2 for own in points
    )
    return _cpk(limit, mean, math.sqrt(squares / (total - 1))) if squares else None


def _lots_apart(subject: Subject, limit: Limit, points: list[ReadingStatistics], target: float) -> Iterator[Finding]:
    """Lots that ended at different times or set points each have a Cpk, which leaves out how they differ."""
    sample = subject.sample
    if sample.n_unique(["lot", "cell"]) > sample["lot"].n_unique():
        return  # the cells are meant to differ
    by_readout = defaultdict(list)
    for point in sorted((point for point in points if point["time"]), key=lambda point: -(point["time"] or 0)):
        by_readout[*(item for item in point["stress"].items() if item[0].startswith(READ))].append(point)
    for own in by_readout.values():
        last = own[: bisect(list(accumulate(point["units"] for point in own)), sample["count"].sum())]
        if len(last) > 1 and (cpk := _cpk_of_all(limit, last)) is not None and cpk < target:
            reached = f"{limit.parameter} Cpk {against(cpk, target)}"
            text = f"The lots ended at different times or stresses, and together reach only {reached}."
            yield Finding(Verdict.INCOMPLETE, text, f"{reached} over all lots")
            return


def _judge_cpk(limit: Limit, points: list[ReadingStatistics], target: float, sample: int) -> tuple[Finding, str]:
    parameter, own = limit.parameter, [point["cpk"] for point in points if point["cpk"] is not None]
    known = [*own, *_pooled_cpks(limit, points, sample)]
    achieved = f"{parameter} Cpk {against(min(known), target) if known else 'unknown'}"
    text = f"{achieved} at its lowest; required: at least {exact(target)}."
    if known and min(known) < target:
        return Finding(Verdict.FAIL, text), achieved
    if len(own) < max(len(points), 1):
        text = f"The Cpk of {parameter} needs at least two different readings at every read point."
        shortfall = f"{parameter} Cpk at {len(own)} of {len(points)} read points"
        return Finding(Verdict.INCOMPLETE, text, shortfall), achieved
    return Finding(Verdict.PASS, text), achieved


def _paths(subject: Subject, limit: Limit) -> list[MeasuredPath]:
    """Paths to draw, spread evenly over the cells."""
    unit = ["lot", "cell", "unit"]
    failed = subject.sample.filter(state="failed").select(*unit, failed=True).unique()
    paths = (
        subject.evidence.paths.filter(parameter=limit.parameter)
        .sort("time")
        .group_by(*unit, "read")
        .agg("time", "value", pl.col("low", "high").last())
        .join(failed, on=unit, how="left")
        .with_columns(pl.col("failed").fill_null(False))
        .sort(~pl.col("failed"), "unit", "lot", "cell", "read")
        .sort(pl.int_range(pl.len()).over("cell"), "cell")
        .head(_PATHS_DRAWN)
        .sort("cell", "read", "lot", "unit")
    )
    return [
        {
            "stress": cell_stress(row["cell"]) | cell_stress(row["read"]),
            "lot": row["lot"],
            "unit": row["unit"],
            "time": row["time"],
            "value": row["value"],
            "low": row["low"],
            "high": row["high"],
            "failed": row["failed"],
        }
        for row in _by_readout(paths)
    ]
