"""A fit carried to the use condition: life, fraction failed and hazard, for the product and in calendar time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fabqual.domain.stress import StressValues
from fabqual.qualify.life.study import Laws, Study, Unusable
from fabqual.stats.life.bounds import Fit, Method
from fabqual.stats.life.model import Quantity
from fabqual.stats.life.populations import Mixture
from fabqual.stats.life.sample import Floats, StressPoints
from fabqual.stats.life.standard import w_of

ESTIMATE, LOWER, UPPER = 0, -1, 1
SIDES = (ESTIMATE, LOWER, UPPER)
LOG_RANGE = float(np.log(1e40))  # a figure further from 1 than this says nothing, and is not reported

_COLDEST_C = -65.0


@dataclass(frozen=True)
class Projection:
    """`names` are those of the model's populations or modes, if it has several; `only` narrows it to one of them."""

    study: Study
    distribution: str
    laws: Laws
    fit: Fit
    names: tuple[str, ...] = ()
    only: int | None = None

    def part(self, index: int) -> "Projection":
        return replace(self, only=index)

    @property
    def shares_move(self) -> bool:
        return isinstance(self.fit.model, Mixture) and self.fit.model.shares > 1

    @cached_property
    def target(self) -> tuple[float, float, float]:
        """ln of the time to the judged fraction at use: the estimate, the lower limit and the upper."""
        estimate, lower, upper = (self.log_times([self.study.life.fraction], side).item() for side in SIDES)
        return estimate, lower, upper

    def possible(self, stress: StressValues) -> list[int]:
        """The parts that can occur at a stress, by the plan's `onset`."""
        onset, by_size = self.study.life.onset, self.study.negative_biases

        def reaches(column: str, least: float) -> bool:
            return abs(stress[column]) >= abs(least) if column in by_size else stress[column] >= least

        return [
            index
            for index, name in enumerate(self.names or [""])
            if all(reaches(column, least) for column, least in onset.get(name, {}).items())
        ]

    def evaluate(self, quantity: Quantity, side: int, method: Method | None = None) -> Floats:
        if side == ESTIMATE:
            return self.fit.value(quantity)
        return self.fit.limit(quantity, side, self.study.level, method or self.study.life.bounds)

    def log_times(
        self,
        fractions: Sequence[float] | Floats,
        side: int,
        stress: StressValues | None = None,
        method: Method | None = None,
    ) -> Floats:
        """Infinite where the fraction is never reached, and NaN or infinite where a limit does not exist."""
        w = w_of(np.asarray(fractions)) - self._log_size
        model, sites = self.fit.model, self._sites(stress)
        if side == ESTIMATE or method == "wald":
            return np.min([self.evaluate(model.time_quantity(w, site), side, "wald") for site in sites], axis=0)
        return np.array([np.min([self._time_limit(level, side, site) for site in sites]) for level in w])

    def log_cumulative_hazard(self, time: float, side: int) -> float:
        quantities = (self.fit.model.fraction_quantity(np.log(time), site) for site in self._sites())
        return np.max([self.evaluate(quantity, side) for quantity in quantities]) + self._log_size

    def log_hazards(self, times: Floats, side: int, method: Method | None = None) -> Floats:
        quantities = (self.fit.model.hazard_quantity(np.log(times), site) for site in self._sites())
        return np.max([self.evaluate(quantity, side, method) for quantity in quantities], axis=0) + self._log_size

    @property
    def _log_size(self) -> float:
        """A product is as weak as the weakest of so many test structures, which multiplies the hazard."""
        return float(np.log(self.study.life.area_ratio))

    def _sites(self, stress: StressValues | None = None) -> list[StressPoints]:
        """Where the share moves with stress and has no law, each population alone: the worse one counts."""
        stress = (self.study.use or {}) if stress is None else stress
        x, offset = self.study.place(self.laws, [stress])
        parts = self.possible(stress) if self.only is None else [self.only]
        if not parts:
            raise Unusable("By the plan's onset, nothing that was seen to fail can fail at use.", "Correct onset.")
        groups = [(part,) for part in parts] if self.shares_move else [tuple(parts)]
        return [self.fit.model.frame.points(x, offset - np.log(self.study.life.duty), parts=group) for group in groups]

    def _time_limit(self, w: Floats, side: int, site: StressPoints) -> float:
        model = self.fit.model
        quantity = model.time_quantity(w, site)
        estimate = self.fit.value(quantity).item()
        if not np.isinf(estimate):
            return self.evaluate(quantity, side).item()
        if side * estimate > 0:
            return estimate

        # The estimate never reaches the fraction (or starts above it), but the fraction's own limit may cross it.
        def excess(y: float) -> float:
            miss = self.evaluate(model.fraction_quantity(np.array(y), site), -side).item() - w
            return -side if np.isnan(miss) else float(np.clip(miss, -50, 50))

        centre = model.location(self.fit.theta[None], site).item()
        low, high = centre + 30 * model.sigma(self.fit.theta[None]).item() * np.array([-1, 1])
        if excess(high) < 0:
            return np.inf
        return -np.inf if excess(low) > 0 else _root(excess, low, high)


def highest_stress(projections: Sequence[Projection], column: str, side: int) -> tuple[float | None, bool]:
    """The highest level, the other stresses being as at use, up to which every projection meets the target; and
    whether the search ended at the highest level tested, beyond which nothing vouches for the law."""
    study = projections[0].study
    assert study.use and study.life.min_life
    use, log_target = study.use[column], np.log(study.life.min_life)

    def margin(level: float) -> float:
        with suppress(Unusable):
            stress = study.moved_use(column, level)
            least = np.min([projection.log_times([study.life.fraction], side, stress) for projection in projections])
            return float(np.clip(np.nan_to_num(least - log_target, nan=-50), -50, 50))
        return -50.0

    meets = margin(use) >= 0
    law = projections[0].laws[column]
    if meets:
        # Life under stress migration has a minimum, which the search must not step over.
        tested = [use, *(cell[column] for cell in study.cells)]
        top = max(tested, key=abs) if study.term(column, law).counts_by_size else max(tested)
        levels = np.linspace(use, top, 40 if law.law == "stress_migration" else 3)[1:]
    elif law.form.is_thermal:
        levels = np.linspace(use, min(use, _COLDEST_C), 5)[1:]
    else:
        levels = use * np.array([0.8, 0.5, 0.2, 0.03, 0.001])
    last = use
    for level in levels:
        if (margin(level) >= 0) != meets:
            return _root(margin, last, level), False
        last = level
    return (float(last), True) if meets else (None, False)


def _root(function: Callable[[float], float], start: float, end: float) -> float:
    from scipy.optimize import brentq

    return brentq(function, start, end, xtol=1e-7 * abs(end - start))


def number(value: float | Floats, digits: int = 12) -> float | None:
    """A figure for the results: None where it does not exist."""
    plain = np.asarray(value).item()
    return float(f"{plain:.{digits}g}") + 0.0 if abs(plain) < 1e40 else None


def exp_number(logarithm: float | Floats, digits: int = 12) -> float | None:
    """`number` for a figure that is given by its logarithm."""
    plain = np.asarray(logarithm).item()
    return number(np.exp(plain), digits) if abs(plain) < LOG_RANGE else None
