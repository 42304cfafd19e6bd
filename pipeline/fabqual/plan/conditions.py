"""How a stress stands to the conditions that a test's `accept` allows."""

from dataclasses import dataclass

from fabqual.domain.number_formats import lots_named
from fabqual.domain.stress import StressValues, is_bias, severity, show_cell
from fabqual.plan.checks.accept import Condition, Range
from fabqual.plan.model import Plan, Waiver
from fabqual.plan.tests import Test

_SLACK = 1e-9


@dataclass(frozen=True)
class Standing:
    """The columns in which a stress misses one condition: plainly `harsher`, otherwise `milder`, or `unknown`."""

    condition: Condition
    milder: list[str]
    harsher: list[str]
    unknown: list[str]

    @property
    def missed(self) -> list[str]:
        """Empty where the stress meets the condition."""
        return [*self.unknown, *self.milder, *self.harsher]


def standings(plan: Plan, test: Test, stress: StressValues) -> list[Standing]:
    """One for each condition of the test's `accept`."""
    return [_standing(plan, test, condition, stress) for condition in (test.accept.conditions() if test.accept else [])]


def required_duration(plan: Plan, test: Test, stress: StressValues) -> float | None:
    """How long units must last at a stress. One that meets no condition must last as long as any."""
    every = standings(plan, test, stress)
    if met := [standing.condition.duration or 0 for standing in every if not standing.missed]:
        return min(met) or None
    return max((standing.condition.duration or 0 for standing in every), default=0) or None


def least_of(column: str, bounds: Range, use: StressValues) -> float | None:
    """The lower end of a range, with any multiple of the use value worked out."""
    scaled = None
    if bounds.min_times_use and column in use:
        scaled = bounds.min_times_use * (abs(use[column]) if _by_size(column, bounds) else use[column])
    return max((bound for bound in (bounds.min, scaled) if bound is not None), default=None)


def stress_shortfall(stress: StressValues, lots: list[str]) -> str:
    """The text that a waiver quotes to accept these lots at a stress that meets no condition."""
    return f"{lots_named(lots, len(lots))}: {_of_any_lot(stress)}"


def stress_waiver(plan: Plan, test: str, stress: StressValues, lots: list[str]) -> Waiver | None:
    """The waiver of that shortfall. One that names no lots is of them all."""
    texts = (stress_shortfall(stress, lots), _of_any_lot(stress))
    of_test = (waiver for waiver in plan.waivers if (waiver.test, waiver.check) == (test, "accept"))
    return next((waiver for waiver in of_test if waiver.shortfall in texts), None)


def _of_any_lot(stress: StressValues) -> str:
    return f"stressed at {show_cell(stress)}"


def _by_size(column: str, bounds: Range) -> bool:
    """A range that is written with a negative end asks for that polarity."""
    return is_bias(column) and min(bounds.min or 0, bounds.max or 0) >= 0 and bounds.max != 0


def _standing(plan: Plan, test: Test, condition: Condition, stress: StressValues) -> Standing:
    standing, use = Standing(condition, [], [], []), plan.use_of(test)
    for column in condition.stress or test.stress:
        value, bounds = plan.value_in(test, stress, column), condition.stress.get(column)
        if value is None or (bounds and bounds.min_times_use and column not in use):
            standing.unknown.append(column)
        elif bounds is None:
            if not test.is_near(column, value, declared := test.stress[column]):
                harsher = severity(column, value, declared) > severity(column, declared, declared)
                (standing.harsher if harsher else standing.milder).append(column)
        else:
            value = abs(value) if _by_size(column, bounds) else value
            least, most = least_of(column, bounds, use), bounds.max
            below = least is not None and value < least - _SLACK * abs(least)
            if below or (most is not None and value > most + _SLACK * abs(most)):
                # A range with one end is open toward the harsh side.
                closed = least is not None and most is not None
                harsher = closed and severity(column, value, most or 0) > max(
                    severity(column, end or 0, most or 0) for end in (least, most)
                )
                # A value that could have been logged at the range's end shows nothing.
                harsher = harsher and not any(test.is_near(column, value, end or 0) for end in (least, most))
                (standing.harsher if harsher else standing.milder).append(column)
    return standing
