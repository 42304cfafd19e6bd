"""The error that a cell's text can give."""


class CellError(ValueError):
    """Text that cannot be read. The message follows the quoted text, as in "is not a number."

    Readers catch only this, so that a ValueError from a bug is not reported as the fault of a cell.
    """
