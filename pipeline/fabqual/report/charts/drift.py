"""Measured paths of a parameter, with its limits."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.stress import show_cell
from fabqual.report.charts.spec import ALARM, SERIES_STYLES, Axis, Chart, Rule, Series

Entry = dict[str, Any]
Form = Callable[[float, float], float | None]  # a reading and the unit's first, to what the limit is set on


def drift_charts(test: Entry, limit: Entry) -> Iterator[Chart]:
    """One for each form of limit, so that every limit is a straight line for all units."""
    name, unit = limit["parameter"], f" ({limit['unit']})" if limit["unit"] else ""
    forms: list[tuple[str, Axis, Form, float | None, float | None]] = [
        ("Readings of", Axis(f"{name}{unit}"), lambda value, _: value, limit["min"], limit["max"]),
        ("Drift of", Axis(f"Drift{unit}"), lambda value, first: value - first, *_either_way(limit["max_drift"])),
        (
            "Drift of",
            Axis("Drift (%)"),
            lambda value, first: 100 * (value - first) / abs(first) if first else None,
            *_either_way(limit["max_drift_pct"]),
        ),
        (
            "Growth of",
            Axis("Ratio to the first reading"),
            lambda value, first: value / first if first else None,
            limit["min_ratio"],
            limit["max_ratio"],
        ),
    ]
    for number, (title, axis, form, low, high) in enumerate(forms):
        paths = [
            path
            for path in limit["paths"]
            if len(path["time"]) > 1 and (number == 0 or (path["time"][0] == 0 and path["value"][0] is not None))
        ]
        if paths and (low is not None or high is not None):
            yield _chart(test, limit, paths, f"{title} {name}", axis, form, (low, high))


def _either_way(drift: float | None) -> tuple[float | None, float | None]:
    return (-drift, drift) if drift else (None, None)


def _chart(
    test: Entry, limit: Entry, paths: list[Entry], title: str, axis: Axis, form: Form, bounds: Sequence[float | None]
) -> Chart:
    onward = {
        (unit["lot"], unit["unit"], show_cell(unit["stress"])): unit["extrapolated"]
        for unit in test.get("degradation", {}).get("units", [])
        if "extrapolated" in unit and unit["parameter"] == limit["parameter"]
    }
    cells = list(dict.fromkeys(show_cell(path["stress"]) for path in paths))
    by_cell = 1 < len(cells) <= SERIES_STYLES
    lines: dict[tuple[Any, int, str], tuple[list[Any], list[Any]]] = {}

    def add(kind: str, style: int, label: str, part: Entry, first: float, keep: slice = slice(None)) -> None:
        times, values = lines.setdefault((kind, style, label), ([], []))
        times += [*part["time"][keep], None]
        values += [*(None if value is None else form(value, first) for value in part["value"][keep]), None]

    for path in paths:
        cell, first = show_cell(path["stress"]), path["value"][0]
        style, label = (cells.index(cell), cell) if by_cell else (0, "")
        if path["failed"] and "life" not in test:  # in a life test, units are meant to fail
            style, label = ALARM, "Failed unit"
        add("line" if style == ALARM else "hairline", style, label, path, first)
        if by_cell or style == ALARM:
            add("points", style, label, path, first, slice(-1, None))
        if extension := onward.get((path["lot"], path["unit"], cell)):
            add("dotted", style, "", extension, first)

    times = [time for x, _ in lines.values() for time in x if time]
    values = [value for _, y in lines.values() for value in y if value is not None]
    rules = [Rule("y", bound, f"Limit {exact(bound)}".replace("-", "−")) for bound in _facing(bounds, values)]
    spread = [*values, *(rule.value for rule in rules)]
    if spread and min(spread) > 0 and max(spread) > 30 * min(spread):
        axis = Axis(axis.label, "log")
    shown = counted(len(paths), "unit") if len(paths) >= test["units"] else f"{len(paths)} of {test['units']} units"
    return Chart(
        title,
        f"{shown}.{' Dotted lines are extrapolated.' * bool(onward)}",
        Axis(f"Time ({test['time_unit']})", "log" if times and max(times) > 50 * min(times) else "linear"),
        axis,
        [Series(kind, x, y, style, label) for (kind, style, label), (x, y) in lines.items()],
        rules,
    )


def _facing(bounds: Sequence[float | None], values: list[float]) -> list[float]:
    """Where every unit drifts one way, the limit on the other side would leave half the chart empty."""
    low, high = bounds
    if low is not None and high is not None and low == -high and values:
        if max(values) > 0.5 * high and min(values) > 0.1 * low:
            return [high]
        if min(values) < 0.5 * low and max(values) < 0.1 * high:
            return [low]
    return [bound for bound in bounds if bound is not None]
