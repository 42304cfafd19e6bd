"""Where a plan asks less than a standard that it names."""

from collections.abc import Iterator
from typing import Any

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import StressValues, severity
from fabqual.domain.units import conversion, unit_in_name
from fabqual.plan.checks.accept import Accept, Condition, Range
from fabqual.plan.checks.early_life import EarlyLife
from fabqual.plan.checks.life import Life
from fabqual.plan.checks.ramp import Ramp
from fabqual.plan.checks.rate import Rate
from fabqual.plan.model import Deviation, Plan
from fabqual.plan.schema import TomlTable
from fabqual.plan.standards.library import Profile
from fabqual.plan.tests import Test

_MORE_IS_STRICTER = ("lots", "units_per_lot", "repeat_units_per_lot", "confidence", "hot")
_LESS_IS_STRICTER = ("fraction", "duration_tolerance", "floor", "cold")
# Words for the reader, the conditions (which are compared whole), and choices of model that standards only suggest.
_NOT_CRITERIA = {"title", "method", "purpose", "structure", "level", "covers", "applies_when", "default_limits"}
_NOT_CRITERIA |= {"stress", "duration", "alternatives", "distribution", "laws", "parameter", "mechanisms", "limits"}
_NOT_CRITERIA |= {"group", "number", "not_required", "family"}
_OVEN_OR_JUNCTION = {"temp_c", "ambient_c"}
# A standard that sets a target and no confidence means the usual one.
_USUAL_CONFIDENCE = {
    name: block.model_fields["confidence"].default
    for name, block in (("life", Life), ("rate", Rate), ("early_life", EarlyLife), ("ramp", Ramp))
}


def deviations(plan: Plan, profile: Profile) -> list[Deviation]:
    """Each place where a plan is weaker than one of its standards, in the standard's order of tests."""
    departures: list[Deviation] = []
    for name, table in profile.tests.items():
        if table.get("informative") and "not_required" in table:
            continue
        texts = [*_weakenings(plan, plan.tests[name], table), *_wider_family(plan.tests[name], table, name)]
        allowed = {member for group in profile.one_of if name in group for member in group} | {name}
        if others := sorted({member for group in plan.one_of if name in group for member in group} - allowed):
            texts.append(f"{listed(others)} may stand in for it.")
        alternative_remains = any(not plan.tests[other].not_applicable for other in allowed - {name})
        if not (plan.tests[name].not_applicable and (alternative_remains or "applies_when" in table)):
            departures += (Deviation(standard=profile.standard.name, test=name, text=text) for text in texts)
    return departures


def level_in(outcome: TomlTable, unit: str) -> TomlTable:
    """The `min_level` and `unit` of a standard's outcome in another unit; empty where it does not convert."""
    factors = conversion(outcome.get("unit", ""), unit) if unit and "min_level" in outcome else None
    if not factors:
        return {}
    keys = [key for key in ("min_level", "min_corner_level") if key in outcome]
    return {key: float(f"{outcome[key] * factors[0] + factors[1]:.12g}") for key in keys} | {"unit": unit}


def default_bounds(table: TomlTable, limit: TomlTable) -> TomlTable:
    """What a standard's test asks of an entry of `limits`. A floor, such as "10 nA", is for what is in such a unit."""
    bounds = dict(table.get("default_limits", {}).get("leakage" if limit.get("leakage") else "parameter", {}))
    if isinstance(floor := bounds.get("floor"), str):
        size, _, own = floor.partition(" ")
        factors = conversion(own, str(limit.get("unit") or unit_in_name(str(limit.get("parameter"))) or "none"))
        bounds["floor"] = float(f"{float(size) * factors[0]:.12g}") if factors else None
    return bounds


def _wider_family(test: Test, table: TomlTable, name: str) -> Iterator[str]:
    usual = Test(family=table.get("family"), title=table.get("title")).shares_needed(name)
    if usual is not None and (more := sorted(set(test.family or ()) - set(usual))):
        yield f"Another device may stand in if it shares the {' or '.join(more)}."


