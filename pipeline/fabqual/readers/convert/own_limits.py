"""The limits that a file states for its own readings. A reading outside them has failed."""

from functools import partial

import polars as pl

from fabqual.domain.units import conversion, split_unit
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.numbers import looks_numeric, quantity
from fabqual.readers.text.words import LIMIT_SIDES, word_key

# In a table with a row for each reading, these head its limits too.
_PLAIN_SIDES = {"min": "low", "low": "low", "lo": "low", "max": "high", "high": "high", "hi": "high"}


def limit_columns(rows: RowBatch, readings: Column) -> dict[str, Column]:
    """By side, the columns that hold the limits of a column of readings: 'USL', or 'Vth USL' beside 'Vth'."""
    layout = rows.layout
    of_one_parameter = len({result.parameter for result in layout.result_columns if not result.verdict}) == 1
    sides = LIMIT_SIDES | (_PLAIN_SIDES if "parameter" in layout else {})
    named = ((sides.get(word_key(split_unit(column.header)[0])), column) for column in layout.ignored)
    columns = {side: column for side, column in named if side and of_one_parameter}
    stem = word_key(split_unit(readings.header)[0])
    for column in (*layout.ignored, *(result.column for result in layout.result_columns)) if stem else ():
        word = word_key(split_unit(column.header)[0])
        if stem in word and (side := LIMIT_SIDES.get(word.replace(stem, "", 1))):
            columns[side] = column
    return columns


def outside_own_limits(rows: RowBatch, column: Column, readings: pl.DataFrame) -> pl.Series | None:
    """Which of a column's `readings` lie outside a column or row of limits. None where the file has neither."""
    columns, stated = limit_columns(rows, column), rows.table.limit_rows.get(column.key, {})
    if not (columns or stated):
        return None
    units = (
        readings["stated"] if "stated" in readings.columns else rows.constant(split_unit(column.header)[1], pl.String)
    )
    outside = rows.constant(False, pl.Boolean)
    for side in {*columns, *stated}:
        source = columns.get(side, column)
        texts = rows.frame[source.key] if side in columns else rows.constant(stated[side], pl.String)
        pairs = pl.DataFrame({"text": texts, "unit": units})
        known = pairs.unique()
        limits = pl.Series(
            map(partial(_limit, rows, source, side in columns), known["text"], known["unit"]), dtype=pl.Float64
        )
        known = known.with_columns(limit=limits)
        limit = pairs.join(known, on=["text", "unit"], how="left", nulls_equal=True, maintain_order="left")["limit"]
        margin = (limit - readings["value"]) * (1 if side == "high" else -1)
        outside |= (margin < -1e-9 * limit.abs()).fill_null(False)
    return outside


def _limit(rows: RowBatch, column: Column, is_own_column: bool, text: str | None, unit: str | None) -> float | None:
    """A limit in the unit of the readings. Where only one of the two states a unit, it is that of both."""
    text = (text or "").strip("<>≤≥= ")
    if not looks_numeric(text):
        return None
    stated = rows.stated(text, column, lambda text, _: quantity(text, rows.marks(column, round_numbers=False)))
    if not isinstance(stated, tuple):
        return None
    value, own = stated
    own = own or ((column.unit or split_unit(column.header)[1]) if is_own_column else None)
    scale, offset = (conversion(own, unit) if own and unit else None) or (1.0, 0.0)
    return value * scale + offset
