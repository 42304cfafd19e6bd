"""Names each sample that is more than a lot: another device's, several lots in one, or a row of a monitor."""

import re
from dataclasses import replace

import polars as pl

from fabqual.domain.details import TWIN, Origin
from fabqual.domain.ids import UNNAMED_LOT, is_placeholder, label_key, names_all_lots
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.layout.model import Column
from fabqual.readers.text.summary_cells import is_blank

_A_DEVICE = re.compile(
    r"(?i)(?:^|\s)(?:product(?: name)?|part (?:number|no\.?)|p/n|(?:qual )?device(?: type| name)?(?= ?[:=]))"
    r"[:=\s]+((?=\S*\d)[a-z][\w-]{3,})"
)
_OF_ALL = re.compile(r"(?i)\b(?:(?:grand |sub-? ?)?totals?|combined|overall|sum|ytd|cumulative|^all(?: \w+)?$)\b")
UNCOUNTED = "uncounted"  # a column of a summary's unfolded rows, as is TWIN, which is null but for device-hours


def products_named(table: TableState) -> set[str]:
    """The parts that the lines above a table name. Above readings, Device names one unit."""
    said = filter(None, map(_A_DEVICE.search, table.preamble))
    return {own[1] for own in said if table.layout.kind == "readouts" or not re.match(r"(?i)\s*device ?[:=]", own[0])}


def take_device_from_preamble(table: TableState) -> None:
    """Gives a table the device that a line such as `Product: KV20` states, once the plan names its part."""
    layout, names = table.layout, products_named(table)
    has_devices = "device" in layout or any(result.device for result in layout.result_columns)
    if table.context.devices and len(names) == 1 and not has_devices:
        layout.fixed["device"] = Column("", "device", (min(names),))
        table.context.note("  device", f"{min(names)!r}, from the rows above the header")


def has_origins(rows: RowBatch) -> bool:
    """Whether the table says more of its samples than their lots."""
    return "device" in rows.layout or "lots" in rows.layout or bool(rows.layout.labels)


def stated_origins(rows: RowBatch, lots: pl.Series) -> pl.DataFrame:
    """What each row says of its sample. A cell that says nothing is null."""
    needed = set(map(label_key, rows.context.label_names([rows.test])))
    stated = {
        "lot": lots,
        "device": _texts(rows, "device"),
        "lots": rows.role("lots", rows.unit_count, pl.Int64, required=False),
    }
    stated |= {name: rows.frame[name] for name in (TWIN, UNCOUNTED) if name in rows.frame.columns}
    labels = {
        name: rows.texts(column, required=False) if column.key else rows.constant(column.samples[0], pl.String)
        for name, column in rows.layout.labels.items()
    }
    is_sum = rows.constant(False, pl.Boolean)
    for texts in labels.values():
        is_sum |= texts.str.contains(_OF_ALL.pattern).fill_null(False)
    for name in needed & labels.keys():
        rows.refuse(labels[name].is_null() & ~is_sum, column := rows.layout.labels[name], rows.empty(column))
    stated |= {f"by {name}": texts for name, texts in labels.items()}
    return pl.DataFrame(stated)


def _texts(rows: RowBatch, role: str) -> pl.Series:
    column = rows.layout.columns.get(role)
    if column and role not in rows.layout.fixed and rows.layout.kind != "dispositions" and not rows.layout.summary:
        is_empty = rows.blank(column)
        rows.refuse(is_empty & (not is_empty.all()), column, rows.empty(column))
    return rows.role(role, lambda text, _: None if is_blank(text) else text, pl.String, required=False)


def sample_names(rows: RowBatch, stated: pl.DataFrame) -> pl.Series:
    """The id under which each row's sample is stored. What it stands for goes into the file's details."""
    distinct = stated.unique(maintain_order=True)
    known = rows.table.origins
    names = []
    for row in distinct.iter_rows(named=True):
        lot, pooled = row["lot"], row["lots"] or None
        if lot and pooled and (is_placeholder(lot) or names_all_lots(lot)):
            lot = None
        cells = {name[3:]: text for name, text in row.items() if name.startswith("by ") and text and not is_blank(text)}
        # 'P18 Total' is of P18. 'Total 2025' among processes is of no one process.
        bare = {name: _OF_ALL.sub("", text).strip(" :-()") for name, text in cells.items()}
        labels = {
            name: bare[name] if _OF_ALL.search(text) else text
            for name, text in cells.items()
            if not _OF_ALL.search(text) or bare[name] in stated[f"by {name}"]
        }
        labels |= {TWIN: f"#{row[TWIN]}"} if (row.get(TWIN) or 0) > 1 else {}
        origin = Origin(
            rows.test, "", lot, row["device"], None if lot and pooled == 1 else pooled, labels, not row.get(UNCOUNTED)
        )
        origin = replace(origin, name=origin.title(with_device=True), is_total=row.get(TWIN) is not None)
        if origin.name != (lot or UNNAMED_LOT) or origin.pooled or origin.is_total:
            if (origin.test, origin.name) not in known:
                rows.context.details.origins.append(origin)
            known.add((origin.test, origin.name))
        names.append(origin.name)
    named = distinct.with_columns(pl.Series(" name", names, pl.String))
    return stated.join(named, on=stated.columns, how="left", nulls_equal=True, maintain_order="left")[" name"]
