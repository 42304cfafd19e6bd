"""Time under stress from dates in and out, or from a logger's timestamps; and the dates of each test."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import reduce
from operator import and_

import polars as pl

from fabqual.domain.number_formats import exact, figure
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.time_units import is_clock_time, time_factor
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Clock, Column
from fabqual.readers.text.clock import ORDER_NAMES, Order, days_of, may_have_year_first, moments, possible_orders

_HOUR, _DAY = 3_600_000, 86_400_000  # in milliseconds
_LONGEST_PAUSE = 14 * _DAY  # between two stays of the same units in an oven
_GAP_STEPS = 10  # a logger that is silent for so many of its steps may have been off
_LEAST_STAY = 2 * _DAY  # a shorter one in a title is how long the tester ran
_TITLE_DATES = (
    "start(?:ed)?(?: date)?|date in|date started",
    "end(?:ed)?(?: date)?|date out|completion date|(?:date )?(?:completed|finished)",
)
_TIME_OR_CORRECT = [Option("The time is right, and the dates are of a part of it", "time"), Option("Correct the file")]


@dataclass
class ClockReader:
    """Reads the dates of one table's batches, in order."""

    table: TableState
    clock: Clock
    _order: Order | None = None
    _origins: dict[str, int] = field(default_factory=dict)  # by lot and unit
    _stays: dict[str, tuple[int, int]] = field(default_factory=dict)  # the time so far, and when it was reached

    def with_times(self, rows: RowBatch) -> RowBatch:
        """The rows with the milliseconds under stress in their column of time, if the dates are what gives it."""
        clock, context = self.clock, self.table.context
        if not clock.gives_time:
            return rows
        self._order = self._order or self._choose_order(rows)
        start, end = (_moments(rows, columns, self._order) for columns in (clock.start, clock.end))
        for columns, values in ((clock.start, start), (clock.end, end)):
            if columns:
                unreadable = values.is_null() & ~rows.blank(columns[0])
                rows.refuse(unreadable, columns[0], "is not a date. Write it as in 2025-01-06 09:00.")
        if clock.start:
            rows.refuse(rows.blank(clock.start[0]) & end.is_not_null(), clock.start[0], rows.empty(clock.start[0]))
            elapsed = self._stayed(rows, start, end)
        else:
            elapsed = self._since_start(rows, end)
        rows.refuse(elapsed < 0, clock.end[0], "is before the start of the stress. Correct one of the two.")
        if not any(":" in text for column in clock.end for text in column.samples[:20]):
            context.warn("Its dates have no time of day, so each time under stress is taken in whole days.")
        if context.for_fit:
            context.time_unit = context.time_unit or "hours"
        texts = (
            elapsed.fill_null(0)
            .clip(0)
            .cast(pl.String)
            .zip_with(~rows.blank(clock.end[0]), rows.constant(None, pl.String))
        )
        kept = {f"dated {column.key}": rows.frame[column.key] for column in clock.end}
        return RowBatch(rows.frame.with_columns(texts.alias(clock.end[0].key), **kept), self.table)

    def note_dates(self, rows: RowBatch) -> None:
        """Keeps the first and last day of the rows' test, and holds the stated times against the dates."""
        firsts = (columns[0].key for columns in (self.clock.start, self.clock.end) if columns)
        days = pl.concat(
            days_of(rows.frame.get_column(f"dated {key}", default=rows.frame[key]).unique()) for key in firsts
        )
        stated = self._order or self.table.source.date_order
        orders = [stated] if stated else possible_orders(days)
        if self.clock.end:
            self._doubt_future(rows, orders)
        if len(orders) == 1 and len(known := moments(days, orders[0]).drop_nulls()):
            dates = self.table.context.dates
            both = [*dates.get(rows.test, []), *(_day(moment) for moment in (min(known), max(known)))]
            dates[rows.test] = [min(both), max(both)]
        if self.clock.start and self.clock.end and not self.clock.gives_time and "time" in rows.layout.columns:
            self._doubt_short_stays(rows, orders)
            self._doubt_open_stays(rows)

    def _doubt_future(self, rows: RowBatch, orders: Sequence[Order]) -> None:
        """Trackers hold the planned date out, with the counts filled in beforehand."""
        end = self.clock.end[0]
        days = days_of(rows.frame.get_column(f"dated {end.key}", default=rows.frame[end.key]).unique())
        latest = datetime.now(UTC).timestamp() * 1000 + 2 * _DAY
        if may_have_year_first(days) and not self.table.source.date_order:
            orders = [*orders, "ymd"]
        ahead = [(moments(days, order) > latest).fill_null(False) for order in orders]
        if ahead and (dates := sorted(days.filter(reduce(and_, ahead)))):
            text = f"{dates[0]}, under {end.name}, had not come yet when the file was read."
            options = [Option("The results are final, and the date is wrong", "final"), Option("Take those rows out")]
            rows.context.doubt(Doubt("dates", [rows.context.name, dates], text, options, test=rows.test))

    def _doubt_open_stays(self, rows: RowBatch) -> None:
        """A row with a date in and none out, among others with both, may state the time that is planned."""
        start, end = self.clock.start[0], self.clock.end[0]
        is_open = rows.blank(end) & ~rows.blank(start) & (times(rows, required=False) > 0)
        if rows.layout.kind == "readouts" and end.samples and is_open.any():
            text = f"row {rows.frame['row'].filter(is_open)[0]} has no {end.name}, and may still be running."
            facts = [rows.context.name, _who(rows).filter(is_open).to_list()]
            options = [Option("It has had the time that it states", "done"), Option("Correct the file")]
            rows.context.doubt(Doubt("dates", facts, text, options, test=rows.test))

    def _choose_order(self, rows: RowBatch) -> Order:
        """The order that the plan gives or the dates show. Of two that differ, the shorter, with a doubt."""
        clock, context = self.clock, self.table.context
        if self.table.source.date_order:
            return self.table.source.date_order
        orders = possible_orders(
            pl.concat(days_of(rows.frame[part[0].key]) for part in (clock.start, clock.end) if part)
        )
        spans = {order: self._spans(rows, order) for order in orders}
        orders = [order for order in orders if not (spans[order] < 0).any()] or orders[:1]
        if len(orders) > 1 and not spans[orders[0]].equals(spans[orders[1]]):
            orders.sort(key=lambda order: spans[order].sum())
            options = [context.option(f"Its dates have the {ORDER_NAMES[order]}", date_order=order) for order in orders]
            text = f"Its dates, such as {clock.end[0].samples[-1]}, can be read in more than one order."
            context.doubt(Doubt("dates", [context.name, "order"], text, options))
        return orders[0]

    def _spans(self, rows: RowBatch, order: Order) -> pl.Series:
        end = _moments(rows, self.clock.end, order)
        return end - (
            _moments(rows, self.clock.start, order) if self.clock.start else self._stress_start() or end.min()
        )

    def _stress_start(self) -> int | None:
        start = self.table.source.stress_start
        return moments(pl.Series([start]), "ymd").item() if start else None

    def _since_start(self, rows: RowBatch, end: pl.Series) -> pl.Series:
        """From the plan's `stress_start`, or else from each unit's first stamp."""
        stamps = pl.DataFrame({"who": _who(rows), "end": end})
        self._doubt_gaps(stamps)
        if (start := self._stress_start()) is not None:
            return end - start
        for who, first in stamps.drop_nulls().group_by("who").min().iter_rows():
            self._origins.setdefault(who, first)
        return end - stamps["who"].replace_strict(self._origins, default=None, return_dtype=pl.Int64)

    def _doubt_gaps(self, stamps: pl.DataFrame) -> None:
        """The calendar counts as stress only while a logger shows that the test went on."""
        context = self.table.context
        steps = (
            stamps.drop_nulls().unique().sort("end").with_columns(step=pl.col("end").diff().over("who")).drop_nulls()
        )
        if steps.is_empty() or self.table.source.stress_start:
            return
        step, end = pl.col("step"), pl.col("end")
        # A log whose steps grow with its age, as in a test of drift, has no gap.
        after = step.shift(-1).over("who")
        is_gap = (step > _GAP_STEPS * step.median()) & (step > 0.01 * (end.max() - end.min()))
        is_gap &= step > _GAP_STEPS * pl.max_horizontal(step.shift().over("who"), after)
        gaps = steps.filter(is_gap | (step.median() > _DAY)).sort("step", "end")
        if gaps.height:
            _, until, length = gaps.row(-1)
            text = (
                f"Its times follow from its dates, but it has no row for {figure(length / _HOUR, 3)} hours before "
                f"{_day(until)}."
            )
            options = [Option("The stress went on all the while", "stressed"), Option("Give the time under stress")]
            context.doubt(Doubt("dates", [context.name, until, length], text, options))

    def _stayed(self, rows: RowBatch, start: pl.Series, end: pl.Series) -> pl.Series:
        """The time in the oven up to each row's end. Stays of the same units add up, but not where they overlap."""
        if rows.layout.kind == "lifetimes":
            return end - start
        stays = pl.DataFrame({"who": _who(rows), "start": start, "end": end})
        distinct = stays.drop_nulls().unique().sort("end", "start")
        totals = []
        for who, begin, finish in distinct.iter_rows():
            before, until = self._stays.get(who, (0, begin))
            if begin - until > _LONGEST_PAUSE:
                text = f"The stay from {_day(begin)} is added to one up to {_day(until)}, but may be of other units."
                options = [Option("The same units went back in", "same"), Option("Give each run its own lot")]
                self.table.context.doubt(Doubt("dates", [self.table.context.name, until, begin], text, options))
            totals.append(finish - begin if finish < max(begin, until) else before + finish - max(begin, until))
            if finish >= until:
                self._stays[who] = totals[-1], finish
        known = distinct.with_columns(total=pl.Series(totals, dtype=pl.Int64))
        return stays.join(known, on=stays.columns, how="left", maintain_order="left")["total"]

    def _doubt_short_stays(self, rows: RowBatch, orders: list[Order]) -> None:
        """Asks where the dates leave too little room for the stated time, in whichever order they are read."""
        context = self.table.context
        unit = context.tests[rows.test].time_unit if context.tests else ""
        if not is_clock_time(unit):
            return
        hours, start, end = pl.col("time") * time_factor(unit, "hours"), pl.col("start"), pl.col("end")
        short = rows.constant(True, pl.Boolean)
        for order in orders:
            stays = pl.DataFrame(
                {"who": _who(rows), "time": times(rows, required=False)}
                | {name: _moments(rows, getattr(self.clock, name), order) for name in ("start", "end")}
            )
            room = (end - start.min().over("who")) / _HOUR + 24
            short &= stays.select((hours > 1.01 * room).fill_null(False)).to_series()
        if short.any():
            row, time = rows.frame["row"].filter(short)[-1], stays["time"].filter(short)[-1]
            text = f"row {row} has {exact(time)} {unit}, more than lies between its dates."
            facts = [context.name, stays["who"].filter(short)[-1], time]
            context.doubt(Doubt("dates", facts, text, _TIME_OR_CORRECT, test=rows.test))


