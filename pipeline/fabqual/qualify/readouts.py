"""Whether a test's units were read at the temperatures that it needs."""

from collections.abc import Iterator

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.stress import ROOM_C
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject

_LEAST_ROOM_C = 15


def missing_readouts(subject: Subject) -> Iterator[Finding]:
    """What the files say stands before what the plan declares."""
    test, stated = subject.test, subject.evidence.read_at
    declared = subject.plan.read_at if test.read_at is None else test.read_at
    lists = stated or [tuple(declared)]
    lacking = [
        corner
        for corner in test.read_temps_c
        if not all(any(_is_at(said, corner, subject) for said in own) for own in lists)
    ]
    if lacking:
        needed = listed([f"{corner} ({exact(temp_c)} °C)" for corner, temp_c in test.read_temps_c.items()])
        if stated or declared:
            text = f"The units were not read {listed(lacking)}; required: {needed}."
        else:
            text = f"Nothing says how the units were read; required: {needed}. Declare it with `read_at`."
        yield Finding(Verdict.INCOMPLETE, text, f"not read {listed(lacking)}")


def _is_at(said: str, corner: str, subject: Subject) -> bool:
    if said.isalpha():
        return said == corner
    temp_c, needed = float(said), next(own for name, own in subject.test.read_temps_c.items() if name == corner)
    if corner == "room":
        return _LEAST_ROOM_C <= temp_c <= ROOM_C
    return subject.test.is_near("temp_c", temp_c, needed) or (temp_c > needed) == (corner == "hot")


def readouts_assumed(subject: Subject) -> list[str]:
    """A sentence for the report, where only the plan says how the units were read."""
    corners = list(subject.test.read_temps_c)
    if not corners or subject.evidence.read_at or any(missing_readouts(subject)):
        return []
    return [f"Readouts as declared in the plan: {listed(corners)}."]
