"""Faults that a user can act on. Each message names the place and the cure, and is shown with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FabqualError(Exception):
    """Work that could not be done."""

    exit_status = 1


class UsageError(FabqualError):
    """A wrong call."""

    exit_status = 2


class PlanError(UsageError):
    """A plan, standard or settings file that cannot be used."""


class TransientError(FabqualError):
    """A fault that may clear by itself, such as a held database. The only kind that is retried."""


class Rejection(FabqualError):
    """An input file that cannot be stored. Each argument is one problem, with its row, column, value and cure."""

    @property
    def problems(self) -> tuple[str, ...]:
        """One text for each problem."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.args)


def own_fault(error: Exception, traceback_place: object) -> FabqualError:
    """An unforeseen error, worded so that the user does not look for its cause in their files."""
    cause = f"{type(error).__name__}: {error}"
    return FabqualError(f"a fault in fabqual itself ({cause}). Please report it, with {traceback_place}.")


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a wrong word, or lists them all."""
    known = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), known, n=1)
    if near:
        return f"Did you mean {known[near[0]]!r}?"
    return f"Choose from: {', '.join(known.values())}." if known else "None is defined."
