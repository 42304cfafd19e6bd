"""A batch of a table's rows, read a column at a time. Each distinct text is parsed once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from fabqual.domain.number_formats import counted
from fabqual.plan.sources import Source
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.cures import DIFFERS
from fabqual.readers.formats.sheet import ROW, UNCALCULATED
from fabqual.readers.layout.model import Column, Layout
from fabqual.readers.parameters import Parameter
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.numbers import AmbiguousNumber, Marks, Notation, quantity
from fabqual.readers.text.words import COUNT_UNITS, NO_READING, clean, word_key

_Value = TypeVar("_Value")
Parser = Callable[[str, Column], _Value]  # from a cell's cleaned text, which is never empty; raises CellError
_DType = pl.DataType | type[pl.DataType]

_SHOWN_FAULTS = 5  # of one column in one batch
_NEEDS_CLEANING = r'[^ -~]|^ | $|  |^="|^$|^#'


@dataclass
class TableState:
    """One sheet's layout, and what its batches must remember of each other."""

    layout: Layout
    source: Source
    context: ReadContext
    notation: Notation
    sheet: str | None = None
    preamble: list[str] = field(default_factory=list)  # the lines above the heading
    tests: set[str] = field(default_factory=set)
    skipped: list[tuple[int, list[str]]] = field(default_factory=list)  # rows that are no data, with their cells
    limit_rows: dict[str, dict[str, str]] = field(default_factory=dict)  # by column and side
    time_spans: dict[str, list[float]] = field(default_factory=dict)
    cells: dict[str, set[str]] = field(default_factory=dict)
    continued: set[int] = field(default_factory=set)  # rows whose counts are merged with those above
    by_site: bool | None = None  # whether each site numbers its own parts
    units_settled: dict[str, str] = field(default_factory=dict)  # of bare readings under limits with a unit
    unitless: dict[tuple[str, str], Parameter] = field(default_factory=dict)  # by test and name: in the plan's unit
    typical: dict[tuple[str, str], float] = field(default_factory=dict)  # likewise: the median size of those readings
    extremes: list[tuple[str, str, str | None, float, float]] = field(default_factory=list)  # with test, name and unit
    heading: list[str] = field(default_factory=list)  # the heading's rows of settings
    origins: set[tuple[str, str]] = field(default_factory=set)  # the test and name of each that has been noted

    @cached_property
    def declared_units(self) -> dict[str, str]:
        """The plan's `units`, by names in lower case."""
        return {name.casefold(): unit for name, unit in self.source.units.items()}


