"""How large a sample must be, and how many failures a larger one may have."""

import math
from collections.abc import Callable

from scipy import special

from fabqual.stats.rates import chi_square, fraction_upper

LOT_CONFIDENCE = 0.9  # fixed by both the LTPD and the generic-data rule


def sample_size(fraction: float, confidence: float, failures: int = 0) -> int:
    """The units that bound the failing share at `fraction`: χ²(c, 2f + 2) / 2p, or −ln(1 − c) / p with no failure."""
    return math.ceil(chi_square(failures, confidence) / (2 * fraction))


def ltpd_sample_size(ltpd_pct: float, failures: int = 0) -> int:
    """The units that show the LTPD with C failures, by JESD47: ⌈χ²(0.9, 2C + 2) / 2 · (1 / LTPD − 0.5) + C⌉."""
    return math.ceil(chi_square(failures, LOT_CONFIDENCE) / 2 * (100 / ltpd_pct - 0.5) + failures)


def ltpd_allowed_failures(units: int, ltpd_pct: float) -> int | None:
    """The most failures with which `units` still show the LTPD; None where they are too few even with no failure."""
    if units < ltpd_sample_size(ltpd_pct):
        return None
    return _least_integer(lambda failures: ltpd_sample_size(ltpd_pct, failures) > units) - 1


def generic_allowed_failures(units: int, required_units: int) -> int:
    """The most failures f that generic data may have: χ²(0.9, 2f + 2) / units ≤ χ²(0.9, 2) / required_units.

    A sample below the required size gives 0. The caller must report that it is too small.
    """
    most = chi_square(0, LOT_CONFIDENCE) * units
    return max(_least_integer(lambda failures: chi_square(failures, LOT_CONFIDENCE) * required_units > most) - 1, 0)


def binomial_sample_size(fraction: float, confidence: float, failures: int = 0) -> int:
    """The fewest units whose exact binomial bound is at most `fraction`."""
    return _least_integer(lambda units: fraction_upper(failures, units, confidence) <= fraction)


def _least_integer(holds: Callable[[int], bool]) -> int:
    """The least n ≥ 0 for which `holds` is true. It must then be true for every larger n."""
    below, above = -1, 1
    while not holds(above):
        below, above = above, above * 2
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return above


def binomial_tail(events: int, trials: int, probability: float) -> float:
    """The probability of at least `events` in `trials`."""
    return float(special.betainc(events, trials - events + 1, min(max(probability, 0), 1))) if events else 1.0
