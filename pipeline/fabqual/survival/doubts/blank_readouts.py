"""Readouts at which the tester may have measured nothing: all of a lot reads 0, the same, or next to nothing.

Or at which it measured with less bias.
"""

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


def ask_of_lower_bias(sums: Iterable[pl.DataFrame], context: BuildContext) -> None:
    """`sums` are of voltages that nothing judges. One that is the same for all units is how they were measured."""
    size, lot = pl.col("most").abs(), ["parameter", "lot"]
    readouts = pl.concat(sums).group_by(_READOUT).agg(pl.col("file", "least").min(), pl.col("most").max())
    forced = readouts.drop_nulls("time").filter((pl.col("least") == pl.col("most")).all().over("parameter"))
    last = (
        forced.sort(_READOUT)
        .group_by(lot, maintain_order=True)
        .agg(pl.col("time", "file").last(), at=size.last(), before=size.max())
    )
    for name, lot_id, time, file, at, before in last.filter(pl.col("at") < 0.9 * pl.col("before")).iter_rows():
        text = (
            f"Lot {lot_id} has {name} = {exact(at)} at {context.at(time)}, and {exact(before)} at an earlier readout."
        )
        options = [Option("That changes no judged reading", "same"), Option("Read the units as they were read before")]
        context.ask(Doubt("readout", [name, lot_id, time, at], text, options), [file])
