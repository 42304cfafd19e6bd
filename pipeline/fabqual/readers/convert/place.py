"""Where and when a row stands: its test, lot, stress cell, unit and time."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import cell_key, cell_stress
from fabqual.domain.time_units import is_clock_time
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.rows import Rows, Table
from fabqual.readers.formats.sheet import ROW
from fabqual.readers.layout.columns import Column
from fabqual.readers.text.conditions import conditions, without_tolerance
from fabqual.readers.text.headers import TIME_ZERO, meanings, stress_unit
from fabqual.readers.text.numbers import quantity
from fabqual.readers.text.units import TIME_WORDS, conversion, converted
from fabqual.readers.text.words import NO_READING, STRESS_UNITS, key

_MANY_CELLS = 50


def implied_test(table: Table) -> str | None:
    """The test of a table that names none: the sheet's name, or the plan's only test."""
    context = table.context
    if context.tests is None:
        return "any"
    named = context.find_test(context.sheet.strip(), table.source) if context.sheet else None
    return named or (next(iter(context.tests)) if len(context.tests) == 1 else None)


def check_place(table: Table) -> bool:
    """Whether the table says which test and lot its rows are of."""
    layout, context = table.layout, table.context
    absent = ["test"] if "test" not in layout and not implied_test(table) else []
    if "lot" not in layout and context.tests is not None and not (layout.kind == "dispositions" and "unit" in layout):
        absent.append("lot")
    if absent:
        context.problem(
            f"Nothing says which {listed(absent)} its rows are of. Add the column, or "
            f'{context.cure(set=dict.fromkeys(absent, "…"))} (with match = "{context.name}").'
        )
    return not absent


def by_test(rows: Rows) -> Iterator[Rows]:
    if "test" not in rows.layout:
        rows.test = implied_test(rows.table) or ""
        yield rows
        return
    tests = rows.role("test", lambda text, _: rows.context.known_test(text, rows.table.source), pl.String)
    if tests[0] is not None and tests.eq_missing(tests[0]).all():
        rows.test = tests[0]
        yield rows
        return
    for test in tests.drop_nulls().unique(maintain_order=True):
        yield Rows(rows.frame.filter(tests == test), rows.table, test)


def placed(rows: Rows, *, lot_required: bool = True) -> pl.DataFrame:
    """`row`, `test`, `lot` and `cell`."""
    lots = rows.role("lot", None, pl.String, required=lot_required)
    if column := rows.layout.columns.get("lot"):
        rows.table.lots.update(rows.distinct(column).drop_nulls().str.strip_chars())
    elif rows.context.tests is None:
        lots = lots.fill_null("all")
    test = rows.constant(rows.test, pl.String)
    return pl.DataFrame({"row": rows.frame[ROW], "test": test, "lot": lots, "cell": _cells(rows)})


def warn_of_like_lots(table: Table) -> None:
    spellings: dict[str, list[str]] = {}
    for lot in sorted(table.lots):
        spellings.setdefault(lot.casefold().lstrip("0"), []).append(repr(lot))
    for alike in (each for each in spellings.values() if len(each) > 1):
        table.context.warn(
            f"The lots {listed(alike)} differ only in letter case or leading zeros. If they are one, spell them alike."
        )


def unit_ids(rows: Rows, *, required: bool) -> pl.Series:
    parts = [
        rows.texts(each, required=required) for role, each in rows.layout.columns.items() if role.startswith("unit ")
    ]
    if len(parts) > 1:
        return pl.DataFrame(parts).select(pl.concat_str(pl.all(), separator="/")).to_series()
    return rows.role("unit", None, pl.String, required=required)


def time_of(rows: Rows, text: str, column: Column) -> float:
    """A time in the test's own unit."""
    if text[0].isalpha() and key(text) in TIME_ZERO:
        return 0.0
    value, unit = quantity(text, rows.marks(column, round_numbers=True))
    if value < 0:
        raise ValueError("is a negative time. Correct the cell.")
    context = rows.context
    unit = unit or column.unit or rows.table.source.time_unit
    target = context.tests[rows.test].time_unit if context.tests else context.time_unit or _own_time_unit(unit)
    if context.for_fit:
        context.time_unit = target
    if unit and not conversion(unit, target):
        whose = "" if context.tests is None else f", the time_unit of {rows.test}"
        raise ValueError(f"is in {unit!r}, which cannot be converted to {target}{whose}. Correct one of the two.")
    time = float(f"{converted(value, unit, target):.12g}") + 0.0
    if time > 1e30:
        raise ValueError("is too long to be a time. Correct the cell.")
    return time


def times(rows: Rows, role: str = "time", *, required: bool = True) -> pl.Series:
    def parse(text: str, column: Column) -> float | None:
        open_ended = not required and (text.casefold() in NO_READING or key(text) in ("inf", "infinity") or text == "∞")
        return None if open_ended else time_of(rows, text, column)

    columns, tests = rows.layout.columns, rows.context.tests
    if role == "time" and "cycles" in columns and tests and not is_clock_time(tests[rows.test].time_unit):
        role = "cycles"
    if "time_unit" in columns and role in columns:
        time = pl.col(columns[role].key)
        with_unit = pl.when(time.str.contains(r"\d\s*$")).then(time + " " + pl.col(columns["time_unit"].key))
        rows = Rows(rows.frame.with_columns(with_unit.fill_null(time).alias(columns[role].key)), rows.table, rows.test)
    return rows.role(role, parse, pl.Float64, required=required)


