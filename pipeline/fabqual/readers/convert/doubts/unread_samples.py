"""Columns that are not read, and may show that the rows are of other lots, tests or structures than they seem."""

import re

import polars as pl

from fabqual.domain.details import LotAlias
from fabqual.domain.ids import id_key
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.doubts.stated_sizes import doubt_size_columns
from fabqual.readers.convert.doubts.titles import other_test
from fabqual.readers.convert.origins import products_named
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.text.words import word_key

_PRODUCTS = ("product", "partnumber", "partno", "pn")
_OTHER_LOT = re.compile("[a-z]*(?<![ps])(?<!pi)lot(?:id|no|number)?")
_MOST_LOTS = 200
_FAB_LOT = re.compile("(?:fab|wafer|waferfab|diffusion|mother|parent)(?:lot|run)(?:id|no|number)?")


def doubt_unread_samples(rows: RowBatch) -> None:
    """Holds the columns that are not read against the test in the plan."""
    if test := (rows.context.tests or {}).get(rows.test):
        if not rows.context.is_monitor:
            _doubt_kinship(rows)
        if not (rows.context.is_monitor or rows.context.devices):
            _note_products(rows)
        _note_other_lot_ids(rows)
        _doubt_other_tests(rows)
        doubt_size_columns(rows, test)


def _doubt_kinship(rows: RowBatch) -> None:
    """Asks about a column that shows several products, or fewer fab lots than there are lots."""
    context, lots = rows.context, rows.layout.columns.get("lot")
    for column in rows.layout.ignored:
        word = word_key(column.header)
        if word in ("process", "technology", "node") and column.mostly(re.compile(r"\d").search):  # and no corner
            word = "product"
        if word not in _PRODUCTS and not _FAB_LOT.fullmatch(word):
            continue
        names = sorted(set(map(id_key, rows.distinct(column).drop_nulls())) - {""})
        numbers_units = (
            "unit" in rows.layout.columns and len(names) == len(rows.distinct(rows.layout.columns["unit"])) > 2
        )
        if word in _PRODUCTS and len(names) > 1 and not numbers_units:
            topic, text, same = "lots", f"has {len(names)} products or processes", "They all count for this test"
        elif word not in _PRODUCTS and lots and 0 < len(names) < len(rows.distinct(lots)):
            topic, text, same = "fab-lots", f"has fewer lots than {lots.name}", f"Those under {lots.name} count as lots"
        else:
            continue
        asked = f"The column {column.name} {text}."
        context.doubt(Doubt(topic, names, asked, [Option(same, "count"), Option("Correct the file")], test=rows.test))


def _note_other_lot_ids(rows: RowBatch) -> None:
    """Notes each lot's id in a column such as Fab lot, under which another file may have it."""
    for column in rows.layout.ignored if "lot" in rows.layout else ():
        if _OTHER_LOT.fullmatch(word_key(column.header)):
            lots = rows.role("lot", None, pl.String, required=False)
            pairs = pl.DataFrame({"lot": lots, "other": rows.frame[column.key]}).drop_nulls().unique()
            known = rows.context.details.aliases
            aliases = [
                LotAlias(rows.test, column.header, *pair) for pair in pairs.sort("lot", "other").head(_MOST_LOTS).rows()
            ]
            known.extend([alias for alias in aliases if alias not in known])


def _note_products(rows: RowBatch) -> None:
    """Notes the product that a line above the table, or all its rows, name. Another file may name another."""
    names = products_named(rows.table)
    columns = (column for column in rows.layout.ignored if word_key(column.header) in _PRODUCTS)
    names |= {
        column.samples[0] for column in columns if len(set(column.samples)) == 1 and "unit" not in rows.layout.fixed
    }
    known = rows.context.details.products
    known.extend(sorted({(rows.test, name) for name in names} - set(known)))


def _doubt_other_tests(rows: RowBatch) -> None:
    """Asks about a column such as Type that names another usual test, in a table that is read as of one."""
    for column in rows.layout.ignored if "test" not in rows.layout.columns else ():
        if re.search("type$|model$|^(?:stress|test|leg)", word_key(column.header)):
            texts = " ".join(sorted(set(column.samples))[:50])
            if other := other_test(texts, rows.test):
                options = [
                    rows.context.option(f"{column.name} names the test", columns={"test": column.header}),
                    Option(f"All rows are results of {rows.test}", "same"),
                ]
                text = f"The column {column.name} says {other}, but all rows are read as {rows.test}."
                rows.context.doubt(Doubt("test", [rows.context.name, other], text, options, test=rows.test))
