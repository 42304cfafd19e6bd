"""What a file holds, as the readers see it: first with no plan, to find its tests, and then under the draft."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.domain.stress import READ, READ_COLUMNS, STRESS_COLUMNS, cell_key, cell_stress
from fabqual.domain.units import conversion, split_unit
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.plan.schema import toml_text
from fabqual.plan.sources import Source
from fabqual.readers.context import OwnLimit, ReadContext
from fabqual.readers.cures import RejectionWithCures
from fabqual.readers.read import Reading, read_file
from fabqual.readers.trials import diagnose
from fabqual.state.inbox import InboxFile

_MOST_ROUNDS = 3
_NO_TEST = "any"  # what the readers call the test of a table that names none, where there is no plan


@dataclass
class Part:
    """The rows of one sheet that are of one test. `label` is the lab's name for it, if a column gives one."""

    sheet: str | None
    label: str | None
    kinds: set[str] = field(default_factory=set)
    time_units: set[str] = field(default_factory=set)
    has_lot: bool = True
    has_time: bool = True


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
    return list(parts.values())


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
        for kind, batch in Reading(Path(file.location), context).batches():
            for test, has_time in batch.group_by("test").agg(pl.col("time").is_not_null().any()).sort("test").rows():
                own = part(context.sheet, test)
                own.kinds.add(kind)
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
    with_lots = set()
    for label, text in context.facts:
        sheet = text if label == "Sheet" else sheet
        if label.strip() == "lot" or (label.strip() == "failed" and ", lot " in text):
            with_lots.add(sheet)
    for own in parts.values():
        own.has_lot = own.sheet in with_lots
    return cures


def contents_of(file: InboxFile, plan: Plan, *, try_cures: bool) -> Contents:
    """Reads a file under a plan, and stores nothing. With `try_cures`, its problems are those that `check` gives."""
    contents, reading = Contents(), read_file(Path(file.location), file.name, plan)
    try:
        for kind, batch in reading.batches():
            if kind != "dispositions":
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
