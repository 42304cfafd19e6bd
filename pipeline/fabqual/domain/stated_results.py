"""What a lab's words say of an outcome: a verdict, a level, a Cpk or a moisture sensitivity level."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from fabqual.domain.esd import class_range_v
from fabqual.domain.units import conversion

_NUMBER = r"\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:\.\d+|,\d\d?(?!\d))?"
_LEVEL = re.compile(rf"(?<![\w.])(?P<side>[<>]=?|[≤≥])? ?(?:±|\+/-|[+-])? ?(?P<size>{_NUMBER}) ?(?P<unit>[^\W\d]+)")
_STEPS = re.compile(r"(?:[±+]?\d+(?:\.\d+)? ?k?v?(?:, ?| ?/ ?)){2,}[±+]?\d+(?:\.\d+)? ?k?v\b")
_NO_LEVEL = re.compile(
    r"(?:in )?[\d.]+ ?k?v (?:steps?|increments?)|steps? (?:of )?[\d.]+ ?k?v|\bv(?:dd|cc|in)\w* ?=? ?[\d.]+ ?v"
)
_CLAUSE = re.compile(r"[;()]|,(?!\d{3})(?!\d\d?(?!\d))|\band\b|\bbut\b|\bexcept\b|(?<=[a-z])(?<!\+) ?/ ?(?![-\s]*$)")
_CPK = re.compile(
    r"(?:cpk|c_pk)(?: ?\(?min\)?)? ?(?P<side>[<>]=?|[≤≥]|[=:])? ?"
    r"(?P<sizes>-?\d+(?:[.,]\d+)?(?:(?: ?[/&~] ?|[,;] | to | and | ?- ?)\d+\.\d+)*)"
)
_MSL = re.compile(r"\b(?:msl ?(?:level)?|level|l)[ =:-]{0,2}([1-6])(a)?(?![\w.])")
_PASSES = re.compile(
    r"(?:all )?(?:pass(?:ed|es)?|ok|good|p|meets?|met|compl(?:iant|ies)|conforms?|accept(?:ed|able)|qualified|合格)\b"
)
_FAILS = re.compile(
    r"\b(?:fail(?:ed|s|ure|ures|ing)?|ng|rejects?|rejected|not? ?(?:pass\w*|ok|met|compliant))\b|不合格"
)
_NONE_FAILED = re.compile(r"\b(?:no|zero|0|without)(?: \w+)? (?:fail\w*|rejects?|latch[- ]?up)\b|\bnone failed")
_EXISTS = re.compile(
    r"\b(?:complete|done|available|performed|implemented|in place|applied|yes|see|refer|per|on request|data)"
)
_CLASS = re.compile(r"\bclass ?(?:[ch]?\d[a-cz]?|ii?[ab]?)\b")
_PLAIN = re.compile(
    r"\b(?:all|other|pins?|corners?|level|up|to|at|on|and|min|hbm|cdm|esd)\b"
    r"|(?:9[5-9]|100) ?% ?(?:lead |solder )?coverage|\b2[2-6]\d ?°?c\b"
)
_BELOW = ("<", "<=", "≤")
_LEAST_ESD_V = 50


@dataclass(frozen=True)
class Level:
    """A level that was withstood, unless it `failed`. `of_corners` is that of the corner pins alone."""

    size: float
    failed: bool = False
    of_corners: bool = False


@dataclass(frozen=True)
class Cpk:
    """`side` is < or > for a bound."""

    size: float
    side: str = ""


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("−", "-")


def _size(text: str) -> float:
    return float(text.replace(",", "") if re.fullmatch(r"\d{1,3}(?:,\d{3})+", text) else text.replace(",", "."))


def verdict_in(text: str) -> bool | None:
    """Whether words say that a test was passed; None where they say neither."""
    said = _NONE_FAILED.sub("pass", _plain(text))
    if _FAILS.search(said):
        return False
    return (
        True
        if any(
            _PASSES.match(part.strip()) or part.strip().endswith((" pass", " passed"))
            for part in re.split("[;,(]", said)
        )
        else None
    )


def says_data_exist(text: str) -> bool:
    """Whether words such as 'Completed' or 'Available on request' say that the work was done."""
    return _EXISTS.search(said := _plain(text)) is not None and not re.search(
        r"\b(?:not?|in|un)[ -]?(?:complete|done|avail|data|perf)|\bto be\b|\bwill\b", said
    )


def has_other_words(text: str) -> bool:
    """Whether a result has more in it than a verdict, levels, a Cpk and an MSL."""
    said = _NONE_FAILED.sub("", _plain(text))
    for pattern in (_CLASS, _CPK, _MSL, _STEPS):
        said = pattern.sub(" ", said)
    said = _LEVEL.sub(_unless_level, said)
    for pattern in (_PLAIN, _FAILS, re.compile(rf"\b{_PASSES.pattern}")):
        said = pattern.sub(" ", said)
    return re.search(r"[^\W\d]{2}", said) is not None


def _unless_level(said: re.Match[str]) -> str:
    return " " if conversion(said["unit"], "V") or conversion(said["unit"], "A") else said[0]


def is_reserved(conditions: str, unit: str) -> bool:
    """Whether an outcome's conditions except something and give it no level, or are those of another ESD model."""
    said = _plain(conditions)
    excepted = re.search(r"\b(?:except\w*|exclud\w*|but not|other than)\b.*", said)
    return bool(
        re.search(r"iec ?61000|iso ?10605|machine model", said) or (excepted and not levels_in(excepted[0], unit))
    )


