"""XML parsed as a stream, in which nothing can expand."""

from typing import IO
from xml.parsers import expat

from fabqual.readers import sizes

_BLOCK_BYTES = 1 << 16
_UNKNOWN_ENCODING = expat.errors.codes[expat.errors.XML_ERROR_UNKNOWN_ENCODING]


class XmlError(Exception):
    """XML that is not well formed, or that holds what it must not."""


def new_parser() -> expat.XMLParserType:
    """A parser that refuses a DTD, and so every entity but XML's own. Names keep their prefixes: see `local_name`."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    return parser


def parse(parser: expat.XMLParserType, stream: IO[bytes]) -> None:
    """Calls the parser's handlers for the whole stream. Raises XmlError, or whatever a handler raises."""
    size = 0
    try:
        while block := stream.read(_BLOCK_BYTES):
            parser.Parse(block)
            size += len(block)
            # The parser holds an unfinished tag or comment in memory, and scans it again with each block.
            if size - parser.CurrentByteIndex > sizes.LINE_BYTES:
                raise XmlError(f"an XML tag is longer than {sizes.format_size(sizes.LINE_BYTES)}")
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise XmlError(f"bad XML: {error}") from None
    except (LookupError, ValueError) as error:
        if parser.ErrorCode != _UNKNOWN_ENCODING:
            raise  # from a handler
        raise XmlError(f"bad XML: {error}") from None


def local_name(name: str) -> str:
    """'c' for 'x:c'."""
    return name.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise XmlError("its XML has a DTD, which is not allowed")
