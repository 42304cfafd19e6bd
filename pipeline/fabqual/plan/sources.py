"""`[[sources]]`: how the lab's files map to the input tables."""

import codecs
import re
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fabqual.domain.time_units import TimeUnit
from fabqual.plan.schema import Block, Count, Words
from fabqual.plan.tests import Test

# How the warning starts that a file gets where `ignore_rows` has left something out.
IGNORED_ROWS = "The plan leaves out the"

_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*?", "?": "[^/]"}
_TOKEN = re.compile(r"(\*\*/|\*\*|\*|\?|\{[^{}]*\})")

RowSpan = Annotated[str, Field(pattern=r"^[0-9]{1,9}(-[0-9]{1,9})?$")]  # "4" or "7-9"


def _count_order(text: str) -> str:
    names = sorted(text.replace("units_per_lot", "units").split("/"))
    if names != ["failures", "lots", "units"] and text != "units/failures":
        raise ValueError('it is "lots/units/failures" in any order, with units or units_per_lot; or "units/failures".')
    return text


class Source(Block):
    """Every entry that matches a file applies to it, and a later entry overrides an earlier one."""

    match: Words
    sheet: Words | None = None  # narrows the entry to some sheets of a workbook
    ignore: Words | None = None  # why matching files, or sheets, are not read
    answer: Words | None = None  # what the entry says of the data, where it answers a question
    reason: Words | None = None

    encoding: Words | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None

    set: dict[str, str | float] = {}
    columns: dict[str, str] = {}
    ignore_columns: list[Words] = []
    ignore_rows: dict[str, Words | list[Words]] = {}
    ignore_hidden_rows: list[RowSpan] = []
    keep_rows: list[Words] = []
    read_conditions: list[Words] = []
    fill_down: list[Words] = []
    tests: dict[str, Words] = {}
    time_unit: TimeUnit | None = None
    time_is_total: bool | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    stress_start: str | None = None
    units: dict[str, Words] = {}

    status: dict[str, Literal["failed", "censored"]] = {}
    units_per_cell: Count | None = None
    tested_is_start: bool | None = None
    tested_per_lot: bool | None = None
    count_order: Annotated[str, AfterValidator(_count_order)] | None = None
    failed_is_cumulative: bool | None = None
    add_failed: list[Words] = []
    add_rows: Literal["units", "failures"] | None = None

    parameters: dict[str, Words] = {}
    unit_columns: Words | None = None
    stepped_levels: bool | None = None
    unit_id: list[Words] = []
    verdict_columns: list[Words] = []
    passing_bins: list[int | Words] = []

    def rows_ignored(self, column: str) -> list[str]:
        """The patterns that `ignore_rows` has under this key."""
        patterns = self.ignore_rows.get(column, [])
        return [patterns] if isinstance(patterns, str) else patterns

    @field_validator("stress_start", mode="before")
    @classmethod
    def _as_moment(cls, given: object) -> str | None:
        try:
            return None if given is None else datetime.fromisoformat(str(given)).isoformat(" ", "seconds")
        except ValueError:
            raise ValueError('it is a date and time, such as "2025-01-06 09:00".') from None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for pattern in filter(None, (self.match, self.sheet, self.unit_columns)):
            _compiled(pattern)
        if self.encoding:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise ValueError(f"encoding {self.encoding!r} is not known. Try utf-8, cp1252 or cp932.") from None
        if self.delimiter is not None and not (len(self.delimiter) == 1 and self.delimiter in ",;|:\t "):
            raise ValueError('delimiter is one of "," ";" "|" ":" "\\t" and " ".')
        for name in ("test", "lot", "unit", "parameter", "mechanism", "device"):
            if not isinstance(self.set.get(name, ""), str):
                raise ValueError(f"set.{name} must be text: put it in quotes.")
        return self


