"""A lab's file to the input tables."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from fabqual.plan.model import Plan
from fabqual.plan.sources import matching
from fabqual.readers.plain import read_plain
from fabqual.tables import Kind


class Reading:
    """One pass over a file. `warnings` is complete once `batches()` is exhausted."""

    def __init__(self, path: Path, name: str, plan: Plan) -> None:
        self._path, self._name, self._plan = path, name, plan
        self.warnings: list[str] = []

    def batches(self) -> Iterator[tuple[Kind, pl.DataFrame]]:
        sources = matching(self._plan.sources, self._name)
        kind, table, _ = read_plain(self._path, sources, self._plan.stress_columns(), self.warnings)
        if table.height:
            yield kind, table


def read_file(path: Path, name: str, plan: Plan) -> Reading:
    """`path` holds the bytes; `name` is the file's POSIX path below the qualification's inbox."""
    return Reading(path, name, plan)
