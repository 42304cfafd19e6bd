"""A test's counts as tables that fit the page: fails over units, per lot and read point."""

from collections.abc import Collection
from dataclasses import dataclass
from math import ceil

from fabqual.domain.number_formats import scientific
from fabqual.domain.results.qualification import LotTally, ReadPointTally, TestResult
from fabqual.report.checks import OWN_TALLY, has_trait
from fabqual.report.wording import ABSENT, cell, lot_title, show_exact, show_figure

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

    @property
    def widths(self) -> list[int]:
        """Of the label columns, in percent. They are narrower where many counts share the rest."""
        if self.labels == ["Lot"] and len(self.columns) > 6:
            return [14]
        if len(self.labels) == 2 and len(self.columns) > 5:
            return [17, 12]
        return [24] * len(self.labels)


def tally_tables(test: TestResult, family: Collection[str] = ()) -> list[TallyTable]:
    """By read point where the test has any, in several tables if one would be too wide. Otherwise one of totals."""
    tallies = [tally | {"lot": lot_title(tally, family)} for tally in test["lots"]]
    cells = list(dict.fromkeys(cell(tally["stress"]) for tally in tallies))
    lots = sorted({tally["lot"] for tally in tallies})
    labels = ["Stress", "Lot"] if len(cells) > 1 else ["Lot"]
    names = [[cell(tally["stress"]), tally["lot"]][-len(labels) :] for tally in tallies]
    at_stress = f" at {cells[0]}" if len(cells) == 1 and cells != [ABSENT] else ""
    times = sorted({point["read_point"] for tally in tallies for point in tally["read_points"]})
    if times:
        size = ceil(len(times) / ceil(len(times) / _MOST_COLUMNS))
        caption = f"New failures / units tested{at_stress}, by read point in {test['time_unit']}"
        tables = []
        for start in range(0, len(times), size):
            title = f"{caption} (continued)" if start else caption
            tables.append(_read_point_table(title, labels, names, tallies, times[start : start + size]))
        return tables
    if not tallies or has_trait(OWN_TALLY, test):
        return []
    if len(cells) > 1 and 1 < len(lots) <= _MOST_LOT_COLUMNS:
        totals = {(cell(tally["stress"]), tally["lot"]): _total(tally) for tally in tallies}
        rows = [([stress], [totals.get((stress, lot), Count(ABSENT)) for lot in lots]) for stress in cells]
        return [TallyTable("Failures / units, by lot", ["Stress"], lots, rows)]
    columns, counts = ["Failures / units"], [[_total(tally)] for tally in tallies]
    if any(tally["time"] for tally in tallies):
        columns.append(f"Longest, {test['time_unit']}")
        counts = [[_total(tally), Count(show_figure(tally["time"]))] for tally in tallies]
    return [TallyTable(f"Results{at_stress}", labels, columns, list(zip(names, counts, strict=True)))]


def _read_point_table(
    caption: str, labels: list[str], names: list[list[str]], tallies: list[LotTally], times: list[float]
) -> TallyTable:
    rows = []
    for name, tally in zip(names, tallies, strict=True):
        points = {point["read_point"]: point for point in tally["read_points"]}
        if points.keys() & times or not points:
            rows.append((name, [*(_read_point_count(points.get(time)) for time in times), _total(tally)]))
    return TallyTable(caption, labels, [*map(_read_point_title, times), "Total"], rows)


def _read_point_title(time: float) -> str:
    """Millions in full would wrap in their narrow column, in the middle of the number."""
    return show_exact(time) if time < 1e6 else min(show_exact(time), scientific(time), key=len)


def _read_point_count(point: ReadPointTally | None) -> Count:
    if point is None or not point["tested"]:
        return Count(ABSENT)
    return _count(point["failed"], point["tested"], point["discounted"])


def _total(tally: LotTally) -> Count:
    return _count(tally["failures"], tally["units"], tally["discounted"]) if tally["units"] else Count(ABSENT)


def _count(failures: int, units: int, discounted: int) -> Count:
    footnote = "*" if discounted else ""
    return Count(f"{failures}/{units}{footnote}", failed=failures > 0)
