"""Stress written out in one cell, such as '130°C / 85% RH, 3.6 V' or '-65 to 150 C'."""

import re

from fabqual.readers.units import converted

_NUMBER = r"[+-]?\d+(?:\.\d+|,\d\d?(?!\d))?"
_DEGREES = r"(?:°|º|deg\.?)? ?C"
_RANGE = re.compile(
    rf"(?<![\w.,])({_NUMBER}) ?(?:{_DEGREES})? ?(?:/|to|~|\.\.+|↔) ?({_NUMBER}) ?{_DEGREES}\b", re.IGNORECASE
)
_TERM = re.compile(
    rf"(?:\b(T[aj]|Tamb|T|V\w{{0,6}}|RH) ?= ?|(?<![\w.]))({_NUMBER}) ?"
    rf"(?:({_DEGREES}\b)|(% ?(?:R\.?H\b\.?)?|RH\b)|([mk]?V)\b)",
    re.IGNORECASE,
)


def conditions(text: str) -> dict[str, float] | None:
    """None unless every number in the text is accounted for, and each stress is stated once."""
    text = text.replace("℃", "°C").replace("−", "-").replace("–", "-")
    found: list[tuple[str, float]] = []
    for ends in _RANGE.findall(text):
        found += zip(("temp_min_c", "temp_max_c"), sorted(float(end.replace(",", ".")) for end in ends), strict=True)
    text = _RANGE.sub(" ", text)
    for label, number, degrees, humidity, volts in _TERM.findall(text):
        value = float(number.replace(",", "."))
        if degrees:
            found.append(("ambient_c" if label.casefold().startswith("ta") else "temp_c", value))
        elif humidity and ("h" in (label + humidity).casefold() or (found and not re.search("%.*[a-z]", text, re.I))):
            found.append(("rh_pct", value))
        elif volts:
            found.append(("voltage_v", converted(value, volts, "V")))
        else:
            return None  # such as 80 % of a rating
    stress = dict(found)
    return stress if stress and len(stress) == len(found) and not re.search(r"\d", _TERM.sub("", text)) else None
