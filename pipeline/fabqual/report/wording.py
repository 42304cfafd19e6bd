"""The filters through which templates show numbers and text."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any

from markupsafe import Markup, escape

from fabqual.domain import number_formats as figures
from fabqual.domain.stress import STRESS_COLUMNS, show_cell
from fabqual.domain.time_units import is_clock_time, time_factor

ABSENT = "–"

_COLUMNS = {
    "temp_c": "temperature",
    "ambient_c": "ambient temperature",
    "temp_min_c": "cold temperature",
    "temp_max_c": "hot temperature",
    "delta_t_k": "temperature swing",
    "rh_pct": "humidity",
    "voltage_v": "voltage",
    "field_mv_cm": "field",
    "current_ma_um": "current per width",
    "current_ma_cm2": "current density",
    "didt_a_us": "di/dt",
}
_CHECKS = {
    "accept": "Acceptance",
    "rate": "Failure rate",
    "life": "Lifetime",
    "burn_in": "Burn-in",
    "ramp": "Defect density",
    "soft_error": "Soft errors",
}
_MOST_READ_POINTS = 12
_CONSTANTS = {"ea_ev": "Ea = {} eV", "gamma": "γ = {}"}


def column_title(column: str, *, unit: bool = True, capital: bool = True) -> str:
    """'Voltage (V)'. A column of the user's own keeps its name."""
    if column not in _COLUMNS or column not in STRESS_COLUMNS:
        return column
    name = _COLUMNS[column].capitalize() if capital and "/" not in _COLUMNS[column] else _COLUMNS[column]
    symbol = re.sub(" (ambient|cold|hot)$", "", STRESS_COLUMNS[column].partition("{} ")[2])
    return f"{name} ({symbol})" if unit else name


def figure(value: float | None, target: float | None = None) -> str:
    """Three significant figures, or as many as keep the value on its own side of `target`."""
    return ABSENT if value is None else _minus(figures.against(value, target))


def precise(value: float | None) -> str:
    """Enough digits for a reader to repeat a calculation and get the three that the report shows."""
    return ABSENT if value is None else _minus(figures.figure(value, 5))


def exact(value: float | None) -> str:
    return ABSENT if value is None else _minus(figures.exact(float(f"{value:.10g}")))


def reading(value: float | None, spread: float | None, limit: float | None = None) -> str:
    """With digits enough to show the spread between units: 5.012 V where they differ by 0.01 V."""
    if value is None or not value or not spread or spread >= abs(value) / 10:
        return figure(value, limit)
    text = figures.figure(value, min(math.floor(math.log10(abs(value))) - math.floor(math.log10(spread)) + 2, 7))
    shown = float(text.replace(",", ""))
    crosses = limit is not None and (shown > limit, shown < limit) != (value > limit, value < limit)
    return figure(value, limit) if crosses else _minus(text)


def telling_points(points: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], bool]:
    """All read points; or where they are too many for a table, each cell's first, last and worst, and True."""
    if len(points) <= _MOST_READ_POINTS:
        return points, False
    kept = []
    for _, group in groupby(points, key=lambda point: point["stress"]):
        rows = list(group)
        worst = max(rows, key=lambda point: abs(point["worst_shift"] or 0))
        least_capable = min(rows, key=lambda point: math.inf if point["cpk"] is None else point["cpk"])
        kept += [point for point in rows if any(point is each for each in (rows[0], rows[-1], worst, least_capable))]
    return kept, len(kept) < len(points)


def size_against(value: float | None, limit: float | None) -> str:
    """A drift of either sign, against a limit on its size."""
    return figure(value, math.copysign(limit, value) if limit and value else None)


def rounded_down(value: float | None) -> str:
    """For a Cpk: 1.669 must not read as 1.67."""
    return ABSENT if value is None else _minus(f"{math.floor(value * 100) / 100:.2f}")


def years(time: float | None, unit: str, target: float | None = None) -> str:
    """A long clock time in years; empty for any other."""
    if time is None or unit == "years" or not is_clock_time(unit) or time * time_factor(unit, "years") < 1:
        return ""
    per_year = time_factor("years", unit)
    return f"{figure(time / per_year, target and target / per_year)} year{'s' * (time != per_year)}"


def share(fraction: float | None, target: float | None = None) -> str:
    """An estimated fraction, in percent or in ppm."""
    if fraction is None:
        return ABSENT
    if fraction < min(1e-9, target or 1):
        return "< 0.001 ppm"
    scale, unit = (100, "%") if fraction >= 1e-4 else (1e6, "ppm")
    return f"{figure(fraction * scale, target and target * scale)} {unit}"


def cell(stress: Mapping[str, float] | None) -> str:
    return show_cell(stress) if stress else ABSENT


def criteria(test: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The checks with a target, those that hold the test up, and those whose figure is wanted even with no target."""
    return [
        (kind, check)
        for kind, check in test["checks"].items()
        if kind != "data" and (check["required"] or check["verdict"] != "PASS" or kind not in ("limits", "degradation"))
    ]


def check_title(name: str) -> str:
    return _CHECKS.get(name, name.replace("_", " ").capitalize())


def law(entry: Mapping[str, Any]) -> str:
    """'Temperature: exp(Ea/kT), Ea = 0.7 eV'."""
    constants = (
        _CONSTANTS.get(name, f"{name} = {{}}").replace("{}", exact(value))
        for name, value in entry.get("parameters", {}).items()
    )
    formula = ", ".join([entry["formula"], *constants])
    return f"{column_title(entry['column'], unit=False)}: {formula}" if entry.get("column") else formula


def law_names(label: str) -> str:
    """'Arrhenius in temp_c' as 'Arrhenius in temperature'."""
    text = re.sub(r"(?<= in )\w+", lambda column: column_title(column[0], unit=False, capital=False), label)
    return text[:1].upper() + text[1:]


def raised(formula: str) -> Markup:
    """'v^−n', with its exponent set as one."""
    return Markup(re.sub(r"\^(−?[\w.]+)", r"<sup>\1</sup>", str(escape(formula))))


def sentence(text: str) -> str:
    """With a full stop. The first letter stays as it is: it may begin a name or a symbol."""
    return text if text.rstrip().endswith((".", "!", "?", "。")) else f"{text}."


def typeset(value: Any) -> Any:
    """Applied to all that a template prints. Control characters, which a lab's file may hold, have no glyph."""
    if type(value) is not str:
        return value
    if not value.isprintable():
        value = "".join(
            "\ufffd" if unicodedata.category(char) in ("Cc", "Co", "Cn", "Cs") and char not in "\n\r\t" else char
            for char in value
        )
    value = re.sub(r"(?<![\w-])-(?=[\d.]+ °C)", "−", value)
    return re.sub(r"(?<=\d) (?=°C)|(?<=[≤≥]) ", "\u00a0", value)


def _minus(text: str) -> str:
    return f"−{text[1:]}" if text.startswith("-") else text


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (
        *(figure, precise, exact, reading, telling_points, size_against, rounded_down, years, share),
        *(cell, criteria, check_title, column_title, law, law_names, raised, sentence),
        *(figures.percent, figures.counted, figures.listed),
    )
}
