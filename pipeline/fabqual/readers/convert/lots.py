"""The lot of a table that has no column for it: that of its preamble, or else one with no name."""

import re
from itertools import pairwise

from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.model import Column
from fabqual.readers.text.words import HEADERS, NO_READING, word_key

_LABELS = {"lot", *HEADERS["lot"][0]}
_NAMES_A_LOT = re.compile(r"(?i)(?<![a-z])(?:lot|batch)(?![a-z]{3})")


def take_lot_from_preamble(table: TableState, preamble: Grid) -> None:
    """Gives the table the lot that a line such as `LOT_ID: K1` states, where nothing else gives one."""
    stated = set()
    for row in preamble if "lot" not in table.layout else ():
        # An empty label, as in "Lot:,,Operator:,Ann", takes no value from further on.
        cells = [part.strip() for cell in row for part in re.split("[:：=]", cell.rstrip(":：= "))]
        cells = [*filter(None, cells)] if len([*filter(None, cells)]) == 2 else cells
        stated |= {value for label, value in pairwise(cells) if _is_lot(label, value)}
    if len(stated) == 1:
        table.layout.fixed["lot"] = Column("", "lot", (min(stated),))
        table.context.note("  lot", f"{min(stated)!r}, from the rows above the header")


def _is_lot(label: str, value: str) -> bool:
    """One id: no list of them, and no other header beside 'Lot'."""
    is_id = re.search(r"\d", value) or len(value) <= 2
    return (
        word_key(label) in _LABELS
        and value.casefold() not in NO_READING
        and bool(is_id)
        and not re.search("[ ,;&+]", value)
    )


def name_the_lot(rows: RowBatch) -> str | None:
    """The lot of rows that state none. None, with a problem, where a name or title tells of one."""
    table, context = rows.table, rows.context
    if _NAMES_A_LOT.search(" ".join([context.name.replace("_", " "), context.sheet or "", *table.preamble])):
        context.problem(
            "Nothing says which lot its rows are of, and its name or title speaks of one. Add the column, or "
            f'{context.advice(set={"lot": "…"})} (with match = "{context.name}").'
        )
        return None
    context.note("  lot", "none is stated, so it is one lot with no name")
    place = context.name if context.sheet is None else f"the sheet {context.sheet!r}"
    time = rows.layout.fixed["time"].samples[0] if "time" in rows.layout.fixed else None
    first = context.unnamed.setdefault((rows.test, rows.layout.kind, time), place)
    if first != place and "unit" not in rows.layout.fixed:
        text = f"It names no lot, nor does {first}, so the two are taken as the same lot."
        options = [Option("They are one lot", "same"), Option("Give each its lot, with `set` in [[sources]]")]
        context.doubt(Doubt("lots", [context.name, first, place], text, options, test=rows.test))
    return UNNAMED_LOT
