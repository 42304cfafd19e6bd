"""Stress conditions to the cells that are compared and drawn.

A lab may log each unit's measured stress, so that no two units share a condition. The laws still take each as logged.
"""

from collections.abc import Sequence

import numpy as np

from fabqual.domain.stress import Stress, StressValues
from fabqual.stats.life.sample import Floats, Integers

_MOST_CELLS = 40


def group_conditions(conditions: Sequence[StressValues], units: int) -> tuple[Integers, list[Stress]]:
    """The cell of each condition, and each cell's stress: its own, or the mean of those that it gathers."""
    if len(conditions) <= 12 or len(conditions) <= min(_MOST_CELLS, units / 3):
        return np.arange(len(conditions)), [dict(condition) for condition in conditions]
    columns, values = _table(conditions)
    most = int(np.clip(_MOST_CELLS ** (1 / len(columns)), 2, 8))
    levels = np.column_stack([_levels(column, most) for column in values.T])
    cell = np.unique(levels, axis=0, return_inverse=True)[1]
    return cell, _means(conditions, cell)


def group_by_set_point(
    conditions: Sequence[StressValues], set_points: Sequence[StressValues], units: int
) -> tuple[Integers, list[Stress]]:
    """As `group_conditions`, where each condition was logged at a known set point."""
    distinct = sorted({tuple(sorted(point.items())) for point in set_points})
    index = {point: number for number, point in enumerate(distinct)}
    of_point, _ = group_conditions([dict(point) for point in distinct], units)
    cell = of_point[[index[tuple(sorted(point.items()))] for point in set_points]]
    return cell, _means(conditions, cell)


def _table(conditions: Sequence[StressValues]) -> tuple[list[str], Floats]:
    columns = sorted({column for condition in conditions for column in condition})
    return columns, np.array([[condition.get(column, np.nan) for column in columns] for condition in conditions])


def _means(conditions: Sequence[StressValues], cell: Integers) -> list[Stress]:
    columns, values = _table(conditions)
    means = (values[cell == index].mean(axis=0) for index in range(cell.max() + 1))
    return [
        {column: float(f"{mean:.4g}") for column, mean in zip(columns, row, strict=True) if not np.isnan(mean)}
        for row in means
    ]


def _levels(values: Floats, most: int) -> Integers:
    """Cuts at the widest gaps, or evenly where there is none. A spread under 4 % is one level, read with noise."""
    known = np.unique(values[~np.isnan(values)])
    span, gaps = known[-1] - known[0], np.diff(known)
    if span <= 0.04 * np.abs(known).max():
        cuts = np.empty(0)
    elif len(wide := [at for at in np.argsort(-gaps, kind="stable")[: most - 1] if gaps[at] > span / 10]):
        cuts = np.sort(known[wide] + gaps[wide] / 2)
    else:
        cuts = np.linspace(known[0], known[-1], min(most, 4) + 1)[1:-1]
    return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))
