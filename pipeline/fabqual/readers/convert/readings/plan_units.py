"""Readings under the names and in the units of the plan's limits."""

import math
import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt
from fabqual.domain.units import (
    conversion,
    ends_in_brackets,
    is_prefixed,
    is_unit,
    split_unit,
    unit_in_name,
    unit_within,
    unprefixed,
)
from fabqual.readers.context import OwnLimit
from fabqual.readers.convert.readings.unit_hints import unit_from_preamble
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.parameters import Parameter
from fabqual.readers.text.errors import CellError

_DIGITS = 12


def in_plan_units(readings: pl.DataFrame, rows: RowBatch) -> pl.DataFrame:
    """The readings with each parameter renamed and converted as the plan has it.

    `readings` may have a column `stated`, with each reading's unit, and `side`, with the < or > of a bound.
    """
    keys = [name for name in ("parameter", "stated") if name in readings.columns]
    # A series is quicker than a frame of one column.
    distinct = readings.select(keys).unique() if keys[1:] else readings["parameter"].unique().to_frame()
    distinct = distinct.drop_nulls("parameter").sort(keys)
    parameters: dict[str, Parameter] = {}
    factors = []
    for name, *stated in distinct.iter_rows():
        parameters[name], in_name = resolve_parameter(name, rows)
        unit = (stated[0] if stated else None) or rows.table.declared_units.get(name.casefold()) or in_name
        if not unit and parameters[name].judged:
            unit = unit_within(name) or unit_from_preamble(name, parameters[name], rows)
            unit = unit or _unit_of_other_rows(name, parameters[name], distinct, rows)
        rows.context.own_limits.setdefault((rows.test, parameters[name].name), OwnLimit(unit))
        try:
            _check_fluence(parameters[name], unit or split_unit(name)[1] or "", rows)
            factors.append(_factors(name, parameters[name], unit, rows))
            if not unit:
                _doubt_base_unit(name, parameters[name], readings, rows)
                key = rows.test, name
                if parameters[name].unit and key in rows.table.unitless and key not in rows.table.typical:
                    sizes = readings.filter(parameter=name).select(pl.col("value").abs().median())
                    rows.table.typical[key] = sizes.item() or 0.0
        except CellError as error:
            row = readings.filter(
                pl.col(column).eq_missing(value) for column, value in zip(keys, (name, *stated), strict=True)
            )["row"][0]
            rows.context.problem(f"row {row}: {name!r} {error}")
            factors.append((1.0, 0.0))
    if any(pair != (1, 0) for pair in factors):
        known = distinct.hstack(pl.DataFrame(factors, schema=["scale", "offset"], orient="row"))
        readings = readings.join(known, on=keys, how="left", nulls_equal=True, maintain_order="left")
        same = (pl.col("scale") == 1) & (pl.col("offset") == 0)
        scaled = _rounded(pl.col("value") * pl.col("scale") + pl.col("offset"))
        readings = readings.with_columns(value=pl.when(same).then("value").otherwise(scaled))
    if "side" in readings.columns:
        readings = _settle_bounds(readings, parameters, rows)
    if renamed := {name: parameter.name for name, parameter in parameters.items() if name != parameter.name}:
        readings = readings.with_columns(pl.col("parameter").replace(renamed))
    return readings


def resolve_parameter(name: str, rows: RowBatch) -> tuple[Parameter, str | None]:
    """The parameter that a file's name for it stands for, and the unit that the name states."""
    parameters = rows.context.parameters[rows.test]
    stem, unit = split_unit(name)
    unit = unit if unit and is_unit(unit) else None
    for old, new in rows.table.source.parameters.items():
        if old.casefold() in (name.casefold(), stem.casefold()):
            match = parameters.find(new)
            if match and unit and match[0].unit and not ends_in_brackets(name) and not conversion(unit, match[0].unit):
                unit = None
            return match[0] if match else Parameter(new, unit), unit
    return parameters.find(name) or (Parameter(name, unit), None)


def _check_fluence(parameter: Parameter, unit: str, rows: RowBatch) -> None:
    """A fluence is a count per cm², whatever it counts."""
    test = (rows.context.tests or {}).get(rows.test)
    is_fluence = test and test.soft_error and parameter.name.casefold() == test.soft_error.fluence.casefold()
    if is_fluence and re.search(r"(?i)(?<![a-ln-tv-z])m\^?[-⁻]?[2²]|[/. ·](?:s|sec|h|hr)\b", unit):
        raise CellError(f"is in {unit!r}, and a fluence must be a count per cm². Convert it in the file.")