def levels_in(text: str, unit: str) -> list[Level]:
    """The levels that a text names, in `unit`. Of three or more rising steps, only the last."""
    said = _STEPS.sub(_last_step, _NO_LEVEL.sub(" ", _plain(text)))
    if re.fullmatch(rf"[>≥±]? ?(?:{_NUMBER})(?:; pass\w*)?", said) and conversion("V", unit):
        size = _size(re.findall(_NUMBER, said)[0])
        said = f"{size} v" if size >= _LEAST_ESD_V else said
    clauses = [clause for clause in _CLAUSE.split(said) if clause.strip()]
    levels: list[Level] = []
    for clause, after in zip(clauses, [*clauses[1:], ""], strict=False):
        # Words with no level of their own, as in "750 V (corner pins)", are of the level before them.
        about = clause if any(_sizes(after, unit)) else f"{clause} {after}"
        of_corners = re.search(r"(?<!non-)(?<!non )corner", about) is not None
        failed = verdict_in(clause) is False or (verdict_in(after) is False and not any(_sizes(after, unit)))
        levels += (Level(size, failed or side in _BELOW, of_corners) for size, side in _sizes(clause, unit))
    named = re.search(r"(?:class ?h?|^h)(c?\d[a-cz]?)\b", said)
    if not levels and named and (ends := class_range_v(named[1])) and (factors := conversion("V", unit)):
        levels.append(Level(ends[0] * factors[0], verdict_in(said) is False))
    return levels


def _last_step(steps: re.Match[str]) -> str:
    named = re.findall(r"(\d+(?:\.\d+)?) ?(k?v)?", steps[0])
    sizes = [float(size) * (1000 if (own or named[-1][1]) == "kv" else 1) for size, own in named]
    return f"{sizes[-1] if sizes == sorted(set(sizes)) else min(sizes)} v"


def _sizes(clause: str, unit: str) -> Iterator[tuple[float, str | None]]:
    for said in _LEVEL.finditer(clause):
        if factors := conversion(said["unit"], unit):
            size = _size(said["size"])
            if not (conversion(said["unit"], "V") == (1, 0) and size < _LEAST_ESD_V):  # a supply
                yield float(f"{size * factors[0]:.12g}"), said["side"]


def without_levels(text: str) -> str:
    """What the rows of one series of steps have in common."""
    return " ".join(re.findall(r"[^\W_]+", _LEVEL.sub(_unless_level, _plain(text))))


def cpk_in(text: str) -> Cpk | None:
    """The lowest Cpk that a text states."""
    found = [
        Cpk(_size(size), "<" if said["side"] in _BELOW else ">" if (said["side"] or "=")[0] in ">≥" else "")
        for said in _CPK.finditer(_plain(text))
        for size in re.findall(r"(?:^-)?\d+(?:[.,]\d+)?", said["sizes"])
    ]
    return min(found, key=lambda cpk: cpk.size, default=None)


def msl_in(text: str) -> float | None:
    """The worst moisture sensitivity level that a text names; 2.5 for 2a."""
    return max((int(level) + (0.5 if between else 0) for level, between in _MSL.findall(_plain(text))), default=None)


def show_msl(level: float) -> str:
    """'MSL 2a' for 2.5."""
    return f"MSL {int(level)}{'a' if level % 1 else ''}"
