"""What a burn-in costs and buys, where early failures follow a Weibull law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from fabqual.domain.results.rates import BurnInOutcome
from fabqual.stats.rates import PPM

_SHORTEST = 1e-30


@dataclass(frozen=True)
class EarlyFailures:
    """Competing mechanisms of one `shape`, among the `defective` share of units.

    Each mechanism is (θ, K): its cumulative hazard after a time t in use is θ·tᵝ, and burn-in ages it K times as fast.
    """

    shape: float
    mechanisms: Sequence[tuple[float, float]]
    defective: float = 1.0

    def hazard(self, burn_in: float) -> float:
        return sum(theta * (speed * burn_in) ** self.shape for theta, speed in self.mechanisms)

    def hazard_after(self, burn_in: float, period: float) -> float:
        """What the `period` adds. As a plain difference it would round to 0 after a burn-in that dwarfs it."""
        added = 0.0
        for theta, speed in self.mechanisms:
            age = speed * burn_in
            if age == math.inf:
                raise OverflowError
            share = -math.expm1(-self.shape * math.log1p(period / age)) if age else 1.0
            added += theta * (age + period) ** self.shape * share
        return added

    def yield_loss(self, burn_in: float) -> float:
        return -self.defective * math.expm1(-self.hazard(burn_in))

    def fallout(self, burn_in: float, period: float, *, per_shipped: bool = True) -> float:
        """F(K·t₀ + t) − F(K·t₀), over R(K·t₀) when counted per shipped unit."""
        of_weak = -math.expm1(-self.hazard_after(burn_in, period))
        weak = self.defective * math.exp(-self.hazard(burn_in))
        if not per_shipped:
            return weak * of_weak
        return of_weak if self.defective == 1 else of_weak * weak / (weak + 1 - self.defective)

    def burn_in_for(self, target: float, period: float, longest: float, *, per_shipped: bool = True) -> float | None:
        """The burn-in that brings the fallout down to `target`; None where `longest` does not."""

        def excess(burn_in: float) -> float:
            return self.fallout(burn_in, period, per_shipped=per_shipped) - target

        if excess(0) <= 0:
            return 0.0
        if excess(longest) > 0:
            return None
        if excess(_SHORTEST) <= 0:
            return _SHORTEST
        # On a log scale, since a small shape puts the answer anywhere over many decades.
        ends = math.log(_SHORTEST / 2), math.log(longest * 2)
        return min(math.exp(brentq(lambda log: excess(math.exp(log)), *ends, maxiter=500)), longest)

    def outcome(self, burn_in: float, period: float, *, per_shipped: bool = True) -> BurnInOutcome:
        return {
            "ppm": self.fallout(burn_in, period, per_shipped=per_shipped) * PPM,
            "yield_loss_ppm": self.yield_loss(burn_in) * PPM,
            "life_used_hours": burn_in * max(speed for _, speed in self.mechanisms),
        }
