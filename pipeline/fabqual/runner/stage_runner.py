"""How and where the stages are called. A flow overrides this to make each call a task."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from importlib import import_module
from queue import SimpleQueue
from typing import TypeVar

from fabqual.errors import FabqualError, TransientError
from fabqual.plan.settings import RunSettings
from fabqual.runner.child_process import ChildProcess
from fabqual.workspace.paths import Workspace
from fabqual.workspace.scratch import staging_folder

T = TypeVar("T")

log = logging.getLogger(__name__)

RETRY_DELAYS_S = (2, 8)
# A worker has one core to itself, so its libraries should not reach for more.
WORKER_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
_MOST_WORKERS = 8


class StageRunner:
    """Calls the stages of one run, in this process or in worker processes."""

    def __init__(self, workspace: Workspace, settings: RunSettings) -> None:
        self.workspace, self.settings = workspace, settings
        self._idle: SimpleQueue[ChildProcess] | None = None
        self._workers: list[ChildProcess] = []
        self._environment: dict[str, str] = {}
        self._stopping = False

    def run_local(self, stage: str, qualification: str, work: Callable[[], T]) -> T:
        """Calls a stage in this process, and gives its result.

        A delivery is tried again after a TransientError. No other stage is, since the store does its own waiting.
        """
        for delay_s in RETRY_DELAYS_S if stage == "deliver" else ():
            try:
                return work()
            except TransientError as fault:
                log.info("%s: trying again in %g s. %s", qualification, delay_s, fault)
                time.sleep(delay_s)
        return work()

    def run_in_worker(self, stage: str, qualification: str, work: Callable[[], T]) -> T:
        """Calls a stage that needs no store, in a worker if there are any. `work` and its result must pickle."""
        return self.run_local(stage, qualification, lambda: self._in_worker(work))

    @contextmanager
    def parallel_jobs(self, jobs: int) -> Iterator[Callable[[Callable[[], None]], None]]:
        """Gives a function that starts a job, for up to `jobs` of them. All have ended when the block is left.

        Each job has a thread, on which it waits for a worker. With no workers, it is simply called.
        """
        with ExitStack() as after_workers, self.workers(jobs) as count:
            if count == 1:
                yield lambda job: job()
                return
            threads = after_workers.enter_context(ThreadPoolExecutor(count))  # joined once their workers have stopped
            running: set[Future[None]] = set()

            def wait_until_at_most(limit: int) -> None:
                while len(running) > limit:
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        running.remove(future)
                        future.result()

            def start_job(job: Callable[[], None]) -> None:
                running.add(threads.submit(copy_context().run, job))
                wait_until_at_most(count)  # each job holds its qualification's tables in memory

            try:
                yield start_job
                wait_until_at_most(0)
            finally:
                threads.shutdown(wait=False, cancel_futures=True)

    def worker_count(self, jobs: int) -> int:
        """How many of `jobs` run at once: at most `run.workers`, or by default the cores, up to 8."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return max(1, min(jobs, self.settings.workers or min(cores, _MOST_WORKERS)))

    @contextmanager
    def workers(self, jobs: int) -> Iterator[int]:
        """Keeps worker processes for the block, and gives how many jobs can run at once. For one, none is started."""
        count = self.worker_count(jobs)
        if count == 1:
            yield count
            return
        with staging_folder(self.workspace) as temporary:  # workers are killed, and so cannot delete their own files
            self._environment = os.environ | WORKER_ENVIRONMENT | {"TMPDIR": str(temporary)}
            try:
                self._idle = SimpleQueue()
                for _ in range(count):
                    self._idle.put(self._new_worker())
                yield count
            finally:
                self._stopping = True
                for worker in self._workers:
                    worker.stop()

    def _new_worker(self) -> ChildProcess:
        if self._stopping:
            raise FabqualError("The run was stopped.")
        self._workers.append(
            worker := ChildProcess("a worker", self.workspace.scratch / "workers.log", self._environment)
        )
        worker.start(_preload)
        return worker

    def _in_worker(self, work: Callable[[], T]) -> T:
        if self._idle is None:
            return work()
        worker = self._idle.get()
        try:
            if not worker.alive:  # a qualification that crashed its worker must not fail the others
                worker = self._new_worker()
            worker.done(None)
            return worker.call(work)
        finally:
            self._idle.put(worker)


def _preload() -> None:
    """Loads the slow libraries in a worker while the first qualification is ingested."""
    for module in ("fabqual.stages.render", "weasyprint"):
        import_module(module)
