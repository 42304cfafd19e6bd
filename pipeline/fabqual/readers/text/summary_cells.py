"""The cells of a summary table: 3/231/0, '100h: 0/78 200h: 0/78', '168/500/1000 h', '3 x 77' and 'R/H/C'."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

from fabqual.readers.text.errors import CellError
from fabqual.readers.text.words import NO_READING, NOT_YET, word_key

USUAL_ORDER = ("lots", "units", "failures")
Order = tuple[str, ...]  # of lots, failures, and either units or units_per_lot

_MOST_LOTS = 12  # where nothing says which number counts the lots
_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?![\d/]\d*/)|\d+)"
_COUNT = rf"(?<![\w./]){_WHOLE}(?: ?/ ?{_WHOLE}){{1,2}}(?![\w/°%]|\.\d| ?(?i:°|[CV]\b|h\b|hrs?\b|hours|cyc))"
_TIME_UNIT = r"(?i:h|hrs?|hours?|cyc|cycs|cycles?|cy|khrs?|days?|weeks?)\b\.?"
_AMOUNT = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:\.\d+)?)"
_TOKEN = re.compile(
    rf"(?P<count>{_COUNT})|(?P<time>(?<![\w.]){_AMOUNT} ?{_TIME_UNIT}"
    r"|\b(?i:t0|pre|initial)\b(?= ?[:=])|^\d+(?= ?:)|(?<= )\d+(?= ?:))"
    r"|(?i:\blot ?#? ?)(?P<lot>[\w.-]+)(?= ?[:=])"
)
_TIMES = re.compile(rf"(?<![\w.=-])(?:{_AMOUNT} ?(?:{_TIME_UNIT})?(?: ?[/;&]|, | and ) ?)*{_AMOUNT} ?{_TIME_UNIT}")
_BARE_TIMES = re.compile(rf"(?:{_AMOUNT}(?: ?[/;&]|, ) ?)+{_AMOUNT}")
_FOOTNOTE = re.compile(r"(?i)[(\[](?:see )?(?:note ?)?(?:\d|[a-z])(?:, ?\d)*[)\]]|\bnote ?\d\b|[*†‡¹²³]+")
_LOTS_OF_UNITS = re.compile(r"(?i)(\d+) ?(lots?|pcs|units)? ?[x×*] ?(\d+) ?(lots?|pcs|units)?")
_PER_LOT = re.compile(r"(?i)(?:/ ?|\bper |\beach )lot\b")
_NOT_RUN = frozenset({"notapplicable", "notrequired", "notrun", "nottested", "notperformed", "nr"})
_CORNERS = {
    "r": "room",
    "rt": "room",
    "room": "room",
    "h": "hot",
    "ht": "hot",
    "hot": "hot",
    "c": "cold",
    "cold": "cold",
}
_READ_AT_DEGREES = re.compile(r"(?i)\b(?:electrical(?:ly)? test\w*|read ?outs?) at(?:(?:\W|and)+\d+ ?°?C\b)+")
_READ_AT = re.compile(
    r"(?i)\b(?:test(?:ed)?|read(?:outs?)?|ate)\b[^,;]*?((?:(?:room|hot|cold)\b(?: ?\(?[+-]?\d+ ?°?C\b)?(?:\W|and)*)+)"
)


@dataclass(frozen=True)
class StatedCount:
    """Two or three numbers between slashes, with the read point or the lot that stands beside them."""

    text: str
    time: str | None = None
    lot: str | None = None

    @property
    def numbers(self) -> list[int]:
        return [int(part.replace(",", "")) for part in self.text.split("/")]


def counts_in(text: str) -> tuple[list[StatedCount], str]:
    """The counts in a cell, and its other words, less any mark of a footnote."""
    tokens = list(_TOKEN.finditer(text))
    counts = [StatedCount(token["count"]) for token in tokens if token["count"]]
    for label in ("time", "lot"):
        own = [token for token in tokens if token["count"] or token[label]]
        labels = [token[label] for token in own if token[label]]
        alternate = all(bool(first["count"]) != bool(second["count"]) for first, second in pairwise(own))
        if len(labels) == len(counts) and alternate:
            counts = [replace(count, **{label: said}) for count, said in zip(counts, labels, strict=True)]
        else:
            tokens = [token for token in tokens if not token[label]]
    for token in reversed(tokens):
        text = f"{text[: token.start()]} {text[token.end() :]}"
    rest = " ".join(_FOOTNOTE.sub(" ", text).split())
    return counts, rest if re.search(r"\w", re.sub(r"(?i)\b(?:at|after|post)\b", "", rest)) or not counts else ""


def footnote_marks(text: str) -> list[str]:
    """The numbers, letters or signs by which a cell points to footnotes."""
    marks = " ".join(re.sub("(?i)see|note", "", mark) for mark in _FOOTNOTE.findall(text))
    return re.findall(r"\w|[*†‡]+", unicodedata.normalize("NFKC", marks))


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no result, and will be none."""
    bare = _FOOTNOTE.sub("", text).strip()
    return bare.casefold() in NO_READING or word_key(bare) in _NOT_RUN or re.match(r"(?i)n/a\W", bare) is not None


