"""A test's `degradation` block."""

from typing import Literal

from pydantic import Field

from fabqual.plan.schema import Block


class Degradation(Block):
    """How measured paths become failure times for a `life` fit."""

    crossing: Literal["auto", "interval", "interpolate"] = "auto"
    path: Literal["linear", "power", "log", "saturating"] | None = None
    max_reach: float = Field(10.0, gt=1)  # times the unit's last readout
