"""A law on one stress, as a plan writes it under `[mechanisms]` and in a `life` block."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from fabqual.domain.stress import STRESS_COLUMNS
from fabqual.errors import suggest
from fabqual.physics.acceleration import MOST_EA_EV, LawTerm
from fabqual.physics.laws import LAWS, Law
from fabqual.physics.wear import StressMigration
from fabqual.plan.schema import Block

ActivationEnergy = Annotated[float, Field(ge=-MOST_EA_EV, le=MOST_EA_EV)]

_CELSIUS_HEADER = re.compile(r".*_c|celsius", re.IGNORECASE)
_OTHER_SCALE = re.compile(r".*[_( ][kf]\)?|.*(kelvin|fahrenheit).*", re.IGNORECASE)


class StressLaw(Block):
    """A law with its constant. A `life` block may leave the constant out, and it is then fitted."""

    law: str
    ea_ev: ActivationEnergy | None = None
    n: float | None = None
    gamma: float | None = None
    b: float | None = None
    s: float | None = None
    stress_free_c: float | None = None

    @model_validator(mode="after")
    def _has_its_constants(self) -> Self:
        given = set(self.model_dump(exclude_none=True)) - {"law"}
        if self.law == "stress_migration":
            if given - {"ea_ev"} != {"n", "stress_free_c"}:
                raise ValueError("the stress_migration law needs n and stress_free_c, and may fix ea_ev.")
        elif self.law not in LAWS:
            raise ValueError(f"there is no law {self.law!r}. {suggest(self.law, [*LAWS, 'stress_migration'])}")
        elif given - {self.form.parameter}:
            raise ValueError(f"the {self.law} law takes one constant, {self.form.parameter}.")
        return self

    @property
    def form(self) -> Law:
        """The law's formula, and the name and sign of its constant."""
        return self.term("").form

    @property
    def fixed(self) -> float | None:
        """The constant, where the plan gives it."""
        return getattr(self, self.form.parameter)

    def term(self, column: str) -> LawTerm:
        """The law on a column. A constant that is still to be fitted stands as 0."""
        if self.n is not None and self.stress_free_c is not None:
            return StressMigration(column, self.law, self.ea_ev or 0.0, self.n, self.stress_free_c)
        return LawTerm(column, self.law, getattr(self, LAWS[self.law].parameter) or 0.0)

    def check_suits(self, column: str, *, any_header: bool = False) -> None:
        """Raises ValueError where the law has no meaning for a column.

        With `any_header`, as for a file given to `fit`, a temperature may have any name that tells of no other unit.
        """
        if column in ("ambient_c", "intercept"):
            raise ValueError(f"{column} can have no law. Laws use the junction temperature, temp_c, or another stress.")
        if column.endswith("_c") or (any_header and _CELSIUS_HEADER.fullmatch(column)):
            if not (self.form.is_thermal or self.law == "exponential"):
                raise ValueError(f"the {self.law} law has no meaning on the Celsius scale of {column}. Use arrhenius.")
        elif self.form.is_thermal and (not any_header or column in STRESS_COLUMNS or _OTHER_SCALE.fullmatch(column)):
            raise ValueError(f"the {self.law} law needs a temperature in °C, such as temp_c, not {column}.")
