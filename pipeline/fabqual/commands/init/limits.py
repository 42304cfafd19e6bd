"""The measured parameters of a test's files, as entries of its `limits`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.plan.schema import TomlTable
from fabqual.readers.context import OwnLimit

# A tester's whole program is left to the tester: it stops at a part's first failure, and fails some steps on purpose.
MOST_LIMITS = 30
_NOT_MEASURED = ("hard_bin",)
_LEAKAGE = re.compile(r"(?i)(?:i_?(?:dss|gss[fr]?|ces|ges|cbo|ceo|ebo|drm|rrm|r)|.*leak.*)\d?")


@dataclass(frozen=True)
class DraftLimit:
    """`keys` are those of the entry. `doubt` says why it is only a comment."""

    keys: TomlTable
    doubt: str | None = None


def draft_limits(stated: Iterable[tuple[str, OwnLimit]], standard: TomlTable) -> list[DraftLimit]:
    """An entry for each parameter, with the bounds on which all files agree. `standard` is the test's table there."""
    by_name: defaultdict[str, list[tuple[str, OwnLimit]]] = defaultdict(list)
    for name, own in stated:
        stem, unit = split_unit(name)
        # "Idss (nA)" and "Idss (µA)" are one parameter, but vth_a may be a second channel.
        is_bracketed = bool(unit and is_unit(unit) and name.endswith((")", "]")))
        if name not in _NOT_MEASURED:
            own = OwnLimit(own.unit or (unit if is_bracketed else None), own.low, own.high)
            name = stem if is_bracketed else name
            by_name[re.sub(r"[\s_]+", " ", name.casefold()).strip()].append((name, own))
    limits = [_limit(spellings[0][0], [own for _, own in spellings], standard) for spellings in by_name.values()]
    doubt = None
    if standard.keys() & {"life", "outcome", "requires", "limits"}:
        doubt = "the standard judges this test in its own way"
    elif sum(not limit.doubt for limit in limits) > MOST_LIMITS:
        doubt = "the files' own limits judge it all the same"
    return [DraftLimit(limit.keys, limit.doubt or doubt) for limit in limits]


def confirmed(limit: DraftLimit, unflagged: Iterable[float]) -> DraftLimit:
    """The limit, as a comment if it fails a reading that its file passes: limits may vary by condition or time."""
    low, high = limit.keys.get("min", -math.inf), limit.keys.get("max", math.inf)
    if limit.doubt or all(low <= reading <= high for reading in unflagged):
        return limit
    return DraftLimit(limit.keys, "the files do not hold every reading to it")


def _limit(name: str, stated: list[OwnLimit], standard: TomlTable) -> DraftLimit:
    bounded = [own for own in stated if _finite(own.low) is not None or _finite(own.high) is not None]
    unit = next((own.unit for own in (*bounded, *stated) if own.unit and own.unit.strip()), None)
    bounds = list(dict.fromkeys(_in_unit(own, unit) for own in bounded))
    low, high = (bounds[0] if bounds else None) or (None, None)
    keys = {"parameter": name, "min": low, "max": high, "unit": unit}
    keys = {key: value for key, value in keys.items() if value is not None}
    if "default_limits" in standard and _LEAKAGE.fullmatch(split_unit(name)[0]):
        keys["leakage"] = True
    if not bounds:
        return DraftLimit(keys, "the files give no limit")
    if bounds[1:] or None in bounds:
        return DraftLimit(keys, "the files' limits differ, and each judges its own readings")
    is_reversed = low is not None and high is not None and low > high
    return DraftLimit(keys, "the files' limits are reversed" if is_reversed else None)


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None


def _in_unit(own: OwnLimit, unit: str | None) -> tuple[float | None, float | None] | None:
    """The two bounds, or None where they cannot be given in this unit."""
    factors = conversion(own.unit or "", unit) if unit else (1.0, 0.0)
    if not factors:
        return None
    low, high = (
        None if bound is None else float(f"{bound * factors[0] + factors[1]:.12g}")
        for bound in (_finite(own.low), _finite(own.high))
    )
    return low, high
