"""The stress cell of each row, from its stress columns or from a written condition."""

import math
import re
from functools import partial

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.stress import cell_key, cell_stress, read_column
from fabqual.domain.usual_tests import usual_name
from fabqual.plan.tests import Test
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column
from fabqual.readers.text.bias import RATED, bias_in
from fabqual.readers.text.conditions import conditions, without_tolerance
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.headers import meanings, stress_unit
from fabqual.readers.text.numbers import converted, quantity
from fabqual.readers.text.summary_cells import without_readouts
from fabqual.readers.text.words import NO_READING, STRESS_UNITS, word_key

_SATURATED = re.compile(r"(?i)121 ?°?C\W+(?:15 ?psig?|2 ?atm|205 ?kPa|29\.7 ?psia)")  # the pressure of steam at 121 °C
_NUMBER = r"(\d+(?:\.\d+)?)"
_ON_AND_OFF = re.compile(rf"(?i){_NUMBER} ?min\w*\.? ?on\W+{_NUMBER} ?min\w*\.? ?off|on ?= ?t?_?off ?= ?{_NUMBER} ?min")


def stress_cells(rows: RowBatch) -> pl.Series:
    """Each row's cell key, from the stresses that the file states, in the units that their names carry."""
    layout, context = rows.layout, rows.context
    stated = {
        name: rows.role(name, partial(_stress, rows, name), pl.Float64, required=False)
        for name in sorted(context.stresses)
        if name in layout
    }
    if "conditions" in layout:
        stated["conditions"] = rows.role("conditions", partial(_conditions, rows), pl.String, required=False)
    if not stated:
        return rows.constant(cell_key({}), pl.String)
    for name in stated.keys() & layout.columns.keys():
        column = layout.columns[name]
        # The plan's stress would fill a gap, which is right only where the whole test leaves the column out.
        if layout.kind != "dispositions" and 0 < stated[name].null_count() < rows.frame.height:
            blank = rows.blank(column)
            if "time" in layout:  # a row before stress has none to state
                blank &= times(rows, required=False).ne_missing(0)
            rows.refuse(
                blank & stated[name].is_null(), column, f"{rows.empty(column)} Other rows of its test state it."
            )
    frame = pl.DataFrame(stated)
    varying = any(not values.eq_missing(values[0]).all() for values in stated.values())
    distinct = frame.unique() if varying else frame.head(1)
    if layout.kind == "measurements" and not _few_enough(rows, distinct):
        return rows.constant(cell_key({}), pl.String)
    keys = [_cell_of(stress, rows.table.source.read_conditions) for stress in distinct.iter_rows(named=True)]
    rows.table.cells.setdefault(rows.test, set()).update(keys)
    if not varying:
        return rows.constant(keys[0], pl.String)
    known = distinct.with_columns(pl.Series(" key", keys))
    return frame.join(known, on=frame.columns, how="left", nulls_equal=True, maintain_order="left")[" key"]


def _cell_of(stated: dict[str, float | str | None], of_readouts: list[str]) -> str:
    written = stated.pop("conditions", None)
    own = {name: float(value) for name, value in stated.items() if value is not None}
    stress = (cell_stress(str(written)) if written else {}) | own
    return cell_key({read_column(name) if name in of_readouts else name: value for name, value in stress.items()})


def _few_enough(rows: RowBatch, distinct: pl.DataFrame) -> bool:
    few = max(distinct.height, len(rows.table.cells.get(rows.test, ()))) <= sizes.STRESS_CELLS
    if not few:
        name = max(distinct.columns, key=lambda name: distinct[name].n_unique())
        header = rows.layout.columns[name].header
        rows.context.problem(
            f"The column {header!r} is logged with too many different values. Round them or, to use the plan's stress, "
            f"{rows.context.advice(ignore_columns=[header])}."
        )
    return few


def _conditions(rows: RowBatch, text: str, column: Column) -> str | None:
    if text.casefold() in NO_READING:
        return None
    context, test = rows.context, (rows.context.tests or {}).get(rows.test)
    # Under a header such as Temperature, the numbers need no unit of their own.
    of_temperature = "temp" in word_key(column.header)
    said = without_readouts(text)
    stress = conditions(f"{said} {column.unit or 'C'}" if of_temperature and said[-1].isdigit() else said)
    stress |= _implied(said, stress, rows, test) if test else {}
    if not stress and (of_temperature or re.search(r"\d ?(°|[CV]\b)", said)):
        advice = context.advice(ignore_columns=[column.header])
        raise CellError(f"cannot be read as a stress. Write it as in 85°C/85%RH, 3.6V; or {advice}.")
    if not stress:
        context.warn(f"The condition {text!r} is not read: the stress that the plan declares applies.")
    if re.search(r"(?i)unbiased|no bias|unpowered", text) and test and test.is_biased(rows.test):
        stress["voltage_v"] = 0.0 if context.document.vehicle.ratings else stress.get("voltage_v", 0.0)
    for name, value in stress.items():
        _check_stress(context, name, value, column, is_converted=bool(re.search(r"\d ?°? ?[FK]\b", text)))
    return cell_key({name: value for name, value in stress.items() if name in context.stresses})


