"""The field's named acceleration models, each built from its constants."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from fabqual.domain.results.common import TermResult
from fabqual.domain.stress import StressValues
from fabqual.errors import suggest
from fabqual.physics.acceleration import MOST_EA_EV, AccelerationModel, LawTerm, Term
from fabqual.physics.laws import LAWS, Constants
from fabqual.physics.wear import SolderJoint, StressMigration

Parameters = Mapping[str, float]


@dataclass(frozen=True)
class KelvinTerm:
    """Arrhenius with its constant given in kelvin, as the humidity and solder literature gives it."""

    column: str
    key: str
    value_k: float

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def log_life(self, condition: StressValues, constants: Constants) -> float:
        temp_k = condition[self.column] + constants.zero_c_in_k
        return self.value_k / temp_k if temp_k > 0 else math.nan

    def describe(self) -> TermResult:
        formula = f"exp({self.key.removesuffix('_k')}/T)"
        return {"column": self.column, "law": "arrhenius", "formula": formula, "parameters": {self.key: self.value_k}}


@dataclass(frozen=True)
class NamedTerm(LawTerm):
    """A law whose constant the model knows by another letter, or with the other sign."""

    key: str
    formula: str
    sign: int = 1

    def describe(self) -> TermResult:
        return self._described(self.formula, {self.key: self.sign * self.value})


@dataclass(frozen=True)
class Form:
    """A named model before its constants are known.

    `defaults` holds every constant, with None where there is no usual value.
    `column` is set where the model suits any non-thermal stress, and is the usual one.
    """

    title: str
    formula: str
    defaults: Mapping[str, float | None]
    _terms: Callable[[Parameters, str], Sequence[Term]]
    column: str | None = None
    materials: Mapping[str, Parameters] = field(default_factory=dict)

    def build(
        self,
        given: Parameters,
        material: str | None = None,
        column: str | None = None,
        spell: Callable[[str], str] = str,
    ) -> AccelerationModel:
        """The model with the `given` constants, over those of its `material` and the usual ones.

        Raises ValueError where a constant is unknown, missing or out of range; `spell` names one in the message.
        """
        if material is not None and material not in self.materials:
            raise ValueError(f"{self.title} has no material {material!r}. {suggest(material, self.materials)}")
        if column and not self.column:
            raise ValueError(f"{self.title} has fixed stresses, so it takes no column.")
        if column and column.endswith("_c"):
            raise ValueError(f"{self.title} needs a stress that is not a Celsius temperature, not {column}.")
        for key, value in given.items():
            if key not in self.defaults:
                raise ValueError(f"{self.title} has no constant {key!r}. {suggest(key, self.defaults)}")
            if key == "ea_ev" and abs(value) > MOST_EA_EV:
                raise ValueError(
                    f"{spell(key)} = {value:g} is no activation energy in eV; those lie within ±{MOST_EA_EV}."
                )
            if key != "ea_ev" and value <= 0:
                raise ValueError(f"{spell(key)} = {value:g} must be above 0.")
        usual = {key: value for key, value in self.defaults.items() if value is not None}
        values = {**usual, **self.materials.get(material or "", {}), **given}
        if absent := [spell(key) for key in self.defaults if key not in values]:
            choices = f", or {spell('material')} from: {', '.join(self.materials)}" if self.materials else ""
            raise ValueError(f"{self.title} needs {' and '.join(absent)}{choices}.")
        return AccelerationModel(tuple(self._terms(values, column or self.column or "")))


def _arrhenius(values: Parameters) -> Term:
    return LawTerm("temp_c", "arrhenius", values["ea_ev"])


def _temperature_humidity(values: Parameters) -> list[Term]:
    return [KelvinTerm("temp_c", "phi_k", values["phi_k"]), LawTerm("rh_pct", "reciprocal", values["b"])]


def _arrhenius_and_power(values: Parameters, column: str) -> list[Term]:
    return [_arrhenius(values), LawTerm(column, "power", values["n"])]


def _one_law(title: str, name: str) -> Form:
    key = LAWS[name].parameter
    return Form(
        title, LAWS[name].formula, {key: None}, lambda values, column: [LawTerm(column, name, values[key])], "voltage_v"
    )


MODELS = {
    "arrhenius": Form("Arrhenius", "exp(Ea/kT)", {"ea_ev": 0.7}, lambda values, _: [_arrhenius(values)]),
    "eyring": Form(
        "Eyring", "exp(Ea/kT) / T", {"ea_ev": 0.7}, lambda values, _: [LawTerm("temp_c", "eyring", values["ea_ev"])]
    ),
    "power": _one_law("Power law", "power"),
    "exponential": _one_law("Exponential (E) law", "exponential"),
    "reciprocal": _one_law("Reciprocal (1/E) law", "reciprocal"),
    "root": _one_law("Root (√E) law", "root"),
    "arrhenius_voltage": Form(
        "Arrhenius and voltage",
        "exp(Ea/kT) · exp(−γ·V)",
        {"ea_ev": 0.7, "gamma": None},
        lambda values, column: [_arrhenius(values), LawTerm(column, "exponential", values["gamma"])],
        "voltage_v",
    ),
    "temperature_nonthermal": Form(
        "Temperature and non-thermal",
        "v^−n · exp(Ea/kT)",
        {"ea_ev": None, "n": None},
        _arrhenius_and_power,
        "voltage_v",
    ),
    "black": Form("Black", "J^−n · exp(Ea/kT)", {"ea_ev": None, "n": None}, _arrhenius_and_power, "current_ma_um"),
    "peck": Form(
        "Peck", "RH^−n · exp(Ea/kT)", {"ea_ev": 0.8, "n": 3.0}, lambda values, _: _arrhenius_and_power(values, "rh_pct")
    ),
    "temperature_humidity": Form(
        "Temperature-humidity",
        "exp(Φ/T + b/RH)",
        {"phi_k": None, "b": None},
        lambda values, _: _temperature_humidity(values),
    ),
    "temperature_humidity_bias": Form(
        "Temperature-humidity-bias",
        "exp(Φ/T + b/RH) · V^−n",
        {"phi_k": None, "b": None, "n": None},
        lambda values, _: [*_temperature_humidity(values), LawTerm("voltage_v", "power", values["n"])],
    ),
    "exponential_humidity": Form(
        "Exponential humidity",
        "exp(−b·RH) · exp(Ea/kT)",
        {"ea_ev": None, "b": None},
        lambda values, _: [_arrhenius(values), NamedTerm("rh_pct", "exponential", values["b"], "b", "exp(−b·RH)")],
    ),
    "coffin_manson": Form(
        "Coffin-Manson",
        "ΔT^−m",
        {"m": None},
        lambda values, _: [NamedTerm("delta_t_k", "power", values["m"], "m", "ΔT^−m")],
        materials={"aluminium": {"m": 1.83}, "solder": {"m": 2.5}, "hard_alloy": {"m": 4.0}, "silicon": {"m": 9.0}},
    ),
    "norris_landzberg": Form(
        "Norris-Landzberg",
        "ΔT^−n · f^m · exp(c/Tmax)",
        {"n": None, "m": None, "c_k": None},
        lambda values, _: [
            NamedTerm("delta_t_k", "power", values["n"], "n", "ΔT^−n"),
            NamedTerm("cycles_per_day", "power", -values["m"], "m", "f^m", sign=-1),
            KelvinTerm("temp_max_c", "c_k", values["c_k"]),
        ],
        materials={"snpb": {"n": 1.9, "m": 1 / 3, "c_k": 1414.0}, "sac": {"n": 2.65, "m": 0.136, "c_k": 2185.0}},
    ),
    "engelmaier": Form(
        "Engelmaier",
        "½·(F·L·Δα·ΔT / (2·εf·h))^(1/c)",
        {"distance_mm": None, "height_mm": None, "mismatch_ppm_per_k": None, "factor": 1.0, "ductility": 0.325},
        lambda values, _: [SolderJoint(**values)],
    ),
    "stress_migration": Form(
        "Stress migration",
        "(T₀ − T)^−N · exp(Ea/kT)",
        {"n": None, "ea_ev": None, "stress_free_c": None},
        lambda values, _: [
            StressMigration("temp_c", "stress_migration", values["ea_ev"], values["n"], values["stress_free_c"])
        ],
        materials={"copper": {"n": 3.2, "ea_ev": 0.74, "stress_free_c": 270.0}},
    ),
}
