"""How a table is being read, in the words that `check` shows."""

from collections.abc import Iterator

from fabqual.domain.number_formats import listed
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.layout.header_row import HeaderRow
from fabqual.readers.layout.model import Layout
from fabqual.readers.text.headers import TIMES, stress_unit

_MAX_COLUMNS = 40


def describe(sheet: Sheet, header_row: HeaderRow, layout: Layout, context: ReadContext) -> Iterator[tuple[str, str]]:
    """The sheet, kind and header row, and the source of each role, as (label, text)."""
    if sheet.name is not None:
        yield "Sheet", sheet.name
    yield "Kind", layout.kind
    if not sheet.named:
        yield "Header", f"row {header_row.index + 1}"
    for role, column in layout.columns.items():
        unit = None
        if role in (*TIMES, "cycles"):
            unit = column.unit or context.source().time_unit or "the test's time_unit"
        elif role == "value" or role in context.stresses:
            unit = column.unit or stress_unit(role)
        if role == "time" and layout.clock and layout.clock.gives_time:
            start = f"column {layout.clock.start[0].name}" if layout.clock.start else context.source().stress_start
            yield "  time", f"from {start or 'the first row of each unit'} to column {column.name}"
        elif not role.startswith("unit ") or column != layout.columns["unit"]:
            yield f"  {role.split()[0]}", f"column {column.header!r}" + (f", in {unit}" if unit else "")
    others = (layout.summary.columns if layout.summary else {}) | layout.labels
    yield from ((f"  {role}", f"column {column.header!r}") for role, column in others.items() if column.key)
    for role, fixed in layout.fixed.items():
        yield f"  {role}", f"{fixed.samples[0]!r}, from [[sources]]"
    role = {"readouts": "failed", "lifetimes": "time"}.get(layout.kind, "value")
    yield from (("  failed", f"also column {column.name}") for column in layout.added)
    results = [result for result in layout.result_columns if result.column not in layout.columns.values()]
    for result in results[:_MAX_COLUMNS]:
        details = {"read point": result.time, "lot": result.lot, "device": result.device, "unit": result.unit}
        details["in"] = result.column.unit
        about = "".join(f", {name} {text}" for name, text in details.items() if text)
        if limits := [column.header for column in layout.limits.get(result.column.key, {}).values()] or list(
            header_row.limits.get(result.column.key, {}).values()
        ):
            about += f", held to {listed(limits)}"
        yield f"  {'verdict' if result.verdict else role}", f"column {result.column.header!r}{about}"
    if len(results) > _MAX_COLUMNS:
        yield f"  {role}", f"{len(results) - _MAX_COLUMNS} more columns"
    if unread := [column.name for column in layout.ignored if column.samples]:
        yield "  not read", listed(unread, _MAX_COLUMNS)
