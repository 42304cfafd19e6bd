"""A test's counts as tables that fit the page: fails over units, per lot and read point."""

from dataclasses import dataclass
from math import ceil
from typing import Any

from fabqual.domain.number_formats import scientific
from fabqual.report.wording import ABSENT, cell, exact, figure

Entry = dict[str, Any]

_MOST_COLUMNS = 9
_MOST_LOT_COLUMNS = 6


@dataclass(frozen=True)
class Count:
    text: str
    failed: bool = False


@dataclass(frozen=True)
class TallyTable:
    """Each row has a text for each of `labels`, then a count for each of `columns`."""

    caption: str
    labels: list[str]
    columns: list[str]
    rows: list[tuple[list[str], list[Count]]]


def tally_tables(test: Entry) -> list[TallyTable]:
    tallies = test["lots"]
    cells = list(dict.fromkeys(cell(tally["stress"]) for tally in tallies))
    lots = sorted({tally["lot"] for tally in tallies})
    labels = ["Stress", "Lot"] if len(cells) > 1 else ["Lot"]
    names = [[cell(tally["stress"]), tally["lot"]][-len(labels) :] for tally in tallies]
    at = f" at {cells[0]}" if len(cells) == 1 and cells != [ABSENT] else ""
    times = sorted({point["read_point"] for tally in tallies for point in tally["read_points"]})
    if times:
        size = ceil(len(times) / ceil(len(times) / _MOST_COLUMNS))
        caption = f"New failures / units tested{at}, by read point in {test['time_unit']}"
        return [
            _read_points(caption + " (continued)" * bool(start), labels, names, tallies, times[start : start + size])
            for start in range(0, len(times), size)
        ]
    if not tallies or "ramp" in test or "soft_error" in test:  # those have tables of their own
        return []
    if len(cells) > 1 and 1 < len(lots) <= _MOST_LOT_COLUMNS:
        totals = {(cell(tally["stress"]), tally["lot"]): _total(tally) for tally in tallies}
        rows = [([stress], [totals.get((stress, lot), Count(ABSENT)) for lot in lots]) for stress in cells]
        return [TallyTable("Failures / units, by lot", ["Stress"], lots, rows)]
    timed = any(tally["time"] for tally in tallies)
    rows = [
        (name, [_total(tally), *[Count(figure(tally["time"]))] * timed])
        for name, tally in zip(names, tallies, strict=True)
    ]
    return [TallyTable(f"Results{at}", labels, ["Failures / units", *[f"Longest, {test['time_unit']}"] * timed], rows)]


def _read_points(
    caption: str, labels: list[str], names: list[list[str]], tallies: list[Entry], times: list[float]
) -> TallyTable:
    rows = []
    for name, tally in zip(names, tallies, strict=True):
        points = {point["read_point"]: point for point in tally["read_points"]}
        if points.keys() & times or not points:
            rows.append((name, [*(_at(points.get(time)) for time in times), _total(tally)]))
    return TallyTable(caption, labels, [*map(_read_point, times), "Total"], rows)


def _read_point(time: float) -> str:
    """Millions in full would wrap in their narrow column, in the middle of the number."""
    return exact(time) if time < 1e6 else min(exact(time), scientific(time), key=len)


def _at(point: Entry | None) -> Count:
    if point is None or not point["tested"]:
        return Count(ABSENT)
    return Count(f"{point['failed']}/{point['tested']}{'*' * bool(point['discounted'])}", bool(point["failed"]))


def _total(tally: Entry) -> Count:
    return Count(f"{tally['failures']}/{tally['units']}{'*' * bool(tally['discounted'])}", bool(tally["failures"]))
