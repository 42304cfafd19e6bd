"""The blocks that turn stress results into rates and field life, on a test and on the plan."""

from collections.abc import Mapping

from pydantic import field_validator

from fabqual.durations import is_clock_time
from fabqual.errors import suggest
from fabqual.physics.acceleration import LawTerm, Model, Undefined
from fabqual.plan.mechanisms import Mechanism, library
from fabqual.plan.rates import Rate
from fabqual.plan.schema import Block


class TestAnalyses(Block):
    __test__ = False  # not a pytest class

    rate: Rate | None = None


class PlanAnalyses(Block):
    mechanisms: dict[str, Mechanism] = {}

    @field_validator("mechanisms")
    @classmethod
    def _spelt_apart(cls, mechanisms: dict[str, Mechanism]) -> dict[str, Mechanism]:
        if len({name.casefold() for name in mechanisms}) < len(mechanisms):
            raise ValueError("two names differ only in letter case, which lab files do not tell apart.")
        return mechanisms

    def defines_mechanism(self, name: str) -> bool:
        return name.casefold() in map(str.casefold, self.mechanisms)

    def mechanism(self, name: str) -> Model:
        """The plan's own mechanism of that name in any letter case, or else the library's."""
        for known, laws in self.mechanisms.items():
            if known.casefold() == name.casefold():
                return Model(tuple(LawTerm(column, each.law, each.value) for column, each in laws.items()))
        if usual := library().get(name.casefold()):
            return Model((LawTerm("temp_c", "arrhenius", usual.ea_ev),))
        choices = suggest(name, [*self.mechanisms, *library()])
        raise ValueError(f"there is no mechanism {name!r} under [mechanisms] or in the library. {choices}")

    def analysis_columns(self) -> set[str]:
        """The stress columns that these blocks name."""
        return set().union(*self.mechanisms.values())

    def check_analyses(self, test: TestAnalyses, use: Mapping[str, float], time_unit: str) -> None:
        """Raises ValueError where a test's blocks need something that the plan does not give."""
        if test.rate:
            if not is_clock_time(time_unit):
                raise ValueError(f"rate counts failures per hour, but the test runs in {time_unit}. Use field_life.")
            for name in test.rate.mechanisms:
                try:
                    self.mechanism(name).read(use, "the use condition")
                except Undefined as error:
                    raise ValueError(f"rate: for the mechanism {name}, {error}. Set it under [use].") from None