def _factors(name: str, parameter: Parameter, unit: str | None, rows: RowBatch) -> tuple[float, float]:
    named = unit_in_name(parameter.name)
    if not unit and named and conversion(named, parameter.unit or "") not in (None, (1, 0)):
        advice = " or ".join(rows.context.advice(units={name: stated}) for stated in (named, parameter.unit))
        raise CellError(
            f"states no unit, and the plan has both {parameter.name} and {parameter.unit}. To say which, {advice}."
        )
    if not unit or (unit == "NA" and not conversion(unit, parameter.unit or "")):
        return 1.0, 0.0
    if unit == "NA" and parameter.judged:
        raise CellError("has the unit NA, which may be nanoamperes or none. Write nA, or leave it empty.")
    if not parameter.judged:
        return conversion(unit, parameter.unit or unprefixed(unit)) or (1.0, 0.0)
    where = f"the limit of {parameter.name} in tests.{rows.test}"
    if parameter.unit:
        if factors := conversion(unit, parameter.unit):
            return factors
        raise CellError(
            f"is in {unit!r}, which cannot be converted to {parameter.unit}, the unit of {where}. "
            f"Correct one of the two or, if it is only spelt otherwise, {rows.context.advice(units={name: '…'})}."
        )
    limit = parameter.limit
    is_absolute = not limit or any(bound is not None for bound in (limit.min, limit.max, limit.max_drift))
    if limit and limit.max_drift_pct and not is_absolute and (factors := conversion(unit, base := unprefixed(unit))):
        if base != unit:
            rows.context.warn(
                f'{parameter.name} is reported in {base}. To keep {unit}, add unit = "{unit}" to its limit.'
            )
        return factors
    if is_prefixed(unit) and unit != "ppm":
        raise CellError(
            f'is in {unit}, and {where} states no unit. Add unit = "{unit}" to it, or the unit that it is in.'
        )
    if is_absolute:
        rows.context.warn(
            f'{parameter.name} is in {unit}, and its limit is taken to be too. To say so, add unit = "{unit}" to it.'
        )
    return 1.0, 0.0


def _unit_of_other_rows(name: str, parameter: Parameter, distinct: pl.DataFrame, rows: RowBatch) -> str | None:
    """Readings with no unit may be in that of other rows, as where only the first row has it. That is a doubt."""
    stated = distinct.filter(parameter=name)["stated"].drop_nulls().to_list() if "stated" in distinct.columns else []
    is_asked = any(doubt.topic == "unit" and repr(name) in doubt.text for doubt in rows.context.doubts)
    own = None if is_asked else parameter.unit
    if own and (others := [unit for unit in stated if conversion(unit, own) not in (None, (1, 0))]):
        options = [rows.context.option(f"They are in {unit}", units={name: unit}) for unit in (*others, own)]
        text = f"Some readings of {name} state no unit, and others are in {others[0]}."
        rows.context.doubt(Doubt("unit", [rows.context.name, name], text, options, test=rows.test))
        # While it is open, a column's unit carries down.
        return str(others[0]) if "value_unit" in rows.layout else None
    return None


def _doubt_base_unit(name: str, parameter: Parameter, readings: pl.DataFrame, rows: RowBatch) -> None:
    """Readings of 2e-6 with no unit, against a limit of 1 µA, may be in amperes."""
    unit, most = parameter.unit, parameter.limit and (parameter.limit.max or parameter.limit.max_drift)
    if unit and most and is_prefixed(unit) and (factors := conversion(unit, base := unprefixed(unit))):
        largest = readings.filter(parameter=name).select(pl.col("value").abs().max()).item()
        if largest and factors[0] < 1 and largest < min(100 * factors[0], 1e-2) * abs(most):
            options = [rows.context.option(f"{name} is in {own}", units={name: own}) for own in (base, unit)]
            text = f"{name} states no unit, and is at most {exact(largest)}, which is very little in {unit}."
            doubt = Doubt("unit", [rows.context.name, name], text, options, test=rows.test)
            rows.context.doubt(doubt)


def _rounded(value: pl.Expr) -> pl.Expr:
    """Through decimal text, so that 10000 nA is the very number that 10 µA is."""
    power = (value.abs().log10().floor() - (_DIGITS - 1)).clip(-300, 300)
    digits = (value / 10.0**power).round().cast(pl.Int64, strict=False)
    return pl.format("{}e{}", digits, power.cast(pl.Int64, strict=False)).cast(pl.Float64, strict=False)


def _settle_bounds(readings: pl.DataFrame, parameters: dict[str, Parameter], rows: RowBatch) -> pl.DataFrame:
    """A reading such as <0.1 stands at its bound, where that cannot change whether it passes."""
    failing = []
    bounds = readings.drop_nulls(["side", "parameter"]).unique(
        ["parameter", "side", "value"], keep="first", maintain_order=True
    )
    for row, name, side, value in bounds.select("row", "parameter", "side", "value").iter_rows():
        parameter = parameters[name]
        rows.context.warn(f"Readings of {parameter.name} with {side} before them are taken at that bound.")
        limit = parameter.limit
        least = limit.min if limit else parameter.level
        low, high = -math.inf if least is None else least, math.inf if not limit or limit.max is None else limit.max
        if (value <= low) if side == "<" else (value >= high):
            failing.append((name, side, value, True))
        elif side == parameter.unsafe_bound or (
            (value > high or low > 0) if side == "<" else (value < low or high < math.inf or (limit and limit.relative))
        ):
            rows.context.problem(
                f"row {row}: {name!r} is {side}{exact(value)}, which may be on either side of its limit. "
                "Give the reading, or write FAIL."
            )
    schema = {"parameter": pl.String, "side": pl.String, "value": pl.Float64, "beyond": pl.Boolean}
    beyond = pl.DataFrame(failing, schema=schema, orient="row")
    readings = readings.join(beyond, on=list(schema)[:3], how="left", maintain_order="left")
    return readings.with_columns(failing=pl.coalesce("beyond", "failing"), below=pl.col("side") == "<")
