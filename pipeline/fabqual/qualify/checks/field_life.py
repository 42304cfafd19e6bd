"""The `field_life` check: the time in use, or the share of a mission, that the survived stress stands for."""

import math

import polars as pl

from fabqual.domain.number_formats import against, counted, exact, figure
from fabqual.domain.results.checks import FieldLifeCell, FieldLifeResult
from fabqual.domain.stress import Stress, cell_stress, show_cell
from fabqual.domain.time_units import HOURS_PER_YEAR, is_clock_time, time_factor
from fabqual.physics.acceleration import Undefined
from fabqual.physics.missions import Equivalence, Phase
from fabqual.physics.models import MODELS
from fabqual.plan.checks.field_life import FieldLife
from fabqual.qualify.checks.accept import check_accept
from fabqual.qualify.exposure import cell_factors, milder_than_use, timed_sample
from fabqual.qualify.findings import Check, Finding, Verdict, not_estimable
from fabqual.qualify.subject import Subject

_WHAT = "The equivalent field life"
_TEMPERATURES = {"temp_c", "ambient_c"}
_FAILED = pl.col("state") == "failed"
_EXCUSED = pl.col("state").is_in(["removed", "discounted"])
_ROUNDING = 1 - 1e-12  # a test at the use condition for exactly the target must not miss it by the last bit


def check_field_life(subject: Subject) -> Check:
    """Converts the stress time that the required sample survived to time in use. It has no confidence level."""
    block, unit = subject.test.field_life, subject.test.time_unit
    assert block
    model, phases = subject.plan.model_of(block), _phases(subject, block)
    target = sum(phase.duration for phase in phases) if block.mission else block.min_life
    goal = f"the mission {block.mission}" if block.mission else "use"
    required = f"{exact(target)} {unit} of {goal}" if target else None

    try:
        rows = timed_sample(subject)
        keys = rows["cell"].unique().sort().to_list()
        if rows.filter(~_EXCUSED).is_empty():
            raise Undefined("no unit is in the sample")
        by_phase = [cell_factors(subject, model, keys, phase.condition) for phase in phases]
    except Undefined as error:
        return not_estimable("field_life", _WHAT, error, required)
    cells = {key: Equivalence(phases, [factors[key] for factors in by_phase]) for key in keys}
    acceleration = pl.col("cell").replace_strict({key: cell.acceleration for key, cell in cells.items()})
    sizes = {lot.lower(): subject.lot_count([lot]) for lot in rows["lot"].unique()}
    rows = rows.with_columns(pl.col("lot").str.to_lowercase(), life=pl.col("lower") * acceleration).sort(
        "life", "cell", "lot"
    )

    lots, per_lot, allowed = _required_sample(subject)
    failed = rows.filter(_FAILED)
    too_many = failed.filter(pl.col("count").cum_sum() > allowed).head(1)
    full_lots = _full_lots(rows, per_lot, sizes)
    if 0 < lots <= full_lots.height:
        reach = full_lots.slice(lots - 1, 1)
    else:
        reach = rows.filter(~_EXCUSED).sort(_FAILED, maintain_order=True).head(1)
    limiting = pl.concat([too_many, reach]).sort("life", maintain_order=True).row(0, named=True)
    life, key, duration = limiting["life"], limiting["cell"], limiting["lower"]

    years = _years(life, unit, phases)
    achieved = f"{against(life, target)} {unit}" + (f" ({figure(years)} years)" if years and unit != "years" else "")
    text = f"{exact(duration)} {unit} at {show_cell(cell_stress(key))} stand for {achieved} of {goal}"
    if target is None:
        findings = [Finding(Verdict.PASS, f"{text}; the plan sets no target for it.")]
    else:
        needed = target / cells[key].acceleration
        text += f"; the {exact(target)} required need {against(needed, duration)} {unit} of test."
        early = int(failed.filter(pl.col("life") < target * _ROUNDING)["count"].sum())
        if early > allowed:
            findings = [Finding(Verdict.FAIL, f"{text} {counted(early, 'unit')} failed before that; {allowed} may.")]
        elif life >= target * _ROUNDING:
            findings = [Finding(Verdict.PASS, text)]
        else:
            text += f" {exact(math.ceil(needed - duration))} more {unit} would show it."
            findings = [Finding(Verdict.INCOMPLETE, text, f"{against(life, target)} of {exact(target)} {unit}")]
        gone = int(rows.filter(_EXCUSED, pl.col("life") < target * _ROUNDING)["count"].sum())
        if not lots and 2 * gone > (entered := int(rows["count"].sum())):
            share = f"{entered - gone} of {counted(entered, 'unit')}"
            text = f"The field life rests on {share}: the others left the test before they could show it."
            findings.append(Finding(Verdict.INCOMPLETE, text, share))
        if full_lots.height < lots:
            share = f"{full_lots.height} of {counted(lots, 'lot')}"
            text = f"The field life rests on too small a sample: {share} with {counted(per_lot, 'unit')}."
            findings.append(Finding(Verdict.INCOMPLETE, text, share))

    def cell_result(key: str) -> FieldLifeCell:
        cell = cells[key]
        return {
            "stress": cell_stress(key),
            "acceleration": cell.acceleration,
            "factors": None if block.mission else cell.factors[0],
            "needed": target / cell.acceleration if target else None,
            "phases": cell.rows() if block.mission else [],
        }

    result: FieldLifeResult = {
        "status": "ok",
        "model": MODELS[block.model].title if block.model else block.mechanism,
        "laws": model.describe(),
        "time_unit": unit,
        "life": life,
        "years": years,
        "min_life": target,
        "mission": block.mission,
        "use": None if block.mission else subject.use,
        "duration": duration,
        **cell_result(key),
        "cells": [cell_result(key) for key in keys],
    }
    return Check(findings, required, achieved, {"field_life": result}, milder_than_use(subject, [model], keys))


