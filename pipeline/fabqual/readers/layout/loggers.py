"""A logger's table, which has times and readings but no column of unit ids."""

import re
from collections import defaultdict

from fabqual.domain.units import ends_in_brackets, split_unit
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.layout.roles import Roles
from fabqual.readers.layout.wide_columns import unit_pattern
from fabqual.readers.text.words import word_key

_CHANNELS = ("channel", "ch", "chan", "channelno")


def take_channel_as_unit(roles: Roles) -> None:
    """Where each row has one reading and nothing else names its unit, its channel does."""
    channel = next((column for column in roles.others if word_key(column.header) in _CHANNELS), None)
    if channel and "unit" not in roles and "value" in roles.columns:
        roles.others.remove(channel)
        roles.columns["unit"] = channel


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
    for column in columns:
        if not re.search("(?i)al(?:ar)?m", column.header):
            families[re.sub(r"\d+|\b[A-Z]\b(?![)\]])", "#", column.header)].append(column)
    largest = max(families.values(), key=len, default=[])
    if len(largest) == 1 and re.search(r"\d", (header := largest[0].header)):
        name = split_unit(header)[0] if ends_in_brackets(header) else header
        return re.sub(r"\d+(?=\D*$)", "{unit}", re.sub("[{}*]", "?", name))
    return unit_pattern(largest)
