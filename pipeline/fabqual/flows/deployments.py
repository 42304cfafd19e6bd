"""A workspace's two deployments, and the flow runs that Prefect's scheduler and UI make of them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from socket import gethostname
from uuid import UUID

import httpx
from prefect import State, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import PrefectException
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Cancelled, Crashed, Pending

from fabqual._version import __version__
from fabqual.errors import PlanError, TransientError
from fabqual.flows.pipeline import FLOW_NAME
from fabqual.state.digests import digest
from fabqual.workspace.paths import Workspace


class Deployments:
    def __init__(self, client: SyncPrefectClient, workspace: Workspace) -> None:
        self._client, self._root = client, workspace.root.resolve()
        self._ids: dict[str, UUID] = {}

    def register(self, cron: str, timezone: str) -> None:
        try:
            nightly = DeploymentScheduleCreate(schedule=CronSchedule(cron=cron, timezone=timezone))
        except ValueError:
            raise PlanError(
                f'Prefect cannot schedule "{cron}" in the time zone {timezone}. Set serve.cron to five plain fields, '
                'and serve.timezone to a name such as "Asia/Taipei".'
            ) from None
        flow_id = self._client.create_flow_from_name(FLOW_NAME)
        # Two workspaces may share a server, and the name of their folders too.
        label = "".join(char if char.isalnum() else "-" for char in self._root.name)
        suffix = f"{label}-{digest(gethostname(), str(self._root))[:6]}"
        for kind, schedules in (("nightly", [nightly]), ("new-data", [])):
            self._ids[kind] = self._client.create_deployment(
                flow_id,
                f"{kind}-{suffix}",
                version=__version__,
                schedules=schedules,
                description=f"Run by `fabqual serve` on {gethostname()}, in {self._root}",
                tags=["fabqual"],
                paused=False,
            )

    def pause(self) -> None:
        for deployment in self._ids.values():
            self._client.pause_deployment(deployment)

    def close_abandoned(self) -> None:
        """Marks as crashed the flow runs that an earlier `serve` left under way when it was killed."""
        under_way = FlowRunFilter.model_validate(
            {
                "deployment_id": {"any_": list(self._ids.values())},
                "state": {"type": {"any_": [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]}},
            }
        )
        for flow_run in self._client.read_flow_runs(flow_run_filter=under_way):
            self.close(flow_run.id, "fabqual serve ended during this run.")

    def claim(self, *, new_data: bool) -> FlowRun | None:
        """The flow run to do now, if any. One run does all that there is, so the others that are due are cancelled."""
        due = self._client.get_scheduled_flow_runs_for_deployments(list(self._ids.values()), datetime.now(UTC))
        if not due:
            return self._new_data_run() if new_data else None
        for covered in due[:-1]:
            self._set_state(covered.id, Cancelled(message=f"Covered by {due[-1].name}."))
        self._set_state(due[-1].id, Pending())
        return self._client.read_flow_run(due[-1].id)

    def is_nightly(self, flow_run: FlowRun) -> bool:
        return flow_run.deployment_id == self._ids["nightly"]

    def is_cancelled(self, flow_run_id: UUID) -> bool:
        return self._client.read_flow_run(flow_run_id).state_type in (StateType.CANCELLING, StateType.CANCELLED)

    def close(self, flow_run_id: UUID, reason: str, *, cancelled: bool = False) -> None:
        """Gives a last state to a run that could not give its own."""
        state = self._client.read_flow_run(flow_run_id).state
        if cancelled or not (state and state.is_final()):
            self._set_state(flow_run_id, (Cancelled if cancelled else Crashed)(message=reason))

    def _new_data_run(self) -> FlowRun:
        return self._client.create_flow_run_from_deployment(self._ids["new-data"], state=Pending())

    def _set_state(self, flow_run_id: UUID, state: State) -> None:
        self._client.set_flow_run_state(flow_run_id, state, force=True)


@contextmanager
def open_deployments(workspace: Workspace, url: str) -> Iterator[Deployments]:
    """Connects to the server at `url`. An interrupt pauses the schedule; a fault of the server is a TransientError."""
    try:
        with (
            temporary_settings({PREFECT_API_URL: url, PREFECT_CLIENT_MAX_RETRIES: 2}),
            get_client(sync_client=True) as client,
        ):
            deployments = Deployments(client, workspace)
            try:
                yield deployments
            except KeyboardInterrupt:
                with suppress(httpx.HTTPError, PrefectException):
                    deployments.pause()
                raise
    except (httpx.HTTPError, PrefectException) as error:
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise TransientError(f"The Prefect server cannot be used ({reason}).") from None
