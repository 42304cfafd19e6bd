"""What every check is given."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fabqual.domain.evidence import TestEvidence
from fabqual.domain.number_formats import exact
from fabqual.domain.results.common import SampleOrigin
from fabqual.domain.stress import Stress
from fabqual.physics.laws import Constants
from fabqual.plan.model import Plan
from fabqual.plan.tests import Test
from fabqual.qualify.paths import project_paths
from fabqual.stats.rates import PPM, poisson_rate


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
    def use(self) -> Stress:
        """The test's use condition, with `temp_c` at the junction."""
        return self.plan.use_of(self.test)

    @property
    def constants(self) -> Constants:
        return self.plan.constants.for_laws()

    @cached_property
    def sample(self) -> pl.DataFrame:
        """The survival rows of the units that entered stress. `upper` is set on counted failures alone."""
        return self.evidence.survival.filter(~pl.col("state").is_in(["time_zero", "unstressed"]))

    @cached_property
    def as_logged(self) -> pl.DataFrame:
        """The sample as the laws take it, with `cell` as it was logged."""
        return self.sample.with_columns(cell=pl.coalesce("logged", "cell"))

    @cached_property
    def lives(self) -> pl.DataFrame:
        """The sample as a life fit takes it: a path's crossing is an exact time, and `pseudo` if extrapolated."""
        crossed = pl.when(pl.col("state") == "failed").then("crossing")
        return self.sample.join(
            self.projections.filter("survived"), on=["lot", "cell", "unit"], how="left", maintain_order="left"
        ).select(
            *self.sample.drop("lower", "upper", "cell").columns,
            cell=pl.coalesce("logged", "cell"),
            set_point="cell",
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
        """Each unit's path carried forward to its limit; empty unless the test extrapolates."""
        return project_paths(self.test, self.evidence)

    @property
    def failures_are_weighed(self) -> bool:
        """Whether a check counts the failures against a target of its own, so that no other need refuse each one."""
        # In a life study that is only for information, the limits say no more than when a unit has worn out.
        return bool(self.test.accept or self.test.has_failure_target or (self.test.life and self.test.informative))

    @cached_property
    def _origins(self) -> dict[str, tuple[str | None, bool, int | None]]:
        rows = self.evidence.origins.select("lot", "device", "is_family", "pooled").iter_rows()
        return {lot: (device, is_family, pooled) for lot, device, is_family, pooled in rows}

    @cached_property
    def _conditions(self) -> dict[str, list[str]]:
        return dict(self.evidence.conditions.group_by("lot").agg(pl.col("text").unique().sort()).iter_rows())

    def origin_of(self, lot: str) -> SampleOrigin:
        """A lot by its own id, with all else that is known of it."""
        device, is_family, pooled = self._origins.get(lot, (None, False, None))
        origin: SampleOrigin = {"lot": lot.removesuffix(f" ({device})") if is_family else lot}
        if device := device or (self.plan.vehicle.part if self.plan.kind != "monitor" else None):
            origin["device"] = device
        if pooled:
            origin["pooled"] = pooled
        if lot in self._conditions:
            origin["conditions"] = self._conditions[lot]
        return origin

    def lot_count(self, lots: Iterable[str]) -> int:
        """How many lots these ids stand for."""
        return sum({lot.lower(): self._origins.get(lot, (None, False, None))[2] or 1 for lot in lots}.values())

    @cached_property
    def uncounted_lots(self) -> set[str]:
        """Those of which only the device-hours and failures are known. Their rows' units stand in for the real ones."""
        return set(self.evidence.origins.filter(is_counted=False)["lot"])

    def sample_ppm(self, confidence: float) -> float | None:
        """The upper limit of the failing share of the sample; None where its units are not known."""
        if self.sample.is_empty() or self.uncounted_lots & set(self.sample["lot"]):
            return None
        return min(poisson_rate(self.total("failed"), int(self.sample["count"].sum()), confidence).upper, 1) * PPM

    def of_lots(self, lots: Collection[str]) -> "Subject":
        """The test with only these lots' units."""
        survival = self.evidence.survival.filter(pl.col("lot").is_in(list(lots)))
        return replace(self, evidence=replace(self.evidence, survival=survival))

    def total(self, *states: str) -> int:
        """The units in these states."""
        return int(self.evidence.survival.filter(pl.col("state").is_in(states))["count"].sum())

    def show_time(self, time: float) -> str:
        """A time with the test's unit: '1000 hours'."""
        return f"{exact(time)} {self.test.time_unit}"
