"""The rows of a summary that have no duration, as an outcomes table. What their words mean is settled at analysis."""

import re

import polars as pl

from fabqual.readers.convert.condition_texts import condition_columns, condition_text
from fabqual.readers.convert.identity import identity_columns
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.summary.unfold import DURATION, FAILED, UNITS, WORDS
from fabqual.readers.convert.unread_columns import check_unread_failures
from fabqual.readers.layout.model import Column
from fabqual.readers.text.words import clean

_OF_PINS = re.compile(r"(?i)\bpins?\b|corner")


def outcomes(rows: RowBatch, names: Column | None) -> pl.DataFrame:
    """The rows of one test. `names` is the file's own column of tests, which may say which pins a row is of."""
    test = (rows.context.tests or {}).get(rows.test)
    place = identity_columns(rows, lot_required=False, is_outcome=True, stressed=bool(test and test.stress_columns()))
    columns, beside = condition_columns(rows), [*filter(None, [names]), *rows.layout.ignored]
    texts = []
    for cells in rows.frame.iter_rows(named=True):
        pins = (
            text for column in beside if column not in columns and _OF_PINS.search(text := clean(cells[column.key]))
        )
        said = [condition_text(rows, columns, [cells[column.key] for column in columns]), cells[DURATION], *pins]
        texts.append("; ".join(filter(None, said)))
    frame = rows.frame
    has_failure = (frame[FAILED] > 0).fill_null(False) | frame[WORDS].str.contains("(?i)fail")
    check_unread_failures(rows, frame["row"].filter(has_failure))
    return place.with_columns(
        tested=frame[UNITS], failed=frame[FAILED], result=frame[WORDS], condition=pl.Series(texts)
    )
