"""What the table builders share: the test, the files behind the rows, and what has been found wrong or doubtful."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.details import Origin
from fabqual.domain.evidence import READ_POINTS, SURVIVAL, Problem
from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option, Question
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.plan.answers import put
from fabqual.plan.model import Plan
from fabqual.plan.tests import Test

GROUP = ["lot", "cell"]
UNIT = [*GROUP, "unit"]
CONFLICT_CURE = "Correct or withdraw the one that is wrong."
CORRECT_FILE = Option("Correct or withdraw the file")


@dataclass
class BuildContext:
    """The test whose tables are being built, and the questions, problems and warnings that the builders add."""

    plan: Plan
    name: str
    paths: Mapping[int, str]  # by the tables' `file` column
    has_time_zero: bool = True  # false in a test with no duration, where a lab may still write a time of 0
    samples: Mapping[str, Origin] = field(default_factory=dict)  # by lot, where any is more than a lot of the part
    questions: dict[str, Question] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def test(self) -> Test:
        return self.plan.tests[self.name]

    def aside(self) -> "BuildContext":
        """A context for rows whose own faults no longer matter."""
        return BuildContext(self.plan, self.name, self.paths, self.has_time_zero, self.samples)

    def ask(self, doubt: Doubt, files: Iterable[int] = ()) -> str | None:
        """Records a question about these files, and gives the plan's choice. None leaves it open."""
        question, choice = put(doubt, self.name, min(self.names(files), default=None), self.plan.answers)
        self.questions[question.id] = question
        return choice

    def fault(self, topic: str, text: str, files: Iterable[int] = (), cure: Option = CORRECT_FILE) -> None:
        """Records a question that only a correction settles."""
        self.ask(Doubt(topic, text, text, [cure]), files)

    def conflict(self, files: Iterable[int], subject: str) -> None:
        """Records that these files, or the rows of one file, disagree on `subject`."""
        files = set(files)
        self.fault("conflict", f"{self.disagreement(files, subject)} {CONFLICT_CURE}", files)

    def disagreement(self, files: Iterable[int], subject: str) -> str:
        """The text of a conflict."""
        paths = self.names(files)
        who = f"{listed(paths)} disagree" if len(paths) > 1 else f"Rows of {paths[0]} disagree"
        return f"{who} on {subject}."

    def names(self, files: Iterable[int]) -> list[str]:
        """The paths of some files, in order."""
        return sorted({self.paths[file] for file in files})

    def at(self, time: float) -> str:
        """A time with its unit, for a message: "168 hours"."""
        return f"{exact(time)} {self.test.time_unit}"

    def place(self, lot: str, cell: str) -> str:
        """A lot for a message, with its cell where that is not the test's own stress."""
        stress = cell_stress(cell)
        return f"lot {lot}" if stress == self.test.stress or not stress else f"lot {lot} ({show_cell(stress)})"

    @property
    def time_zero_state(self) -> str:
        """The state of a unit that was bad at a time of 0."""
        return "time_zero" if self.has_time_zero and self.test.time_zero == "exclude" else "failed"


@dataclass(frozen=True)
class Observed:
    """What one kind of table shows, before dispositions."""

    survival: pl.DataFrame = field(default_factory=SURVIVAL.to_frame)
    read_points: pl.DataFrame = field(default_factory=READ_POINTS.to_frame)

    def of(self, groups: pl.DataFrame) -> "Observed":
        """The part that is of these lots and cells."""
        return Observed(*(rows.join(groups, on=GROUP, how="semi") for rows in (self.survival, self.read_points)))

    @classmethod
    def joined(cls, parts: Iterable["Observed"]) -> "Observed":
        """Parts that are of different lots or cells, as one."""
        every = [cls(), *parts]
        return cls(pl.concat(part.survival for part in every), pl.concat(part.read_points for part in every))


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
    logged: str | None = None
    entry: float | None = None


def survival_table(rows: Iterable[SurvivalRow]) -> pl.DataFrame:
    return pl.DataFrame([vars(row) for row in rows], schema=SURVIVAL)


def as_survival(frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` in the survival schema: absent columns are null, and `upper` is set on failures alone."""
    frame = frame.with_columns(upper=pl.when(pl.col("state") == "failed").then("found"))
    return frame.select(
        (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SURVIVAL.items()
    )
