"""The classes of ESD levels, by JS-001 for the human body model and JS-002 for the charged device model."""

import math

# The level in volts at which each class begins.
_CLASSES = {
    "HBM": {"0Z": 0, "0A": 50, "0B": 125, "1A": 250, "1B": 500, "1C": 1000, "2": 2000, "3A": 4000, "3B": 8000},
    "CDM": {"C0a": 0, "C0b": 125, "C1": 250, "C2a": 500, "C2b": 750, "C3": 1000},
}
_WIDER = {"0": ("0Z", "0B"), "1": ("1A", "1C"), "3": ("3A", "3B"), "c0": ("C0a", "C0b"), "c2": ("C2a", "C2b")}


def esd_class(model: str | None, level_v: float) -> str | None:
    """The class of a level, where `model` is HBM or CDM."""
    classes = _CLASSES.get(model or "", {})
    return max((name for name, least in classes.items() if least <= level_v), key=classes.__getitem__, default=None)


def class_range_v(name: str) -> tuple[float, float] | None:
    """The levels at which a class begins and ends."""
    first, last = (own.casefold() for own in _WIDER.get(name.casefold(), (name, name)))
    for classes in _CLASSES.values():
        names, levels = [own.casefold() for own in classes], [*classes.values(), math.inf]
        if first in names:
            return levels[names.index(first)], levels[names.index(last) + 1]
    return None
