"""The Prefect server that a command uses: the user's, that of a running `serve`, or one of its own on loopback.

Prefect's own temporary server gives up after 20 s, which a first start can exceed, and runs no scheduler.
"""

import logging
import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from fabqual.errors import FabqualError, TransientError
from fabqual.flows.prefect_internals import server_app
from fabqual.runner.child_process import ChildProcess
from fabqual.workspace.paths import Workspace

if TYPE_CHECKING:
    import uvicorn

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"
_OFFLINE_SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
}
_PROGRESS_EVERY_S = 20


class PrefectServer:
    """A server to run flows against. `environment` is for its clients, and is known before the server is up."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.environment = environment

    @property
    def url(self) -> str:
        return self.environment["PREFECT_API_URL"]

    def wait(self) -> None:
        """Returns once it answers. One that this command did not start is taken to be up."""


class _EmbeddedServer(PrefectServer):
    def __init__(self, workspace: Workspace, port: int, *, lasting: bool) -> None:
        self._workspace, self._lasting = workspace, lasting
        self._log = workspace.scratch / "prefect-server.log"
        self._launch(port)

    def _launch(self, port: int) -> None:
        self._child = ChildProcess("the Prefect server", self._log, _isolated_environment(self._workspace, ""))
        try:
            self._port = self._child.call(_bind, port)
        except BaseException:
            self._child.stop()
            raise
        self.environment = _isolated_environment(self._workspace, f"http://{_LOOPBACK}:{self._port}/api")
        self._child.start(_start, _prefect_home(self._workspace), self._lasting)

    def wait(self) -> None:
        """There is no time limit: a slow machine is no fault, and a server that fails says so."""
        log.info("Starting Prefect")
        try:
            self._wait_for_start()
        except _DamagedHistoryError:
            log.warning("Prefect's own history of runs is damaged, and starts afresh. No result is affected.")
            self._child.stop()
            shutil.rmtree(_prefect_home(self._workspace), ignore_errors=True)
            self._launch(self._port)
            self._wait_for_start()
        if self._lasting:
            _address_file(self._workspace).write_text(self.url)

    def _wait_for_start(self) -> None:
        while not self._child.done(_PROGRESS_EVERY_S):
            log.info("Still starting Prefect; the first start is the slowest")
        if not self._child.result():
            raise TransientError(f"Prefect did not start. See {self._log}; `fabqual run --direct` works without it.")

    def stop(self) -> None:
        try:
            if self._child.alive and self._child.done():
                self._child.start(_stop)
                self._child.done(10)
        finally:
            self._child.stop()


class _DamagedHistoryError(FabqualError):
    pass


@contextmanager
def prefect_server(workspace: Workspace, port: int | None = None) -> Iterator[PrefectServer]:
    """The server to use. With a `port`, it starts one that has a scheduler and a UI, and that other commands share."""
    if os.environ.get("PREFECT_API_URL"):
        yield PrefectServer({**os.environ, **_OFFLINE_SETTINGS})
        return
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    owner, address = FileLock(workspace.scratch / "prefect.lock"), _address_file(workspace)
    while True:
        with suppress(Timeout):
            owner.acquire(timeout=0.5)
            break
        url = ""
        with suppress(FileNotFoundError):
            url = address.read_text()
        if port is None and url:
            yield PrefectServer(_isolated_environment(workspace, url))
            return
    try:
        address.unlink(missing_ok=True)
        server = _EmbeddedServer(workspace, port or 0, lasting=port is not None)
        try:
            yield server
        finally:
            address.unlink(missing_ok=True)
            server.stop()
    finally:
        owner.release()


def _prefect_home(workspace: Workspace) -> Path:
    return workspace.scratch.absolute() / "prefect"


def _address_file(workspace: Workspace) -> Path:
    return workspace.scratch / "prefect.url"


def _isolated_environment(workspace: Workspace, url: str) -> dict[str, str]:
    """An environment in which no Prefect profile, key or proxy of the user's applies."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    unproxied = ",".join(filter(None, [_LOOPBACK, kept.get("no_proxy") or kept.get("NO_PROXY")]))
    own = {"PREFECT_HOME": str(_prefect_home(workspace)), "no_proxy": unproxied, "NO_PROXY": unproxied}
    return kept | _OFFLINE_SETTINGS | own | ({"PREFECT_API_URL": url} if url else {})


def _server_settings(home: Path, port: int, *, lasting: bool) -> dict[str, str]:
    return {
        "PREFECT_SERVER_API_PORT": str(port),
        "PREFECT_SERVER_UI_ENABLED": str(lasting),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{_LOOPBACK}:{port}",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "120",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "120",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    }


# What follows runs in the server's process.


class _ServerProcess:
    """What one call from the parent leaves for the next."""

    listener: socket.socket
    server: "uvicorn.Server"
    thread: Thread


_running = _ServerProcess()


def _bind(port: int) -> int:
    try:
        _running.listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise FabqualError(f"Port {port} cannot be used ({reason}). Choose another with --port.") from None
    return _running.listener.getsockname()[1]


def _start(home: Path, lasting: bool) -> bool:
    port, migrated = _running.listener.getsockname()[1], home / "migrated"
    if not migrated.exists():  # a first start that was cut short leaves half a schema
        shutil.rmtree(home, ignore_errors=True)
    home.mkdir(exist_ok=True)
    os.chdir(home)  # away from any prefect.toml or .env
    os.environ.update(_server_settings(home, port, lasting=lasting))
    import uvicorn

    app = server_app(with_scheduler=lasting)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=2))
    thread = Thread(target=server.run, args=([_running.listener],), daemon=True)
    _running.server, _running.thread = server, thread
    thread.start()
    while thread.is_alive() and not server.started:
        time.sleep(0.05)
    if server.started:
        migrated.touch()
    elif migrated.exists() and shutil.disk_usage(home).free > 10**7:
        raise _DamagedHistoryError
    return server.started


def _stop() -> None:
    _running.server.should_exit = True
    _running.thread.join()