def note_title_dates(table: TableState) -> None:
    """Keeps the start and end that stand above the header, and asks if they leave too little room for the times."""
    context, title = table.context, " ".join(table.preamble)
    found = [re.search(rf"(?i)\b(?:{label})\W+(.{{6,20}})", title) for label in _TITLE_DATES]
    days = pl.concat(days_of(pl.Series([said[1] if said else ""])) for said in found)
    if len(days) != 2 or len(table.tests) != 1:
        return
    (test,), stated = table.tests, table.source.date_order
    readings = (moments(days, order) for order in ([stated] if stated else possible_orders(days)))
    stays = [(start, end) for start, end in readings if start and end and end - start >= _LEAST_STAY]
    if len(stays) == 1:
        both = [*context.dates.get(test, []), *map(_day, stays[0])]
        context.dates[test] = [min(both), max(both)]
    unit = context.tests[test].time_unit if context.tests else ""
    time = max(table.time_spans.get(test, [0]))
    room = max((end - start + _DAY for start, end in stays), default=0) / _HOUR
    if room and is_clock_time(unit) and time * time_factor(unit, "hours") > 1.01 * room:
        text = f"It has a time of {exact(time)} {unit}, more than lies between the dates in its title."
        context.doubt(Doubt("dates", [context.name, *days, time], text, _TIME_OR_CORRECT, test=test))


def _moments(rows: RowBatch, columns: tuple[Column, ...], order: Order) -> pl.Series:
    if not columns:
        return rows.constant(None, pl.Int64)
    texts = rows.frame.select(pl.concat_str([column.key for column in columns], separator=" ", ignore_nulls=True))
    distinct = texts.to_series().unique()
    return texts.to_series().replace_strict(distinct, moments(distinct, order), return_dtype=pl.Int64)


def _who(rows: RowBatch) -> pl.Series:
    """Equal for the rows that follow the same units."""
    roles = ("test", "lot", "unit", "conditions", *(rows.context.stresses if rows.layout.kind == "readouts" else ()))
    keys = [column.key for role, column in sorted(rows.layout.columns.items()) if role.split()[0] in roles]
    return (
        rows.frame.select(pl.concat_str(keys, separator="/", ignore_nulls=True)).to_series()
        if keys
        else rows.constant("", pl.String)
    )


def _day(moment: int) -> str:
    return datetime.fromtimestamp(moment / 1000, UTC).date().isoformat()
