"""What the lab's files show, once settled: all that a verdict rests on besides the plan.

An interval is (lower, upper]. `cell` is the `cell_key` of the set point of a unit's whole history, with
`temp_c` at the junction. `read` is the `cell_key` of a readout's own conditions, such as `read_temp_c`.
"""

from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.questions import Question
from fabqual.domain.results.qualification import FileResult

SURVIVAL = pl.Schema(
    {
        "lot": pl.String(),
        "cell": pl.String(),
        "unit": pl.String(),  # null on a row that stands for `count` units
        # failed, survived, missing, removed or discounted; or, outside the sample, time_zero (a reject) or unstressed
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
        "logged": pl.String(),  # the stress as logged, which the laws take; null where it is the set point
        "entry": pl.Float64(),  # when the units came under observation (left truncation); null where that is 0
    }
)

# Each read point stands at the earliest of its times.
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
        "read": pl.String(),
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
        "read": pl.String(),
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
        "read": pl.String(),
    }
)

# The samples that are more than a lot of the part. `labels` are a monitor's columns, as JSON.
ORIGINS = pl.Schema(
    {
        "lot": pl.String(),
        "device": pl.String(),
        "is_family": pl.Boolean(),
        "pooled": pl.Int64(),  # the lots that it stands for, where it names none or several
        "labels": pl.String(),
        "is_total": pl.Boolean(),  # a row of device-hours, whose units each stand at the mean time
        "is_counted": pl.Boolean(),  # false where only its device-hours are known, and not its units
    }
)

# What each lot reached, by the rows of a summary that have no duration.
OUTCOMES = pl.Schema(
    {
        "lot": pl.String(),
        "passed": pl.Boolean(),  # null while its words are in question
        "level": pl.Float64(),
        "corner_level": pl.Float64(),
        "fails_at": pl.Float64(),
        "cpk": pl.Float64(),
        "cpk_side": pl.String(),  # < or > for a bound
        "msl": pl.Float64(),
        "text": pl.String(),
    }
)

# The lab's own words for each lot's conditions.
CONDITIONS = pl.Schema({"lot": pl.String(), "text": pl.String()})

LOST_AFTER = " lost after "  # in the shortfall of units that left a test with no disposition


@dataclass(frozen=True)
class Problem:
    """Something in the data that keeps a test from passing, until a waiver quotes its `shortfall`, if it has one."""

    text: str
    shortfall: str | None = None


@dataclass(frozen=True)
class Shown:
    """The units and failures in a test's input rows, summed apart from the survival table.

    The other fields are those of them that the survival table rightly lacks.
    """

    units: int
    failures: int
    other_units: int = 0  # only in a table that does not set the sample
    other_rejects: int = 0  # in such a table, and bad before stress
    other_discounted: int = 0
    overruled: int = 0  # failures in rows that an answer sets aside


@dataclass(frozen=True)
class LeftOut:
    """The results of a device that do not count for a test, and why."""

    device: str
    units: int
    failures: int
    reason: str


@dataclass(frozen=True)
class TestEvidence:
    """One test's tables, with what was found wrong or doubtful in making them."""

    __test__ = False  # not a pytest class

    survival: pl.DataFrame = field(default_factory=SURVIVAL.to_frame)
    read_points: pl.DataFrame = field(default_factory=READ_POINTS.to_frame)
    readings: pl.DataFrame = field(default_factory=READINGS.to_frame)
    drift: pl.DataFrame = field(default_factory=DRIFT.to_frame)
    paths: pl.DataFrame = field(default_factory=PATHS.to_frame)
    origins: pl.DataFrame = field(default_factory=ORIGINS.to_frame)
    outcomes: pl.DataFrame = field(default_factory=OUTCOMES.to_frame)
    conditions: pl.DataFrame = field(default_factory=CONDITIONS.to_frame)
    left_out: tuple[LeftOut, ...] = ()
    read_at: tuple[tuple[str, ...], ...] = ()  # each list of readouts that the files give: words, or temperatures
    declared: tuple[str, ...] = ()  # stress columns that came from the plan, not from a file
    measured: dict[str, list[str]] = field(default_factory=dict)  # limited parameter: the lots that have it when due
    spellings: tuple[str, ...] = ()  # ids of lots that stand in the files, and no longer in the tables
    dates: tuple[str, str] | None = None  # the first and last day that the files give, in ISO form
    shown: Shown | None = None  # None in what an earlier version attached to a PDF
    questions: tuple[Question, ...] = ()
    problems: tuple[Problem, ...] = ()
    warnings: tuple[str, ...] = ()


TABLES = {"survival": SURVIVAL, "read_points": READ_POINTS, "readings": READINGS, "drift": DRIFT, "paths": PATHS}
# These have a row or two for each lot, and a PDF carries them inside evidence.json.
SAMPLE_TABLES = {"origins": ORIGINS, "outcomes": OUTCOMES, "conditions": CONDITIONS}


@dataclass(frozen=True)
class Evidence:
    """One qualification's tests, what became of each of its files, and the questions that are of no one test."""

    tests: dict[str, TestEvidence]
    files: tuple[FileResult, ...] = ()
    questions: tuple[Question, ...] = ()
