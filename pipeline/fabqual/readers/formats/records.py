"""Parquet and JSON, whose columns come with their names."""

import json
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.decoding import Text
from fabqual.readers.formats.sheet import ROW, Sheet, check_width, numbered, text_schema
from fabqual.readers.text.words import clean

_BATCH_CELLS = 8_000_000
_JSON_CELLS = 500_000


def parquet_sheet(path: Path) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    def frames() -> Iterator[pl.DataFrame]:
        row = 1
        for batch in file.iter_batches(min(sizes.BATCH_ROWS, _BATCH_CELLS // max(len(names), 1))):
            batch.validate(full=True)
            columns = (_as_text(pl.Series(str(index), column)) for index, column in enumerate(batch.columns))
            yield numbered(pl.DataFrame(list(columns)), row)
            row += batch.num_rows

    def checked() -> Iterator[pl.DataFrame]:
        try:
            yield from frames()
        except (pyarrow.ArrowException, OSError) as error:
            raise _damaged_parquet(error) from None

    try:
        file = pyarrow.parquet.ParquetFile(path, page_checksum_verification=True)
        names = file.schema_arrow.names
    except (pyarrow.ArrowException, OSError) as error:
        raise _damaged_parquet(error) from None
    check_width(len(names))
    if file.metadata.num_rows * len(names) > sizes.FILE_BYTES // 8:
        raise Rejection(f"It unpacks to more than the limit of {sizes.shown(sizes.FILE_BYTES)}. Split it.")
    return _named_sheet(names, checked)


def _damaged_parquet(error: Exception) -> Rejection:
    return Rejection(f"This Parquet file is damaged or cut off ({clean(str(error))[:100]!r}). Copy it again.")


def _as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind == pl.Duration:
        return (column.dt.total_microseconds() / 1e6).cast(pl.String) + " s"
    if kind.is_nested() or kind == pl.Binary:
        return pl.Series(column.name, [None if each is None else str(each) for each in column.to_list()], pl.String)
    if kind.is_float() or kind.is_decimal():
        # A lot of 12 in a column of floats is still 12.
        floats = column.cast(pl.Float64) if kind.is_decimal() else column.fill_nan(None)
        return floats.cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def json_sheet(text: Text) -> Sheet:
    """JSON Lines, or one array of objects."""
    names: dict[str, None] = {}
    for _, record in _objects(text):
        names |= dict.fromkeys(record)
        check_width(len(names))

    def frames() -> Iterator[pl.DataFrame]:
        objects = _objects(text)
        while chunk := list(islice(objects, _JSON_CELLS // max(len(names), 1))):
            rows = [[_cell(record.get(name)) for name in names] for _, record in chunk]
            frame = pl.DataFrame(rows, schema=text_schema(len(names)), orient="row")
            yield frame.with_columns(pl.Series(ROW, [row for row, _ in chunk]))

    return _named_sheet(list(names), frames)


def _objects(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    lines = enumerate(chain.from_iterable(block.splitlines() for block in text.blocks(4 * sizes.MIB)), 1)
    for row, line in lines:
        line = line.decode().strip("\ufeff \t\xa0").encode()
        if line.startswith(b"["):
            whole = bytearray(line)
            for _, more in lines:
                whole += b"\n" + more
                if len(whole) > sizes.WHOLE_FILE_BYTES // 8:
                    raise Rejection("This JSON array is too large to read whole. Save it as JSON Lines.")
            yield from ((number, _object(each, number)) for number, each in enumerate(_parsed(bytes(whole), row), 1))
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
    except (ValueError, RecursionError) as error:
        raise Rejection(f"row {row}: {error}. Mend the line.") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("an object has the same key twice")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_once_each, parse_int=str, parse_constant=str)


def _object(record: Any, row: int) -> dict[str, Any]:
    if not isinstance(record, dict):
        raise Rejection(f'row {row}: this is not an object, such as {{"lot": "A", "time": 168}}. Mend the line.')
    return record


def _cell(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    return repr(value).removesuffix(".0") if isinstance(value, float) else json.dumps(value)


def _named_sheet(names: list[str], frames: Callable[[], Iterator[pl.DataFrame]]) -> Sheet:
    first = next(frames(), None) if names else None
    most = min(sizes.HEAD_ROWS, _JSON_CELLS // max(len(names), 1))
    rows = [] if first is None else first.head(most).drop(ROW).rows()
    head = [[clean(cell) for cell in row] for row in (names, *rows)]
    return Sheet(head, lambda skip, width: frames(), "typed", named=True)