def captured(pattern: str, text: str) -> dict[str, str] | None:
    """What each `{name}` of a pattern stands for in `text`; None where the pattern does not match."""
    match = _compiled(pattern).fullmatch(text)
    return match.groupdict() if match else None


def in_name(source: Source, name: str) -> dict[str, str] | None:
    """What a file's path states through `match`. A pattern with no folder in it matches in any folder."""
    pattern = source.match.replace("\\", "/").removeprefix("./")
    return captured(pattern, name if "/" in pattern else name.rpartition("/")[2])


def pattern_of(name: str) -> str:
    """A `match` for the file of this path."""
    return re.sub(r"[*{}\\]|^\s|\s$", "?", name)


def matching(sources: Iterable[Source], name: str) -> list[Source]:
    """The entries that apply to a file, given its POSIX path below the qualification's inbox."""
    return [source for source in sources if in_name(source, name) is not None]


def is_archive(name: str) -> bool:
    """Whether a file of this name may have members, which `match` sees as `name/member`."""
    return name.lower().endswith(".zip")


def naming_members(sources: Iterable[Source], name: str) -> list[Source]:
    """The entries with a folder in their `match` that may fit a member of this file."""

    def leads_inside(pattern: str) -> bool:
        starts = [pattern[: mark.start()] for mark in re.finditer("/", pattern)]
        if "/" in pattern and "**" in pattern:
            starts.append(pattern[: pattern.index("**") + 2])
        return any(captured(start, name) is not None for start in starts)

    patterns = ((source, source.match.replace("\\", "/").removeprefix("./")) for source in sources)
    return [source for source, pattern in patterns if is_archive(name) and leads_inside(pattern)]


def ignored(sources: Iterable[Source], name: str) -> str | None:
    """Why the plan says that a whole file is not to be read."""
    return next((source.ignore for source in matching(sources, name) if source.ignore and not source.sheet), None)


def other_parameters(test: Test) -> list[tuple[str, str | None]]:
    """The parameters that a test judges besides those of its limits, each with its unit."""
    named: list[tuple[str, str | None]] = []
    if test.outcome and test.outcome.parameter:
        named.append((test.outcome.parameter, test.outcome.unit or None))
    if test.ramp:
        named.append((test.ramp.parameter, "V"))
    if test.soft_error:
        named += [(test.soft_error.upsets, None), (test.soft_error.fluence, "/cm2")]
    return named


def reading_basis(test: Test) -> list[object]:
    """All that the readers use of a test, as plain JSON: a file is read again when it changes."""
    limits = [
        (limit.parameter, limit.unit, limit.min, limit.max, limit.max_drift, limit.relative) for limit in test.limits
    ]
    level = test.outcome and test.outcome.min_level
    # What a file is held against, to find what is in doubt.
    held = [
        test.power_w,
        test.soft_error and test.soft_error.source,
        test.judges_one_shots,
        bool(test.life),
        test.durations,
        test.units_per_lot,
        test.accept and test.accept.model_dump(include={"stress", "alternatives", "max_failures", "larger_sample"}),
        [test.takes_no_time, test.credits_time, test.judges_cpk, test.min_cpk, test.rate and test.rate.columns],
        test.outcome and [test.outcome.is_stated, test.outcome.has_level, test.outcome.min_corner_level],
    ]
    return [test.title, test.time_unit, limits, other_parameters(test), level, held, test.stress, test.tolerance]


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    parts, names = [], []
    for token in _TOKEN.split(pattern):
        if token.startswith("{") and token.endswith("}"):
            name = token[1:-1]
            if not (name.isidentifier() and name.isascii()) or name in names:
                raise ValueError(f"{token} in {pattern!r} must name a column, once: {{test}}, {{lot}} or {{time}}.")
            names.append(name)
            parts.append(f"(?P<{name}>[^/]+?)")
        else:
            parts.append(_WILDCARDS.get(token) or re.escape(token))
    return re.compile("".join(parts), re.IGNORECASE | re.DOTALL)
