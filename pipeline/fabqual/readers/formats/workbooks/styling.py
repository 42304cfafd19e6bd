"""What each kind of workbook stores about a sheet besides its values."""

from dataclasses import dataclass, field
from typing import Protocol

from fabqual.readers import sizes
from fabqual.readers.formats.sheet import Merge
from fabqual.readers.formats.workbooks.number_formats import NumberFormat

Position = tuple[int, int]  # a row and a column, from 0

# Nothing can be read in a row or column that is smaller than this.
LEAST_HEIGHT_PT = 1.0
LEAST_WIDTH_CHARACTERS = 0.2

# The binary kinds store an error as a number.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class StylingError(Exception):
    """The part of a workbook that says how it looks cannot be read."""


@dataclass
class Styling:
    """`errors` has the text of each cell that holds an error or a formula with no result. All count from 0."""

    formats: dict[Position, NumberFormat] = field(default_factory=dict)
    numbers: dict[Position, str] = field(default_factory=dict)  # of such cells, where the library may lose them
    errors: dict[Position, str] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(last + 1, sizes.COLUMNS)))


class Styles(Protocol):
    """What the module of each kind of workbook defines."""

    def styling(self, sheet: str) -> Styling:
        """That of one sheet. Raises XmlError or StylingError."""

    def comments(self) -> list[tuple[str, str]]:
        """The address and text of each note on a cell. A text box has no address."""


def column_letters(number: int) -> str:
    """A for 1, and AA for 27."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)
