"""Laws with several constants: solder fatigue and stress migration."""

import math
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np

from fabqual.domain.results.common import TermResult
from fabqual.domain.stress import StressValues
from fabqual.physics.acceleration import LawTerm
from fabqual.physics.laws import LAWS, Constants, Law


@dataclass(frozen=True)
class SolderJoint:
    """Engelmaier's leadless joint. `distance_mm` is to the neutral point; `ductility` is εf."""

    distance_mm: float
    height_mm: float
    mismatch_ppm_per_k: float
    factor: float
    ductility: float
    columns: ClassVar[tuple[str, ...]] = ("delta_t_k", "temp_max_c", "dwell_min")

    def log_life(self, condition: StressValues, constants: Constants) -> float:
        """ln of the median cycles to failure: here the life is absolute."""
        swing_k, dwell_min = condition["delta_t_k"], condition["dwell_min"]
        strain = self.factor * self.distance_mm * self.mismatch_ppm_per_k * 1e-6 * swing_k / self.height_mm
        if dwell_min <= 0 or strain <= 0:
            return math.nan
        mean_c = condition["temp_max_c"] - swing_k / 2
        exponent = -0.442 - 6e-4 * mean_c + 1.74e-2 * math.log1p(360 / dwell_min)
        return math.log(0.5) + math.log(strain / (2 * self.ductility)) / exponent if exponent < 0 else math.nan

    def cycles(self, condition: StressValues, fraction: float, shape: float) -> float:
        """The cycles by which `fraction` of joints fail, under a Weibull `shape`."""
        median = math.exp(self.log_life(condition, Constants()))
        return median * (math.log1p(-fraction) / math.log(0.5)) ** (1 / shape)

    def describe(self) -> TermResult:
        """Its formula and the joint's constants, for the results."""
        formula = "½·(F·L·Δα·ΔT / (2·εf·h))^(1/c)"
        return {"column": self.columns[0], "law": "engelmaier", "formula": formula, "parameters": asdict(self)}


@dataclass(frozen=True)
class StressMigration(LawTerm):
    """Heat speeds diffusion but relaxes the stress that drives it, which is gone at `stress_free_c`. `value` is Ea."""

    n: float
    stress_free_c: float

    @property
    def form(self) -> Law:
        """Arrhenius, times a power of the distance to the stress-free temperature."""
        return replace(
            LAWS["arrhenius"],
            formula=f"({self.stress_free_c:g} °C − T)^−{self.n:g} · exp(Ea/kT)",
            _offset=lambda temp_c, _: -self.n * np.log(self.stress_free_c - temp_c),
        )

    def worst_temp_c(self, constants: Constants) -> float | None:
        """Where life is shortest: the root of N·T² = (Ea/k)·(T₀ − T). None if it only shortens with cooling."""
        if self.value <= 0:
            return None
        theta_k = self.value / constants.boltzmann_ev_per_k
        free_k = self.stress_free_c + constants.zero_c_in_k
        return 2 * free_k / (1 + math.sqrt(1 + 4 * self.n * free_k / theta_k)) - constants.zero_c_in_k

    def describe(self) -> TermResult:
        """Its formula and three constants, for the results."""
        parameters = {"n": self.n, "ea_ev": self.value, "stress_free_c": self.stress_free_c}
        return self._described("(T₀ − T)^−N · exp(Ea/kT)", parameters)
