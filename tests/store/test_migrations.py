"""The store that each release wrote opens in this version, and in one with a further step, with every row."""

import tarfile
from pathlib import Path

import duckdb
import pytest

from fabqual.errors import FabqualError
from fabqual.store import migrations
from fabqual.store.connection import connected
from fabqual.workspace.paths import Workspace

ARCHIVES = sorted((Path(__file__).parents[1] / "releases").glob("*.tar.xz"))
# From the files that freeze.py drops: 3 workbooks of 45 lives, 5 units read 3 times, and 2 + 3 + 1 + 3 + 2 lots.
ROW_COUNTS = {"dispositions": 0, "files": 9, "lifetimes": 135, "measurements": 15, "readouts": 11}


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.name.removesuffix(".tar.xz"))
def workspace(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extract("workspace/data/fabqual.duckdb", tmp_path, filter="data")
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def released_rows(workspace):
    """Each table's columns and rows, read before fabqual opens the store."""
    with duckdb.connect(workspace.database, read_only=True) as connection:
        tables = {name: connection.table(name).order("ALL") for name in ROW_COUNTS}
        content = {name: (table.columns, table.fetchall()) for name, table in tables.items()}
    assert {name: len(rows) for name, (_, rows) in content.items()} == ROW_COUNTS
    return content


def assert_rows_survive(workspace, released_rows):
    with connected(workspace) as connection:
        for name, (columns, rows) in released_rows.items():
            assert connection.table(name).select(*columns).order("ALL").fetchall() == rows, name
        assert connection.execute("SELECT max(version) FROM store_format").fetchall() == [(len(migrations.STEPS),)]


def test_a_released_store_keeps_its_rows_and_gets_the_columns_of_a_new_one(workspace, released_rows, tmp_path):
    def columns(workspace):
        query = "SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns ORDER BY ALL"
        with connected(workspace) as connection:
            return connection.execute(query).fetchall()

    assert_rows_survive(workspace, released_rows)
    assert columns(workspace) == columns(Workspace(tmp_path / "new"))


def test_an_older_store_is_migrated_whole(workspace, released_rows, monkeypatch):
    monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, "ALTER TABLE files ADD note VARCHAR DEFAULT 'new'"))
    assert_rows_survive(workspace, released_rows)
    with connected(workspace) as connection:
        assert connection.execute("SELECT note FROM files").fetchall() == [("new",)] * 9


def test_a_migration_that_fails_leaves_the_store_as_it_was(workspace, released_rows, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "STEPS", (*migrations.STEPS, "DELETE FROM files", "SELECT * FROM absent"))
        with pytest.raises(duckdb.CatalogException, match="absent"), connected(workspace):
            pass
    assert_rows_survive(workspace, released_rows)


def test_a_newer_store_is_refused(workspace):
    with duckdb.connect(workspace.database) as connection:
        connection.execute("INSERT INTO store_format VALUES (99)")
    with pytest.raises(FabqualError, match=r"format 99.*Upgrade fabqual"), connected(workspace):
        pass
