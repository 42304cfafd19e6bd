"""A text file in any encoding and with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.binaries import binary_kind, is_binary
from fabqual.readers.formats.damage import rejecting_damage

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The same bytes in Windows' Western, Central European and Cyrillic pages; letters are not.
_LETTER = re.compile("[^\x00-\x7f°µ±·§©®™–—‘’“”\xa0]")
_NOT_WESTERN = re.compile("\ufffd|[^\x00-\x7f°µ±\xa0]{4}")


class TextFile:
    """The encoding is that of a byte-order mark or of the plan; otherwise UTF-16, UTF-8 or Windows-1252, as fits."""

    def __init__(self, path: Path, context: ReadContext) -> None:
        self._path, self._context = path, context
        with path.open("rb") as file:
            start = file.read(4096)
        marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
        self._stated = marked or context.source().encoding or _unmarked_utf16(start)
        self._code_page = False
        with rejecting_damage():
            self.is_binary = is_binary(start, self._stated)

    @property
    def encoding(self) -> str:
        """The encoding's name, as far as the blocks read so far show it."""
        return (self._stated or ("cp1252" if self._code_page else "utf-8")).replace("-sig", " with a mark")

    def start(self) -> bytes:
        """The file's first 4096 bytes, as UTF-8."""
        return next(self._utf8(4096))

    def blocks(self, size_bytes: int) -> Iterator[bytes]:
        """The whole file in blocks of about this size. Line ends become line feeds, and no block splits a line."""
        rest = held = b""
        for data in self._utf8(size_bytes):
            data = held + data
            held = data[len(data.rstrip(b"\r")) :][:2] if data.endswith(b"\r") else b""  # its line feed may follow
            data = _line_feeds(data.removesuffix(held))
            if b"\0" in data:
                raise Rejection(
                    "This is not text, or it is damaged: it holds zero bytes. Copy it again, or, if it holds no "
                    f"results, {self._context.advice(ignore='the reason')}."
                )
            if end := data.rfind(b"\n") + 1:
                block, rest = b"".join((rest, memoryview(data)[:end])), b""
                _check_line_lengths(block)
                yield block
            rest += data[end:]
            _check_line_lengths(rest)
        if rest := (rest + _line_feeds(held)).removesuffix(b"\x1a"):
            yield rest

    def _utf8(self, size_bytes: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._stated or "utf-8")()
        plain_so_far, offset = True, 0
        with self._path.open("rb") as file:
            while True:
                data = file.read(size_bytes)
                if not self._stated and data.isascii() and not decoder.getstate()[0]:
                    recoded = data
                else:
                    try:
                        text = decoder.decode(data, final=not data)
                    except UnicodeDecodeError as error:
                        if self._stated or not plain_so_far or not error.object.decode(errors="ignore").isascii():
                            raise self._undecodable(offset + error.start) from None
                        decoder, self._code_page = codecs.getincrementaldecoder("cp1252")("replace"), True
                        text = decoder.decode(error.object)
                    except UnicodeError:
                        raise self._undecodable(offset) from None
                    if self._code_page:
                        self._check_code_page(text, offset)
                    plain_so_far = plain_so_far and text.isascii()
                    with rejecting_damage():  # some encodings can spell half a surrogate pair
                        recoded = text.encode()
                yield recoded
                if not data:
                    return
                offset += len(data)

    def _check_code_page(self, text: str, offset: int) -> None:
        if match := _NOT_WESTERN.search(text):
            raise self._undecodable(offset + match.start())
        if match := _LETTER.search(text):
            word = re.split(r'[,;\t"\r\n]', text[max(match.start() - 12, 0) : match.start()])[-1]
            word += re.split(r'[,;\t"\r\n]', text[match.start() : match.start() + 12])[0]
            self._context.warn(
                f"The file is not UTF-8, and was read as Windows-1252. If {word!r} is misspelt, "
                f"{self._context.advice(encoding='cp1250')}, with the code page in which it was saved."
            )

    def _undecodable(self, offset: int) -> Rejection:
        with self._path.open("rb") as file:
            line = 1 + sum(file.read(min(sizes.MIB, offset - at)).count(b"\n") for at in range(0, offset, sizes.MIB))
            if is_binary(file.read(4096), self._stated):  # an instrument's data, after a header of text
                return binary_kind(b"", self._context.name).rejection(self._context)
        return Rejection(
            f"row {line}: this is not {self._stated or 'UTF-8'} text. Copy the file again if it is damaged; otherwise "
            f"save it as UTF-8, or {self._context.advice(encoding='cp932')}, with the code page in which it was saved."
        )


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 50:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    data = data.replace(b"\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > sizes.LINE_BYTES:
        start = data.rfind(b"\n", start, start + sizes.LINE_BYTES + 1) + 1
        if not start:
            raise Rejection(
                f"A line is longer than the limit of {sizes.format_size(sizes.LINE_BYTES)}. Put one record on a line."
            )
