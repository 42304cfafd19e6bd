"""A lab's file, in any form, to the input tables."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from fabqual.domain.stress import STRESS_COLUMNS
from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.errors import Rejection
from fabqual.plan.model import Plan
from fabqual.plan.sources import matching
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.table import read_sheet
from fabqual.readers.formats.decoding import Text
from fabqual.readers.formats.delimited import delimited_sheet
from fabqual.readers.formats.records import json_sheet, parquet_sheet
from fabqual.readers.formats.sheet import Sheet
from fabqual.readers.formats.unpack import unpacked
from fabqual.readers.layout.locate import locate, merit

Batches = Iterator[tuple[Kind, pl.DataFrame]]


class Reading:
    """One pass over a file. `warnings` and `facts` (how it was read) are complete once `batches()` has ended."""

    def __init__(self, path: Path, context: ReadContext) -> None:
        self._path, self._context = path, context
        self.warnings, self.facts = context.warnings, context.facts

    def batches(self) -> Batches:
        """Raises Rejection, with every problem found, however many batches it has given by then."""
        context = self._context
        try:
            for kind, batch in self._batches():
                if batch.height and not context.problems:
                    yield kind, batch.select(SCHEMAS[kind].names()).cast(SCHEMAS[kind])
        except Rejection as stop:
            context.problems += map(context.placed, stop.problems)
        except (KeyboardInterrupt, GeneratorExit, SystemExit, MemoryError, OSError):
            raise  # not the file's fault, so it must not be held against it
        except BaseException as error:  # the libraries' own Rust panics are not Exceptions
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:150]}"
            context.problems.append(context.placed(f"It cannot be read, and may be damaged ({cause}). Save it again."))
        if context.problems:
            raise Rejection(*context.problems)

    def _batches(self) -> Batches:
        context = self._context
        with unpacked(self._path, context) as (path, form):
            if form == "workbook":
                yield from self._workbook(path)
            elif form != "STDF":
                yield from read_sheet(self._sheet(path, form), context)
            elif context.for_fit:
                raise Rejection("This is STDF, whose measurements need a plan to become failures. See `fabqual init`.")
            else:
                from fabqual.readers.convert.stdf import read_stdf

                yield from (("measurements", batch) for batch in read_stdf(path, context))

    def _sheet(self, path: Path, form: str) -> Sheet:
        context = self._context
        if form == "Parquet":
            context.facts.append(("Form", form))
            return parquet_sheet(path)
        text = Text(path, context)
        if text.is_json():
            context.facts += [("Form", "JSON"), ("Encoding", text.encoding)]
            return json_sheet(text)
        return delimited_sheet(text, context, lambda rows: merit(locate(rows, context.source(), context), rows))

    def _workbook(self, path: Path) -> Batches:
        from fabqual.readers.formats.workbook import workbook_sheets

        context = self._context
        last_row = 0
        for sheet in workbook_sheets(path, context):
            # Rows of readings count on from sheet to sheet, since a later row is a retest.
            offset = last_row
            for kind, batch in read_sheet(sheet, context):
                if kind == "measurements" and batch.height:
                    batch = batch.with_columns(pl.col("row") + offset)
                    last_row = max(last_row, batch.select(pl.max("row")).item())
                yield kind, batch
        if not context.problems and not any(label == "Kind" for label, _ in context.facts):
            raise Rejection(f"No sheet holds a known table. If it has no results, {context.cure(ignore='the reason')}.")


def read_file(path: Path, name: str, plan: Plan | None) -> Reading:
    """`path` holds the bytes; `name` is the file's POSIX path below the qualification's inbox."""
    if plan is None:
        return Reading(path, ReadContext(name, [], frozenset(STRESS_COLUMNS), None))
    return Reading(path, ReadContext(name, matching(plan.sources, name), frozenset(plan.stress_columns()), plan.tests))
