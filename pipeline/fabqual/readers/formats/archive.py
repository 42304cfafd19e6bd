"""The members of a zip file, each to be read as a file of its own."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from fabqual.errors import Rejection
from fabqual.plan.sources import Source, in_name, is_archive
from fabqual.readers import sizes
from fabqual.readers.formats.binaries import zipped_kind
from fabqual.readers.formats.compression import zip_files, zip_names
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.signatures import ZIP
from fabqual.readers.formats.workbooks import workbook
from fabqual.workspace.file_names import is_hidden_or_temporary


@dataclass(frozen=True)
class Member:
    """`name` is its POSIX path inside the zip file."""

    name: str
    entry: zipfile.ZipInfo


def members_of(file: RawFile, sources: Sequence[Source]) -> list[Member] | None:
    """The members in the order of their names, without hidden and temporary ones. None for any other file.

    A zip of one file is that file under the zip's name, unless an entry of `sources` is for the member.
    """
    name = file.context.name
    if not (is_archive(name) and file.start.startswith(ZIP)) or workbook.recognises(file):
        return None
    if zipped_kind(zip_names(file.path), name):
        return None
    entries = zip_files(file.path)
    members = sorted((Member(_path(entry), entry) for entry in entries), key=lambda member: member.name)
    if len(members) == 1 and not any(_is_for_member(source, name, members[0].name) for source in sources):
        file.context.inner_name = members[0].name
        return None
    if len(members) > sizes.MEMBERS:
        raise Rejection(f"It holds {len(members):,} files; the limit is {sizes.MEMBERS:,}. Unpack it, or split it.")
    return [member for member in members if not any(map(is_hidden_or_temporary, member.name.split("/")))]


def _is_for_member(source: Source, archive: str, member: str) -> bool:
    """Whether an entry names the member, or takes something from its name that the zip's does not say."""
    stated = in_name(source, f"{archive}/{member}")
    is_named = ".zip/" in source.match.replace("\\", "/").lower()
    return stated is not None and (is_named or (bool(stated) and stated != in_name(source, archive)))


def _path(entry: zipfile.ZipInfo) -> str:
    """It only names the member: nothing is ever written to it."""
    name = entry.filename
    if not entry.flag_bits & 0x800:  # not marked as UTF-8, which macOS and Linux write all the same
        try:
            name = name.encode("cp437").decode()
        except UnicodeError:
            name = entry.filename
    name = "".join(char if char.isprintable() else "_" for char in name)
    return "/".join(part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")) or "unnamed"
