"""What a file says of its failures and samples, besides the rows of its input tables."""

import json
from dataclasses import dataclass, field
from typing import Any

from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.number_formats import counted

TWIN = "twin"  # the label that numbers rows of device-hours which nothing else tells apart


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
class Origin:
    """What the rows that are stored with the lot `name` are of.

    `pooled` is how many lots they stand for, where they name none or several. `labels` are a monitor's columns. A row
    of device-hours `is_total`. Where it gives no units, they are not counted: it has as few as hold its failures.
    """

    test: str
    name: str
    lot: str | None
    device: str | None = None
    pooled: int | None = None
    labels: dict[str, str] = field(default_factory=dict)
    is_counted: bool = True
    is_total: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether its name is just that of one lot."""
        return self.name == (self.lot or UNNAMED_LOT) and not self.pooled

    @property
    def labels_json(self) -> str:
        return json.dumps(self.labels, sort_keys=True, ensure_ascii=False)

    def title(self, *, with_device: bool) -> str:
        """An id for the sample: 'L1', '3 lots pooled (KV20)' or 'P18 / 2025Q1'."""
        pool = f"{counted(self.pooled, 'lot')}{' pooled' if self.pooled > 1 else ''}" if self.pooled else None
        words = [self.lot or (None if self.labels else pool), *(self.labels[name] for name in sorted(self.labels))]
        name = " / ".join(filter(None, words)) or UNNAMED_LOT
        return f"{name} ({self.device})" if with_device and self.device else name


@dataclass(frozen=True)
class ConditionText:
    """The lab's words for the conditions of the rows with this `lot`, and the readouts that they name."""

    test: str
    lot: str
    text: str
    read_at: list[str]  # each room, hot, cold or a temperature


@dataclass(frozen=True)
class Details:
    failures: list[FailureDetail] = field(default_factory=list)
    aliases: list[LotAlias] = field(default_factory=list)
    products: list[tuple[str, str]] = field(default_factory=list)  # by test, as a line above a table names them
    # Readings that were taken to be in the plan's unit: the test, the file's name for them, and the plan's.
    unitless: list[tuple[str, str, str]] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    conditions: list[ConditionText] = field(default_factory=list)
    bare_times: list[str] = field(default_factory=list)  # the tests whose times were taken to be in the plan's unit

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Details":
        """The details that `dataclasses.asdict` was given."""
        return cls(
            [FailureDetail(**row) for row in stored.get("failures", ())],
            [LotAlias(**row) for row in stored.get("aliases", ())],
            [(test, name) for test, name in stored.get("products", ())],
            [(test, name, planned) for test, name, planned in stored.get("unitless", ())],
            [Origin(**row) for row in stored.get("origins", ())],
            [ConditionText(**row) for row in stored.get("conditions", ())],
            list(stored.get("bare_times", ())),
        )
