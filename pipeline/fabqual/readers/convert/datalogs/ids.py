"""Which unit each part of a datalog is."""

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.errors import Rejection, suggest
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.formats.datalogs.datalog import Datalog

_FIELDS = ("part_id", "part_txt", "wafer", "x", "y", "head", "site", "order")
# What testers write as both coordinates of a packaged part, in place of the code for none.
_NO_PLACE = (0, -1, 32767, -32767)


def unit_ids(datalog: Datalog, tests: pl.DataFrame, rows: RowBatch) -> pl.Series:
    """Each part's unit: by the plan's `unit_id`, by the file's name, by its place on a wafer, or else by PART_ID."""
    context, parts = rows.context, datalog.parts
    fields = list(rows.table.source.unit_id)
    if not fields and "unit" in rows.layout:
        if parts.select("part_id", "x", "y", "site").n_unique() == 1 and not _repeats(parts, ["site"]):
            return pl.repeat(rows.role("unit", None, pl.String)[0], parts.height, eager=True)
        context.warn("The file holds several parts, so the one unit that [[sources]] names for it is not used.")
    if not fields and _is_located(parts):
        fields = ["x", "y"] if parts["wafer"].has_nulls() else ["wafer", "x", "y"]
        _doubt_sockets(parts, fields, rows)
    elif not fields:
        fields = _numbered_within(parts, rows)
        _check_part_ids(parts, fields, rows)
    elif [field.casefold() for field in fields] == ["part_id"] and _side_by_side(parts, parts["part_id"]).height:
        # A unit need not come to the same site at each read point, so with drift limits this is asked below.
        fields = fields if _judges_drift(rows) or _moves(parts) else [*_sites(parts), *fields]
    context.facts.append(("  unit", " / ".join(fields)))
    ids = _joined(fields, datalog, tests, rows)
    if (twins := _side_by_side(parts, ids)).height:
        apart = [*_sites(parts), *fields]
        options = [context.option("Each site numbers its own parts", unit_id=apart), Option("Correct the file")]
        text = f"Parts that were tested side by side have the same id, such as {twins['id'][0]}."
        context.doubt(Doubt("units", [context.name, fields], text, options, test=rows.test))
    return ids


def _joined(fields: list[str], datalog: Datalog, tests: pl.DataFrame, rows: RowBatch) -> pl.Series:
    parts, pieces = datalog.parts, list[pl.Series]()
    for field in fields:
        is_field = field.casefold() in _FIELDS
        piece = parts[field.casefold()].cast(pl.String) if is_field else _reading_of(field, datalog, tests)
        if piece.has_nulls():
            raise Rejection(
                f"record {parts['row'].filter(piece.is_null())[0]}: this part has no {field}. "
                f"To know units by the order of testing, {rows.context.advice(unit_id=['order'])}."
            )
        pieces.append(piece.alias(str(len(pieces))))
    return pl.DataFrame(pieces).select(pl.concat_str(pl.all(), separator="/")).to_series()


def _is_located(parts: pl.DataFrame) -> bool:
    """Whether the coordinates are places on a wafer."""
    if parts["x"].has_nulls():
        return False
    if parts.select("x", "y").n_unique() > 1:
        return True
    x, y, wafer, part_id = parts.select("x", "y", "wafer", "part_id").row(0)
    if x == y and x in _NO_PLACE and wafer is None and part_id is not None:
        return False
    # One die, which may have a new PART_ID at each retest.
    return bool(parts["retest"][1:].all()) and parts["part_id"].n_unique() == parts.height


def _doubt_sockets(parts: pl.DataFrame, fields: list[str], rows: RowBatch) -> None:
    """A handler may give each site's place as the coordinates of all the parts that pass through it."""
    one_place_a_site = parts.select("head", "site", "x", "y").n_unique() == parts.select("head", "site").n_unique()
    if one_place_a_site and "wafer" not in fields and _repeats(parts, fields):
        context = rows.context
        options = [
            context.option("They are different units, known by PART_ID", unit_id=["part_id"]),
            context.option("They are retests of the same dies", unit_id=fields),
        ]
        text = "All the parts of a site have the same coordinates, which may be those of its socket."
        context.doubt(Doubt("units", [context.name, "sockets"], text, options, test=rows.test))


