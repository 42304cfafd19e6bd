"""Dispositions: a failure's cause, its discount, or why a unit left the test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import polars as pl

from fabqual.domain.ids import loose_key, loose_unit_key
from fabqual.domain.number_formats import counted
from fabqual.domain.stress import NO_CELL, READ, cell_key, cell_stress
from fabqual.plan.read_points import is_one_read_point, one_read_point, read_point_starts
from fabqual.survival.context import GROUP, BuildContext, SurvivalRow, survival_table
from fabqual.survival.histories.set_points import law_column

_SUBJECT = ["action", "lot", "cell", "who", "point", "case"]
_CONTENT = ["count", "mechanism", "reason", "own_point"]
_NOT_OF_A_CASE = r"[\W_]+(?:rev|ver|v|issue|final|draft)\.? ?\w{0,2}$|[\W_]"  # a report's revision is no other case
_ORDER = {"discount": 0, "count": 1, "remove": 2}


@dataclass(frozen=True)
class DispositionRow:
    """One row of the dispositions table. A `lot`, `unit` or `time` of None matches any."""

    file: int
    row: int
    action: str  # count, discount or remove
    lot: str | None
    cell: str  # only the stress columns that the row states
    unit: str | None
    time: float | None
    count: int
    mechanism: str | None
    reason: str
    reference: str | None


def _disposition_rows(table: pl.DataFrame) -> list[DispositionRow]:
    return [DispositionRow(*row) for row in table.select(field.name for field in fields(DispositionRow)).iter_rows()]


def settle_dispositions(table: pl.DataFrame, visits: pl.DataFrame, context: BuildContext) -> list[DispositionRow]:
    """The dispositions without repeats, in the order in which to apply them.

    Where several files speak of the same units, one file must hold all that the others say. Otherwise a discount that
    is exported again with its reason reworded would excuse a second failure.
    """
    settled: list[DispositionRow] = []
    table = (
        _with_subjects(table, visits, context)
        if table.height
        else table.with_columns(who="unit", point="time", own_point="time", case="reference")
    )
    for _, group in table.group_by(_SUBJECT):
        versions = sorted(
            (version.unique(_CONTENT, keep="first", maintain_order=True) for version in group.partition_by("file")),
            key=lambda version: (-version.height, context.paths[version["file"][0]]),
        )
        if group.unique(_CONTENT).height > versions[0].height:
            context.conflict(group["file"], f"the disposition to {_describe(_disposition_rows(group)[0], context)}")
        rows = _disposition_rows(versions[0])
        settled += rows[:1] if rows[0].unit and len({row.mechanism for row in rows}) == 1 else rows
    settled = [rest for row in settled if (rest := _less_those_named(row, settled, context)).count > 0]
    # Named units go first, so that a count never takes a unit that another row names.
    return sorted(settled, key=lambda row: (not row.unit, _ORDER[row.action], context.paths[row.file], row.row))


def _less_those_named(row: DispositionRow, settled: list[DispositionRow], context: BuildContext) -> DispositionRow:
    """A count, without the units that another file names under the same reference."""
    named = sum(
        other.file != row.file
        and (other.action, other.lot or row.lot) == (row.action, row.lot)
        and is_one_read_point(context.test, other.time or row.time or 0, row.time or 0)
        and len({loose_key(text) for text in (row.reference, other.reference) if text}) < 2
        for other in settled
        if other.unit and not row.unit
    )
    return replace(row, count=row.count - named)


def _with_subjects(table: pl.DataFrame, visits: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """The rows with the set point that each means, and a `who`, `point` and `case` that are equal in repeats.

    A named unit has one fate, whatever time and reference a row gives. A row with no reference repeats any other.
    """
    cells = dict(visits.group_by("lot").agg(pl.col("cell").unique()).iter_rows())
    every = [cell for of_lot in cells.values() for cell in of_lot]
    meant = [_meant_cell(stated, cells.get(lot, every), context) for lot, stated in table["lot", "cell"].rows()]
    named, lots = pl.col("unit").is_not_null(), pl.col("lot").drop_nulls()
    only_lot = pl.when(lots.n_unique() == 1).then(lots.first()).over("action", "unit")
    point = pl.col("time").replace(read_point_starts(context.test, table["time"].drop_nulls()))
    table = table.with_columns(
        cell=pl.Series(meant), lot=pl.coalesce("lot", only_lot), own_point=pl.when(~named).then(point)
    )
    read = dict(visits.drop_nulls("time").group_by("lot").agg(pl.col("time").unique().sort()).iter_rows())
    ends = [_next_readout(time, read.get(lot, []), context) for lot, time in table["lot", "own_point"].rows()]
    table = table.with_columns(point=pl.Series(ends, dtype=pl.Float64))
    any_reference = pl.col("reference").min().over("action", *GROUP, "unit", "point")
    case = pl.coalesce("reference", any_reference).str.to_lowercase().str.replace_all(_NOT_OF_A_CASE, "")
    who = {unit: loose_unit_key(unit) for unit in table["unit"].drop_nulls()}
    # Where the results name their units, two ids that only look alike have been asked about.
    who = {} if visits["unit"].is_not_null().any() else who
    return table.with_columns(who=pl.col("unit").replace(who), case=pl.when(~named).then(case))


def _next_readout(time: float | None, readouts: list[float], context: BuildContext) -> float | None:
    """The end of the interval in which a disposition's time lies."""
    if time is None:
        return None
    return next((end for end in readouts if end >= time or is_one_read_point(context.test, end, time)), time)


