"""What a cell's number format says of its number: a unit, a percentage, leading zeros, a bound (ECMA-376, 18.8.31)."""

import operator
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from fabqual.domain.units import TIME_WORDS, conversion, is_unit, unprefixed
from fabqual.readers.text.words import clean, word_key

BUILT_IN = {9: "0%", 10: "0.00%"}  # the other built-in formats add nothing to a number

_TOKEN = re.compile(
    r'"[^"]*"?|\[[^\]]*\]?|[\\_*!].|(?i:general|standard|g/(?:通用格式|標準|표준))|[eE][+-][0#?]+|.', re.DOTALL
)
_DIGITS = re.compile(r"[0#?]|(?i:general|standard|g/(?:通用格式|標準|표준))|[eE][+-][0#?]+")
_CONDITION = re.compile(r"\[(<=|>=|<>|[<>=]) ?([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_MULTIPLES = {1e3: ("k", "K"), 1e6: ("M",), 1e9: ("G", "B")}
_ORNAMENTS = " ()[]{}*~≈±+-−–#:=$€£¥▲▼△▽↑↓.,'"
_NO_UNITS = re.compile(r"(?i)(?<![^\W_])(?:max|typ|nom|approx|ca|avg|pcs|ea|no|t|rp|ok|pass)(?![^\W_])\.?|^°$")
_LONGEST_CODE = 1000


@dataclass(frozen=True)
class _FormatSection:
    """The part of a format that applies to some numbers. It shows a number divided by `divisor`."""

    condition: tuple[str, float] | None = None
    before: str = ""
    after: str = ""
    unit: str = ""  # with any space before it
    label: str = ""  # words that are not understood
    divisor: float = 1
    width: int = 0  # to which a whole number is filled with zeros


@dataclass(frozen=True)
class NumberFormat:
    """A format that adds something to some numbers."""

    sections: tuple[_FormatSection, ...]

    def show(self, value: float) -> tuple[str, str]:
        """A number with all its digits and its unit, and any words shown with it that are not understood."""
        section = self._section(value)
        number = f"{value:.15g}" if section.divisor == 1 else f"{value / section.divisor:.13g}"
        if number.isdigit():
            number = number.zfill(section.width)
        return f"{section.before}{number}{section.unit}{section.after}", section.label

    def stored_unit(self, value: float) -> str:
        """The unit that it shows, unless it scales the number too."""
        section = self._section(value)
        return section.unit.strip() if section.divisor == 1 else ""

    def _section(self, value: float) -> _FormatSection:
        sections = self.sections
        if len(sections) == 1:
            return sections[0]
        usual = [(">" if len(sections) > 2 else ">=", 0.0), ("<", 0.0)]
        for section, default in zip(sections[:-1], usual, strict=False):
            comparison, bound = section.condition or default
            if _COMPARISONS[comparison](value, bound):
                return section
        return sections[-1]


@lru_cache(maxsize=4096)
def number_format(code: str) -> NumberFormat | None:
    """None for a format that only rounds, groups or colours a number, and for one of dates or times."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:_LONGEST_CODE]):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    # The section for text serves numbers only where it is the only one.
    parts = [tokens for tokens in parts[:3] if "@" not in tokens] or [
        ["0" if token == "@" else token for token in parts[0]]
    ]
    if any(map(_is_of_time, parts)):
        return None
    sections = [_section(tokens) for tokens in parts]
    if all(replace(section, condition=None) == _FormatSection() for section in sections):
        return None
    return NumberFormat(tuple(_with_shared_unit(section, sections) for section in sections))


def _is_of_time(tokens: list[str]) -> bool:
    return any(re.fullmatch(r"(?i)[dmyhs]|\[(h+|m+|s+)\]", token) for token in tokens)


def _section(tokens: list[str]) -> _FormatSection:
    conditions = filter(None, map(_CONDITION.fullmatch, tokens))
    condition = next(((match[1], float(match[2])) for match in conditions), None)
    places = [index for index, token in enumerate(tokens) if _DIGITS.fullmatch(token)]
    if not places:  # words in place of the number, such as a dash for 0
        return _FormatSection(condition, label=_meant(_literal(tokens)))
    first, end = places[0], places[-1] + 1
    digits = "".join(tokens[first:end])
    commas = re.match(r"\.?(,*)", "".join(tokens[end:]))
    inner = re.search(r"[0#?](,+)\.", digits)
    thousands = min(len(commas[1] if commas else "") + len(inner[1] if inner else ""), 5)
    before, after = _literal(tokens[:first]), _literal(tokens[end:])
    width = len(digits) if re.fullmatch("00+", digits) else 0
    if "%" in tokens:
        label = "%" * tokens.count("%") if tokens.count("%") > 1 else _meant(before + after)
        if (is_unit(label) and conversion(label, "%") == (1, 0)) or word_key(label) == "rh":
            label = ""
        return _FormatSection(condition, _bound(before), unit="%", label=label, divisor=0.01)
    if re.fullmatch(r"\d+ ?/", before.strip()) or re.fullmatch(r"/ ?\d+", after.strip()):  # 0/77
        return _FormatSection(condition, before.strip(), after.strip())
    return _worded(_FormatSection(condition, width=width), before, after, 1000.0**thousands)


def _worded(section: _FormatSection, before: str, after: str, divisor: float) -> _FormatSection:
    """A section with what the words around its number mean."""
    section = replace(section, before=_bound(before), after="+" if after.strip() == "+" else "")
    first, last = "" if before.rstrip().endswith(("=", ":")) else _meant(before.strip("<>≤≥ ")), _meant(after)
    if not last and len(first) > 2 and first.casefold() in TIME_WORDS:  # Day 7
        first, last, after = "", first, " "
    if last in _MULTIPLES.get(divisor, ()):  # 2500 shown as 2.5k is still 2500
        return replace(section, label=first)
    if is_unit(last):
        space = " " if after[:1].isspace() else ""
        return replace(section, unit=space + last, label=first, divisor=divisor, width=0)
    scaled = f"÷ {divisor:.0f}" if divisor > 1 else ""
    return replace(section, label=" ".join(filter(None, (first, scaled, last))))


def _with_shared_unit(section: _FormatSection, sections: list[_FormatSection]) -> _FormatSection:
    """A unit that only some sections show, as is usual with 0 and negative numbers, holds for all."""
    for other in sections if not section.unit else ():
        if not (unit := other.unit.strip()):
            continue
        if other.divisor == 1 or unit == "%":
            return replace(section, unit=other.unit, divisor=other.divisor)
        if conversion(unit, unprefixed(unit)) == (other.divisor, 0):
            return replace(section, unit=f" {unprefixed(unit)}")
        return replace(section, label=section.label or unit)
    return section


def _literal(tokens: list[str]) -> str:
    """The text that tokens show."""

    def text(token: str) -> str:
        if token[0] == "[":  # a colour, a condition, a language, or any text in place of a currency sign
            return re.sub(r"-[\w-]*$", "", token[2:-1]) if token[1:2] == "$" else ""
        if token[0] == '"':
            return token.strip('"')
        if len(token) == 2:
            return token[1] if token[0] in "\\!" else " "
        return "" if token in ".,%" else token

    return "".join(map(text, tokens))


def _bound(before: str) -> str:
    sign = re.search(r"([<>≤≥]=?) *$", before)
    return sign[1] if sign else ""


def _meant(words: str) -> str:
    """Words without those that can be no unit."""
    words = clean(words).strip(_ORNAMENTS)
    return words if is_unit(words) else clean(_NO_UNITS.sub(" ", words)).strip(_ORNAMENTS)
