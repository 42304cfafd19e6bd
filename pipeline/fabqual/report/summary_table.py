"""The table that a product's customer knows: a row for each test and device, with its conditions, sample and result."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.results.common import SampleOrigin
from fabqual.domain.results.qualification import LotTally, Results, TestResult
from fabqual.domain.stated_results import show_msl
from fabqual.domain.stress import StressValues, show_cell
from fabqual.domain.usual_tests import number_order
from fabqual.report.wording import lot_title

_MOST_CONDITIONS = 3
_LEFT = ("discounted", "removed", "missing")
# The marks beside a count, and what each means.
_GONE, _OUTSIDE = "*", "†"
_NOTES = {
    _GONE: "Without the units that were discounted, removed or lost.",
    _OUTSIDE: "With a failure after the required duration or under a harsher stress, which does not count.",
}
_OF_POOLS = "Where the lab pooled its lots, the units a lot are their mean."


@dataclass(frozen=True)
class DevicePart:
    """One device's results in one test. What the data do not say is empty."""

    device: str
    is_family: bool
    conditions: str
    duration: str
    lots: int | None
    units_per_lot: str
    units: int | None
    failures: int
    mark: str = ""
    is_pooled: bool = False

    @property
    def count(self) -> str:
        return f"{self.failures}/{self.units} {self.mark}".strip() if self.units else ""


@dataclass(frozen=True)
class TestRow:
    """`verdict` is empty for a test that was not run, and `remark` then says why. Otherwise it has any level or Cpk."""

    __test__ = False  # not a pytest class

    group: str
    number: str
    test: str
    title: str
    method: str
    verdict: str
    remark: str
    parts: list[DevicePart] = field(default_factory=list)


def is_of_a_product(results: Results) -> bool:
    """Whether its tests pass or fail samples, and none is one of a technology's wear-out."""
    tests = results["tests"].values()
    is_wear_out = any(
        test["level"] == 1 or "life" in test or "ramp" in test for test in tests if not test["informative"]
    )
    return "kind" not in results and not is_wear_out and any("accept" in test or "outcome" in test for test in tests)


def summary_rows(results: Results) -> list[TestRow]:
    """In the standard's order. Of the tests that were not run, only those that it numbers, and no alternatives."""
    rows = [
        TestRow(
            test.get("group", ""),
            test.get("number", ""),
            name,
            test["title"] or "",
            test["method"] or "",
            test["verdict"] or "",
            _remark(test),
            list(_parts(test, results)),
        )
        for name, test in results["tests"].items()
    ]
    rows += (
        TestRow(own.get("group", ""), own["number"], own["test"], own["title"] or "", "", "", own["reason"])
        for own in results["not_run"]
        if "number" in own and not own["reason"].startswith("An alternative")
    )
    return sorted(rows, key=lambda row: (not row.number, number_order(row.number)))


def _remark(test: TestResult) -> str:
    said = []
    if outcome := test.get("outcome"):
        if outcome["level"] is not None:
            said.append(f"{exact(outcome['level'])} {outcome['unit']}".strip())
        if "esd_class" in outcome:
            said.append(f"class {outcome['esd_class']}")
        if (corner := outcome.get("corner_level")) and corner != outcome["level"]:
            said.append(f"corner pins {exact(corner)} {outcome['unit']}")
        if "fails_at" in outcome:
            said.append(f"fails at {exact(outcome['fails_at'])} {outcome['unit']}")
        if "msl" in outcome:
            said.append(show_msl(outcome["msl"]))
    achieved = "; ".join(check["achieved"] for name, check in test["checks"].items() if name in ("outcome", "limits"))
    said += re.findall(r"[^;,]*Cpk [^;,]*?(?:, as declared)?(?= on \d|[;,]|$)(?:, as declared)?", achieved)
    said += ["with a waiver"] if test["waived"] else []
    said += ["for information"] if test["informative"] else []
    return ", ".join(text.strip() for text in said)


