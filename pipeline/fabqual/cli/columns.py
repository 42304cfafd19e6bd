"""Lays out rows of text in columns, for every command."""

from collections.abc import Sequence

VERDICT_WIDTH = len("INCOMPLETE")


def align_columns(
    rows: Sequence[Sequence[str]], *, min_widths: Sequence[int] = (), right_from: int | None = None, indent: str = ""
) -> list[str]:
    """A line for each row, with two spaces between columns and none at the end. All rows have the same length.

    `min_widths` is for the first columns. Text is set left, except from the column with the index `right_from` on.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for index, (width, min_width) in enumerate(zip(widths, min_widths, strict=False)):
        widths[index] = max(width, min_width)

    def padded(index: int, text: str) -> str:
        is_right = right_from is not None and index >= right_from
        return text.rjust(widths[index]) if is_right else text.ljust(widths[index])

    return [indent + "  ".join(padded(index, text) for index, text in enumerate(row)).rstrip() for row in rows]
