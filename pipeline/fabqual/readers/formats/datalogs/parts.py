"""The parts of a datalog: the records that each spans, where it was, and the tester's verdict on it."""

from collections.abc import Mapping

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers.formats.datalogs.records import (
    ALL_HEADS,
    ENDED_ABNORMALLY,
    NO_COORDINATE,
    NO_PART_VERDICT,
    PART_FAILED,
    SAME_ID,
    SAME_PLACE,
    SITE,
    bit,
    cut_off,
)

_BINS = {"HBR": "bin", "SBR": "soft_bin"}
_USUAL_GOOD_BIN = 1


def spans_of(records: Mapping[str, pl.DataFrame], form: str) -> pl.DataFrame:
    """The record at which each part was `opened` on its head and site, and `closed`: null if it never was."""
    events = pl.concat(records[kind].select("row", *SITE, opens=pl.lit(kind == "PIR")) for kind in ("PIR", "PRR"))
    events = events.sort("row").with_columns(
        was_open=pl.col("opens").shift(fill_value=False).over(SITE),
        closed=pl.when(~pl.col("opens")).then("row").shift(-1).over(SITE),
    )
    if (unopened := events.filter(~pl.col("opens"), ~pl.col("was_open"))).height:
        raise cut_off(form, f"the part at record {unopened['row'][0]} is not both opened and closed")
    return events.filter("opens").select(*SITE, "closed", opened="row")


def finished_parts(records: Mapping[str, pl.DataFrame], spans: pl.DataFrame, form: str) -> pl.DataFrame:
    """A row for each time that a part was tested to its end. It is `disputed` if its flag passes it and its bin not."""
    is_closed = bool(records["MRR"].height)
    if records["PRR"].is_empty():
        if not is_closed or spans.height:
            raise cut_off(form, "no part is both opened and closed")
        raise Rejection(f"This {form} file holds no part. Export it with its part results, not as a summary.")
    parts = (
        records["PRR"]
        .join(spans.select("opened", row="closed"), on="row")
        .sort("row")
        .join_asof(records["WIR"], on="row", by="head", check_sortedness=False)
    )
    for kind, column in _BINS.items():
        parts = _with_marks(parts, records[kind], column)
    binned_out = pl.col("bin_fails") | pl.col("soft_bin_fails")
    marked = pl.when(binned_out).then(True).otherwise(pl.coalesce("bin_fails", "soft_bin_fails"))
    flagged = pl.when(~bit("flags", NO_PART_VERDICT)).then(bit("flags", PART_FAILED))
    stated = pl.when(marked | bit("flags", ENDED_ABNORMALLY)).then(True).otherwise(pl.coalesce(flagged, marked))
    unusual = pl.col("bin") != _USUAL_GOOD_BIN
    if not is_closed and (unknown := parts.filter(stated.is_null(), unusual)).height:
        raise cut_off(form, f"it ends before the record that says whether bin {unknown['bin'][0]} passes")
    located = (pl.col("x") != NO_COORDINATE) & (pl.col("y") != NO_COORDINATE)
    parts = parts.select(
        *SITE,
        "row",
        "opened",
        "wafer",
        "part_id",
        "part_txt",
        "bin",
        "soft_bin",
        pl.when(located).then(pl.col("x", "y")),
        part=pl.int_range(pl.len()),
        retest=bit("flags", SAME_ID | SAME_PLACE),
        same_place=bit("flags", SAME_PLACE),
        rejected=pl.coalesce(stated, unusual),
        disputed=(marked & ~flagged).fill_null(False),
    )
    return parts.with_columns(order=_order(parts))


def unlogged_rejects(records: Mapping[str, pl.DataFrame], parts: pl.DataFrame) -> pl.DataFrame:
    """Each `bin` of rejects whose summary has a higher `count` than the parts that are `logged` in it."""
    for kind, column in _BINS.items():
        is_total, count = pl.col("head") == ALL_HEADS, pl.col("count").cast(pl.Int64)
        summary = (
            records[kind]
            .unique([*SITE, "bin"], keep="last")
            .group_by("bin")
            .agg(
                count=pl.max_horizontal(count.filter(is_total).max(), count.filter(~is_total).sum()),
                fails=_fails().max(),
            )
        )
        logged = parts.group_by(bin=column).agg(logged=pl.len().cast(pl.Int64), rejected=pl.col("rejected").any())
        fails = pl.coalesce("fails", "rejected", pl.col("bin") != _USUAL_GOOD_BIN)
        bins = summary.join(logged, on="bin", how="left").filter(fails).with_columns(pl.col("logged").fill_null(0))
        # Soft bins count the same parts again, so they serve only where hard bins are not summed.
        if summary.height:
            break
    if bins["count"].sum() <= parts["rejected"].sum():
        bins = bins.clear()
    return bins.filter(pl.col("count") > pl.col("logged")).select("bin", "count", "logged").sort("bin")


def uncounted_rejects(counts: pl.DataFrame, parts: pl.DataFrame) -> int:
    """The rejects that the part counts (PCR) have beyond those in the file. Some testers count no good parts."""
    count, good = pl.col("count").cast(pl.Int64), pl.col("good").cast(pl.Int64)
    counts = counts.unique(SITE, keep="last").filter(good > 0, good <= count)
    totals = counts.filter(head=ALL_HEADS)
    tested, passed = (totals.tail(1) if totals.height else counts).select(count.sum(), good.sum()).row(0)
    return max(min(tested - parts.height, tested - passed - int(parts["rejected"].sum())), 0)


def _fails() -> pl.Expr:
    return pl.col("mark").str.to_uppercase().replace_strict({"F": True, "P": False}, default=None)


def _with_marks(parts: pl.DataFrame, bins: pl.DataFrame, column: str) -> pl.DataFrame:
    """Adds whether each part's bin is marked as failing: by its own site's record, or else by any other."""
    marks = bins.select(*SITE, pl.col("bin").alias(column), fails=_fails()).drop_nulls("fails")
    for keys, name in (([*SITE, column], "on_site"), ([column], "anywhere")):
        known = marks.group_by(keys).agg(pl.col("fails").any().alias(name))
        parts = parts.join(known, on=keys, how="left", maintain_order="left")
    return parts.with_columns(pl.coalesce("on_site", "anywhere").alias(f"{column}_fails")).drop("on_site", "anywhere")


def _order(parts: pl.DataFrame) -> pl.Series:
    """Numbers the parts as they come. A retest has the number of the last part with its place, its id or its site."""
    count = (~pl.col("retest")).cum_sum()
    parts = parts.with_columns(count=count, own=pl.when(~pl.col("retest")).then(count))
    last = pl.col("own").forward_fill()
    has_id = pl.col("part_id").is_not_null()
    order = pl.coalesce(
        pl.when("same_place", pl.col("x").is_not_null()).then(last.over("wafer", "x", "y")),
        pl.when(has_id).then(last.over(*SITE, "part_id")),
        pl.when(has_id).then(last.over("part_id")),
        last.over(SITE),
        "count",
    )
    return parts.select(order).to_series()
