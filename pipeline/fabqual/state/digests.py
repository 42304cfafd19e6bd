"""Digests that decide what must be done again: a step reruns when its inputs or its code change."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

from fabqual.plan.model import Plan
from fabqual.plan.sources import Source, is_archive, matching, naming_members, reading_basis
from fabqual.workspace.bundled import PACKAGE, TEMPLATES
from fabqual.workspace.checksums import sha256_of


def digest(*parts: object) -> str:
    """The SHA-256 of any JSON data. The order of a dict's keys does not count."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def files_digest(paths: list[Path]) -> str:
    """A digest of the files' names and contents, but not of their folders. A file may be absent."""
    return digest([(path.name, sha256_of(path) if path.is_file() else None) for path in paths])


@cache
def code_digest() -> str:
    """A digest of fabqual's own code, standards and built-in templates."""
    source = [path for pattern in ("*.py", "*.toml") for path in PACKAGE.rglob(pattern)]
    return files_digest(sorted([*source, *(path for path in TEMPLATES.rglob("*") if path.is_file())]))


@cache
def _readers_digest() -> str:
    names = ("plan/sources.py", "domain/units.py", "domain/usual_tests.toml", "workspace/file_names.py")
    shared = [PACKAGE / name for name in names]
    return files_digest(sorted([*(PACKAGE / "readers").rglob("*.py"), *shared]))


class Recipes:
    """Called with a file's name, gives its recipe: a digest of all that decides how it is read under one plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        tests = {name: reading_basis(test) for name, test in plan.tests.items()}
        part = [plan.kind, plan.vehicle.part, plan.vehicle.ratings, list(plan.devices)]
        self._shared = digest(_readers_digest(), tests, sorted(plan.stress_columns()), part)
        self._known: dict[tuple[int, ...], str] = {}

    def __call__(self, name: str) -> str:
        sources = self._sources(name)
        key = tuple(map(id, sources))
        if key not in self._known:
            self._known[key] = digest(self._shared, [source.model_dump(mode="json") for source in sources])
        return self._known[key]

    def _sources(self, name: str) -> list[Source]:
        """The members of a zip file are not known without opening it, so every entry that may match one counts."""
        sources = self._plan.sources
        if not is_archive(name):
            return matching(sources, name)
        possible = set(map(id, [*matching(sources, name), *naming_members(sources, name)]))
        return [
            source
            for source in sources
            if id(source) in possible or not re.search(r"[/\\]", source.match.removeprefix("./"))
        ]
