"""The acceleration between two conditions, under a model that is a product of terms."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fabqual.domain.results.common import TermResult
from fabqual.domain.stress import Stress, StressValues
from fabqual.physics.laws import CODATA, LAWS, Constants, Floats, Law

# No mechanism comes near this; a larger figure is in kJ/mol or kelvin.
MOST_EA_EV = 3
# Far beyond any real test, and small enough that products with unit-hours stay finite.
_MOST_LOG_FACTOR = 200.0
SWING = ("temp_min_c", "temp_max_c", "delta_t_k")


class Undefined(ValueError):
    """A factor that cannot be computed. The message is a clause that says why."""


class Term(Protocol):
    """One factor of a model."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The stresses that it reads. The first names its factor."""

    def log_life(self, condition: StressValues, constants: Constants) -> float:
        """ln life, up to a constant; not finite where the term does not hold."""

    def describe(self) -> TermResult:
        """Its law, formula and constants, for the results."""


@dataclass(frozen=True)
class LawTerm:
    """A law on one stress column, with `value` as its constant. Rates, field life and life fits all go through it.

    A bias stresses by its size: −3.9 V is harsher than −3.3 V. A temperature keeps its sign, and so does a column that
    is `signed`.
    """

    column: str
    law: str
    value: float
    signed: bool = field(default=False, kw_only=True)

    @property
    def columns(self) -> tuple[str, ...]:
        """Its one stress."""
        return (self.column,)

    @property
    def form(self) -> Law:
        """The law that `law` names."""
        return LAWS[self.law]

    @property
    def counts_by_size(self) -> bool:
        """Whether the sign of a level is dropped."""
        return not (self.signed or self.form.is_thermal or self.column.endswith("_c"))

    def covariates(self, levels: ArrayLike, constants: Constants) -> Floats:
        """What a fitted coefficient multiplies, at each level."""
        return self.form.x(self._as_counted(levels), constants)

    def log_lives(self, levels: ArrayLike, constants: Constants) -> Floats:
        """ln life at each level, up to a constant; not finite where the law does not hold."""
        with np.errstate(all="ignore"):
            return self.form.log_life(self.value, self._as_counted(levels), constants)

    def log_life(self, condition: StressValues, constants: Constants) -> float:
        """`log_lives` at one condition."""
        return float(self.log_lives(condition[self.column], constants))

    def describe(self) -> TermResult:
        """Its law, formula and constant, for the results."""
        return self._described(self.form.formula, {self.form.parameter: self.value})

    def _described(self, formula: str, parameters: dict[str, float]) -> TermResult:
        return {"column": self.column, "law": self.law, "formula": formula, "parameters": parameters}

    def _as_counted(self, levels: ArrayLike) -> ArrayLike:
        return np.abs(levels) if self.counts_by_size else levels


@dataclass(frozen=True)
class AccelerationModel:
    """Life as a product of terms."""

    terms: tuple[Term, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The stresses that its terms read."""
        return tuple(dict.fromkeys(column for term in self.terms for column in term.columns))

    def describe(self) -> list[TermResult]:
        """Its terms, for the results."""
        return [term.describe() for term in self.terms]

    def read(self, condition: StressValues, name: str, constants: Constants = CODATA) -> Stress:
        """The stresses that the model reads, all present and in its range. `name` is what messages call them."""
        known = _with_swing(condition, name) if set(self.columns) & set(SWING) else condition
        if absent := [column for column in self.columns if column not in known]:
            raise Undefined(f"{name} lacks {' and '.join(absent)}")
        if not 0 <= known.get("rh_pct", 0) <= 100:
            raise Undefined(f"{name} has rh_pct = {known['rh_pct']:g}, which is not between 0 and 100")
        for term in self.terms:
            if not math.isfinite(term.log_life(known, constants)):
                values = ", ".join(f"{column} = {known[column]:g}" for column in term.columns)
                raise Undefined(f"{name} has {values}, where the {term.describe()['law']} law does not hold")
        return {column: known[column] for column in self.columns}

    def factors(self, stress: StressValues, use: StressValues, constants: Constants = CODATA) -> dict[str, float]:
        """Life at use over life under stress, by column. Their product is the acceleration."""
        stress, use = self.read(stress, "the stress", constants), self.read(use, "the use condition", constants)
        for column in self.columns:
            if not column.endswith("_c") and has_both_signs([stress[column], use[column]]):
                raise Undefined(f"{column} has one sign under stress and the other in use")
        logs = dict.fromkeys((term.columns[0] for term in self.terms), 0.0)
        for term in self.terms:
            logs[term.columns[0]] += term.log_life(use, constants) - term.log_life(stress, constants)
        if not sum(map(abs, logs.values())) < _MOST_LOG_FACTOR:
            raise Undefined("the acceleration is beyond any physical value, so a constant or a unit must be wrong")
        return {column: math.exp(log) for column, log in logs.items()}

    def acceleration(self, stress: StressValues, use: StressValues, constants: Constants = CODATA) -> float:
        """How many times as long life is at use as under stress. Raises Undefined."""
        return math.prod(self.factors(stress, use, constants).values())


def has_both_signs(levels: Collection[float]) -> bool:
    """Whether a bias changes polarity among these levels. One polarity says nothing of life under the other."""
    return min(levels) < 0 < max(levels)


def _with_swing(condition: StressValues, name: str) -> StressValues:
    """Any two of a cycle's cold end, hot end and swing give the third."""
    cold, hot, swing = (condition.get(column) for column in SWING)
    if cold is not None and hot is not None:
        if swing is not None and not math.isclose(swing, hot - cold, abs_tol=0.5):
            raise Undefined(f"{name} has delta_t_k = {swing:g}, but runs from {cold:g} to {hot:g} °C")
        swing = hot - cold
    if swing is None:
        return condition
    if swing <= 0:
        raise Undefined(f"{name} has a temperature swing of {swing:g} K, which is not above zero")
    if cold is not None:
        return {**condition, "temp_max_c": cold + swing, "delta_t_k": swing}
    return condition if hot is None else {**condition, "temp_min_c": hot - swing}
