"""The stress time that does the damage of a mission profile. Damage adds over the phases (Miner's rule)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fabqual.domain.results.common import PhaseResult
from fabqual.domain.stress import StressValues


@dataclass(frozen=True)
class Phase:
    """A part of a mission at one condition."""

    name: str
    duration: float
    condition: StressValues


@dataclass(frozen=True)
class Equivalence:
    """One stress against a mission, with each phase's factors by column."""

    phases: Sequence[Phase]
    factors: Sequence[dict[str, float]]

    @property
    def needed(self) -> float:
        """The stress time that does the whole mission's damage."""
        return sum(row["needed"] for row in self.rows())

    @property
    def acceleration(self) -> float:
        """The mission's length over the stress time needed."""
        return sum(phase.duration for phase in self.phases) / self.needed

    def rows(self) -> list[PhaseResult]:
        """Each phase with its acceleration, and the stress time that it needs."""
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
