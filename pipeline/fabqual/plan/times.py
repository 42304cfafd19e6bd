"""Times that a plan writes with their unit, such as "10 years", as numbers in the unit of their key."""

import re
from collections.abc import Sequence
from typing import Any, get_args

from fabqual.domain.time_units import TimeUnit
from fabqual.domain.units import conversion, is_time_unit
from fabqual.errors import PlanError
from fabqual.plan.schema import TomlTable

# Every key that holds a time. `*` is each item of a list. With no unit, it is the table's `time_unit`.
_IN_MINUTES = ("dwell_min", "cycle_minutes")
_OF_USE = {f"use.{name}": "minutes" for name in _IN_MINUTES}
_OF_LIFE: dict[str, str | None] = dict.fromkeys(("min_life", "burn_in", "times.*"))
_OF_TEST: dict[str, str | None] = {
    **dict.fromkeys(("accept.duration", "accept.duration_tolerance", "accept.alternatives.*.duration")),
    **dict.fromkeys(("field_life.min_life", *(f"life.{key}" for key in _OF_LIFE))),
    **dict.fromkeys(("early_life.period_hours", "burn_in.period_hours"), "hours"),
    **dict.fromkeys(("burn_in.max_hours", "burn_in.life_hours"), "hours"),
    **{
        place.format(name): "minutes"
        for place in (
            *("stress.{}", "use.{}", "nominal_use.{}", "tolerance.{}"),
            *("accept.stress.{}.min", "accept.stress.{}.max"),
            *("accept.alternatives.*.stress.{}.min", "accept.alternatives.*.stress.{}.max"),
        )
        for name in _IN_MINUTES
    },
}
_OF_MISSION: dict[str, str | None] = {"phases.*.duration": None} | {f"phases.*.{key}": "minutes" for key in _OF_USE}

_TIME = re.compile(r"\s*([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d_]+\.?)\s*")
_EXAMPLES = 'Write a number, or a number and a unit in quotes: "1000 h", "10 years", "500 cycles".'


def with_times(data: TomlTable, origin: str) -> TomlTable:
    """A plan's or standard's data with every time as a number. Raises PlanError with a line for each that is none."""
    faults: list[str] = []
    data = _converted(data, dict(_OF_USE), None, "", faults)
    for group, keys in (("tests", _OF_TEST), ("missions", _OF_MISSION)):
        if isinstance(tables := data.get(group), dict):
            data[group] = dict(tables)
            for name, table in tables.items():
                unit = table.get("time_unit", "hours") if isinstance(table, dict) else None
                data[group][name] = _converted(table, keys, unit, f".{group}.{name}", faults)
    _raise_any(faults, origin)
    return data


def life_with_times(life: TomlTable, unit: str | None, origin: str) -> TomlTable:
    """The same for the keys of a `life` block. While the `unit` is not known, each time stays in its own."""
    faults: list[str] = []
    life = _converted(life, _OF_LIFE, unit, "", faults)
    _raise_any(faults, origin)
    return life


def _raise_any(faults: list[str], origin: str) -> None:
    if faults:
        raise PlanError("\n".join(f"{origin}: {fault}" for fault in faults))


def _converted(table: Any, keys: dict[str, str | None], time_unit: object, place: str, faults: list[str]) -> Any:
    # A wrong time_unit is for the plan's own validation to explain.
    own = next((unit for unit in get_args(TimeUnit) if unit == time_unit), None)
    for path, unit in keys.items():
        table = _at(table, path.split("."), unit or own, place, faults)
    return table


def _at(value: Any, path: Sequence[str], unit: str | None, place: str, faults: list[str]) -> Any:
    """A copy of `value` with the texts at the end of `path` converted. What has another shape is left as it is."""
    if not path:
        try:
            return _time(value, unit) if isinstance(value, str) else value
        except ValueError as error:
            faults.append(f"{place[1:]}: {value!r} {error}")
            return value
    key, *rest = path
    if key == "*" and isinstance(value, list):
        return [_at(item, rest, unit, f"{place}[{number}]", faults) for number, item in enumerate(value, 1)]
    if isinstance(value, dict):
        return value | ({key: _at(value[key], rest, unit, f"{place}.{key}", faults)} if key in value else {})
    return value


def _time(text: str, unit: str | None) -> float:
    if re.search(r"\d[,'’\s]\d|^\s*[1-9]\d{0,2}\.000(?![\deE])", text):
        raise ValueError("has a mark between its digits. Write no thousands mark, and a point for decimals.")
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"is not a time. {_EXAMPLES}")
    own = "years" if match[2] == "y" else match[2]
    if not is_time_unit(own):
        raise ValueError(
            "has no known unit of time. Use seconds, minutes, hours, days, weeks, years, cycles or kilocycles."
        )
    factors = conversion(own, unit) if unit else (1.0, 0.0)
    if not factors:
        raise ValueError(f"cannot be converted to {unit}, the unit of this key: cycles and clock time never convert.")
    # As many digits as the readers keep, so that "1000 h" in a plan equals 1000 h in a file, whatever the test's unit.
    return float(f"{float(match[1]) * factors[0]:.12g}")