def _parts(test: TestResult, results: Results) -> Iterator[DevicePart]:
    family, outcome = results.get("devices", {}), test.get("outcome")
    samples: dict[str, list[SampleOrigin]] = defaultdict(list)
    tallies: dict[str, list[LotTally]] = defaultdict(list)
    for tally in test["lots"]:
        tallies[tally.get("device", "")] += [tally] if tally["units"] else []
    for sample in (
        *(tally for own in tallies.values() for tally in own),
        *(outcome.get("stated", []) if outcome else []),
    ):
        samples[sample.get("device", "")].append(sample)
    # Rows that name no device are of the part, under whichever name other rows have for it.
    named = next((device for device in samples if device and device not in family), "")
    if named and "" in samples:
        samples[named] += samples.pop("")
        tallies[named] += tallies.pop("", [])
    if not samples and outcome and (outcome["lots"] or outcome["units"]):
        lots, units = outcome["lots"], outcome["units"]
        yield DevicePart(
            "", False, show_cell(test["stress"]) if test["stress"] else "", "", lots, _mean(units, lots), units, 0
        )
    headings = test["balance"]["failures"]["headings"] if "balance" in test else {}
    is_outside = bool(headings.get("after_duration") or headings.get("harsher_stress"))
    is_heated = any(note.startswith("The junction runs") for note in test["assumptions"])
    for device in sorted(samples, key=lambda name: (name in family, name)):
        own = tallies[device]
        sizes = {sample["lot"].lower(): sample.get("pooled", 1) for sample in samples[device]}
        failures = sum(tally["failures"] for tally in own)
        titles = {lot_title(tally, family) for tally in own}
        gone = sum(event["count"] for event in test["events"] if event["lot"] in titles and event["state"] in _LEFT)
        marks = [_GONE if gone else "", _OUTSIDE if failures and is_outside else ""]
        yield DevicePart(
            device,
            device in family,
            _conditions(samples[device], own, is_heated=is_heated),
            _span(
                [tally["time"] for tally in own if tally["time"]],
                "h" if test["time_unit"] == "hours" else test["time_unit"],
            ),
            sum(sizes.values()),
            _units_per_lot(own),
            sum(tally["units"] for tally in own) - gone or None,
            failures,
            "".join(marks),
            max(sizes.values()) > 1,
        )


def _conditions(samples: Sequence[SampleOrigin], tallies: list[LotTally], *, is_heated: bool) -> str:
    """The lab's words, with any bias that only the plan or a column gives; or else the stress."""
    words = list(dict.fromkeys(text for sample in samples for text in sample.get("conditions", [])))

    def shown(stress: StressValues) -> str:
        return re.sub("°C(?=,|$)", "°C junction" if is_heated else "°C", show_cell(stress))

    cells = list(dict.fromkeys(shown(tally["stress"]) for tally in tallies if tally["stress"]))
    said = " ".join(words)
    unsaid = {
        name: value
        for tally in (tallies if words and len(cells) == 1 else [])
        for name, value in tally["stress"].items()
        if not re.search(rf"(?<![\d.]){re.escape(f'{abs(value):g}')}(?!\d)", said)
    }
    texts = [*words, *([shown(unsaid)] if unsaid else [])] if words else cells
    return (
        "; ".join(texts)
        if len(texts) <= _MOST_CONDITIONS + 1
        else f"{'; '.join(texts[:_MOST_CONDITIONS])}; and {counted(len(texts) - _MOST_CONDITIONS, 'other')}"
    )


def _span(values: list[float], unit: str = "") -> str:
    ends = dict.fromkeys(exact(value, 6) for value in ((min(values), max(values)) if values else ()))
    return f"{' to '.join(ends)} {unit}".strip() if ends else ""


def _mean(units: int | None, lots: int | None) -> str:
    return exact(units // lots) if units and lots else ""


def _units_per_lot(tallies: list[LotTally]) -> str:
    units: dict[tuple[str, int], int] = defaultdict(int)
    for tally in tallies:
        units[tally["lot"].lower(), tally.get("pooled", 1)] += tally["units"]
    return _span([total // lots for (_, lots), total in units.items()])


def notes_of(rows: list[TestRow]) -> list[str]:
    """What the marks in these rows mean."""
    parts = [part for row in rows for part in row.parts]
    notes = [f"{mark} {text}" for mark, text in _NOTES.items() if any(mark in part.mark for part in parts)]
    return [*notes, _OF_POOLS] if any(part.is_pooled and part.units for part in parts) else notes


def condensed(rows: list[TestRow]) -> list[TestRow]:
    """With one row for three or more tests in a row that were not run for one reason."""
    kept = []
    for _, group in groupby(rows, key=lambda row: row.test if row.verdict else (row.group, row.remark)):
        first, *others = group
        titles = "; ".join([first.title, *(row.title[:1].lower() + row.title[1:] for row in others)])
        joined = (
            [replace(first, number=f"{first.number} to {others[-1].number}", test="", title=titles)]
            if others[1:]
            else []
        )
        kept += joined or [first, *others]
    return kept
