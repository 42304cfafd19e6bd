"""A lab's file, in any format, to batches of the input tables."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from fabqual.domain.stress import READ_COLUMNS, STRESS_COLUMNS
from fabqual.domain.tables import SCHEMAS
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.plan.sources import Source, matching
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.datalogs.results import convert_datalog
from fabqual.readers.convert.doubts.listed_limits import doubt_listed_limits
from fabqual.readers.convert.readings.unit_hints import doubt_unit_hints
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.convert.sheet import convert_sheet
from fabqual.readers.cures import RejectionWithCures
from fabqual.readers.formats.archive import members_of
from fabqual.readers.formats.damage import is_panic
from fabqual.readers.formats.datalogs.stdf import Datalog
from fabqual.readers.formats.raw_file import Allowance, RawFile
from fabqual.readers.formats.registry import read_tables
from fabqual.readers.layout.header_row import table_score
from fabqual.readers.members import Batches, MemberReader


class Reading:
    """One pass over a file. `warnings`, `doubts` and `facts` (how it was read) are complete once `batches()` ends.

    `sources` is all entries of the plan, of which some may match only the members of a zip file.
    """

    def __init__(self, path: Path, context: ReadContext, sources: Sequence[Source] | None = None) -> None:
        self._path, self._context = path, context
        self._sources = context.sources if sources is None else sources
        self._owners: dict[str, str] = {}
        self.warnings, self.doubts, self.facts = context.warnings, context.doubts, context.facts
        self.own_limits, self.dates, self.details = context.own_limits, context.dates, context.details

    def batches(self) -> Batches:
        """The file's rows, as (kind, frame) with the schema of that kind.

        Raises Rejection with every problem of the file, perhaps after some batches have been given: the caller must
        then discard those. Any other exception is not the file's fault, and must not be recorded against it.
        """
        context = self._context
        try:
            for kind, batch in self._batches():
                if batch.height and not context.problems:
                    if kind == "measurements" and "below" not in batch.columns:
                        batch = batch.with_columns(below=None)
                    yield kind, batch.select(SCHEMAS[kind].names()).cast(SCHEMAS[kind])
        except Rejection as stop:
            context.problems += map(context.with_sheet_name, stop.problems)
        except BaseException as error:
            if is_panic(error):  # which no caller's `except Exception` would catch
                raise RuntimeError(f"a library panicked: {error}") from error
            raise
        if context.problems:
            rejection = RejectionWithCures(*context.problems)
            rejection.advice, rejection.headers = context.advised, context.unknown_headers
            rejection.members = self._owners
            raise rejection

    def _batches(self) -> Batches:
        allowance = Allowance(self._path.stat().st_size)
        file = _raw_file(self._path, self._context, allowance)
        if (members := members_of(file, self._sources)) is None:
            return _file_batches(file)
        reader = MemberReader(file, self._sources, self._owners)
        return reader.batches(members, lambda path, context: _file_batches(_raw_file(path, context, allowance)))


def _raw_file(path: Path, context: ReadContext, allowance: Allowance) -> RawFile:
    return RawFile(path, context, lambda rows: table_score(rows, context), allowance)


def _file_batches(file: RawFile) -> Batches:
    context = file.context
    last_row, tables = 0, list[TableState]()
    for table in read_tables(file):
        if isinstance(table, Datalog):
            yield from (("measurements", batch) for batch in convert_datalog(table, context))
            continue
        # Rows of readings count on from sheet to sheet, since a later row is a retest.
        offset = last_row
        for kind, batch in convert_sheet(table, context, tables):
            if kind == "measurements" and batch.height:
                batch = batch.with_columns(pl.col("row") + offset)
                last_row = max(last_row, batch.select(pl.max("row")).item())
            yield kind, batch
    for state in tables:  # only now, since a later sheet may speak of their units
        context.sheet = state.sheet
        doubt_unit_hints(state)
        doubt_listed_limits(state)
    context.sheet = None
    if not context.problems and not any(label == "Kind" for label, _ in context.facts):
        advice = context.advice(ignore="the reason")
        raise Rejection(f"No sheet holds a known table. If it has no results, {advice}.")


def read_file(path: Path, name: str, plan: Plan | None, more: Sequence[Source] = ()) -> Reading:
    """Prepares to read a file under a plan, or with no plan. Nothing is read until `batches()` is iterated.

    `path` holds the bytes. `name` is the file's POSIX path below the qualification's inbox, which `[[sources]]` match.
    `more` are entries to read it with, as if they ended the plan.
    """
    if plan is None:
        stresses = frozenset([*STRESS_COLUMNS, *READ_COLUMNS])
        return Reading(path, ReadContext(name, matching(more, name), stresses, None), more)
    sources = [*plan.sources, *more]
    context = ReadContext(name, matching(sources, name), frozenset(plan.stress_columns()), plan.tests, document=plan)
    return Reading(path, context, sources)
