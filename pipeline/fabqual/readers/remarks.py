"""A remark that nobody reads as data, as a doubt."""

import re
from collections.abc import Iterable
from typing import Any

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import ROOM_C
from fabqual.domain.units import conversion, is_unit
from fabqual.plan.tests import Test
from fabqual.readers.context import ReadContext
from fabqual.readers.text.remarks import (
    failures_told,
    hours_when_stopped,
    is_of_units,
    oven_told,
    tells_of_less_stress,
    tells_of_screening,
    tells_of_stress,
    times_meant,
)
from fabqual.readers.text.words import clean

_UNDER_STRESS = 1e-9  # a time that no reject before stress accounts for
_FAILS_AT = re.compile(r"(?i)fail\w* (?:at|above|@) ?[±+-]?(\d+(?:\.\d+)?) ?(k?V|mA)\b")
FULL_STRESS_OR_CORRECT = [
    Option("The units had the full stress that the results state", "full"),
    Option("Correct the file"),
]
NO_FAILURE_OR_CORRECT = [
    Option("It tells of no failure that is missing", "none"),
    Option("Correct the counts, and give a disposition"),
]


def doubt_remark(
    context: ReadContext, place: str, text: str, test: str | None, *, on_a_cell: bool = False, **of: Any
) -> None:
    """Notes a doubt if the text tells of a failure or of less stress. `of` may give its row's `lot`, `unit` and `time`.

    One about a failure is settled later, if the results have that failure.
    """
    said = f"{place} says {clean(text)[:200]!r}"
    facts = [*of.values(), clean(text)[:200]]
    own = (context.tests or {}).get(test or "")
    tests = [own] if own else (context.tests or {}).values()
    is_oven_set = not of and any(name.endswith("_c") for name in context.source().set)  # which answers a title
    is_event = on_a_cell or bool(of) or is_of_units(text)
    if own and own.early_life and tells_of_screening(text):
        options = [Option("Shipped parts get the same burn-in", "same"), Option("Test units that had none")]
        context.doubt(Doubt("note", [clean(text)[:200]], f"{said}, so early failures may be gone.", options, test=test))
        text = re.sub(r"(?i)burn(?:ed|t)[- ]in", "burn-in", text)
    if is_event and (failures := failures_told(_without_margin(text, own))) is not None:
        if of.get("time") is not None:
            is_reject = of["time"] == 0 and tells_of_stress(text)
            of["since"], of["time"] = (_UNDER_STRESS, _UNDER_STRESS) if is_reject else times_meant(text, of["time"])
        text = f"{said}, and the results show no such failure."
        context.doubt(Doubt("remark", facts, text, NO_FAILURE_OR_CORRECT, failures, test, **of))
    elif (
        tells_of_less_stress(text, biased=bool(own and own.is_biased(test or "")))
        or (not is_oven_set and _has_cooler_oven(text, tests, of_a_unit=bool(of.get("unit"))))
        or _stopped_early(text, own, of.get("time"))
    ):
        context.doubt(
            Doubt("note", facts, f"{said}, so the units may have had less stress.", FULL_STRESS_OR_CORRECT, test=test)
        )


def _without_margin(text: str, test: Test | None) -> str:
    """A text without words such as 'fails at 4500 V', where that is beyond the level that an outcome needs."""
    outcome = test.outcome if test else None
    if outcome and outcome.min_level and (said := _FAILS_AT.search(text)):
        scale, _ = conversion(said[2], outcome.unit or said[2]) or (0, 0)
        if float(said[1]) * scale > outcome.min_level:
            return text.replace(said[0], "")
    return text


def _stopped_early(text: str, test: Test | None, time: float | None) -> bool:
    """Whether a remark ends the stress before its row's time or, with no row, before the required duration."""
    hours = hours_when_stopped(text)
    factors = conversion("hours", test.time_unit) if test else None
    due = time or (min(test.durations, default=0) if test else 0)
    return bool(hours and factors and hours * factors[0] < 0.99 * due)


def _has_cooler_oven(text: str, tests: Iterable[Test], *, of_a_unit: bool) -> bool:
    """Whether a text gives the stress a temperature below that of each of these tests."""
    said = oven_told(text, of_a_unit=of_a_unit)
    ovens = [(test, at) for test in tests if (at := test.stress.get("ambient_c", test.stress.get("temp_c")))]
    if not (said and ovens):
        return False
    return all(ROOM_C < said < at and not test.is_near("temp_c", said, at) for test, at in ovens)


def doubt_note(context: ReadContext, place: str, text: str, *, on_a_cell: bool = False) -> None:
    """As `doubt_remark`, for words that belong to no table."""
    context.asides.append(f"Unit: {text}" if on_a_cell and is_unit(text.strip()) else text)
    for test in tests_named(text, context.tests or ()) or [""]:
        doubt_remark(context, place, text, test or None, on_a_cell=on_a_cell)


def tests_named(text: str, tests: Iterable[str]) -> list[str]:
    """Those of the tests that a text names."""
    return [test for test in sorted(tests) if re.search(rf"(?i)(?<![^\W_]){re.escape(test)}(?![^\W_])", text)]
