"""Numbers as people read them, without rounding that makes a miss look like a pass."""

import math
from collections.abc import Iterable, Sequence


def figure(value: float, digits: int = 3) -> str:
    """`digits` significant figures: 51.1, 1670, 21,800, 1.67e6, 0.00120. Whole numbers below a million are exact."""
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a figure")
    if value == int(value) and abs(value) < 1e6:
        return _grouped(value, 0)
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = int(power)
    if not -4 <= exponent < 6:
        return f"{mantissa}e{exponent}"
    return _grouped(float(f"{mantissa}e{power}"), max(digits - 1 - exponent, 0))


def exact(value: float, most_digits: int | None = None) -> str:
    """A number that someone typed, such as a target or a read point, with all its digits and no others.

    A conversion of units can give it endless digits. It is cut to 12 of them, or first rounded to `most_digits`.
    """
    if most_digits:
        value = float(f"{value:.{most_digits}g}")
    if abs(value) >= 1e9 or 0 < abs(value) < 1e-4:
        return scientific(value)
    return _grouped(value, 0) if value == int(value) else f"{value:{',' if abs(value) >= 1e4 else ''}.12g}"


def scientific(value: float) -> str:
    """A typed number with a power of ten: 1.5e6."""
    mantissa, power = f"{value:.11e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(power)}"


def against(value: float, target: float | None = None) -> str:
    """Three significant figures, or as many as keep `value` on its own side of `target`."""
    if target is None:
        return figure(value)
    for digits in range(3, 18):
        text = figure(value, digits)
        shown = float(text.replace(",", ""))
        if (shown > target, shown < target) == (value > target, value < target):
            break
    return text


def percent(fraction: float) -> str:
    """A typed fraction, such as a confidence: 0.975 is '97.5 %'."""
    return f"{fraction * 100:.10g} %"


def counted(count: float, noun: str) -> str:
    """A count with its noun, which takes an s unless the count is 1: '1 lot', '3 lots'."""
    return f"{exact(count)} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    """The items as a phrase, 'a, b and c'. Those after the first `most` are only counted."""
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def lots_named(lots: Iterable[str], most: int = 6) -> str:
    """Some lots as a phrase, in order: 'lot A', 'lots A and B'."""
    names = sorted(set(lots))
    return f"lot{'s' if names[1:] else ''} {listed(names, most)}"


def _grouped(value: float, decimals: int) -> str:
    return f"{value + 0.0:{',' if abs(value) >= 1e4 else ''}.{decimals}f}"
