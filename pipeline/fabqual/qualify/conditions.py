"""Which stress cells meet a test's required conditions."""

from dataclasses import dataclass

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import StressValues, cell_stress, show_cell, show_stress
from fabqual.plan.checks.accept import Accept, Condition, Range
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject

_SLACK = 1e-9


@dataclass(frozen=True)
class CellRequirement:
    """`duration` is what the cell must last, and None where any time will do."""

    qualifies: bool
    duration: float | None
    shortfall: Finding | None = None


def cell_requirement(subject: Subject, accept: Accept, cell: str) -> CellRequirement:
    """Whether a cell meets one of the conditions that `accept` allows, and how long it must then last."""
    stress = cell_stress(cell)
    conditions = accept.conditions()
    misses = [_misses(subject, condition, stress) for condition in conditions]
    if met := [condition.duration or 0 for condition, missed in zip(conditions, misses, strict=True) if not missed]:
        return CellRequirement(True, min(met) or None)
    nearest, missed = min(zip(conditions, misses, strict=True), key=lambda pair: len(pair[1]))
    required = " or ".join(show_condition(subject, condition) for condition in conditions)
    if unknown := [column for column in missed if _value(subject, stress, column) is None]:
        text = f"No file or plan states {listed(unknown)}; required: {required}. Add it to the test's `stress`."
        return CellRequirement(False, nearest.duration, Finding(Verdict.INCOMPLETE, text))
    shortfall = f"stressed at {show_cell(stress)}"
    finding = Finding(Verdict.INCOMPLETE, f"Units were {shortfall}; required: {required}.", shortfall)
    # A waived cell takes its full part, so that its failures count too. It must last as long as any alternative.
    waived = any(
        (waiver.test, waiver.check, waiver.shortfall) == (subject.name, "accept", shortfall)
        for waiver in subject.plan.waivers
    )
    return CellRequirement(waived, max(condition.duration or 0 for condition in conditions) or None, finding)


def show_condition(subject: Subject, condition: Condition) -> str:
    """A required stress in words: '≥ 125 °C, 80 to 90 % RH'."""
    if not condition.stress:
        return show_cell(subject.test.stress) if subject.test.stress else ""
    return ", ".join(_show_range(column, bounds, subject.use) for column, bounds in condition.stress.items())


def _show_range(column: str, bounds: Range, use: StressValues) -> str:
    least = _least(column, bounds, use)
    if bounds.min_times_use and column not in use:
        return f"{column} ≥ {exact(bounds.min_times_use)} times use"
    if least is not None and bounds.max is not None:
        return show_stress(column, f"{exact(least)} to {exact(bounds.max)}")
    if least is not None:
        return show_stress(column, f"≥ {exact(least)}")
    return show_stress(column, f"≤ {exact(bounds.max or 0)}")


def _least(column: str, bounds: Range, use: StressValues) -> float | None:
    scaled = bounds.min_times_use * use[column] if bounds.min_times_use and column in use else None
    return max((bound for bound in (bounds.min, scaled) if bound is not None), default=None)


def _value(subject: Subject, stress: StressValues, column: str) -> float | None:
    if column in stress:
        return stress[column]
    if column == "ambient_c" and "temp_c" in stress:
        return stress["temp_c"] - subject.plan.rise_k(subject.test, stress)
    if column == "delta_t_k" and {"temp_min_c", "temp_max_c"} <= set(stress):
        return stress["temp_max_c"] - stress["temp_min_c"]
    return None


def _misses(subject: Subject, condition: Condition, stress: StressValues) -> list[str]:
    """The columns in which a cell falls outside a condition, or is not known."""
    test = subject.test
    if not condition.stress:
        values = {column: _value(subject, stress, column) for column in test.stress}
        return [
            column
            for column, value in values.items()
            if value is None or not test.within_tolerance({column: value}, {column: test.stress[column]})
        ]
    missed = []
    for column, bounds in condition.stress.items():
        value, least = _value(subject, stress, column), _least(column, bounds, subject.use)
        if (
            value is None
            or (bounds.min_times_use and column not in subject.use)
            or (least is not None and value < least - _SLACK * abs(least))
            or (bounds.max is not None and value > bounds.max + _SLACK * abs(bounds.max))
        ):
            missed.append(column)
    return missed
