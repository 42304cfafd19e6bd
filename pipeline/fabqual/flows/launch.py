"""Runs the flow in a process of its own, since Prefect takes its settings and its logging from the first import."""

from collections.abc import Sequence
from importlib import import_module
from uuid import UUID

from fabqual.flows.server import PrefectServer, prefect_server
from fabqual.plan.settings import load_settings
from fabqual.runner.child_process import ChildProcess
from fabqual.runner.faults import notifying_on_failure
from fabqual.runner.run import Run, run_if_idle
from fabqual.runner.watch import SettledFiles
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace

# For a flow to record its last state, or finish a send.
GRACE_S = 20


def run_through_prefect(workspace: Workspace, ids: Sequence[str]) -> Run:
    """Does a whole run as a Prefect flow. With nothing to do, it starts no server."""
    with file_lock(workspace.scratch / "flow.lock", "another fabqual run in this workspace"):
        if run := run_if_idle(workspace, ids):
            return run
        with notifying_on_failure(workspace, load_settings(workspace.settings)), prefect_server(workspace) as server:
            child = flow_process(workspace, server)
            try:
                child.start(_preload)
                server.wait()
                child.result()
                return child.call(call_flow, workspace, ids)
            finally:
                child.stop(GRACE_S)


def flow_process(workspace: Workspace, server: PrefectServer) -> ChildProcess:
    return ChildProcess("the run", workspace.scratch / "flow.log", server.environment)


def call_flow(
    workspace: Workspace, ids: Sequence[str], settled: SettledFiles | None = None, flow_run_id: UUID | None = None
) -> Run:
    """What the flow's process is asked to call, so that only that process imports Prefect."""
    from fabqual.flows.pipeline import run_as_flow

    return run_as_flow(workspace, ids, settled, flow_run_id)


def _preload() -> None:
    """Does the slow imports while the server starts."""
    import_module("fabqual.flows.pipeline")
    import_module("fabqual.stages.analyse")
