"""Units of stress time. Clock time and cycles never convert into each other."""

from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours", "days", "years", "cycles", "kilocycles"]

HOURS_PER_YEAR = 8760.0

_SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0, "years": HOURS_PER_YEAR * 3600}
_CYCLES = {"cycles": 1.0, "kilocycles": 1000.0}


def is_clock_time(unit: str) -> bool:
    """Whether a unit measures time, and not cycles."""
    return unit in _SECONDS


def time_factor(source: str, target: str) -> float:
    """What a time in `source` units is multiplied by to be in `target` units."""
    for sizes in (_SECONDS, _CYCLES):
        if source in sizes and target in sizes:
            return sizes[source] / sizes[target]
    raise ValueError(f"{source} cannot be converted to {target}")
