"""Bounds on a count of failures: as a rate over an exposure, or as a share of a sample."""

import math
from dataclasses import dataclass

from scipy.special import betaincinv, gammaincinv

from fabqual.domain.results.checks import SoftErrorFigures

FIT_HOURS = 1e9
PPM = 1e6


@dataclass(frozen=True)
class PoissonRate:
    """Events per unit of exposure. `upper` is one-sided, and is `chi_square` over twice the exposure."""

    estimate: float
    upper: float
    chi_square: float
    degrees_of_freedom: int


def chi_square(failures: int, confidence: float) -> float:
    """χ²(c, 2f + 2): twice the Poisson mean under which `failures` or fewer occur with probability 1 − c."""
    return 2 * float(gammaincinv(failures + 1, confidence))


def poisson_rate(failures: int, exposure: float, confidence: float) -> PoissonRate:
    """The rate of a test that is stopped by the clock. `exposure` is positive: unit-hours, units or a fluence."""
    quantile = chi_square(failures, confidence)
    return PoissonRate(failures / exposure, quantile / (2 * exposure), quantile, 2 * failures + 2)


def poisson_lower(failures: int, exposure: float, confidence: float) -> float:
    """The one-sided lower bound, χ²(1 − c, 2f) over twice the exposure."""
    return float(gammaincinv(failures, 1 - confidence)) / exposure if failures else 0.0


def fraction_upper(failures: int, units: int, confidence: float) -> float:
    """The exact one-sided binomial bound of Clopper and Pearson (1934)."""
    return float(betaincinv(failures + 1, units - failures, confidence)) if failures < units else 1.0


def defect_density(fraction: float, area_cm2: float) -> float | None:
    """Poisson defects per cm² that spoil `fraction` of structures. None where all are spoilt, which bounds nothing."""
    return -math.log1p(-fraction) / area_cm2 if fraction < 1 else None


def soft_error_rate(
    upsets: int, fluence_per_cm2: float, mbit: float, flux_per_cm2_h: float, confidence: float
) -> SoftErrorFigures:
    """JESD89: the cross-section per bit times the field's flux. Each bound is one-sided; a megabit is 2²⁰ bits."""
    exposure = fluence_per_cm2 * mbit / flux_per_cm2_h / FIT_HOURS
    rate = poisson_rate(upsets, exposure, confidence)
    return {
        "cross_section_cm2_per_bit": upsets / (fluence_per_cm2 * mbit * 2**20),
        "fit_per_mbit": rate.upper,
        "fit_per_mbit_estimate": rate.estimate,
        "fit_per_mbit_lower": poisson_lower(upsets, exposure, confidence),
        "chi_square": rate.chi_square,
    }