def _numbered_within(parts: pl.DataFrame, rows: RowBatch) -> list[str]:
    """PART_ID, after the wafer or the site if each of those numbers its own parts."""
    fields = ["part_id"]
    firsts = parts.filter(~pl.col("retest"))
    if parts["part_id"].has_nulls() or _moves(parts):
        return fields
    if not parts["wafer"].has_nulls() and firsts.select("wafer", *fields).n_unique() > firsts["part_id"].n_unique():
        fields = ["wafer", *fields]
    apart = [*fields[:-1], *_sites(parts), "part_id"]
    if firsts.select(apart).n_unique() == firsts.select(fields).n_unique():
        return fields
    if _side_by_side(parts, parts["part_id"]).height:
        return apart
    number = pl.col("part_id").cast(pl.Int64, strict=False)
    counters = firsts.unique(apart, keep="first", maintain_order=True).with_columns(number)
    sites = counters.group_by(apart[:-1]).agg(
        size=pl.len(), counts=(number - pl.int_range(pl.len())).is_in([0, 1]).fill_null(False).all()
    )
    if not sites["counts"].all():  # serial numbers, of which some were tested again on another site
        return fields
    sizes = sites["size"].sort()
    # In step, as one touchdown follows another.
    if counters["part_id"].is_sorted() and sizes[0] >= max(sizes[-1] - 1, 2):
        return apart
    context = rows.context
    options = [
        context.option("Each site numbers its own parts", unit_id=apart),
        context.option("They are retests of the same units", unit_id=fields),
    ]
    text = "Parts on different sites have the same PART_ID, and are not marked as retests."
    context.doubt(Doubt("units", [context.name, "sites"], text, options, test=rows.test))
    return fields


def _sites(parts: pl.DataFrame) -> list[str]:
    return ["head", "site"] if parts["head"].n_unique() > 1 else ["site"]


def _repeats(parts: pl.DataFrame, fields: list[str]) -> bool:
    """Whether a part has the fields of an earlier one, and is not marked as its retest."""
    return parts.select((~pl.struct(fields).is_first_distinct() & ~pl.col("retest")).any()).item()


def _moves(parts: pl.DataFrame) -> bool:
    """Whether a part is marked as the retest of one on another site, so that its site is no part of its id."""
    is_new_here = pl.struct("head", "site", "part_id").is_first_distinct()
    return parts.select((pl.col("retest") & is_new_here & ~pl.col("part_id").is_first_distinct()).any()).item()


def _side_by_side(parts: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    """The ids of parts that were on the tester while another with that id was. No retest explains those."""
    overlaps = pl.col("opened") < pl.col("row").shift().over("id")
    return parts.with_columns(id=ids).drop_nulls("id").filter(overlaps).select("id")


def _judges_drift(rows: RowBatch) -> bool:
    return any(parameter.limit and parameter.limit.relative for parameter in rows.context.parameters[rows.test].judged)


def _check_part_ids(parts: pl.DataFrame, fields: list[str], rows: RowBatch) -> None:
    """Many testers merely number parts as they come, so PART_ID is trusted unasked only where little rests on it."""
    context = rows.context
    declare = f"{context.advice(unit_id=fields)} (or part_txt, order, or the test that reads a chip id)"
    if _repeats(parts, fields) and parts["part_id"].n_unique() == 1:
        raise Rejection(
            f"All {parts.height} parts have the same PART_ID or none. If they are different units, "
            f"{context.advice(unit_id=['order'])}; if they are retests of one, use part_id."
        )
    if _judges_drift(rows):
        raise Rejection(f"Drift limits need the same id for a unit at every read point. To say what it is, {declare}.")
    if "time" in rows.layout:
        context.warn(f"Units are matched between read points by PART_ID. To confirm that, {declare}.")


def _reading_of(field: str, datalog: Datalog, tests: pl.DataFrame) -> pl.Series:
    """For each part, the result of a test that reads its id."""
    named = (pl.col("parameter").str.to_lowercase() == field.casefold()) | (pl.col("number").cast(pl.String) == field)
    wanted = tests.filter(named)
    if wanted.height != 1:
        raise Rejection(
            f"unit_id names {field!r}, which is no field of a part and no one test. "
            f"{suggest(field, [*_FIELDS, *tests['parameter'][:30]])}"
        )
    readings = pl.concat(
        results.filter(~pl.col("unusable"), pl.col("value").is_not_null()).join(
            wanted, on=["number", "text", "pin"], how="semi", maintain_order="left"
        )
        for results in datalog.results()
    )
    if (readings["value"].abs() > 2**24).any():
        raise Rejection(
            f"unit_id names {field!r}, whose values are too large for {datalog.form} to keep every digit. Name another."
        )
    last = readings.unique("part", keep="last").select("part", pl.col("value").cast(pl.String).str.strip_suffix(".0"))
    return datalog.parts.join(last, on="part", how="left", maintain_order="left")["value"]
