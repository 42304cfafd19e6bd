"""What fabqual relies on in Prefect beyond its public interface. If one of these fails, Prefect has changed it.

Each runs in a process of its own, because Prefect takes its settings as it is first imported.
"""

import json
import subprocess
import sys

import pytest

from fabqual.flows.server import _isolated_environment, _server_settings, prefect_server
from fabqual.workspace.paths import Workspace

BUILD_APP = """
import json, sys
from fabqual.flows.prefect_internals import server_app
app = server_app(with_scheduler=sys.argv[1] == "True")
from prefect.server.api.server import create_app
from starlette.testclient import TestClient
client = TestClient(app)
print(json.dumps([create_app() is app, client.get("/api/health").status_code, client.get("/").status_code]))
"""

UNKNOWN_SETTINGS = """
import json, os, prefect.settings
names = [name for name in os.environ if name.startswith("PREFECT_")]
print(json.dumps([name for name in names if not hasattr(prefect.settings, name)]))
"""

RUN_PENDING_FLOW_RUN = """
import json
from prefect import flow, get_client
from prefect.states import Failed, Pending
from fabqual.flows.prefect_internals import run_in_existing_flow_run

@flow
def stages():
    return Failed(message="a file was rejected")

with get_client(sync_client=True) as client:
    pending = client.create_flow_run(stages, state=Pending())
    run_in_existing_flow_run(stages, pending)
    print(json.dumps([[run.id == pending.id, run.state.name, run.state.message] for run in client.read_flow_runs()]))
"""


def output_of(script, environment, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout.splitlines()[-1])


@pytest.fixture
def server_environment(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.scratch.mkdir(parents=True)
    return _isolated_environment(workspace, "") | _server_settings(tmp_path, 4200, lasting=True)


@pytest.mark.parametrize(("with_scheduler", "ui_status"), [(True, 200), (False, 404)])
def test_the_server_is_built_once_and_can_be_made_ephemeral(server_environment, with_scheduler, ui_status):
    """Prefect gives an ephemeral server neither a scheduler nor a UI, and the UI is the quicker to look for."""
    assert output_of(BUILD_APP, server_environment, with_scheduler) == [True, 200, ui_status]


def test_prefect_knows_every_setting_that_it_is_given(server_environment):
    """It ignores one that it does not know, which would turn its analytics on again unnoticed."""
    assert output_of(UNKNOWN_SETTINGS, server_environment | {"PREFECT_NO_SUCH": "1"}) == ["PREFECT_NO_SUCH"]


def test_a_pending_flow_run_takes_the_flows_last_state_and_no_other_is_made(tmp_path):
    with prefect_server(Workspace(tmp_path)) as server:
        server.wait()
        assert output_of(RUN_PENDING_FLOW_RUN, server.environment) == [[True, "Failed", "a file was rejected"]]
