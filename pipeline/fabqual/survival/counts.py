"""Rows of counts to one version of each read point in each file, at the time that its files share."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import groupby

import polars as pl

from fabqual.domain.evidence import Problem
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL, cell_stress, show_cell
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import CORRECT_FILE, GROUP, BuildContext


@dataclass(frozen=True)
class CountRow:
    """One row of a readouts table, with its place from the histories."""

    file: int
    time: float
    tested: int
    failed: int
    tested_is_start: bool
    failed_is_cumulative: bool
    stated: str
    read: str
    logged: str | None


# For each lot and cell, its read points in order, each with the rows that give it.
CountSeries = dict[tuple[str, str], list[list[CountRow]]]


def count_series(readouts: pl.DataFrame, context: BuildContext) -> CountSeries:
    """Rows of one file that differ only in their conditions become one."""
    series: CountSeries = {}
    for (lot, cell), table in readouts.sort(*GROUP, "time", "stated").group_by(GROUP, maintain_order=True):
        rows = [CountRow(*row) for row in table.select(field.name for field in fields(CountRow)).iter_rows()]
        points = _with_summary(list(_read_points(rows, context)))
        add_up = _are_different_units(lot, points, context)
        _ask_of_fewer(lot, points[-1], context)
        following = [max(row.tested for row in point) for point in points[1:]]
        series[lot, cell] = [
            _added_up(point) if add_up else [row for rows in _by_report(point) for row in _folded(rows, tested_next)]
            for point, tested_next in zip(points, [*following, None], strict=True)
        ]
    return series


def _by_file(point: list[CountRow]) -> list[list[CountRow]]:
    return [list(rows) for _, rows in groupby(sorted(point, key=lambda row: row.file), key=lambda row: row.file)]


def _by_report(point: list[CountRow]) -> list[list[CountRow]]:
    """The rows by file. Files that each hold other conditions of the readout make one report together."""
    reads = [row.read for row in point]
    return [point] if NO_CELL not in reads and len(set(reads)) == len(reads) else _by_file(point)


def _read_points(rows: list[CountRow], context: BuildContext) -> Iterator[list[CountRow]]:
    """Times that are one read point take the earliest, unless one series has both."""
    point: list[CountRow] = []
    times: dict[tuple[int, str], float] = {}
    for row in rows:
        is_later = times.get((row.file, row.read), row.time) != row.time
        if point and (is_later or not is_one_read_point(context.test, point[0].time, row.time)):
            yield point
            point, times = [], {}
        times[row.file, row.read] = row.time
        point.append(replace(row, time=point[0].time) if point else row)
    yield point


def _with_summary(points: list[list[CountRow]]) -> list[list[CountRow]]:
    """A file's only row is a summary where it has the starting size and all the failures of another file's series."""
    *earlier, last = points
    plain = [row for point in earlier for row in point if not (row.tested_is_start or row.failed_is_cumulative)]
    files = {row.file for point in earlier for row in point}
    totals = set()
    for end in last:
        before = sum(row.failed for row in plain if row.file == end.file)
        if before and not (end.tested_is_start or end.failed_is_cumulative):
            totals.add((end.tested + before, end.failed + before))
    summaries = [row for row in last if row.file not in files and (row.tested, row.failed) in totals]
    last = [replace(row, tested_is_start=True, failed_is_cumulative=True) if row in summaries else row for row in last]
    return [*earlier, last]


def _are_different_units(lot: str, points: list[list[CountRow]], context: BuildContext) -> bool:
    """Two rows of one read point and set point, logged apart, may be of two ovens or polarities.

    In two files they are taken as one row said twice, unless that would make two failures one.
    """
    twins = [point for point in points if _logged_apart(point)]
    if not twins:
        return False
    cells = sorted({row.logged or row.stated for row in twins[0]})
    shown = " and at ".join(show_cell(cell_stress(cell)) for cell in cells if cells[1:])
    shown = shown or " and at ".join(show_cell(cell_stress(cell)) for cell in sorted({row.stated for row in twins[0]}))
    text = f"Lot {lot} has results at {shown}, which may be the same units counted twice."
    shortfall = f"lot {lot}: cells at {shown}"
    if any((waiver.test, waiver.shortfall) == (context.name, shortfall) for waiver in context.plan.waivers):
        context.problems.append(Problem(text, shortfall))
        return True
    in_one_file = any(_logged_apart(rows) for point in twins for rows in _by_file(point))
    if not (in_one_file or any(len({row.logged for row in point if row.failed}) > 1 for point in twins)):
        return False
    options = [Option("They are the same units", "same"), Option("They are different units", "apart"), CORRECT_FILE]
    return context.ask(Doubt("groups", [lot, shown], text, options), [row.file for row in twins[0]]) == "apart"


def _logged_apart(rows: list[CountRow]) -> bool:
    return len({row.stated for row in rows}) > len({row.read for row in rows})


def _added_up(point: list[CountRow]) -> list[CountRow]:
    """The rows of different units as one. Rows that contradict each other are left as they are."""
    rows = list({replace(row, file=0): row for row in point}.values())
    if len({row.stated for row in rows}) < len(rows):
        return rows
    return [replace(rows[0], tested=sum(row.tested for row in rows), failed=sum(row.failed for row in rows))]


def _ask_of_fewer(lot: str, last: list[CountRow], context: BuildContext) -> None:
    """Units that were not read under one condition have not passed it."""
    for rows in _by_file(last):
        least, most = min(row.tested for row in rows), max(row.tested for row in rows)
        if len({row.read for row in rows}) > 1 and least + sum(row.failed for row in rows) < most:
            text = f"Lot {lot} has {most} units at {context.at(rows[0].time)}, but only {least} under one condition."
            options = [Option("The others need not be read under it", "unneeded"), Option("Add the other units")]
            context.ask(Doubt("readout", [lot, rows[0].time, least, most], text, options), [rows[0].file])


def _folded(rows: list[CountRow], tested_next: int | None) -> list[CountRow]:
    """A unit fails if it fails under any condition. Failures under two are of two units, unless more units go on."""
    rows = list(dict.fromkeys(rows))
    if len({row.stated for row in rows}) < len(rows) or len(rows) == 1:
        return rows
    tested, failed = [row.tested for row in rows], [row.failed for row in rows]
    most = min(sum(failed), max(tested))
    if tested_next is not None and not (rows[0].tested_is_start or rows[0].failed_is_cumulative):
        most = min(most, max(tested) - tested_next)
    return [replace(rows[0], tested=max(tested), failed=max(most, *failed))]
