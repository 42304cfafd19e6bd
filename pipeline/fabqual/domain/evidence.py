"""What the lab's files show, once settled: all that a verdict rests on besides the plan.

An interval is (lower, upper]. `cell` is the `cell_key` of the stress in force, with `temp_c` at the junction.
"""

from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.results.qualification import FileResult

SURVIVAL = pl.Schema(
    {
        "lot": pl.String(),
        "cell": pl.String(),
        "unit": pl.String(),  # null on a row that stands for `count` units
        # failed, survived, missing, removed, discounted, or time_zero (a reject that is not in the sample)
        "state": pl.String(),
        "lower": pl.Float64(),  # the last time known good; 0 makes a failure left-censored
        "upper": pl.Float64(),  # equals `lower` for an exact failure; null (right-censored) unless the state is failed
        "count": pl.Int64(),
        "found": pl.Float64(),  # the readout at which the unit was found failed or gone
        "crossing": pl.Float64(),  # when a measured path crossed its limit, interpolated inside the interval
        "mechanism": pl.String(),
        "detail": pl.String(),  # the reading that failed it
        "reason": pl.String(),  # from its disposition, as is `reference`
        "reference": pl.String(),
    }
)

# Two readouts this close, relative to their time, are one read point: 500 and 504 h, 1000 and 1008 h.
SAME_READ_POINT = 0.01

READ_POINTS = pl.Schema({"lot": pl.String(), "cell": pl.String(), "time": pl.Float64()})

# One-shot results. `value` is null where the instrument gave only a verdict.
READINGS = pl.Schema(
    {
        "lot": pl.String(),
        "cell": pl.String(),
        "unit": pl.String(),
        "parameter": pl.String(),
        "value": pl.Float64(),
        "failing": pl.Boolean(),
    }
)

# Each limited parameter at each read point, over the units in the sample. `shift` is from the unit's time-zero value.
DRIFT = pl.Schema(
    {
        "cell": pl.String(),
        "parameter": pl.String(),
        "time": pl.Float64(),
        "units": pl.Int64(),
        "mean": pl.Float64(),
        "sd": pl.Float64(),
        "min": pl.Float64(),
        "max": pl.Float64(),
        "mean_shift": pl.Float64(),
        "worst_shift": pl.Float64(),
        "mean_shift_pct": pl.Float64(),
        "worst_shift_pct": pl.Float64(),
    }
)

# Measured paths: of every unit where the test extrapolates, otherwise of enough units to draw.
PATHS = pl.Schema(
    {
        "lot": pl.String(),
        "cell": pl.String(),
        "unit": pl.String(),
        "parameter": pl.String(),
        "time": pl.Float64(),
        "value": pl.Float64(),
        "low": pl.Float64(),  # the unit's own limits, drift limits included
        "high": pl.Float64(),
    }
)


@dataclass(frozen=True)
class Problem:
    """Something in the data that keeps a test from passing. Only one with a `shortfall` can be waived."""

    text: str
    shortfall: str | None = None


@dataclass(frozen=True)
class TestEvidence:
    """One test's tables, with what was found wrong or doubtful in making them."""

    __test__ = False  # not a pytest class

    survival: pl.DataFrame = field(default_factory=SURVIVAL.to_frame)
    read_points: pl.DataFrame = field(default_factory=READ_POINTS.to_frame)
    readings: pl.DataFrame = field(default_factory=READINGS.to_frame)
    drift: pl.DataFrame = field(default_factory=DRIFT.to_frame)
    paths: pl.DataFrame = field(default_factory=PATHS.to_frame)
    declared: tuple[str, ...] = ()  # stress columns that came from the plan, not from a file
    measured: dict[str, list[str]] = field(default_factory=dict)  # limited parameter: the lots that have it
    problems: tuple[Problem, ...] = ()
    warnings: tuple[str, ...] = ()


TABLES = {"survival": SURVIVAL, "read_points": READ_POINTS, "readings": READINGS, "drift": DRIFT, "paths": PATHS}


@dataclass(frozen=True)
class Evidence:
    """One qualification's tests, and what became of each of its files."""

    tests: dict[str, TestEvidence]
    files: tuple[FileResult, ...] = ()
