"""The bias among a test's conditions, where it is a share, a rating, or one of several voltages."""

import math
import re
from collections.abc import Mapping

RATED = re.compile("(?i)max|rated|rating")
# What labs call the voltage that each rating limits.
_TERMINALS = {
    "gate_v": r"\bv_?g[se]?s?\b|\bv_?g[se]?s?(?=max|\d)|gate",
    "supply_v": r"v_?(?:cc|dd|in\b|bat|s\b)|supply",
    "reverse_v": r"v ?\(?br|\bbv|\bv_?r(?:rm)?(?![a-z])|v_?(?:ds|ce|ka)|reverse|drain",
}
_USUAL_SUPPLIES_V = (0.8, 0.9, 1.0, 1.2, 1.5, 1.8, 2.5, 3.3, 5.0, 12.0, 24.0, 48.0)
_RATING_OF_TEST = {"HTGB": "gate_v", "HTRB": "reverse_v", "H3TRB": "reverse_v"}
_RATING = r"abs\w*\.? ?max|rated|rating|\bbv|v ?\(?br|limit|spec|datasheet|capab|tolerant"
_VOLTS = re.compile(r"(?<![\w.])(?:±|\+/-|[+-])?(\d+(?:\.\d+)?) ?(?:(k?)v(?:dc)?\b|v(\d)\b)")
_HUMIDITY = re.compile(r"(?:c ?[/,]? ?|rh ?=? ?)\d+(?:\.\d+)? ?%(?! ?(?:of|x|rated|max|v|bv))|\d+(?:\.\d+)? ?% ?r\.?h")
_SHARE = re.compile(r"(?<![±/])(?<!/-)([+-]?) ?(?<![\d.±])(\d+(?:\.\d+)?) ?%(?! ?(?:duty|on\b|cover|load))")
_FACTOR = re.compile(r"(\d\.\d+) ?[x×*]|[x×*] ?(\d\.\d+)(?! ?v)")


def bias_in(text: str, test: str | None, ratings: Mapping[str, float], declared: float | None) -> float | None:
    """The size of the bias in volts. None where the text has at most one plain voltage, or gives none that is known.

    `test` is the usual name, which says on which terminal. With no `ratings`, only a share of a voltage is worked out.
    """
    said = _HUMIDITY.sub(" ", text.casefold().replace("−", "-").replace("–", "-"))
    rating = _RATING_OF_TEST.get(test or "", "supply_v" if "supply_v" in ratings else "reverse_v")
    clauses = [own for own in re.split(r"[,;]|(?<=[a-z]) ?/ ?", said) if _is_of(own, rating) or not ratings]
    volts = [_size(found) for clause in clauses for found in _VOLTS.finditer(clause)]
    share, rated = _share(" ".join(clauses)), ratings.get(rating)
    if volts and share is not None and len(set(volts)) == 1:
        return _of_share(" ".join(clauses), volts[0], share, rated, declared)
    if not ratings:
        return None
    if volts:
        return _applied(" ; ".join(clauses), rated) if share is None else min(volts)
    for clause in (own for own in clauses if rated and not re.search("[<≤]|below|up to|less", own)):
        is_named = re.search(_TERMINALS[rating], clause) or re.search(r"bias|volt|rated v\b", clause)
        if rated and is_named and (RATED.search(clause) or (share and re.search("br|bv", clause))):
            return round(rated * (share or 1), 9)
    # A voltage on another terminal alone is no bias of this one.
    return 0.0 if _VOLTS.search(said) else None


def _of_share(said: str, volts: float, share: float, rated: float | None, declared: float | None) -> float:
    """In '48 V (80 % of rated)' the share has been taken already, and in '80 % of 60 V' it has not."""
    if volts == rated or re.search(r"% ?(?:of|x|×|\*) ?\d|v ?[x×*] ?\d", said):
        return round(volts * share, 9)
    if re.search(r"\d ?v max|(?:max\w*|up to|exceed) \d", said) and share < 1:  # a cap
        return min(volts, round((rated or math.inf) * share, 9))
    is_result = volts in (rated and round(rated * share, 9), declared) or _leads(said)
    return volts if is_result or (share > 1 and volts not in _USUAL_SUPPLIES_V) else round(volts * share, 9)


def _applied(said: str, rated: float | None) -> float:
    """Of several voltages, one that is not named as a rating, has a terminal's name, and is nearest to the rating."""

    def rank(found: re.Match[str]) -> tuple[bool, bool, bool, float]:
        before, after, size = said[: found.start()], said[found.end() :], _size(found)
        is_rating = re.search(rf"(?:{_RATING})[^\d;]*$", before) or re.match(rf" ?(?:{_RATING}|part|device)", after)
        is_named = re.search(r"(?:\bv\w+|bias|supply)(?: ?\(?max\)?)? ?[=:]? ?$", before)
        distance = abs(math.log(size / rated)) if rated and size else math.inf if rated else -size
        return bool(is_rating), before.count("(") > before.count(")"), not is_named, distance

    return _size(min(_VOLTS.finditer(said), key=rank))


def _is_of(clause: str, rating: str) -> bool:
    """Whether a clause may be of the terminal that this rating limits."""
    named = {name for name, words in _TERMINALS.items() if re.search(words, clause)}
    return rating in named or not named or "gate_v" not in {rating, *named}


def _size(found: re.Match[str]) -> float:
    return (
        float(f"{found[1]}.{found[3]}")
        if found[3] and "." not in found[1]
        else float(found[1]) * (1000 if found[2] else 1)
    )


def _share(said: str) -> float | None:
    if factor := _FACTOR.search(said):
        return float(factor[1] or factor[2])
    if share := _SHARE.search(said):
        size = float(share[2]) / 100
        return {"+": 1 + size, "-": 1 - size}[share[1]] if share[1] and size < 0.5 else size
    return None


def _leads(said: str) -> bool:
    """Whether the voltage comes before the share, and is not named as the rating."""
    volts, share = _VOLTS.search(said), _SHARE.search(said) or _FACTOR.search(said)
    before = said[: volts.start()] if volts else ""
    return bool(volts and share and volts.start() < share.start()) and not re.search("bv|br|rated|max", before)
