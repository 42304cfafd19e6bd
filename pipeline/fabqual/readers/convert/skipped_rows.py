"""Rows that are taken as no data: whether one of them holds results after all, or the table's own limits."""

import re

from fabqual.domain.questions import Doubt, Option
from fabqual.plan.sources import pattern_of
from fabqual.readers.convert.remarks import doubt_remark, failures_told
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.layout.roles import RATIO
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import FAILED, LIMIT_SIDES, SUMMARIES, word_key

_SUMS_UP = re.compile("(?:sub|grand)?total|sum|max|mean|av|median|.*lim|[lu]sl")


def note_limits(table: TableState, cells: list[str]) -> None:
    """Keeps a row of limits, such as USL, by column."""
    label = next((word_key(cell) for cell in cells if cell), "")
    if label in LIMIT_SIDES and table.layout.kind == "measurements":
        for index, cell in enumerate(cells):
            if looks_numeric(cell.lstrip("<>≤≥= ")):
                table.limit_rows.setdefault(str(index), {})[LIMIT_SIDES[label]] = cell


def check_skipped(table: TableState, failures: int) -> None:
    """Notes a doubt for each skipped row that holds or tells of a failure. `failures` is what the rows read hold."""
    context = table.context
    for row, cells in table.skipped:
        text = ", ".join(filter(None, cells))
        label = next(
            (cell for cell in cells if word_key(cell) in SUMMARIES or re.match(r"(?i)(sub)?total\b", cell)), None
        )
        held, sums_up = _failures_in(table, cells), bool(label and _SUMS_UP.match(word_key(label)))
        if held > (failures if sums_up else 0) or (label and not sums_up and _is_of_a_unit(table, cells)):
            options = [Option("It is no result, and stays out", "none"), Option("Correct the file")]
            if label and not sums_up:
                entry = {"match": pattern_of(context.name), "keep_rows": [label]}
                options.insert(0, Option(f"{label} is an id, and its rows are results", sources=[entry]))
            what = "holds a failure that the other rows lack" if held else "looks like a result"
            asked = context.with_sheet_name(f"row {row} is not read, but {what}: {text[:80]!r}.")
            facts = [context.name, text if held else label]
            for test in _tests_of(table, text):
                context.doubt(Doubt("skipped", facts, asked, options, held - failures if sums_up else held, test))
        elif not held and max(failures_told(text) or 0, 1) > failures:
            for test in _tests_of(table, text):
                doubt_remark(context, f"row {row}", text, test)


def _cell(table: TableState, cells: list[str], role: str) -> str:
    column = table.layout.columns.get(role)
    return cells[int(column.key)] if column and int(column.key) < len(cells) else ""


def _failures_in(table: TableState, cells: list[str]) -> int:
    if table.layout.kind != "readouts":
        return int(word_key(_cell(table, cells, "status")) in FAILED)
    texts = (
        cells[int(result.column.key)] for result in table.layout.result_columns if int(result.column.key) < len(cells)
    )
    counts = (
        min(ratio.groups(), key=lambda part: (len(part), part)) if (ratio := RATIO.fullmatch(text)) else text
        for text in texts
    )
    return sum(int(count) for count in counts if count.strip().isdecimal())


def _is_of_a_unit(table: TableState, cells: list[str]) -> bool:
    """Whether a row whose lot is a word such as STD names a unit all the same."""
    unit, lot = _cell(table, cells, "unit"), _cell(table, cells, "lot")
    return word_key(lot) in SUMMARIES and bool(unit) and word_key(unit) not in SUMMARIES


def _tests_of(table: TableState, text: str) -> list[str | None]:
    """Those of the table that the text names, or else all."""
    tests = sorted(table.tests)
    named = [test for test in tests if re.search(rf"(?i)\b{re.escape(test)}\b", text)]
    return [*(named or tests)] or [None]
