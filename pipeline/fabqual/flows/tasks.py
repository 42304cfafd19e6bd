"""Each call of a stage as a Prefect task, in this process or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import State, Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError

from fabqual.errors import FabqualError, PlanError, TransientError
from fabqual.runner.stage_runner import RETRY_DELAYS_S, WORKER_ENVIRONMENT, StageRunner
from fabqual.state.digests import code_digest
from fabqual.workspace.paths import Workspace

if TYPE_CHECKING:
    from prefect_dask import DaskTaskRunner

T = TypeVar("T")

log = logging.getLogger(__name__)

_CLUSTER_WAIT_S = 120


class _Opaque:
    """Hides a stage's result from Prefect, which would search all of it for futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _PrefectLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())


def _is_transient(_task: object, _task_run: object, state: State) -> bool:
    fault = state.result(raise_on_failure=False)
    if transient := isinstance(fault, TransientError):
        log.info("A fault that may pass: %s", fault)
    return transient


@task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(RETRY_DELAYS_S),
    retry_delay_seconds=list(RETRY_DELAYS_S),
    retry_condition_fn=_is_transient,
)
def _stage(work: Callable[[], object]) -> _Opaque:
    return _Opaque(work())


def _named_task(stage: str, qualification: str) -> Task[..., _Opaque]:
    run_name = f"{stage} {qualification}".replace("{", "{{").replace("}", "}}")
    return _stage.with_options(name=stage, task_run_name=run_name)


def show_log_in_prefect() -> None:
    """Copies fabqual's log to that of the flow run or task run under way."""
    logger = logging.getLogger("fabqual")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _PrefectLogHandler) for handler in logger.handlers):
        logger.addHandler(_PrefectLogHandler())


class PrefectStageRunner(StageRunner):
    """Calls each stage as a task, which Prefect tries again after a transient error."""

    _cluster: "DaskTaskRunner | None" = None

    def run_local(self, stage: str, qualification: str, work: Callable[[], T]) -> T:
        return _named_task(stage, qualification)(work).value

    def run_in_worker(self, stage: str, qualification: str, work: Callable[[], T]) -> T:
        if not self._cluster:
            return super().run_in_worker(stage, qualification, work)
        if stage == "analyse":
            log.info("%s: analysing on the cluster", qualification)
        checked = partial(_on_cluster, self.workspace, code_digest(), work)
        return self._cluster.submit(_named_task(stage, qualification), {"work": checked}).result().value

    @contextmanager
    def workers(self, jobs: int) -> Iterator[int]:
        with self._dask(jobs) if jobs and self.settings.dask else super().workers(jobs) as count:
            yield count

    @contextmanager
    def _dask(self, jobs: int) -> Iterator[int]:
        try:
            from prefect_dask import DaskTaskRunner
        except ImportError:
            raise PlanError("run.dask needs fabqual's `dask` extra. Install it, or remove the setting.") from None
        if self.settings.dask == "local":
            local = {"n_workers": self.worker_count(jobs), "threads_per_worker": 1, "env": WORKER_ENVIRONMENT}
            runner = DaskTaskRunner(cluster_kwargs=local | {"host": "127.0.0.1", "dashboard_address": None})
        else:
            runner = DaskTaskRunner(address=self.settings.dask)
        with ExitStack() as stack:
            try:
                client = stack.enter_context(runner).client
                client.wait_for_workers(1, timeout=_CLUSTER_WAIT_S)
            except (OSError, ValueError) as error:
                raise TransientError(
                    f"The Dask cluster {self.settings.dask} cannot be used ({error}). Start it and its workers, "
                    "or use `fabqual run --direct`."
                ) from None
            self._cluster = runner
            yield min(jobs, sum(client.nthreads().values()))


def _on_cluster(workspace: Workspace, code: str, work: Callable[[], T]) -> T:
    if code != code_digest():
        raise FabqualError("A Dask worker has another version of fabqual. Install the same on each.")
    if not workspace.plans.is_dir():
        raise FabqualError(f"A Dask worker cannot see {workspace.root}. Mount it at that path on each.")
    show_log_in_prefect()
    return work()
