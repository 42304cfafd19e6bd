"""What a set of files shows, by kind of table: the files in force, or one superseded version."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import polars as pl

from fabqual.survival import balance
from fabqual.survival.context import GROUP, BuildContext, Observed
from fabqual.survival.counts import count_series
from fabqual.survival.dispositions import settle_dispositions
from fabqual.survival.doubts.corrections import Correction
from fabqual.survival.histories.settle import Histories
from fabqual.survival.lifetimes import observe_lifetimes
from fabqual.survival.measured.parts import Measurements
from fabqual.survival.measured.readings import READING, TRACE
from fabqual.survival.readouts import observe_readouts


class Version:
    """`tables` has the readouts, lifetimes and dispositions. Add every part to `measurements` before using `kinds`."""

    def __init__(self, tables: Mapping[str, pl.DataFrame], histories: Histories, context: BuildContext) -> None:
        self.histories, self.stated_dispositions, self._context = histories, tables["dispositions"], context
        self.dispositions = settle_dispositions(self.stated_dispositions, histories.visits, context)
        self.series = count_series(histories.apply(tables["readouts"]), context)
        removals = [disposition for disposition in self.dispositions if disposition.action == "remove"]
        self._readouts, self._set_aside = observe_readouts(self.series, removals, context)
        self._lifetimes = histories.apply(tables["lifetimes"])
        self.measurements = Measurements(context, self.stated_dispositions.filter(action="discount"))

    @cached_property
    def kinds(self) -> dict[str, Observed]:
        """In the order in which they are preferred, where several describe one lot and cell."""
        return {
            "readouts": self._readouts,
            "lifetimes": observe_lifetimes(self._lifetimes, self._context),
            "measurements": self.measurements.observed(one_shot=False),
            "one-shot results": self.measurements.observed(one_shot=True),
        }

    @cached_property
    def sums(self) -> dict[str, pl.DataFrame]:
        """The units and failures in the rows of each kind."""
        return {
            "readouts": balance.sum_counts(self.series, without=self._set_aside),
            "lifetimes": balance.sum_lifetimes(self._lifetimes),
            "measurements": self.measurements.sums(one_shot=False),
            "one-shot results": self.measurements.sums(one_shot=True),
        }

    @property
    def overruled(self) -> int:
        """The failures that only rows which an answer sets aside show."""
        return balance.all_failures(balance.sum_counts(self.series)) - balance.all_failures(self.sums["readouts"])

    def placed(self, measurements: pl.DataFrame) -> pl.DataFrame:
        """Measurements in their units' cells."""
        rows = self.histories.apply(measurements).drop("stated", "logged")
        return rows if self._context.has_time_zero else rows.with_columns(time=pl.lit(None, pl.Float64))


def compare_versions(
    current: Version, earlier: Mapping[int, Version], parts: Iterable[pl.DataFrame], context: BuildContext
) -> None:
    """Gives each version its measurements, and asks about what each superseded one held that the current one lacks."""
    corrections = {file: Correction(file, context) for file in earlier}
    for part in parts:
        rows = current.placed(part.filter(~pl.col("file").is_in(list(earlier))) if earlier else part)
        current.measurements.add(rows)
        for file in earlier.keys() & set(part["file"].unique()):
            old = earlier[file].placed(part.filter(file=file))
            earlier[file].measurements.add(pl.concat([old, _rest_of_traces(old, rows)]))
            corrections[file].compare_readings(old, rows)
    for file, version in earlier.items():
        correction = corrections[file]
        correction.compare_counts(version.series, current.series)
        correction.compare_dispositions(version.stated_dispositions, current.stated_dispositions)
        for kind, observed in version.kinds.items():
            if observed.survival.height:
                has_read_points = kind in ("readouts", "measurements")
                correction.compare(observed, _as_kind(current, kind), has_read_points=has_read_points)
        correction.ask()


def _rest_of_traces(old: pl.DataFrame, current: pl.DataFrame) -> pl.DataFrame:
    """The current readings that old ones are judged with. Drift needs both ends, and another file may hold either."""
    rest = current.join(old, on=TRACE, how="semi").join(old, on=READING, how="anti", nulls_equal=True)
    moved = old.filter(time=0).join(current, on=[*READING, "value"], how="anti")
    return pl.concat([rest.filter(time=0), rest.filter(pl.col("time") > 0).join(moved, on=TRACE, how="semi")])


def _as_kind(version: Version, kind: str) -> Observed:
    """Each lot and cell as that kind of table shows it, or else as another does: rows may return in another form."""
    whole = version.kinds[kind]
    for other in version.kinds.values():
        lacking = other.survival.select(GROUP).join(whole.survival, on=GROUP, how="anti")
        whole = Observed.joined([whole, other.of(lacking)])
    return whole
