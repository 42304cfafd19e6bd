"""Advice on a table of readings that lacks a name: the plan's for a parameter, or a known one for the ids."""

import re
from difflib import SequenceMatcher
from itertools import product

from fabqual.domain.number_formats import listed
from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.layout.roles import Roles, is_judged
from fabqual.readers.parameters import Parameter
from fabqual.readers.text.words import word_key

_MOST_COLUMNS = 200


def refuse_near_parameters(roles: Roles, columns: list[Column], context: ReadContext) -> None:
    """Raises LayoutError for a header such as 'Idss @40V', beside unit ids, where the plan limits Idss."""
    for column, parameter in product(columns, _judged(roles, context)):
        if re.search(rf"(?i)(?<![^\W_]){re.escape(parameter.name)}(?![^\W_])", column.header):
            _refuse({column.header: parameter.name}, context)


def refuse_other_names(roles: Roles, columns: list[Column], context: ReadContext) -> None:
    """Raises LayoutError for readings beside unit ids, with the likeliest column for each limited parameter."""
    pairs = []
    for column, parameter in product(columns[:_MOST_COLUMNS], _judged(roles, context)):
        stem, unit = split_unit(column.header)
        unit = column.unit or (unit if unit and is_unit(unit) else None)
        if parameter.limit and (not unit or conversion(unit, parameter.unit or unit)):
            likeness = SequenceMatcher(None, word_key(stem), word_key(parameter.name)).ratio()
            pairs.append((likeness, column.header, parameter.name))
    names: dict[str, str] = {}
    for _, header, name in sorted(pairs, reverse=True):
        if header not in names and name not in names.values():
            names[header] = name
    if names:
        _refuse(names, context)


def refuse_without_ids(roles: Roles, source: Source, context: ReadContext) -> None:
    """Raises LayoutError for readings that the plan judges, beside a column that may number their units."""
    numbers = [column for column in roles.others if column.header and column.numeric]
    judged = [column for column in numbers if is_judged(column.header, roles.tests, source, context)]
    for column in numbers if judged and "unit" not in roles else ():
        ids = column.samples
        if column not in judged and all(map(str.isdecimal, ids)) and len(set(ids)) == len(ids):
            raise LayoutError(
                f"The readings under {judged[0].name} need the id of each unit. "
                f"If {column.name} is that, {context.advice(columns={'unit': column.header})}."
            )


def _judged(roles: Roles, context: ReadContext) -> list[Parameter]:
    return [own for test in roles.tests for own in context.parameters[test].judged] if "unit" in roles else []


def _refuse(names: dict[str, str], context: ReadContext) -> None:
    hold = "hold them" if len(names) > 1 else "holds it"
    raise LayoutError(
        f"No column is headed {listed(list(names.values()))}. "
        f"If {listed([*map(repr, names)])} {hold}, {context.advice(parameters=names)}."
    )
