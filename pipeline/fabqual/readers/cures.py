"""A rejected file's problems as doubts, each with the `[[sources]]` entries that its text advises."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fabqual.domain.questions import Doubt, Option
from fabqual.errors import Rejection
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import pattern_of

# The words of problems whose column no ready-made entry may drop.
TELLS_OF_A_FAILURE, DIFFERS = "tells of a failure", "differs from"

_MOST_DOUBTS = 5
# Advice on these keys gives only an example of a value.
_EXAMPLES = {"units_per_cell", "encoding", "match", "header_row"}


class RejectionWithCures(Rejection):
    """`advice` has the keys of a source behind each piece of advice that its problems may quote.

    `headers` are those of the columns whose meaning is not known.
    """

    advice: Mapping[str, dict[str, Any]] = {}
    headers: Sequence[str] = ()
    members: Mapping[str, str] = {}  # for a problem of one member of a zip file, that member's path


def cures_of(path: str, rejection: Rejection) -> list[Doubt]:
    """One doubt for each set of cures. Problems with none share one."""
    advice = rejection.advice if isinstance(rejection, RejectionWithCures) else {}
    members = rejection.members if isinstance(rejection, RejectionWithCures) else {}
    doubts: dict[tuple[str, ...], Doubt] = {}
    for problem in rejection.problems:
        quoted = sorted((words for words in advice if words in problem), key=problem.index)
        ways = [keys for words in quoted for keys in _alternatives(advice[words])]
        options = [_option(members.get(problem, path), keys) for keys in ways]
        if problem in members:  # the same cure may serve them all
            whole = (_option(path, keys) for keys in ways if "ignore" not in keys)
            options += (replace(option, label=f"{option.label}, as every file of the zip") for option in whole)
        cures = tuple(option.label for option in options)
        doubts.setdefault(
            (members.get(problem, path), *cures),
            Doubt("rejected", [path, problem], problem, [*options, Option("Correct the file")]),
        )
    return list(doubts.values())[:_MOST_DOUBTS]


def _alternatives(keys: dict[str, Any]) -> list[dict[str, Any]]:
    if _EXAMPLES & set(keys) or "…" in toml_text(keys):
        return []
    if "decimal" in keys:
        return [{"decimal": mark} for mark in ".,"]
    if "failed" in keys.get("status", {}).values():
        return [keys, {"status": dict.fromkeys(keys["status"], "censored")}]
    keys = keys | ({"sheet": pattern_of(keys["sheet"])} if "sheet" in keys else {})
    return [keys | {"ignore": "It holds no results."} if "ignore" in keys else keys]


def _option(path: str, keys: dict[str, Any]) -> Option:
    if "ignore" in keys:
        what = f"the sheet {keys['sheet']}" if "sheet" in keys else "the file"
        label = f"Leave {what} out: it holds no results"
    else:
        label = f"Read it with {' and '.join(f'{name} = {toml_text(value)}' for name, value in keys.items())}"
    if "ignore_columns" in keys:
        label += ", whatever later versions hold there"
    return Option(label, sources=[{"match": pattern_of(path), **keys}])
