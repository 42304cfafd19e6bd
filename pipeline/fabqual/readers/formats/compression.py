"""The content of a gzip, bzip2, xz or zip file."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.binaries import binary_kind, zipped_kind
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import Allowance, RawFile
from fabqual.readers.formats.signatures import COMPRESSIONS, identify

# zipfile raises RuntimeError for a password, and its subclass NotImplementedError for an unknown method.
UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, OSError)

_Opener = Callable[[], IO[bytes] | BufferedIOBase]
_OPENERS: dict[str, Callable[[Path], BufferedIOBase]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


def compression_of(file: RawFile) -> str:
    """How a file that no format recognises is compressed. Raises Rejection for any other, and says what it is."""
    compression, name = identify(file.start, COMPRESSIONS), file.context.name
    if not compression:
        raise binary_kind(file.start, name).rejection(file.context)
    if compression == "zip" and (foreign := zipped_kind(zip_names(file.path), name)):
        raise foreign.rejection(file.context)
    return compression


def opened_zip(path: Path) -> zipfile.ZipFile:
    problem = "This workbook or zip file is damaged or cut off. Copy it again."
    with rejecting_damage((*UNPACKING_ERRORS, ValueError), lambda _: problem):
        return zipfile.ZipFile(path)


def zip_names(path: Path) -> list[str]:
    """The names of a zip file's members."""
    with opened_zip(path) as archive:
        return archive.namelist()


def zip_files(path: Path) -> list[zipfile.ZipInfo]:
    """A zip file's members, without folders and what macOS adds."""
    with opened_zip(path) as archive:
        entries = archive.infolist()
    return [
        entry
        for entry in entries
        if not (entry.filename.endswith(("/", "\\")) or entry.filename.startswith("__MACOSX/"))
    ]


@contextmanager
def unpacked(file: RawFile, compression: str) -> Iterator[Path]:
    """A temporary file with the content of a compressed one."""
    if compression != "zip":
        with _written(lambda: _OPENERS[compression](file.path), compression, file.allowance) as path:
            yield path
        return
    entries = zip_files(file.path)
    if len(entries) != 1:
        raise Rejection(
            f"This zip file holds {len(entries)} files, which are read only if it is named .zip and is not inside "
            f"another. Rename or unpack it; if it holds no results, {file.context.advice(ignore='the reason')}."
        )
    with opened_zip(file.path) as archive, unpacked_member(archive, entries[0], file.allowance) as path:
        yield path


def unpacked_member(
    archive: zipfile.ZipFile, entry: zipfile.ZipInfo, allowance: Allowance
) -> AbstractContextManager[Path]:
    """A temporary file with the content of one member."""
    if entry.flag_bits & 1:
        raise Rejection("It is locked with a password. Pack it again without one.")
    return _written(lambda: archive.open(entry), "zip", allowance)


@contextmanager
def _written(opener: _Opener, compression: str, allowance: Allowance) -> Iterator[Path]:
    with TemporaryDirectory(prefix="fabqual-") as folder:
        content = Path(folder, "content")
        with content.open("wb") as target:
            for block in _blocks(opener, compression):
                allowance.spend(len(block))
                target.write(block)
        yield content


def _blocks(opener: _Opener, compression: str) -> Iterator[bytes]:
    def explain(error: Exception) -> str:
        return f"This {compression} file is damaged, cut off or locked ({error}). Copy it again."

    with rejecting_damage(UNPACKING_ERRORS, explain), opener() as packed:
        while block := packed.read(4 * sizes.MIB):
            yield block
