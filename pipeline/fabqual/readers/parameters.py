"""Which of a test's limited parameters a file's name for a reading stands for, and in which unit."""

import re
from dataclasses import dataclass, replace

from fabqual.domain.units import conversion, ends_in_brackets, is_unit, split_unit, unit_in_name
from fabqual.plan.checks.limits import Limit
from fabqual.plan.sources import other_parameters
from fabqual.plan.tests import Test


@dataclass(frozen=True)
class Parameter:
    """A parameter by its name and unit in the plan. It is `judged` if a limit or an analysis of the test uses it."""

    name: str
    unit: str | None = None
    judged: bool = False
    limit: Limit | None = None
    level: float | None = None  # the least that passes, of an outcome's parameter
    unsafe_bound: str | None = None  # < or >, where a reading with that before it could be any amount worse


class Parameters:
    """The parameters that one test judges."""

    def __init__(self, test: Test) -> None:
        self.judged = [_judged(limit.parameter, limit.unit, limit) for limit in test.limits]
        for name, unit in other_parameters(test):
            if not any(_spelling(parameter.name) == _spelling(name) for parameter in self.judged):
                level = test.outcome.min_level if test.outcome and name == test.outcome.parameter else None
                unsafe = ">" if test.soft_error and name == test.soft_error.upsets else "<"
                self.judged.append(replace(_judged(name, unit, None), level=level, unsafe_bound=unsafe))

    def find(self, text: str) -> tuple[Parameter, str | None] | None:
        """The judged parameter that `text` names, and the unit that `text` states."""
        stem, unit = split_unit(text)
        for parameter in self.judged:
            if _spelling(parameter.name) == _spelling(text):
                # In "R (mΩ)" against "R (MΩ)", the case is the whole difference.
                usable = unit and parameter.unit and conversion(unit, parameter.unit)
                return parameter, unit if usable else None
        in_brackets = unit is not None and ends_in_brackets(text)
        for parameter in self.judged:
            own_stem, own_unit = split_unit(parameter.name)
            own_stem = own_stem if own_unit and is_unit(own_unit) else parameter.name
            if unit and _spelling(stem) in (_spelling(parameter.name), _spelling(own_stem)):
                # vth_a may be a second channel and Idss (post) a second reading: an ending must fit to be a unit.
                fits = parameter.unit is not None and conversion(unit, parameter.unit) is not None
                if fits or (is_unit(unit) and (in_brackets or (len(unit) > 1 and parameter.unit is None))):
                    return parameter, unit
        same_stem = [
            parameter
            for parameter in self.judged
            if parameter.unit and _spelling(split_unit(parameter.name)[0]) == _spelling(text)
        ]
        return (same_stem[0], None) if len(same_stem) == 1 else None


def _judged(name: str, unit: str | None, limit: Limit | None) -> Parameter:
    return Parameter(name, unit or unit_in_name(name), True, limit)


def _spelling(name: str) -> str:
    """Signs stay, so that V+ is not V-."""
    return re.sub(r"[\s_]+", " ", name.casefold()).strip()
