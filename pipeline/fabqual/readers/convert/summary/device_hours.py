"""A monitor's rows of device-hours, as so many units at their mean time."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from fabqual.domain.number_formats import exact
from fabqual.domain.periods import OF_PERIODS
from fabqual.domain.questions import Doubt, Option
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.convert.summary.cells import CellFault, SummaryRow
from fabqual.readers.formats.sheet import ROW
from fabqual.readers.layout.model import Column
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.numbers import quantity
from fabqual.readers.text.words import word_key

_SUFFIXES = {None: 1.0, "h": 1.0, "hrs": 1.0, "hours": 1.0, "k": 1e3, "K": 1e3, "M": 1e6}
_SCALE_IN_A_TITLE = re.compile(r"(?i)\b(?:thousands|millions|billions|x ?1,?000|[km] ?(?:device.)?h(?:ou)?rs)\b")
_OF_EACH = re.compile("(?:test|stress)?(?:hours|hrs|durationh?|timeh|readpoint|readout)")
_RUNNING = re.compile(r"(?i)\b(?:rolling|cumulative|accumulated|trailing|running total|ytd|ttm|to date)\b")
_ROUNDING = 0.01  # of a sum that was rounded, or whose parts were
_MOST_SUMMED = 30


@dataclass(frozen=True)
class _Total:
    row: int
    labels: dict[str, str]
    hours: float
    failures: int


@dataclass
class DeviceHours:
    """Those of one table, in `column`, whose numbers are in units of `factor`."""

    table: TableState
    column: Column
    factor: float
    _seen: dict[tuple[str, ...], list[tuple[str | None, ...]]] = field(default_factory=lambda: defaultdict(list))
    _times: dict[tuple[str, ...], str] = field(default_factory=dict)
    _totals: dict[str, list[_Total]] = field(default_factory=lambda: defaultdict(list))  # by test

    def hours_of_each(self, row: SummaryRow, units: int | None, failures: int) -> str:
        """The row's mean time. Where it gives no `units`, it has as few as hold its failures. Raises CellFault."""
        try:
            hours, unit = quantity(row.text(self.column), row.rows.marks(self.column, round_numbers=self.factor == 1))
            if hours < 0 or unit not in _SUFFIXES or (_SUFFIXES[unit] != 1 and self.factor != 1):
                raise CellError("is not a number of device-hours. Correct the cell.")
            if failures and not hours:
                raise CellError("is no time at all, beside a failure. Correct the cell.")
        except CellError as error:
            raise CellFault(self.column, error) from None
        hours *= _SUFFIXES[unit] * self.factor
        self._doubt_more_than_possible(row, hours, units)
        labels = {column.header: row.text(column) for column in row.rows.layout.labels.values() if column.key}
        self._totals[row.name].append(_Total(int(row.cells[ROW] or 0), labels, hours, failures))
        return f"{hours / (units or failures or 1):.12e} hours"

    def _doubt_more_than_possible(self, row: SummaryRow, hours: float, units: int | None) -> None:
        for column in row.rows.layout.ignored if units and not row.summary.hours_at else ():
            each = re.fullmatch(r"(?i)(\d+) ?(?:h|hrs?|hours)?", row.text(column))
            most = (units or 0) * int(each[1]) if each and _OF_EACH.fullmatch(word_key(column.header)) else math.inf
            if each and hours > (1 + _ROUNDING) * most:
                text = f"row {row.cells[ROW]} has {exact(hours)} device-hours: more than {units} units of {each[1]} h."
                options = [Option("The device-hours are right", "true"), Option("Correct the file")]
                self.table.context.doubt(Doubt("time", [hours, units, each[1]], text, options, test=row.name))

    def twin(self, row: SummaryRow) -> int:
        """Rows that nothing tells apart are different samples, unless they are the same in every cell."""
        context = self.table.context
        stresses = (row.role(name) for name in sorted({*context.stresses, "conditions"}))
        place = (row.name, row.role("lot"), *map(row.text, row.rows.layout.labels.values()), *stresses)
        if (first := context.totals_seen.setdefault(place, context.sheet)) != context.sheet:
            text = f"It has device-hours of the same samples as the sheet {first!r}, and they count once."
            cure = 'If each sheet is a period, say so with sheet = "{quarter}" under [[sources]], and group by that.'
            options = [
                Option("They are the same units and hours", "same"),
                Option("Give the rows a column that tells them apart"),
            ]
            context.doubt(
                Doubt("pooled", [context.name, first, context.sheet], text, options, test=row.name, cure=cure)
            )
        cells = tuple(text for key, text in row.cells.items() if key != ROW)
        if cells not in self._seen[place]:
            self._doubt_read_point(row, place)
            self._seen[place].append(cells)
        return self._seen[place].index(cells) + 1

    def _doubt_read_point(self, row: SummaryRow, place: tuple[str, ...]) -> None:
        """A row with the labels of another and a later time may be the same units, further on."""
        layout = row.rows.layout
        timed = [layout.columns.get("time"), *(own for own in layout.ignored if _OF_EACH.match(word_key(own.header)))]
        time = " ".join(map(row.text, timed))
        if self._times.setdefault(place, time) != time:
            text = f"row {row.cells[ROW]} has the labels of an earlier row and another time, and their hours are added."
            options = [
                Option("They are different units", "apart"),
                Option("They are read points: give the rows a lot, or leave out the column of device-hours"),
            ]
            self.table.context.doubt(Doubt("pooled", [self.table.context.name, *place], text, options, test=row.name))

    def finish(self) -> None:
        """Asks about what only a title says of the hours, and about a row that has the sum of those next to it."""
        context, header = self.table.context, self.column.header
        notes = [*self.table.preamble, *(" ".join(filter(None, cells)) for _, cells in self.table.skipped)]
        said = next(filter(None, (_SCALE_IN_A_TITLE.search(text) for text in notes if "hour" in text.casefold())), None)
        if said and self.factor == 1 and header not in self.table.source.units:
            cures = " or ".join(context.advice(units={header: unit}) for unit in ("1e3 h", "1e6 h", "h"))
            context.problem(
                f"A note says {said[0]!r}, which may be the scale of {self.column.name}. To give it, {cures}."
            )
        running = _RUNNING.search(" ".join([context.sheet or "", *notes, *context.names]))
        for test, totals in self._totals.items():
            periods = {str([own.labels[name] for name in own.labels if _is_of_periods(name)]) for own in totals}
            if running and len(periods) > 1:
                text = f"Its name or a note says {running[0]!r}, and the hours of its periods are added."
                options = [Option("Each row has only its own period", "own"), Option("Give each period its own hours")]
                context.doubt(Doubt("pooled", [context.name, running[0]], text, options, test=test))
            for name, label, row in _sums_among(totals):
                left_out = [*self.table.source.rows_ignored(name), label]
                options = [
                    context.option(f"{label} is their sum", ignore_rows={name: left_out}),
                    Option("It is a sample of its own", "own"),
                ]
                text = f"row {row}, of {label}, has the hours and failures of the rows next to it together."
                context.doubt(Doubt("pooled", [context.name, label], text, options, test=test))


