"""Decides what a draft says: which tests the files are of, and what the plan must add to have them read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

from fabqual.commands.init import names
from fabqual.commands.init.limits import DraftLimit
from fabqual.commands.init.names import match_of_name
from fabqual.commands.init.survey import Part
from fabqual.commands.init.titles import title_of
from fabqual.domain.time_units import is_clock_time
from fabqual.domain.units import TIME_WORDS
from fabqual.domain.usual_tests import Match, TestNames
from fabqual.plan.schema import TomlTable
from fabqual.plan.sources import Source, pattern_of
from fabqual.plan.tests import Test
from fabqual.readers.context import ReadContext
from fabqual.readers.text.conditions import conditions

UNNAMED_TEST = "TEST"


@dataclass
class DraftTest:
    """`standard` is its table in the plan's standards, and `choices` those of their tests that it may be instead."""

    name: str
    standard: TomlTable | None = None
    choices: tuple[str, ...] = ()
    files: list[str] = field(default_factory=list)
    time_units: set[str] = field(default_factory=set)
    is_usually_cycled: bool = False
    cells: set[str] = field(default_factory=set)
    limits: list[DraftLimit] = field(default_factory=list)

    @property
    def time_unit(self) -> str | None:
        """The unit of a test of the plan's own: that of its files. None where nothing tells."""
        if len(self.time_units) == 1:
            return min(self.time_units)
        in_cycles = self.is_usually_cycled or (self.time_units and not any(map(is_clock_time, self.time_units)))
        return "cycles" if in_cycles else "hours" if self.time_units else None


@dataclass
class DraftSource:
    """One `[[sources]]` entry. `stated` is its `set`, and `offered` has the values that are only comments."""

    file: str
    sheet: str | None = None
    stated: TomlTable = field(default_factory=dict)
    offered: list[TomlTable] = field(default_factory=list)
    lacks_lot: bool = False
    readings: list[str] = field(default_factory=list)  # columns that the readers would not take as readings unasked
    member: str | None = None  # of a zip

    @property
    def place(self) -> TomlTable:
        """The keys that say which file and sheet it is for."""
        name = f"{self.file}/{self.member}" if self.member else self.file
        return {"match": _pattern(name)} | ({"sheet": _pattern(self.sheet.strip())} if self.sheet else {})


