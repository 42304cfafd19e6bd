"""The test of a summary's row, where its cell names a pair such as 'THB or HAST', or a kind such as ESD."""

import re

from fabqual.plan.tests import Test
from fabqual.readers.convert.summary.cells import CellFault, SummaryRow
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.words import REMARKS, word_key


def test_of_row(row: SummaryRow) -> str:
    """The plan's name for it. Raises CellFault."""
    context, layout, source = row.rows.context, row.rows.layout, row.rows.table.source
    column, fixed = layout.columns.get("test"), layout.fixed.get("test")
    said = row.text(column) or row.text(fixed)
    try:
        if not said:
            raise CellError(row.rows.empty(column) if column else "names no test.")
        if context.tests and not context.find_test(said, source) and (meant := _meant(row, said)):
            return meant
        if context.tests and word_key(said) == "esd" and not context.find_test(said, source):
            raise CellError(
                f"does not say which model. Write HBM or CDM in its row, or {context.advice(tests={said: '…'})}."
            )
        name = context.known_test(said, source)
        if fixed and name != context.find_test(row.text(fixed), source):
            raise CellError(
                f"is not {row.text(fixed)!r}, which [[sources]] gives as the test. Take one of the two out."
            )
    except CellError as error:
        raise CellFault(column or fixed or layout.result_columns[0].column, error) from None
    return name


def _meant(row: SummaryRow, said: str) -> str | None:
    context, source = row.rows.context, row.rows.table.source
    short, _, title = said.partition(" ")
    if (named := context.find_test(short, source)) and named == context.find_test(title, source):
        return named  # 'TC Temperature Cycling'
    pair = [context.find_test(part, source) for part in re.split(r" ?/ ?|,? or |, ", said)]
    if len(pair) > 1:
        stress = conditions(row.role("conditions"))
        oven = stress.get("ambient_c", stress.get("temp_c"))
        fitting = {name for name in pair if name and oven and _runs_at((context.tests or {})[name], oven)}
        return fitting.pop() if len(fitting) == 1 else None
    # Only a kind of test, and no other test, may be made exact by the cells beside it.
    if word_key(said) not in ("esd", "electrostaticdischarge"):
        return None
    columns = [own for own in row.rows.layout.ignored if word_key(own.header) not in REMARKS - {"description"}]
    beside = " ".join([row.role("conditions"), *map(row.text, columns)])
    models = {context.find_test(model, source) for model, words in _ESD_MODELS.items() if re.search(words, beside)}
    return models.pop() if len(models) == 1 else None


_ESD_MODELS = {
    "HBM": r"(?i)\bhbm\b|human.body",
    "CDM": r"(?i)\bcdm\b|charged?.device",
    "MM": r"\bMM\b|(?i:machine model)",
}


def _runs_at(test: Test, oven_c: float) -> bool:
    ranges = [own.stress.get("ambient_c") for own in (test.accept.conditions() if test.accept else [])]
    return any(own and own.min is not None and own.max is not None and own.min <= oven_c <= own.max for own in ranges)
