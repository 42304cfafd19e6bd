"""The flow: a run, with its stages as tasks and its verdicts as an artifact."""

import logging
import re
from collections.abc import Sequence
from uuid import UUID

from prefect import State, flow, get_client
from prefect.artifacts import create_table_artifact
from prefect.states import Completed, Failed

from fabqual._version import __version__
from fabqual.errors import FabqualError, TransientError
from fabqual.flows.prefect_internals import run_in_existing_flow_run
from fabqual.flows.tasks import PrefectStageRunner, show_log_in_prefect
from fabqual.runner.run import Run, run_all
from fabqual.runner.watch import SettledFiles
from fabqual.state.revisions import read_stamp
from fabqual.workspace.paths import Workspace

log = logging.getLogger(__name__)

FLOW_NAME = "fabqual"


def run_as_flow(
    workspace: Workspace, ids: Sequence[str], settled: SettledFiles | None = None, flow_run_id: UUID | None = None
) -> Run:
    """Does a whole run as a Prefect flow: a new flow run, or the pending one that `flow_run_id` names.

    The flow has no parameters, so that the server, which has no authentication, cannot steer it.
    """
    workspace = Workspace(workspace.root.absolute())
    outcome: list[Run | FabqualError] = []

    @flow(name=FLOW_NAME, version=__version__, persist_result=False)
    def stages() -> State:
        try:
            run = run_all(workspace, ids, PrefectStageRunner, settled or (lambda _: True))
        except FabqualError as fault:
            outcome.append(fault)
            return Failed(message=str(fault))
        outcome.append(run)
        return _final_state(workspace, run)

    show_log_in_prefect()
    try:
        with get_client(sync_client=True) as client:
            if unreachable := client.api_healthcheck():
                raise unreachable
            flow_run = client.read_flow_run(flow_run_id) if flow_run_id else None
        if flow_run:
            run_in_existing_flow_run(stages, flow_run)
        else:
            stages(return_state=True)
        if not outcome:
            raise RuntimeError("the flow run was not allowed to start")
    except Exception as error:
        if not outcome:
            raise TransientError(
                f"The Prefect server cannot be used ({str(error).strip() or type(error).__name__}). "
                "Check it and PREFECT_API_URL; `fabqual run --direct` works without it."
            ) from None
        log.warning("The work was done, but Prefect could not record it (%s).", error)
    if isinstance(outcome[0], FabqualError):
        raise outcome[0]
    return outcome[0]


def _final_state(workspace: Workspace, run: Run) -> State:
    """Records the verdicts as an artifact. The flow run fails if anything needs mending, but not for a FAIL."""
    rows = []
    problems: list[str] = []
    for name in sorted({*run.surveys, *run.faults}):
        stamp = read_stamp(workspace, name)
        notes = [str(fault) for qualification, fault in run.errors if qualification == name]
        if survey := run.surveys.get(name):
            notes += (f"{file['path']} was rejected" for file in survey.rejections)
        problems += (f"{name}: {note}" for note in notes)
        notes += (alert.headline for alert in run.alerts.get(name, []))
        verdict = "error" if name in run.faults else stamp.get("verdict", "")
        cells = {"Qualification": name, "Verdict": verdict, "Revision": stamp.get("revision", "")}
        rows.append(
            {key: _escaped_markdown(str(text)) for key, text in (cells | {"Needs a person": "; ".join(notes)}).items()}
        )
    create_table_artifact(rows, key="fabqual-verdicts", description="Verdicts")
    if problems or run.in_doubt:
        return Failed(message="\n".join(problems) or "A send is in doubt.")
    return Completed(message=f"Updated: {', '.join(run.worked_on)}" if run.worked_on else "Nothing new.")


def _escaped_markdown(text: str) -> str:
    """For a table cell, which the UI may read as Markdown: no link, image or tag."""
    return re.sub(r"[<\[]", lambda match: f"\\{match[0]}", " ".join(text.split()))
