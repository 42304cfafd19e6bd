"""When two ids name the same lot, unit or mechanism, and when they only may."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

UNNAMED_LOT = "(unnamed)"  # of a file that names none

_PLACEHOLDER = re.compile(
    r"\W*(?:unnamed|tb[acd]|unknown|unk|n/?a|none|null|other|spares?|extra|misc|various|x{2,}|\?+|-+|)\W*"
)
_STRAY_SPACE = re.compile(r"(?<!\d) | (?!\d)")
_ADDED_DECIMAL = re.compile(r"(?<=\d)[.,]0$")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_LOT_PREFIX = re.compile(r"^(?:lot|batch)(?:id|no\.?)?(?=.)")
_UNIT_PREFIX = re.compile(r"^(?:(?:s/?n|unit|dut)[-_#:]*(?=[a-z]*\d))?(?:(?:no\.?|u|#)[-_#:]*(?=\d))?")
_RETESTED = re.compile(r"(?<=\d)[-_(]*(?:r|rt|retest)\)?$")
_CONTINUED = re.compile(
    r"(.+?)[-_ (]+(?:\d+ ?(?:h|hrs?|hours|cyc\w*)|(?:2nd|3rd|second|third) \w+|run ?\d"
    r"|(?:split|sub-?lot|leg|group|part)[ _#-]?\w{0,2}|re-?test|re-?run|repeat|cont\w*\.?|ext\w*\.?)\)?"
)
_POOLED = re.compile(r"(?:all|combined|pooled|merged|overall)(?:\W*(?:\d+ )?lots?)?|\d+ ?lots")
_NAMED_WAFER = re.compile(r"(.+?)(?:[-_.#/ ]|(?<=\d))(?:wafer|wfr|wf|w)[-_.# ]?\d{1,2}")
_NUMBERED_WAFER = re.compile(r"(.+?)[-_.#/ ]+\d{1,2}")


def id_key(text: str) -> str:
    """Equal for ids that are the same: letter case and stray spaces do not count."""
    return _STRAY_SPACE.sub("", _folded(text))


def label_key(name: str) -> str:
    """Equal for a monitor's column in the plan and its header in a file."""
    return re.sub(r"[\W_]", "", _folded(name))


def loose_key(text: str) -> str:
    """Equal for lots or mechanisms that may be the same: 0012, 12.0, Lot 12 and 1-2."""
    key = _ADDED_DECIMAL.sub("", id_key(text))
    key = re.sub(r"o(?=\d)|(?<=\d)o", "0", _LOT_PREFIX.sub("", key))  # the letter O, typed for a zero
    key = re.sub(r"[\W_]", "", _LEADING_ZEROS.sub("", key))
    return _LEADING_ZEROS.sub("", key) or id_key(text)


def loose_unit_key(text: str) -> str:
    """Equal for units that may be the same: 007, 7.0, U7, SN-7 and 7R. A mark between digits stays, as in 1/11."""
    key = _UNIT_PREFIX.sub("", _ADDED_DECIMAL.sub("", id_key(text)))
    key = _RETESTED.sub("", key)
    return _LEADING_ZEROS.sub("", re.sub(r"^([^\W\d]+)[-_#](?=\d+$)", r"\1", key))


def alike(ids: Iterable[str], key: Callable[[str], Hashable] = loose_key) -> list[list[str]]:
    """Each set of two or more ids that share a key, in order."""
    groups = defaultdict(list)
    for name in sorted(set(ids)):
        groups[key(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]


def parts_of_one_lot(lots: Iterable[str]) -> list[list[str]]:
    """Each set of ids that may be one lot with suffixes: K4412, K4412-03 and K4412R, but not QL-1 and QL-2."""
    lots = set(lots)
    whole = set(map(loose_key, lots))

    def parent(lot: str) -> str:
        named = _CONTINUED.fullmatch(_folded(lot)) or _NAMED_WAFER.fullmatch(_folded(lot))
        if named and not (named.re is _NAMED_WAFER and re.fullmatch(r"(?:20)?[0-4]\d", named[1])):  # a work week
            return loose_key(named[1])
        if (lettered := re.fullmatch(r"(.*\d)[-_. ]?[a-z]{1,2}", _folded(lot))) and loose_key(lettered[1]) in whole:
            return loose_key(lettered[1])
        if numbered := _NUMBERED_WAFER.fullmatch(_folded(lot)):
            stem = loose_key(numbered[1])
            is_year = re.fullmatch(r"[a-z]*20[0-4]\d", stem)
            if stem in whole or (len(id_key(numbered[1])) > 2 and re.search(r"\d", stem) and not is_year):
                return stem
        words = set(map(loose_key, re.split(r"[^\w.]+|_", _folded(lot))))
        # Another lot's whole id with any words around it, as in K4412 (2nd run).
        return min((word for word in words & whole if len(word) > 3 and re.search(r"\d", word)), default=loose_key(lot))

    return [group for group in alike(lots, parent) if len(set(map(loose_key, group))) > 1]


def is_placeholder(lot: str) -> bool:
    """Whether an id names no lot, as TBD, ? and Spares do not."""
    return _PLACEHOLDER.fullmatch(_folded(lot)) is not None


def names_all_lots(lot: str) -> bool:
    """Whether an id stands for lots that it does not name, as 'All' and '3 lots' do."""
    return _POOLED.fullmatch(_folded(lot)) is not None


def pools_others(lot: str, lots: Iterable[str]) -> bool:
    """Whether an id stands for several of the other lots, as 'All lots' and 'A+B' do."""
    others = set(map(id_key, lots)) - {id_key(lot)}
    members = {id_key(part) for part in re.split(r"[+&,/]| and ", lot)}
    return bool(others and names_all_lots(lot)) or (len(members) > 1 and bool(members & others))


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
