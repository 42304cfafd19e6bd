"""Which times are one read point: those within 1 % of each other, or within the tolerance of a required duration."""

from collections.abc import Iterable

import polars as pl

from fabqual.plan.tests import Test

# Relative to the later time: 500 and 504 h, 1000 and 1008 h.
SAME_READ_POINT = 0.01


def is_one_read_point(test: Test, first: float, second: float) -> bool:
    """Whether two times are one read point."""
    within = abs(first - second) <= SAME_READ_POINT * max(first, second)
    return within or any(low <= min(first, second) and max(first, second) <= high for low, high in _windows(test))


def one_read_point(test: Test, first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """`is_one_read_point` of two columns; false where either is null."""
    within = (first - second).abs() <= SAME_READ_POINT * pl.max_horizontal(first, second)
    windows = (first.is_between(low, high) & second.is_between(low, high) for low, high in _windows(test))
    return pl.any_horizontal(within, *windows).fill_null(False)


def read_point_starts(test: Test, times: Iterable[float]) -> dict[float, float]:
    """Each time to the earliest of its read point."""
    starts: dict[float, float] = {}
    start = None
    for time in sorted(set(times)):
        if start is None or not is_one_read_point(test, start, time):
            start = time
        starts[time] = start
    return starts


def _windows(test: Test) -> list[tuple[float, float]]:
    slack = test.accept.duration_tolerance if test.accept else 0
    return [(due - slack, due + slack) for due in test.durations] if slack else []
