"""What a superseded file held that no current one does. A change that may improve a result is asked about."""

from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL, cell_stress, show_cell
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import GROUP, UNIT, BuildContext, Observed
from fabqual.survival.counts import CountSeries
from fabqual.survival.sample import uncovered_failures

_READING = ["lot", "unit", "parameter", "time"]
_MOST_NAMED = 1000
_WILD = 10


@dataclass
class Correction:
    """Gathers, in words, what one superseded file held."""

    file: int
    context: BuildContext
    failures: int = 0
    _held: list[str] = field(default_factory=list)

    def compare(self, old: Observed, live: Observed, *, has_read_points: bool) -> None:
        """Notes the lots, units, read points and failures that are gone."""
        context = self.context
        groups = [_extent(observed.survival) for observed in (old, live)]
        gone = groups[0].join(groups[1], on=GROUP, how="anti").sort(GROUP)
        kept = groups[0].join(groups[1], on=GROUP).sort(GROUP)
        # A failure that has become a reject before stress is gone too.
        states = (["failed"], ["failed", "time_zero"])
        failures = pl.concat(uncovered_failures(old.survival, live.survival, kind, context) for kind in states).unique()
        self.failures += failures.height
        for lot, cell, time in failures.join(gone, on=GROUP, how="anti").iter_rows():
            self._held.append(f"a failure of {context.place(lot, cell)} at {context.at(time)}")
        self._held += (context.place(lot, cell) for lot, cell in gone.select(GROUP).iter_rows())
        for lot, cell, end, units, live_end, live_units in kept.iter_rows():
            place, times = context.place(lot, cell), [end] if end > live_end else []
            if has_read_points:
                before, now = (sorted(side.read_points.filter(lot=lot, cell=cell)["time"]) for side in (old, live))
                times = _dropped_points(before, now, context)
            self._held += (f"{place} at {context.at(time)}" for time in times)
            if units > live_units:
                self._held.append(f"{counted(units - live_units, 'more unit')} in {place}")
        for lot, cell in _with_earlier_entries(old.survival, live.survival).iter_rows():
            self._held.append(f"later entries in {context.place(lot, cell)}")
        named = old.survival.drop_nulls("unit").join(
            kept.filter(pl.col("units") <= pl.col("units_right")), on=GROUP, how="semi"
        )
        anonymous = live.survival.filter(pl.col("unit").is_null())
        replaced = named.join(live.survival, on=UNIT, how="anti").join(anonymous, on=GROUP, how="anti").sort(UNIT)
        self._held += (
            f"unit {unit} of lot {lot}" for lot, unit in replaced.select("lot", "unit").head(_MOST_NAMED).rows()
        )

    def compare_counts(self, old: CountSeries, live: CountSeries) -> None:
        """Notes each read point that had fewer units."""
        for (lot, cell), points in old.items():
            now = {row.time: row for point in live.get((lot, cell), []) for row in point}
            for row in (point[0] for point in points):
                same = now.get(row.time)
                if same and same.tested_is_start == row.tested_is_start and same.tested > row.tested:
                    place = self.context.place(lot, cell)
                    self._held.append(f"only {counted(row.tested, 'unit')} of {place} at {self.context.at(row.time)}")
                    break

    def compare_readings(self, old: pl.DataFrame, live: pl.DataFrame) -> None:
        """Notes, in one part, the one-shot results that are gone, and the changed readings on which a figure rests."""
        test, value = self.context.test, pl.col("value").round_sig_figs(6)
        lost = old.filter(pl.col("time").is_null()).join(live, on=_READING, how="anti", nulls_equal=True)
        if not (live["read"] == NO_CELL).any():
            corners = old.filter(pl.col("read") != NO_CELL).join(
                live, on=[*_READING, "read"], how="anti", nulls_equal=True
            )
            self._held += (f"units {show_cell(cell_stress(read))}" for read in corners["read"].unique())
        self._held += (
            f"{name} of unit {unit}" for name, unit in lost.select("parameter", "unit").head(_MOST_NAMED).rows()
        )
        old, live = (rows.select(*_READING, value) for rows in (old.drop_nulls("value"), live))
        changed = old.join(live, on=[*_READING, "value"], how="anti", nulls_equal=True)
        changed = changed.join(live.select(*_READING, now="value"), on=_READING, nulls_equal=True)
        if not (test.judges_one_shots or test.judges_cpk or test.life):
            # Here only failures matter, and a reading that was wild enough to be asked about.
            changed = changed.filter(pl.col("value").abs() > _WILD * pl.col("now").abs())
        for name, unit, reading in changed.sort(_READING).select("parameter", "unit", "value").head(_MOST_NAMED).rows():
            self._held.append(f"{name} = {exact(reading)} for unit {unit}")

    def compare_dispositions(self, old: pl.DataFrame, live: pl.DataFrame) -> None:
        """Notes the removals that are gone, and the failures that have been given another mechanism."""
        subject = ["lot", "unit", "time", "count"]
        removals = old.filter(action="remove").join(live, on=subject, how="anti", nulls_equal=True)
        self._held += (
            f"the removal of {unit or counted(count, 'unit')}" for unit, count in removals["unit", "count"].rows()
        )
        flipped = old.filter(action="count").join(
            live.filter(action="discount"), on=subject, how="semi", nulls_equal=True
        )
        self._held += (f"a failure that counted ({reason})" for reason in flipped["reason"])
        old, live = (rows.filter(action="count").drop_nulls("mechanism") for rows in (old, live))
        changed = old.join(live, on=[*subject, "mechanism"], how="anti", nulls_equal=True)
        if self.context.test.credits_time:
            self._held += (f"a failure by {mechanism}" for mechanism in changed["mechanism"])

    def ask(self) -> None:
        """Asks that someone vouch for the change, if anything was noted."""
        if held := sorted(set(self._held), key=lambda text: (not text.startswith("a failure"), text)):
            path = self.context.paths[self.file]
            text = f"An earlier version of {path} held {listed(held, most=3)}, which no current file does."
            cure = (
                "If the current version is right, answer so or run `fabqual withdraw --old`; if not, restore the rows."
            )
            options = [Option("The current version is right", "corrected"), Option("Restore the rows")]
            self.context.ask(Doubt("correction", [path, held], text, options, self.failures, cure=cure), [self.file])


def _extent(survival: pl.DataFrame) -> pl.DataFrame:
    return survival.group_by(GROUP).agg(end=pl.coalesce("found", "lower").max(), units=pl.col("count").sum())


def _with_earlier_entries(old: pl.DataFrame, live: pl.DataFrame) -> pl.DataFrame:
    """The lots and cells in which less time now lies before the units' entries, so that more of it is credited."""
    unseen = (pl.col("entry") * pl.col("count")).sum()
    before, now = (rows.group_by(GROUP).agg(unseen) for rows in (old, live))
    return before.join(now, on=GROUP).filter(pl.col("entry_right") < pl.col("entry") * (1 - 1e-9)).select(GROUP)


def _dropped_points(before: list[float], now: list[float], context: BuildContext) -> list[float]:
    """A last read point that has only moved earlier, as when 10000 becomes 1000, hides nothing."""
    absent = sorted(set(before) - set(now))[:_MOST_NAMED]
    dropped = [time for time in absent if not any(is_one_read_point(context.test, time, other) for other in now)]
    moved_earlier = dropped == before[-1:] and now and now[-1] not in before and now[-1] < before[-1]
    return [] if moved_earlier and len(now) >= len(before) else dropped
