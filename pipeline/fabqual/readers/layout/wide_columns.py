"""Columns of results whose headers each name a read point, a lot, a unit or a stress."""

import re
from dataclasses import replace

from fabqual.domain.units import conversion, ends_in_brackets, is_time_unit, is_unit, split_unit
from fabqual.plan.sources import Source, captured
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError, ResultColumn
from fabqual.readers.layout.roles import RATIO, Roles, is_judged
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.headers import meanings, read_point
from fabqual.readers.text.words import STRESS_UNITS, word_key

NOT_COUNTS = "total|sum|date|wafer|accept|criteri|allow|require"

_LONGEST_UNIT = 16
_AT_READ_POINTS = ("tested", "failed", "cumulative", "result", "value")
_OF_STRESS_ALONE = re.compile(
    r"(?i)(?>[\W\d_]|ttf|tbd|time|to|failure|life|at|stress|deg|rh|[mk]?v(?:gs|g|dd|ds|stress)?|[δΔ]|delta|t[aj]?|c|f|k|and)*"
)
_OTHER_STRESS = re.compile(r"(?:\b[EeJj] ?= ?)?\d+(?:\.\d+)? ?((?:MV|[Mm]A)/(?:cm[2²]?|[uµμ]m(?![2²])))")


def read_point_columns(roles: Roles, source: Source, context: ReadContext) -> list[ResultColumn]:
    """Columns such as '168h' and 'Idss 168h'."""
    timed = []
    for column in roles.others:
        if point := read_point(column.header):
            time, rest = point
            counts = any(meaning.role in _AT_READ_POINTS for meaning in meanings(rest, frozenset()))
            judged = is_judged(rest, roles.tests, source, context)
            if not rest or counts or judged or column.mostly(RATIO.fullmatch):
                timed.append(ResultColumn(column, time, rest if judged or "unit" not in roles else None))
            elif ("unit" in roles and column.numeric and not time.isdigit()) or (time == "0" and column.numeric):
                timed.append(ResultColumn(column, time, rest))
    plain = any(
        not result.parameter or "unit" not in roles or is_judged(result.parameter, roles.tests, source, context)
        for result in timed
    )
    # With no limit in the plan, a parameter shows itself by standing under several read points.
    named = [result.parameter for result in timed if result.time and not result.time.isdigit()]
    return timed if plain or len(set(named)) < len(named) else []


def lot_columns(roles: Roles) -> list[ResultColumn]:
    """Columns of cells such as 0/77, in a table that has no other lot."""
    if "time" not in roles or "lot" in roles:
        return []
    counts = [column for column in roles.others if column.header and column.mostly(RATIO.fullmatch)]
    counts = [column for column in counts if not re.search(NOT_COUNTS, word_key(column.header))]
    return [ResultColumn(column, lot=re.sub(r"(?i)^lot[ #:_]+", "", column.header)) for column in counts]


def stress_columns(roles: Roles, context: ReadContext) -> list[ResultColumn]:
    """Columns of times to failure, each headed by its stress."""
    tests = context.tests
    of_life = tests is None or any(tests[name].life and not tests[name].limits for name in roles.tests)
    if not of_life or any(role in roles for role in ("time", "status", "failed", "tested", "parameter", "value")):
        return []
    results = []
    for column in roles.others:
        if names_a_stress(column.header):
            stress, unit = _stress_and_time_unit(column.header)
            results.append(ResultColumn(replace(column, unit=column.unit or unit), conditions=stress))
    return results if len(results) > 1 else []


def names_a_stress(header: str) -> bool:
    """Whether a header is a stress and no more, as in '3.3V 125C' and 'TTF at 150 °C (h)'."""
    stress, _ = _stress_and_time_unit(header)
    rest = _OTHER_STRESS.sub("", stress)
    return _OF_STRESS_ALONE.fullmatch(rest) is not None and bool(conditions(stress) or rest != stress)


def other_stresses(header: str) -> dict[str, str]:
    """The field and current density in a header such as '9 MV/cm 125C', by their columns, as written."""
    terms = {term[0].rpartition("=")[2].strip(): term[1] for term in _OTHER_STRESS.finditer(header)}
    return {
        role: text
        for text, unit in terms.items()
        for role in ("field_mv_cm", "current_ma_um", "current_ma_cm2")
        if conversion(unit, STRESS_UNITS[role])
    }


def _stress_and_time_unit(header: str) -> tuple[str, str | None]:
    stem, unit = split_unit(header)
    stress, unit = (stem, unit) if unit and is_time_unit(unit) else (header, None)
    stress = stress.replace("_", " ")
    if "delta_t_k" not in conditions(stress):
        stress = re.sub(r"\b(\d{3}(?:\.\d+)?) ?K\b", lambda kelvin: f"{float(kelvin[1]) - 273.15:.2f}C", stress)
    return re.sub(r"(?<=\d) ?F\b", "°F", re.sub(r"(?i)^(T[aj]? ?= ?[\d.]+)$", r"\1C", stress)), unit


def unit_columns(roles: Roles, pattern: str, context: ReadContext) -> list[ResultColumn]:
    """The columns that fit the plan's `unit_columns`, with or without the physical unit that ends their header."""
    results = []
    for column in roles.others + roles.judged:
        name, unit = split_unit(column.header)
        fields = captured(pattern, column.header)
        if ends_in_brackets(column.header) and (fields is None or is_unit(unit or "")):
            fields = captured(pattern, name) or fields
        if column.header and fields is not None:
            if unit and len(unit) > _LONGEST_UNIT:  # as in "Volt, V (S/N: 1234)"
                unit = split_unit(name)[1]
            column = replace(column, unit=column.unit or unit)
            results.append(ResultColumn(column, parameter=fields.get("parameter"), unit=fields.get("unit", name)))
    if not results:
        raise LayoutError(f"No column fits unit_columns = {pattern!r}. Mend the pattern: 'V{{unit}}' fits V1 and V2.")
    # A logger's channel in °C, among those of the voltage that the plan limits, is the oven's.
    planned = {parameter.unit for name in roles.tests for parameter in context.parameters[name].judged}
    is_one_quantity = len(planned) == 1 and "{parameter}" not in pattern and "parameter" not in roles.columns
    ovens = [result for result in results if conversion(result.column.unit or "", "°C") == (1, 0)]
    if is_one_quantity and len(ovens) < len(results) and (own := planned.pop()) and not conversion(own, "°C"):
        return [result for result in results if result not in ovens]
    return results


def unit_pattern(columns: list[Column]) -> str | None:
    """The `unit_columns` that fits headers such as Cap A and Cap B."""
    headers = [re.sub("[{}*]", "?", column.header) for column in columns]
    start = _shared_start(headers).rstrip("0123456789")
    end = _shared_start([header[len(start) :][::-1] for header in headers])[::-1].lstrip("0123456789")
    fits = len(headers) > 1 and all(len(header) > len(start + end) for header in headers)
    return f"{start}{{unit}}{end}" if fits else None


def _shared_start(texts: list[str]) -> str:
    differing = (at for at, chars in enumerate(zip(*texts, strict=False)) if len(set(chars)) > 1)
    return min(texts, key=len, default="")[: next(differing, None)]
