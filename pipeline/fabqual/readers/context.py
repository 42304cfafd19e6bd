"""What a reader knows besides a file's bytes, and the problems, warnings and facts that it collects."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from fabqual.domain.details import Details
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import is_unit
from fabqual.domain.usual_tests import usual_name
from fabqual.errors import Rejection, suggest
from fabqual.plan.document import PlanDocument
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import Source, captured, in_name, pattern_of
from fabqual.plan.tests import Test
from fabqual.readers.parameters import Parameters
from fabqual.readers.text.errors import CellError
from fabqual.readers.text.words import word_key

_MAX_PROBLEMS = 50
_MAX_WARNINGS = 30
_MAX_DOUBTS = 1000
_LONGEST_TEST_NAME = 80

_FIT_FLAGS = {"columns": "column", "ignore_columns": "ignore-column"} | {
    name: name.replace("_", "-")
    for name in (
        "status",
        "units_per_cell",
        "tested_is_start",
        "failed_is_cumulative",
        "sheet",
        "decimal",
        "encoding",
        "header_row",
    )
}
_GATHERED = (
    "ignore_columns",
    "ignore_hidden_rows",
    "fill_down",
    "keep_rows",
    "read_conditions",
    "verdict_columns",
    "add_failed",
)
_TEXT_COLUMNS = ("test", "lot", "device", "unit", "parameter", "mechanism", "status", "action", "reason", "reference")


@dataclass(frozen=True)
class OwnLimit:
    """The unit in which a file gives a parameter, and the limits that it states for it."""

    unit: str | None
    low: float | None = None
    high: float | None = None


@dataclass
class ReadContext:
    """`tests` is None where there is no plan: any test name then passes. A fit has all its times in `time_unit`."""

    name: str
    sources: Sequence[Source]
    stresses: frozenset[str]
    tests: Mapping[str, Test] | None
    time_unit: str | None = None
    for_fit: bool = False
    document: PlanDocument = field(default_factory=PlanDocument)

    sheet: str | None = None  # the one being read
    inner_name: str = ""  # of the only file in a zip
    asides: list[str] = field(default_factory=list)  # notes and sheets of words, which belong to no table
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    details: Details = field(default_factory=Details)
    advised: dict[str, dict[str, Any]] = field(default_factory=dict)  # the keys behind the words of each advice
    unknown_headers: list[str] = field(default_factory=list)  # of a table that was not recognised
    facts: list[tuple[str, str]] = field(default_factory=list)  # how the file was read, for `check`
    own_limits: dict[tuple[str, str], OwnLimit] = field(default_factory=dict)  # by test and parameter
    listed_limits: dict[str, OwnLimit] = field(default_factory=dict)  # of a list apart from the readings, by name
    time_units: set[tuple[str | None, str, str]] = field(default_factory=set)  # by sheet and test, where one is stated
    dates: dict[str, list[str]] = field(default_factory=dict)  # the first and last day of each test, in ISO form
    totals_seen: dict[tuple[str, ...], str | None] = field(default_factory=dict)  # the first sheet of device-hours
    # The first sheet or member that names no lot, by test, kind and stated time.
    unnamed: dict[tuple[str, str, str | None], str] = field(default_factory=dict)

    @cached_property
    def parameters(self) -> dict[str, Parameters]:
        """The parameters of each test, by its name. A test that the plan lacks has none."""
        return defaultdict(
            lambda: Parameters(Test()), {name: Parameters(test) for name, test in (self.tests or {}).items()}
        )

    @property
    def is_monitor(self) -> bool:
        return self.document.kind == "monitor"

    @property
    def devices(self) -> list[str]:
        """The plan's part and its family; empty if it names no part."""
        part = self.document.vehicle.part
        return [part, *self.document.devices] if part and not self.is_monitor else []

    def label_names(self, tests: Iterable[str]) -> list[str]:
        """The columns that a monitor reads for these tests."""
        rates = (test.rate for name, test in (self.tests or {}).items() if name in tests)
        return list(dict.fromkeys(name for rate in rates if rate for name in rate.columns))

    @property
    def names(self) -> list[str]:
        """The file's names as words, without their endings."""
        names = filter(None, (self.name, self.inner_name))
        return [re.sub("[_/]", " ", str(PurePosixPath(name).with_suffix(""))) for name in names]

    def problem(self, text: str) -> None:
        """Notes a reason to reject the file. Reading goes on, until there are too many."""
        text = self.with_sheet_name(text)
        if text not in self.problems:
            self.problems.append(text)
        if len(self.problems) >= _MAX_PROBLEMS:
            raise Rejection(f"Reading stopped after {_MAX_PROBLEMS} problems.")

    def warn(self, text: str) -> None:
        """Notes something that the user should know of a file that is accepted."""
        text = self.with_sheet_name(text)
        if text not in self.warnings and len(self.warnings) <= _MAX_WARNINGS:
            self.warnings.append(text if len(self.warnings) < _MAX_WARNINGS else "There are more warnings.")

    def note(self, label: str, text: str) -> None:
        """Notes once how something was read."""
        if (label, text) not in self.facts:
            self.facts.append((label, text))

    def doubt(self, doubt: Doubt) -> None:
        """Notes something that the user must be asked about a file that is accepted. Its text gets its place."""
        is_new = all((doubt.facts, doubt.test) != (known.facts, known.test) for known in self.doubts)
        if is_new and len(self.doubts) == _MAX_DOUBTS:
            options = [Option("The others change nothing", "none"), Option("Split the file")]
            doubt = Doubt("note", self.name, f"Only the first {_MAX_DOUBTS} doubtful rows were looked at.", options)
        if is_new and len(self.doubts) <= _MAX_DOUBTS:
            text = self.with_sheet_name(doubt.text)
            joint = "," if text.startswith(("row ", "sheet ")) else ":"
            self.doubts.append(replace(doubt, text=f"{self.name}{joint} {text}"))

    def option(self, label: str, **keys: object) -> Option:
        """A way to settle a doubt: a `[[sources]]` entry with these keys, for the file and its present sheet."""
        sheet = {"sheet": pattern_of(self.sheet.strip())} if self.sheet else {}
        return Option(label, sources=[{"match": pattern_of(self.name), **sheet, **keys}])

    def sheets_to_read(self, names: Sequence[str]) -> Iterator[int]:
        """The index of each sheet that `fit --sheet` asks for and the plan does not ignore.

        Until the next is taken, that one is the present `sheet`, which messages name and `[[sources]]` match.
        """
        chosen = list(enumerate(names))
        if self.for_fit and (asked := self.sources[-1].sheet):
            chosen = [(index, name) for index, name in chosen if captured(asked, name.strip()) is not None]
            if not chosen:
                raise Rejection(f"There is no sheet {asked!r}. {suggest(asked, names)}")
        for index, name in chosen:
            self.sheet = name
            if reason := self.source().ignore:
                self.warn(f"Not read: {reason}")
            else:
                yield index
        self.sheet = None

    def with_sheet_name(self, text: str) -> str:
        """A message with the present sheet's name before it, if there is one."""
        if self.sheet is None:
            return text
        return f"sheet {self.sheet!r}{',' if text.startswith('row ') else ':'} {text}"

    def advice(self, **keys: object) -> str:
        """The words that tell a user to set keys of a source, which `fit` takes as flags."""
        if self.for_fit:
            if not all(name in _FIT_FLAGS for name in keys):
                return "mend the file"
            return "add " + " ".join(_flag(_FIT_FLAGS[name], value) for name, value in keys.items())
        lines = " and ".join(f"{name} = {toml_text(value)}" for name, value in keys.items())
        words = f"add {lines} to {'a new' if 'sheet' in keys else 'its'} [[sources]] entry"
        self.advised[words] = keys
        return words

    def source(self) -> Source:
        """The `[[sources]]` entries that apply to the file and its present sheet, merged into one.

        What their patterns capture from the names of the file and the sheet is added to `set`.
        """
        merged: dict[str, Any] = {}
        for source in self.sources:
            stated = _with_units(source.match, in_name(source, self.name) or {})
            if source.sheet:
                if self.sheet is None or (in_sheet := captured(source.sheet, self.sheet.strip())) is None:
                    continue
                stated |= _with_units(source.sheet, in_sheet)
            given = {name: getattr(source, name) for name in source.model_fields_set}
            for name, value in (given | {"set": stated | source.set}).items():
                gathers = isinstance(value, dict) or name in _GATHERED
                if gathers and name in merged:
                    value = merged[name] | value if isinstance(value, dict) else merged[name] + value
                merged[name] = value
        return Source.model_construct(**{"match": "*", **merged})

    def find_test(self, text: str, source: Source, *, by_usual_name: bool = True) -> str | None:
        """The plan's own spelling of a test that a file names by its name, its title or a usual name."""
        if self.tests is None:
            return text
        text = next((new for old, new in source.tests.items() if old.casefold() == text.casefold()), text)
        usual = usual_name(text) if by_usual_name and len(text) < _LONGEST_TEST_NAME else None
        for matches in (
            [name for name in self.tests if name.strip().casefold() == text.casefold()],
            [name for name in self.tests if _loosely(name) == _loosely(text)],
            [name for name, test in self.tests.items() if test.title and word_key(test.title) == word_key(text)],
            [name for name in self.tests if usual and usual_name(name) == usual],
            [
                name
                for name, test in self.tests.items()
                if usual == "CDM_CORNER" and test.outcome and test.outcome.min_corner_level
            ],
        ):
            if len(matches) == 1:
                return matches[0]
        return None

    def known_test(self, text: str, source: Source) -> str:
        """As `find_test`, but raises CellError for a name that the plan does not know."""
        if test := self.find_test(text, source):
            return test
        raise CellError(
            f"is not a test of the plan. {suggest(text, self.tests or ())} "
            f"If it is the lab's name for one, {self.advice(tests={text: '…'})}."
        )


def _loosely(name: str) -> str:
    """A name without letter case, spaces and joining dashes. A closing + or - stays, since it may be a polarity."""
    return re.sub(r"[\s_]|-(?=[^\W\d])", "", unicodedata.normalize("NFKC", name).casefold())


def _with_units(pattern: str, stated: Mapping[str, str]) -> dict[str, str]:
    """In `{time}h` the h belongs to the value, and in `{voltage_v}V` 3p3 is 3.3."""
    values = dict(stated)
    for name, letters in re.findall(r"\{(\w+)\}([A-Za-z]*)", pattern):
        if name in values and name not in _TEXT_COLUMNS:
            values[name] = re.sub(r"(?<=\d)p(?=\d)", ".", values[name]) + (letters if is_unit(letters) else "")
    return values


def _flag(name: str, value: object) -> str:
    if value is True:
        return f"--{name}"
    if isinstance(value, dict):
        value = [f"{left}={right}" for left, right in value.items()]
    values = map(str, value if isinstance(value, list) else [value])
    return " ".join(
        f"--{name} {text if re.fullmatch(r'[-A-Za-z0-9_.,=…]+', text) else toml_text(text)}" for text in values
    )
