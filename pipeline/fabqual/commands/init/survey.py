"""What a file holds, as the readers see it: first with no plan, to find its tests, and then under the draft."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.domain.ids import UNNAMED_LOT
from fabqual.domain.stress import READ, READ_COLUMNS, STRESS_COLUMNS, cell_key, cell_stress
from fabqual.domain.units import conversion, split_unit
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import Source
from fabqual.readers.context import OwnLimit, ReadContext
from fabqual.readers.cures import RejectionWithCures
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.registry import read_tables
from fabqual.readers.formats.sheet import Grid, Sheet
from fabqual.readers.layout.header_row import table_score
from fabqual.readers.read import Reading, read_file
from fabqual.readers.trials import diagnose
from fabqual.state.inbox import InboxFile

_MOST_ROUNDS = 3
_NO_TEST = "any"  # what the readers call the test of a table that names none, where there is no plan


@dataclass
class Part:
    """The rows of one sheet that are of one test. `label` is the lab's name for it, if a column gives one.

    `above` has the rows above its header. `lots`, `units` and `parameters` are those that its rows state.
    """

    sheet: str | None
    label: str | None
    kinds: set[str] = field(default_factory=set)
    time_units: set[str] = field(default_factory=set)
    has_lot: bool = True
    has_time: bool = True
    lots: set[str] = field(default_factory=set)
    units: set[str] = field(default_factory=set)  # no more than it takes to tell whether there are several
    parameters: set[str] = field(default_factory=set)
    above: Grid = field(default_factory=list)
    members: list[str] = field(default_factory=list)  # of a zip


@dataclass
class Contents:
    """A file under a plan. By test, `cells` has the stresses that it states and `limits` its measured parameters.

    `unflagged` has the extremes of the readings that the file itself does not fail.
    """

    cells: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    limits: dict[tuple[str, str], OwnLimit] = field(default_factory=dict)
    unflagged: defaultdict[tuple[str, str], list[float]] = field(default_factory=lambda: defaultdict(list))
    problems: tuple[str, ...] = ()
    cures: list[dict[str, Any]] = field(default_factory=list)  # the keys of a source that the problems advise
    entries: list[dict[str, Any]] = field(default_factory=list)  # sources with which it was tried, and is read


class _NotingContext(ReadContext):
    """Keeps each name of a test that it is asked for, also in a file that is then rejected."""

    labels: dict[tuple[str | None, str], None]

    def known_test(self, text: str, source: Source) -> str:
        self.labels[self.sheet, text] = None
        return text


def parts_of(file: InboxFile) -> list[Part]:
    """The parts of a file. The advice on one that is rejected is followed here, only to see which tests it holds."""
    parts: dict[tuple[str | None, str], Part] = {}
    sources: list[Source] = []
    for _ in range(_MOST_ROUNDS):
        context = _NotingContext(file.name, sources, frozenset([*STRESS_COLUMNS, *READ_COLUMNS]), None)
        context.labels = {}
        cures = _note_parts(file, context, parts)
        # A hidden sheet is not to be read unasked.
        cures = [keys for keys in cures if "…" not in toml_text(keys) and set(keys) != {"sheet"}]
        if not cures:
            break
        sources = [*sources, *(Source.model_construct(**{**keys, "match": "*"}) for keys in cures)]
    if any(not part.label for part in parts.values()):
        for sheet, rows in _rows_above(file, context).items():
            for part in parts.values():
                part.above = rows if part.sheet == sheet else part.above
    return list(parts.values())


def _rows_above(file: InboxFile, context: ReadContext) -> dict[str | None, Grid]:
    """By sheet, the rows above the header that a pass with this context found."""
    counts: dict[str | None, int] = {}
    sheet = None
    for label, text in context.facts:
        sheet = text if label == "Sheet" else sheet
        if label == "Header" and (row := re.search(r"\d+", text)) and int(row[0]) > 1:
            counts[sheet] = int(row[0]) - 1
    above = {}
    anew = ReadContext(file.name, context.sources, context.stresses, None)
    with suppress(Rejection, OSError):  # reading it under the draft tells of those
        raw = RawFile(Path(file.location), anew, lambda rows: table_score(rows, anew))
        for table in read_tables(raw) if counts else ():
            if isinstance(table, Sheet):
                above[table.name] = table.head[: counts.get(table.name, 0)]
    return above


def unknown_columns(cures: list[dict[str, Any]]) -> list[str]:
    """The columns of numbers for which a file was rejected, since with them unread every row would be a failure."""
    if not any("…" in keys.get("columns", ()) for keys in cures):
        return []
    return [header for keys in cures for header in keys.get("ignore_columns", ())]


def is_electrical(header: str) -> bool:
    """Whether a header states a unit of current, voltage or resistance."""
    unit = split_unit(header)[1]
    return bool(unit) and any(conversion(unit, base) for base in ("A", "V", "Ω"))


def _note_parts(
    file: InboxFile, context: _NotingContext, parts: dict[tuple[str | None, str], Part]
) -> list[dict[str, Any]]:
    """One pass over a file. Gives the cures, if it is rejected."""

    def part(sheet: str | None, test: str) -> Part:
        return parts.setdefault((sheet, test), Part(sheet, None if test == _NO_TEST else test))

    cures = []
    timed = set()
    try:
        for kind, rows in Reading(Path(file.location), context).batches():
            batch = rows.with_columns(time=None) if kind == "outcomes" else rows
            for test, has_time in batch.group_by("test").agg(pl.col("time").is_not_null().any()).sort("test").rows():
                own = part(context.sheet, test)
                own.kinds.add(kind)
                _note_ids(own, batch.filter(test=test))
                timed |= {(context.sheet, test)} if has_time else set()
                own.has_time = (context.sheet, test) in timed or kind != "measurements"
    except Rejection as rejection:
        cures = _cures(rejection)
    except OSError:
        pass  # reading it under the draft tells of that
    for place in context.labels:
        part(*place)
    # Where advice chose between two columns of times, as of hours and of cycles, its unit says nothing.
    is_chosen = any("time" in source.columns for source in context.sources)
    for sheet, test, unit in () if is_chosen else context.time_units:
        part(sheet, test).time_units.add(unit)
    sheet = None
    with_lots: dict[str | None, set[str]] = {}
    for label, text in context.facts:
        sheet = text if label == "Sheet" else sheet
        if label.strip() == "lot" or (label.strip() == "failed" and ", lot " in text):
            # A rejected file gives no rows, but may have stated its lot above them.
            with_lots[sheet] = set(re.findall(r"^'([^']+)', from", text))
    for own in parts.values():
        own.members = [text for label, text in context.facts if label == "Member"]
        own.has_lot = own.sheet in with_lots
        own.lots |= with_lots.get(own.sheet, set())
    return cures


def _note_ids(part: Part, rows: pl.DataFrame) -> None:
    part.lots |= set(rows["lot"].drop_nulls().unique()) - {UNNAMED_LOT}
    if "parameter" in rows.columns:
        part.units.update(rows["unit"].drop_nulls().unique().head(2))
        part.parameters.update(split_unit(name)[0].casefold() for name in rows["parameter"].unique())


def contents_of(file: InboxFile, plan: Plan, *, try_cures: bool) -> Contents:
    """Reads a file under a plan, and stores nothing. With `try_cures`, its problems are those that `check` gives."""
    contents, reading = Contents(), read_file(Path(file.location), file.name, plan)
    try:
        for kind, batch in reading.batches():
            if kind not in ("dispositions", "outcomes"):
                for test, cell in batch.filter(pl.col("time").ne_missing(0)).select("test", "cell").unique().rows():
                    stress = {name: value for name, value in cell_stress(cell).items() if not name.startswith(READ)}
                    contents.cells[test].add(cell_key(stress))
            if kind == "measurements":
                good = pl.col("value").filter(pl.col("failing").ne_missing(True))
                measured = batch.drop_nulls("value").group_by("test", "parameter", maintain_order=True)
                for test, name, *ends in measured.agg(low=good.min(), high=good.max()).rows():
                    contents.limits[test, name] = OwnLimit(None)
                    contents.unflagged[test, name] += (end for end in ends if end is not None)
    except Rejection as rejection:
        contents.problems, contents.cures = rejection.problems, _cures(rejection)
        if try_cures:
            diagnosis = diagnose(Path(file.location), file.name, plan, rejection)
            contents.problems, contents.entries = tuple(diagnosis.problems), diagnosis.entries
    except OSError as error:
        contents.problems = (f"It cannot be opened ({error.strerror}).",)
    contents.limits = {key: reading.own_limits.get(key, none) for key, none in contents.limits.items()}
    return contents


def _cures(rejection: Rejection) -> list[dict[str, Any]]:
    advice = rejection.advice if isinstance(rejection, RejectionWithCures) else {}
    return [keys for words, keys in advice.items() if any(words in problem for problem in rejection.problems)]
