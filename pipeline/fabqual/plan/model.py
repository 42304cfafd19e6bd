"""The plan of one qualification."""

from contextlib import suppress
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import exact
from fabqual.domain.stress import READ_COLUMNS, STRESS_COLUMNS, Stress, StressValues
from fabqual.errors import suggest
from fabqual.physics.acceleration import SWING
from fabqual.physics.laws import CODATA, Constants
from fabqual.plan.analyses import PlanAnalyses
from fabqual.plan.answers import PlanAnswer
from fabqual.plan.checks.rate import PooledRate
from fabqual.plan.document import PlanDocument
from fabqual.plan.release import PlanRelease
from fabqual.plan.schema import Block, Positive, Words
from fabqual.plan.sources import Source
from fabqual.plan.tests import Corner, PossibleStress, Test

_TEMPERATURES = ("temp_c", "ambient_c")


class ConstantValues(Block):
    """`[constants]`: a plan may round them to reproduce an older report."""

    boltzmann_ev_per_k: float = Field(CODATA.boltzmann_ev_per_k, gt=8.5e-5, lt=8.7e-5)
    zero_c_in_k: float = Field(CODATA.zero_c_in_k, ge=273, le=273.2)

    def for_laws(self) -> Constants:
        """The same values, as the laws take them."""
        return Constants(self.boltzmann_ev_per_k, self.zero_c_in_k)


class Thermal(Block):
    theta_ja_c_per_w: Positive
    use_power_w: Positive | None = None


class Waiver(Block):
    """Accepts one shortfall of one check, which it must quote exactly."""

    test: Words
    check: Words
    shortfall: Words
    reason: Words


class Standard(Block):
    name: Words
    title: Words
    revision: Words
    basis: Words
    omits: Words | None = None  # the groups of the standard that the profile does not cover


class Deviation(Block):
    """A place where the plan asks less than a standard that it names."""

    standard: str
    test: str
    text: str


