"""The acceleration between two conditions, under a model that is a product of terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fabqual.physics.laws import CODATA, LAWS, Constants

Condition = Mapping[str, float]

# No mechanism comes near this; a larger figure is in kJ/mol or kelvin.
MOST_EA_EV = 3
# Far beyond any real test, and small enough that products with unit-hours stay finite.
_MOST_LOG_FACTOR = 200.0
SWING = ("temp_min_c", "temp_max_c", "delta_t_k")


class Undefined(ValueError):
    """A factor that cannot be computed. The message is a clause that says why."""


class Term(Protocol):
    @property
    def columns(self) -> tuple[str, ...]:
        """The stresses that it reads. The first names its factor."""

    def log_life(self, condition: Condition, constants: Constants) -> float:
        """ln life, up to a constant; not finite where the term does not hold."""

    def describe(self) -> dict[str, Any]:
        """`law`, `formula` and `parameters`, as plain data."""


@dataclass(frozen=True)
class LawTerm:
    column: str
    law: str
    value: float

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def log_life(self, condition: Condition, constants: Constants) -> float:
        # A negative bias stresses by its size: −3.9 V is harsher than −3.3 V.
        stress = condition[self.column] if self.column.endswith("_c") else abs(condition[self.column])
        with np.errstate(all="ignore"):
            return float(LAWS[self.law].log_life(self.value, stress, constants))

    def describe(self) -> dict[str, Any]:
        law = LAWS[self.law]
        return {"law": self.law, "formula": law.formula, "parameters": {law.parameter: self.value}}


@dataclass(frozen=True)
class AccelerationModel:
    terms: tuple[Term, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for term in self.terms for column in term.columns))

    def describe(self) -> list[dict[str, Any]]:
        return [{"column": term.columns[0], **term.describe()} for term in self.terms]

    def read(self, condition: Condition, name: str, constants: Constants = CODATA) -> dict[str, float]:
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

    def factors(self, stress: Condition, use: Condition, constants: Constants = CODATA) -> dict[str, float]:
        """Life at use over life under stress, by column. Their product is the acceleration."""
        stress, use = self.read(stress, "the stress", constants), self.read(use, "the use condition", constants)
        for column in self.columns:
            if not column.endswith("_c") and stress[column] * use[column] < 0:
                raise Undefined(f"{column} has one sign under stress and the other in use")
        logs = dict.fromkeys((term.columns[0] for term in self.terms), 0.0)
        for term in self.terms:
            logs[term.columns[0]] += term.log_life(use, constants) - term.log_life(stress, constants)
        if not sum(map(abs, logs.values())) < _MOST_LOG_FACTOR:
            raise Undefined("the acceleration is beyond any physical value, so a constant or a unit must be wrong")
        return {column: math.exp(log) for column, log in logs.items()}

    def acceleration(self, stress: Condition, use: Condition, constants: Constants = CODATA) -> float:
        return math.prod(self.factors(stress, use, constants).values())


def _with_swing(condition: Condition, name: str) -> Condition:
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
