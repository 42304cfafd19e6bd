"""The four tables' rows, into and out of the store."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl

from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.store.connection import Connection

log = logging.getLogger(__name__)

PART_ROWS = 1_000_000


def replace_rows(
    connection: Connection, file: int, batches: Iterable[tuple[Kind, pl.DataFrame]], *, stored_before: bool
) -> dict[str, dict[str, int]]:
    """Gives the rows stored, by test and kind. Call it inside a transaction."""
    for kind in SCHEMAS if stored_before else ():
        connection.execute(f"DELETE FROM {kind} WHERE file = {file:d}")
    contents: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for kind, batch in batches:
        # Not `register`: a registered batch stays in memory until the transaction ends, even once unregistered.
        given = connection.from_arrow(batch.to_arrow(compat_level=pl.CompatLevel.newest()))
        given.project(", ".join([f"{file:d}", *(f'"{column}"' for column in SCHEMAS[kind])])).insert_into(kind)
        for test, count in batch["test"].value_counts().iter_rows():
            contents[test][kind] += count
    return {test: dict(kinds) for test, kinds in sorted(contents.items())}


def read_rows(connection: Connection, kind: Kind, test: str, files: Sequence[int]) -> pl.DataFrame:
    return connection.sql(_selection(kind, files), params=[test]).pl()


def measurement_parts(
    connection: Connection, test: str, files: Sequence[int], rows: int, folder: Path
) -> Iterable[pl.DataFrame]:
    """Parts of about `PART_ROWS`, each with every row of its units. Kept in `folder`, they outlive the connection."""
    if rows <= PART_ROWS:
        return [read_rows(connection, "measurements", test, files)]
    target = str(folder).replace("'", "''")
    parted = (
        f"SELECT *, hash(lot, unit) % {math.ceil(rows / PART_ROWS)} AS part FROM ({_selection('measurements', files)})"
    )
    connection.execute("SET preserve_insertion_order = false")
    connection.execute(
        f"COPY ({parted}) TO '{target}' (FORMAT parquet, PARTITION_BY part, ROW_GROUP_SIZE 30000)", [test]
    )
    return _read_parts(folder)


def _read_parts(folder: Path) -> Iterator[pl.DataFrame]:
    parts = sorted(folder.iterdir())
    for number, part in enumerate(parts, start=1):
        if number % 5 == 1:
            log.info("Judging measurements: part %d of %d", number, len(parts))
        yield pl.read_parquet(sorted(part.iterdir()), glob=False, hive_partitioning=False)


def _selection(kind: Kind, files: Sequence[int]) -> str:
    """The range lets DuckDB skip other qualifications' blocks unread."""
    ids = ", ".join(f"{file:d}" for file in files)
    chosen = f"file BETWEEN {min(files):d} AND {max(files):d} AND file IN ({ids})"
    return f"SELECT * EXCLUDE (test) FROM {kind} WHERE {chosen} AND test = ?"
