"""Measured paths of a parameter, with its limits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.results.checks import LimitResult, MeasuredPath
from fabqual.domain.results.qualification import TestResult
from fabqual.domain.stress import READ, Stress, show_cell
from fabqual.report.charts.spec import ALARM, SERIES_STYLES, Axis, Chart, Kind, Rule, Series, Values


@dataclass(frozen=True)
class _LimitForm:
    """One way to set a limit. `from_first` turns a reading and the unit's first into what the limit is set on.

    With no `from_first`, the limit is on the reading itself.
    """

    title: str
    axis_label: str
    bounds: tuple[float | None, float | None]
    from_first: Callable[[float, float], float | None] | None = None

    def can_draw(self, path: MeasuredPath) -> bool:
        if len(path["time"]) < 2:
            return False
        return self.from_first is None or (path["time"][0] == 0 and path["value"][0] is not None)

    def plotted(self, value: float | None, first: float | None) -> float | None:
        if self.from_first is None:
            return value
        return None if value is None or first is None else self.from_first(value, first)


def drift_charts(test: TestResult) -> Iterator[Chart]:
    """A chart for each form of each parameter's limit, so that every limit is a straight line for all units."""
    for limit in test["limits"]["parameters"]:
        for form in _forms(limit):
            paths = [path for path in limit["paths"] if form.can_draw(path)]
            if paths and form.bounds != (None, None):
                yield _chart(test, limit["parameter"], paths, form)


def _forms(limit: LimitResult) -> list[_LimitForm]:
    unit = f" ({limit['unit']})" if limit["unit"] else ""
    return [
        _LimitForm("Readings of", f"{limit['parameter']}{unit}", (limit["min"], limit["max"])),
        _LimitForm("Drift of", f"Drift{unit}", _either_way(limit["max_drift"]), lambda value, first: value - first),
        _LimitForm(
            "Drift of",
            "Drift (%)",
            _either_way(limit["max_drift_pct"]),
            lambda value, first: 100 * (value - first) / abs(first) if first else None,
        ),
        _LimitForm(
            "Growth of",
            "Ratio to the first reading",
            (limit["min_ratio"], limit["max_ratio"]),
            lambda value, first: value / first if first else None,
        ),
    ]


def _either_way(drift: float | None) -> tuple[float | None, float | None]:
    return (-drift, drift) if drift else (None, None)


def _chart(test: TestResult, parameter: str, paths: list[MeasuredPath], form: _LimitForm) -> Chart:
    degraded_units = test["degradation"]["units"] if "degradation" in test else []
    extrapolations = {
        (unit["lot"], unit["unit"], show_cell(unit["stress"])): unit["extrapolated"]
        for unit in degraded_units
        if "extrapolated" in unit and unit["parameter"] == parameter
    }
    cells = list(dict.fromkeys(show_cell(path["stress"]) for path in paths))
    by_cell = 1 < len(cells) <= SERIES_STYLES
    lines: dict[tuple[Kind, int, str], tuple[list[float | None], list[float | None]]] = {}

    def add(kind: Kind, style: int, label: str, times: Values, readings: Values, first: float | None) -> None:
        """Units that look alike share one series, with a break after each."""
        x, y = lines.setdefault((kind, style, label), ([], []))
        x += [*times, None]
        y += [*(form.plotted(reading, first) for reading in readings), None]

    for path in paths:
        cell, first = show_cell(path["stress"]), path["value"][0]
        style, label = (cells.index(cell), cell) if by_cell else (0, "")
        if path["failed"] and "life" not in test:  # in a life test, units are meant to fail
            style, label = ALARM, "Failed unit"
        add("line" if style == ALARM else "hairline", style, label, path["time"], path["value"], first)
        if by_cell or style == ALARM:
            add("points", style, label, path["time"][-1:], path["value"][-1:], first)
        if extrapolation := extrapolations.get((path["lot"], path["unit"], _stress_alone(path["stress"]))):
            add("dotted", style, "", extrapolation["time"], extrapolation["value"], first)

    times = [time for x, _ in lines.values() for time in x if time]
    values = [value for _, y in lines.values() for value in y if value is not None]
    bounds = _bounds_to_draw(form.bounds, values)
    spanned = [*values, *bounds]
    units = len({(path["lot"], path["unit"], _stress_alone(path["stress"])) for path in paths})
    shown = counted(units, "unit") if units >= test["units"] else f"{units} of {test['units']} units"
    return Chart(
        f"{form.title} {parameter}",
        f"{shown}. Dotted lines are extrapolated." if extrapolations else f"{shown}.",
        Axis(f"Time ({test['time_unit']})", "log" if times and max(times) > 50 * min(times) else "linear"),
        Axis(form.axis_label, "log" if min(spanned) > 0 and max(spanned) > 30 * min(spanned) else "linear"),
        [Series(kind, x, y, style, label) for (kind, style, label), (x, y) in lines.items()],
        [Rule("y", bound, f"Limit {exact(bound)}".replace("-", "−")) for bound in bounds],
    )


def _bounds_to_draw(bounds: Sequence[float | None], values: list[float]) -> list[float]:
    """Where every unit drifts one way, the limit on the other side would leave half the chart empty."""
    low, high = bounds
    if low is not None and high is not None and low == -high and values:
        if max(values) > 0.5 * high and min(values) > 0.1 * low:
            return [high]
        if min(values) < 0.5 * low and max(values) < 0.1 * high:
            return [low]
    return [bound for bound in bounds if bound is not None]


def _stress_alone(stress: Stress) -> str:
    """A unit has a path for each condition that it was read under."""
    return show_cell({column: value for column, value in stress.items() if not column.startswith(READ)})
