"""How a table is laid out: a column for each role, and the columns over which its results are spread."""

from dataclasses import dataclass, field

from fabqual.domain.tables import Kind
from fabqual.readers.layout.columns import Column


@dataclass(frozen=True)
class Spread:
    """A column of results, with what its header says of them. A `verdict` holds pass or fail, not readings."""

    column: Column
    time: str | None = None
    parameter: str | None = None
    unit: str | None = None
    lot: str | None = None
    tested: Column | None = None
    verdict: bool = False


@dataclass(frozen=True)
class Layout:
    kind: Kind
    columns: dict[str, Column]
    fixed: dict[str, Column]
    spread: list[Spread] = field(default_factory=list)
    cumulative: bool = False
    ignored: list[Column] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return role in self.columns or role in self.fixed or (role == "lot" and any(each.lot for each in self.spread))