def _meant_cell(key: str, cells: list[str], context: BuildContext) -> str:
    """A disposition states only as much of its cell as it needs to. It needs none where there is only one."""
    stated = {column: value for column, value in cell_stress(key).items() if not column.startswith(READ)}
    whole = context.plan.stress_of(context.test, stated)
    wanted = {column: whole[column] for column in map(law_column, stated)}
    near = [
        cell
        for cell in sorted(set(cells))
        if all(
            context.test.is_near(column, value, cell_stress(cell).get(column, math.nan))
            for column, value in wanted.items()
        )
    ]
    if len(near) == 1 and wanted:
        return near[0] if len(set(cells)) > 1 else NO_CELL
    return cell_key(wanted)


def concerns(disposition: DispositionRow, lot: str, stress: Mapping[str, float]) -> bool:
    """Whether the disposition's lot and the stresses that it states fit this lot and cell."""
    stated = cell_stress(disposition.cell)
    return disposition.lot in (None, lot) and all(stress.get(column) == value for column, value in stated.items())


def apply_dispositions(
    tables: list[pl.DataFrame], dispositions: list[DispositionRow], context: BuildContext
) -> list[pl.DataFrame]:
    """The survival tables after the dispositions. One that fits no table is recorded as a problem.

    `tables[0]` is the counted sample. The others show the same units again.
    """
    tables = list(tables)
    for disposition in dispositions:
        faults = []
        timed = _with_time(disposition, tables[1:])
        for index, table in enumerate(tables):
            # A count says nothing of which named unit it means.
            if index == 0 or disposition.unit or table["unit"].is_null().all():
                tables[index], fault = _apply(table, timed, context)
                faults += [fault] if index == 0 or disposition.unit else []
        if all(faults):
            context.fault(
                "disposition",
                f"{context.paths[disposition.file]}, row {disposition.row}: the disposition to "
                f"{_describe(disposition, context)} {faults[0]}.",
                [disposition.file],
            )
    return tables


def _with_time(disposition: DispositionRow, tables: list[pl.DataFrame]) -> DispositionRow:
    """A named unit's failure with its time from a table that has ids, by which counts can then find it."""
    if disposition.unit and disposition.time is None and disposition.action != "remove":
        for table in tables:
            own = table.filter(unit=disposition.unit, state="failed")
            own = own.filter(lot=disposition.lot) if disposition.lot else own
            if own.height == 1:
                return replace(disposition, lot=own["lot"][0], time=own["found"][0])
    return disposition


