"""Rows that have the same lot, stress, time and unit, and that only a column which is not read tells apart."""

import re
from collections.abc import Iterator

import polars as pl

from fabqual.domain.details import FailureDetail
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.clock import is_date, is_time_of_day
from fabqual.readers.text.words import BIN, FAILED_IDS, REMARKS, SITES, word_key

_READ_POINT = ["lot", "cell", "time"]
_SURELY_APART = re.compile("(wafer|pin|channel|board|structure|corner|die[xy]?|[xy])(id|no|name|coord)?")
_OF_A_RETEST = re.compile(
    "re-?test|attempt|insertion|try|repeat|seq|order|index|step|time|date|result|status|pass|fail|verdict|limit|spec"
    "|^min|^max|^low|^high|^testn|delta|drift|shift|socket|^site|^head|by$"
)
_PLACE = re.compile("(?:die)?[xy](?:coord)?|wafer(?:id|no)?")
_OF_IDS = re.compile(f"{FAILED_IDS.pattern}|(?:fail|rej)[a-z]*units?")  # since the count is another column
_OF_A_FAILURE = re.compile(
    f"{_OF_IDS.pattern}|(?:fail(?:ure)?)?(?:mode|mechanism)"
    "|(?:board|run|leg|inspection|insertion)(?:id|no)?|date(?:in)?"
)
_PART_IN_A_NAME = re.compile(r"(?i)(?<![a-z])(board|run|oven|leg|tray)[ #-]?(\d+|[a-z])(?![^\W_])")
_CORNER_IN_A_NAME = re.compile(r"(?i)\b(?:hot|cold|room)\b")
_MOST_DETAILS = 1000
_COUNTS_PARTS = ("partid", "partindex", "devid", "sno")


def _may_tell_apart(rows: RowBatch) -> Iterator[Column]:
    for column in rows.layout.ignored:
        word = word_key(column.header)
        is_noise = word in REMARKS or BIN.fullmatch(word) or _OF_A_RETEST.search(word) or not column.header
        if column.samples and not (is_noise or column.mostly(is_date) or column.mostly(is_time_of_day)):
            yield column


def check_false_retests(rows: RowBatch, readings: pl.DataFrame) -> None:
    """Readings that differ only in an unread column, such as die 1 of two wafers, are no retests."""
    context, unit = rows.context, rows.layout.columns.get("unit")
    test = (context.tests or {}).get(rows.test)
    same = [name for name in ("lot", "cell", "unit", "time", "parameter") if name in readings.columns]
    if not (columns := list(_may_tell_apart(rows))):
        return
    repeated = readings.select(pl.struct(same).hash().is_duplicated() & pl.col("unit").is_not_null()).to_series()
    for column in columns if repeated.any() else ():
        marked = readings.with_columns(by=rows.frame[column.key]).filter(repeated)
        if not marked.select((pl.col("by").drop_nulls().n_unique().over(same) > 1).any()).item():
            continue
        text = f"Some results of one unit differ only in the column {column.name}."
        joined = [column.header, *(rows.table.source.unit_id or [unit.header if unit else "…"])]
        if test and test.outcome and word_key(column.header).startswith(("pin", "channel", "corner")):
            continue
        if _SURELY_APART.fullmatch(word_key(column.header)) and rows.layout.kind == "measurements":
            context.problem(
                f"{text} If they are of different units, {context.advice(unit_id=joined)}; if of different parameters, "
                f"name those apart; if they are retests, {context.advice(ignore_columns=[column.header])}."
            )
        elif not (test and test.outcome):  # each polarity or pin group of an outcome is a series of its own
            options = [
                *([context.option("They are of different units", unit_id=joined)] if unit else []),
                Option("They are of one unit, which fails if any of them does", "same"),
                Option("Name the parameters apart, or give the column its meaning under `columns`"),
            ]
            context.doubt(Doubt("rows", [context.name, column.header], text, options, test=rows.test))


