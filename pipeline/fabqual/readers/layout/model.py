"""How a table is laid out: a column for each role, and the columns that hold its results."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from fabqual.domain.tables import Kind
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import FAILING_MARKS, NO_READING, word_key


class LayoutError(Exception):
    """Why a row is not the header of a known table. Each argument is one problem."""


@dataclass(frozen=True)
class Column:
    """A column of a sheet, with the filled cells of its first rows as `samples`.

    `key` is its name in a frame. A value that the plan or the file's name states for all rows is a Column too, with an
    empty key and that value as its only sample.
    """

    key: str
    header: str
    samples: tuple[str, ...] = ()
    unit: str | None = None

    def mostly(self, holds: Callable[[str], object]) -> bool:
        """Whether more than half of the first 200 samples, empty marks apart, pass a test."""
        given = [text for text in self.samples[:200] if text.casefold() not in NO_READING]
        return 2 * sum(bool(holds(text)) for text in given) > len(given)

    def only(self, words: Collection[str]) -> bool:
        """Whether every sample is one of these words."""
        return all(word_key(text) in words for text in set(self.samples))

    @property
    def name(self) -> str:
        """How a message names the column."""
        return repr(self.header) if self.header else f"number {int(self.key) + 1}"

    @property
    def numeric(self) -> bool:
        """Whether it mostly holds numbers, bounds or an instrument's marks."""
        return self.mostly(lambda text: looks_numeric(text.lstrip("<> ")) or text.casefold() in FAILING_MARKS)


@dataclass(frozen=True)
class ResultColumn:
    """A column of results, with what its header says of them. A `verdict` holds pass or fail, not readings."""

    column: Column
    time: str | None = None
    parameter: str | None = None
    unit: str | None = None
    lot: str | None = None
    tested: Column | None = None
    verdict: bool = False
    units: Column | None = None  # gives each row's physical unit
    conditions: str | None = None  # the stress, in a column of lifetimes
    device: str | None = None


@dataclass(frozen=True)
class Summary:
    """The columns that a summary table has beside its results.

    `device_hours` are in units of `hours_factor`, and at the temperature `hours_at` where their header gives one.
    """

    lots: Column | None
    tested: Column | None
    cpk: Column | None
    verdict: Column | None
    device_hours: Column | None = None
    hours_factor: float = 1.0
    hours_at: str | None = None

    @property
    def columns(self) -> dict[str, Column]:
        """Those that it has, by their roles."""
        return {role: column for role, column in vars(self).items() if isinstance(column, Column)}


@dataclass(frozen=True)
class Clock:
    """The dates at which the stress started, and at which it ended or a row was read. Each may have a time of day."""

    start: tuple[Column, ...]
    end: tuple[Column, ...]
    gives_time: bool = False


@dataclass(frozen=True)
class Layout:
    """`columns` holds the roles that a column gives, and `fixed` those stated for all rows. `ignored` is not read.

    `cumulative` means that a header declares the failures to be running totals. `limits` has the columns of the file's
    own limits, by the key of their readings and by side.
    """

    kind: Kind
    columns: dict[str, Column]
    fixed: dict[str, Column]
    result_columns: list[ResultColumn] = field(default_factory=list)
    cumulative: bool = False
    ignored: list[Column] = field(default_factory=list)
    limits: dict[str, dict[str, Column]] = field(default_factory=dict)
    clock: Clock | None = None
    added: list[Column] = field(default_factory=list)  # more columns of failures, which add to the first
    summary: Summary | None = None
    labels: dict[str, Column] = field(default_factory=dict)  # a monitor's columns, by the `label_key` of their names

    def __contains__(self, role: str) -> bool:
        return (
            role in self.columns
            or role in self.fixed
            or (role == "lot" and any(result.lot for result in self.result_columns))
        )
