"""The stress time that does the damage of a mission profile. Damage adds over the phases (Miner's rule)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fabqual.physics.acceleration import Condition


@dataclass(frozen=True)
class Phase:
    name: str
    duration: float
    condition: Condition


@dataclass(frozen=True)
class Equivalence:
    """One stress against a mission, with each phase's factors by column."""

    phases: Sequence[Phase]
    factors: Sequence[dict[str, float]]

    @property
    def needed(self) -> float:
        return sum(row["needed"] for row in self.rows())

    @property
    def acceleration(self) -> float:
        return sum(phase.duration for phase in self.phases) / self.needed

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": phase.name,
                "duration": phase.duration,
                "use": dict(phase.condition),
                "factors": factors,
                "acceleration": math.prod(factors.values()),
                "needed": phase.duration / math.prod(factors.values()),
            }
            for phase, factors in zip(self.phases, self.factors, strict=True)
        ]
