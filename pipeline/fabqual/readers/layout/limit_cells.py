"""The limits that the cells of a row state, such as 5, `<5`, `2~4` and `3±1`."""

import re
from decimal import Decimal

from fabqual.domain.units import split_unit
from fabqual.readers.text.numbers import looks_numeric

UNREAD = "unread"  # the side of a cell that has a number, and is not understood

_PLAIN = str.maketrans("≦≧⩽⩾～〜＜＞＝－−＋．０１２３４５６７８９", "≤≥≤≥~~<>=--+.0123456789")
_AROUND = re.compile(r"([-+]?\d+(?:\.\d+)?) ?([^\d\s±]*) ?(?:±|\+/-) ?(\d+(?:\.\d+)?) ?([^\d\s]*)")
_SPAN = re.compile(r"([-+]?[\d.]+) ?([^\d\s~.]*) ?(?:~|\.\.+|to|-|–) ?([-+]?[\d.]+) ?([^\d\s]*)")
_ONE_SIDED = re.compile(r"(?i)([<>≤≥]=?|max\.?|min\.?)? ?(.+?) ?(max|min|以上|以下)?\.?")
_END = r"([-+]?[\d.]+(?:e[-+]?\d+)?(?: ?(?!min|max)[^\d\s,;/<>≤≥()\[\]]+)?)"
# Other ways to write a lower limit and then an upper one.
_BOTH_ENDS = [
    re.compile(form.replace("#", _END), re.IGNORECASE)
    for form in (
        r"[(\[]#(?:, |; ?)#[)\]]",
        r"# ?[<≤]=? ?[a-z]\w* ?[<≤]=? ?#",
        r"# ?min\.?[\s,;/]+# ?max\.?",
        r"(?:min\.?|[>≥]=?) ?#[\s,;/&]+(?:and )?(?:max\.?|[<≤]=?) ?#",
    )
]


def limits_in(row: list[str], side: str) -> dict[int, dict[str, str]]:
    """The limits in a row, by column and side, each with any unit that the row's label states.

    Where the label gives no side, a cell may: `<5`, `5 max`, `2~4` or `3±1`.
    """
    label = next(filter(None, row), "")
    unit, limits = split_unit(label)[1] or "", {}
    for at, text in enumerate(row):
        sides = _sides(text.translate(_PLAIN), side)
        if all(map(_is_one_number, sides.values())):
            limits[at] = {name: f"{end} {unit}" if unit and end[-1].isdigit() else end for name, end in sides.items()}
        elif text != label and re.search(r"\d", text):
            limits[at] = {UNREAD: text}
    return limits


def sides_in(text: str) -> dict[str, str]:
    """The limits in one cell, by side. That of a bare number is 'limit'."""
    return limits_in(["Spec", text], "limit").get(1, {})


def _is_one_number(end: str) -> bool:
    return looks_numeric(end.lstrip("<>≤≥=± ")) and not re.search(r"\d[^\d]*[/~] ?[-+]?\d", end)


def _sides(text: str, side: str) -> dict[str, str]:
    if (span := _SPAN.fullmatch(text)) and span[2].casefold() != "e":
        return {"low": f"{span[1]} {span[2] or span[4]}".strip(), "high": f"{span[3]} {span[4]}".strip()}
    if ends := next(filter(None, (form.fullmatch(text) for form in _BOTH_ENDS)), None):
        return {"low": ends[1], "high": ends[2]}
    if around := _AROUND.fullmatch(text):
        middle, is_share = Decimal(around[1]), around[4] == "%" and around[2] != "%"
        half = abs(middle) * Decimal(around[3]) / 100 if is_share else Decimal(around[3])
        own = around[2] or ("" if is_share else around[4])
        if is_share or around[4] in ("", own):
            return {"low": f"{middle - half} {own}".strip(), "high": f"{middle + half} {own}".strip()}
    elif side == "limit" and (marked := _ONE_SIDED.fullmatch(text)):
        mark = (marked[1] or marked[3] or "").casefold()
        is_low = mark.startswith((">", "≥", "min", "以上"))
        return {"low" if is_low else "high" if mark else side: marked[2]}
    return {side: text}
