from fabqual.cli.columns import align_columns

ROWS = [["Lot", "Units", ""], ["A", "7", "late"]]


def test_columns_are_as_wide_as_their_longest_text_and_no_line_ends_in_a_space():
    assert align_columns(ROWS) == ["Lot  Units", "A    7      late"]


def test_least_widths_an_indent_and_figures_set_right():
    assert align_columns(ROWS, min_widths=(4, 2), right_from=1, indent="  ") == [
        "  Lot   Units",
        "  A         7  late",
    ]


def test_no_rows_give_no_lines():
    assert align_columns([], min_widths=(0, 10)) == []
