"""`[missions]`: the phases of a product's life, against which a `field_life` may be held."""

from pydantic import Field

from fabqual.domain.time_units import TimeUnit
from fabqual.plan.schema import Block, Size, Words


class MissionPhase(Block):
    name: Words | None = None
    duration: Size
    use: dict[str, float] = {}


class Mission(Block):
    time_unit: TimeUnit = "hours"
    phases: list[MissionPhase] = Field(min_length=1)
