"""What a file's unread columns and names say of its failures and lots. It matters only beside other files."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FailureDetail:
    """A row of counts that has failures. `table` tells the sheets and members of one file apart."""

    test: str
    table: str
    lot: str
    time: float
    failed: int
    cells: dict[str, str]  # by header: a board, a mode, a date or the failed ids
    ids: str  # the text of those cells that hold failed ids


@dataclass(frozen=True)
class LotAlias:
    """The `other` id that a lot has under a header such as Fab lot. With no `test`, it holds for all."""

    test: str | None
    header: str
    lot: str
    other: str


@dataclass(frozen=True)
class Details:
    failures: list[FailureDetail] = field(default_factory=list)
    aliases: list[LotAlias] = field(default_factory=list)
    products: list[tuple[str, str]] = field(default_factory=list)  # by test, as a line above a table names them
    # Readings that were taken to be in the plan's unit: the test, the file's name for them, and the plan's.
    unitless: list[tuple[str, str, str]] = field(default_factory=list)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Details":
        """The details that `dataclasses.asdict` was given."""
        return cls(
            [FailureDetail(**row) for row in stored.get("failures", ())],
            [LotAlias(**row) for row in stored.get("aliases", ())],
            [(test, name) for test, name in stored.get("products", ())],
            [(test, name, planned) for test, name, planned in stored.get("unitless", ())],
        )
