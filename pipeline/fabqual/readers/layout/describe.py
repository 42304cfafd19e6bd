"""How a table is being read, in the words that `check` shows."""

from collections.abc import Iterator

from fabqual.domain.number_formats import listed
from fabqual.readers.convert.rows import Table
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.text.headers import TIMES, stress_unit

_MOST_COLUMNS = 40


def describe(sheet: Sheet, header_index: int, table: Table) -> Iterator[tuple[str, str]]:
    layout = table.layout
    if sheet.name is not None:
        yield "Sheet", sheet.name
    yield "Kind", layout.kind
    if not sheet.named:
        yield "Header", f"row {header_index + 1}"
    for role, column in layout.columns.items():
        unit = None
        if role in (*TIMES, "cycles"):
            unit = column.unit or table.source.time_unit or "the test's time_unit"
        elif role == "value" or role in table.context.stresses:
            unit = column.unit or stress_unit(role)
        if not role.startswith("unit ") or column != layout.columns["unit"]:
            yield f"  {role.split()[0]}", f"column {column.header!r}" + (f", in {unit}" if unit else "")
    for role, fixed in layout.fixed.items():
        yield f"  {role}", f"{fixed.samples[0]!r}, from [[sources]]"
    role = "failed" if layout.kind == "readouts" else "value"
    spread = [each for each in layout.spread if each.column not in layout.columns.values()]
    for each in spread[:_MOST_COLUMNS]:
        said = {"read point": each.time, "lot": each.lot, "unit": each.unit, "in": each.column.unit}
        about = "".join(f", {name} {text}" for name, text in said.items() if text)
        yield f"  {role}", f"column {each.column.header!r}{about}"
    if len(spread) > _MOST_COLUMNS:
        yield f"  {role}", f"{len(spread) - _MOST_COLUMNS} more columns"
    if unread := [each.name for each in layout.ignored if each.samples]:
        yield "  not read", listed(unread, _MOST_COLUMNS)