def is_pending(text: str) -> bool:
    """Whether a cell says that its result is still to come."""
    return (
        word_key(text) in NOT_YET
        or re.match(r"(?i)(?:in progress|ongoing|pending|planned|due|eta|ecd)\b", text) is not None
    )


def order_named(text: str) -> Order | None:
    """The order that words such as 'Number of lots / Total sample size / Total failed' give three numbers."""
    words = text.casefold().split("/")
    if len(words) > len(USUAL_ORDER) or "per lot" in text.casefold():
        words = _PER_LOT.sub(" perlot", text).casefold().split("/")
    if len(words) != len(USUAL_ORDER):
        return None
    first, last = re.split("[:(=]", words[0])[-1], re.split("[);]", words[2])[0]
    order = tuple(filter(None, map(_counted_by, [first, words[1], last])))
    return order if sorted(name.removesuffix("_per_lot") for name in order) == sorted(USUAL_ORDER) else None


def _counted_by(words: str) -> str | None:
    if re.search(r"fail|rej|^\W*f\W*$", words):
        return "failures"
    if "perlot" in words:
        return "units_per_lot"
    if re.search("lot", words):
        return "lots"
    return "units" if re.search(r"sample|\bs\.?s\b|unit|qty|quantity|tested|device|total|^\W*n\W*$", words) else None


def orders_fitting(triples: Iterable[list[int]]) -> list[Order]:
    """The orders in which all these can be lots, units and failures. The usual one is first."""
    orders = list(permutations(USUAL_ORDER))
    for numbers in triples:
        named = [dict(zip(order, numbers, strict=True)) for order in orders]
        fits = [1 <= own["lots"] <= own["units"] and own["failures"] <= own["units"] for own in named]
        fits = [fit and own["lots"] <= _MOST_LOTS for fit, own in zip(fits, named, strict=True)]
        orders = [order for order, fit in zip(orders, fits, strict=True) if fit]
    return orders


def lots_units_failures(numbers: list[int], order: Order) -> tuple[int, int, int]:
    """The three numbers of a count, with the units of all lots together. Raises CellError if they cannot be so."""
    named = dict(zip(order, numbers, strict=True))
    lots, failures = named["lots"], named["failures"]
    units = named["units"] if "units" in named else lots * named["units_per_lot"]
    if not (1 <= lots <= units and failures <= units):
        raise CellError(f"cannot be {'/'.join(order)}. Correct the cell.")
    return lots, units, failures


