"""The lot of a table that has no column for it: that of its preamble, or else one with no name."""

import re
from itertools import pairwise

import polars as pl

from fabqual.domain.details import LotAlias
from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.layout.model import Column
from fabqual.readers.text.words import HEADERS, NO_READING, word_key

_LABELS = {"lot", *HEADERS["lot"][0]}
_NAMES_A_LOT = re.compile(r"(?i)(?<![a-z])(?:lot|batch)(?![a-z]{3}|\W?(?:size|qty|quantity))")
_SHEET_OF_A_LOT = re.compile(r"(?i)\s*lot[ _#-]+([\w.-]+)\s*")
_OF_LOTS = re.compile("(?<![ps])(?<!pi)lot(?!size|qty)|batch|^charge(?:n.*)?$")


def take_lot_from_preamble(table: TableState, preamble: Grid) -> None:
    """Gives the table the lot that a line such as `LOT_ID: K1` or a sheet `Lot K1` states, where nothing else does."""
    stated = {lot for row in preamble for lot in lots_stated(row)}
    if "lot" in table.layout:
        if fixed := table.layout.fixed.get("lot"):  # another file may be of the lot that it states
            table.context.details.aliases.extend(LotAlias(None, "Lot", fixed.samples[0], lot) for lot in sorted(stated))
        return
    place = "the rows above the header"
    if not stated and (named := _SHEET_OF_A_LOT.fullmatch(table.sheet or "")):
        stated, place = {named[1]} if _is_lot("lot", named[1]) else set(), "the sheet's name"
    if len(stated) == 1:
        table.layout.fixed["lot"] = Column("", "lot", (min(stated),))
        table.context.note("  lot", f"{min(stated)!r}, from {place}")


def lots_stated(row: list[str]) -> set[str]:
    """The lots that a line such as `LOT_ID: K1` states."""
    return {value for label, value in pairwise(_words(row)) if _is_lot(label, value)}


def _words(row: list[str]) -> list[str]:
    """A row's labels and values in turn. An empty label, as in "Lot:,,Operator:,Ann", takes none from further on."""
    cells = row
    if len(row) > 2 and f"{word_key(row[0])}{word_key(row[1])}" in _LABELS and row[1]:  # split at spaces
        cells = [" ".join(row)]
    words = []
    for cell in cells:
        *parts, last = (part.strip() for part in re.split("[:：=]", cell.rstrip(":：= ")))
        # Between two colons stand a value and the next label.
        words += [*parts[:1], *(word for part in parts[1:] for word in part.split(" ", 1)), last]
    return [*filter(None, words)] if len([*filter(None, words)]) == 2 else words


def _is_lot(label: str, value: str) -> bool:
    """One id: no list of them, and no other header beside 'Lot'."""
    is_id = re.search(r"\d", value) or len(value) <= 2
    return (
        word_key(label).removeprefix("datalogfor").removeprefix("reportfor") in _LABELS
        and value.casefold() not in NO_READING
        and bool(is_id)
        and not re.search("[ ,;&+]", value)
    )


def name_the_lot(rows: RowBatch) -> str | None:
    """The lot of rows that state none. None, with a problem, where a name or title tells of one."""
    table, context = rows.table, rows.context
    if _NAMES_A_LOT.search(" ".join([context.name.replace("_", " "), context.sheet or "", *table.preamble])):
        sheet = {"sheet": context.sheet} if _NAMES_A_LOT.search(context.sheet or "") else {}
        context.problem(
            "Nothing says which lot its rows are of, and its name or title speaks of one. Add the column, or "
            f'{context.advice(**sheet, set={"lot": "…"})} (with match = "{context.name}").'
        )
        return None
    context.note("  lot", "none is stated, so it is one lot with no name")
    for column in rows.layout.ignored:
        if _OF_LOTS.search(word_key(column.header)) and 1 < len(set(column.samples)) < len(column.samples):
            options = [
                context.option(f"{column.name} holds the lots", columns={"lot": column.header}),
                Option("They are one lot", "same"),
            ]
            text = f"It is read as one lot, but the column {column.name} has several values."
            context.doubt(Doubt("lots", [context.name, column.header], text, options, test=rows.test))
    place = context.name if context.sheet is None else f"the sheet {context.sheet!r}"
    time = rows.layout.fixed["time"].samples[0] if "time" in rows.layout.fixed else None
    first = context.unnamed.setdefault((rows.test, rows.layout.kind, time), place)
    if first != place and "unit" not in rows.layout.fixed:
        text = f"It names no lot, nor does {first}, so the two are taken as the same lot."
        options = [Option("They are one lot", "same"), Option("Give each its lot, with `set` in [[sources]]")]
        context.doubt(Doubt("lots", [context.name, first, place], text, options, test=rows.test))
    return UNNAMED_LOT


def doubt_summed_lots(table: TableState, counts: pl.DataFrame) -> None:
    """Asks about a last lot that has the units of the others together, and an id of another form than theirs."""
    context, column = table.context, table.layout.columns.get("lot")
    for (test,), rows in counts.drop_nulls("lot").group_by("test", maintain_order=True):
        *others, last = rows["lot"].unique(maintain_order=True)
        if len(others) < 2 or _form(last) in map(_form, others):
            continue
        is_last, tested = pl.col("lot") == last, pl.col("tested")
        sums = rows.group_by("time").agg(own=tested.filter(is_last).sum(), rest=tested.filter(~is_last).sum())
        if sums.filter(pl.col("own") > 0).select((pl.col("own") == pl.col("rest")).all()).item():
            left_out = [context.option("It is their sum", ignore_rows={column.header: last})] if column else []
            text = f"Lot {last} has as many units as the other lots together, and may be their sum."
            options = [*left_out, Option("It is a lot of its own", "lot"), Option("Correct the file")]
            context.doubt(Doubt("lots", [context.name, last, "sum"], text, options, test=test))


def _form(lot: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", lot))
