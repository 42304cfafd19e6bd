"""What every check is given, what it gives back, and the rule for judging a bound."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import polars as pl

from fabqual.evidence import TestEvidence
from fabqual.figures import exact
from fabqual.physics.laws import Constants
from fabqual.plan.model import Plan
from fabqual.plan.tests import Test
from fabqual.qualify.projection import project_paths


class Verdict(StrEnum):
    """From best to worst."""

    PASS = "PASS"
    INCOMPLETE = "INCOMPLETE"
    FAIL = "FAIL"


def worst(verdicts: Iterable[str]) -> Verdict:
    return max(map(Verdict, verdicts), key=list(Verdict).index, default=Verdict.PASS)


def judge_bound(*, bound_meets: bool, estimate_meets: bool) -> Verdict:
    """A target is judged on the one-sided bound. A miss is FAIL only where the best estimate misses too."""
    if not estimate_meets:
        return Verdict.FAIL
    return Verdict.PASS if bound_meets else Verdict.INCOMPLETE


@dataclass(frozen=True)
class Finding:
    """One reason, in plain words, with required beside achieved.

    `shortfall` is the short text that a waiver must quote to accept an INCOMPLETE. It holds the achieved figure, so a
    waiver lapses when the data change. Stored plans quote it: its wording is part of the public contract.
    """

    verdict: Verdict
    text: str
    shortfall: str | None = None


@dataclass(frozen=True)
class Check:
    """`required` is None where the plan sets no target. `result` goes into results.json under the check's name."""

    findings: Sequence[Finding]
    required: str | None
    achieved: str
    result: dict[str, Any] | None = None
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Subject:
    """One test under judgement."""

    plan: Plan
    name: str
    evidence: TestEvidence

    @property
    def test(self) -> Test:
        return self.plan.tests[self.name]

    @property
    def use(self) -> dict[str, float]:
        return self.plan.use_of(self.test)

    @property
    def constants(self) -> Constants:
        return Constants(**self.plan.constants.model_dump())

    @cached_property
    def sample(self) -> pl.DataFrame:
        """The survival rows of the units that entered stress. `upper` is set on counted failures alone."""
        return self.evidence.survival.filter(pl.col("state") != "time_zero")

    @cached_property
    def lives(self) -> pl.DataFrame:
        """The sample as a life fit takes it: a path's crossing is an exact time, and `pseudo` if extrapolated."""
        crossed = pl.when(pl.col("state") == "failed").then("crossing")
        return self.sample.join(
            self.projections.filter("survived"), on=["lot", "cell", "unit"], how="left", maintain_order="left"
        ).select(
            *self.sample.drop("lower", "upper").columns,
            lower=pl.coalesce(crossed, "until", "lower"),
            upper=pl.coalesce(crossed, pl.when("pseudo").then("until"), "upper"),
            pseudo=pl.col("pseudo").fill_null(False),
        )

    @cached_property
    def one_shot_readings(self) -> pl.DataFrame:
        """Without the units that a disposition discounted or removed."""
        excused = self.evidence.survival.filter(pl.col("state").is_in(["discounted", "removed"]))
        return self.evidence.readings.join(excused, on=["lot", "cell", "unit"], how="anti", maintain_order="left")

    @cached_property
    def projections(self) -> pl.DataFrame:
        return project_paths(self.test, self.evidence)

    def total(self, *states: str) -> int:
        """The units in these states."""
        return int(self.evidence.survival.filter(pl.col("state").is_in(states))["count"].sum())

    def at(self, time: float) -> str:
        return f"{exact(time)} {self.test.time_unit}"