def _apply(table: pl.DataFrame, disposition: DispositionRow, context: BuildContext) -> tuple[pl.DataFrame, str | None]:
    """The table after one disposition, and what is wrong with the disposition, if anything."""
    indexed = table.with_row_index()
    candidates = _candidates(indexed, disposition, context)
    wanted, available = disposition.count, candidates["count"].sum()
    noun = "lost unit" if disposition.action == "remove" else "failure"
    if available > wanted and candidates.n_unique(GROUP) > 1:
        return table, f"matches {noun}s in several lots or cells. Add the lot and the stress columns that it means"
    counts = table["count"].clone()
    changed = []
    for values in candidates.head(wanted).iter_rows(named=True):
        index = values.pop("index")
        row = SurvivalRow(**values)
        taken = min(wanted, row.count)
        wanted -= taken
        counts[index] = row.count - taken
        changed.append(replace(_disposed(row, disposition), count=taken))
    table = pl.concat([table.with_columns(counts), survival_table(changed)]).filter(pl.col("count") > 0)
    if wanted:
        matched = f"only {counted(int(available), noun)}" if available else f"no {noun}"
        return table, f"matches {matched} that no other disposition has taken. Correct its lot, unit, time or count"
    return table, None


def _candidates(table: pl.DataFrame, disposition: DispositionRow, context: BuildContext) -> pl.DataFrame:
    """The rows that the disposition may take, in the order in which it takes them."""
    state, lower, found, time = pl.col("state"), pl.col("lower"), pl.col("found"), disposition.time
    # Whether a one-shot result, such as a breakdown voltage, is a failure is for its check to say.
    one_shot = (state == "survived") & (lower == 0) & pl.col("unit").eq_missing(disposition.unit or "")
    if disposition.action == "remove":
        stopped_early = (state == "survived") & (lower < pl.coalesce(found, lower).max().over(GROUP))
        table = table.filter(state.is_in(["missing", "time_zero"]) | stopped_early | one_shot)
    else:
        table = table.filter(state.is_in(["failed", "time_zero"]) | one_shot)
    cells = [
        (lot, cell)
        for lot, cell in table.select(GROUP).unique().iter_rows()
        if concerns(disposition, lot, cell_stress(cell))
    ]
    table = table.join(pl.DataFrame(cells, schema=table.select(GROUP).schema, orient="row"), on=GROUP, how="semi")
    table = table.filter(pl.col("reason").is_null()).sort(*GROUP, "lower", "unit", "mechanism")
    if disposition.unit:
        named = table.filter(unit=disposition.unit)
        # Counts per read point have no ids, so there the unit is matched by the disposition's time.
        table = named if named.height or time is None else table.filter(pl.col("unit").is_null())
    if time is None:
        return table
    if disposition.action == "remove" and table.filter(state == "missing", lower == time).height:
        table = table.filter(state != "time_zero")  # spares that were never loaded, beside a reject
    end = pl.coalesce(found, lower)
    near = one_read_point(context.test, end, pl.lit(time))
    between = ((lower <= time) if disposition.action == "remove" else (lower < time)) & (time <= end)
    # A monitor times a unit's failure before the readout that its disposition gives.
    monitored = pl.col("unit").is_not_null() & (lower == found) & (found < time) & pl.lit(bool(disposition.unit))
    return next(
        (rows for match in (end == time, near, between, monitored) if (rows := table.filter(match)).height),
        table.clear(),
    )


def _disposed(row: SurvivalRow, disposition: DispositionRow) -> SurvivalRow:
    row = replace(
        row,
        mechanism=disposition.mechanism or row.mechanism,
        reason=disposition.reason,
        reference=disposition.reference,
    )
    if row.state == "time_zero" or disposition.action == "count":
        return row
    return replace(row, state="discounted" if disposition.action == "discount" else "removed", upper=None)


def _describe(disposition: DispositionRow, context: BuildContext) -> str:
    what = f"unit {disposition.unit}" if disposition.unit else counted(disposition.count, "unit")
    lot = f" of lot {disposition.lot}" if disposition.lot else ""
    when = "" if disposition.time is None else f" at {context.at(disposition.time)}"
    return f"{disposition.action} {what}{lot}{when}"
