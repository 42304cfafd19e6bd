"""Whether a unit failed, from the word or code that a lab gives."""

from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.words import CENSORED, FAILED, INTERVAL, LEFT, NO, YES, word_key

# Headers that ask a question, and what a yes means.
_YES_MEANS = dict.fromkeys(
    ("failed", "fail", "failure", "failflag", "isfailed", "breakdown"), ("failed", "censored")
) | dict.fromkeys(("censored", "suspended", "runout", "pass", "passed", "survived"), ("censored", "failed"))


def known_status(rows: RowBatch, text: str, column: Column) -> str | None:
    """failed, interval, left or censored; None for a word that says none of them."""
    code = text.casefold().removesuffix(".0")
    for given, declared in rows.table.source.status.items():
        if given.strip().casefold() == code:
            return declared
    word = word_key(code)
    if (answers := _YES_MEANS.get(word_key(column.header))) and code in YES | NO:
        if_yes, if_no = answers
        return if_yes if code in YES else if_no
    for words, meaning in ((INTERVAL, "interval"), (LEFT, "left"), (FAILED, "failed"), (CENSORED, "censored")):
        if word in words:
            return meaning
    return None


def status_of(rows: RowBatch, text: str, column: Column) -> str:
    """As `known_status`, but raises CellError for an unknown word."""
    if status := known_status(rows, text, column):
        return status
    in_jmp = " JMP's Censor has 0 for failed, and 1 for censored." if word_key(column.header) == "censor" else ""
    raise CellError(
        f"is not a known status. To say what it means, {rows.context.advice(status={text: 'failed'})} "
        f"(or censored, if the unit passed).{in_jmp}"
    )