def applied_volts(text: str, context: ReadContext, name: str) -> float | None:
    """The size of the bias that a text gives the test `name`, plainly or by the part's ratings."""
    return _bias(text, context, name) or abs(conditions(text).get("voltage_v", 0)) or None


def _bias(text: str, context: ReadContext, name: str) -> float | None:
    if not (test := (context.tests or {}).get(name)):
        return None
    ratings, declared = context.document.vehicle.ratings.items(), test.stress.get("voltage_v")
    volts = {str(key): value for key, value in ratings if key.endswith("_v") and test.is_biased(name)}
    return bias_in(text, usual_name(name), volts, declared and abs(declared))


def _implied(text: str, stated: dict[str, float], rows: RowBatch, test: Test) -> dict[str, float]:
    """The stresses that the words give only with the test, or the part's ratings, in mind."""
    ratings = rows.context.document.vehicle.ratings
    implied, declared = {}, test.stress.get("voltage_v")
    bias = _bias(text, rows.context, rows.test)
    if bias is not None and bias != abs(stated.get("voltage_v", math.inf)):
        implied["voltage_v"] = math.copysign(bias, stated.get("voltage_v") or declared or 1)
    if not stated.keys() & {"temp_c", "ambient_c", "temp_max_c"}:
        if (
            "junction_c" in ratings
            and re.search(r"(?i)\bt_?j ?\(?max|t_?j ?= ?(?:max|rated)", text)
            and not re.search(r"[<≤]|max\)? ?-", text)
        ):
            implied["temp_c"] = ratings["junction_c"]
        if "rh_pct" in test.stress_columns() and (
            damp := re.search(r"(?<![\d./])(85|110|121|130) ?/ ?(85|100)\b", text)
        ):
            implied |= {"temp_c": float(damp[1]), "rh_pct": float(damp[2])}
    if usual_name(rows.test) == "AC" and "rh_pct" not in stated and _SATURATED.search(text):
        implied["rh_pct"] = 100.0
    if (minutes := _ON_AND_OFF.search(text)) and "cycle_minutes" in test.stress_columns():
        implied["cycle_minutes"] = 2 * float(minutes[3]) if minutes[3] else float(minutes[1]) + float(minutes[2])
    return implied


def _stress(rows: RowBatch, name: str, text: str, column: Column) -> float | None:
    if text.casefold() in NO_READING:
        return None
    if name == "voltage_v" and RATED.search(text) and (volts := _bias(f"bias {text}", rows.context, rows.test)):
        return volts
    value, own_unit = quantity(without_tolerance(text), rows.marks(column, round_numbers=False))
    # `fit` may ask for a stress by the file's own header, such as celsius.
    like = next(
        (meaning.role for meaning in meanings(name, frozenset(STRESS_UNITS)) if meaning.role in STRESS_UNITS), name
    )
    target = stress_unit(name) or stress_unit(like) or column.unit
    if own_unit and not target:
        raise CellError(f"has a unit, and {name} has none to convert it to. Write the number alone.")
    written = value
    try:
        value = converted(value, own_unit or column.unit, target, difference=like == "delta_t_k")
    except CellError as error:
        raise CellError(f"{error} Correct it, or {rows.context.advice(ignore_columns=[column.header])}.") from None
    _check_stress(rows.context, like, value, column, is_converted=value != written)
    return value


def _check_stress(context: ReadContext, name: str, value: float, column: Column, *, is_converted: bool = False) -> None:
    if abs(value) > 1e30:
        raise CellError("is an overflow, not a stress. Correct the cell.")
    if name.endswith("_c"):
        if value <= -273.15:
            raise CellError("is below absolute zero. Correct the cell, or the unit.")
        # Ovens do run at 300 and 350 °C, but not at 358 or 398.
        is_odd = value > 273 and (value > 450 or round(value - 273, 2) % 5 < 0.2 or value in (378, 383, 394))
        if is_odd and not is_converted:
            context.warn(
                f"{exact(value)} °C in {column.header!r} looks like kelvin. If it is, write {exact(value)} K, or head "
                "the column temp_k."
            )
        elif value < -100:
            context.warn(f"{column.header!r} gives {exact(value)} °C. Check that it is in the unit that it states.")
    elif name == "rh_pct":
        if not 0 <= value <= 100:
            raise CellError("is not a humidity between 0 and 100 %. Correct the cell.")
        if 0 < value <= 1:
            context.warn(
                f"{exact(value)} % RH in {column.header!r} looks like a fraction. If it is, write {value * 100:g}."
            )
