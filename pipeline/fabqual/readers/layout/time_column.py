"""Which column holds the time under stress, where a table has several times or a tester's own."""

import re
from dataclasses import replace

from fabqual.domain.units import TIME_WORDS, conversion, split_unit
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column
from fabqual.readers.layout.roles import Roles
from fabqual.readers.text.words import BIN, word_key

_OF_THE_TESTER = re.compile("(?:part|dut|total)?(?:testtime|ttime|testduration|elapsed(?:time)?|duration)")
_TOTAL = re.compile("(?:total|cum|cumulative)(?:test|stress)?(?:h|hr|hrs|hours|time|cycles|cyc)")


def may_be_the_testers(column: Column) -> bool:
    """Whether a header may mean how long the tester took over a part."""
    is_long = column.unit and not _is_short(column.unit)
    return not is_long and _OF_THE_TESTER.fullmatch(word_key(split_unit(column.header)[0])) is not None


def _is_short(unit: str | None) -> bool:
    return (conversion(unit or "", "seconds") or (2, 0))[0] <= 1


def may_be_of_all_units(column: Column) -> bool:
    """Whether a header may mean device-hours."""
    return _TOTAL.fullmatch(word_key(column.header)) is not None


def release_other_times(roles: Roles) -> None:
    """Leaves unread a tester's own time for each part, and device-hours beside the hours."""
    time = roles.columns.get("time")
    if not time or "time" in roles.declared:
        return
    word = word_key(time.header)
    out = next((other for other in roles.others if word_key(other.header) == f"{word.removesuffix('in')}out"), None)
    if out and word.endswith("in"):  # of 'Hours in' and 'Hours out'
        roles.columns["time"] = replace(out, unit=time.unit)
        roles.others = [time if column == out else column for column in roles.others]
        return
    bins = sum(bool(BIN.fullmatch(word_key(column.header))) for column in roles.others)
    is_datalog = "unit" in roles and bins >= (1 if roles.judged or "value" in roles else 2)
    is_bare = word == "time" and (len(set(time.samples)) > 1 or _is_short(time.unit))
    if (
        is_datalog
        and (may_be_the_testers(time) or (is_bare and (not time.unit or _is_short(time.unit))))
        and not is_series(roles.columns.get("unit"), time)
    ):
        roles.others.append(roles.columns.pop("time"))
        roles.rivals.pop("time", None)
    elif len(rivals := roles.rivals.get("time", [])) == 1 and (
        tested := roles.columns.get("tested") or roles.columns.get("count")
    ):
        each, total = sorted((time, rivals[0]), key=may_be_of_all_units)
        if may_be_of_all_units(total) and _is_product(total, each, tested):
            roles.columns["time"] = each
            roles.others = [column for column in (*roles.others, time) if column.key != each.key]
            del roles.rivals["time"]


def is_series(unit: Column | None, time: Column) -> bool:
    """Whether units are read at several times that they share."""
    times, units = set(time.samples), set(unit.samples if unit else "1")
    return len(times) > 1 and len(units) < len(time.samples) and len(times) * len(units) <= 2 * len(time.samples)


def _is_product(total: Column, each: Column, tested: Column) -> bool:
    rows = zip(
        *([re.sub(r"\D", "", text) for text in column.samples] for column in (total, each, tested)), strict=False
    )
    return all(all(row) and int(row[0]) > int(row[1]) * max(int(row[2]) // 2, 1) for row in rows)


def settle_time_units(roles: Roles, context: ReadContext, *, is_measured: bool) -> None:
    """A table of several tests may have hours and cycles side by side, or a column that says which."""
    columns, rivals = roles.columns, roles.rivals.get("time", [])
    if "time" in columns and len(rivals) == 1 and context.tests:
        clock, cycles = sorted(
            (columns["time"], rivals[0]), key=lambda column: bool(conversion(column.unit or "", "cycles"))
        )
        if conversion(clock.unit or "", "hours") and conversion(cycles.unit or "", "cycles"):
            columns.update(time=clock, cycles=cycles)
            del roles.rivals["time"]
    for role in () if is_measured else ("unit", "value_unit"):
        if role in columns and columns[role].mostly(lambda text: text.casefold() in TIME_WORDS):
            roles.move(role, "time_unit")
