"""Life-stress laws in one form: ln life = constant + coefficient · x(stress) + offset(stress)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Constants:
    """A plan may round these to reproduce an older report."""

    boltzmann_ev_per_k: float = 8.617333262e-5
    zero_c_in_k: float = 273.15


CODATA = Constants()


@dataclass(frozen=True)
class Law:
    """`parameter` is the physical constant's key in a plan; the regression coefficient is `sign` times it."""

    parameter: str
    symbol: str
    sign: int
    formula: str
    _x: Callable[[Floats, Constants], Floats]
    _offset: Callable[[Floats, Constants], Floats] = lambda v, c: np.zeros_like(v)

    @property
    def is_thermal(self) -> bool:
        """Whether its stress is a temperature in °C."""
        return self.parameter == "ea_ev"

    def x(self, stress: ArrayLike, constants: Constants = CODATA) -> Floats:
        """The covariate; not finite where the law does not hold, such as a power law at 0 V."""
        with np.errstate(all="ignore"):
            return self._x(np.asarray(stress, dtype=float), constants)

    def offset(self, stress: ArrayLike, constants: Constants = CODATA) -> Floats:
        """The part of ln life that does not depend on the constant."""
        with np.errstate(all="ignore"):
            return self._offset(np.asarray(stress, dtype=float), constants)

    def log_life(self, parameter: float, stress: ArrayLike, constants: Constants = CODATA) -> Floats:
        """ln life up to a constant. The value at use less that at stress is ln of the acceleration factor."""
        return self.sign * parameter * self.x(stress, constants) + self.offset(stress, constants)


def _inverse_kt(temp_c: Floats, constants: Constants) -> Floats:
    temp_k = temp_c + constants.zero_c_in_k
    return np.where(temp_k > 0, 1 / (constants.boltzmann_ev_per_k * temp_k), np.nan)


LAWS = {
    "arrhenius": Law("ea_ev", "Ea", 1, "exp(Ea/kT)", _inverse_kt),
    "eyring": Law("ea_ev", "Ea", 1, "exp(Ea/kT) / T", _inverse_kt, lambda v, c: -np.log(v + c.zero_c_in_k)),
    "power": Law("n", "n", -1, "v^−n", lambda v, c: np.log(v)),
    "exponential": Law("gamma", "γ", -1, "exp(−γ·v)", lambda v, c: v),
    "reciprocal": Law("b", "b", 1, "exp(b/v)", lambda v, c: 1 / v),
    "root": Law("s", "s", -1, "exp(−s·√v)", lambda v, c: np.sqrt(v)),
}
