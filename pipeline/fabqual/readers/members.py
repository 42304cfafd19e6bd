"""Reads the members of a zip file one by one, each under its own name and with its own `[[sources]]` entries."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.domain.tables import Kind
from fabqual.errors import Rejection
from fabqual.plan.sources import IGNORED_ROWS, Source, ignored, in_name
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.archive import Member
from fabqual.readers.formats.compression import opened_zip, unpacked_member
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.notes import doubt_lines, note_lines
from fabqual.readers.overlaps import Overlaps
from fabqual.workspace.file_names import is_document, is_note

Batches = Iterator[tuple[Kind, pl.DataFrame]]

_DESCRIBED_MEMBERS = 5  # `check` shows how so many are read


class MemberReader:
    """Gathers what the members' contexts collect in that of the zip file.

    `sources` is all entries of the plan. `owners` has, for each problem of a member, the path that its cure must match.
    """

    def __init__(self, file: RawFile, sources: Sequence[Source], owners: dict[str, str]) -> None:
        self._file, self._context, self._sources, self._owners = file, file.context, sources, owners
        self._warned: dict[str, list[str]] = defaultdict(list)  # the members that have each warning
        self._described = 0

    def batches(self, members: list[Member], read: Callable[[Path, ReadContext], Batches]) -> Batches:
        """The rows of all members. `read` gives those of one file."""
        context, allowance = self._context, self._file.allowance
        context.facts.append(("Packed as", f"zip of {counted(len(members), 'file')}"))
        names, checksums = [member.name for member in members], [member.entry.CRC for member in members]
        overlaps, last_row = Overlaps(context.name, names, checksums), 0
        wanted = self._wanted(members)
        with opened_zip(self._file.path) as archive:
            for member in members:
                if is_note(member.name) and not ignored((own := self._context_of(member)).sources, own.name):
                    with unpacked_member(archive, member.entry, allowance) as path:
                        doubt_lines(context, note_lines(path), f"{member.name}, ")
            for index, own in wanted:
                own.asides += context.asides
                own.time_unit = context.time_unit  # a fit takes that of its first table
                offset = last_row  # rows of readings count on from member to member, as from sheet to sheet
                try:
                    with unpacked_member(archive, members[index].entry, allowance) as path:
                        for kind, batch in read(path, own):
                            if own.problems or context.problems or batch.is_empty():
                                continue
                            overlaps.add(index, kind, batch)
                            if kind == "measurements":
                                batch = batch.with_columns(pl.col("row") + offset)
                                last_row = max(last_row, batch.select(pl.max("row")).item())
                            yield kind, batch
                except Rejection as stop:
                    if allowance.is_exceeded:
                        raise
                    own.problems += map(own.with_sheet_name, stop.problems)
                self._gather(names[index], own)
        for text, warned in sorted(self._warned.items(), key=lambda item: IGNORED_ROWS not in item[0]):
            context.warn(_named(listed(warned, 3), text))
        for doubt in overlaps.doubts():
            if context.for_fit:
                context.warn(doubt.text)
            else:
                context.doubt(doubt)

    def _wanted(self, members: list[Member]) -> list[tuple[int, ReadContext]]:
        """The index and context of each member that is to be read."""
        context, wanted, documents = self._context, [], []
        left_out: dict[str, list[str]] = defaultdict(list)
        for index, member in enumerate(members):
            own = self._context_of(member)
            if reason := ignored(own.sources, own.name):
                left_out[reason].append(member.name)
            elif is_document(member.name):
                documents.append(member.name)
            else:
                wanted.append((index, own))
        for reason, names in left_out.items():
            context.warn(f"{IGNORED_ROWS} file{'s' if names[1:] else ''} {listed(names)}: {reason}")
        if documents:
            context.warn(f"Not read, as documents or pictures: {listed(documents)}.")
        if not wanted and not left_out:
            raise Rejection(f"It holds no table. If it has no results, {context.advice(ignore='the reason')}.")
        return wanted

    def _context_of(self, member: Member) -> ReadContext:
        context, name = self._context, f"{self._context.name}/{member.name}"
        sources = []
        for source in self._sources:
            if in_name(source, name) is not None:
                sources.append(source)
            elif in_name(source, context.name) is not None:
                # It holds for every member, with what it captures from the name of the zip file.
                stated = replace(context, sources=[source.model_copy(update={"sheet": None})]).source().set
                sources.append(source.model_copy(update={"match": "*", "set": stated}))
        # What is known by test, and not by place, is collected in common.
        return replace(
            context, name=name, sources=sources, asides=[], problems=[], warnings=[], doubts=[], advised={}, facts=[]
        )

    def _gather(self, name: str, own: ReadContext) -> None:
        context = self._context
        self._described += 1
        if self._described <= _DESCRIBED_MEMBERS or own.problems:
            context.facts += [("Member", name), *own.facts]
        else:
            context.facts.append(("Member", name))
        context.time_unit = own.time_unit
        context.advised |= own.advised
        context.doubts += (doubt for doubt in own.doubts if doubt not in context.doubts)
        for text in own.warnings:
            self._warned[text].append(name)
        for text in own.problems:
            self._owners[_named(name, text)] = own.name
            context.problem(_named(name, text))


def _named(member: str, text: str) -> str:
    return f"{member}{',' if text.startswith(('row ', 'sheet ')) else ':'} {text}"
