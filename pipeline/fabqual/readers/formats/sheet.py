"""A grid of text cells: what every form of table file is turned into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.text.numbers import Style

ROW = "row"
SURPLUS = "surplus"  # what a line holds beyond the width of its header


@dataclass(frozen=True)
class Sheet:
    """`head` is the first rows, cleaned. `chunks(skip, width)` gives all after the first `skip`, as frames of
    `row` and text columns named "0", "1" and so on. Where `named`, the first row is the header by the file's form.
    """

    head: list[list[str]]
    chunks: Callable[[int, int], Iterator[pl.DataFrame]]
    style: Style
    named: bool = False
    name: str | None = None
    hidden: bool = False


def text_schema(width: int) -> pl.Schema:
    return pl.Schema({str(index): pl.String() for index in range(width)})


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return frame.with_columns(pl.int_range(first_row, first_row + frame.height, dtype=pl.Int64).alias(ROW))


def check_width(columns: int) -> None:
    if columns > sizes.COLUMNS:
        raise Rejection(
            f"It has {columns} columns; the limit is {sizes.COLUMNS}. Split it, or put one reading in a row."
        )
