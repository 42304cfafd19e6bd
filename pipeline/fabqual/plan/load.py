"""A plan file, laid over the standards that it names, to a validated plan."""

from pathlib import Path
from typing import Any

from fabqual.errors import PlanError, suggest
from fabqual.plan.model import Plan
from fabqual.plan.schema import TomlTable, read_toml, validated
from fabqual.plan.standards.deviations import default_bounds, deviations, level_in
from fabqual.plan.standards.facts import Facts
from fabqual.plan.standards.library import Profile, find_profile, overlay
from fabqual.plan.times import with_times


def load_plan(path: Path) -> Plan:
    """The plan in a TOML file, over its standards and with its deviations from them. Raises PlanError."""
    return plan_from(read_toml(path), path)


def plan_from(data: TomlTable, path: Path) -> Plan:
    """The plan that a file at `path` with these data would hold."""
    data = dict(data)
    keys = ["standard", *(key for key in Plan.model_fields if key not in ("standards", "deviations"))]
    if unknown := [f"{path}: unknown key {key!r}. {suggest(key, keys)}" for key in data if key not in keys]:
        raise PlanError("\n".join(unknown))
    named = data.pop("standard", [])
    names = [named] if isinstance(named, str) else named
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise PlanError(f'{path}: standard: give a name or a list of names, such as "jesd47".')
    try:
        profiles = [find_profile(name, path.parent) for name in dict.fromkeys(names)]
    except PlanError as error:
        raise PlanError(f"{path}: {error}") from None
    profiles = [profile.for_part(Facts.of_plan(data, str(path))) for profile in profiles]
    plan = validated(Plan, with_times(_with_standards(data, profiles) if profiles else data, str(path)), str(path))
    for name, table in (item for profile in profiles for item in profile.tests.items()):
        if plan.tests[name].time_unit != (unit := table.get("time_unit", "hours")) and not table.get("informative"):
            raise PlanError(
                f"{path}: tests.{name}.time_unit: the standard's figures are in {unit}. Remove the key: "
                "times in the lab's files are converted from the unit that their header states."
            )
    departures = [deviation for profile in profiles for deviation in deviations(plan, profile)]
    return plan.model_copy(update={"deviations": departures})


def _with_standards(data: TomlTable, profiles: list[Profile]) -> TomlTable:
    tests: dict[str, TomlTable] = {}
    for profile in profiles:
        for name, table in profile.tests.items():
            tests[name] = _combined(tests[name], table) if name in tests else table
    merged = overlay({"tests": tests}, data)
    if isinstance(merged["tests"], dict):
        merged["tests"] |= {name: _with_limits(merged["tests"][name]) for name in tests}
        for name in tests:
            _convert_min_level(merged["tests"][name], tests[name], data.get("tests", {}).get(name, {}))
            if _is_unused_rate(merged["tests"][name], tests[name], data.get("use")):
                del merged["tests"][name]["rate"]
    if isinstance(own := data.get("one_of", []), list):
        groups = [group for profile in profiles for group in profile.one_of]
        merged["one_of"] = [group for index, group in enumerate(groups) if group not in groups[:index]] + own
    return merged | {"standards": [profile.standard for profile in profiles]}


def _convert_min_level(test: Any, standard: TomlTable, own: Any) -> None:
    """Puts the standard's least level into the unit in which the plan gives its own."""
    outcome = own.get("outcome") if isinstance(own, dict) else None
    if isinstance(outcome, dict) and "outcome" in standard and "min_level" not in outcome:
        test["outcome"] |= level_in(standard["outcome"], str(outcome.get("unit", "")))


def _is_unused_rate(test: Any, standard: TomlTable, use: Any) -> bool:
    """Whether a rate is only the standard's offer, with no target, and there is no use temperature to project it to."""
    if not (isinstance(test, dict) and "rate" in standard and test["rate"] == standard["rate"]):
        return False
    uses = [table for table in (use, test.get("use")) if isinstance(table, dict)]
    return "max_fit" not in test["rate"] and not any({"temp_c", "ambient_c"} & set(table) for table in uses)


def _combined(first: TomlTable, second: TomlTable) -> TomlTable:
    """A test that two standards share takes the larger sample and duration. What the second weakens is a deviation."""
    if bool(first.get("informative")) != bool(second.get("informative")):
        optional, required = (first, second) if first.get("informative") else (second, first)
        return {key: optional[key] for key in ("group", "number") if key in optional} | required
    earlier, later = first.get("accept", {}), second.get("accept", {})
    shared = [key for key in ("lots", "units_per_lot", "duration") if key in earlier and key in later]
    larger = {key: max(earlier[key], later[key]) for key in shared}
    return overlay(first, second | ({"accept": later | larger} if later else {}))


def _with_limits(table: Any) -> Any:
    """The test without the keys that only a standard has, and with the standard's bounds on each of its limits."""
    if not isinstance(table, dict):
        return table
    test = {key: value for key, value in table.items() if key not in ("applies_when", "default_limits")}
    if isinstance(test.get("limits"), list):
        test["limits"] = [
            default_bounds(table, limit) | limit if isinstance(limit, dict) else limit for limit in test["limits"]
        ]
    return test