def _sums_among(totals: list[_Total]) -> Iterator[tuple[str, str, int]]:
    """Each column and label whose rows are all sums of those next to them, with its first row."""
    found = defaultdict(list)
    for at, total in enumerate(totals):
        sides = (totals[at + 1 : at + _MOST_SUMMED], totals[max(at - _MOST_SUMMED, 0) : at][::-1])
        if name := next(filter(None, (_summed_under(total, side, len(totals) - 1) for side in sides)), None):
            found[name, total.labels[name]].append(total.row)
    for (name, label), rows in found.items():
        if len(rows) == sum(total.labels[name] == label for total in totals):
            yield name, label, rows[0]


def _summed_under(total: _Total, others: list[_Total], all_others: int) -> str | None:
    """The column in which a row that sums the first of these has a name that none of them has."""
    hours, failures = 0.0, 0
    for count, other in enumerate(others, start=1):
        hours, failures = hours + other.hours, failures + other.failures
        tolerance = _ROUNDING if count == all_others else _ROUNDING / 10  # some run of rows comes near by chance
        if count > 1 and math.isclose(hours, total.hours, rel_tol=tolerance) and failures == total.failures:
            for name, label in total.labels.items():
                own = {other.labels[name] for other in others[:count]}
                # Round sums of like names come about by chance.
                is_odd = _form(label) not in map(_form, own) or (hours == total.hours and hours % 500 > 0)
                if label and label not in own and is_odd and not re.search(r"(?i)total|sum|\ball\b", label):
                    return name
    return None


def _is_of_periods(header: str) -> bool:
    return OF_PERIODS.fullmatch(word_key(header)) is not None


def _form(label: str) -> str:
    return re.sub(r"[\d.]+", "9", re.sub(r"[^\W\d]+", "a", label))
