"""The plan's mechanisms, missions and derating, and whether they give each test's checks what those need."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pydantic import field_validator

from fabqual.domain.ids import id_key
from fabqual.domain.stress import STRESS_COLUMNS
from fabqual.domain.time_units import is_clock_time
from fabqual.errors import suggest
from fabqual.physics.acceleration import AccelerationModel, LawTerm, Undefined
from fabqual.physics.models import MODELS
from fabqual.plan.checks.field_life import FieldLife
from fabqual.plan.derating import Derating
from fabqual.plan.mechanisms import Mechanism, library
from fabqual.plan.missions import Mission
from fabqual.plan.schema import Block
from fabqual.plan.tests import Test


class PlanAnalyses(Block):
    """The part of a plan that several tests draw on."""

    mechanisms: dict[str, Mechanism] = {}
    missions: dict[str, Mission] = {}
    derating: list[Derating] = []

    @field_validator("mechanisms")
    @classmethod
    def _distinct_names(cls, mechanisms: dict[str, Mechanism]) -> dict[str, Mechanism]:
        if len({id_key(name) for name in mechanisms}) < len(mechanisms):
            raise ValueError("two names differ only in letter case or spaces, which lab files do not tell apart.")
        return mechanisms

    def defines_mechanism(self, name: str) -> bool:
        """Whether a mechanism is the plan's own, and not the library's."""
        return id_key(name) in map(id_key, self.mechanisms)

    def mechanism(self, name: str) -> AccelerationModel:
        """The plan's own mechanism of that name in any letter case, or else the library's."""
        for known, laws in self.mechanisms.items():
            if id_key(known) == id_key(name):
                return AccelerationModel(tuple(law.term(column) for column, law in laws.items()))
        if usual := library().get(id_key(name)):
            return AccelerationModel((LawTerm("temp_c", "arrhenius", usual.ea_ev),))
        choices = suggest(name, [*self.mechanisms, *library()])
        raise ValueError(f"there is no mechanism {name!r} under [mechanisms] or in the library. {choices}")

    def model_of(self, block: FieldLife) -> AccelerationModel:
        """The named model or the mechanism that a `field_life` block asks for."""
        if block.model:
            return MODELS[block.model].build(block.parameters, block.material, block.column)
        return self.mechanism(block.mechanism or "")

    def models_of(self, test: Test) -> list[AccelerationModel]:
        """The models with given constants that a test's rates and field life use."""
        blocks = (test.rate, test.early_life, test.burn_in, *test.pooled_in.values())
        models = [self.mechanism(name) for block in blocks if block for name in block.mechanisms]
        return [*models, self.model_of(test.field_life)] if test.field_life else models

    def law_columns(self, test: Test) -> set[str]:
        """The stresses on which some check of a test has a law."""
        return set(test.life.laws if test.life else ()).union(*(model.columns for model in self.models_of(test)))

    def phase_uses(self, test: Test) -> list[dict[str, float]]:
        """What each phase of the test's mission states of its use condition."""
        mission = test.field_life and test.field_life.mission
        return [phase.use for phase in self.missions[mission].phases] if mission else []

    def analysis_columns(self) -> set[str]:
        """The stress columns that these blocks name."""
        phases = (phase.use for mission in self.missions.values() for phase in mission.phases)
        return set().union(*self.mechanisms.values(), *phases)

    def check_analyses(self, test: Test, use: Mapping[str, float], time_unit: str) -> None:
        """Raises ValueError where a test's blocks need something that the plan does not give."""
        blocks = {"rate": test.rate, "early_life": test.early_life, "burn_in": test.burn_in}
        for key, block in (blocks | {f"rates.{name}": rate for name, rate in test.pooled_in.items()}).items():
            with _errors_at(key):
                if block and not is_clock_time(time_unit):
                    raise ValueError(f"it counts failures per hour, but the test runs in {time_unit}. Use field_life.")
                for name in block.mechanisms if block else ():
                    self.mechanism(name).read(use, f"for the mechanism {name}, the use condition")
        if test.burn_in:
            with _errors_at("burn_in.stress"):
                models = [self.mechanism(name) for name in test.burn_in.mechanisms]
                _check_known(test.burn_in.stress, use, *models)
        if test.field_life:
            with _errors_at("field_life"):
                self._check_field_life(test.field_life, use, time_unit)
        if test.ramp:
            with _errors_at("ramp"):
                test.ramp.thresholds_v(use)

    def _check_field_life(self, block: FieldLife, use: Mapping[str, float], time_unit: str) -> None:
        model = self.model_of(block)
        if block.model and "delta_t_k" in model.columns and not block.column and is_clock_time(time_unit):
            raise ValueError(f'{block.model} counts cycles: give the test time_unit = "cycles".')
        if not block.mission:
            model.read(use, "the use condition")
            return
        if block.mission not in self.missions:
            raise ValueError(f"there is no mission {block.mission!r}. {suggest(block.mission, self.missions)}")
        mission = self.missions[block.mission]
        if is_clock_time(mission.time_unit) != is_clock_time(time_unit):
            raise ValueError(f"the mission is in {mission.time_unit}, but the test runs in {time_unit}.")
        for number, phase in enumerate(mission.phases, 1):
            with _errors_at(f"phase {number} of the mission {block.mission}"):
                _check_known(phase.use, use, model)
                oven = {"temp_c": phase.use["ambient_c"]} if "ambient_c" in phase.use else {}
                model.read({**use, **oven, **phase.use}, "its use condition")


def _check_known(overrides: Mapping[str, float], use: Mapping[str, float], *models: AccelerationModel) -> None:
    """A misspelt column would silently leave in force the value that it was meant to replace."""
    known = {*STRESS_COLUMNS, *use, "cycles_per_day", "dwell_min"}.union(*(model.columns for model in models))
    if unknown := sorted(set(overrides) - known):
        raise ValueError(f"no law uses {unknown[0]!r}. {suggest(unknown[0], sorted(known))}")


@contextmanager
def _errors_at(place: str) -> Iterator[None]:
    try:
        yield
    except Undefined as error:
        raise ValueError(f"{place}: {error}. Set it under [use], or under the test's use.") from None
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
