"""Units that came under observation late. Those that failed before then are in no file."""

import polars as pl

from fabqual.domain.number_formats import counted, lots_named
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import CORRECT_FILE, BuildContext


def ask_of_entries(counted_table: pl.DataFrame, second_tables: list[pl.DataFrame], context: BuildContext) -> None:
    """Asks wherever time before an entry would be credited. Only a life fit of the table that states it does not."""
    test = context.test
    counts_from_zero = test.accept or test.rate or test.early_life or test.burn_in or test.field_life or test.limits
    tables = [*second_tables, counted_table] if counts_from_zero else second_tables
    late = pl.concat([counted_table.clear(), *tables]).drop_nulls("entry")
    if late.is_empty():
        return
    facts = late.group_by("lot").agg(pl.col("count").sum(), pl.col("entry").max()).sort("lot").rows()
    text = (
        f"{counted(int(late['count'].sum()), 'unit')} of {lots_named(late['lot'].unique().sort())} came under "
        f"observation late, at up to {context.at(max(entry for _, _, entry in facts))}. The time before that is "
        "credited, although units that failed in it would be in no file."
    )
    options = [Option("They were under this stress from time zero, and no unit failed before", "none"), CORRECT_FILE]
    context.ask(Doubt("entry", facts, text, options))
