"""The columns that stand beside readings: their limits, their units, and the tester's verdicts."""

import re
from bisect import bisect
from collections import Counter
from dataclasses import replace

from fabqual.domain.units import is_unit, split_unit
from fabqual.plan.sources import Source
from fabqual.readers.layout.limit_cells import UNREAD, sides_in
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.layout.roles import matches_pattern
from fabqual.readers.text.words import (
    BIN,
    EITHER_SIDE,
    FAIL_WORDS,
    LIMIT_SIDES,
    NO,
    NO_READING,
    PASS_WORDS,
    PLAIN_SIDES,
    YES,
    flag_meaning,
    word_key,
)

_SIDE = "|".join(sorted({*LIMIT_SIDES, *PLAIN_SIDES, "limit", "spec"}, key=len, reverse=True))
_OF_A_READING = re.compile(f"({_SIDE})(.+)|(.+?)({_SIDE})")


def limit_columns(results: list[ResultColumn], others: list[Column], *, is_long: bool) -> dict[str, dict[str, Column]]:
    """By a column of readings and by side, the columns of its limits: 'USL', or 'Vth USL' beside 'Vth'.

    `is_long` means that each row holds one reading, where Min and Max are limits too.
    """
    readings = [result for result in results if not result.verdict]
    by_stem: dict[str, list[str]] = {}
    for result in readings:
        by_stem.setdefault(_stem(result.parameter or result.column.header), []).append(result.column.key)
    sides = LIMIT_SIDES | (PLAIN_SIDES if is_long else {})
    limits: dict[str, dict[str, Column]] = {}
    counts = Counter("limit" if _holds_limits(column) else sides.get(_stem(column.header)) for column in others)
    positions = sorted(int(result.column.key) for result in readings)
    for column in (*others, *(result.column for result in readings)):
        word, keys = _stem(column.header), []
        if side := sides.get(word) or ("limit" if _holds_limits(column) else None):
            keys = [result.column.key for result in readings]
            if len(by_stem) > 1:  # each follows the readings that it is of
                before = positions[: bisect(positions, int(column.key))][-1:]
                keys = list(map(str, before)) if counts[side] > 1 else []
        elif named := _OF_A_READING.fullmatch(word):
            # A measured maximum would not be the same in each row.
            known = LIMIT_SIDES | (PLAIN_SIDES if len(set(column.samples)) == 1 < len(column.samples) else {})
            side, keys = known.get(named[1] or named[4]), by_stem.get(named[2] or named[3], [])
        for key in keys if side else ():
            limits.setdefault(key, {})[side or ""] = replace(column, unit=column.unit or split_unit(column.header)[1])
    return limits


def _holds_limits(column: Column) -> bool:
    """Whether a column such as Spec has cells such as <5 and 2~4, and not the number of a document."""
    return _stem(column.header) in EITHER_SIDE and column.mostly(
        lambda text: sides_in(text) and UNREAD not in sides_in(text)
    )


def _stem(header: str) -> str:
    return word_key(split_unit(header)[0])


def with_unit_columns(results: list[ResultColumn], others: list[Column], *, has_units: bool) -> list[ResultColumn]:
    """The results, each with the column of units that follows it, or else that of its limits."""
    following = {int(column.key) - 1: column for column in others if holds_units(column)}
    readings = [result for result in results if not result.verdict]
    of_limits = [column for column in following.values() if re.match("limit|spec|max|min", word_key(column.header))]
    if len(readings) == len(of_limits) == 1 and not (has_units or _states_unit(readings[0].column)):  # as Spec Unit
        following.setdefault(int(readings[0].column.key), of_limits[0])
    return [replace(result, units=following.get(int(result.column.key))) for result in results]


def _states_unit(column: Column) -> bool:
    return bool(column.unit) or is_unit(split_unit(column.header)[1] or "")


def holds_units(column: Column) -> bool:
    """Whether a column holds only physical units, and not grades such as A and C."""
    texts = {text for text in column.samples if text.casefold() not in NO_READING or text == "nA"}
    is_named = "unit" in word_key(column.header)
    texts -= set() if is_named else {"C", "NC"}  # conforming or not
    return (
        bool(texts) and all(map(is_unit, texts)) and (is_named or any(len(text) > 1 or text in "VΩ" for text in texts))
    )


def is_verdict(column: Column, source: Source) -> bool:
    """Whether a column is the tester's verdict on a unit, by the plan or by its header and what it holds."""
    word = word_key(column.header)
    if any(matches_pattern(pattern, column.header) for pattern in source.verdict_columns):
        return True
    if BIN.fullmatch(word):
        return bool(source.passing_bins)
    said = {word_key(text) for text in column.samples if text.casefold() not in NO_READING}
    flags = {flag for flag in YES | NO if flag_meaning(column.header, flag)}
    known = PASS_WORDS | FAIL_WORDS | flags | set(map(word_key, source.status))
    return bool(flags and said) and said <= known
