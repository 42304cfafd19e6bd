"""Whether a unit failed, from the word or code that a lab gives."""

from fabqual.readers.convert.rows import Rows
from fabqual.readers.layout.columns import Column
from fabqual.readers.text.words import CENSORED, FAILED, INTERVAL, LEFT, NO, YES, key

# Headers that ask a question, and what a yes means.
_YES_MEANS = dict.fromkeys(
    ("failed", "fail", "failure", "failflag", "isfailed"), ("failed", "censored")
) | dict.fromkeys(("censored", "suspended", "pass", "passed", "survived"), ("censored", "failed"))


def known_status(rows: Rows, text: str, column: Column) -> str | None:
    """failed, interval, left or censored; None for a word that says none of them."""
    code = text.casefold().removesuffix(".0")
    for given, declared in rows.table.source.status.items():
        if given.strip().casefold() == code:
            return declared
    word = key(code)
    if (answers := _YES_MEANS.get(key(column.header))) and code in YES | NO:
        return answers[code in NO]
    for words, meaning in ((INTERVAL, "interval"), (LEFT, "left"), (FAILED, "failed"), (CENSORED, "censored")):
        if word in words:
            return meaning
    return None


def status_of(rows: Rows, text: str, column: Column) -> str:
    if found := known_status(rows, text, column):
        return found
    raise ValueError(
        f"is not a known status. To say what it means, {rows.context.cure(status={text: 'failed'})} (or censored)."
    )
