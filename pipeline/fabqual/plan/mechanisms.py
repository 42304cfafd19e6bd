"""`[mechanisms]`: how each failure mechanism speeds up with stress, and the library of usual ones."""

from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from fabqual.plan.laws import StressLaw
from fabqual.plan.schema import Block, read_toml


def _with_constant(law: StressLaw) -> StressLaw:
    if law.fixed is None:
        raise ValueError(f"the {law.law} law needs its constant, {law.form.parameter}.")
    return law


def _suited(laws: dict[str, StressLaw]) -> dict[str, StressLaw]:
    if not laws:
        raise ValueError('give a law for at least one stress, such as temp_c = { law = "arrhenius", ea_ev = 0.7 }.')
    for column, law in laws.items():
        law.check_suits(column)
    return laws


Mechanism = Annotated[dict[str, Annotated[StressLaw, AfterValidator(_with_constant)]], AfterValidator(_suited)]


class UsualMechanism(Block):
    """An entry of the library. `highest_ea_ev` is given where the literature has a range."""

    title: str
    ea_ev: float
    highest_ea_ev: float | None = None


@cache
def library() -> dict[str, UsualMechanism]:
    """The mechanisms that a plan may name without defining them, each with its usual activation energy."""
    return {name: UsualMechanism(**entry) for name, entry in read_toml(Path(__file__).with_suffix(".toml")).items()}
