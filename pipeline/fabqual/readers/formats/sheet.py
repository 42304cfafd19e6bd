"""A grid of text cells, which is what each table format is turned into."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.text.numbers import Style
from fabqual.readers.text.words import clean

Grid = list[list[str]]

UNCALCULATED = "#UNCALCULATED"  # stands in a cell whose formula has no stored result
ROW = "row"
SURPLUS = "surplus"  # what a line holds beyond the width of its header

_HEAD_CELLS = 500_000


@dataclass(frozen=True)
class Merge:
    """The rows and columns, from 0, that one cell covers."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Appearance:
    """What a workbook shows of its cells, or hides, that their text does not say. Rows and columns count from 0.

    `labels` has, by column and row, the words of a number format that are not understood. `units` has, likewise, the
    unit that a format gives a number as it is stored, or would give it if it were not stored as text.
    """

    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merges: tuple[Merge, ...] = ()
    labels: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    units: Mapping[int, Mapping[int, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or the whole of any other file.

    `head` is the first rows, cleaned. `chunks(skip, width)` gives all rows after the first `skip`, as frames of `row`
    and text columns named "0", "1" and so on. `named` means that the format itself names the columns, and those names
    are the first row of `head`. `units` has, by column index, the units that the format states apart from the cells.
    """

    head: Grid
    chunks: Callable[[int, int], Iterator[pl.DataFrame]]
    style: Style
    named: bool = False
    name: str | None = None
    hidden: bool = False
    units: Mapping[int, str] = field(default_factory=dict)
    appearance: Appearance = Appearance()


def named_sheet(names: list[str], frames: Callable[[], Iterator[pl.DataFrame]]) -> Sheet:
    """The sheet of a format that names its columns. Each call of `frames` gives all rows, as `chunks` does."""
    first = next(frames(), None) if names else None
    head_rows = min(sizes.HEAD_ROWS, _HEAD_CELLS // max(len(names), 1))
    rows = [] if first is None else first.head(head_rows).drop(ROW).rows()
    head = [[clean(cell) for cell in row] for row in (names, *rows)]
    return Sheet(head, lambda skip, width: frames(), "typed", named=True)


def text_schema(width: int) -> pl.Schema:
    """Text columns named "0", "1" and so on."""
    return pl.Schema({str(index): pl.String() for index in range(width)})


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    """The frame with a column `row` that counts on from `first_row`."""
    return frame.with_columns(pl.int_range(first_row, first_row + frame.height, dtype=pl.Int64).alias(ROW))


def check_width(columns: int) -> None:
    """Rejects a table with too many columns."""
    if columns > sizes.COLUMNS:
        raise Rejection(
            f"It has {columns} columns; the limit is {sizes.COLUMNS}. Split it, or put one reading in a row."
        )
