"""Python processes that call functions for their parent, and end with it even if it is killed.

Calls go to the child's standard input, and it ends when that closes. Log records and results come back on its output.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import IO, Any, TypeVar

from fabqual.errors import FabqualError

T = TypeVar("T")

_LARGEST_LOG_BYTES = 5_000_000


class ChildProcess:
    """A Python process that makes one call at a time. `role` names it in messages.

    Whatever it prints goes to `log_file`, so that a library's noise never reaches the terminal.
    """

    def __init__(self, role: str, log_file: Path, environment: Mapping[str, str]) -> None:
        self._role, self._log_file = role, log_file
        self._messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._outcome: tuple[str, Any] | None = None
        with _open_log(log_file) as output:
            # In a session of its own, so that Ctrl-C reaches only the parent, which then stops things in order.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                env=environment,
                start_new_session=True,
            )
        Thread(target=self._listen, daemon=True).start()

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """Calls a function in the child, and waits for its result."""
        self.start(function, *args)
        return self.result()

    def start(self, function: Callable[..., Any], *args: Any) -> None:
        """Starts a call and returns at once. The function and its arguments must pickle."""
        self._outcome = None
        self._send((function, args))

    def done(self, timeout_s: float | None = 0) -> bool:
        """Whether the call has ended. It logs the child's records, and waits up to `timeout_s` for each message."""
        with suppress(Empty):
            while self._outcome is None:
                kind, content = self._messages.get(timeout=timeout_s)
                if kind == "log":
                    logging.getLogger("fabqual").log(*content)
                else:
                    self._outcome = kind, content
                if kind == "ended":
                    self._messages.put((kind, content))  # the outcome of any later call too
        return self._outcome is not None

    def result(self) -> Any:
        """Waits for the call, and gives what it returned or raises what it raised."""
        self.done(None)
        assert self._outcome
        kind, content = self._outcome
        if kind == "returned":
            return content
        if kind == "raised":
            raise content
        raise FabqualError(
            f"{self._role} ended unexpectedly (status {self._process.wait()}), perhaps for lack of memory or disk "
            f"space. See {self._log_file}, and run again; nothing was lost."
        )

    @property
    def alive(self) -> bool:
        """Whether the process is still running."""
        return self._process.poll() is None

    def stop(self, grace_s: float = 0) -> None:
        """Kills the child and all that it started.

        With `grace_s`, it first has that long to end by itself, and a call under way gets SIGTERM.
        """
        try:
            if grace_s and self.alive:
                if not self.done():
                    self._process.terminate()
                self._send(None)
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(grace_s)
        finally:
            if self.alive:
                _kill_group(self._process.pid)
            self._process.wait()
            assert self._process.stdin
            with suppress(OSError):
                self._process.stdin.close()

    def _send(self, message: Any) -> None:
        assert self._process.stdin
        data = pickle.dumps(pickle.dumps(message))
        with suppress(OSError, ValueError):  # it has ended, which `result` reports
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(Exception):
            while True:
                self._messages.put(pickle.load(stream))
        self._messages.put(("ended", None))


def _open_log(log_file: Path) -> IO[bytes]:
    try:
        if log_file.exists() and log_file.stat().st_size > _LARGEST_LOG_BYTES:
            log_file.replace(log_file.with_suffix(".old"))
        return log_file.open("ab")
    except OSError:
        return Path(os.devnull).open("wb")


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError):
        if os.name == "posix":
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


class _ToParent(logging.Handler):
    """Sends log records and outcomes to the parent."""

    def __init__(self, stream: IO[bytes]) -> None:
        super().__init__()
        self._stream, self._write_lock = stream, Lock()

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.levelno, record.getMessage()))

    def send(self, kind: str, content: Any) -> None:
        data = pickle.dumps((kind, content))
        with self._write_lock:
            self._stream.write(data)
            self._stream.flush()


def _serve_calls() -> None:
    from_parent, to_parent = os.fdopen(os.dup(0), "rb"), _ToParent(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logger = logging.getLogger("fabqual")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(to_parent)
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # A call is pickled twice, so that this thread imports nothing and always sees the parent go.
        with suppress(Exception):
            while True:
                calls.put(pickle.load(from_parent))
        _kill_group(os.getpid())

    Thread(target=listen, daemon=True).start()
    while call := pickle.loads(calls.get()):
        function, args = call
        try:
            to_parent.send("returned", function(*args))
        except (FabqualError, OSError) as error:
            to_parent.send("raised", error)
        except Exception as error:
            plain = RuntimeError(f"{type(error).__name__}: {error}")  # not every exception survives pickling
            plain.add_note(traceback.format_exc())
            to_parent.send("raised", plain)


if __name__ == "__main__":
    _serve_calls()
