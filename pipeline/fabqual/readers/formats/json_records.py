"""JSON Lines, or one JSON array of objects. Each object is a row, and its keys name the columns."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.damage import rejecting_damage, unreadable
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, named_sheet, text_schema
from fabqual.readers.formats.text_file import TextFile

_BATCH_CELLS = 500_000


class _RepeatedKey(Exception):
    """An object has the same key twice, of which the decoder would keep the last."""


def recognises(file: RawFile) -> bool:
    return file.may_be_text and re.match(rb'\s*(\[\s*)?\{\s*"', file.text.start()) is not None


def read(file: RawFile) -> Iterator[Sheet]:
    """The file as one sheet. It is read twice, since any object may bring a new key."""
    text = file.text
    file.context.facts += [("Form", "JSON"), ("Encoding", text.encoding)]
    names: dict[str, None] = {}
    for _, record in _objects(text):
        names |= dict.fromkeys(record)
        check_width(len(names))
    with rejecting_damage():  # JSON can spell half a surrogate pair
        "".join(names).encode()

    def frames() -> Iterator[pl.DataFrame]:
        objects = _objects(text)
        while chunk := list(islice(objects, _BATCH_CELLS // max(len(names), 1))):
            rows = [[_cell(record.get(name)) for name in names] for _, record in chunk]
            schema = text_schema(len(names))
            with rejecting_damage():
                frame = pl.DataFrame(rows, schema=schema, orient="row")
            yield frame.with_columns(pl.Series(ROW, [row for row, _ in chunk]))

    yield named_sheet(list(names), frames)


def _objects(text: TextFile) -> Iterator[tuple[int, dict[str, Any]]]:
    lines = enumerate(chain.from_iterable(block.splitlines() for block in text.blocks(4 * sizes.MIB)), 1)
    for row, line in lines:
        line = line.decode().strip("\ufeff \t\xa0").encode()
        if line.startswith(b"["):
            whole = bytearray(line)
            for _, more in lines:
                whole += b"\n" + more
                if len(whole) > sizes.WHOLE_FILE_BYTES // 8:
                    raise Rejection("This JSON array is too large to read whole. Save it as JSON Lines.")
            yield from ((number, _object(item, number)) for number, item in enumerate(_parsed(bytes(whole), row), 1))
        elif line:
            yield row, _object(_parsed(line, row), row)


def _parsed(data: bytes, row: int) -> Any:
    try:
        return _DECODER.decode(data.decode())
    except json.JSONDecodeError as error:
        raise Rejection(
            f"row {row + error.lineno - 1}: this is not JSON ({error.msg}, character {error.colno}). "
            "Each line must be one whole object."
        ) from None
    except (_RepeatedKey, RecursionError) as error:
        raise Rejection(f"row {row}: {error}. Mend the line.") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise _RepeatedKey("an object has the same key twice")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_unique_keys, parse_int=str, parse_constant=str)


def _object(record: object, row: int) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise Rejection(f'row {row}: this is not an object, such as {{"lot": "A", "time": 168}}. Mend the line.')
    return record


def _cell(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    try:
        return json.dumps(value)
    except RecursionError as error:
        raise Rejection(unreadable(error)) from None