def _weakenings(plan: Plan, test: Test, table: TomlTable) -> Iterator[str]:
    if test.not_applicable:
        yield f"Left out: {test.not_applicable}"
        return
    if test.informative and not table.get("informative"):
        yield "Run for information only."
    required = {key: value for key, value in table.items() if key != "rate" or test.rate or "max_fit" in value}
    if test.accept and "accept" in table:
        standard = Accept.model_validate(table["accept"])
        required["accept"] = {"max_failures": 0, "duration_tolerance": 0, "larger_sample": None} | table["accept"]
        for condition in test.accept.conditions():
            gaps = min((list(_gaps(condition, wanted)) for wanted in standard.conditions()), key=len)
            if gaps:
                yield f"Accepts {listed(gaps)}."
        yield from _wider_tolerances(test, standard)
        yield from _milder_stress(test, table.get("stress", {}), standard)
        if test.staggered and not table.get("staggered"):
            yield "Units may stop early with no reason given."
    if test.outcome and "outcome" in table:
        level = level_in(table["outcome"], test.outcome.unit)
        required["outcome"] = {"report_only": False} | table["outcome"] | level
    for name in required.keys() & _USUAL_CONFIDENCE.keys():
        required[name] = {"confidence": _USUAL_CONFIDENCE[name]} | required[name]
    yield from _weaker_values(test.model_dump(), required, "")
    yield from (text for column, text in plan.lost_factors(test).items() if column in table.get("use_factor", {}))
    yield from _milder_use(plan, test, table)
    for limit in test.limits:
        defaults = default_bounds(table, limit.model_dump())
        defaults = {"floor": None} | defaults if defaults else {}
        for block in ("accept", "outcome") if limit.min_cpk else ():
            defaults |= {key: value for key, value in table.get(block, {}).items() if key == "min_cpk"}
        yield from _weaker_values(limit.model_dump(), defaults, f"{limit.parameter} ")
    for own in table.get("limits", []):
        given = next(
            (limit for limit in test.limits if limit.parameter.casefold() == own["parameter"].casefold()), None
        )
        if given:
            yield from _weaker_values(given.model_dump(), own, f"{given.parameter} ")
        else:
            yield f"The limit on {own['parameter']} is left out."


def _milder_use(plan: Plan, test: Test, table: TomlTable) -> Iterator[str]:
    """A stress that is required as a multiple of use falls with the test's own use value."""
    use = plan.use_as_written(test)
    for column in sorted(plan.use.keys() & use.keys()):
        scaled_down = test.use_factor.get(column, 1) < 1 and column not in table.get("use_factor", {})
        if (scaled_down or column in test.multiples_of_use()) and abs(use[column]) < abs(plan.use[column]):
            yield f"Its use value of {column} is {exact(use[column])}, below the plan's {exact(plan.use[column])}."


def _milder_stress(test: Test, required: StressValues, standard: Accept) -> Iterator[str]:
    """Where a standard gives no range, its test's own `stress` is the one that counts."""
    for column, wanted in required.items():
        given = test.stress[column]
        has_range = all(column in condition.stress for condition in standard.conditions())
        if not has_range and severity(column, given, wanted) < severity(column, wanted, wanted):
            yield f"stress.{column} is {exact(given)}; the standard has {exact(wanted)}."


def _wider_tolerances(test: Test, standard: Accept) -> Iterator[str]:
    """A logged value is accepted as its set point is, so a wider tolerance accepts a milder stress."""
    required = {column for condition in standard.conditions() for column in condition.stress}
    if required & _OVEN_OR_JUNCTION:
        required |= _OVEN_OR_JUNCTION
    for column, tolerance in test.tolerance.items():
        usual = Test().tolerance_of(column, test.stress.get(column, 0))
        if column in required and tolerance > usual * (1 + 1e-9):
            yield f"{column} may lie {exact(tolerance)} from its set point; the usual tolerance is {exact(usual, 6)}."


def _weaker_values(actual: TomlTable, required: TomlTable, prefix: str) -> Iterator[str]:
    for key, wanted in required.items():
        given = actual.get(key)
        if key in _NOT_CRITERIA or given == wanted:
            continue
        if isinstance(wanted, dict) and isinstance(given, dict):
            yield from _weaker_values(given, wanted, f"{prefix}{key}.")
            continue
        if isinstance(given, int | float) and isinstance(wanted, int | float):
            more = (
                key == "min"
                or key.startswith("min_")
                or key in _MORE_IS_STRICTER
                or prefix.endswith(("by_node.", "use_factor."))
            )
            less = key == "max" or key.startswith("max_") or key in _LESS_IS_STRICTER
            if (more and given > wanted) or (less and given < wanted):
                continue
        yield f"{prefix}{key} is {_shown(given)}; the standard has {_shown(wanted)}."


def _gaps(condition: Condition, standard: Condition) -> Iterator[str]:
    """How a condition that the plan accepts falls short of one of the standard's."""
    if (condition.duration or 0) < (standard.duration or 0):
        yield f"a duration of {_shown(condition.duration)} (the standard has {_shown(standard.duration)})"
    for column, wanted in standard.stress.items():
        given = condition.stress.get(column)
        if given is None or not _inside(given, wanted):
            yield f"{column} {_shown_range(given)} (the standard has {_shown_range(wanted)})"


def _inside(given: Range, wanted: Range) -> bool:
    for key, sign in (("min", 1), ("min_times_use", 1), ("max", -1)):
        bound, required = getattr(given, key), getattr(wanted, key)
        if required is not None and (bound is None or sign * bound < sign * required):
            return False
    return True


def _shown_range(bounds: Range | None) -> str:
    forms = {"min": "from {}", "min_times_use": "from {} times use", "max": "up to {}"}
    values = bounds.model_dump(exclude_none=True) if bounds else {}
    return " ".join(form.format(exact(values[key])) for key, form in forms.items() if key in values) or "at any value"


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else exact(value) if isinstance(value, int | float) else str(value)
