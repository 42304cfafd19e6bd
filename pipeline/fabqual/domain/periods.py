"""A monitor's periods as labs write them: 2025Q1, Q1'25, 1Q25, Jan 2025, 2025-01, 2025-W07, H1 2025 or 2025."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

OF_PERIODS = re.compile("(?:fiscal|calendar)?year|fy|quarter|qtr|month|(?:work)?week|ww|period")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PER_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}
_YEAR = r"(?:fy|cy)?'?(?P<year>(?:19|20)?\d\d)"
_PARTS = {
    "quarter": (r"q(?P<part>[1-4])", r"(?P<part>[1-4])q"),
    "half": (r"h(?P<part>[12])", r"(?P<part>[12])h"),
    "week": (r"ww?(?P<part>[0-5]?\d)",),
    "month": (rf"(?P<part>{'|'.join(_MONTHS)})[a-z]*\.?",),
}
_FORMS = [
    *(
        (kind, re.compile(form))
        for kind, parts in _PARTS.items()
        for part in parts
        for form in (f"{_YEAR}[ ,/_-]*{part}", f"{part}[ ,/_-]*{_YEAR}")
    ),
    ("year", re.compile(r"(?:fy|cy)? ?(?P<year>(?:19|20)\d\d)|(?:fy|cy) ?(?P<short>\d\d)")),
    ("number", re.compile(r"(?P<year>20\d\d)[ /_.-]?(?P<part>\d\d?)")),
    ("number", re.compile(r"(?P<part>\d\d?)[ /_.-](?P<year>20\d\d)")),
]


@dataclass(frozen=True, order=True)
class Period:
    """`index` counts periods of its `kind`, so that the next one has the next."""

    kind: str
    index: int

    @property
    def name(self) -> str:
        if self.kind == "week":
            return "{}-W{:02d}".format(*(date.min + timedelta(weeks=self.index)).isocalendar()[:2])
        year, part = divmod(self.index, _PER_YEAR[self.kind])
        return {"year": "{}", "half": "{}H{}", "quarter": "{}Q{}", "month": "{}-{:02d}"}[self.kind].format(
            year, part + 1
        )

    def shifted(self, periods: int) -> "Period":
        return Period(self.kind, self.index + periods)


def period_of(text: str, column: str) -> Period | None:
    """The period that a cell names. A date or a bare number is of the kind that its column's name says, or a month."""
    named = next((kind for kind in ("week", "quarter", "year") if kind in column.casefold()), "month")
    said = text.casefold().strip().replace("’", "'")
    try:
        if day := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[ t][\d:.]+)?", said):
            return _of_day(named, date(*map(int, day.groups())))
        for kind, form in _FORMS:
            if match := form.fullmatch(said):
                groups = match.groupdict()
                year, part = int(groups["year"] or groups["short"]), groups.get("part") or "1"
                number = _MONTHS.index(part) + 1 if part in _MONTHS else int(part)
                return _of_part(
                    named if kind == "number" else kind,
                    year + (0 if year > 99 else 1900 if year > 79 else 2000),
                    number,
                )
    except ValueError:
        pass  # no such day or week
    return None


def _of_day(kind: str, day: date) -> Period:
    if kind == "week":
        return Period(kind, (day - date.min).days // 7)
    return Period(kind, (day.year * 12 + day.month - 1) * _PER_YEAR[kind] // 12)


def _of_part(kind: str, year: int, number: int) -> Period | None:
    if kind == "week":
        return _of_day(kind, date.fromisocalendar(year, number, 1))
    return Period(kind, year * _PER_YEAR[kind] + number - 1) if 1 <= number <= _PER_YEAR[kind] else None
