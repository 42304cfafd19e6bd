"""The unit that a datalog's stored numbers are in. A scale only says how a tester shows them."""

import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import conversion, is_prefixed, is_unit, unprefixed
from fabqual.readers.convert.readings.plan_units import resolve_parameter
from fabqual.readers.convert.row_batch import RowBatch

_KEYS = ["parameter", "stated", "scale"]
_SCALES = {"f": 15, "p": 12, "n": 9, "u": 6, "m": 3, "K": -3, "k": -3, "M": -6, "G": -9, "T": -12}
_FRACTIONS = {2: re.compile(r"%|pct|percent", re.IGNORECASE), 6: re.compile("ppm", re.IGNORECASE)}
_SHARES = {2: "%", 6: "ppm"}
_LARGEST_FRACTION = 2
_CORRECT = Option("Correct the file")


def in_stated_units(results: pl.DataFrame, rows: RowBatch, *, as_shown: bool) -> pl.DataFrame:
    """The results with each `value` in its `stated` unit. A value whose unit is in question is withheld."""
    scaled = results.filter((pl.col("scale") != 0) | pl.lit(as_shown)).group_by(_KEYS)
    changes = []
    for name, stated, scale, largest in scaled.agg(pl.col("value").abs().max()).drop_nulls("value").sort(_KEYS).rows():
        unit, power = (_of_shown if as_shown else _of_stored)(name, stated, scale, largest, rows)
        if (unit, power) != (stated, 0):
            changes.append((name, stated, scale, unit, power, True))
    if not changes:
        return results
    schema = {**results.select(_KEYS).schema, "new": pl.String(), "power": pl.Int64(), "changed": pl.Boolean()}
    known = pl.DataFrame(changes, schema, orient="row")
    # Single precision has at most nine digits, so rounding takes off only the error of the product.
    value = (pl.col("value") * 10.0 ** pl.col("power")).round_sig_figs(12)
    return results.join(known, on=_KEYS, how="left", nulls_equal=True, maintain_order="left").with_columns(
        value=pl.when("changed").then(value).otherwise("value"),
        stated=pl.when("changed").then("new").otherwise("stated"),
    )


def _of_stored(
    name: str, stated: str | None, scale: int, largest: float, rows: RowBatch
) -> tuple[str | None, int | None]:
    """The unit of a result that has a scale, and the power of ten that brings it there; None while that is unknown."""
    parameter, in_name = resolve_parameter(name, rows)
    declared = next((unit for key, unit in rows.table.source.units.items() if key.casefold() == name.casefold()), None)
    taken = declared or in_name or parameter.unit
    if not stated and scale in _SHARES and taken and conversion("%", taken):
        stated = _SHARES[scale]
    if not stated and declared:
        return None, 0
    if stated and _is_fraction(stated, scale):
        if parameter.judged and largest > _LARGEST_FRACTION:
            shown = f"{exact(largest * 10**scale)} {stated}"
            _ask(name, f"is stored as a fraction by its scale, and so reaches {shown}.", f"It is {shown}", rows)
        return stated, scale
    if not parameter.judged:
        return stated, 0
    if not stated and scale == 2:
        text = "is stored as a fraction and shown in %, and its limit does not say which it means."
        _ask(name, text, "The limit is for the fraction", rows, Option('Add unit = "%" to the limit'))
    elif stated and is_prefixed(stated) and not conversion(stated, "%"):
        if declared:
            return declared, 0
        _ask_which(name, f"has both the unit {stated} and a scale, and may be stored in", stated, rows)
        return stated, None
    elif not stated and taken and conversion(taken, "%"):
        text = f"has a scale and no unit, and may be stored as a fraction, not in {taken}."
        _ask(name, text, f"It is stored in {taken}", rows)
    elif not stated and taken and is_prefixed(taken):
        _ask_which(name, "has a scale and no unit, and may be stored in", taken, rows)
    return stated, 0


def _of_shown(name: str, stated: str | None, scale: int, largest: float, rows: RowBatch) -> tuple[str | None, int]:
    """As `_of_stored`, for unscaled ATDF. An unknown unit loses its first letter only where that is surely a prefix."""
    if not stated:
        return None, 0
    parameter = resolve_parameter(name, rows)[0]
    if _is_fraction(stated, scale) and largest <= 1 and parameter.judged:
        text = f"is at most {exact(largest)} {stated} in a file of unscaled data, but has the scale of a fraction."
        _ask(name, text, f"It is in {stated} as it stands", rows)
    prefix, base = _SCALES.get(stated[0]), stated[1:]
    if prefix is None or conversion(stated, parameter.unit or ""):
        return stated, 0
    if base:
        return (base, -prefix) if prefix == scale and not is_unit(stated) else (stated, 0)
    # Alone, m, K, G and T may be units.
    return (None, -prefix) if (prefix == scale or prefix > 3) and not parameter.unit else (stated, 0)


def _is_fraction(stated: str, scale: int) -> bool:
    """Whether the unit is itself what the scale stands for, as % is for 2."""
    return scale in _FRACTIONS and _FRACTIONS[scale].match(stated) is not None


def _ask(name: str, text: str, confirmation: str, rows: RowBatch, cure: Option = _CORRECT) -> None:
    options = [Option(confirmation, "right"), cure]
    facts = [rows.context.name, name, "scale"]
    rows.context.doubt(Doubt("unit", facts, f"{name} {text}", options, test=rows.test))


def _ask_which(name: str, text: str, prefixed: str, rows: RowBatch) -> None:
    context, units = rows.context, (unprefixed(prefixed), prefixed)
    options = [context.option(f"{name} is stored in {unit}", units={name: unit}) for unit in units]
    context.doubt(
        Doubt("unit", [context.name, name], f"{name} {text} {' or in '.join(units)}.", options, test=rows.test)
    )