class Plan(PlanAnalyses, PlanDocument, PlanRelease):
    """A qualification's tests and all that they share, with its standards filled in."""

    use: PossibleStress = {}
    constants: ConstantValues = ConstantValues()
    thermal: Thermal | None = None
    tests: dict[str, Test]
    read_at: list[Corner] = []  # for each test that gives none of its own
    rates: dict[str, PooledRate] = {}
    one_of: list[list[str]] = []
    waivers: list[Waiver] = []
    answers: list[PlanAnswer] = []
    sources: list[Source] = []
    # Filled in from `standard` when the plan is loaded.
    standards: list[Standard] = []
    deviations: list[Deviation] = []

    @model_validator(mode="before")
    @classmethod
    def _with_pooled_rates(cls, data: Any) -> Any:
        """Tells each test of the rates that it is in. What has another shape is left for validation to explain."""
        tests, rates = (data.get(key) if isinstance(data, dict) else None for key in ("tests", "rates"))
        if not isinstance(tests, dict):
            return data
        valid = {}
        for name, table in rates.items() if isinstance(rates, dict) else ():
            with suppress(ValidationError):
                valid[name] = PooledRate.model_validate(table)
        tests = dict(tests)
        for name, test in tests.items():
            own = {key: rate.model_dump(exclude={"tests"}) for key, rate in valid.items() if name in rate.tests}
            if isinstance(test, dict) and (own or "pooled_in" in test):
                tests[name] = test | {"pooled_in": own}
        return data | {"tests": tests}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if all(test.informative or test.not_applicable for test in self.tests.values()):
            raise ValueError("tests: the plan needs at least one test that applies and is not informative.")
        if len({name.strip().casefold() for name in self.tests}) < len(self.tests):
            raise ValueError("tests: two names differ only in letter case or spaces. Spell them the same, or apart.")
        named = [("waivers", waiver.test) for waiver in self.waivers if waiver.test not in self.rates]
        named += [(f"rates.{key}.tests", name) for key, rate in self.rates.items() for name in rate.tests]
        for place, name in named + [("one_of", name) for group in self.one_of for name in group]:
            if name not in self.tests:
                raise ValueError(f"{place}: there is no test {name!r}. {suggest(name, self.tests)}")
        self.check_editions(self.editions)
        self._check_rates()
        self._check_devices()
        for name, test in self.tests.items():
            try:
                self._check_test(test)
            except ValueError as error:
                raise ValueError(f"tests.{name}: {error}") from None
        return self

    def _check_rates(self) -> None:
        for key, rate in self.rates.items():
            if key in self.tests:
                raise ValueError(f"rates.{key}: a test has that name. Give the rate another.")
            tests = [self.tests[name] for name in rate.tests]
            own = {name for test in tests if test.rate for name in test.rate.mechanisms} - {"generic"}
            if own and "mechanisms" not in rate.model_fields_set:
                raise ValueError(f"rates.{key}: its tests name the mechanism {min(own)!r}. Name its own `mechanisms`.")
            columns = {column for name in rate.mechanisms for column in self.mechanism(name).columns}
            if len({tuple(self.use_of(test).get(column) for column in sorted(columns)) for test in tests}) > 1:
                raise ValueError(f"rates.{key}: its tests have different use conditions, and so no common rate.")

    def _check_devices(self) -> None:
        names = [*self.devices, *filter(None, [self.vehicle.part])]
        if len(set(map(id_key, names))) < len(names):
            raise ValueError("devices: one is named twice, or is vehicle.part itself.")
        if self.devices and not self.vehicle.part:
            raise ValueError('devices: say which part they stand in for, as in vehicle.part = "KV10".')
        if self.devices and self.kind == "monitor":
            raise ValueError('devices: a monitor counts every device. To tell them apart, add "device" to group_by.')

    def _check_test(self, test: Test) -> None:
        if test.rate and test.rate.columns and self.kind != "monitor":
            raise ValueError('rate: groups and periods are for a monitor. Add kind = "monitor" at the top of the plan.')
        if test.not_applicable:
            return
        if test.power_w and not self.thermal:
            raise ValueError("power_w needs theta_ja_c_per_w under [thermal].")
        # What a standard's test needs may be filled in later, as its results come: until then it is INCOMPLETE.
        if (lacking := self.lacking_use(test)) and not self.standards:
            raise ValueError(lacking)
        self.check_analyses(test, self.use_of(test), test.time_unit)

    def lacking_use(self, test: Test) -> str | None:
        """What a test needs of the use condition and does not get, as a sentence for the user."""
        needed = test.multiples_of_use().union(test.life.stress_columns() if test.life else ())
        absent = sorted(needed - set(self.use_of(test)))
        return f"the use condition lacks {' and '.join(absent)}. Add it under [use]." if absent else None

    def stress_columns(self) -> set[str]:
        """Every column that a file of this qualification may state as a stress, or as a condition of its readouts."""
        return {*STRESS_COLUMNS, *READ_COLUMNS, *self.use}.union(
            self.analysis_columns(), *(test.stress_columns() for test in self.tests.values())
        )

    def columns_read_in_use(self, test: Test) -> set[str]:
        """The keys of the use condition that a test's checks read."""
        columns = self.law_columns(test) | test.multiples_of_use()
        if columns & set(SWING):
            columns.update(SWING)
        if test.ramp and not test.ramp.operating_v:
            columns.add("voltage_v")
        if test.joule_heating and columns:
            columns.add(test.joule_heating.column)
        return columns

    def lost_factors(self, test: Test) -> dict[str, str]:
        """A sentence for each `use_factor` that changes nothing, by its column."""
        nominal, read = {*self.use, *test.nominal_use}, self.columns_read_in_use(test)
        lost = {}
        for column, factor in test.use_factor.items():
            margin = f"The factor of {exact(factor)} on the use value of {column}"
            if column in test.use:
                lost[column] = f"{margin} is not applied: the test's own {exact(test.use[column])} is taken as it is."
            elif not (column in nominal and column in read) and read and not self.lacking_use(test):
                lost[column] = f"{margin} changes no figure."
        return lost

    def use_as_written(self, test: Test) -> Stress:
        """The use condition of a test, before any self-heating."""
        nominal = _overlaid(self.use, test.nominal_use)
        scaled = {column: round(value * test.use_factor.get(column, 1), 12) for column, value in nominal.items()}
        return _overlaid(scaled, test.use)

    def use_of(self, test: Test) -> Stress:
        """The use condition of a test, with `temp_c` at the junction."""
        use = self.use_as_written(test)
        rise_k = self.thermal.theta_ja_c_per_w * (self.thermal.use_power_w or 0) if self.thermal else 0.0
        return _at_junction(use, rise_k + test.joule_rise_k(use))

    def stress_of(self, test: Test, stated: StressValues) -> Stress:
        """The stress in force where a file states `stated`: the test's own fills in the rest."""
        stress = _overlaid(test.stress, stated)
        return _at_junction(stress, self.rise_k(test, stress))

    def value_in(self, test: Test, stress: StressValues, column: str) -> float | None:
        """One column of a stress in force, which may follow from its others."""
        if column in stress:
            return stress[column]
        if column == "ambient_c" and "temp_c" in stress:
            return stress["temp_c"] - self.rise_k(test, stress)
        if column == "delta_t_k" and {"temp_min_c", "temp_max_c"} <= set(stress):
            return stress["temp_max_c"] - stress["temp_min_c"]
        return None

    def rise_k(self, test: Test, stress: StressValues) -> float:
        """How far the junction runs above the oven under stress."""
        self_heating = self.thermal.theta_ja_c_per_w * (test.power_w or 0) if self.thermal else 0.0
        return self_heating + test.joule_rise_k(stress)


def _overlaid(base: StressValues, over: StressValues) -> Stress:
    """Either temperature in `over` displaces both in `base`: a declared junction must not hide a cooler oven."""
    displaced = _TEMPERATURES if any(column in over for column in _TEMPERATURES) else ()
    return {column: value for column, value in base.items() if column not in displaced} | dict(over)


def _at_junction(stress: Stress, rise_k: float) -> Stress:
    """`ambient_c` stays only where it does not follow from `temp_c`, so that one cell has one key."""
    if "ambient_c" in stress:
        junction_c = stress["ambient_c"] + rise_k
        if abs(stress.setdefault("temp_c", junction_c) - junction_c) < 1e-6:
            del stress["ambient_c"]
    return stress
