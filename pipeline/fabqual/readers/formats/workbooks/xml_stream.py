"""XML parsed as a stream, in which nothing can expand."""

import codecs
from typing import IO
from xml.parsers import expat

from fabqual.readers import sizes

_BLOCK_BYTES = 1 << 16


class XmlError(Exception):
    """XML that is not well formed, or that holds what it must not."""


def new_parser() -> expat.XMLParserType:
    """A parser that refuses a DTD, and so every entity but XML's own. Names keep their prefixes: see `local_name`."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_definitions
    return parser


def parse(parser: expat.XMLParserType, stream: IO[bytes]) -> None:
    """Calls the parser's handlers for the whole stream. Raises XmlError, or whatever a handler raises.

    The bytes are taken as UTF-8 whatever they declare, as the library that reads a workbook's values takes them. That
    library refuses a part with other bytes.
    """
    blocks = iter(lambda: stream.read(_BLOCK_BYTES), b"")
    size = 0
    try:
        for text in codecs.iterdecode(blocks, "utf-8-sig", "replace"):
            parser.Parse(text)
            size += len(text.encode())
            # The parser holds an unfinished tag or comment in memory, and scans it again with each block.
            if size - parser.CurrentByteIndex > sizes.LINE_BYTES:
                raise XmlError(f"an XML tag is longer than {sizes.format_size(sizes.LINE_BYTES)}")
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise XmlError(f"bad XML: {error}") from None


def local_name(name: str) -> str:
    """'c' for 'x:c'."""
    return name.rpartition(":")[2]


def _refuse_definitions(name: str, system_id: str | None, public_id: str | None, has_definitions: int) -> None:
    if has_definitions or system_id:
        raise XmlError("its XML has a DTD, which is not allowed")
