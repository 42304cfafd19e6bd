"""A readme beside the tables. It gives no results, but may tell of a failure or of the unit of their readings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from fabqual.domain.details import Details
from fabqual.domain.questions import Doubt
from fabqual.plan.model import Plan
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.doubts.told_time_units import doubt_time_unit, time_unit_aside
from fabqual.readers.convert.readings.unit_hints import doubt_other_units, units_aside
from fabqual.readers.remarks import doubt_note

_MOST_BYTES = 1 << 16
_MOST_LINES = 400


def note_lines(path: Path) -> list[str]:
    """The first lines of a text, in any encoding that Notepad saves."""
    with path.open("rb") as file:
        raw = file.read(_MOST_BYTES)
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = raw.decode("utf-16", errors="replace")
    elif "\ufffd" in (text := raw.decode("utf-8-sig", errors="replace"))[:-1]:
        text = raw.decode("cp1252", errors="replace")
    return text.splitlines()[:_MOST_LINES]


def doubt_lines(context: ReadContext, lines: Sequence[str], place: str = "") -> None:
    """Notes what these lines tell of failures or of less stress."""
    for number, line in enumerate(lines, start=1):
        if line.strip():
            doubt_note(context, f"{place}line {number}", line)


def doubts_of_note(name: str, lines: Sequence[str], plan: Plan, details: Mapping[str, Details]) -> Iterator[Doubt]:
    """What a readme in the inbox leaves in doubt. `details` are those of the files in force, by their paths."""
    context = ReadContext(name, [], frozenset(), plan.tests)
    doubt_lines(context, lines)
    yield from context.doubts
    for path, own in details.items():
        context = ReadContext(path, [], frozenset(), plan.tests)
        for test in sorted(plan.tests.keys() & own.bare_times):
            doubt_time_unit(time_unit_aside(lines), test, plan.tests[test], context, name)
        for test, header, planned in own.unitless:
            if found := context.parameters[test].find(planned):
                doubt_other_units(context, test, header, found[0], units_aside(lines, header, found[0]), name)
        yield from context.doubts
