"""The records of a datalog, in the one shape that both STDF and ATDF are read into, and the bits of their flags."""

from collections.abc import Callable, Collection, Iterator

import polars as pl

from fabqual.errors import Rejection

# Reads a file anew, and gives batches of the wanted kinds of record. Those of one kind come in the file's order.
Records = Callable[[Collection[str]], Iterator[tuple[str, pl.DataFrame]]]

RESULTS = ("PTR", "MPR", "FTR")
SITE = ["head", "site"]
ALL_HEADS = 255
NO_COORDINATE = -32768

# TEST_FLG, as `flags` of a result.
ALARM, INVALID, UNRELIABLE, TIMEOUT, NOT_EXECUTED, ABORTED, NO_VERDICT, FAILED = (1 << place for place in range(8))
# PARM_FLG, as `rules` of a result.
SCALE_ERROR, DRIFT_ERROR, OSCILLATION, TOO_HIGH, TOO_LOW, _, LOW_PASSES, HIGH_PASSES = (
    1 << place for place in range(8)
)
# PART_FLG, as `flags` of a part.
SAME_ID, SAME_PLACE, ENDED_ABNORMALLY, PART_FAILED, NO_PART_VERDICT = (1 << place for place in range(5))


def _schema(**types: pl.DataType | type[pl.DataType]) -> pl.Schema:
    """`row` is the record's number in the file, from 1."""
    return pl.Schema({"row": pl.Int64, **types})


_BIN = _schema(head=pl.UInt8, site=pl.UInt8, bin=pl.UInt16, count=pl.UInt32, mark=pl.String)
# A null `stated` unit, `scale`, limit or list of `pins` is that of the test's first record. An infinite limit is none.
_RESULT = _schema(
    head=pl.UInt8,
    site=pl.UInt8,
    number=pl.UInt32,
    text=pl.String,
    flags=pl.UInt8,
    rules=pl.UInt8,
    values=pl.List(pl.Float32),
    pins=pl.List(pl.UInt16),
    stated=pl.String,
    scale=pl.Int8,
    low=pl.Float32,
    high=pl.Float32,
)
SCHEMAS = {
    "MIR": _schema(lot=pl.String),
    "MRR": _schema(),
    "WIR": _schema(head=pl.UInt8, wafer=pl.String),
    "PMR": _schema(index=pl.UInt16, pin=pl.String),
    "HBR": _BIN,
    "SBR": _BIN,
    "PCR": _schema(head=pl.UInt8, site=pl.UInt8, count=pl.UInt32, good=pl.UInt32),
    "PIR": _schema(head=pl.UInt8, site=pl.UInt8),
    "PRR": _schema(
        head=pl.UInt8,
        site=pl.UInt8,
        flags=pl.UInt8,
        bin=pl.UInt16,
        soft_bin=pl.UInt16,
        x=pl.Int16,
        y=pl.Int16,
        part_id=pl.String,
        part_txt=pl.String,
    ),
    **dict.fromkeys(RESULTS, _RESULT),
}


def shaped(kind: str, records: pl.DataFrame) -> pl.DataFrame:
    """The records in the schema of their kind. A column that they lack is null."""
    return records.select(
        (pl.col(name) if name in records.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in SCHEMAS[kind].items()
    )


def bit(name: str, mask: int) -> pl.Expr:
    """Whether a column of flags has any of these bits."""
    return ((pl.col(name) & mask) != 0).fill_null(False)


def words(name: str) -> pl.Expr:
    """A column of text without padding and control characters, and null where nothing is left."""
    return pl.col(name).str.replace_all(r"[\s\p{Cc}]+", " ").str.strip_chars().replace("", None)


def scale_of(*exponents: pl.Expr) -> pl.Expr:
    """The scale of a result, given first, or else of a limit: all three are stored alike, however they are shown."""
    return pl.coalesce(*(pl.when(exponent != 0).then(exponent) for exponent in exponents), exponents[0])


def cut_off(form: str, why: str) -> Rejection:
    """The rejection of a file that is not whole."""
    return Rejection(f"This {form} file is cut off or damaged: {why}. Copy it again once the tester has closed it.")