class PlanDraft:
    """The tests and sources of a new plan. `standards` has the table of each test that its standards bring.

    `files` are the names of all that will be added.
    """

    def __init__(self, standards: Mapping[str, TomlTable], files: Iterable[str] = ()) -> None:
        self.tests = {name: DraftTest(name, table) for name, table in standards.items()}
        self.aliases: dict[str, str] = {}  # the lab's names that the readers would not know
        self.sources: list[DraftSource] = []
        self._names = TestNames(standards)
        self._paths = set(map(names.without_ending, files))
        self._respelt: dict[str, str] = {}  # the tests whose own names the report could not print
        # By name, the test, kinds and parameters of each table that is unlike those before it.
        self._tables: defaultdict[str, list[tuple[str, set[str], set[str]]]] = defaultdict(list)

    def add(self, file: str, parts: list[Part]) -> None:
        """Takes in one file, by its name in the inbox."""
        by_sheet: defaultdict[str | None, list[Part]] = defaultdict(list)
        for part in parts:
            by_sheet[part.sheet].append(part)
        if not parts and (test := self._match_of(_places(file)).test):  # rejected, but its name still tells
            self.sources.append(DraftSource(file, stated={"test": self._note(self._own(test, Match(test)), file)}))
        for sheet, of_sheet in by_sheet.items():
            source = DraftSource(file, sheet)
            _take_from_names(source, of_sheet)
            taken = {self._known(part.label) for part in of_sheet if part.label}
            for part in of_sheet:
                if part.label:
                    taken.add(self._note(self._of_label(part.label, taken), file, part))
                elif part.kinds != {"dispositions"} or self._match_of(_places(file)).test:
                    source.stated["test"] = self._note(self._of_place(file, part, len(by_sheet)), file, part)
            self.sources += [source, *_of_members(source, of_sheet)]

    def _note(self, name: str, file: str, part: Part | None = None) -> str:
        test = self.tests[name]
        if file not in test.files:
            test.files.append(file)
        test.time_units |= part.time_units if part else set()
        return name

    def _known(self, text: str) -> str | None:
        """The test that has a name as its own, its title or its alias."""
        tests = {name: Test(title=(test.standard or {}).get("title")) for name, test in self.tests.items()}
        source = Source(match="*", tests=self.aliases)
        return ReadContext("", [], frozenset(), tests).find_test(text, source, by_usual_name=False)

    def _of_label(self, label: str, taken: set[str | None]) -> str:
        """Two names in one table, such as HAST and HAST+PC, may be two samples. Only the first is matched."""
        if known := self._known(label):
            return known
        match = self._names.of_label(label)
        if match.test in self.tests and self.tests[match.test].standard is not None and match.test not in taken:
            self.aliases[label] = match.test
            return match.test
        name = self._own(label, match)
        if name in self._respelt.values():
            self.aliases[label] = name
        return name

    def _of_place(self, file: str, part: Part, sheets: int) -> str:
        """The test of a table that names none: by its sheet, or else by its file, or else by its title."""
        if part.sheet and (known := self._known(part.sheet.strip())):
            return known
        ids = part.lots | (part.units if len(part.units) == 1 else set())
        path = names.without_counter(names.without_ending(file), self._paths)
        places = [names.without_ids(place, ids) for place in path.split("/")[::-1]]
        sheet = names.without_ids(part.sheet or "", ids)
        match = match_of_name(self._names, sheet)
        if match != Match() or (sheets > 1 and not names.is_plain(sheet)):
            name, whole = names.without_lot_and_time(sheet), part.sheet or ""
            match = match if match != Match() else Match(None, _meant(self._match_of(places)))
        else:
            match = self._match_of(places, sheet)
            name, whole = (
                next((place for place in own if not names.is_plain(place)), "") for own in (places, _places(file))
            )
            name = names.without_lot_and_time(name)
            if match == Match() and (title := title_of(part.above, ids, self._names)):
                match = self._match_of([f"{title} {name}", *places], sheet)
                name = f"{title} {name}".strip() if match != Match() else name or title
        if not match.test and (known := self._known(name)) and self.tests[known].standard is not None:
            name += " (unsure)"
        if not match.test and name != names.without_lot_and_time(whole):
            return self._of_like_tables(name, match, part)
        return self._own(match.test or name, match)

    def _of_like_tables(self, name: str, match: Match, part: Part) -> str:
        """Names that are alike but for their ids are of one test only where their tables are alike too."""
        parameters = part.parameters - {"hard_bin"}
        earlier = self._tables[name.casefold()]
        for test, kinds, others in earlier:
            if not (kinds and part.kinds) or (
                kinds & part.kinds and (others & parameters or not (others and parameters))
            ):
                return test
        test = self._own(self._numbered(earlier[0][0], 2) if earlier else name, match)
        earlier.append((test, part.kinds, parameters))
        return test

    def _match_of(self, places: list[str], sheet: str = "") -> Match:
        """By the file's own name or, where that tells of no test, by the nearest folder's that does."""
        for place in places:
            if (match := match_of_name(self._names, place)) != Match():
                others = (other for other in (sheet, *places) if other != place)
                return Match(None, _meant(match)) if any(map(names.tells_of_less_stress, others)) else match
        return Match()

    def _own(self, name: str, match: Match) -> str:
        """The test of this name, which is added with no criterion if the plan lacks it."""
        name = _printable(name).strip() or UNNAMED_TEST
        if known := self._known(name) or self._respelt.get(name):
            return known
        if (letters := names.in_report_letters(name)) != name:
            # With a number, since what is left of two names may be the same, or the name of a standard's test.
            self._respelt[name] = self._numbered(letters if re.search(r"[^\W\d_]", letters) else UNNAMED_TEST, 1)
            name = self._respelt[name]
        standard = [choice for choice, test in self.tests.items() if test.standard is not None]
        choices = tuple(choice for choice in _meant(match) if choice in standard)
        is_cycled = bool(_meant(match)) and set(_meant(match)) <= set(names.USUALLY_IN_CYCLES)
        self.tests[name] = DraftTest(name, None, choices, is_usually_cycled=is_cycled)
        return name

    def _numbered(self, name: str, first: int) -> str:
        return next(free for number in count(first) if not self._known(free := f"{name} {number}"))


def _places(file: str) -> list[str]:
    """A file's own name, and those of its folders from the nearest on."""
    return names.without_ending(file).split("/")[::-1]


def _meant(match: Match) -> tuple[str, ...]:
    return (match.test,) if match.test else match.choices


def _take_from_names(source: DraftSource, parts: list[Part]) -> None:
    """The lot and read point that a table lacks, where the name of its sheet or file gives just one."""
    places = [source.sheet or "", *_places(source.file)]
    if any(not part.has_lot and part.kinds != {"dispositions"} for part in parts):
        if lot := next(filter(None, map(names.lot_in, places)), None):
            source.stated["lot"] = lot
        source.lacks_lot = not lot
    if not any(part.has_time for part in parts):
        times = next(filter(None, map(names.times_in, places)), [])
        if len(times) == 1:
            source.stated["time"] = times[0]
            for part in parts if " " in times[0] else ():
                part.time_units.add(TIME_WORDS[times[0].split()[1]])
        else:
            source.offered += ({"time": time} for time in times)
    # A name may give the temperature of the readout just as well, so this is for the user to say.
    if stress := next(filter(None, (conditions(place.replace("_", " ")) for place in places)), None):
        source.offered.append(stress)


def _of_members(source: DraftSource, parts: list[Part]) -> Iterator[DraftSource]:
    """An entry for each member of a zip whose name gives what its table and the zip's name do not."""
    for member in parts[0].members:
        _take_from_names(own := DraftSource(member, source.sheet), parts)
        if stated := {key: value for key, value in own.stated.items() if value != source.stated.get(key)}:
            source.lacks_lot &= "lot" not in stated
            yield DraftSource(source.file, source.sheet, stated, member=member)


def _pattern(name: str) -> str:
    return re.sub(r"[\x00-\x1f]", "?", pattern_of(name))


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
