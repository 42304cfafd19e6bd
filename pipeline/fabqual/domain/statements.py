"""Whether the words in which a plan states an outcome go against its pass."""

import math
import re

from fabqual.domain.esd import class_range_v
from fabqual.domain.reasons import failure_clauses
from fabqual.domain.units import conversion, unprefixed

_SYMBOLS = {"kv": "kV", "v": "V", "ma": "mA"}
_NO_LEVEL = re.compile(r"(?<![\d.])\d{1,2}(?:\.\d+)? ?v\b|[\d.]+ ?k?v steps?|steps? of [\d.]+ ?k?v")  # a supply, a step


def denies_pass(statement: str, min_level: float | None, unit: str) -> bool:
    """Whether a statement tells of a failure, of units that did not pass, or of a level that is too low."""
    said = statement.casefold()
    shares = re.findall(r"(\d+) ?(?:/|of|out of) ?(\d+) (?:\w+ )?(?:pass|ok|good|withstood)", said)
    if _tells_of_failure(said, min_level, unit) or any(0 < int(passed) < int(units) for passed, units in shares):
        return True
    if not min_level:
        return re.search(r"\b(?:no|pass\w*)\b.*\bexcept\b.*\d", said) is not None
    excepted = _levels_in(" ".join(re.findall(r"\b(?:except|only|but)\b.*", said)), unit)
    highest = max(_levels_in(_NO_LEVEL.sub("", said), unit), default=math.inf)
    return min([highest, *excepted]) < min_level or _class_end(said, unit) <= min_level


def _tells_of_failure(said: str, min_level: float | None, unit: str) -> bool:
    """A failure above the required level, or else above one that was passed, only shows the margin."""
    least = min_level or max(_levels_in(" ".join(re.findall(r"pass[^;,]*", said)), unit), default=0)
    return any(
        not 0 < least < min(_levels_in(clause, unit)[-1:], default=0)
        for clause in failure_clauses(said)
        if not re.search("beyond|above|discount", clause)
    )


def _class_end(said: str, unit: str) -> float:
    named, factors = re.search(r"class (c?\d[a-c]?)\b", said), conversion("V", unit)
    ends = class_range_v(named[1]) if named else None
    return ends[1] * factors[0] if ends and factors else math.inf


def _levels_in(text: str, unit: str) -> list[float]:
    """The voltages and currents that a text names, in an outcome's unit where it has one."""
    named = [(float(number), _SYMBOLS[own]) for number, own in re.findall(r"(\d+(?:\.\d+)?) ?(kv|v|ma)\b", text)]
    return [number * factors[0] for number, own in named if (factors := conversion(own, unit or unprefixed(own)))]
