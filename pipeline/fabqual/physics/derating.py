"""How a part's failure rate falls when it runs below its ratings."""

import math
from collections.abc import Sequence

import numpy as np

from fabqual.physics.laws import CODATA, Constants

_SN29500_ORIGIN_K = 313.0


def voltage_factor(ratio: float) -> float:
    """SN 29500-3's πU for transistors, at `ratio` of the rated voltage: 1 at half of it."""
    return math.exp(1.4 * (ratio**8 - 0.5**8))


def temperature_factor(
    temp_c: float, reference_c: float, a: float, ea1_ev: float, ea2_ev: float, constants: Constants = CODATA
) -> float:
    """SN 29500's πT: two Arrhenius terms with the shares A and 1 − A at 313 K, over their sum at the reference."""

    def rate(at_c: float) -> float:
        z = (1 / _SN29500_ORIGIN_K - 1 / (at_c + constants.zero_c_in_k)) / constants.boltzmann_ev_per_k
        return a * math.exp(ea1_ev * z) + (1 - a) * math.exp(ea2_ev * z)

    return rate(temp_c) / rate(reference_c)


def normalised_junction(
    ambient_c: float, power_ratio: float, max_junction_c: float, start_c: float, *, of_rated: bool = False
) -> float:
    """Tn: the junction's place between the start of derating (0) and its maximum (1).

    `power_ratio` is over the power allowed at `ambient_c`, or with `of_rated` over the rating at `start_c`.
    """
    span_k = max_junction_c - start_c
    rise_k = power_ratio * (span_k if of_rated else max_junction_c - ambient_c)
    return (ambient_c - start_c + rise_k) / span_k


def rate_on_curve(tn: float, curve: Sequence[Sequence[float]]) -> float | None:
    """Read off (Tn, rate) points, which handbooks draw with a logarithmic rate axis. None beyond their ends."""
    places, rates = zip(*sorted(map(tuple, curve)), strict=True)
    if not places[0] <= round(tn, 12) <= places[-1]:
        return None
    return math.exp(np.interp(tn, places, np.log(rates)))
