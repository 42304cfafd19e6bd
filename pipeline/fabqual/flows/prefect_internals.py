"""The two calls into Prefect that its public interface does not cover. A minor version of Prefect may change them.

Prefect is imported inside each, because it takes its settings from the environment as it is first imported.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prefect import Flow, State
    from prefect.client.schemas.objects import FlowRun


def server_app(*, with_scheduler: bool) -> Callable[..., Any]:
    """Prefect's server as an ASGI application. Without its scheduler it still records flow runs and task runs.

    The public `prefect server start` cannot take a socket that is bound already, and its `--no-services` would also
    stop the recording of task runs.
    """
    if not with_scheduler:
        # Not `create_app(ephemeral=True)`: the server's services call `create_app()` too, and would build a second.
        os.environ["PREFECT__SERVER_EPHEMERAL"] = "1"
    from prefect.server.api.server import create_app

    return create_app(final=True)


def run_in_existing_flow_run(flow: "Flow[[], State]", flow_run: "FlowRun") -> None:
    """Runs a flow in this process, as a flow run that the server has made already.

    Calling the flow would make a new run. The public `Flow.serve` starts each run in a process of its own, and gives
    nothing back to its caller.
    """
    from prefect.flow_engine import run_flow

    run_flow(flow, flow_run=flow_run, return_type="state")
