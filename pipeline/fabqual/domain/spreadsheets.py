"""Keeps a spreadsheet from running the text of a CSV file as a formula.

CSV cannot mark a cell as text, so a cell that could run gets an apostrophe before it.
"""

import polars as pl

# Spreadsheets skip leading white space, and some take the full-width signs too.
_FORMULA_START = r"\s*[=+\-@＝＋－＠]|[\t\r]"


def guard_formulas(table: pl.DataFrame, *, reversible: bool = False) -> pl.DataFrame:
    """The table with an apostrophe before each text or column name that starts like a formula.

    With `reversible`, text that starts with an apostrophe gets one too, so that `unguard_formulas` can undo it all.
    """
    pattern = f"^({_FORMULA_START}|')" if reversible else f"^({_FORMULA_START})"
    guarded = table.with_columns(pl.col(pl.String).str.replace(pattern, "'$1"))
    guarded.columns = pl.Series(table.columns).str.replace(pattern, "'$1").to_list()
    return guarded


def unguard_formulas(table: pl.DataFrame) -> pl.DataFrame:
    """The table that `guard_formulas` was given with `reversible`."""
    restored = table.with_columns(pl.col(pl.String).str.strip_prefix("'"))
    restored.columns = [name.removeprefix("'") for name in table.columns]
    return restored
