"""Runs the flow in a process of its own, since Prefect takes its settings and its logging from the first import."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from fabqual.flows.server import Server, prefect_server
from fabqual.plan.settings import load_settings
from fabqual.runner.child_process import ChildProcess
from fabqual.runner.faults import notifying_on_failure
from fabqual.runner.run import Run, run_if_idle
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace

# For a flow to record its last state, or finish a send.
GRACE_S = 20


def run_through_prefect(workspace: Workspace, ids: Sequence[str]) -> Run:
    with file_lock(workspace.scratch / "flow.lock", "another fabqual run in this workspace"):
        if run := run_if_idle(workspace, ids):
            return run
        with notifying_on_failure(workspace, load_settings(workspace.settings)), prefect_server(workspace) as server:
            child = flow_process(workspace, server)
            try:
                child.start(_preload)
                server.wait()
                child.result()
                return child.call(execute, workspace, ids)
            finally:
                child.stop(GRACE_S)


def flow_process(workspace: Workspace, server: Server) -> ChildProcess:
    return ChildProcess("the run", workspace.scratch / "flow.log", server.environment)


def execute(*args: Any) -> Run:
    from fabqual.flows.pipeline import run_as_flow

    return run_as_flow(*args)


def _preload() -> None:
    """While the server starts."""
    import_module("fabqual.flows.pipeline")
    import_module("fabqual.stages.analyse")
