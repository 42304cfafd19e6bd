"""The lab's own words for a test's conditions, which the report prints, and the readouts that they name."""

import re

import polars as pl

from fabqual.domain.details import ConditionText
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.summary_cells import corners_among, corners_named, is_blank
from fabqual.readers.text.words import clean, word_key

_ALSO_CONDITIONS = re.compile("bias|biascondition|precon.*|pc|msl.*|reflow.*")
_MOST_TEXTS = 200


def condition_columns(rows: RowBatch) -> list[Column]:
    """The column of conditions, and any that is not read and gives a bias or the preconditioning."""
    others = (column for column in rows.layout.ignored if _ALSO_CONDITIONS.fullmatch(word_key(column.header)))
    return [*filter(None, [rows.layout.columns.get("conditions")]), *others]


def condition_text(rows: RowBatch, columns: list[Column], cells: list[str | None]) -> str:
    """The cells of one row in those columns, as one text."""
    own = rows.layout.columns.get("conditions")
    said = [(column, clean(cell)) for column, cell in zip(columns, cells, strict=True) if not is_blank(clean(cell))]
    return "; ".join(text if column == own else f"{column.header}: {text}" for column, text in said)


def note_conditions(rows: RowBatch, lots: pl.Series) -> None:
    """Keeps the words and the readouts of each of these samples, which are those of the rows."""
    columns, read_at = condition_columns(rows), rows.layout.columns.get("read_at")
    if not (columns or "read_at" in rows.layout):
        return
    corners = rows.frame[read_at.key] if read_at else rows.constant(None, pl.String)
    cells = rows.frame.select(column.key for column in columns).with_columns(corners.alias(" read"), lots.alias(" lot"))
    fixed, known = rows.layout.fixed.get("read_at"), rows.context.details.conditions
    for *texts, read, lot in cells.unique(maintain_order=True).head(_MOST_TEXTS).rows():
        text, read = condition_text(rows, columns, texts), clean(read) or (fixed.samples[0] if fixed else "")
        said = ConditionText(rows.test, lot, text, corners_named(read) or corners_among(text) or [])
        if (said.text or said.read_at) and said not in known:
            known.append(said)
