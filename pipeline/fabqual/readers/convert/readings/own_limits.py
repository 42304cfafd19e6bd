"""The limits that a file states for its own readings. A reading outside them has failed."""

from dataclasses import dataclass

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import conversion, is_prefixed, unprefixed
from fabqual.readers.context import OwnLimit
from fabqual.readers.convert.readings.plan_units import resolve_parameter
from fabqual.readers.convert.readings.unit_hints import unit_of_name
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.limit_cells import UNREAD, sides_in
from fabqual.readers.layout.model import Column
from fabqual.readers.text.numbers import OVERFLOW, looks_numeric, quantity
from fabqual.readers.text.words import clean

_SIDES = ("low", "high")
_OPERATORS = ("le", "lt", "ge", "gt", "gele", "gelt", "gtle", "gtlt", "eq", "ne", "log")


@dataclass(frozen=True)
class _Bound:
    value: float
    unit: str | None

    def within(self, unit: str | None) -> float:
        """The bound in a unit. Where only one of the two is stated, it is that of both."""
        scale, offset = (conversion(self.unit, unit) if self.unit and unit else None) or (1.0, 0.0)
        return self.value * scale + offset


def with_own_limits(rows: RowBatch, columns: list[Column], readings: pl.DataFrame) -> pl.DataFrame:
    """The readings, as failing where outside a column or row of limits, and with the unit that those show.

    Their `column` is an index of `columns`.
    """
    beside = [rows.layout.limits.get(column.key, {}) for column in columns]
    in_rows = [rows.table.limit_rows.get(column.key, {}) for column in columns]
    if not any([*beside, *in_rows]):
        return readings
    for column, own in zip(columns, in_rows, strict=True):
        if UNREAD in own:
            _doubt_unread(own[UNREAD], column.header, column.name, rows)
    in_rows = [
        {_side_for(column, rows) if side == "limit" else side: text for side, text in own.items()}
        for column, own in zip(columns, in_rows, strict=True)
    ]
    if "stated" not in readings.columns:
        readings = readings.with_columns(stated=pl.lit(None, pl.String))
    none = rows.constant(None, pl.String)
    split = [
        _by_side(rows, own["limit"], column) if "limit" in own else {}
        for own, column in zip(beside, columns, strict=True)
    ]
    for side in _SIDES:
        of_rows = pl.concat(
            rows.frame[own[side].key] if side in own else ends.get(side, none)
            for own, ends in zip(beside, split, strict=True)
        )
        of_columns = pl.Series([own.get(side) for own in in_rows], dtype=pl.String).gather(readings["column"])
        readings = readings.with_columns(of_rows.fill_null(of_columns).alias(side))
    if operator := next((own for own in rows.layout.ignored if own.samples and own.only(_OPERATORS)), None):
        # TestStand keeps the only limit of a step in the lower one's place, whichever side it is on.
        is_upper = rows.frame[operator.key].str.contains(r"(?i)^\s*L[ET]\s*$")
        moves = pl.concat([is_upper] * len(columns)).fill_null(False) & pl.col("high").is_null()
        readings = readings.with_columns(
            high=pl.when(moves).then("low").otherwise("high"), low=pl.when(~moves).then("low")
        )
    keys = ["column", "parameter", "stated", *_SIDES]
    sizes = readings.group_by(keys, maintain_order=True).agg(pl.col("value").abs().median())
    settled = []
    for index, name, stated, *texts, median in sizes.iter_rows():
        low, high = (
            _bound(rows, beside[index].get(side) or beside[index].get("limit"), columns[index], text)
            for side, text in zip(_SIDES, texts, strict=True)
        )
        if high and not low and texts[1].lstrip().startswith("±"):
            low = _Bound(-high.value, high.unit)
        bounds = [bound for bound in (low, high) if bound]
        unit = stated or unit_of_name(name or "", rows) or _unit_beside(name or "", bounds, median, rows)
        ends = _ends(low, high, unit)
        if name and bounds:
            parameter = resolve_parameter(name, rows)[0]
            rows.context.own_limits[rows.test, parameter.name] = OwnLimit(unit, *ends)
        settled.append((stated or (None if unit_of_name(name or "", rows) else unit), *ends))
    schema = {"own_unit": pl.String, "least": pl.Float64, "most": pl.Float64}
    known = sizes.drop("value").hstack(pl.DataFrame(settled, schema=schema, orient="row"))
    value, least, most = pl.col("value"), pl.col("least"), pl.col("most")
    outside = (value < least - 1e-9 * least.abs()) | (value > most + 1e-9 * most.abs())
    return (
        readings.join(known, on=keys, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(failing=pl.when(outside).then(True).otherwise("failing"), stated="own_unit")
        .drop(*_SIDES, *schema)
    )


def _by_side(rows: RowBatch, limits: Column, readings: Column) -> dict[str, pl.Series]:
    """A column of cells such as <5 and 2~4, as one for each side. A bare number may be a nominal value.

    So it counts only on the side of the plan's only limit.
    """
    names = rows.role("parameter", None, pl.String, required=False).fill_null(readings.header)
    cells = pl.DataFrame({"name": names, "text": rows.frame[limits.key]})
    known = []
    for name, text in cells.drop_nulls().unique(maintain_order=True).iter_rows():
        sides = sides_in(clean(text))
        if UNREAD in sides:
            _doubt_unread(sides[UNREAD], name, repr(name), rows)
        elif "limit" in sides and text.lstrip().startswith("±"):
            sides = {"high": sides["limit"]}
        elif "limit" in sides and (side := _planned_side(name, rows)):
            sides = {side: sides["limit"]}
        known.append((name, text, *map(sides.get, _SIDES)))
    ends = pl.DataFrame(known, schema=dict.fromkeys([*cells.columns, *_SIDES], pl.String), orient="row")
    return cells.join(ends, on=cells.columns, how="left", maintain_order="left").select(_SIDES).to_dict()


def _doubt_unread(limit: str, header: str, name: str, rows: RowBatch) -> None:
    text = f"The limit {limit!r} of {name} is not understood, and judges nothing."
    options = [Option("It is no limit on these readings", "none"), Option("Write it as <5, >2 or 2~4")]
    rows.context.doubt(Doubt("limits", [header, limit], text, options, test=rows.test))


def _planned_side(name: str, rows: RowBatch) -> str | None:
    limit = resolve_parameter(name, rows)[0].limit
    if limit and (limit.min is None) != (limit.max is None):
        return "high" if limit.min is None else "low"
    return None


def _side_for(column: Column, rows: RowBatch) -> str:
    """A limit with no side is an upper one, unless the plan's only limit is a lower one or most readings exceed it."""
    if side := _planned_side(column.header, rows):
        return side
    bound = _bound(rows, None, column, rows.table.limit_rows[column.key]["limit"])
    unit = column.unit or unit_of_name(column.header, rows)
    readings = rows.frame[column.key].cast(pl.Float64, strict=False)
    return "low" if bound and 2 * (readings > bound.within(unit)).sum() > readings.count() else "high"


def _ends(low: _Bound | None, high: _Bound | None, unit: str | None) -> tuple[float | None, float | None]:
    """The limits in the readings' unit. Some testers write an upper limit of 0 for none.

    Datasheets order negative limits by their size.
    """
    least, most = (bound.within(unit) if bound else None for bound in (low, high))
    if most == 0 and least is not None and least >= 0:
        return least or None, None
    if least is not None and most is not None and most < least <= 0:
        return most, least
    return least, most


def _bound(rows: RowBatch, own_column: Column | None, readings: Column, text: str | None) -> _Bound | None:
    text, column = (text or "").strip("<>≤≥=± "), own_column or readings
    if not looks_numeric(text):
        return None
    stated = rows.stated(text, column, lambda text, _: quantity(text, rows.marks(column, round_numbers=False)))
    if not isinstance(stated, tuple) or abs(stated[0]) >= OVERFLOW:
        return None
    return _Bound(stated[0], stated[1] or (own_column.unit if own_column else None))


def _unit_beside(name: str, bounds: list[_Bound], median: float | None, rows: RowBatch) -> str | None:
    """The unit of bare readings whose limits state one. Under a limit of 5 µA, testers write 1.2 or 1.2E-06."""
    largest = max((bound for bound in bounds if bound.unit), key=lambda bound: bound.value != 0, default=None)
    if not (largest and largest.unit):
        return None
    unit, base = largest.unit, unprefixed(largest.unit)
    factors = conversion(unit, base)
    if not (is_prefixed(unit) and factors and median):
        return rows.table.units_settled.get(name, unit)
    if name not in rows.table.units_settled:
        ends = [abs(bound.within(unit)) for bound in bounds]
        fitting = _fitting(ends, median, factors[0]) if max(ends) else None
        rows.table.units_settled[name] = base if fitting == "base" else unit
        if fitting is None:
            options = [rows.context.option(f"{name} is in {own}", units={name: own}) for own in (unit, base)]
            text = f"The readings of {name} state no unit, and may be in {unit}, as their limit is, or in {base}."
            rows.context.doubt(Doubt("unit", [rows.context.name, name], text, options, test=rows.test))
    return rows.table.units_settled[name]


def _fitting(ends: list[float], median: float, scale: float) -> str | None:
    """Whether a typical reading is in the limits' `own` unit or its `base` unit; None where it could be either."""
    share, share_if_base = median / max(ends), median / scale / max(ends)
    if len(ends) == 2 and min(ends):
        inside = [
            name for name, part in (("own", share), ("base", share_if_base)) if min(ends) / max(ends) <= part <= 1
        ]
        if len(inside) == 1:
            return inside[0]
    if scale > 1:
        return "own" if 0.1 <= share <= 10 else "base" if share > 100 and share_if_base <= 10 else None
    if scale <= 1e-6:
        return "base" if share_if_base <= 2 else "own" if share_if_base > 1e4 else None
    return "own" if share_if_base > 30 else None
