"""The sections that a report has, in order and numbered. One with nothing to say is left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from string import ascii_uppercase

from fabqual.domain.ids import id_key
from fabqual.domain.results.qualification import Results, TestResult, UnitEvent
from fabqual.plan.document import Edition
from fabqual.report.checks import COUNTS_FAILURES, FITS, TO_FAILURE, WORKED, analyses, has_trait
from fabqual.report.wording import lot_title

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


def outline(results: Results, edition: Edition) -> list[Section]:
    """The numbered sections, then the lettered appendices."""
    sections = []
    for number, (kind, title, names) in enumerate(_main_sections(results, edition), start=1):
        parts = [
            Section("test", f"{number}.{position}", results["tests"][name]["title"] or name, name)
            for position, name in enumerate(names, start=1)
        ]
        sections.append(Section(kind, str(number), title, parts=parts))
    lettered = zip(ascii_uppercase, _appendices(results), strict=False)
    return sections + [Section(kind, letter, title) for letter, (kind, title) in lettered]


def _main_sections(results: Results, edition: Edition) -> Iterator[tuple[str, str, list[str]]]:
    """The kind and title of each, and the names of the tests in it."""
    tests = results["tests"]
    yield "summary", "Summary", []
    described = any([*results["technology"].values(), *results["vehicle"].values()])
    if described and "technology" not in edition.leave_out:
        yield "technology", "Technology and test vehicle", []
    is_monitor = results.get("kind") == "monitor"
    if (results["lots"] if is_monitor else lot_tests(results)) and "lots" not in edition.leave_out:
        yield "lots", "Lots and traceability", []
    if results.get("devices"):
        yield "family", "Family data", []
    yield "plan", "Monitor plan" if is_monitor else "Qualification plan", []
    for level, title in _LEVELS.items():
        if names := [name for name, test in tests.items() if test["level"] == level]:
            yield "tests", title, names
    if names := [name for name, test in tests.items() if test["level"] is None]:
        yield "tests", "Further tests" if len(names) < len(tests) else "Tests", names
    if results.get("rates"):
        yield "rates", "Failure rates over several tests", []
    if results["failure_analyses"] or any(map(notable_events, tests.values())):
        if "failure_analysis" in edition.leave_out:
            yield "failures", "Failures and removed units", []
        else:
            yield "failures", "Failure analysis and corrective action", []
    if results.get("derating"):
        yield "derating", "Derating", []


def _appendices(results: Results) -> Iterator[tuple[str, str]]:
    """The kind and title of each."""
    yield "methods", "Formulas and constants"
    if any(analyses(results, WORKED)):
        yield "worked", "Failure rates, worked"
    if any(analyses(results, FITS)):
        yield "fits", "Checks of the fits"
    if results["files"]:
        yield "inputs", "Input files"
    yield "checking", "How to check this report"


def lot_tests(results: Results) -> dict[str, list[str]]:
    """Each lot that has an id, and the tests that used it."""
    lots: dict[str, list[str]] = {lot: [] for lot in results["lots"]}
    spellings = {id_key(lot): lot for lot in lots}
    for name, test in results["tests"].items():
        samples = [*test["lots"], *(test["outcome"].get("stated", []) if "outcome" in test else [])]
        titles = (lot_title(own, results.get("devices", {})) for own in samples if "pooled" not in own)
        for lot in dict.fromkeys(spellings.setdefault(id_key(title), title) for title in titles):
            lots.setdefault(lot, []).append(name)
    return lots


def notable_events(test: TestResult) -> list[UnitEvent]:
    """The units that a customer will ask about. In a test to failure, a failure is the measurement itself."""
    meant_to_fail = has_trait(TO_FAILURE, test) and not has_trait(COUNTS_FAILURES, test)
    return [event for event in test["events"] if event["reason"] or event["state"] != "failed" or not meant_to_fail]
