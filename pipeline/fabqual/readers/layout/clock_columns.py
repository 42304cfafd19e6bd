"""The columns of dates in a table, and whether the time under stress is to be taken from them."""

import re
from dataclasses import replace

from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Clock, Column
from fabqual.readers.layout.roles import Roles
from fabqual.readers.text.clock import is_date, is_day_number, is_time_of_day, is_unix_time
from fabqual.readers.text.headers import TIMES
from fabqual.readers.text.words import word_key

_WHEN = "(?:date|time|day|stamp|of|at|on|test|stress|oven|chamber|actual|datum|日期|时间|日時|日)*"
_STARTS = re.compile(f"{_WHEN}(?:in|start(?:ed)?|begin|load(?:ed)?|from|开始|開始|投入){_WHEN}")
_ENDS = re.compile(
    f"{_WHEN}(?:out|end(?:ed)?|stop(?:ped)?|finish(?:ed)?|unload(?:ed)?|to|complet(?:ed?|ion)|removed|fail(?:ed|ure)?"
    f"|结束|終了|取出){_WHEN}"
)
_STAMPS = re.compile(f"{_WHEN}(?:read(?:out)?|meas(?:ured|urement)?|log|sample|scan|utc|local|unix|epoch)?{_WHEN}")
_LEAST_STAMPS = 3  # of one unit, in a logger's file


def settle_clock(roles: Roles, source: Source, context: ReadContext, *, has_read_points: bool) -> Clock | None:
    """Finds the dates. Where nothing else gives the time and they can, the last of them takes the role `time`."""
    for role in TIMES:
        column = roles.columns.get(role)
        if column and ((not column.unit and column.mostly(is_date)) or _is_unix(column)):
            roles.others.append(roles.columns.pop(role))
            roles.rivals.pop(role, None)
    dated = [
        column
        for column in roles.others
        if column.mostly(is_date)
        or _is_unix(column)
        or (re.search("date(?!code)", _name(column)) and column.mostly(is_day_number))
    ]
    start, end, stamp = (
        _with_time_of_day(next((column for column in dated if kind.fullmatch(_name(column))), None), roles)
        for kind in (_STARTS, _ENDS, _STAMPS)
    )
    if not (start or end or stamp) and source.unit_columns:  # a logger's first column, whatever heads it
        stamp = tuple(column for column in dated if column.key == "0" and ":" in column.samples[0])
    if not (start or end or stamp):
        return None
    clock = Clock(start, end or stamp)
    if "time" in roles or "action" in roles or has_read_points or not clock.end:
        return clock
    if not ((start and end) or source.stress_start or _is_a_log(roles, source, context)):
        return clock
    used = {column.key for column in (*clock.start, *clock.end)}
    roles.others = [column for column in roles.others if column.key not in used]
    roles.columns["time"] = replace(clock.end[0], unit="ms")
    return replace(clock, gives_time=True)


def _is_unix(column: Column) -> bool:
    """Under a plain Time, such a number may be a lifetime. It is left to be asked about."""
    return re.search("stamp|unix|epoch", word_key(column.header)) is not None and column.mostly(is_unix_time)


def _name(column: Column) -> str:
    return word_key(re.sub(r"\(.*\)|\b(?:GMT|UTC).*", "", column.header))


def _with_time_of_day(date: Column | None, roles: Roles) -> tuple[Column, ...]:
    """A column of dates, and that of their times of day if it follows."""
    if not date:
        return ()
    key = str(int(date.key) + 1)
    following = next((column for column in (*roles.columns.values(), *roles.others) if column.key == key), None)
    if ":" in date.samples[0] or _is_unix(date) or not (following and following.mostly(is_time_of_day)):
        return (date,)
    if not any(kind.fullmatch(_name(following)) for kind in (_STARTS, _ENDS, _STAMPS)):
        return (date,)
    for role in TIMES:
        if roles.columns.get(role) == following:
            roles.others.append(roles.columns.pop(role))
            roles.rivals.pop(role, None)
    return date, following


def _is_a_log(roles: Roles, source: Source, context: ReadContext) -> bool:
    """Whether the same units are read again and again, in a test that takes time."""
    tests = [(context.tests or {})[name] for name in roles.tests]
    if any(test.judges_one_shots for test in tests):
        return False
    if source.unit_columns:
        return True
    if "unit" not in roles:
        return False
    traces = [roles.columns[role].samples for role in ("lot", "unit", "parameter") if role in roles.columns]
    rows = list(zip(*traces, strict=False))
    return not traces or len(rows) >= _LEAST_STAMPS * len(set(rows))
