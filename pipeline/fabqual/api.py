"""Life-data analysis with no workspace: of one file, or of arrays. These two functions are the public Python API."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fabqual.domain.results.life import LifeResult
from fabqual.domain.stress import STRESS_COLUMNS, cell_key
from fabqual.domain.time_units import TimeUnit
from fabqual.errors import Rejection, UsageError, suggest
from fabqual.plan.checks.life import Life
from fabqual.plan.model import Plan
from fabqual.plan.schema import Block, validated
from fabqual.plan.tests import PossibleStress
from fabqual.plan.times import life_with_times
from fabqual.qualify.life.analysis import analyse
from fabqual.qualify.life.study import Study
from fabqual.qualify.subject import Subject
from fabqual.readers.lifefile import read_life_file
from fabqual.survival.build import build_evidence
from fabqual.survival.inputs import Inputs


class _UseAndUnit(Block):
    use: PossibleStress
    time_unit: TimeUnit | None


def fit_file(
    path: str | PathLike[str],
    *,
    use: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    source: Mapping[str, Any] | None = None,
    **life: Any,
) -> LifeResult:
    """The `life` result of a lifetimes or readouts file, with two-sided limits.

    `source` holds keys of a plan's `[[sources]]` entry, such as `columns`; `life` holds keys of a `life` block.
    Raises a FabqualError on a wrong call or a file that cannot be read. Data that cannot carry the model raise nothing.
    """
    path, study = Path(path), _empty_study(life, use, time_unit)
    if not path.is_file():
        raise UsageError(f"{path}: there is no such file.")
    try:
        read = read_life_file(path, stress_columns=list(study.life.laws), time_unit=time_unit, **(source or {}))
    except Rejection as rejection:
        raise Rejection(*(f"{path.name}: {problem}" for problem in rejection.problems)) from None
    plan = validated(Plan, {"title": "fit", "tests": {"fit": {"time_unit": read.time_unit}}}, "fit")
    doubts = {1: [replace(doubt, test=None) for doubt in read.doubts]}
    inputs = Inputs({1: path.name}, {read.kind: read.table.with_columns(file=pl.lit(1))}, doubts=doubts)
    evidence = build_evidence(plan, "fit", inputs, fit_laws=study.life.laws)
    if conflicts := [question.text for question in evidence.questions if question.id.startswith("conflict")]:
        raise Rejection(*conflicts)
    remarks = [*read.warnings, *evidence.warnings, *(question.text for question in evidence.questions)]
    for state, words in (("time_zero", "failed at time zero, and left out"), ("missing", "lost, and censored there")):
        if count := evidence.survival.filter(state=state)["count"].sum():
            remarks.append(f"Units {words}: {count}.")
    study = replace(_empty_study(life, use, read.time_unit), lives=Subject(plan, "fit", evidence).lives)
    result = analyse(study).result
    remarks += (
        f"{column} counts by its size. If it is milder when more negative, give it a name without _v."
        for column in sorted(set(study.life.laws) - set(STRESS_COLUMNS))
        if result["status"] == "ok" and column in study.negative_biases and study.life.laws[column][0].fixed
    )
    result["diagnostics"] += [{"name": "file", "level": "warning", "text": text} for text in remarks]
    return result


def fit_life(
    time: ArrayLike,
    failed: ArrayLike = True,
    *,
    time_from: ArrayLike | None = None,
    count: ArrayLike = 1,
    entry: ArrayLike | None = None,
    stress: Mapping[str, ArrayLike] | None = None,
    mechanism: Sequence[str | None] | None = None,
    lot: Sequence[str] | None = None,
    use: Mapping[str, float] | None = None,
    time_unit: str = "hours",
    **life: Any,
) -> LifeResult:
    """The `life` result of arrays, with two-sided limits. Each array has a value for each row, or one for all.

    `count` units failed at `time`, or in (time_from, time] where that is not NaN; or were still good at `time` where
    `failed` is false. They were first seen at the age `entry`. `life` holds keys of a plan's `life` block.
    """
    study = _empty_study(life, use, time_unit)
    rows = np.size(time)
    times, flags, counts = (_numbers(*named, rows) for named in (("time", time), ("failed", failed), ("count", count)))
    since = _numbers("time_from", np.nan if time_from is None else time_from, rows)
    entries = _numbers("entry", 0.0 if entry is None else entry, rows)
    stresses = {column: _numbers(column, values, rows) for column, values in (stress or {}).items()}
    for name, good, rule in (
        ("time", np.isfinite(times) & (times >= 0), "a finite number, not below zero"),
        ("failed", np.isin(flags, (0, 1)), "true or false"),
        ("count", (counts >= 0) & (counts < 1e15) & (counts == counts.round()), "a whole number, not below zero"),
        ("time_from", np.isnan(since) | ((since >= 0) & (since <= times)), "between zero and its time"),
        ("time_from", np.isnan(since) | (since == times) | (flags == 1), "NaN or its time, for a survivor"),
        ("entry", (entries >= 0) & (entries <= times), "between zero and its time"),
        *((column, np.isfinite(values), "a finite number") for column, values in stresses.items()),
    ):
        if not good.all():
            raise UsageError(f"{name}[{good.argmin()}] must be {rule}.")
    if entries.any() and (study.life.burn_in or study.life.method.startswith("rank")):
        raise UsageError("entry goes with neither burn_in nor rank regression.")
    for column in set(study.life.laws) - set(stresses):
        raise UsageError(f"laws names {column!r}, which is not in stress. {suggest(column, stresses)}")
    levels, cell = np.unique(np.column_stack([np.zeros(rows), *stresses.values()]), axis=0, return_inverse=True)
    keys = pl.Series([cell_key(dict(zip(stresses, level[1:], strict=True))) for level in levels], dtype=pl.String)
    lives = pl.DataFrame(
        {
            "lower": np.where(np.isnan(since), times, since),
            "upper": pl.Series(np.where(flags == 1, times, np.nan), nan_to_null=True),
            "count": counts.astype(np.int64),
            "cell": keys.gather(cell),
            "lot": _labels("lot", lot, rows).fill_null("all"),
            "mechanism": _labels("mechanism", mechanism, rows),
            "pseudo": np.zeros(rows, dtype=bool),
            "entry": np.ascontiguousarray(entries),
        }
    )
    return analyse(replace(study, lives=lives)).result


def _empty_study(keys: Mapping[str, Any], use: Mapping[str, float] | None, time_unit: str | None) -> Study:
    """The study, as yet with no lives."""
    life = validated(Life, life_with_times(_as_plan_data(keys), time_unit, "fit"), "fit")
    stress = validated(_UseAndUnit, {"use": _as_plan_data(use or {}), "time_unit": time_unit}, "fit").use
    for column in stress.keys() - life.laws.keys():
        raise UsageError(f"The use condition names {column}, which has no law. Give it one, or leave it out.")
    lacking = [column for column in life.laws if column not in stress]
    if lacking and (stress or life.min_life or life.times):
        raise UsageError(
            f"The use condition lacks {' and '.join(lacking)}. Give a value for each stress that has a law."
        )
    return Study(pl.DataFrame(), life, time_unit or "hours", None if lacking else stress, sided=2)


def _as_plan_data(value: Any) -> Any:
    """Tuples and numpy values as the lists and numbers that a plan would hold."""
    if isinstance(value, Mapping):
        return {key: _as_plan_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_plan_data(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _numbers(name: str, values: ArrayLike, rows: int) -> np.ndarray:
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), rows)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must be numbers: one for each of the {rows} rows, or one for all.") from None


def _labels(name: str, values: Sequence[str | None] | None, rows: int) -> pl.Series:
    if values is None:
        return pl.repeat(None, rows, dtype=pl.String, eager=True)
    if isinstance(values, str) or len(values) != rows:
        raise UsageError(f"{name} must have a value for each of the {rows} rows.")
    return pl.Series(
        [None if value is None or value != value else str(value) or None for value in values], dtype=pl.String
    )
