"""The content of a gzip, bzip2, xz or zip file."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.signatures import COMPRESSIONS, NOT_TABLES, identify

# zipfile raises RuntimeError for a password, and its subclass NotImplementedError for an unknown method.
UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, OSError)

_OPENERS: dict[str, Callable[[Path], BufferedIOBase]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


def compression_of(file: RawFile) -> str:
    """How a file that no format recognises is compressed. Raises Rejection for a document or an image."""
    compression = identify(file.start, COMPRESSIONS)
    if compression and not (compression == "zip" and "[Content_Types].xml" in zip_names(file.path)):
        return compression
    what = "an Office document" if compression else identify(file.start, NOT_TABLES)
    raise Rejection(f"This is {what}, not a table. If it holds no results, {file.context.advice(ignore='the reason')}.")


def zip_names(path: Path) -> list[str]:
    """The names of a zip file's members."""
    problem = "This workbook or zip file is damaged or cut off. Copy it again."
    with rejecting_damage((*UNPACKING_ERRORS, ValueError), lambda _: problem), zipfile.ZipFile(path) as archive:
        return archive.namelist()


@contextmanager
def unpacked(path: Path, compression: str) -> Iterator[Path]:
    """A temporary file with the content of a compressed one."""
    packed_size = path.stat().st_size
    with TemporaryDirectory(prefix="fabqual-") as folder:
        content = Path(folder, "content")
        with content.open("wb") as target:
            for block in _blocks(path, compression):
                target.write(block)
                check_unpacked_size(target.tell(), packed_size, sizes.FILE_BYTES)
        yield content


def check_unpacked_size(size: int, packed_size: int, limit: int) -> None:
    """Rejects content above `limit`, or out of all proportion to its packed size. All three are in bytes."""
    if size > limit:
        raise Rejection(
            f"It unpacks to more than the limit of {sizes.format_size(limit)}. Split it, or save it as CSV."
        )
    if size > max(sizes.ANY_RATIO_BYTES, packed_size * sizes.PACKING_RATIO):
        raise Rejection(
            f"It unpacks to more than {sizes.PACKING_RATIO} times its size, which is the limit. "
            "If it really is a table, unpack it or save it as CSV."
        )


def _blocks(path: Path, compression: str) -> Iterator[bytes]:
    def explain(error: Exception) -> str:
        return f"This {compression} file is damaged, cut off or locked ({error}). Copy it again."

    member = _only_member(path) if compression == "zip" else None
    with rejecting_damage(UNPACKING_ERRORS, explain), ExitStack() as stack:
        packed: IO[bytes] | BufferedIOBase
        if member is None:
            packed = stack.enter_context(_OPENERS[compression](path))
        else:
            packed = stack.enter_context(stack.enter_context(zipfile.ZipFile(path)).open(member))
        while block := packed.read(4 * sizes.MIB):
            yield block


def _only_member(path: Path) -> str:
    names = [name for name in zip_names(path) if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if len(names) != 1:
        raise Rejection(f"This zip file holds {len(names)} files. Unpack it, so that each is read by its own name.")
    return names[0]
