"""What the readers doubted, and whether the failures on record account for what a remark tells."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import LEFT_OUT, times_named
from fabqual.plan.read_points import SAME_READ_POINT
from fabqual.survival.context import BuildContext
from fabqual.survival.histories.identities import Identities

_NOT_DELETED = ("remark", "note", "stress", "test")


def ask_of_files(
    doubts: Mapping[int, Sequence[Doubt]],
    superseded: Collection[int],
    tables: list[pl.DataFrame],
    identities: Identities,
    context: BuildContext,
) -> None:
    """Asks what the readers doubted. A remark on failures is settled where its lot or unit has that many on record.

    Deleting the words or the row in question does not settle it.
    """
    lots = {id_key(old): new for old, new in identities.lots.items()}
    explained: set[tuple[str | None, ...]] = set()  # a remark may be repeated at each later read point
    own = [(file, doubt) for file in doubts for doubt in doubts[file] if doubt.test in (None, context.name)]
    current = [doubt.facts for file, doubt in own if file not in superseded]
    for file, doubt in sorted(own, key=lambda pair: (pair[1].time is None, pair[1].time or 0, pair[1].text)):
        if doubt.topic == "fab-lots" and len(doubt.facts) >= context.test.lots_needed:
            continue
        if file in superseded:
            if doubt.facts in current or not (doubt.topic in _NOT_DELETED or doubt.failures):
                continue
            doubt = replace(doubt, text=f"In an earlier version, {doubt.text}", options=_without_sources(doubt))
        if doubt.topic == "remark" or (file in superseded and doubt.failures):
            doubt = replace(doubt, lot=doubt.lot and lots.get(id_key(doubt.lot), doubt.lot))
            remark = (doubt.lot, doubt.unit, doubt.facts[-1])
            if remark in explained or is_on_record(doubt, tables, context):
                explained.add(remark)
                continue
            doubt = replace(doubt, failures=max(doubt.failures, 1))
        context.ask(doubt, [file])


def _without_sources(doubt: Doubt) -> list[Option]:
    return [option for option in doubt.options if not option.sources]


def is_on_record(remark: Doubt, tables: list[pl.DataFrame], context: BuildContext) -> bool:
    """Whether one of the tables has the failures that a remark tells of. Its last fact is its words.

    A remark that belongs to no row may name its lot and time in those.
    """
    others = ["survived", "missing", "unstressed"]
    if remark.lot is None and remark.time is None and isinstance(words := remark.facts[-1], str):
        others += ["failed"] if re.search(LEFT_OUT, words) else []
        lots = {lot for table in tables for lot in table["lot"].unique() if _names_lot(words, lot)}
        remark = replace(remark, lot=min(lots) if len(lots) == 1 else None)
        if (times := times_named(words)) and context.test.time_unit in ("hours", "cycles"):
            remark = replace(remark, since=min(times), time=max(times))
    events = (table.filter(~pl.col("state").is_in(others)) for table in tables)
    return max(_on_record(table, remark) for table in events) >= max(remark.failures, 1)


def _names_lot(words: str, lot: str) -> bool:
    before = r"\blot\W{0,2}" if len(lot) < 3 or lot.isdecimal() else r"(?<![\w-])"
    return re.search(rf"(?i){before}{re.escape(lot)}(?![\w-])", words) is not None


def _on_record(events: pl.DataFrame, remark: Doubt) -> int:
    """The units that a remark may mean. A number in it may also take in earlier failures."""
    if remark.time is not None and not remark.unit:
        found, since = pl.col("found"), remark.time if remark.since is None else remark.since
        is_then = found.is_between(since * (1 - SAME_READ_POINT), remark.time / (1 - SAME_READ_POINT))
        is_then |= (pl.col("lower") * (1 + SAME_READ_POINT) < since) & (found > since)
        is_earlier = (found < since) & (remark.failures > 0) & is_then.any()
        is_reject = (pl.col("state") == "time_zero") & (remark.time > 0)
        events = events.filter(((is_then | is_earlier) & ~is_reject) | (pl.col("state") == "removed"))
    return sum(
        count
        for lot, unit, count in events.select("lot", "unit", "count").iter_rows()
        if id_key(lot) == id_key(remark.lot or lot) and (not unit or id_key(unit) == id_key(remark.unit or unit))
    )
