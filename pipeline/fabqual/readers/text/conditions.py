"""Stress written out in one cell, such as '130°C / 85% RH, 3.6 V' or '-65 to 150 C'."""

import re
from collections import Counter
from itertools import pairwise

from fabqual.readers.text.numbers import converted

_NUMBER = r"[+-]?\d+(?:\.\d+|,\d\d?(?!\d))?"
_DEGREES = r"(?:°|º|deg\.?)? ?C"
_FROM_TO = rf"({_NUMBER}) ?(?:{_DEGREES})? ?(?:/|to|~|\.\.+|↔) ?({_NUMBER})"
_RANGE = re.compile(rf"(?<![\w.]){_FROM_TO} ?{_DEGREES}\b", re.IGNORECASE)
_COLD_AND_HOT = re.compile(rf"(?<![\w.])(-\d\d ?(?:{_DEGREES})?)[ ,]+(\+?\d{{2,3}} ?{_DEGREES})\b", re.IGNORECASE)
_TERM = re.compile(
    rf"(?:\b(T[aj]|Tamb|T|V\w{{0,6}}|RH) ?= ?|(?<![\w.]))({_NUMBER}) ?"
    rf"(?:({_DEGREES}\b)|(% ?R\.?H\b|RH\b|%(?! ?[a-z]))|([mk]?V)\b)",
    re.IGNORECASE,
)
_LABEL = re.compile(r"(?i)(?:\bv\w{0,6} ?[=:]|\bv(?:dd|cc|ds|gs|r|ce)\w{0,3}|bias\w*\W*(?:at|of|voltage\W*)?) ?$")
_BIAS = re.compile(r"(?i) ?(?:\w+ )?bias")
_SWING = re.compile(
    rf"(?:[Δ∆△]|\bdelta|\bd)[ _]?T[ _]?(?:v?j)? ?(?:[=:≥]|>=?)? ?({_NUMBER}) ?(?:{_DEGREES}|K)\b", re.IGNORECASE
)
# With no degree sign, 125F may be an id. A label or the next stress shows that it is not.
_FAHRENHEIT = re.compile(
    rf"(?<![\w.])({_NUMBER}) ?(?:(?:°|º|deg\.?) ?F\b|F(?= ?[/,] ?{_NUMBER} ?(?:%|V)))|(?<=\bT[aj]=)({_NUMBER}) ?F\b",
    re.IGNORECASE,
)
# The lettered conditions of JESD22-A104, in °C.
_CYCLING = re.compile(r"(?:A104\w?|\bTC)\W+cond(?:ition)?\W*([A-N])\b", re.IGNORECASE)
_CYCLING_ENDS = {"A": (-55, 85), "B": (-55, 125), "C": (-65, 150), "G": (-40, 125), "H": (-55, 150), "I": (-40, 115)}
_CYCLING_ENDS |= {"J": (0, 100), "K": (0, 125), "L": (-55, 110), "M": (-40, 150), "N": (-40, 85)}
_TOLERANCE = re.compile(r" ?(?:±|\+/-) ?\d+(?:[.,]\d+)?| ?\(\+1?\d ?/ ?-1?\d(?: ?°?C)?\)")
_AT_MOST = re.compile(rf"(?:<=?|≤) ?(?:[6-9]\d|\d{{3}}) ?{_DEGREES}\b", re.IGNORECASE)  # says nothing of how hot it was
_REFLOW = re.compile(rf"(?<![\d.])2[2-6]\d ?{_DEGREES}\b", re.IGNORECASE)
_LEAST_RH_PCT = 20  # a smaller percentage with no label is a margin on the bias
_UNIT_TWICE = re.compile(r"(°? ?C|%|V)\1")


def without_tolerance(text: str) -> str:
    """'125 ±2 °C' to '125 °C'."""
    bare = _TOLERANCE.sub("", text)
    return bare if bare == text else _UNIT_TWICE.sub(r"\1", bare.replace(" ", ""))


def is_range(text: str) -> bool:
    """Whether text is only a range of temperatures, such as '-55/125'."""
    return re.fullmatch(rf"{_FROM_TO} ?(?:{_DEGREES})?", _plain(text), re.IGNORECASE) is not None


def conditions(text: str) -> dict[str, float]:
    """The temperatures, swing, humidity and voltage that the text states once each. All else is passed over."""
    text = _TOLERANCE.sub("", _plain(text))
    text = _AT_MOST.sub(" ", text)
    text = _REFLOW.sub(" ", text) if re.search(r"(?i)msl|reflow|precon|level ?\d", text) else text
    terms = [("delta_t_k", float(swing.replace(",", "."))) for swing in _SWING.findall(text)]
    text = _SWING.sub(" ", text)
    text = _FAHRENHEIT.sub(
        lambda said: f"{converted(float((said[1] or said[2]).replace(',', '.')), '°F', '°C'):.1f}°C", text
    )
    for ends in _RANGE.findall(text):
        terms += zip(("temp_min_c", "temp_max_c"), sorted(float(end.replace(",", ".")) for end in ends), strict=True)
    if not _RANGE.search(text) and (lettered := _CYCLING.search(text)) and lettered[1].upper() in _CYCLING_ENDS:
        terms += zip(("temp_min_c", "temp_max_c"), _CYCLING_ENDS[lettered[1].upper()], strict=True)
    for label, number, degrees, humidity, volts in _TERM.findall(_RANGE.sub(" ", text)):
        value = float(number.replace(",", "."))
        if degrees:
            terms.append(("ambient_c" if label.casefold().startswith("ta") else "temp_c", value))
        elif volts:
            terms.append(("voltage_v", converted(value, volts, "V")))
        elif "h" in (label + humidity).casefold() or (
            terms and terms[-1][0].endswith("_c") and not label and value > _LEAST_RH_PCT
        ):
            terms.append(("rh_pct", value))
    times_stated = Counter(name for name, _ in set(terms))
    return {name: value for name, value in terms if times_stated[name] == 1}


def with_degrees_last(text: str) -> str:
    """'Temperature (°C): 105' as 'Temperature 105 °C'."""
    return re.sub(r"(?i)[(\[](?:°|deg ?)?C[)\]][:=, ]+(\d{2,3})(?![\w.])", r"\1 °C", text)


def stress_voltages(text: str) -> list[float]:
    """The voltages that are labelled, or stand beside a temperature or humidity. Any other may be the part's rating."""
    text = _TOLERANCE.sub("", _plain(text))
    terms = list(_TERM.finditer(text))
    listed = {
        term
        for pair in pairwise(terms)
        if re.fullmatch(r"[\s,;/@|&+]*(?:and|at)? ?", text[pair[0].end() : pair[1].start()])
        and not (pair[0][5] and pair[1][5])
        for term in pair
    }
    return [
        converted(float(term[2].replace(",", ".")), term[5], "V")
        for term in terms
        if term[5]
        and (term[1] or term in listed or _LABEL.search(text[: term.start()]) or _BIAS.match(text, term.end()))
    ]


def _plain(text: str) -> str:
    text = text.replace("℃", "°C").replace("−", "-").replace("–", "-")
    return _COLD_AND_HOT.sub(r"\1/\2", text)
