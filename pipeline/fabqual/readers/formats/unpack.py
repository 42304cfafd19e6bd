"""A file's form, told by its first bytes, and its content where it is compressed."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext

_FORMS = {
    b"\x1f\x8b": "gzip",
    **{f"BZh{level}1AY".encode(): "bzip2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "xz",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1\x15": "Parquet",
    b"\x02\x00\x00\x0a": "STDF",
    b"\x00\x02\x00\x0a": "STDF",
}
_NO_TABLES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"II*\x00": "an image",
    b"GIF8": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError, OSError)


@contextmanager
def unpacked(path: Path, context: ReadContext) -> Iterator[tuple[Path, str]]:
    """The content and its form: text, workbook, Parquet or STDF."""
    size = path.stat().st_size
    if size > sizes.FILE_BYTES:
        raise Rejection(f"It is larger than the limit of {sizes.shown(sizes.FILE_BYTES)}. Split it.")
    form = _form(path, context)
    if form not in ("gzip", "bzip2", "xz", "zip"):
        yield path, form
        return
    context.facts.append(("Packed as", form))
    with TemporaryDirectory(prefix="fabqual-") as folder:
        content = Path(folder, "content")
        with content.open("wb") as target:
            for block in _blocks(path, form):
                target.write(block)
                check_unpacked_size(target.tell(), size, sizes.FILE_BYTES)
        inner = _form(content, context)
        if inner in ("gzip", "bzip2", "xz", "zip"):
            raise Rejection(f"It is a {inner} file inside a {form} file. Unpack it.")
        yield content, inner


def check_unpacked_size(size: int, packed: int, most: int) -> None:
    if size > most:
        raise Rejection(f"It unpacks to more than the limit of {sizes.shown(most)}. Split it, or save it as CSV.")
    if size > max(sizes.PACKED_ANYHOW_BYTES, packed * sizes.PACKING_RATIO):
        raise Rejection(
            f"It unpacks to more than {sizes.PACKING_RATIO} times its size, which is the limit. "
            "If it really is a table, unpack it or save it as CSV."
        )


def _form(path: Path, context: ReadContext) -> str:
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise Rejection("The file is empty. Copy it again, or withdraw it.")
    form = next((form for magic, form in _FORMS.items() if start.startswith(magic)), "text")
    other = next((what for magic, what in _NO_TABLES.items() if start.startswith(magic)), None)
    if form == "zip":
        try:
            with zipfile.ZipFile(path) as archive:
                names = set(archive.namelist())
        except (*DAMAGE, ValueError):
            raise Rejection("This workbook or zip file is damaged or cut off. Copy it again.") from None
        if names & _WORKBOOK_PARTS:
            return "workbook"
        other = "an Office document" if "[Content_Types].xml" in names else None
    if other:
        raise Rejection(f"This is {other}, not a table. If it holds no results, {context.cure(ignore='the reason')}.")
    return form


def _blocks(path: Path, form: str) -> Iterator[bytes]:
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, "zip": _only_member}
    try:
        with openers[form](path) as packed:
            while block := packed.read(4 * sizes.MIB):
                yield block
    except DAMAGE as error:
        raise Rejection(f"This {form} file is damaged, cut off or locked ({error}). Copy it again.") from None


@contextmanager
def _only_member(path: Path) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        if len(names) != 1:
            raise Rejection(f"This zip file holds {len(names)} files. Unpack it, so that each is read by its own name.")
        with archive.open(names[0]) as member:
            yield member
