"""Members of a zip file that speak of the same units.

All members are stored as one file, within which a later reading is a retest and units without ids add up. Separate
files would be held against each other at analysis, so members are held against each other here.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import ROOM_C, cell_key, cell_stress
from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.plan.sources import pattern_of

_AGREED_DIGITS = 6
# Members with fewer different values than these may be equal by chance: to the byte, or in values of five digits.
_LEAST_VALUES, _LEAST_FINE_VALUES = 3, 8
_MOST_DOUBTS = 20
_CORRECT = Option("Correct the zip file")


@dataclass
class Overlaps:
    """Gathers a few numbers for each row. `names` are the members' paths inside the zip file, which is `archive`."""

    archive: str
    names: Sequence[str]
    checksums: Sequence[int]
    _readings: dict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))  # by test
    _counted: list[pl.DataFrame] = field(default_factory=list)
    _prints: list[pl.DataFrame] = field(default_factory=list)

    def add(self, member: int, kind: Kind, batch: pl.DataFrame) -> None:
        """Takes note of a batch of one member. Counts at read points are compared at analysis, row by row."""
        if kind in ("readouts", "outcomes") or batch.is_empty():
            return
        schema = SCHEMAS[kind]
        batch = batch.select(pl.col(name).cast(schema[name]) for name in schema if name in batch.columns)
        batch = batch.with_columns(member=pl.lit(member, pl.UInt16))
        if kind != "measurements":
            what = pl.lit("lifetimes") if kind == "lifetimes" else pl.format("dispositions to {}", "action")
            point = pl.col("time") if kind == "dispositions" else pl.lit(None, pl.Float64)
            groups = batch.filter(pl.col("unit").is_null()).with_columns(what=what, point=point)
            self._counted.append(groups.select("test", "lot", "cell", "what", "point", "member").unique())
        if kind != "dispositions":
            self._add_units(batch, kind)

    def _add_units(self, batch: pl.DataFrame, kind: Kind) -> None:
        value = pl.col("value" if kind == "measurements" else "time")
        place = ["lot", "unit", "time", "parameter"] if kind == "measurements" else ["lot", "unit"]
        # Several tests may share the readings before stress.
        test = pl.when(pl.col("time").ne_missing(0)).then("test")
        self._prints.append(
            batch.filter(value.is_not_null())
            .group_by("member", "test")
            .agg(
                values=_summed(value),
                places=_summed(pl.struct(*place, test)),
                distinct=value.n_unique(),
                fine=value.filter(value != value.round_sig_figs(4)).n_unique(),
            )
        )
        failing = pl.col("failing" if kind == "measurements" else "failed").fill_null(False)
        cells = batch["cell"].unique()
        unheated = pl.col("cell").replace(cells, pl.Series([_without_room(cell) for cell in cells]))
        cell = pl.when(pl.col("time") == 0).then(unheated).otherwise("cell")
        key = pl.struct(*place, cell.alias("cell"), pl.col("time").alias("at"))
        outcome = pl.struct(value.round_sig_figs(_AGREED_DIGITS).alias("value"), failing)
        for (name,), rows in batch.drop_nulls("unit").partition_by("test", as_dict=True).items():
            self._readings[name].append(rows.select("member", "row", key=key.hash(), outcome=outcome.hash()))

    def doubts(self) -> Iterator[Doubt]:
        """Call it once all members have been added."""
        for test, parts in sorted(self._readings.items()):
            yield from self._disagreements(test, pl.concat(parts))
        yield from self._sums()
        yield from self._copies()

    def _disagreements(self, test: str, rows: pl.DataFrame) -> Iterator[Doubt]:
        rows = rows.filter(pl.col("key").is_duplicated())
        # A retest that one member has and another lacks is no disagreement, so the first ones are compared, and so on.
        rows = rows.sort("member", "row").with_columns(retest=pl.int_range(pl.len()).over("key", "member"))
        disputed = rows.filter(pl.col("outcome").n_unique().over("key", "retest") > 1)
        readings = disputed.group_by("key", "retest", maintain_order=True).agg(members="member", rows="row")
        groups = readings.group_by("members", maintain_order=True).agg(pl.col("rows").first(), pl.len())
        for members, numbers, count in groups.head(_MOST_DOUBTS).iter_rows():
            places = [f"{self.names[member]} (row {row})" for member, row in zip(members, numbers, strict=True)]
            text = f"{listed(places)} disagree on {counted(count, 'result')} of the same unit and time."
            retests = Option("They are retests, in the order of their names; a failure under stress stands", "retests")
            yield self._doubt("conflict", test, members, text, retests)

    def _sums(self) -> Iterator[Doubt]:
        if not self._counted:
            return
        rows = pl.concat(self._counted).sort("member")
        groups = rows.group_by("test", "lot", "cell", "what", "point").agg(members=pl.col("member").unique().sort())
        shared = groups.filter(pl.col("members").list.len() > 1).select("test", "lot", "what", "members")
        for test, lot, what, members in sorted(shared.unique().rows(), key=str)[:_MOST_DOUBTS]:
            names = listed([self.names[member] for member in members])
            text = f"{names} each hold {what} of lot {lot}, with no ids, so the same units may count twice."
            yield self._doubt("groups", test, members, text, Option("They are different units", "different"))

    def _copies(self) -> Iterator[Doubt]:
        if not self._prints:
            return
        prints = pl.concat(self._prints).group_by("member", "test").sum().sort("member", "test")
        prints = prints.filter(pl.col("distinct") >= _LEAST_VALUES).filter(pl.col("values").is_duplicated())
        for _, group in prints.group_by("values", maintain_order=True):
            for one, other in combinations(group.head(5).to_dicts(), 2):
                members = [one["member"], other["member"]]
                are_equal = one["fine"] >= _LEAST_FINE_VALUES or len({self.checksums[index] for index in members}) == 1
                if are_equal and members[0] != members[1] and one["places"] != other["places"]:
                    names = listed([self.names[member] for member in members])
                    text = f"{names} hold the very same readings, under different names."
                    by_chance = Option("Both were measured, and are equal by chance", "both")
                    for test in sorted({one["test"], other["test"]}):
                        yield self._doubt("copy", test, members, text, by_chance)

    def _doubt(self, topic: str, test: str, members: list[int], text: str, vouched: Option) -> Doubt:
        names = [self.names[member] for member in members]
        reason = "Another file of the zip stands in its place."
        ways_out = [
            Option(f"Leave {name} out", sources=[{"match": pattern_of(f"{self.archive}/{name}"), "ignore": reason}])
            for name in dict.fromkeys(names[:4])
            if names.count(name) == 1
        ]
        facts = [self.archive, names, [self.checksums[member] for member in members]]
        return Doubt(topic, facts, text, [vouched, *ways_out, _CORRECT], test=test)


def _summed(values: pl.Expr) -> pl.Expr:
    """A digest that adds up over batches, in any order."""
    return (values.hash() % 2**32).cast(pl.Int64).sum()


def _without_room(cell: str) -> str:
    """A row before stress may log the temperature of the room."""
    stress = cell_stress(cell)
    return cell_key(
        {name: value for name, value in stress.items() if name not in ("temp_c", "ambient_c") or value > ROOM_C}
    )
