"""The cells of a column that is not read."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from fabqual.readers.convert.identity import unit_ids
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column

_MOST_OF_A_COLUMN = 200


def rows_with(rows: RowBatch, column: Column, marks: pl.Series) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """The number, text, lot, unit and time of the first rows that are marked."""
    if marks.any():
        marked = RowBatch(rows.frame.filter(marks).head(_MOST_OF_A_COLUMN), rows.table, rows.test)
        lots, units = marked.role("lot", None, pl.String, required=False), unit_ids(marked, required=False)
        cells = zip(
            marked.frame["row"], marked.frame[column.key], lots, units, times(marked, required=False), strict=True
        )
        yield from ((row, text, {"lot": lot, "unit": unit, "time": time}) for row, text, lot, unit, time in cells)


def numbers_in(rows: RowBatch, column: Column) -> pl.Series:
    """The plain numbers in a column, with any unit left off; null for other text."""
    digits = rows.frame[column.key].str.extract(r"^\s*([+-]?\d+(?:[.,]\d+)?)\s*(?:%|°?[A-Za-z]{0,5})\s*$")
    return digits.str.replace(",", ".").cast(pl.Float64, strict=False)
