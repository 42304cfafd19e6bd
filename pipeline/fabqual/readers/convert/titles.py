"""Checks a temperature in a sheet's name or titles against the one that the plan declares."""

from fabqual.domain.stress import ROOM_C
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.headers import TEMPERATURES


def check_title(above: Grid, table: TableState) -> None:
    """Checks the rows above the header and the sheet's name. Call it once the rows are read, and their tests known."""
    layout, context = table.layout, table.context
    if not (context.for_fit or layout.kind == "dispositions" or any(role in layout for role in TEMPERATURES)):
        stated = conditions(" ".join([context.sheet or "", *(cell for row in above for cell in row)]))
        for celsius in sorted({stated[role] for role in TEMPERATURES[:2] if role in stated}):
            _check_temperature(celsius, table)


def _check_temperature(celsius: float, table: TableState) -> None:
    """A title with a cooler oven than the plan's is a problem: the test might pass at a stress it never had."""
    context = table.context
    for name, test in (context.tests or {}).items():
        if name not in table.tests:
            continue
        declared = test.stress.get("ambient_c", test.stress.get("temp_c"))
        if declared is not None and ROOM_C < celsius < declared - test.tolerance_of("temp_c", declared):
            context.problem(
                f"The title mentions {celsius:g} °C, but the plan declares {declared:g} °C for {name}. To say which is "
                f"the stress, {context.advice(set={'ambient_c': celsius})}, or the same with the right temperature."
            )
            return
    context.warn(f"The title mentions {celsius:g} °C, which is not read: the plan's stress applies.")
