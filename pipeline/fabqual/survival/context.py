"""What the table builders share: the test, the files behind the rows, and the problems found so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.evidence import READ_POINTS, SURVIVAL, Problem
from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.plan.tests import Test

GROUP = ["lot", "cell"]
UNIT = [*GROUP, "unit"]


@dataclass
class BuildContext:
    """The test whose tables are being built, and the problems and warnings that the builders add."""

    test: Test
    paths: Mapping[int, str]  # by the tables' `file` column
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def problem(self, text: str, shortfall: str | None = None) -> None:
        """Records what keeps the test from passing. Only a problem with a `shortfall` can be waived."""
        self.problems.append(Problem(text, shortfall))

    def conflict(self, files: Iterable[int], subject: str) -> None:
        """Records that these files, or the rows of one file, disagree on `subject`."""
        paths = sorted({self.paths[file] for file in files})
        who = f"{listed(paths)} disagree" if len(paths) > 1 else f"Rows of {paths[0]} disagree"
        self.problem(f"{who} on {subject}. Correct or withdraw the one that is wrong.")

    def at(self, time: float) -> str:
        """A time with its unit, for a message: "168 hours"."""
        return f"{exact(time)} {self.test.time_unit}"

    def place(self, lot: str, cell: str) -> str:
        """A lot for a message, with its cell where that is not the test's own stress."""
        stress = cell_stress(cell)
        return f"lot {lot}" if stress == self.test.stress or not stress else f"lot {lot} ({show_cell(stress)})"

    @property
    def time_zero_state(self) -> str:
        """The state of a unit that was bad before any stress."""
        return "failed" if self.test.time_zero == "count" else "time_zero"


@dataclass(frozen=True)
class Observed:
    """What one kind of table shows, before dispositions."""

    survival: pl.DataFrame = field(default_factory=SURVIVAL.to_frame)
    read_points: pl.DataFrame = field(default_factory=READ_POINTS.to_frame)


@dataclass(frozen=True, kw_only=True)
class SurvivalRow:
    """One row of the survival table, whose columns `SURVIVAL` describes."""

    lot: str
    cell: str
    unit: str | None = None
    state: str
    lower: float
    upper: float | None = None
    count: int
    found: float | None = None
    crossing: float | None = None
    mechanism: str | None = None
    detail: str | None = None
    reason: str | None = None
    reference: str | None = None


def survival_table(rows: Iterable[SurvivalRow]) -> pl.DataFrame:
    return pl.DataFrame([vars(row) for row in rows], schema=SURVIVAL)


def as_survival(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` in the survival schema: absent columns are null, and `upper` is set on failures alone."""
    frame = frame.with_columns(upper=pl.when(pl.col("state") == "failed").then("found"))
    return frame.select(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SURVIVAL.items()
    )
