"""The area, length or memory that a file states, against the one in the plan."""

import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.plan.tests import Test
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.row_batch import RowBatch

_SIZE = re.compile(r"(?i)(?:[a-z]+[ _])?(area|length)\W*_?(?:(c|m|[uµμ])m\^?[2²]?)?\W*")
_CM_IN = {"c": 1.0, "m": 10.0, "u": 1e4, "µ": 1e4, "μ": 1e4}
_NUMBER = r"(?<![\w.])(\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_AREA = re.compile(rf"(?i){_NUMBER} ?(c|m|[uµμ])m\^?[2²]")
_OF_THE_PRODUCT = re.compile(r"(?i)\b(?:die|chip|product|total|scaled to)\b\D{0,20}$")
_MEMORY = re.compile(rf"{_NUMBER} ?([kKMG])i?(?:[bB]its?|b)\b")
_MBIT_IN = {"k": 1 / 1024, "m": 1.0, "g": 1024.0}


def doubt_stated_size(text: str, name: str, test: Test, context: ReadContext) -> None:
    """Asks where a title or a name gives a smaller structure or memory than the plan's."""
    stated: dict[str, list[float]] = {}  # each size's words, and its number in each unit that the plan may use
    planned = 0.0
    areas = [said for said in _AREA.finditer(text) if not _OF_THE_PRODUCT.search(text[: said.start()])]
    if test.ramp:
        planned = test.ramp.area_cm2
        stated = {said[0]: [float(said[1]) / _CM_IN[said[2].lower()] ** 2] for said in areas}
    elif test.soft_error:
        planned = test.soft_error.mbit
        stated = {said[0]: [float(said[1]) * _MBIT_IN[said[2].lower()]] for said in _MEMORY.finditer(text)}
    elif test.life and test.life.area and test.life.area.test != 1:
        planned = test.life.area.test
        stated = {said[0]: [float(said[1]) * scale for scale in _scales(said[2], 2)] for said in areas}
    sizes = [size for in_units in stated.values() for size in in_units]
    if sizes and min(sizes) < planned and not any(abs(size / planned - 1) <= 0.05 for size in sizes):
        _doubt(f"Its name or title says {min(stated)}", [context.name, min(stated)], planned, name, context)


def doubt_size_columns(rows: RowBatch, test: Test) -> None:
    """Asks about an area or length that is not the one from which a life is scaled."""
    if not (test.life and (area := test.life.area)) or area.test == 1:  # with 1, the plan gives only a ratio
        return
    is_of_lines = rows.test.upper().startswith("EM") or any(name.startswith("current") for name in test.life.laws)
    columns = (*rows.layout.ignored, *(result.column for result in rows.layout.result_columns))
    named = [(column, said) for column in columns if (said := _SIZE.fullmatch(column.header))]
    by_length = is_of_lines and any(said[1].lower() == "length" for _, said in named)
    for column, said in named:
        if (said[1].lower() == "length") == by_length:
            scales = _scales(said[2], 1 if by_length else 2)
            sizes = sorted(set(rows.distinct(column).cast(pl.Float64, strict=False).drop_nulls()))
            if odd := [size for size in sizes if all(abs(size * scale / area.test - 1) > 0.02 for scale in scales)]:
                text = f"The column {column.name} has {exact(odd[0])}"
                _doubt(text, [column.header, odd], area.test, rows.test, rows.context)


def _scales(prefix: str | None, power: int) -> list[float]:
    """The size of a life's structure has no unit in the plan. It may be the file's own, centimetres or microns."""
    own = _CM_IN.get((prefix or "").lower())
    return [(other / own) ** power for other in (own, _CM_IN["c"], _CM_IN["u"])] if own else [1]


def _doubt(said: str, facts: list[object], planned: float, test: str, context: ReadContext) -> None:
    options = [Option(f"The plan's {exact(planned)} is right", "plan"), Option("Correct the plan")]
    text = f"{said}, where the plan has {exact(planned)}."
    context.doubt(Doubt("size", [*facts, planned], text, options, test=test))
