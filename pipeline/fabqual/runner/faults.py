"""Turns any error into a message that a user can act on."""

import errno
import shutil
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fabqual.errors import FabqualError, TransientError, own_fault
from fabqual.plan.settings import Settings
from fabqual.stages.notify import notify_failure
from fabqual.workspace.paths import Workspace

_FULL_BELOW_BYTES = 1_000_000


def as_user_error(workspace: Workspace, error: Exception) -> FabqualError:
    """Gives any error as one that a user can act on. The traceback of an unforeseen one goes to errors.log."""
    if _is_due_to_full_disk(workspace, error):
        return TransientError(f"The disk is full. Free some space, and run again; nothing was lost. ({error})")
    if isinstance(error, FabqualError):
        return error
    if isinstance(error, OSError):
        return FabqualError(f"{error}. Check the disk and its rights, and run again; nothing was lost.")
    log = workspace.scratch / "errors.log"
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        traceback.print_exception(error, file=file)
    return own_fault(error, log)


def _is_due_to_full_disk(workspace: Workspace, error: Exception) -> bool:
    """Whether a full disk is the cause, and no message of fabqual's says so yet.

    To Prefect's client a full disk is only a server's error 500, so after a TransientError the free space is checked.
    """
    if isinstance(error, FabqualError):
        with suppress(OSError):
            unexplained = isinstance(error, TransientError) and "space" not in str(error).replace("workspace", "")
            return unexplained and shutil.disk_usage(workspace.root).free < _FULL_BELOW_BYTES
        return False
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "No space left" in str(error)


@contextmanager
def recording_fault(workspace: Workspace, faults: dict[str, FabqualError], qualification: str) -> Iterator[None]:
    """Puts any error of the block into `faults` and raises nothing, so that the other qualifications go on."""
    try:
        yield
    except Exception as error:
        faults[qualification] = as_user_error(workspace, error)


@contextmanager
def notifying_on_failure(workspace: Workspace, settings: Settings) -> Iterator[None]:
    """Raises any error of the block as a FabqualError, after a notice that the run failed."""
    try:
        yield
    except Exception as error:
        fault = as_user_error(workspace, error)
        notify_failure(workspace, settings, fault)
        raise fault from None
