"""One file of life data, read with no plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt
from fabqual.domain.stress import STRESS_COLUMNS, cell_stress
from fabqual.domain.tables import Kind
from fabqual.domain.units import conversion, split_unit
from fabqual.errors import Rejection, UsageError
from fabqual.plan.schema import validated
from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.read import Reading
from fabqual.readers.text.words import word_key


@dataclass(frozen=True)
class LifeFile:
    """The rows of one test, with their times in `time_unit`."""

    kind: Kind  # lifetimes or readouts
    table: pl.DataFrame
    time_unit: str
    warnings: list[str]
    doubts: list[Doubt]


def read_life_file(
    path: Path,
    *,
    columns: Mapping[str, str] | None = None,
    stress_columns: Sequence[str] = (),
    time_unit: str | None = None,
    **keys: Any,
) -> LifeFile:
    """Reads a file of lifetimes or readouts whole. Raises Rejection for any other, or for one of several tests.

    A stress is asked for by its own name (`temp_c` finds `celsius`) or by the file's header, and is keyed as asked.
    The usual stress columns are read unasked, so that their cells stay apart.
    With no `time_unit`, the file's own is kept. `keys` are further keys of a `[[sources]]` entry, such as `status` and
    `units_per_cell`; None leaves one out.
    """
    for name in stress_columns:
        unit = split_unit(name)[1] or word_key(name)
        if (
            word_key(name) != "deltatk"
            and (conversion(unit, "°C") or (1, 0)) != (1, 0)
            and word_key(name).startswith(("t", "kel", "fahr"))
        ):
            raise UsageError(f"Temperatures are taken in °C: ask for temp_c, and the column {name!r} is converted.")
    given = {name: value for name, value in keys.items() if value is not None}
    source = validated(Source, {"match": "*", "columns": dict(columns or {}), **given}, "fit")
    # A sheet narrows an entry, so the other keys must also stand by themselves for a file that has no sheets.
    sources = [source.model_copy(update={"sheet": None}), source]
    stresses = frozenset([*STRESS_COLUMNS, *stress_columns])
    context = ReadContext(path.name, sources, stresses, None, time_unit, for_fit=True)
    batches = list(Reading(path, context).batches())
    kinds = sorted({kind for kind, _ in batches})
    if kinds not in (["lifetimes"], ["readouts"]):
        held = f"It holds {listed(kinds)}" if kinds else "It has no rows"
        hint = " Choose with --sheet." if len(kinds) > 1 else ""
        raise Rejection(f"{held}, and a fit needs lifetimes or readouts.{hint}")
    table = pl.concat(batch for _, batch in batches)
    if table["test"].n_unique() > 1:
        raise Rejection(f"It holds the tests {listed(sorted(set(table['test'])))}. Save each in a file of its own.")
    for name in stress_columns:
        if not all(name in cell_stress(cell) for cell in table["cell"].unique()):
            raise Rejection(
                f"It has no values for {name}. To say which column holds them, {context.advice(columns={name: '…'})}."
            )
    return LifeFile(kinds[0], table, context.time_unit or "hours", context.warnings, context.doubts)
