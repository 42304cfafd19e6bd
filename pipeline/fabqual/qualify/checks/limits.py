"""The `limits` check: every limited parameter was measured, its drift, and its Cpk."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from fabqual.domain.number_formats import against, counted, exact, listed
from fabqual.domain.stress import cell_stress
from fabqual.plan.checks.limits import Limit
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject

_PATHS_DRAWN = 120


def check_limits(subject: Subject, *, judges_failures: bool) -> Check:
    """Limits turn readings into failures. Where no other check weighs those, any one of them is a FAIL."""
    test = subject.test
    findings = list(_coverage(subject))
    parameters, cpk_required, cpk_achieved = [], [], []
    for limit in test.limits:
        points = [row | {"cpk": _cpk(limit, row)} for row in _statistics(subject, limit.parameter)]
        parameters.append(
            limit.model_dump()
            | {"criterion": show_limit(limit), "read_points": points, "paths": _paths(subject, limit)}
        )
        if target := test.min_cpk_of(limit):
            cpk_required.append(f"{limit.parameter} Cpk at least {exact(target)}")
            finding, achieved = _judge_cpk(limit.parameter, points, target)
            findings.append(finding)
            cpk_achieved.append(achieved)
    if test.accept and test.accept.min_cpk and not cpk_required:
        text = f"A Cpk of {exact(test.accept.min_cpk)} is required, but no entry of `limits` has a min or a max."
        findings.append(Finding(Verdict.INCOMPLETE, text))
    criteria = "; ".join(f"{limit.parameter} {show_limit(limit)}" for limit in test.limits)
    outside = f"{subject.total('failed')}/{subject.sample['count'].sum()} outside limits"
    if judges_failures:
        verdict = Verdict.FAIL if subject.total("failed") else Verdict.PASS
        findings.append(Finding(verdict, f"{outside}; required: every unit with {criteria}."))
        if subject.evidence.read_points.height and not subject.evidence.read_points["time"].max():
            findings.append(Finding(Verdict.INCOMPLETE, "There is no readout after time zero."))
    required = "; ".join([criteria] * judges_failures + cpk_required) or None
    findings = findings or [Finding(Verdict.PASS, f"Every lot was measured against {criteria}.")]
    return Check(findings, required, "; ".join([outside, *cpk_achieved]), {"parameters": parameters})


def show_limit(limit: Limit) -> str:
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
    return " and ".join(
        forms[name].replace("{}", exact(bound), 1) for name, bound in bounds.items() if bound is not None
    )


def _coverage(subject: Subject) -> Iterator[Finding]:
    lots = set(subject.sample["lot"])
    for limit in subject.test.limits:
        measured = subject.evidence.measured.get(limit.parameter, [])
        if lacking := sorted(lots - set(measured)):
            text = f"No file has readings of {limit.parameter} for {counted(len(lacking), 'lot')}: {listed(lacking)}."
            yield Finding(Verdict.INCOMPLETE, text, f"{limit.parameter} not measured in {', '.join(lacking)}")


def _statistics(subject: Subject, parameter: str) -> list[dict[str, Any]]:
    value = pl.col("value").sort()
    one_shot = (
        subject.one_shot_readings.filter(parameter=parameter)
        .drop_nulls("value")
        .group_by("cell")
        .agg(units=pl.len().cast(pl.Int64), mean=value.mean(), sd=value.std(), min=value.min(), max=value.max())
        .sort("cell")
    )
    table = pl.concat([subject.evidence.drift.filter(parameter=parameter).drop("parameter"), one_shot], how="diagonal")
    return [{"stress": cell_stress(row.pop("cell")), **row} for row in table.iter_rows(named=True)]


def _cpk(limit: Limit, point: dict[str, Any]) -> float | None:
    """The distance from the mean to the nearer limit, in three sample standard deviations."""
    margins = [sign * (bound - point["mean"]) for sign, bound in ((-1, limit.min), (1, limit.max)) if bound is not None]
    return min(margins) / (3 * point["sd"]) if margins and point["min"] < point["max"] else None


def _judge_cpk(parameter: str, points: list[dict[str, Any]], target: float) -> tuple[Finding, str]:
    known = [point["cpk"] for point in points if point["cpk"] is not None]
    achieved = f"{parameter} Cpk {against(min(known), target) if known else 'unknown'}"
    text = f"{achieved} at its lowest; required: at least {exact(target)}."
    if known and min(known) < target:
        return Finding(Verdict.FAIL, text), achieved
    if len(known) < max(len(points), 1):
        text = f"The Cpk of {parameter} needs at least two different readings at every read point."
        return Finding(
            Verdict.INCOMPLETE, text, f"{parameter} Cpk at {len(known)} of {len(points)} read points"
        ), achieved
    return Finding(Verdict.PASS, text), achieved


def _paths(subject: Subject, limit: Limit) -> list[dict[str, Any]]:
    """Paths to draw, spread evenly over the cells."""
    unit = ["lot", "cell", "unit"]
    failed = subject.sample.filter(state="failed").select(*unit, failed=True).unique()
    paths = (
        subject.evidence.paths.filter(parameter=limit.parameter)
        .sort("time")
        .group_by(unit)
        .agg("time", "value", pl.col("low", "high").last())
        .join(failed, on=unit, how="left")
        .with_columns(pl.col("failed").fill_null(False))
        .sort(~pl.col("failed"), "unit", "lot", "cell")
        .sort(pl.int_range(pl.len()).over("cell"), "cell")
        .head(_PATHS_DRAWN)
        .sort("cell", "lot", "unit")
    )
    return [{"stress": cell_stress(row.pop("cell")), **row} for row in paths.iter_rows(named=True)]
