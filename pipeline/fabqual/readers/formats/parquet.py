"""Parquet, whose columns come with their names and types."""

from collections.abc import Iterator

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import Sheet, check_width, named_sheet, numbered
from fabqual.readers.text.words import clean

_BATCH_CELLS = 8_000_000


def recognises(file: RawFile) -> bool:
    return file.start.startswith(b"PAR1\x15")


def read(file: RawFile) -> Iterator[Sheet]:
    """The file as one sheet."""
    import pyarrow.parquet  # slow to load, and most files do not need it

    file.context.facts.append(("Form", "Parquet"))
    errors = (pyarrow.ArrowException, OSError)
    with rejecting_damage(errors, _damaged):
        parquet = pyarrow.parquet.ParquetFile(file.path, page_checksum_verification=True)
        names = parquet.schema_arrow.names
    check_width(len(names))
    if parquet.metadata.num_rows * len(names) > sizes.FILE_BYTES // 8:
        raise Rejection(f"It unpacks to more than the limit of {sizes.format_size(sizes.FILE_BYTES)}. Split it.")
    batch_rows = min(sizes.BATCH_ROWS, _BATCH_CELLS // max(len(names), 1))

    def batches() -> Iterator[pyarrow.RecordBatch]:
        with rejecting_damage(errors, _damaged):
            for batch in parquet.iter_batches(batch_rows):
                batch.validate(full=True)
                yield batch

    def frames() -> Iterator[pl.DataFrame]:
        row = 1
        for batch in batches():
            with rejecting_damage((pl.exceptions.PolarsError,)):  # a type that Polars lacks
                columns = [pl.Series(str(index), column) for index, column in enumerate(batch.columns)]
            yield numbered(pl.DataFrame([_as_text(column) for column in columns]), row)
            row += batch.num_rows

    yield named_sheet(names, frames)


def _damaged(error: Exception) -> str:
    return f"This Parquet file is damaged or cut off ({clean(str(error))[:100]!r}). Copy it again."


def _as_text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind == pl.Duration:
        return (column.dt.total_microseconds() / 1e6).cast(pl.String) + " s"
    if kind.is_float() or kind.is_decimal():
        # A lot of 12 in a column of floats is still 12.
        floats = column.cast(pl.Float64) if kind.is_decimal() else column.fill_nan(None)
        return floats.cast(pl.String).str.strip_suffix(".0")
    with rejecting_damage((pl.exceptions.PolarsError,)):  # a date far outside the calendar
        if not kind.is_nested() and kind != pl.Binary:
            return column.cast(pl.String)
        values = column.to_list()
    return pl.Series(column.name, [None if value is None else str(value) for value in values], pl.String)
