"""One test's rows, as the store gives them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from fabqual.domain.details import Details
from fabqual.domain.questions import Doubt
from fabqual.domain.tables import SCHEMAS, Kind

Stored = tuple[int, str]  # a file, and a lot as it is stored there


@dataclass(frozen=True)
class Inputs:
    """The rows are in the schemas of `fabqual.domain.tables` plus an integer `file`, which `paths` names.

    Measurements come in `parts`, each with every row of its units, and are gone through twice; `tables` holds the other
    kinds. By file, `doubts` has what its reader could not settle, `details` what it noted, and `same_bytes` the other
    files that equal it.
    """

    paths: Mapping[int, str]
    tables: Mapping[Kind, pl.DataFrame] = field(default_factory=dict)
    parts: Iterable[pl.DataFrame] = ()
    superseded: Collection[int] = ()
    doubts: Mapping[int, Sequence[Doubt]] = field(default_factory=dict)
    same_bytes: Mapping[int, Sequence[int]] = field(default_factory=dict)
    details: Mapping[int, Details] = field(default_factory=dict)

    def table(self, kind: Kind) -> pl.DataFrame:
        """The rows of one kind; an empty table where there are none."""
        return self.tables[kind] if kind in self.tables else SCHEMAS[kind].to_frame().with_columns(file=pl.lit(0))

    def renamed(self, names: Mapping[Stored, str | None], *, keep_others: bool = True) -> "Inputs":
        """The rows with these lots under other ids. Those whose id is None are left out."""
        schema = {"file": pl.Int64, "lot": pl.String, "name": pl.String, "is_named": pl.Boolean}
        table = pl.DataFrame([(*stored, name, True) for stored, name in names.items()], schema, orient="row")
        parts = _RenamedParts(self.parts, table, keep_others)
        return replace(self, tables={kind: parts.apply(rows) for kind, rows in self.tables.items()}, parts=parts)


@dataclass(frozen=True)
class _RenamedParts:
    parts: Iterable[pl.DataFrame]
    names: pl.DataFrame
    keep_others: bool

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return (rows for rows in map(self.apply, self.parts) if rows.height)

    def apply(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = self.names.cast({"file": rows.schema["file"]})
        rows = rows.join(names, on=["file", "lot"], how="left", maintain_order="left")
        kept = pl.col("name").is_not_null() | (pl.col("is_named").is_null() & self.keep_others)
        return rows.filter(kept).with_columns(lot=pl.coalesce("name", "lot")).drop("name", "is_named")
