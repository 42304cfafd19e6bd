"""The sections that a report has, in order and numbered. One with nothing to say is left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from fabqual.plan.document import Edition

Entry = dict[str, Any]

_LEVELS = {1: "Level 1: wear-out of the technology", 2: "Level 2: stress tests on the product"}


@dataclass(frozen=True)
class Section:
    """`kind` names its template. A test's section has the test's name as `test`."""

    kind: str
    number: str
    title: str
    test: str = ""
    parts: list["Section"] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return f"section-{self.number.replace('.', '-')}"


def outline(results: Entry, edition: Edition) -> list[Section]:
    tests = results["tests"]
    groups = [
        (_LEVELS.get(level or 0), names)
        for level in (1, 2, None)
        if (names := [name for name, test in tests.items() if test["level"] == level])
    ]
    described = any([*results["technology"].values(), *results["vehicle"].values()])
    failures = "Failures and removed units" if "failure_analysis" in edition.leave_out else None
    wanted: list[tuple[str, str, Any]] = [
        ("summary", "Summary", True),
        ("technology", "Technology and test vehicle", described and "technology" not in edition.leave_out),
        ("lots", "Lots and traceability", lot_tests(results) and "lots" not in edition.leave_out),
        ("plan", "Qualification plan", True),
        *(("tests", title or ("Further tests" if len(groups) > 1 else "Tests"), names) for title, names in groups),
        (
            "failures",
            failures or "Failure analysis and corrective action",
            results["failure_analyses"] or any(map(notable_events, tests.values())),
        ),
        ("derating", "Derating", results.get("derating")),
    ]
    sections = []
    for number, (kind, title, content) in enumerate((each for each in wanted if each[2]), start=1):
        names = content if kind == "tests" else []
        parts = [
            Section("test", f"{number}.{at}", tests[name]["title"] or name, name) for at, name in enumerate(names, 1)
        ]
        sections.append(Section(kind, str(number), title, parts=parts))
    appendices = [
        ("methods", "Formulas and constants", True),
        ("worked", "Failure rates, worked", any(analyses(results, "rate", "early_life", "soft_error"))),
        ("fits", "Checks of the fits", any(analyses(results, "life"))),
        ("inputs", "Input files", results["files"]),
        ("checking", "How to check this report", True),
    ]
    kept = (each for each in appendices if each[2])
    return sections + [Section(kind, letter, title) for letter, (kind, title, _) in zip("ABCDE", kept, strict=False)]


def analyses(results: Entry, *kinds: str) -> Iterator[tuple[str, str, Entry]]:
    """The test's name, the kind and the result of each such analysis that gave figures."""
    for name, test in results["tests"].items():
        yield from ((name, kind, test[kind]) for kind in kinds if test.get(kind, {}).get("status") == "ok")


def lot_tests(results: Entry) -> dict[str, list[str]]:
    """Each lot, and the tests that used it."""
    lots: dict[str, list[str]] = {lot: [] for lot in results["lots"]}
    spellings = {lot.lower(): lot for lot in lots}
    for name, test in results["tests"].items():
        for lot in dict.fromkeys(spellings.setdefault(each["lot"].lower(), each["lot"]) for each in test["lots"]):
            lots.setdefault(lot, []).append(name)
    return lots


def notable_events(test: Entry) -> list[Entry]:
    """The units that a customer will ask about. In a test to failure, a failure is the measurement itself."""
    meant_to_fail = ("life" in test or "ramp" in test) and not {"accept", "rate", "early_life"} & set(test)
    return [event for event in test["events"] if event["reason"] or event["state"] != "failed" or not meant_to_fail]
