"""Numbers and text as the report prints them. Digits are chosen by `number_formats`; this adds the typography."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import groupby
from typing import Concatenate, ParamSpec

from markupsafe import Markup, escape

from fabqual.domain.number_formats import against, exact, figure
from fabqual.domain.results.checks import ReadingStatistics
from fabqual.domain.results.common import SampleOrigin, TermResult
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
_MOST_READ_POINTS = 12
_CONSTANTS = {"ea_ev": "Ea = {} eV", "gamma": "γ = {}"}

_Options = ParamSpec("_Options")


def lot_title(sample: SampleOrigin, family: Collection[str]) -> str:
    """A lot's id, with its device if that is one of the family."""
    device = sample.get("device")
    return f"{sample['lot']} ({device})" if device in family else sample["lot"]


def column_title(column: str, *, unit: bool = True, capital: bool = True) -> str:
    """'Voltage (V)'. A column of the user's own keeps its name."""
    if column not in _COLUMNS or column not in STRESS_COLUMNS:
        return column
    name = _COLUMNS[column].capitalize() if capital and "/" not in _COLUMNS[column] else _COLUMNS[column]
    symbol = re.sub(" (ambient|cold|hot)$", "", STRESS_COLUMNS[column].partition("{} ")[2])
    return f"{name} ({symbol})" if unit else name


def _with_typography(
    write: Callable[Concatenate[float, _Options], str],
) -> Callable[Concatenate[float | None, _Options], str]:
    """Makes a number format give a dash for null, and a true minus sign."""

    def show(value: float | None, /, *args: _Options.args, **kwargs: _Options.kwargs) -> str:
        if value is None:
            return ABSENT
        return re.sub("^-", "−", write(value, *args, **kwargs))

    return show


show_figure = _with_typography(against)
show_exact = _with_typography(partial(exact, most_digits=10))


@_with_typography
def precise(value: float) -> str:
    """Enough digits for a reader to repeat a calculation and get the three that the report shows."""
    return figure(value, 5)


@_with_typography
def reading(value: float, spread: float | None, limit: float | None = None) -> str:
    """With digits enough to show the spread between units: 5.012 V where they differ by 0.01 V."""
    if not value or not spread or spread >= abs(value) / 10:
        return against(value, limit)
    text = figure(value, min(math.floor(math.log10(abs(value))) - math.floor(math.log10(spread)) + 2, 7))
    shown = float(text.replace(",", ""))
    crosses = limit is not None and (shown > limit, shown < limit) != (value > limit, value < limit)
    return against(value, limit) if crosses else text


@_with_typography
def size_against(value: float, limit: float | None) -> str:
    """A drift of either sign, against a limit on its size."""
    return against(value, math.copysign(limit, value) if limit and value else None)


@_with_typography
def rounded_down(value: float) -> str:
    """For a Cpk: 1.669 must not read as 1.67."""
    return f"{math.floor(value * 100) / 100:.2f}"


def abridged_points(points: list[ReadingStatistics]) -> tuple[list[ReadingStatistics], bool]:
    """The read points for a table, and whether any was left out. Of too many, each cell keeps first, last and worst."""
    if len(points) <= _MOST_READ_POINTS:
        return points, False
    kept = []
    for _, group in groupby(points, key=lambda point: point["stress"]):
        rows = list(group)
        worst = max(rows, key=lambda point: abs(point["worst_shift"] or 0))
        least_capable = min(rows, key=lambda point: math.inf if point["cpk"] is None else point["cpk"])
        kept += [point for point in rows if any(point is row for row in (rows[0], rows[-1], worst, least_capable))]
    return kept, len(kept) < len(points)


def years(time: float | None, unit: str, target: float | None = None) -> str:
    """A long clock time in years; empty for any other."""
    if time is None or unit == "years" or not is_clock_time(unit) or time * time_factor(unit, "years") < 1:
        return ""
    per_year = time_factor("years", unit)
    noun = "year" if time == per_year else "years"
    return f"{show_figure(time / per_year, target and target / per_year)} {noun}"


def share(fraction: float | None, target: float | None = None) -> str:
    """An estimated fraction, in percent or in ppm."""
    if fraction is None:
        return ABSENT
    if fraction < min(1e-9, target or 1):
        return "< 0.001 ppm"
    scale, unit = (100, "%") if fraction >= 1e-4 else (1e6, "ppm")
    return f"{show_figure(fraction * scale, target and target * scale)} {unit}"


def cell(stress: Mapping[str, float] | None) -> str:
    return show_cell(stress) if stress else ABSENT


def law(term: TermResult) -> str:
    """'Temperature: exp(Ea/kT), Ea = 0.7 eV'. The term of a fitted law comes with no `parameters`."""
    constants = (
        _CONSTANTS.get(name, f"{name} = {{}}").replace("{}", show_exact(value))
        for name, value in term.get("parameters", {}).items()
    )
    formula = ", ".join([term["formula"], *constants])
    return f"{column_title(term['column'], unit=False)}: {formula}" if term.get("column") else formula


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


def typeset(value: object) -> object:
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
