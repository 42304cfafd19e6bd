"""Digests that decide what must be done again: a step reruns when its inputs or its code change."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from fabqual.plan.model import Plan
from fabqual.plan.sources import matching, reading_basis
from fabqual.workspace.bundled import PACKAGE, TEMPLATES


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def files_digest(paths: list[Path]) -> str:
    """Of the names and contents, wherever the files lie. One that is absent counts as such."""
    return digest(
        [(path.name, hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None) for path in paths]
    )


@cache
def code_digest() -> str:
    source = [path for pattern in ("*.py", "*.toml") for path in PACKAGE.rglob(pattern)]
    return files_digest(sorted([*source, *(path for path in TEMPLATES.rglob("*") if path.is_file())]))


@cache
def _readers_digest() -> str:
    return files_digest(sorted([*(PACKAGE / "readers").rglob("*.py"), PACKAGE / "plan" / "sources.py"]))


class Recipes:
    """Gives, for a file's name, a digest of all that decides how it is read under one plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        tests = {name: reading_basis(test) for name, test in plan.tests.items()}
        self._shared = digest(_readers_digest(), tests, sorted(plan.stress_columns()))
        self._known: dict[tuple[int, ...], str] = {}

    def __call__(self, name: str) -> str:
        sources = matching(self._plan.sources, name)
        key = tuple(map(id, sources))
        if key not in self._known:
            self._known[key] = digest(self._shared, [source.model_dump(mode="json") for source in sources])
        return self._known[key]
