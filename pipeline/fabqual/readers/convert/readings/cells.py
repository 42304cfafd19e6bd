"""Cells of readings: numbers, bounds, units in the cell, and an instrument's marks."""

import re
from itertools import groupby

import polars as pl

from fabqual.domain.units import conversion, is_unit, split_unit, with_base
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.numbers import OVERFLOW, Marks, plain_numbers, quantity
from fabqual.readers.text.words import FAIL_WORDS, FAILING_MARKS, NO_READING, PASS_WORDS, word_key

# How testers mark a failing reading in its cell.
_FLAGGED = re.compile(r"(?i)^(?:\(F\)|F |\*) ?(?=[-+.\d])| ?(?:\(F\)|\[F\]|(?:[(\[]|<-+ ?)?\bFAIL[)\]]?|(?<=\d)\*)$")
_READING = pl.Schema(
    {"text": pl.String, "value": pl.Float64, "failing": pl.Boolean, "stated": pl.String, "side": pl.String}
)


def cell_readings(rows: RowBatch, columns: list[Column]) -> pl.DataFrame:
    """The columns' cells, one column below the other.

    Each has a `value` and `failing`; and, if any has them, the unit that it has `stated` and the `side` of a bound.
    """
    parts, height = [], rows.frame.height
    for marks, run in groupby(columns, lambda column: rows.marks(column, round_numbers=False)):
        alike = list(run)
        texts = pl.concat(rows.frame[column.key] for column in alike)
        values = plain_numbers(texts, marks)
        odd = (values.abs() >= OVERFLOW).fill_null(True) & texts.is_not_null()  # NaN counts as the largest
        plain = values.to_frame("value").with_columns(failing=pl.lit(None, pl.Boolean))
        done = 0
        for index in (odd.arg_true() // height).unique().sort():
            start = index * height
            cells = _odd_readings(rows, alike[index], marks, values.slice(start, height), odd.slice(start, height))
            parts += [plain[done:start], cells]
            done = start + height
        parts.append(plain[done:])
    return pl.concat(parts, how="diagonal")


def _odd_readings(rows: RowBatch, column: Column, marks: Marks, values: pl.Series, odd: pl.Series) -> pl.DataFrame:
    texts, own = rows.frame[column.key], column.unit or split_unit(column.header)[1]
    # After a reading in volts, or among bare numbers, an F is no farad or Fahrenheit.
    may_be_in_f = bool(conversion("F", own)) if own and is_unit(own) else values.is_null().all()

    def parse(text: str, column: Column) -> tuple[float | None, bool | None, str | None, str | None] | None:
        word = text.casefold()
        if word in NO_READING:
            return None
        if (
            word_key(word) in FAILING_MARKS | FAIL_WORDS
            or word.lstrip("+-") in ("∞", "1.#inf")
            or re.fullmatch(r"\+{4,}|-{6,}", word)
        ):
            return None, True, None, None
        if word in PASS_WORDS:
            return None, False, None, None
        text = re.sub(r"(?i)(?<=\S) [(\[]?pass[)\]]?$", "", text)
        bare = _FLAGGED.sub("", text) if may_be_in_f else re.sub(r"(?<=\d) ?F$", "", _FLAGGED.sub("", text))
        flagged, text = bare != text or None, bare or text
        if text[0] == "±" and (test := (rows.context.tests or {}).get(rows.test)) and test.outcome:
            text = text[1:].strip() or text  # a level in both polarities
        side = {"<": "<", "≤": "<", ">": ">", "≥": ">"}.get(text[0])
        value, unit = quantity(text.lstrip("<>≤≥= ") if side else text, marks)
        unit = unit and with_base(unit, column.unit or split_unit(column.header)[1])
        return (None, True, None, None) if abs(value) >= OVERFLOW else (value, flagged, unit, side)

    parsed = rows.mapping(column, texts.filter(odd).unique(), parse, required=False)
    known = pl.DataFrame(
        [(text, *reading) for text, reading in parsed.items() if reading], schema=_READING, orient="row"
    )
    joined = texts.to_frame("text").join(known, on="text", how="left", maintain_order="left").drop("text")
    joined = joined.with_columns(value=pl.when(odd).then("value").otherwise(values))
    return joined.drop(name for name in ("stated", "side") if known[name].is_null().all())
