"""Numbers as they are typed in any country. A mark that may be a decimal point or a thousands mark is never guessed."""

import math
import re
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import polars as pl

from fabqual.domain.units import conversion
from fabqual.readers.text.errors import CellError

# Where a table comes from: comma-separated text, cells with types, text with semicolons, or any other text.
Style = Literal["commas", "typed", "semicolons", "other"]

# SCPI instruments give 9.9E37 for an overflow and 9.91E37 for a reading that they could not take.
OVERFLOW = 9e37

_SIGNS = str.maketrans("−–‐‑＋－．，’０１２３４５６７８９", "----+-.,'0123456789")
_QUANTITY = re.compile(r"([+-]?) ?([0-9](?:[0-9.,' ]*[0-9.,])?|[.,][0-9]+)([eE][+-]?[0-9]+)? ?((?:[^\W\d]|[%°˚℃℉]).*)?")
_SPACED = re.compile(r"\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{2,3})*[.,]\d{3}")
_AMBIGUOUS = r"[1-9]\d{0,2}[.,]\d{3}"
_FEW = 200
_OTHER = {".": ",", ",": "."}


class AmbiguousNumber(CellError):
    """A number that a declared decimal mark would settle."""


def _any_holds(texts: pl.Series, pattern: str) -> bool:
    """The first few mostly settle it, and Python is quicker over those."""
    if any(text and re.search(pattern, text) for text in texts.head(_FEW).to_list()):
        return True
    return len(texts) > _FEW and texts.str.contains(pattern).any()


@cache
def _unambiguous_pattern(mark: str, *, whole: bool) -> str:
    """Matches a number that can be read only with `mark` as its decimal mark."""
    point, group = re.escape(mark), re.escape(_OTHER[mark])
    forms = [
        rf"0?{point}\d+",
        rf"\d+{point}(?:\d{{1,2}}|\d{{4,}})",
        rf"\d{{4,}}{point}\d+",
        rf"\d+{point}\d+[eE][+-]?\d+",
        rf"\d{{1,3}}(?:[{group}'\s]\d{{3}})+{point}\d+",
        rf"\d{{1,3}}(?:{group}\d{{3}}){{2,}}",
    ]
    if whole and mark == ".":
        forms.append(r"\d{1,3},(?:[1-9]\d\d|\d[1-9]\d|\d\d[1-9])")  # 1,650 units cannot be 1.65
    return rf"^\s*[+\-−<>]?(?:{'|'.join(forms)})\s*(?:[^\d.,\s].*)?$"


@dataclass(frozen=True)
class Marks:
    """Which of `.` and `,` are known to mark decimals, and which thousands, in a number such as 1,234."""

    decimal: str = "."
    thousands: str = ""
    typed: bool = False


@dataclass
class Notation:
    """The decimal mark of a table's columns, as `declared` by the plan or as shown by the numbers read so far."""

    style: Style
    declared: str | None = None
    _seen: dict[str, set[str]] = field(default_factory=dict)
    _shown: set[str] = field(default_factory=set)  # by any column

    def observe(self, column: str, texts: pl.Series, *, whole: bool) -> bool:
        """Takes note of a column's numbers. False where they use both decimal marks."""
        seen = self._seen.setdefault(column, set())
        if not self.declared:
            # A typed number is written here with a point, which says nothing of how text was typed.
            for mark in {","} if self.style == "typed" and not whole else {".", ","} - seen:
                if _any_holds(texts, "," if whole else re.escape(mark)) and _any_holds(
                    texts, _unambiguous_pattern(mark, whole=whole)
                ):
                    seen.add(mark)
                    self._shown.add(mark)
        return len(seen) < 2

    def marks(self, column: str, *, round_numbers: bool) -> Marks:
        """How to read a column's numbers.

        `round_numbers` is for times and counts, where 1.000 is more likely a thousand than it is among readings.
        """
        typed = self.style == "typed"
        own = {self.declared} if self.declared else self._seen.get(column, set())
        shown = own or self._shown
        if len(shown) == 1:
            (mark,) = shown
            return Marks(mark, _OTHER[mark] if own or round_numbers else "", typed)
        points = self.style == "commas" or (self.style != "semicolons" and not round_numbers)
        return Marks("." if points and not shown else "", "", typed)


def quantity(text: str, marks: Marks) -> tuple[float, str | None]:
    """'1.2 µA' to (1.2, 'µA'). Raises CellError for text that is not a number, or may be two different ones."""
    match = _QUANTITY.fullmatch(text.translate(_SIGNS))
    if not match:
        raise CellError("is not a number.")
    sign, digits, exponent, unit = match.groups("")
    value = float(sign + _plain(digits, marks, bool(exponent)) + exponent)
    if not math.isfinite(value):
        raise CellError("is too large a number.")
    return value, unit or None


def converted(value: float, source: str | None, target: str | None, *, difference: bool = False) -> float:
    """A value in `target` units, rounded to 12 digits so that 10000 nA is exactly 10 µA.

    With either unit absent, the value is unchanged. Raises CellError where the two do not convert.
    """
    if not source or not target:
        return value
    factors = conversion(source, target, difference=difference)
    if factors is None:
        raise CellError(f"is in {source}, which cannot be converted to {target}.")
    scale, offset = factors
    if offset:
        return round(value * scale + offset, 9)
    return value if scale == 1 else float(f"{value * scale:.12g}")


def looks_numeric(text: str) -> bool:
    """Whether text is a number, with or without a unit, however its marks are to be read."""
    return _QUANTITY.fullmatch(text.translate(_SIGNS)) is not None


def plain_numbers(texts: pl.Series, marks: Marks) -> pl.Series:
    """Parses a column's unambiguous numbers all at once. Null for each text that must go through `quantity`."""
    if marks.decimal == "." or (marks.typed and "." not in marks.thousands):
        return texts.cast(pl.Float64, strict=False)
    text = pl.first()
    if marks.decimal == "," and not marks.typed:
        plain = pl.when(~text.str.contains(".", literal=True)).then(text.str.replace(",", ".", literal=True))
    else:
        plain = pl.when(~text.str.contains(rf"^[+-]?{_AMBIGUOUS}$")).then(text)
    return texts.to_frame().select(plain.cast(pl.Float64, strict=False)).to_series()


def _plain(digits: str, marks: Marks, has_exponent: bool) -> str:
    if " " in digits or "'" in digits:
        if not _SPACED.fullmatch(digits):
            raise CellError("is not a number.")
        return re.sub("[ ']", "", digits).replace(",", ".")
    used = re.findall("[.,]", digits)
    if not used:
        return digits
    last = used[-1]
    whole, _, fraction = digits.rpartition(last)
    if len(used) > 1:
        if len(set(used)) == 1:
            whole, fraction = digits, ""
        if not _GROUPED.fullmatch(whole) or len(set(re.findall("[.,]", whole))) > 1:
            raise CellError("is not a number.")
        return f"{re.sub('[.,]', '', whole)}.{fraction}"
    # No typed number is written here with a trailing zero, so only text can have one.
    if last == marks.decimal or (marks.typed and last == "." and not fraction.endswith("0")):
        return f"{whole}.{fraction}"
    if re.fullmatch(_AMBIGUOUS, digits) and not has_exponent:
        if last in marks.thousands:
            return whole + fraction
        raise AmbiguousNumber(f"may be {whole + fraction} or {float(f'{whole}.{fraction}'):g}.")
    if last in marks.thousands and not marks.typed:
        raise CellError(f"is not a number where the decimal mark is {marks.decimal!r}.")
    return f"{whole}.{fraction}"
