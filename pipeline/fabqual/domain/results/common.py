"""Parts that the results of several checks share."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from fabqual.domain.stress import Stress


class NotEstimableResult(TypedDict):
    """What stands in for a check's figures where the data cannot give them."""

    status: Literal["not_estimable"]
    reason: str


class SampleOrigin(TypedDict):
    """A lot, with its `device` where one is named. `pooled` is how many lots it stands for, where it has no id."""

    lot: str
    device: NotRequired[str]
    pooled: NotRequired[int]
    conditions: NotRequired[list[str]]  # in the lab's words


class TermResult(TypedDict):
    """One factor of an acceleration model."""

    column: str
    law: str
    formula: str
    parameters: dict[str, float]


class PhaseResult(TypedDict):
    """One phase of a mission. `needed` is the stress time that does its damage."""

    name: str
    duration: float
    use: Stress
    factors: dict[str, float]
    acceleration: float
    needed: float
