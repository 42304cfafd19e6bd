"""Rows that are taken as no data: whether one of them holds results after all, or the table's own limits."""

import re

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import LEFT_OUT, times_named
from fabqual.domain.units import conversion, split_unit
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.layout.heading import side_of, units_in
from fabqual.readers.layout.limit_cells import limits_in
from fabqual.readers.layout.roles import RATIO
from fabqual.readers.remarks import NO_FAILURE_OR_CORRECT, doubt_remark, tests_named
from fabqual.readers.text.remarks import failures_told
from fabqual.readers.text.words import FAILED, PASS_WORDS, SUMMARIES, word_key

_EXTREMES = ("min", "minimum", "max", "maximum")
_LEGEND = re.compile(
    r"(?i)\W*(?:\d\W+)?(?:qbs ?[:=–-]|precondition\w* (?:was|is) performed|the following are equivalent)"
)
_OF_FAMILY = re.compile(r"(?i)similarity|generic data|\bqbs\b")
_SUMS_UP = re.compile("(?:sub|grand)?total|sum|max|mean|av|median|.*lim|[lu]sl")


def note_heading(table: TableState, row: int, cells: list[str]) -> None:
    """Keeps a row of limits, such as USL, by column. Rejects limits or units that change among the rows."""
    layout, changed = table.layout, []
    if (side := side_of(cells)) and layout.kind == "measurements":
        for index, sides in limits_in(cells, side).items():
            known = table.limit_rows.setdefault(str(index), {})
            changed += ["limits"] if any(known.get(name, text) != text for name, text in sides.items()) else []
            known.update(sides)
    units = units_in(cells)
    for column in (*layout.columns.values(), *(result.column for result in layout.result_columns)):
        unit, own = units.get(int(column.key)), column.unit or split_unit(column.header)[1]
        if unit and own and conversion(unit, own) not in (None, (1, 0)):
            changed.append("units")
    if changed:
        table.context.problem(
            f"row {row} starts a section with other {changed[-1]}. Give each section a file or sheet of its own."
        )


def check_skipped(table: TableState, failures: int) -> None:
    """Notes a doubt for each skipped row that holds or tells of a failure. `failures` is what the rows read hold."""
    context = table.context
    for row, cells in table.skipped:
        text = ", ".join(filter(None, cells))
        if table.layout.summary and _is_legend(table, cells):
            continue
        label = next(
            (cell for cell in cells if word_key(cell) in SUMMARIES or re.match(r"(?i)(sub)?total\b", cell)), None
        )
        held, sums_up = _failures_in(table, cells), bool(label and _SUMS_UP.match(word_key(label)))
        if held > (failures if sums_up else 0) or (label and not sums_up and _is_of_a_unit(table, cells)):
            options = [Option("It is no result, and stays out", "none"), Option("Correct the file")]
            if label and not sums_up:
                options.insert(0, context.option(f"{label} is an id, and its rows are results", keep_rows=[label]))
            what = "holds a failure that the other rows lack" if held else "looks like a result"
            asked = f"row {row} is not read, but {what}: {text[:80]!r}."
            facts = [context.name, text if held else label]
            for test in _tests_of(table, text):
                context.doubt(Doubt("skipped", facts, asked, options, held - failures if sums_up else held, test))
        elif label and word_key(label) in _EXTREMES:
            _doubt_extreme(table, row, cells)
        elif not held and ((told := failures_told(text)) is None or max(told, 1) > failures or _is_placed(text)):
            for test in _tests_of(table, text):
                doubt_remark(context, f"row {row}", text, test)


def _is_legend(table: TableState, cells: list[str]) -> bool:
    """Whether a note only explains a summary's words, or lists the tests that had preconditioning."""
    note = " ".join(dict.fromkeys(filter(None, cells)))
    explains = _LEGEND.match(note) or (
        any(result.device for result in table.layout.result_columns) and _OF_FAMILY.search(note)
    )
    return bool(explains) and failures_told(note) is None


def doubt_bin_count(table: TableState, row: int, cells: list[str], count_at: int) -> None:
    """Notes a doubt for a row of a summary that has units in a bin that may fail."""
    passing = {"1", *map(str, table.source.passing_bins)}
    is_good = cells[0].lstrip("0") in passing or any(word_key(cell) in PASS_WORDS for cell in cells)
    if not (is_good or word_key(cells[0]) in SUMMARIES) and cells[count_at].strip("0"):
        text = ", ".join(filter(None, cells))
        asked = f"row {row} has units in a bin that may fail, and the results show no such failure: {text[:80]!r}."
        told = int(cells[count_at]) if cells[count_at].isdecimal() else 0
        table.context.doubt(Doubt("remark", [text], asked, NO_FAILURE_OR_CORRECT, told))


def _is_placed(text: str) -> bool:
    """Whether a remark names a lot, a time or units that are left out, which not any failure accounts for."""
    return bool(re.search(r"(?i)\blot\b|[a-z]\d\d", text) or re.search(LEFT_OUT, text) or times_named(text))


def _doubt_extreme(table: TableState, row: int, cells: list[str]) -> None:
    """A row of extremes that lies outside the plan's limits tells of a unit that did."""
    context = table.context
    for test in sorted(table.tests):
        for result in table.layout.result_columns:
            found = context.parameters[test].find(result.parameter or result.column.header)
            text = cells[int(result.column.key)] if int(result.column.key) < len(cells) else ""
            if found and (limit := found[0].limit) and re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text):
                scale, offset = conversion(result.column.unit or found[1] or "", found[0].unit or "") or (1, 0)
                value = round(float(text) * scale + offset, 12)
                if (limit.min is not None and value < limit.min) or (limit.max is not None and value > limit.max):
                    asked = f"row {row} is a summary, but its {text} is outside the limits of {limit.parameter}."
                    facts = [f"{limit.parameter}: {text}"]
                    context.doubt(Doubt("remark", facts, asked, NO_FAILURE_OR_CORRECT, 0, test))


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
    return [*(tests_named(text, table.tests) or sorted(table.tests))] or [None]
