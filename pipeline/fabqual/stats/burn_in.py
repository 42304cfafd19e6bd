"""What a burn-in costs and buys, where early failures follow a Weibull law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from fabqual.stats.rates import PPM


@dataclass(frozen=True)
class EarlyFailures:
    """Competing mechanisms of one `shape`, among the `defective` share of units.

    Each mechanism is (θ, K): its cumulative hazard after a time t in use is θ·tᵝ, and burn-in ages it K times as fast.
    """

    shape: float
    mechanisms: Sequence[tuple[float, float]]
    defective: float = 1.0

    def hazard(self, burn_in: float, use: float = 0.0) -> float:
        return sum(theta * (speed * burn_in + use) ** self.shape for theta, speed in self.mechanisms if theta)

    def yield_loss(self, burn_in: float) -> float:
        return -self.defective * math.expm1(-self.hazard(burn_in))

    def fallout(self, burn_in: float, period: float, *, per_shipped: bool = True) -> float:
        """F(K·t₀ + t) − F(K·t₀), over R(K·t₀) when counted per shipped unit."""
        spent = self.hazard(burn_in)
        of_weak = -math.expm1(spent - self.hazard(burn_in, period))
        weak = self.defective * math.exp(-spent)
        if not per_shipped:
            return weak * of_weak
        return of_weak if self.defective == 1 else of_weak * weak / (weak + 1 - self.defective)

    def burn_in_for(self, target: float, period: float, longest: float, *, per_shipped: bool = True) -> float | None:
        """The burn-in that brings the fallout down to `target`; None where `longest` does not."""

        def excess(burn_in: float) -> float:
            return self.fallout(burn_in, period, per_shipped=per_shipped) - target

        if excess(0) <= 0:
            return 0.0
        return None if excess(longest) > 0 else brentq(excess, 0, longest, xtol=1e-14, maxiter=500)

    def outcome(self, burn_in: float, period: float, *, per_shipped: bool = True) -> dict[str, float]:
        return {
            "ppm": self.fallout(burn_in, period, per_shipped=per_shipped) * PPM,
            "yield_loss_ppm": self.yield_loss(burn_in) * PPM,
            "life_used_hours": burn_in * max(speed for _, speed in self.mechanisms),
        }
