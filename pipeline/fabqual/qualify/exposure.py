"""A sample's stress time and failures, carried to the use condition one mechanism at a time."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.results.rates import (
    ExposedCell,
    ExposedMechanism,
    ExposureTotals,
    RateAtConfidence,
    WeibullMechanism,
)
from fabqual.domain.stress import Stress, StressValues, cell_stress, show_cell
from fabqual.domain.time_units import time_factor
from fabqual.physics.acceleration import AccelerationModel, Undefined
from fabqual.plan.checks.rate import Rate
from fabqual.qualify.subject import Subject
from fabqual.stats.rates import FIT_HOURS, PoissonRate, poisson_rate


@dataclass(frozen=True)
class CellExposure:
    """`weight` is Σ hoursᵝ over the units: at a constant rate (β = 1), the same as `device_hours`."""

    stress: Stress
    units: int
    device_hours: float
    weight: float
    longest_hours: float
    failures: int
    factors: dict[str, float]

    @property
    def acceleration(self) -> float:
        return math.prod(self.factors.values())

    def result(self) -> ExposedCell:
        return {
            "stress": self.stress,
            "units": self.units,
            "failures": self.failures,
            "device_hours": self.device_hours,
            "factors": self.factors,
            "acceleration": self.acceleration,
            "equivalent_hours": self.device_hours * self.acceleration,
        }


@dataclass(frozen=True)
class MechanismExposure:
    model: AccelerationModel
    source: str
    cells: list[CellExposure]

    @property
    def failures(self) -> int:
        return sum(cell.failures for cell in self.cells)

    @property
    def equivalent_hours(self) -> float:
        return sum(cell.device_hours * cell.acceleration for cell in self.cells)

    def rate(self, confidence: float) -> PoissonRate:
        """In FIT."""
        return poisson_rate(self.failures, self.equivalent_hours / FIT_HOURS, confidence)

    def weight_at_use(self, shape: float) -> float:
        """Σ (AF · hours)ᵝ, for the `shape` that the exposure was taken at."""
        return sum(cell.weight * cell.acceleration**shape for cell in self.cells)

    def result(self) -> ExposedMechanism:
        """Its totals over the cells, for the results."""
        return {
            "source": self.source,
            "laws": self.model.describe(),
            "failures": self.failures,
            "acceleration": self.equivalent_hours / sum(cell.device_hours for cell in self.cells),
            "equivalent_hours": self.equivalent_hours,
        }

    def weibull_rate(self, shape: float, confidence: float) -> PoissonRate:
        """θ of the cumulative hazard θ·tᵝ in use: on the clock tᵝ, a Weibull law has a constant rate."""
        return poisson_rate(self.failures, self.weight_at_use(shape), confidence)

    def weibull_result(self, shape: float, confidence: float) -> WeibullMechanism:
        """All that a reader needs to work `weibull_rate` again."""
        rate = self.weibull_rate(shape, confidence)
        return {
            **self.result(),
            "cells": [cell.result() for cell in self.cells],
            "weibull_exposure": self.weight_at_use(shape),
            "chi_square": rate.chi_square,
            "degrees_of_freedom": rate.degrees_of_freedom,
        }


@dataclass(frozen=True)
class Exposure:
    """A test's units and hours, and what they stand for in use under each mechanism."""

    units: int
    failures: int
    device_hours: float
    mechanisms: dict[str, MechanismExposure]
    warnings: list[str]

    @classmethod
    def joined(cls, parts: Sequence["Exposure"]) -> "Exposure":
        """Those of several tests as one. Raises Undefined where there are none."""
        if not parts:
            raise Undefined("no unit has any time under stress yet")
        mechanisms = {
            name: replace(first, cells=[cell for part in parts for cell in part.mechanisms[name].cells])
            for name, first in parts[0].mechanisms.items()
        }
        units, failures = sum(part.units for part in parts), sum(part.failures for part in parts)
        warnings = [text for part in parts for text in part.warnings]
        return cls(units, failures, math.fsum(part.device_hours for part in parts), mechanisms, warnings)

    def fit(self, confidence: float) -> float:
        """The sum of the mechanisms' upper limits."""
        return sum(own.rate(confidence).upper for own in self.mechanisms.values())

    @property
    def fit_estimate(self) -> float:
        return sum(own.rate(0.5).estimate for own in self.mechanisms.values())

    def by_confidence(self, block: Rate) -> list[RateAtConfidence]:
        """The limit at each of a block's levels, the judged one among them; none unless it asks for others."""
        levels = sorted({block.confidence, *block.confidence_levels}) if block.confidence_levels else []
        return [{"confidence": level, "fit": self.fit(level)} for level in levels]

    def totals(self) -> ExposureTotals:
        return {"units": self.units, "failures": self.failures, "device_hours": self.device_hours}

    def more_units(self, bound: float, most: float | None) -> str:
        """A sentence on how many more units would bring a bound down to `most`."""
        more = math.ceil(self.units * (bound / (most or bound) - 1))
        return f"{counted(more, 'more unit')} tested the same way, with no further failure, would show it."


