"""The store's format, as numbered steps. A released step never changes: a new format is a new step."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from fabqual.errors import FabqualError

STEPS = (
    """
    CREATE TABLE files (
        id INTEGER NOT NULL,
        qualification VARCHAR NOT NULL,
        path VARCHAR NOT NULL,
        sha256 VARCHAR NOT NULL,
        size BIGINT NOT NULL,
        signature VARCHAR,
        recipe VARCHAR NOT NULL,
        contents VARCHAR,
        problems VARCHAR NOT NULL,
        warnings VARCHAR NOT NULL,
        withdrawal VARCHAR,
        received_at VARCHAR NOT NULL,
        withdrawn_at VARCHAR
    );
    CREATE TABLE readouts (
        file INTEGER, "row" BIGINT, test VARCHAR, lot VARCHAR, cell VARCHAR, time DOUBLE,
        tested BIGINT, failed BIGINT, tested_is_start BOOLEAN, failed_is_cumulative BOOLEAN
    );
    CREATE TABLE lifetimes (
        file INTEGER, "row" BIGINT, test VARCHAR, lot VARCHAR, cell VARCHAR, unit VARCHAR,
        time_from DOUBLE, time DOUBLE, failed BOOLEAN, count BIGINT, mechanism VARCHAR
    );
    CREATE TABLE measurements (
        file INTEGER, "row" BIGINT, test VARCHAR, lot VARCHAR, cell VARCHAR, unit VARCHAR,
        time DOUBLE, parameter VARCHAR, value DOUBLE, failing BOOLEAN
    );
    CREATE TABLE dispositions (
        file INTEGER, "row" BIGINT, test VARCHAR, lot VARCHAR, cell VARCHAR, action VARCHAR, reason VARCHAR,
        unit VARCHAR, time DOUBLE, count BIGINT, mechanism VARCHAR, reference VARCHAR
    );
    """,
    """
    ALTER TABLE files ADD COLUMN doubts VARCHAR DEFAULT '[]';
    ALTER TABLE files ADD COLUMN dates VARCHAR DEFAULT '{}';
    ALTER TABLE measurements ADD COLUMN below BOOLEAN;
    ALTER TABLE lifetimes ADD COLUMN entry DOUBLE;
    """,
    "ALTER TABLE files ADD COLUMN details VARCHAR DEFAULT '{}'",
    """
    CREATE TABLE outcomes (
        file INTEGER, "row" BIGINT, test VARCHAR, lot VARCHAR, cell VARCHAR,
        tested BIGINT, failed BIGINT, result VARCHAR, condition VARCHAR
    );
    """,
)


def format_version(connection: duckdb.DuckDBPyConnection, path: Path, steps: Sequence[str]) -> int:
    """How many steps the database has had: 0 if it is empty. A newer format, or a foreign database, is refused."""
    tables = {name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    if not tables:
        return 0
    if "store_format" not in tables:
        raise FabqualError(f"{path} is not a fabqual store. Move it out of the workspace.")
    version = connection.execute("SELECT max(version) FROM store_format").fetchall()[0][0]
    if version > len(steps):
        raise FabqualError(
            f"{path} has format {version}, and this fabqual reads up to {len(steps)}. Upgrade fabqual to open it."
        )
    return version


def migrate(connection: duckdb.DuckDBPyConnection, version: int, steps: Sequence[str]) -> None:
    """Takes the steps after `version` in one transaction, so that an interrupted upgrade changes nothing."""
    connection.begin()
    connection.execute("CREATE TABLE IF NOT EXISTS store_format (version INTEGER NOT NULL)")
    for number, step in enumerate(steps[version:], start=version + 1):
        connection.execute(step)
        connection.execute("INSERT INTO store_format VALUES (?)", [number])
    connection.commit()
