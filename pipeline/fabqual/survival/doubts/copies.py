"""The same results under two names: a file that was saved again as another lot, read point or test."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from fabqual.domain.ids import loose_key
from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.plan.read_points import read_point_starts
from fabqual.survival.context import CORRECT_FILE, BuildContext

# Files with fewer different values than this may be equal by chance, as tables of levels or of passes are.
_LEAST_VALUES = 3
# Files that are not equal to the byte need so many values of at least five digits.
_LEAST_FINE_VALUES = 8
_MOST_TIMES = 200
_BOTH_OR_CORRECT = [Option("Both were measured, and are equal by chance", "both"), CORRECT_FILE]


@dataclass
class Fingerprints:
    """Gathers a digest of the values of each file, lot, cell and time, part by part."""

    _parts: list[pl.DataFrame] = field(default_factory=list)

    def add(self, rows: pl.DataFrame) -> None:
        """Takes note of rows that have a `value`."""
        value = pl.col("value")
        rows = rows.drop_nulls("value").with_columns(pl.col("unit").str.to_lowercase().str.replace_all("[^a-z1-9]", ""))
        if rows["time"].n_unique() > _MOST_TIMES:
            rows = rows.with_columns(time=pl.lit(None, pl.Float64))
        self._parts.append(
            rows.group_by(pl.col("file").cast(pl.Int64), "lot", "cell", "time").agg(
                digest=(value.hash() % 2**32).cast(pl.Int64).sum(),
                ids=(pl.col("unit").hash() % 2**32).cast(pl.Int64).sum(),
                values=value.n_unique(),
                fine=value.filter((value - value.round_sig_figs(4)).abs() > 1e-12 * value.abs()).n_unique(),
            )
        )

    def ask(self, same_bytes: Mapping[int, Sequence[int]], context: BuildContext) -> None:
        """`same_bytes` has, for a file, the others of the qualification that are equal to it."""
        if not self._parts:
            return
        prints = (
            pl.concat(self._parts).group_by("file", "lot", "cell", "time").sum().sort("file", "lot", "cell", "time")
        )
        pairs = {tuple(sorted(pair)) for pair in (*_equal_files(prints, same_bytes), *_equal_readouts(prints, context))}
        for files in sorted(pairs):
            first_path, second_path = context.names(files)
            text = f"{first_path} and {second_path} hold the very same readings, under different names."
            extent = prints.filter(pl.col("file").is_in(files)).select("lot", "time", "values").rows()
            context.ask(
                Doubt("copy", [first_path, second_path, sorted(map(str, extent))], text, _BOTH_OR_CORRECT), files
            )
        for file, lot, times in _pasted_read_points(prints):
            text = f"Lot {lot} has the very same readings at {context.at(times[0])} and at {context.at(times[1])}."
            context.ask(Doubt("copy", [lot, times], text, _BOTH_OR_CORRECT), [file])
        for file, lots in _pasted_lots(prints):
            text = f"The lots {listed(lots)} have the very same readings."
            context.ask(Doubt("copy", lots, text, _BOTH_OR_CORRECT), [file])


def _pasted_lots(prints: pl.DataFrame) -> list[tuple[int, list[str]]]:
    """Lots of one file with equal values, where another lot shows at every readout that lots do differ."""
    readouts = prints.with_columns(is_own=pl.len().over("file", "digest") == 1)
    lots = readouts.group_by("file", "lot", maintain_order=True).agg(
        pl.col("digest", "fine").sum(), pl.col("is_own").all()
    )
    fine = lots.filter(pl.col("fine") >= _LEAST_FINE_VALUES, pl.col("is_own").any().over("file"))
    equal = fine.group_by("file", "digest", maintain_order=True).agg("lot")
    return [(file, names) for file, _, names in equal.rows() if len(set(map(loose_key, names))) > 1]


def _pasted_read_points(prints: pl.DataFrame) -> list[tuple[int, str, list[float]]]:
    """Read points of one file and lot with equal values, where others of it show that the values do change."""
    lot = ["file", "lot", "cell"]
    fine = prints.drop_nulls("time").filter(pl.col("fine") >= _LEAST_FINE_VALUES)
    equal = fine.filter(pl.col("digest").n_unique().over(lot) > 1).group_by(*lot, "digest", maintain_order=True)
    return equal.agg("time").filter(pl.col("time").list.len() > 1).select("file", "lot", "time").rows()


def _equal_files(prints: pl.DataFrame, same_bytes: Mapping[int, Sequence[int]]) -> Iterator[tuple[int, int]]:
    for file, others in same_bytes.items():
        own = prints.filter(file=file)
        if (own["values"] >= _LEAST_VALUES).any():
            for other in others:
                copy = prints.filter(file=other)
                # Several tests may share the readings before stress.
                if _places(own) != _places(copy) if copy.height else own["time"].ne_missing(0).any():
                    yield file, other


def _equal_readouts(prints: pl.DataFrame, context: BuildContext) -> Iterator[tuple[int, int]]:
    """Files in which different lots, units or read points have the same values, whatever is logged beside them."""
    lots = {lot: loose_key(lot) for lot in prints["lot"].unique()}
    starts = read_point_starts(context.test, prints["time"].drop_nulls())
    readouts = prints.group_by("file", pl.col("lot").replace(lots), pl.col("time").replace(starts))
    for _, rows in (
        readouts.agg(pl.col("digest", "ids", "fine").sum())
        .filter(pl.col("fine") >= _LEAST_FINE_VALUES)
        .group_by("digest")
    ):
        for first, second in combinations(rows.select("file", "lot", "time", "ids").sort("file").head(20).rows(), 2):
            other_units = first[3] and second[3] and first[3] != second[3]
            if first[0] != second[0] and (first[1:3] != second[1:3] or other_units):
                yield first[0], second[0]


def _places(prints: pl.DataFrame) -> set[tuple[str, str, float | None]]:
    return {(loose_key(lot), cell, time) for lot, cell, time in prints.select("lot", "cell", "time").iter_rows()}
