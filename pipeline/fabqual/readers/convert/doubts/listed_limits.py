"""A list of parameters with their limits and units, above a table or on a sheet of its own, against the readings."""

import math
from contextlib import suppress
from itertools import takewhile

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt
from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.readers.context import OwnLimit, ReadContext
from fabqual.readers.convert.readings.unit_hints import unit_of_name
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.heading import lists_limits
from fabqual.readers.layout.limit_cells import sides_in
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.numbers import Marks, quantity
from fabqual.readers.text.words import EITHER_SIDE, LIMIT_SIDES, PLAIN_SIDES, UNIT_LABELS, word_key

_NO_NAMES = {*UNIT_LABELS, *LIMIT_SIDES, *PLAIN_SIDES, *EITHER_SIDE}


def note_listed_limits(rows: Grid, context: ReadContext) -> None:
    """Keeps the limits of each list among these rows. Their units are hints for readings that have none."""
    for at, header in enumerate(rows):
        for row in takewhile(any, rows[at + 1 :]) if lists_limits(header) else ():
            cells = [
                (word_key(split_unit(name)[0]), split_unit(name)[1], text)
                for name, text in zip(header, row, strict=False)
                if text
            ]
            unit = next((text for word, _, text in cells if word in UNIT_LABELS), None)
            ends = {}
            for word, own, text in cells:
                side = (LIMIT_SIDES | PLAIN_SIDES).get(word)
                for name, end in ({side: text} if side else sides_in(text) if word in EITHER_SIDE else {}).items():
                    if number := _limit_in(end, name):
                        ends[name], unit = number[0], number[1] or own or unit
            limit = OwnLimit(unit if unit and is_unit(unit) else None, ends.get("low"), ends.get("high"))
            for name in (text for word, _, text in cells if word not in _NO_NAMES and text[0].isalpha()):
                context.listed_limits[_key(name)] = limit
                context.asides += [f"{name} in {limit.unit}"] if limit.unit else []


def _limit_in(text: str, side: str) -> tuple[float, str | None] | None:
    """A limit and its unit. One such as 1,000 is taken as the wider of the two that it may be."""
    readings = []
    for marks in (Marks(".", ","), Marks(",", ".")):
        with suppress(CellError):
            readings.append(quantity(text, marks))
    is_plain = "," not in text  # a lone point is a decimal one
    ranked = sorted(readings[:1] if is_plain else readings, key=lambda reading: reading[0], reverse=side == "high")
    return next(iter(ranked), None)


def note_extremes(readings: pl.DataFrame, rows: RowBatch) -> None:
    """Keeps the least and most of each parameter in a file that may have such a list, which may come later."""
    if rows.context.listed_limits or rows.context.sheet is not None:
        stated = pl.col("stated") if "stated" in readings.columns else pl.lit(None, pl.String)
        good = readings.filter(pl.col("failing").ne_missing(True)).drop_nulls(["parameter", "value"])
        ends = good.group_by("parameter", stated=stated).agg(least=pl.col("value").min(), most=pl.col("value").max())
        rows.table.extremes += (
            (rows.test, name, unit or unit_of_name(name, rows), least, most) for name, unit, least, most in ends.rows()
        )


def doubt_listed_limits(table: TableState) -> None:
    """Asks about readings outside their listed limits. It is settled later, if the results have a failure."""
    context = table.context
    for test, name, unit, least, most in sorted(table.extremes, key=str):
        if limit := context.listed_limits.get(_key(name)):
            scale, offset = conversion(unit or "", limit.unit or "") or (1, 0)
            low, high = -math.inf if limit.low is None else limit.low, math.inf if limit.high is None else limit.high
            for value in (
                value
                for value in (least, most)
                if low <= high and not low <= float(f"{value * scale + offset:.12g}") <= high
            ):
                text = f"{name} reads {exact(value)}, outside the limits that the file lists for it."
                context.doubt(Doubt("remark", [f"{name}: {exact(value)}"], text, NO_FAILURE_OR_CORRECT, 1, test))


def _key(name: str) -> str:
    stem, unit = split_unit(name)
    return word_key(stem if unit and is_unit(unit) else name)
