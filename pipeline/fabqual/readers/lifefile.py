"""One file of life data, read with no plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.durations import time_factor
from fabqual.plan.schema import validated
from fabqual.plan.sources import Source
from fabqual.readers.plain import read_plain
from fabqual.tables import Kind


@dataclass(frozen=True)
class LifeFile:
    kind: Kind  # lifetimes or readouts
    table: pl.DataFrame
    time_unit: str
    warnings: list[str]


def read_life_file(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    stress_columns: Sequence[str] = (),
    time_unit: str | None = None,
    **keys: Any,
) -> LifeFile:
    """`keys` are further keys of a `[[sources]]` entry, such as `status` and `units_per_cell`; None leaves one out."""
    given = {key: value for key, value in keys.items() if value is not None}
    source = validated(Source, {"match": "*", "columns": dict(columns or {}), **given}, "fit")
    warnings: list[str] = []
    defaults = Source(match="*", set={"test": "fit", "lot": "all"})
    kind, table, own_unit = read_plain(path, [defaults, source], set(stress_columns), warnings)
    factor = time_factor(own_unit, time_unit or own_unit)
    return LifeFile(kind, table.with_columns(pl.col("^time(_from)?$") * factor), time_unit or own_unit, warnings)
