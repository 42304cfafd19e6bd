"""`[mechanisms]`: how each failure mechanism speeds up with stress, and the library of usual ones."""

from functools import cache
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from fabqual.errors import suggest
from fabqual.physics.acceleration import MOST_EA_EV
from fabqual.physics.laws import LAWS
from fabqual.plan.schema import Block, read_toml

ActivationEnergy = Annotated[float, Field(ge=-MOST_EA_EV, le=MOST_EA_EV)]

_THERMAL_LAWS = ("arrhenius", "eyring")


class StressLaw(Block):
    law: str
    ea_ev: ActivationEnergy | None = None
    n: float | None = None
    gamma: float | None = None
    b: float | None = None
    s: float | None = None

    @model_validator(mode="after")
    def _has_its_constant(self) -> Self:
        if self.law not in LAWS:
            raise ValueError(f"there is no law {self.law!r}. {suggest(self.law, LAWS)}")
        wanted = LAWS[self.law].parameter
        if set(self.model_dump(exclude_none=True)) != {"law", wanted}:
            raise ValueError(f"the {self.law} law takes one constant, {wanted}.")
        return self

    @property
    def value(self) -> float:
        return getattr(self, LAWS[self.law].parameter)


def _suited(laws: dict[str, StressLaw]) -> dict[str, StressLaw]:
    if not laws:
        raise ValueError('give a law for at least one stress, such as temp_c = { law = "arrhenius", ea_ev = 0.7 }.')
    for column, each in laws.items():
        if column == "ambient_c":
            raise ValueError("laws use the junction temperature: write temp_c for ambient_c.")
        if each.law in _THERMAL_LAWS and not column.endswith("_c"):
            raise ValueError(f"the {each.law} law needs a temperature in °C, such as temp_c, not {column}.")
        if column.endswith("_c") and each.law not in (*_THERMAL_LAWS, "exponential"):
            raise ValueError(f"the {each.law} law has no meaning on the Celsius scale of {column}. Use arrhenius.")
    return laws


Mechanism = Annotated[dict[str, StressLaw], AfterValidator(_suited)]


class UsualMechanism(Block):
    title: str
    ea_ev: float
    highest_ea_ev: float | None = None


@cache
def library() -> dict[str, UsualMechanism]:
    return {name: UsualMechanism(**entry) for name, entry in read_toml(Path(__file__).with_suffix(".toml")).items()}
