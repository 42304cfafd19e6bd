"""How a table is being read, in the words that `check` shows."""

from collections.abc import Iterator

from fabqual.domain.number_formats import listed
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.layout.model import Layout
from fabqual.readers.text.headers import TIMES, stress_unit

_MAX_COLUMNS = 40


def describe(sheet: Sheet, header_index: int, layout: Layout, context: ReadContext) -> Iterator[tuple[str, str]]:
    """The sheet, kind and header row, and the source of each role, as (label, text)."""
    if sheet.name is not None:
        yield "Sheet", sheet.name
    yield "Kind", layout.kind
    if not sheet.named:
        yield "Header", f"row {header_index + 1}"
    for role, column in layout.columns.items():
        unit = None
        if role in (*TIMES, "cycles"):
            unit = column.unit or context.source().time_unit or "the test's time_unit"
        elif role == "value" or role in context.stresses:
            unit = column.unit or stress_unit(role)
        if not role.startswith("unit ") or column != layout.columns["unit"]:
            yield f"  {role.split()[0]}", f"column {column.header!r}" + (f", in {unit}" if unit else "")
    for role, fixed in layout.fixed.items():
        yield f"  {role}", f"{fixed.samples[0]!r}, from [[sources]]"
    role = "failed" if layout.kind == "readouts" else "value"
    results = [result for result in layout.result_columns if result.column not in layout.columns.values()]
    for result in results[:_MAX_COLUMNS]:
        details = {"read point": result.time, "lot": result.lot, "unit": result.unit, "in": result.column.unit}
        about = "".join(f", {name} {text}" for name, text in details.items() if text)
        yield f"  {role}", f"column {result.column.header!r}{about}"
    if len(results) > _MAX_COLUMNS:
        yield f"  {role}", f"{len(results) - _MAX_COLUMNS} more columns"
    if unread := [column.name for column in layout.ignored if column.samples]:
        yield "  not read", listed(unread, _MAX_COLUMNS)
