"""A remark that nobody reads as data, as a doubt."""

import re
from collections.abc import Iterable
from typing import Any

from fabqual.domain.questions import Doubt, Option
from fabqual.readers.context import ReadContext
from fabqual.readers.text.remarks import failures_told, tells_of_less_stress, times_meant
from fabqual.readers.text.words import clean

NO_FAILURE_OR_CORRECT = [
    Option("It tells of no failure that is missing", "none"),
    Option("Correct the counts, and give a disposition"),
]


def doubt_remark(context: ReadContext, place: str, text: str, test: str | None, **of: Any) -> None:
    """Notes a doubt if the text tells of a failure or of less stress. `of` may give its row's `lot`, `unit` and `time`.

    One about a failure is settled later, if the results have that failure.
    """
    said = context.with_sheet_name(f"{place} says {clean(text)[:200]!r}")
    facts = [*of.values(), clean(text)[:200]]
    own = (context.tests or {}).get(test or "")
    if tells_of_less_stress(text, biased=bool(own and own.stress.get("voltage_v"))):
        options = [Option("The units had the full stress that the results state", "full"), Option("Correct the file")]
        context.doubt(Doubt("note", facts, f"{said}, so the units may have had less stress.", options, test=test))
    elif (failures := failures_told(text)) is not None:
        if of.get("time") is not None:
            of["since"], of["time"] = times_meant(text, of["time"])
        text = f"{said}, and the results show no such failure."
        context.doubt(Doubt("remark", facts, text, NO_FAILURE_OR_CORRECT, failures, test, **of))


def doubt_note(context: ReadContext, place: str, text: str) -> None:
    """As `doubt_remark`, for words that belong to no table."""
    for test in tests_named(text, context.tests or ()) or [""]:
        doubt_remark(context, place, text, test or None)


def tests_named(text: str, tests: Iterable[str]) -> list[str]:
    """Those of the tests that a text names."""
    return [test for test in sorted(tests) if re.search(rf"(?i)(?<![^\W_]){re.escape(test)}(?![^\W_])", text)]
