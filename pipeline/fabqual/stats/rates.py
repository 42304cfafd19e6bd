"""Bounds on a count of failures: as a rate over an exposure, or as a share of a sample."""

import math
from dataclasses import dataclass

from scipy.special import betaincinv, gammaincinv

from fabqual.domain.results.checks import SoftErrorFigures

FIT_HOURS = 1e9
PPM = 1e6


@dataclass(frozen=True)
class PoissonRate:
    """Events per unit of exposure: the estimate, and the one-sided `upper` bound with the χ² quantile behind it."""

    estimate: float
    upper: float
    chi_square: float
    degrees_of_freedom: int


def chi_square(failures: int, confidence: float) -> float:
    """χ²(c, 2f + 2): twice the Poisson mean under which `failures` or fewer occur with probability 1 − c."""
    return 2 * float(gammaincinv(failures + 1, confidence))


def poisson_rate(failures: int, exposure: float, confidence: float) -> PoissonRate:
    """The rate f / E of a test that ends at a set time, and its upper bound χ²(c, 2f + 2) / 2E.

    The `exposure` E is positive: unit-hours, units or a fluence.
    """
    quantile = chi_square(failures, confidence)
    return PoissonRate(failures / exposure, quantile / (2 * exposure), quantile, 2 * failures + 2)


def poisson_lower(failures: int, exposure: float, confidence: float) -> float:
    """The one-sided lower bound on the rate, χ²(1 − c, 2f) / 2E; 0 with no failure."""
    return float(gammaincinv(failures, 1 - confidence)) / exposure if failures else 0.0


def fraction_upper(failures: int, units: int, confidence: float) -> float:
    """The exact one-sided upper bound on the fraction failing, of Clopper and Pearson (1934).

    It is the c-quantile of the beta distribution B(f + 1, n − f), and 1 where every unit failed.
    """
    return float(betaincinv(failures + 1, units - failures, confidence)) if failures < units else 1.0


def defect_density(fraction: float, area_cm2: float) -> float | None:
    """Defects per cm² by Poisson's yield model, −ln(1 − fraction) / area; None where every structure is defective."""
    return -math.log1p(-fraction) / area_cm2 if fraction < 1 else None


def soft_error_rate(
    upsets: int, fluence_per_cm2: float, mbit: float, flux_per_cm2_h: float, confidence: float
) -> SoftErrorFigures:
    """The soft-error rate of JESD89: the cross-section per bit, upsets / (fluence · bits), times the field's flux.

    Rates are in FIT per megabit of 2²⁰ bits. `fit_per_mbit` is the upper bound, and each bound is one-sided.
    """
    exposure = fluence_per_cm2 * mbit / flux_per_cm2_h / FIT_HOURS
    rate = poisson_rate(upsets, exposure, confidence)
    return {
        "cross_section_cm2_per_bit": upsets / (fluence_per_cm2 * mbit * 2**20),
        "fit_per_mbit": rate.upper,
        "fit_per_mbit_estimate": rate.estimate,
        "fit_per_mbit_lower": poisson_lower(upsets, exposure, confidence),
        "chi_square": rate.chi_square,
    }
