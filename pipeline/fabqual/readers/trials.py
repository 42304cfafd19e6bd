"""Every problem of a rejected file in one round: each cure is tried, and what it uncovers is listed too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, permutations
from pathlib import Path
from typing import Any

from fabqual.domain.number_formats import listed
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import Source, pattern_of
from fabqual.readers import sizes
from fabqual.readers.cures import DIFFERS, TELLS_OF_A_FAILURE, RejectionWithCures
from fabqual.readers.read import read_file

Keys = dict[str, Any]

_BLANK = "…"  # in advice, where only the user knows the value
_ROUNDS = 10
_MOST_TRIALS = 80
_TRIAL_BYTES = 512 * sizes.MIB  # read in all trials together
_CODE_PAGES = ("cp932", "gbk", "cp949", "big5", "cp1251", "cp1250")


@dataclass
class Diagnosis:
    """`entries` are `[[sources]]` entries with the first working cure of each problem, if those are enough."""

    problems: list[str] = field(default_factory=list)
    entries: list[Keys] = field(default_factory=list)


@dataclass(frozen=True)
class _Cure:
    """`tried` is what was read with, and `shown` has a blank where that was a stand-in."""

    tried: Keys
    shown: Keys


def diagnose(path: Path, name: str, plan: Plan | None, rejection: Rejection) -> Diagnosis:
    """The problems of a file that `read_file` has rejected, without the advice that does not work."""
    return _Trials(path, name, plan).diagnose(rejection)


class _Trials:
    def __init__(self, path: Path, name: str, plan: Plan | None) -> None:
        self._path, self._name, self._plan = path, name, plan
        self._left = min(_MOST_TRIALS, max(_TRIAL_BYTES // max(path.stat().st_size, 1), 2))
        self._applied: list[_Cure] = []
        self._outcomes: dict[str, Rejection | None] = {}

    def diagnose(self, first: Rejection) -> Diagnosis:
        diagnosis, seen = Diagnosis(), set[str]()
        rejection: Rejection | None = first
        for _ in range(_ROUNDS):
            if not isinstance(rejection, RejectionWithCures):
                break
            cures = []
            for problem in (problem for problem in rejection.problems if problem not in seen):
                seen.add(problem)
                text, cure = self._tried(problem, rejection)
                diagnosis.problems.append(f"Then: {text}" if self._applied else text)
                cures += [cure] if cure and cure not in cures else []
            # Leaving a table out cures everything, and would hide its other problems.
            cures = [cure for cure in cures if "ignore" not in cure.tried] or cures
            if not cures:
                break
            self._applied += cures
            if any(cure.tried.keys() == {"ignore"} for cure in cures) or self._left < 1:
                break
            rejection = self._read({})
        if rejection is None:
            diagnosis.entries = self._entries()
        return diagnosis if diagnosis.problems else Diagnosis(list(first.problems))

    def _tried(self, problem: str, rejection: RejectionWithCures) -> tuple[str, _Cure | None]:
        """A problem with only the advice that works, and the first of that."""
        first, text = None, problem
        for words in sorted((words for words in rejection.advice if words in problem), key=problem.index):
            place = {"match": pattern_of(rejection.members[problem])} if problem in rejection.members else {}
            candidates = [tried | place for tried in self._candidates(rejection.advice[words], rejection.headers)]
            keys = rejection.advice[words] | place
            if "ignore" in keys:
                first = first or _Cure(keys, keys)
            elif len(candidates) > self._left:
                text = text.replace(words, f"{words} (not tried)")
            elif working := [tried for tried in candidates if self._cures(tried, problem)]:
                is_sure = _BLANK not in toml_text(keys) or ("columns" in keys and len(working) == 1)
                shown: Keys = (
                    {"status": dict.fromkeys(keys["status"], _BLANK)}
                    if "failed" in keys.get("status", {}).values()
                    else {}
                )
                if "ignore_columns" in keys and any(words in problem for words in (TELLS_OF_A_FAILURE, DIFFERS)):
                    shown = {"ignore_columns": [_BLANK]}  # only the user can say that the column is wrong
                first = first or _Cure(working[0], (working[0] if is_sure else keys) | shown)
                text = text.replace(words, _reworded(words, keys, working) if is_sure or "columns" in keys else words)
            elif candidates:
                text = text.replace(words, "correct the file")
        return text, first

    def _candidates(self, keys: Keys, headers: Sequence[str]) -> Iterator[Keys]:
        """The keys as they are, or with each value that might fill their blanks."""
        tests = list(self._plan.tests.values()) if self._plan else []
        if "encoding" in keys:
            yield from ({"encoding": page} for page in _CODE_PAGES)
        elif _BLANK not in toml_text(keys):
            yield keys
        elif "columns" in keys and _BLANK not in keys["columns"]:
            chosen = permutations(headers, len(keys["columns"]))
            yield from ({"columns": dict(zip(keys["columns"], choice, strict=True))} for choice in islice(chosen, 12))
        elif "tests" in keys or "test" in keys.get("set", {}):
            ((key, blanks),) = keys.items()
            yield from (
                {key: dict.fromkeys(blanks, name)} for name in islice(self._plan.tests if self._plan else (), 6)
            )
        elif "set" in keys:
            limited = next((limit.parameter for test in tests for limit in test.limits), "reading")
            yield {"set": {role: limited if role == "parameter" else "1" for role in keys["set"]}}

    def _cures(self, keys: Keys, problem: str) -> bool:
        """Whether a problem goes, and the column that the cure names can then be read."""
        if "" in keys.get("ignore_columns", ()):  # a column with no header
            return False
        rejection = self._read(keys)
        named = [f"column {header!r}:" for header in keys.get("columns", {}).values()]
        named += ["cannot be converted"] if "value" in keys.get("columns", {}) else []
        return rejection is None or not any(
            other == problem or any(name in other and "[[sources]]" not in other for name in named)
            for other in rejection.problems
        )

    def _read(self, keys: Keys) -> Rejection | None:
        entries = [*(cure.tried for cure in self._applied), *([keys] if keys else [])]
        if (known := repr(entries)) not in self._outcomes:
            self._left -= 1
            more = [Source(**self._entry(entry)) for entry in entries]
            try:
                for _ in read_file(self._path, self._name, self._plan, more).batches():
                    pass
                self._outcomes[known] = None
            except Rejection as rejection:
                self._outcomes[known] = rejection
        return self._outcomes[known]

    def _entry(self, keys: Keys) -> Keys:
        return (
            {"match": pattern_of(self._name)} | keys | ({"sheet": pattern_of(keys["sheet"])} if "sheet" in keys else {})
        )

    def _entries(self) -> list[Keys]:
        """The cures as one entry for each sheet that they name."""
        merged: dict[tuple[str, str | None], Keys] = {}
        for keys in (self._entry(cure.shown) for cure in self._applied):
            entry = merged.setdefault((keys["match"], keys.get("sheet")), {})
            for key, value in keys.items():
                if isinstance(value, dict):
                    value = entry.get(key, {}) | value
                elif isinstance(value, list) and key != "unit_id":
                    value = list(dict.fromkeys([*entry.get(key, []), *value]))
                entry[key] = value
        return list(merged.values())


def _reworded(words: str, keys: Keys, working: list[Keys]) -> str:
    """Advice with the value that works, or with the columns that could be meant."""
    if "columns" in keys and len(working) > 1:
        headers = dict.fromkeys(repr(header) for tried in working for header in tried["columns"].values())
        return f"{words} ({listed(list(headers))} can be read so)"
    for key, value in keys.items():
        words = words.replace(f"{key} = {toml_text(value)}", f"{key} = {toml_text(working[0][key])}")
    return words
