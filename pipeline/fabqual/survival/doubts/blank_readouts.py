"""Readouts at which the tester may have measured nothing: all of a lot reads 0, the same, or next to nothing."""

from collections.abc import Iterable

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import CORRECT_FILE, BuildContext

_READOUT = ["parameter", "lot", "time"]
_LEAST_ALIKE = 8
_LOOKED_AT = 50  # readings of a readout, to tell whether they differ
_FAR_SMALLER = 1000


def summed_readouts(rows: pl.DataFrame) -> pl.DataFrame:
    """What `ask_of_blank_readouts` needs of one part of the judged readings. Bounds such as <0.1 are often alike."""
    value = pl.col("value")
    return rows.group_by(_READOUT).agg(
        pl.col("file").min(),
        least=value.min(),
        most=value.max(),
        zeros=(value == 0).sum(),
        readings=pl.len(),
        bounds=pl.col("below").count(),
        distinct=value.head(_LOOKED_AT).n_unique(),
    )


def ask_of_blank_readouts(sums: Iterable[pl.DataFrame], context: BuildContext) -> None:
    """Each readout is held against the others of its parameter."""
    least, most, readings = pl.col("least"), pl.col("most"), pl.col("readings")
    readouts = (
        pl.concat(sums)
        .group_by(_READOUT)
        .agg(
            pl.col("file", "least").min(), pl.col("most", "distinct").max(), pl.col("zeros", "readings", "bounds").sum()
        )
        .sort(_READOUT)
    )
    is_zero = (pl.col("zeros") == readings) & (readings > 2) & (pl.col("time") > 0)
    is_zero &= ((pl.col("zeros").filter(~is_zero).sum() == 0) & (~is_zero).any()).over("parameter")
    is_alike = (least == most) & (readings >= _LEAST_ALIKE) & (pl.col("bounds") == 0)
    differs = 2 * pl.col("distinct") > readings.clip(_LEAST_ALIKE, _LOOKED_AT)
    is_stuck = is_alike & ((is_alike.sum() == 1) & (differs.sum() > 1)).over("parameter")
    smallest_before = pl.max_horizontal(least, -most, 0).shift().over("parameter", "lot")
    has_fallen = (_FAR_SMALLER * pl.max_horizontal(most, -least) < smallest_before) & (readings > 2)
    odd = readouts.with_columns(odd=is_zero | is_stuck | has_fallen).filter("odd", pl.col("time") > 0)
    for name, lot, time, file, low, high in odd.select(*_READOUT, "file", "least", "most").iter_rows():
        what = f"exactly {exact(low)}" if low == high else f"under 1/{_FAR_SMALLER} of the readout before"
        text = f"Every unit of lot {lot} reads {what} in {name} at {context.at(time)}."
        options = [Option("They are true readings", "true"), CORRECT_FILE]
        context.ask(Doubt("code", [name, lot, time], text, options), [file])