def _own_time_unit(unit: str | None) -> str:
    if unit and key(unit) not in TIME_WORDS and (found := conversion(unit, "seconds")) and found[0] < 1:
        return "seconds"
    return TIME_WORDS.get(key(unit or ""), "hours")


def _cells(rows: Rows) -> pl.Series:
    layout, context = rows.layout, rows.context
    stated = {
        name: rows.role(name, partial(_stress, rows, name), pl.Float64, required=False)
        for name in sorted(context.stresses)
        if name in layout
    }
    if "conditions" in layout:
        stated["conditions"] = rows.role("conditions", partial(_conditions, context), pl.String, required=False)
    if not stated:
        return rows.constant(cell_key({}), pl.String)
    for name in stated.keys() & layout.columns.keys():
        column = layout.columns[name]
        # The plan's stress would fill a gap, which is right only where the whole test leaves the column out.
        if layout.kind != "dispositions" and 0 < stated[name].null_count() < rows.frame.height:
            blank = rows.blank(column)
            rows.refuse(
                blank & stated[name].is_null(), column, f"{rows.empty(column)} Other rows of its test state it."
            )
    frame = pl.DataFrame(stated)
    varying = any(not each.eq_missing(each[0]).all() for each in stated.values())
    distinct = frame.unique() if varying else frame.head(1)
    if layout.kind == "measurements" and not _few_enough(rows, distinct):
        return rows.constant(cell_key({}), pl.String)
    keys = [_key(each) for each in distinct.iter_rows(named=True)]
    rows.table.cells.setdefault(rows.test, set()).update(keys)
    if not varying:
        return rows.constant(keys[0], pl.String)
    known = distinct.with_columns(pl.Series(" key", keys))
    return frame.join(known, on=frame.columns, how="left", nulls_equal=True, maintain_order="left")[" key"]


def _key(stated: dict[str, float | str | None]) -> str:
    written = stated.pop("conditions", None)
    own = {name: float(value) for name, value in stated.items() if value is not None}
    return cell_key((cell_stress(str(written)) if written else {}) | own)


def _few_enough(rows: Rows, distinct: pl.DataFrame) -> bool:
    """Each distinct stress is a cell of its own, so a logged temperature would cut every unit's history apart."""
    count = max(distinct.height, len(rows.table.cells.get(rows.test, ())))
    if count > _MANY_CELLS:
        name = max(distinct.columns, key=lambda name: distinct[name].n_unique())
        header = rows.layout.columns[name].header
        text = (
            f"The column {header!r} takes so many values that it seems logged, not set, and each would be a stress "
            f"cell of its own. To use the plan's stress, {rows.context.cure(ignore_columns=[header])}."
        )
        (rows.context.problem if count > sizes.STRESS_CELLS else rows.context.warn)(text)
    return count <= sizes.STRESS_CELLS


def _conditions(context: ReadContext, text: str, column: Column) -> str | None:
    if text.casefold() in NO_READING:
        return None
    # Under a header such as Temperature, the numbers need no unit of their own.
    of_temperature = "temp" in key(column.header)
    stress = conditions(f"{text} {column.unit or 'C'}" if of_temperature and text[-1].isdigit() else text)
    if not stress and (of_temperature or re.search(r"\d ?(°|[CV]\b)", text)):
        cure = context.cure(ignore_columns=[column.header])
        raise ValueError(f"cannot be read as a stress. Write it as in 85°C/85%RH, 3.6V; or {cure}.")
    if not stress:
        context.warn(f"The condition {text!r} is not read: the stress that the plan declares applies.")
    for name, value in stress.items():
        _check_stress(context, name, value, column)
    return cell_key({name: value for name, value in stress.items() if name in context.stresses})


def _stress(rows: Rows, name: str, text: str, column: Column) -> float | None:
    if text.casefold() in NO_READING:
        return None
    value, own_unit = quantity(without_tolerance(text), rows.marks(column, round_numbers=False))
    # `fit` may ask for a stress by the file's own header, such as celsius.
    like = next((each.role for each in meanings(name, frozenset(STRESS_UNITS)) if each.role in STRESS_UNITS), name)
    target = stress_unit(name) or stress_unit(like) or column.unit
    if own_unit and not target:
        raise ValueError(f"has a unit, and {name} has none to convert it to. Write the number alone.")
    try:
        value = converted(value, own_unit or column.unit, target, difference=like == "delta_t_k")
    except ValueError as error:
        raise ValueError(f"{error} Correct it, or {rows.context.cure(ignore_columns=[column.header])}.") from None
    _check_stress(rows.context, like, value, column)
    return value


def _check_stress(context: ReadContext, name: str, value: float, column: Column) -> None:
    if abs(value) > 1e30:
        raise ValueError("is an overflow, not a stress. Correct the cell.")
    if name.endswith("_c"):
        if value <= -273.15:
            raise ValueError("is below absolute zero. Correct the cell, or the unit.")
        # Ovens do run at 300 and 350 °C, but not at 358 or 398.
        if value > 273 and (value > 450 or round(value - 273, 2) % 5 < 0.2 or value in (378, 383, 394)):
            context.warn(
                f"{exact(value)} °C in {column.header!r} looks like kelvin. If it is, write {exact(value)} K, or head "
                "the column temp_k."
            )
        elif value < -100:
            context.warn(f"{column.header!r} gives {exact(value)} °C. Check that it is in the unit that it states.")
    elif name == "rh_pct":
        if not 0 <= value <= 100:
            raise ValueError("is not a humidity between 0 and 100 %. Correct the cell.")
        if 0 < value <= 1:
            context.warn(
                f"{exact(value)} % RH in {column.header!r} looks like a fraction. If it is, write {value * 100:g}."
            )
