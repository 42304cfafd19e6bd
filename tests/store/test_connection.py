import subprocess
import sys

import pytest

from fabqual.errors import FabqualError, TransientError
from fabqual.store import ledger
from fabqual.store.connection import connected, transaction
from fabqual.workspace.paths import Workspace

ENTRY = ledger.LedgerEntry(1, "it's", "'; DROP TABLE files; --.csv", "ab", 3, None, "recipe", {"T": {"readouts": 2}})


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path)
    with connected(workspace, write=True) as connection, transaction(connection):
        ledger.record(connection, ENTRY)
    return workspace


def stored(workspace):
    with connected(workspace) as connection:
        return ledger.entries(connection, "it's")["it's"]


def test_a_damaged_store_is_named_and_left_alone(workspace):
    workspace.database.write_bytes(b"not a database" * 1000)
    with pytest.raises(FabqualError, match="restore it from a backup"):
        stored(workspace)
    assert workspace.database.stat().st_size == 14000


def test_a_viewer_that_holds_the_store_is_named(workspace, monkeypatch):
    monkeypatch.setenv("FABQUAL_STORE_WAIT_S", "0.3")
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script, workspace.database], stdin=-1, stdout=-1) as viewer:
        viewer.stdout.readline()
        with pytest.raises(TransientError, match=f"PID {viewer.pid}"):
            stored(workspace)
        viewer.communicate(b"\n")
    assert stored(workspace) == [ENTRY]


def test_signatures_are_noted_without_touching_anything_else(workspace):
    with connected(workspace, write=True) as connection:
        ledger.update_signatures(connection, {1: "3:4:5", 7: "none such"})
    assert [(entry.signature, entry.path) for entry in stored(workspace)] == [("3:4:5", ENTRY.path)]


def test_a_qualifications_id_is_a_value_and_never_sql(workspace):
    with connected(workspace) as connection:
        assert ledger.entries(connection, "other' OR ''='") == {}
        assert ledger.entries(connection) == {"it's": [ENTRY]}
