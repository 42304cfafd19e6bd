"""An engineer's decisions on failures, and on units that left a test."""

import re

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import REFUSED, UNDECIDED, lacks_outside_cause
from fabqual.errors import suggest
from fabqual.readers.convert.identity import identity_columns, unit_ids
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.remarks import explains_a_removal
from fabqual.readers.text.words import ACTIONS, word_key


def dispositions(rows: RowBatch) -> pl.DataFrame:
    """The rows of one test as a dispositions table."""
    before = len(rows.context.problems)
    table = identity_columns(rows, lot_required=False).with_columns(
        action=rows.role("action", _action, pl.String),
        reason=rows.role("reason", None, pl.String),
        unit=unit_ids(rows, required=False),
        time=times(rows, required=False),
        count=rows.role("count", rows.unit_count, pl.Int64, required=False),
        mechanism=rows.role("mechanism", None, pl.String, required=False),
        reference=rows.role("reference", None, pl.String, required=False),
    )
    named, count = table["unit"].is_not_null(), rows.layout.columns.get("count")
    if len(rows.context.problems) == before:
        vague = table["lot"].is_null() | table["time"].is_null() | table["count"].is_null()
        rows.refuse(~named & vague, None, "it names no unit. Give `unit`, or else `lot`, `time` and `count`.")
    rows.refuse(named & (table["count"] > 1), count, "cannot count one named unit. Take out the id or the count.")
    rows.refuse(table["count"] == 0, count, "concerns no unit. Correct it, or take the row out.")
    for row, lot, unit, reason in table.filter(action="remove").select("row", "lot", "unit", "reason").iter_rows():
        if reason and not explains_a_removal(reason):
            text = f"row {row} removes units, but its reason may tell of a failure: {reason!r}."
            options = [
                Option("They did not fail the test", "none"),
                Option("Count the failure, and discount it if need be"),
            ]
            rows.context.doubt(Doubt("removal", [lot, unit, reason], text, options, test=rows.test))
    _doubt_unapproved(rows, table)
    return table.with_columns(pl.col("count").fill_null(1))


def _doubt_unapproved(rows: RowBatch, table: pl.DataFrame) -> None:
    """Asks about a discount that its own row calls pending or refused, or lays to the product itself."""
    said = table["reason"] + "; " + table["mechanism"].fill_null("")
    marks = said.is_in([text for text in said.drop_nulls().unique() if lacks_outside_cause(text)]).fill_null(False)
    for column in (column for column in rows.layout.ignored if not re.search("(?i)action|capa", column.header)):
        is_approval = re.search("approv|status|accept", word_key(column.header))
        against = f"(?i){UNDECIDED}|{REFUSED}" + (r"|^\s*(?:no?|open|false|reject.*)\s*$" if is_approval else "")
        marks |= rows.frame[column.key].str.contains(against).fill_null(False)
    for row, lot, unit, reason in table.filter(marks, action="discount").select("row", "lot", "unit", "reason").rows():
        text = f"row {row} discounts a failure, but shows no settled and approved cause outside the product."
        options = [Option("The discount is approved", "approved"), Option("Take the discount out")]
        rows.context.doubt(Doubt("discount", [lot, unit, reason], text, options, test=rows.test))


def _action(text: str, column: Column) -> str:
    if word_key(text) not in ACTIONS:
        raise CellError(f"is not an action. {suggest(text, dict.fromkeys(ACTIONS.values()))}")
    return ACTIONS[word_key(text)]
