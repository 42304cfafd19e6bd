"""A logger's table, which has times and readings but no column of unit ids."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from fabqual.domain.units import conversion, ends_in_brackets, split_unit
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.layout.roles import Roles
from fabqual.readers.layout.wide_columns import unit_pattern
from fabqual.readers.text.clock import is_date
from fabqual.readers.text.words import word_key

_RUNS = ("run", "runno", "runid", "runnumber")
_CHANNELS = ("channel", "ch", "chan", "channelno")


def take_channel_as_unit(roles: Roles, context: ReadContext) -> None:
    """Where each row has one reading and nothing else names its unit, its channel does; in a beam test, its run."""
    is_of_beam = any((context.tests or {})[name].soft_error for name in roles.tests)
    names = _RUNS if is_of_beam else _CHANNELS if "value" in roles.columns else ()
    channel = next((column for column in roles.others if word_key(column.header) in names), None)
    if channel and "unit" not in roles:
        roles.others.remove(channel)
        roles.columns["unit"] = channel


def take_data_as_value(roles: Roles) -> None:
    """Beside a column of parameters, numbers under Data are their readings."""
    data = next((column for column in roles.others if word_key(column.header) == "data" and column.numeric), None)
    if data and "parameter" in roles.columns and "value" not in roles and not data.mostly(is_date):
        roles.others.remove(data)
        roles.columns["value"] = data


def refuse_as_oven_log(roles: Roles, context: ReadContext) -> None:
    """Raises LayoutError for timestamps, or times that run up from 0, beside a stress and nothing of units."""
    time, stresses = roles.columns.get("time"), roles.columns.keys() & context.stresses
    if not (stresses and context.tests) or roles.columns.keys() - stresses - {"time", "test"}:
        return
    times = [float(text) for text in (time.samples if time else ()) if re.fullmatch(r"\d+(\.\d+)?", text)]
    is_stamped = not time and bool(roles.others) and all(column.mostly(is_date) for column in roles.others)
    if (is_stamped or (times[2:] and times[0] == 0 and times == sorted(set(times)))) and "status" not in roles:
        ignore = context.advice(**({"sheet": context.sheet} if context.sheet else {}), ignore="oven log")
        raise LayoutError(
            f"This looks like an oven's log. Once you have checked it, {ignore}. "
            "If these are times to failure, add a column `status`."
        )


def refuse_as_lifetimes(roles: Roles, numbers: list[Column], context: ReadContext) -> None:
    """Raises LayoutError for readings with no unit ids, in a test that limits readings. `numbers` have no role."""
    tests = [(context.tests or {})[name] for name in roles.tests]
    if "unit" in roles or not numbers or not tests or not all(test.limits for test in tests):
        return
    advice = context.advice(set={"unit": "…"})
    if any(context.parameters[name].find(column.header) for name in roles.tests for column in numbers):
        raise LayoutError(
            f"These look like readings, but nothing says of which unit. "
            f"Add the column or, if they are all of one, {advice}."
        )
    if pattern := _channel_pattern(numbers):
        raise LayoutError(
            f"These look like a logger's readings. "
            f"If each such column is one unit, {context.advice(unit_columns=pattern)}."
        )


def _channel_pattern(columns: list[Column]) -> str | None:
    """The pattern of the largest family of headers that differ only in a number, alarms apart."""
    families = defaultdict(list)
    units = {split_unit(column.header)[1] or "" for column in columns if ends_in_brackets(column.header)}
    if any(conversion(one, other) not in (None, (1, 0)) for one, other in combinations(units, 2)):
        columns = [replace(column, header=split_unit(column.header)[0]) for column in columns]
    for column in columns:
        if not re.search("(?i)al(?:ar)?m", column.header):
            families[re.sub(r"\d+|\b[A-Z]\b(?![)\]])", "#", column.header)].append(column)
    largest = max(families.values(), key=len, default=[])
    if len(largest) == 1 and re.search(r"\d", (header := largest[0].header)):
        name = split_unit(header)[0] if ends_in_brackets(header) else header
        return re.sub(r"\d+(?=\D*$)", "{unit}", re.sub("[{}*]", "?", name))
    return unit_pattern(largest)