@dataclass
class RowBatch:
    """Rows of text cells. A cell that cannot be read becomes null, and a problem that names its row and column.

    `test` is set once the rows are all of one test.
    """

    frame: pl.DataFrame
    table: TableState
    test: str = ""
    _distinct: dict[str, pl.Series] = field(default_factory=dict)

    @property
    def context(self) -> ReadContext:
        return self.table.context

    @property
    def layout(self) -> Layout:
        return self.table.layout

    def distinct(self, column: Column) -> pl.Series:
        """A column's distinct texts, in no order."""
        if column.key not in self._distinct:
            texts = self.frame[column.key]
            same = texts.eq_missing(texts.head(1)).all()
            self._distinct[column.key] = texts.head(1) if same else texts.unique()
        return self._distinct[column.key]

    def constant(self, value: Any, dtype: _DType) -> pl.Series:
        """The same value for every row."""
        return pl.repeat(value, self.frame.height, dtype=dtype, eager=True)

    def role(self, role: str, parse: Parser[object] | None, dtype: _DType, *, required: bool = True) -> pl.Series:
        """A role's values, from its column or from what the plan or the file's name states. Both must agree."""
        column, fixed = self.layout.columns.get(role), self.layout.fixed.get(role)
        stated = self.stated(fixed.samples[0], fixed, parse) if fixed else None
        if not column:
            return self.constant(stated, dtype)
        needed = required and not fixed
        values = self.parsed(column, parse, dtype, required=needed) if parse else self.texts(column, required=needed)
        if not fixed or stated is None:
            return values
        advice = self.context.advice(ignore_columns=[column.header])
        why = f"{DIFFERS} {fixed.samples[0]!r}, which [[sources]] gives as {role}. If that is right, {advice}."
        self.refuse(values != stated, column, why)
        return values.fill_null(stated)

    def stated(self, text: str, column: Column, parse: Parser[_Value] | None) -> _Value | str | None:
        """The value of a text that holds for all rows. None, with a problem, where it cannot be read."""
        try:
            return parse(text, column) if parse else text
        except CellError as error:
            place = (
                f"the header {column.header!r}" if column.key else f"{column.header} in [[sources]] or the file's name"
            )
            self.context.problem(f"{place}: {text!r} {self.explained(text, error)}")
            return None

    def texts(self, column: Column, *, required: bool = True) -> pl.Series:
        """Ids and other text, as typed but for stray spaces."""
        distinct = self.distinct(column)
        odd = distinct.filter(distinct.str.contains(_NEEDS_CLEANING).fill_null(True))
        changes = self.mapping(column, odd, _plain_text, required=required)
        changes = {old: new for old, new in changes.items() if old != new}
        texts = self.frame[column.key]
        return texts.replace(list(changes), pl.Series(list(changes.values()), dtype=pl.String)) if changes else texts

    def parsed(self, column: Column, parse: Parser[object], dtype: _DType, *, required: bool = True) -> pl.Series:
        """A column's values. If `required`, an empty cell is a problem."""
        distinct = self.distinct(column)
        values = list(self.mapping(column, distinct, parse, required=required).values())
        if len(values) == 1:
            return self.constant(values[0], dtype)
        if dtype == pl.Float64 and distinct.cast(dtype, strict=False).to_list() == values:
            return self.frame[column.key].cast(dtype, strict=False) + 0.0  # quicker than looking each one up
        return self.frame[column.key].replace_strict(distinct, pl.Series(values, dtype=dtype), return_dtype=dtype)

    def mapping(
        self, column: Column, texts: pl.Series, parse: Parser[_Value], *, required: bool
    ) -> dict[str | None, _Value | None]:
        """The value of each of these distinct texts of a column, in their order."""
        values: dict[str | None, _Value | None] = {}
        faults = {}
        for raw in texts:
            values[raw] = None
            if text := clean(raw):
                try:
                    values[raw] = parse(text, column)
                except CellError as error:
                    faults[raw] = self.explained(text, error)
            elif required:
                faults[raw or ""] = self.empty(column)
        if faults:
            self._report(self.frame[column.key].fill_null("").is_in(list(faults)), column, faults)
        return values

    def blank(self, column: Column) -> pl.Series:
        """A mask of the cells that are empty, or hold a mark such as N/A."""
        blanks = [raw or "" for raw in self.distinct(column) if clean(raw).casefold() in NO_READING]
        return self.frame[column.key].fill_null("").is_in(blanks)

    def empty(self, column: Column) -> str:
        """The advice for an empty cell in a column."""
        if self.context.for_fit or any(result.column.key == column.key for result in self.layout.result_columns):
            return "Fill it in."
        return f"Fill it in or, if it repeats the one above, {self.context.advice(fill_down=[column.header])}."

    def refuse(self, where: pl.Series, column: Column | None, why: str) -> None:
        """A problem for the rows where a mask is true. `why` follows the cell's text."""
        if where.any():
            self._report(where, column, why)

    def _report(self, where: pl.Series, column: Column | None, why: str | Mapping[str, str]) -> None:
        in_file = column is not None and bool(column.key)
        text = pl.col(column.key).fill_null("") if column and in_file else pl.lit("")
        bad = self.frame.filter(where).select(ROW, text=text)
        groups = bad.group_by("text", maintain_order=True).agg(pl.col(ROW).first(), pl.len())
        for raw, row, count in groups.head(_SHOWN_FAULTS).iter_rows():
            reason = why if isinstance(why, str) else why[raw]
            also = f" (and {counted(count - 1, 'more row')})" if count > 1 else ""
            if column and in_file:
                cell = _shown(clean(raw)) if clean(raw) else "the cell is empty."
                if reason[0].isupper() and clean(raw):
                    cell += " is no value."
                self.context.problem(f"row {row}{also}, column {column.header!r}: {cell} {reason}")
            else:
                self.context.problem(f"row {row}{also}: {reason}")
        if column and groups.height > _SHOWN_FAULTS:
            more = int(groups["len"][_SHOWN_FAULTS:].sum())
            first = groups[ROW][_SHOWN_FAULTS]
            self.context.problem(f"row {first} on, column {column.header!r}: {counted(more, 'more cell')} to mend.")

    def explained(self, text: str, error: CellError) -> str:
        """Why a cell's text cannot be read, with the cure."""
        if isinstance(error, AmbiguousNumber):
            return f'{error} To say which mark is the decimal one, {self.context.advice(decimal=".")} (or ",").'
        if text == UNCALCULATED:
            return "stands for a formula that was never calculated. Open the workbook in Excel and save it."
        if str(error) != "is not a number.":
            return str(error)
        if text[:4].isdigit() and text[4:5] == "-" and text[7:8] == "-":
            return "is a date, not a number. Excel turns 1/77 into one: format the cells as text and type them again."
        return "is not a number. Correct the cell."

    def marks(self, column: Column, *, round_numbers: bool) -> Marks:
        """The decimal and thousands marks of a column."""
        return self.table.notation.marks(column.key, round_numbers=round_numbers) if column.key else Marks()

    def unit_count(self, text: str, column: Column) -> int:
        """Parses a number of units."""
        value, unit = quantity(text, self.marks(column, round_numbers=True))
        if value < 0 or value != int(value) or (unit and word_key(unit) not in COUNT_UNITS):
            raise CellError("is not a number of units. Write a whole number, 0 or more.")
        if value > sizes.UNITS_IN_A_ROW:
            raise CellError("is more units than there can be. Correct the cell.")
        return int(value)


def _plain_text(text: str, column: Column) -> str:
    if text in (UNCALCULATED, "#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!") or not text.isprintable():
        raise CellError("is an error or damage, not text. Correct the cell.")
    return text


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}…")
