"""The input tables' rows, into and out of the store."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from duckdb import ColumnExpression, ConstantExpression

from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.store.connection import Connection

log = logging.getLogger(__name__)

PART_ROWS = 1_000_000
# Every spelling that may be of one unit has the same digits but for zeros, or, with no digit, the same letters.
_ANY_SPELLING = r"""if(regexp_matches(unit, '\d'),
    regexp_replace(unit, '[^1-9]+', '', 'g'), regexp_replace(lower(unit), '\PL+', '', 'g'))"""


def replace_rows(
    connection: Connection, file: int, batches: Iterable[tuple[Kind, pl.DataFrame]], *, stored_before: bool
) -> dict[str, dict[str, int]]:
    """Stores a file's rows in place of any it had, and counts them by test and kind. Call it inside a transaction."""
    if stored_before:
        for kind in SCHEMAS:
            connection.execute(f"DELETE FROM {kind} WHERE file = ?", [file])
    contents: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for kind, batch in batches:
        # Not `register`: a registered batch stays in memory until the transaction ends, even once unregistered.
        relation = connection.from_arrow(batch.to_arrow(compat_level=pl.CompatLevel.newest()))
        relation.project(ConstantExpression(file), *map(ColumnExpression, SCHEMAS[kind])).insert_into(kind)
        for test, count in batch["test"].value_counts().iter_rows():
            contents[test][kind] += count
    return {test: dict(kinds) for test, kinds in sorted(contents.items())}


def read_rows(connection: Connection, kind: Kind, test: str, files: Sequence[int]) -> pl.DataFrame:
    """One test's rows of one kind from these files, with the column `file` and without `test`."""
    query, parameters = _selection(kind, test, files)
    return connection.sql(query, params=parameters).pl()


def measurement_parts(
    connection: Connection, test: str, files: Sequence[int], rows: int, folder: Path
) -> Iterable[pl.DataFrame]:
    """A test's `rows` measurements, in parts of about `PART_ROWS`. All rows of a unit are in one part.

    If there are several parts, they are written to `folder` and read one at a time, which needs no connection.
    """
    if rows <= PART_ROWS:
        return [read_rows(connection, "measurements", test, files)]
    query, parameters = _selection("measurements", test, files)
    connection.execute("SET preserve_insertion_order = false")
    connection.execute(
        f"""COPY (SELECT *, hash({_ANY_SPELLING}) % $parts::UBIGINT AS part FROM ({query}))
        TO $folder (FORMAT parquet, PARTITION_BY part, ROW_GROUP_SIZE 30000)""",
        parameters | {"parts": math.ceil(rows / PART_ROWS), "folder": str(folder)},
    )
    return _Parts(folder)


@dataclass(frozen=True)
class _Parts:
    """The parts in a folder, which can be gone through more than once."""

    folder: Path

    def __iter__(self) -> Iterator[pl.DataFrame]:
        parts = sorted(self.folder.iterdir())
        for number, part in enumerate(parts, start=1):
            if number % 5 == 1:
                log.info("Going through measurements: part %d of %d", number, len(parts))
            yield pl.read_parquet(sorted(part.iterdir()), glob=False, hive_partitioning=False)


def _selection(kind: Kind, test: str, files: Sequence[int]) -> tuple[str, dict[str, object]]:
    """A query and its parameters. The range of ids lets DuckDB skip other qualifications' blocks unread."""
    query = (
        f"SELECT * EXCLUDE (test) FROM {kind} WHERE file BETWEEN $first AND $last AND file IN $files AND test = $test"
    )
    return query, {"first": min(files), "last": max(files), "files": list(files), "test": test}
