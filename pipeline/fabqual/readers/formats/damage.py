"""Turns the errors that a library raises on a file's bytes into a Rejection, and lets every other error through.

A rejected file is recorded as such and not tried again, so a bug of ours or a failing disk must never cause one.
"""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fabqual.errors import Rejection

ErrorTypes = tuple[type[Exception], ...]


def unreadable(error: BaseException) -> str:
    """The problem to report for a library's error that has no better explanation."""
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[:150]}"
    return f"It cannot be read, and may be damaged ({cause}). Save it again."


@contextmanager
def rejecting_damage(errors: ErrorTypes = (), explain: Callable[[Exception], str] = unreadable) -> Iterator[None]:
    """Put this around calls into a library only, never around code of ours.

    `errors` are those by which the library reports bad bytes, and `explain` words the problem. Libraries also meet
    bad bytes with a ValueError, an OverflowError or a panic, so these are rejections too.
    """
    try:
        yield
    except errors as error:
        # Decoders raise OSError with no number, or EINVAL where a bad offset makes them seek before the start.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise Rejection(explain(error)) from None
    except BaseException as error:
        if isinstance(error, ValueError | OverflowError) or is_panic(error):
            raise Rejection(unreadable(error)) from None
        raise


def is_panic(error: BaseException) -> bool:
    """Whether a library written in Rust panicked. Each has its own class for that, and none is an Exception."""
    return type(error).__name__ == "PanicException"