def _phases(subject: Subject, block: FieldLife) -> list[Phase]:
    """Without a mission, the use condition as its only phase."""
    if not block.mission:
        return [Phase("use", 1.0, subject.use)]
    plan, test = subject.plan, subject.test
    mission = plan.missions[block.mission]
    scale = time_factor(mission.time_unit, test.time_unit)

    def condition(stated: Stress) -> Stress:
        displaced = _TEMPERATURES if _TEMPERATURES & set(stated) else set()
        kept = {column: value for column, value in test.use.items() if column not in displaced}
        return plan.use_of(test.model_copy(update={"use": kept | stated}))

    return [
        Phase(phase.name or f"phase {number}", phase.duration * scale, condition(phase.use))
        for number, phase in enumerate(mission.phases, 1)
    ]


def _required_sample(subject: Subject) -> tuple[int, int, int]:
    """Lots, units per lot and failures allowed, once `accept` has applied its rules on the sample's size."""
    if not subject.test.accept:
        return 0, 0, 0
    accept = check_accept(subject).results["accept"]
    return accept["required_lots"], accept["required_units_per_lot"], accept["allowed_failures"]


def _full_lots(rows: pl.DataFrame, per_lot: int, sizes: dict[str, int]) -> pl.DataFrame:
    """For each lot with enough units, the row of the last one that it needs; the longest-run lot comes first.

    So a few units that ran on after the rest show nothing. `rows` is sorted by `life`. An id that pools lots has a
    row for each of its `sizes`.
    """
    unfailed = rows.filter(~_FAILED)
    # Failures are limited apart from this, so an allowed one keeps its place in the sample.
    longest = (unfailed if unfailed.height else rows).tail(1).drop("lot", "count")
    failed = rows.filter(_FAILED).select("lot", "count").join(longest, how="cross")
    size = pl.col("lot").replace_strict(sizes, return_dtype=pl.Int64)
    full = (
        pl.concat([unfailed, failed.select(rows.columns)])
        .sort("life", "cell", descending=True)
        .filter(pl.col("count").cum_sum().over("lot") >= per_lot * size)
        .unique("lot", keep="first", maintain_order=True)
    )
    return full[[at for at, lot in enumerate(full["lot"]) for _ in range(sizes[lot])]]


def _years(life: float, unit: str, phases: list[Phase]) -> float | None:
    """Cycles become years only where the use condition says how many there are in a day."""
    if is_clock_time(unit):
        return life * time_factor(unit, "years")
    if not all(phase.condition.get("cycles_per_day", 0) > 0 for phase in phases):
        return None
    days = sum(phase.duration / phase.condition["cycles_per_day"] for phase in phases)
    return life * time_factor(unit, "cycles") * days / sum(phase.duration for phase in phases) * 24 / HOURS_PER_YEAR