def with_sites(rows: RowBatch, readings: pl.DataFrame) -> pl.DataFrame:
    """The readings with the site before each id, where each site numbers its own parts.

    An id that comes again at another site now and then is a retest, and a serial number is the same at any site.
    """
    table, unit = rows.table, rows.layout.columns.get("unit")
    sites = [column for column in rows.layout.ignored if word_key(column.header) in SITES]
    if not (sites and unit) or table.source.unit_id:
        return readings
    site = rows.frame.select(
        pl.concat_str([column.key for column in sites], separator="/", ignore_nulls=True)
    ).to_series()
    if table.by_site is None:
        seen = (
            readings.with_columns(site=site).group_by(*_READ_POINT, "unit", "parameter").agg(pl.col("site").n_unique())
        )
        is_shared = 2 * (seen["site"] > 1).sum() > seen.height
        columns = (*rows.layout.ignored, *(result.column for result in rows.layout.result_columns))
        has_retests = any("retest" in word_key(column.header) and len(set(column.samples)) > 1 for column in columns)
        table.by_site = is_shared and word_key(unit.header) in _COUNTS_PARTS and not has_retests
        if table.by_site:
            rows.context.note("  unit", f"numbered by each site, in column {sites[-1].name}")
        elif is_shared:
            joined = [*(column.header for column in sites), unit.header]
            options = [
                rows.context.option("Each site numbers its own units", unit_id=joined),
                Option("Each unit was measured at several sites", "same"),
            ]
            text = f"Most ids under {unit.name} stand at several sites."
            rows.context.doubt(Doubt("rows", [rows.context.name, sites[-1].header], text, options, test=rows.test))
    return readings.with_columns(unit=pl.format("{}/{}", site, "unit")) if table.by_site else readings


def doubt_shared_places(rows: RowBatch, readings: pl.DataFrame) -> None:
    """A tester that counts its parts gives a retested die a new number, at the same place."""
    unit = rows.layout.columns.get("unit")
    places = [column for column in rows.layout.ignored if _PLACE.fullmatch(word_key(column.header))]
    axes = [column for column in places if "wafer" not in word_key(column.header)]
    if len(axes) != 2 or not unit or word_key(unit.header) not in _COUNTS_PARTS or rows.table.source.unit_id:
        return
    keys = [column.key for column in places]
    ids = readings.hstack(rows.frame.select(keys)).drop_nulls(keys).group_by(*_READ_POINT, *keys).n_unique()
    if ids.select(keys).n_unique() > 1 and (ids["unit"] > 1).any():
        options = [
            rows.context.option("A die is known by its place", unit_id=[column.header for column in places]),
            Option("They are different units", "different"),
        ]
        text = f"Several ids under {unit.name} have one place, and may be retests of one die."
        rows.context.doubt(Doubt("rows", [rows.context.name, "places"], text, options, test=rows.test))


def note_failure_details(rows: RowBatch, counts: pl.DataFrame) -> None:
    """Notes the lot, time, count and unread details, such as ids or a board, of each row that has failures."""
    columns = [column for column in rows.layout.ignored if _OF_A_FAILURE.fullmatch(word_key(column.header))]
    failing = counts.filter(pl.col("failed") > 0).select("row", "lot", "time", "failed")
    cells = failing.join(rows.frame.select("row", *(column.key for column in columns)), on="row").sort("row")
    part = _PART_IN_A_NAME.search(name := f"{rows.context.sheet or ''} {rows.context.names[-1]}")
    named = {part[1].capitalize(): part[2]} if part else {}
    named |= {"Readout": corner[0]} if (corner := _CORNER_IN_A_NAME.search(name)) else {}
    table = f"{rows.context.name}, {rows.context.sheet}"
    for _, lot, time, failed, *texts in cells.head(_MOST_DETAILS).iter_rows():
        said = named | {own.header: text for own, text in zip(columns, texts, strict=True) if text}
        ids = " ".join(text for header, text in said.items() if _OF_IDS.fullmatch(word_key(header)))
        if said:
            rows.context.details.failures.append(FailureDetail(rows.test, table, lot, time, failed, said, ids))


def with_rows_added(rows: RowBatch, counts: pl.DataFrame) -> pl.DataFrame:
    """The counts with the rows of one read point added up, if the plan says so. Otherwise they count once."""
    context, adding = rows.context, rows.table.source.add_rows
    cells = [name for name in rows.frame.columns if name != "row"]
    distinct = counts.filter(pl.col("row").is_in(rows.frame.unique(cells, keep="first")["row"].implode()))
    distinct = distinct.filter(~pl.col("row").is_in(list(rows.table.continued)))
    if adding:
        tested = pl.col("tested").sum() if adding == "units" else pl.col("tested").max()
        others = pl.exclude("tested", "failed").first()
        return distinct.group_by(_READ_POINT, maintain_order=True).agg(others, tested, pl.col("failed").sum())
    twins = distinct.filter(pl.len().over(*_READ_POINT, "tested", "failed") > 1, pl.col("failed") > 0)
    if twins.height:
        first, second = twins.sort(*_READ_POINT, "row")["row"].head(2)
        options = [
            context.option("They are different units, and add up", add_rows="units"),
            context.option("They are different failures of the same units", add_rows="failures"),
            Option("They are the same failure, listed twice", "same"),
        ]
        text = f"row {second} has the same counts as row {first}, and counts once, but may tell of other failures."
        facts = sorted(set(twins.select(*_READ_POINT, "failed").rows()))
        context.doubt(Doubt("rows", facts, text, options, int(twins["failed"][0]), rows.test))
    return counts
