"""The records of an STDF V4 file. The only module that uses stdf-convert."""

import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.datalogs.datalog import Datalog, note_form
from fabqual.readers.formats.datalogs.records import RESULTS, bit, cut_off, scale_of, shaped, words
from fabqual.readers.formats.raw_file import RawFile

_BATCH_RECORDS = 200_000
_HEADER_BYTES = 4
_LONGEST_MRR_BYTES = _HEADER_BYTES + 5 + 2 * 256
_MRR = (1, 20)
_NO_SOFT_BIN = 65535
# The length of a record up to its last field that has no code for a missing value. stdf-convert fills in zeros.
_LEAST_BYTES = {"PIR": 2, "PRR": 7, "PTR": 7, "MPR": 7, "FTR": 7}
_RESULT_END = 12

# Bits of OPT_FLAG.
_SCALE_AS_FIRST, _LOW_AS_FIRST, _HIGH_AS_FIRST, _NO_LOW, _NO_HIGH = 0x01, 0x10, 0x20, 0x40, 0x80


def recognises(file: RawFile) -> bool:
    """Whether the file starts with a FAR record, in either byte order."""
    return file.start.startswith((b"\x02\x00\x00\x0a", b"\x00\x02\x00\x0a"))


def read(file: RawFile) -> Iterator[Datalog]:
    """The file as one datalog. Its records make no grid of cells."""
    note_form(file, "STDF V4")
    header = struct.Struct("<HBB" if file.start[0] else ">HBB")
    if _ends_as_closed(file.path, header):
        datalog = Datalog(partial(_records, file.path), "STDF")
        if not datalog.is_closed:
            raise cut_off("STDF", "a record runs over its closing record (MRR)")
        yield datalog
    else:
        with _whole_records(file.path, header) as path:
            yield Datalog(partial(_records, path), "STDF")


def _ends_as_closed(path: Path, header: struct.Struct) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _LONGEST_MRR_BYTES, 0))
        tail = file.read()
    last = len(tail) - _HEADER_BYTES
    return any(header.unpack_from(tail, start) == (last - start, *_MRR) for start in range(last + 1))


@contextmanager
def _whole_records(path: Path, header: struct.Struct) -> Iterator[Path]:
    """A temporary copy of a file, without the record in which it is cut off."""
    with TemporaryDirectory(prefix="fabqual-") as folder:
        whole = Path(folder) / "records"
        with path.open("rb") as file, whole.open("wb") as copy:
            is_closed = False
            while len(start := file.read(_HEADER_BYTES)) == _HEADER_BYTES:
                length, *kind = header.unpack(start)
                if not (any(start) or is_closed):  # a crash may leave zeros, which begin inside a record
                    raise cut_off("STDF", "it goes on with zeros")
                if len(body := file.read(length)) < length:
                    if is_closed:
                        raise cut_off("STDF", "it ends inside a record")
                    break
                is_closed |= tuple(kind) == _MRR
                if any(start):
                    copy.write(start + body)
            if copy.tell() <= _HEADER_BYTES + 2:
                raise cut_off("STDF", "it has no closing record (MRR)")
        yield whole


def _records(path: Path, kinds: Collection[str]) -> Iterator[tuple[str, pl.DataFrame]]:
    for kind, records in _batches(path, kinds):
        records = records.with_columns(row=pl.col("sequence_number").cast(pl.Int64) + 1)
        if (short := records.filter(pl.col("rec_len") < _LEAST_BYTES.get(kind, 0))).height:
            raise Rejection(
                f"record {short['row'][0]}: this {kind} is too short. The file is damaged: export it again."
            )
        records = records.rename({"HEAD_NUM": "head", "SITE_NUM": "site"}, strict=False)
        yield kind, shaped(kind, _results(kind, records) if kind in RESULTS else records.with_columns(**_fields(kind)))


def _batches(path: Path, kinds: Collection[str]) -> Iterator[tuple[str, pl.DataFrame]]:
    import stdf_convert  # slow to load, and most files do not need it

    def explain(error: Exception) -> str:
        return cut_off("STDF", "it ends inside a record" if "buffer" in str(error) else str(error)).problems[0]

    with rejecting_damage((stdf_convert.StdfError,), explain):
        for kind, batch in stdf_convert.batches(path, kinds, batch_size=_BATCH_RECORDS):
            yield kind, pl.DataFrame(batch)


def _byte(name: str) -> pl.Expr:
    return pl.col(name).bin.reinterpret(dtype=pl.UInt8)


def _fields(kind: str) -> dict[str, pl.Expr]:
    """The columns of a record that holds no result."""
    if kind in ("HBR", "SBR"):
        prefix = f"{kind[0]}BIN"
        return {"bin": pl.col(f"{prefix}_NUM"), "count": pl.col(f"{prefix}_CNT"), "mark": words(f"{prefix}_PF")}
    return {
        "MIR": {"lot": pl.col("LOT_ID")},
        "PCR": {"count": pl.col("PART_CNT"), "good": pl.col("GOOD_CNT")},
        "WIR": {"wafer": words("WAFER_ID")},
        "PMR": {"index": pl.col("PMR_INDX"), "pin": pl.coalesce(map(words, ("LOG_NAM", "PHY_NAM", "CHAN_NAM")))},
        "PRR": {
            "flags": _byte("PART_FLG"),
            "bin": pl.col("HARD_BIN"),
            "soft_bin": pl.col("SOFT_BIN").replace(_NO_SOFT_BIN, None),
            "x": pl.col("X_COORD"),
            "y": pl.col("Y_COORD"),
            "part_id": words("PART_ID"),
            "part_txt": words("PART_TXT"),
        },
    }.get(kind, {})


def _results(kind: str, records: pl.DataFrame) -> pl.DataFrame:
    """The three kinds of result record in one shape."""
    records = records.with_columns(number="TEST_NUM", flags=_byte("TEST_FLG"), options=_byte("OPT_FLAG"))
    if kind == "FTR":
        return records.with_columns(
            text=pl.coalesce(words("TEST_TXT"), words("VECT_NAM")), values=pl.concat_list(pl.lit(None, pl.Float32))
        )

    def limit(name: str, as_first: int, none: int, open_end: float) -> pl.Expr:
        return pl.when(bit("options", none)).then(open_end).when(~bit("options", as_first)).then(name)

    if kind == "MPR":
        records = records.with_columns(
            values=pl.col("RTN_RSLT").fill_null([]), pins=pl.when(pl.col("RTN_INDX").list.len() > 0).then("RTN_INDX")
        )
        whole = pl.col("rec_len") >= _RESULT_END + (pl.col("RTN_ICNT") + 1) // 2 + 4 * pl.col("RSLT_CNT").cast(pl.Int64)
        records = records.with_columns(values=pl.when(whole).then("values").otherwise([]))
    else:
        records = records.with_columns(values=pl.concat_list(pl.when(pl.col("rec_len") >= _RESULT_END).then("RESULT")))
    invalid = {"RES_SCAL": _SCALE_AS_FIRST, "HLM_SCAL": _HIGH_AS_FIRST | _NO_HIGH, "LLM_SCAL": _LOW_AS_FIRST | _NO_LOW}
    return records.with_columns(
        text=words("TEST_TXT"),
        rules=_byte("PARM_FLG"),
        stated=words("UNITS"),
        scale=scale_of(*(pl.when(~bit("options", mask)).then(name) for name, mask in invalid.items())),
        low=limit("LO_LIMIT", _LOW_AS_FIRST, _NO_LOW, -float("inf")),
        high=limit("HI_LIMIT", _HIGH_AS_FIRST, _NO_HIGH, float("inf")),
    )
