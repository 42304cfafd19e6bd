"""The yield that a burn-in costs and the field failures that it prevents, where early failures are Weibull."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from fabqual.domain.results.rates import BurnInOutcome
from fabqual.stats.rates import PPM

_SHORTEST = 1e-30


@dataclass(frozen=True)
class EarlyFailures:
    """Competing Weibull mechanisms of one `shape` β, which act on the `defective` share of the units.

    Each mechanism is (θ, K): its cumulative hazard after a time t in use is θ·tᵝ, and burn-in ages it K times as fast
    as use. Below, t₀ is `burn_in` and t is the `period` in the field, both in the time unit of θ.
    """

    shape: float
    mechanisms: Sequence[tuple[float, float]]
    defective: float = 1.0

    def hazard(self, burn_in: float) -> float:
        """A defective unit's cumulative hazard at the end of burn-in: Σ θ·(K·t₀)ᵝ."""
        return sum(theta * (acceleration * burn_in) ** self.shape for theta, acceleration in self.mechanisms)

    def hazard_after(self, burn_in: float, period: float) -> float:
        """The cumulative hazard that the period adds after burn-in: Σ θ·((K·t₀ + t)ᵝ − (K·t₀)ᵝ).

        It is computed as a share of the total, since the plain difference rounds to 0 where K·t₀ is far above t. Raises
        OverflowError where K·t₀ is beyond a float.
        """
        added = 0.0
        for theta, acceleration in self.mechanisms:
            age = acceleration * burn_in
            if age == math.inf:
                raise OverflowError
            share = -math.expm1(-self.shape * math.log1p(period / age)) if age else 1.0
            added += theta * (age + period) ** self.shape * share
        return added

    def yield_loss(self, burn_in: float) -> float:
        """The fraction of all units that fails during burn-in: F(K·t₀)."""
        return -self.defective * math.expm1(-self.hazard(burn_in))

    def fallout(self, burn_in: float, period: float, *, per_shipped: bool = True) -> float:
        """The fraction that fails in the field: F(K·t₀ + t) − F(K·t₀).

        With `per_shipped` it is divided by R(K·t₀), the fraction that survives burn-in.
        """
        weak_failing = -math.expm1(-self.hazard_after(burn_in, period))
        weak_left = self.defective * math.exp(-self.hazard(burn_in))
        if not per_shipped:
            return weak_left * weak_failing
        return weak_failing if self.defective == 1 else weak_failing * weak_left / (weak_left + 1 - self.defective)

    def burn_in_for(self, target: float, period: float, longest: float, *, per_shipped: bool = True) -> float | None:
        """The burn-in that brings the fallout down to the fraction `target`; None where `longest` is too short."""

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
        """The fallout and the yield loss in ppm, and the life in use that burn-in consumes: t₀ times the highest K."""
        return {
            "ppm": self.fallout(burn_in, period, per_shipped=per_shipped) * PPM,
            "yield_loss_ppm": self.yield_loss(burn_in) * PPM,
            "life_used_hours": burn_in * max(acceleration for _, acceleration in self.mechanisms),
        }
