"""The unattended loop: watch the workspace, and do each flow run that is due, one at a time.

Each run has a process of its own, so that months of them leak nothing and a crash ends only one.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout
from tzlocal import get_localzone_name

from fabqual.errors import FabqualError, UsageError
from fabqual.flows.launch import GRACE_S, call_flow, flow_process
from fabqual.flows.server import PrefectServer, prefect_server
from fabqual.plan.settings import load_settings
from fabqual.runner.faults import as_user_error
from fabqual.runner.run import Run
from fabqual.runner.watch import Watcher
from fabqual.stages.notify import notify_failure
from fabqual.workspace.paths import Workspace

if TYPE_CHECKING:
    from uuid import UUID

    from fabqual.flows.deployments import Deployments

log = logging.getLogger(__name__)

_FIRST_REPEAT_S, _LONGEST_REPEAT_S = 60, 3600
_RESTART_AFTER_S = 10


def serve(workspace: Workspace, port: int | None, on_run: Callable[[Run], object]) -> None:
    """Runs on schedule and whenever files land, until a KeyboardInterrupt. `on_run` is given each finished run.

    A fault before the first registration with Prefect is raised. After it, faults are reported and serving goes on.
    """
    workspace.qualifications()
    service = _Service(workspace, on_run)
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(workspace.scratch / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise UsageError(f"`fabqual serve` is running in {workspace.root} already.") from None
    with lock:
        while True:
            try:
                with prefect_server(workspace, service.settings.serve.port if port is None else port) as server:
                    service.serve_with(server)
            except Exception as error:
                fault = as_user_error(workspace, error)
                if not service.has_served:
                    notify_failure(workspace, service.settings, fault)
                    raise fault from None
                service.report_failure(fault)
                log.info("Trying again in %d s", _RESTART_AFTER_S)
                time.sleep(_RESTART_AFTER_S)


class _Service:
    def __init__(self, workspace: Workspace, on_run: Callable[[Run], object]) -> None:
        self.settings = load_settings(workspace.settings)
        self.has_served = False
        self._workspace, self._on_run = workspace, on_run
        self._watcher, self._environment = Watcher(workspace), dict(os.environ)
        self._repeat_at: float | None = None
        self._repeat_after_s = _FIRST_REPEAT_S

    def serve_with(self, server: PrefectServer) -> None:
        self._poll()
        server.wait()
        os.environ.clear()
        os.environ.update(server.environment)
        try:
            # Imported only now, because Prefect reads the environment as it is imported.
            from fabqual.flows.deployments import open_deployments

            with open_deployments(self._workspace, server.url) as deployments:
                self._loop(server, deployments)
        finally:
            os.environ.clear()
            os.environ.update(self._environment)

    def report_failure(self, fault: FabqualError) -> None:
        log.error("%s", fault)
        notify_failure(self._workspace, self.settings, fault)
        self._plan_repeat(True)

    def _loop(self, server: PrefectServer, deployments: "Deployments") -> None:
        schedule = None
        while True:
            wanted = self.settings.serve.cron, self.settings.serve.timezone or _local_zone()
            if schedule != wanted:
                deployments.register(*wanted)
                deployments.close_abandoned()
                if not schedule:
                    log.info("Watching %s. Prefect: %s", self._workspace.root, server.url.removesuffix("/api"))
                log.info('Scheduled runs: "%s", time zone %s', *wanted)
                schedule, self.has_served = wanted, True
            repeat = self._repeat_at is not None and time.monotonic() > self._repeat_at
            if self._watcher.ready and (flow_run := deployments.claim(new_data=self._watcher.due or repeat)):
                log.info("Run %s (%s)", flow_run.name, "scheduled" if deployments.is_nightly(flow_run) else "new data")
                self._do_flow_run(server, deployments, flow_run.id)
            time.sleep(self._poll())

    def _poll(self) -> float:
        """Reads the settings and scans the inbox. Gives the seconds to pause, which are more on a slow share."""
        with suppress(FabqualError):  # the run reports it, and the last good settings still say whom to tell
            self.settings = load_settings(self._workspace.settings)
        began = time.monotonic()
        self._watcher.poll(began, self.settings.serve.settle_s)
        return max(self.settings.serve.poll_s, 3 * (time.monotonic() - began))

    def _do_flow_run(self, server: PrefectServer, deployments: "Deployments", flow_run_id: "UUID") -> None:
        child, reason, cancelled = flow_process(self._workspace, server), "fabqual serve was stopped.", False
        try:
            settled = self._watcher.take_settled()
            child.start(call_flow, self._workspace, self._workspace.qualifications(), settled, flow_run_id)
            while not (cancelled or child.done(self._poll())):
                with suppress(Exception):  # a server that is down must not cut the work short
                    cancelled = deployments.is_cancelled(flow_run_id)
            if cancelled:
                log.info(reason := "The run was cancelled in Prefect.")
            else:
                self._on_run(run := child.result())
                self._plan_repeat(run.worth_repeating)
        except Exception as error:
            self.report_failure(fault := as_user_error(self._workspace, error))
            reason = str(fault)
        finally:
            child.stop(GRACE_S)
            with suppress(Exception):
                deployments.close(flow_run_id, reason, cancelled=cancelled)

    def _plan_repeat(self, wanted: bool) -> None:
        self._repeat_at = time.monotonic() + self._repeat_after_s if wanted else None
        self._repeat_after_s = min(2 * self._repeat_after_s, _LONGEST_REPEAT_S) if wanted else _FIRST_REPEAT_S


def _local_zone() -> str:
    try:
        return get_localzone_name() or "UTC"
    except (LookupError, ValueError):
        return "UTC"
