import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fabqual.domain.spreadsheets import guard_formulas, unguard_formulas

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\tA", "\rA", " =1", "\n=1", "＝1", "＋1", "－1", "＠A"]
TEXTS = st.text("'=+-@＝＋－＠ \t\r\n\",$1a", max_size=5) | st.text(max_size=5)


@pytest.mark.parametrize("reversible", [False, True])
@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_gets_an_apostrophe_in_a_cell_and_in_a_header(formula, reversible):
    guarded = guard_formulas(pl.DataFrame({formula: [formula]}), reversible=reversible)
    assert guarded.to_dicts() == [{f"'{formula}": f"'{formula}"}]


def test_other_text_and_negative_numbers_stay_as_they_are():
    table = pl.DataFrame({"lot": ["'0012", "'=1", "A-1", " A", "", None], "voltage_v": -5.0})
    assert guard_formulas(table).equals(table)


@settings(max_examples=300)
@given(TEXTS, st.lists(st.none() | TEXTS))
def test_a_reversible_guard_is_undone_exactly(suffix, texts):
    table = pl.DataFrame({f"={suffix}": pl.Series(texts, dtype=pl.String), f"'={suffix}": -1.0})
    assert unguard_formulas(guard_formulas(table, reversible=True)).equals(table)