def exposure_of(subject: Subject, names: Sequence[str], shape: float = 1.0) -> Exposure:
    """A failed unit counts to the readout that found it, any other to its last good one. Raises Undefined."""
    hours = pl.coalesce("upper", "lower") * time_factor(subject.test.time_unit, "hours")
    # Sorted, so that the sums round the same way whatever order the files came in.
    rows = timed_sample(subject).with_columns(hours=hours).sort("cell", "hours", "count")
    cells = rows.group_by("cell", maintain_order=True).agg(
        units=pl.col("count").filter(~pl.col("lot").is_in(list(subject.uncounted_lots))).sum(),
        device_hours=(pl.col("hours") * pl.col("count")).sum(),
        weight=(pl.col("hours") ** shape * pl.col("count")).sum(),
        longest_hours=pl.col("hours").max(),
    )
    device_hours = math.fsum(cells["device_hours"])
    if not device_hours > 0:
        raise Undefined("no unit has any time under stress yet")

    models = {name: subject.plan.mechanism(name) for name in names}
    factors = {name: cell_factors(subject, model, cells["cell"], subject.use) for name, model in models.items()}

    def equivalent_hours(name: str) -> float:
        return sum(
            hours * math.prod(factors[name][key].values()) for key, hours in cells["cell", "device_hours"].rows()
        )

    failures, warnings = _assign(rows, names, min(names, key=equivalent_hours))
    if subject.plan.kind == "monitor" and len(names) == 1:
        warnings = []  # failures are its daily matter, and there is no other mechanism for them
    mechanisms = {
        name: MechanismExposure(
            model,
            "plan" if subject.plan.defines_mechanism(name) else "library",
            [
                CellExposure(cell_stress(key), units, hours, weight, longest, failures[name, key], factors[name][key])
                for key, units, hours, weight, longest in cells.rows()
            ],
        )
        for name, model in models.items()
    }
    warnings += milder_than_use(subject, models.values(), cells["cell"])
    return Exposure(int(cells["units"].sum()), failures.total(), device_hours, mechanisms, warnings)


def timed_sample(subject: Subject) -> pl.DataFrame:
    """The sample, unless a time in it is no time, such as an instrument's overflow code. Raises Undefined."""
    times = pl.concat([subject.sample["lower"], subject.sample["upper"]]).drop_nulls()
    if len(wild := times.filter((times != 0) & ~times.is_between(1e-12, 1e30))):
        raise Undefined(f"the data hold a time of {wild[0]:g} {subject.test.time_unit}. Correct it in the lab's file")
    return subject.as_logged.filter(pl.col("count") > 0)


def cell_factors(
    subject: Subject, model: AccelerationModel, keys: Iterable[str], use: StressValues
) -> dict[str, dict[str, float]]:
    """The acceleration factors of each cell, by its key and then by column. Raises Undefined."""
    factors, constants = {}, subject.constants
    for key in keys:
        try:
            factors[key] = model.factors(cell_stress(key), use, constants)
        except Undefined as error:
            raise Undefined(
                f"in the cell at {show_cell(cell_stress(key))}, {error}. "
                "Give each stress that the laws need, in the lab's file or under the test's stress"
            ) from None
    return factors


def milder_than_use(subject: Subject, models: Iterable[AccelerationModel], keys: Iterable[str]) -> list[str]:
    """A test below the use voltage or temperature flatters a result whose laws ignore that stress."""
    stresses, use = [cell_stress(key) for key in keys], subject.use
    modelled = set.intersection(*(set(model.columns) for model in models))
    warnings = []
    for column, size in (("temp_c", float), ("voltage_v", abs)):
        if column in use and column not in modelled:
            lowest = min((size(stress[column]) for stress in stresses if column in stress), default=math.inf)
            if lowest < size(use[column]) - subject.test.tolerance_of(column, use[column]):
                warnings.append(
                    f"The test ran at {column} = {exact(lowest)}, below the {exact(use[column])} of use, "
                    "and not every mechanism has a law for it: the result may be too good."
                )
    return warnings


def _assign(rows: pl.DataFrame, names: Sequence[str], least: str) -> tuple[Counter[tuple[str, str]], list[str]]:
    """Failures by (mechanism, cell). Those of no listed mechanism go to the `least` accelerated."""
    listed_names = {id_key(name): name for name in names}
    failures: Counter[tuple[str, str]] = Counter()
    unlisted: Counter[str] = Counter()
    failed = rows.filter(pl.col("state") == "failed").group_by("mechanism", "cell").agg(pl.col("count").sum())
    for mechanism, key, count in failed.rows():
        stated = (mechanism or "").strip()
        name = listed_names.get(id_key(stated))
        failures[name or least, key] += count
        if name is None:
            unlisted[stated] += count
    if not unlisted:
        return failures, []
    causes = listed([repr(stated) if stated else "none stated" for stated in sorted(unlisted)])
    rank = "only" if len(names) == 1 else "least accelerated"
    return failures, [
        f"{counted(unlisted.total(), 'failure')} of no listed mechanism ({causes}) went to {least}, the {rank} one."
    ]
