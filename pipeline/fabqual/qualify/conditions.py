"""Which stress cells meet a test's required conditions, and which failures count against them."""

from dataclasses import dataclass

import polars as pl

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import StressValues, cell_stress, show_cell, show_stress
from fabqual.plan.checks.accept import Condition, Range
from fabqual.plan.conditions import least_of, required_duration, standings, stress_shortfall, stress_waiver
from fabqual.plan.read_points import one_read_point
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject


@dataclass(frozen=True)
class CellRequirement:
    """`duration` is what the cell must last, and None where any time will do.

    The units of a cell that does not qualify earn nothing. Its failures count, unless it is `harsher` than allowed.
    """

    qualifies: bool
    duration: float | None
    shortfall: Finding | None = None
    harsher: bool = False


def cell_requirements(subject: Subject) -> dict[str, CellRequirement]:
    """For each cell, whether it meets one of the conditions that `accept` allows, and how long it must then last."""
    entered = subject.evidence.survival.filter(pl.col("state") != "time_zero")
    cells = entered.group_by("cell").agg(
        pl.col("lot").unique(), stressed=pl.col("lot").filter(pl.col("state") != "unstressed").unique()
    )
    return {
        cell: _requirement(subject, cell_stress(cell), stressed or lots)
        for cell, lots, stressed in cells.sort("cell").iter_rows()
    }


def with_standing(subject: Subject, requirements: dict[str, CellRequirement]) -> pl.DataFrame:
    """The survival rows but for rejects, with their cell's `duration` and whether it `qualifies`.

    `past` marks a unit that was seen good at the full duration, and ended only at a later read point. `excuse` says why
    a failure is outside the acceptance count, and is null for one that is `counted`.
    """
    lower, found, due = pl.col("lower"), pl.col("found"), pl.col("duration")
    schema = {"cell": pl.String, "qualifies": pl.Boolean, "duration": pl.Float64, "harsher": pl.Boolean}
    cells = [(cell, need.qualifies, need.duration, need.harsher) for cell, need in requirements.items()]
    rows = subject.evidence.survival.filter(pl.col("state") != "time_zero")
    rows = rows.join(pl.DataFrame(cells, schema, orient="row"), on="cell", maintain_order="left")
    end = due * (2 if subject.test.accept and subject.test.accept.repeat_units_per_lot else 1)
    past = ((lower >= end) & (found > end) & ~one_read_point(subject.test, found, end)).fill_null(False)
    excuse = pl.when("harsher").then(pl.lit("harsher_stress")).when("qualifies", past).then(pl.lit("after_duration"))
    failed = pl.col("state") == "failed"
    return rows.with_columns(past=past, excuse=pl.when(failed).then(excuse), counted=failed & excuse.is_null())


def _requirement(subject: Subject, stress: StressValues, lots: list[str]) -> CellRequirement:
    plan, test = subject.plan, subject.test
    every, duration = standings(plan, test, stress), required_duration(plan, test, stress)
    nearest = min(every, key=lambda standing: len(standing.missed))
    if not nearest.missed:
        return CellRequirement(True, duration)
    required = " or ".join(show_condition(subject, standing.condition) for standing in every)
    if unknown := [column for column in nearest.unknown if plan.value_in(test, stress, column) is None]:
        text = f"No file or plan states {listed(unknown)}; required: {required}. Add it to the test's `stress`."
        return CellRequirement(False, duration, Finding(Verdict.INCOMPLETE, text))
    # A waived cell takes its full part, so that its failures count too.
    waiver = stress_waiver(plan, subject.name, stress, lots)
    text = f"Units were stressed at {show_cell(stress)}; required: {required}."
    finding = Finding(Verdict.INCOMPLETE, text, waiver.shortfall if waiver else stress_shortfall(stress, lots))
    harsher = not waiver and all(standing.harsher and not standing.milder for standing in every)
    return CellRequirement(bool(waiver), duration, finding, harsher)


def show_condition(subject: Subject, condition: Condition) -> str:
    """A required stress in words: '≥ 125 °C, 80 to 90 % RH'."""
    if not condition.stress:
        return show_cell(subject.test.stress) if subject.test.stress else ""
    return ", ".join(_show_range(column, bounds, subject.use) for column, bounds in condition.stress.items())


def _show_range(column: str, bounds: Range, use: StressValues) -> str:
    least = least_of(column, bounds, use)
    if bounds.min_times_use and column not in use:
        return f"{column} ≥ {exact(bounds.min_times_use)} times use"
    if least is not None and bounds.max is not None:
        return show_stress(column, f"{exact(least)} to {exact(bounds.max)}")
    if least is not None:
        return show_stress(column, f"≥ {exact(least)}")
    return show_stress(column, f"≤ {exact(bounds.max or 0)}")