def times_listed(text: str) -> list[str]:
    """The read points in a cell such as '168, 500, 1000 h', each with the unit. Any other text is one."""
    text = re.sub(rf"(?<![\d,])(\d),(\d{{3}} ?{_TIME_UNIT})", r"\1\2", _FOOTNOTE.sub("", text).strip())
    if not (_TIMES.fullmatch(text) or _BARE_TIMES.fullmatch(text)):
        return [text]
    unit = re.findall(_TIME_UNIT, text)[-1:]
    return [
        " ".join([amount, *([own] if own else unit)])
        for amount, own in re.findall(f"({_AMOUNT}) ?({_TIME_UNIT})?", text)
    ]


def is_time(text: str) -> bool:
    """Whether a cell under Duration is one, and no level or other words."""
    return re.fullmatch(rf"{_AMOUNT} ?(?:{_TIME_UNIT})?", times_listed(text)[-1]) is not None


def duration_in(conditions: str) -> str | None:
    """The one duration, or list of read points, among a test's conditions. That of a soak or bake before it is none."""
    clauses = (clause for clause in re.split(r"[;()]|, (?=\D)", conditions) if not _OF_PREPARATION.search(clause))
    said = {
        found
        for clause in clauses
        for found in _TIMES.findall(re.sub(r"(?i)\d+ ?(?:cyc\w*|h\w*) ?(?:/|per) ?(?:h|day|cyc)\w*", "", clause))
    }
    return said.pop() if len(said) == 1 else None


_OF_PREPARATION = re.compile(r"(?i)soak|reflow|dwell|within|equiv")


def lots_of_units(text: str) -> tuple[int, int] | None:
    """'3 x 77' or '77 x 3' as the lots, and the units of each. The lots are the fewer, unless a word says which."""
    if not (said := _LOTS_OF_UNITS.fullmatch(text)) or not (int(said[1]) and int(said[3])):
        return None
    first, second = int(said[1]), int(said[3])
    are_first, are_second = ("lot" in (word or "").casefold() for word in (said[2], said[4]))
    return (first, second) if are_first or (first <= second and not are_second) else (second, first)


def is_per_lot(text: str) -> bool:
    """Whether a header or a cell gives the units of each lot."""
    return _PER_LOT.search(text.replace("_", " ")) is not None


def without_per_lot(text: str) -> str:
    """'77/lot' to '77'."""
    return _PER_LOT.sub("", _FOOTNOTE.sub("", text)).strip()


def corners_named(text: str) -> list[str] | None:
    """The readouts in a cell such as 'R/H/C', 'Room, hot' or '25C, 125C': each a word or, if given, a temperature."""
    text = re.sub(r"(?i)\b(?:room|hot|cold|rt|[rhc])\b ?[(=:@]? ?(?=[+−-]?\d)", "", text)
    text = re.sub(
        r"(?i)(\d ?°?c) ?\((?:room|hot|cold)\)", r"\1", re.sub(r"(?i)(?:tri|3|three)[ -]?temp\w*", "r h c", text)
    )
    words = [
        word
        for word in re.findall(r"[+-]?\d+ ?°?c?\b|[a-z]+", text.casefold().replace("−", "-"))
        if word not in ("and", "temp")
    ]
    if len(words) == 1 and re.fullmatch("[rhc]{2,3}", words[0]):
        words = list(words[0])
    corners = [_CORNERS.get(word) or "".join(re.findall(r"[-\d]", word)) for word in words]
    return corners if corners and all(corners) else None


def without_readouts(conditions: str) -> str:
    """A test's conditions without words such as 'tested at room and hot (85C)'."""
    conditions = _READ_AT_DEGREES.sub("read", conditions)
    return _READ_AT.sub(lambda said: said[0].removesuffix(said[1]), conditions)


def corners_among(conditions: str) -> list[str] | None:
    """The readouts in words such as 'tested at room and hot'."""
    said = _READ_AT.search(conditions)
    return corners_named(said[1]) if said else None
