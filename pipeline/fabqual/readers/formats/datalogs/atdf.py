"""The records of an ATDF file, which is STDF V4 as text: a record to a line, with fields in their own order."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import partial

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.datalogs import records as codes
from fabqual.readers.formats.datalogs.datalog import Datalog, note_form
from fabqual.readers.formats.datalogs.records import RESULTS, SCHEMAS, scale_of, shaped, words
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.text_file import TextFile

_FAR = re.compile(r"\s*FAR:A(?:([^\w\r\n])([^\r\n]*)|(?=[\r\n]|$))")
_RECORD_START = re.compile(rb"\n[^ \n]")
_TIME = r"\d{1,2}:\d{1,2}:\d{1,2} +\d{1,2}-[A-Za-z]{3}-\d{2,4}"

# Each record's fields, as far as the last that is read. A dash stands for one that is not.
_BIN = "head site bin count mark"
_FIELDS = {
    kind: names.split()
    for kind, names in {
        "MIR": "lot",
        "MRR": "",
        "WIR": "head - - wafer",
        "PMR": "index - channel physical logical",
        "HBR": _BIN,
        "SBR": _BIN,
        "PCR": "head site count - - good",
        "PIR": "head site",
        "PRR": "head site part_id - verdict bin soft_bin x y retest abort - part_txt",
        "PTR": "number head site result verdict alarms text - compare stated low high - - - - - "
        "result_scale low_scale high_scale",
        "MPR": "number head site - result verdict alarms text - compare stated low high - - - pins - - - - - "
        "result_scale low_scale high_scale",
        "FTR": "number head site verdict alarms vector - - - - - - - - - - - - - - text",
    }.items()
}
_UNREAD = "FAR ATR VUR PGR PLR RDR SDR PSR NMR CNR SSR CDR WRR WCR TSR STR BPS EPS GDR DTR"
_SCALES = ("result_scale", "high_scale", "low_scale")
_NUMBERS: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(("head", "site"), pl.UInt8),
    **dict.fromkeys(("index", "bin", "soft_bin", "pins"), pl.UInt16),
    **dict.fromkeys(("number", "count", "good"), pl.UInt32),
    **dict.fromkeys(("x", "y"), pl.Int16),
    **dict.fromkeys(_SCALES, pl.Int8),
    **dict.fromkeys(("result", "low", "high"), pl.Float32),
}
_LETTERS = {
    "verdict": "[PFA]",
    "alarms": "[ADHLNOSTUX ,]+",
    "compare": "[LH ,]+",
    "retest": "[ICN]",
    "abort": "[YN]",
    "mark": "[PF]",
}
_TITLES = {
    "number": "test number",
    "verdict": "pass/fail flag",
    "mark": "pass/fail flag",
    "alarms": "alarm flags",
    "compare": "limit comparison",
    "low": "low limit",
    "high": "high limit",
    "retest": "retest code",
    "abort": "abort code",
}
_TEST_ALARMS = {
    "A": codes.ALARM,
    "U": codes.UNRELIABLE,
    "T": codes.TIMEOUT,
    "N": codes.NOT_EXECUTED,
    "X": codes.ABORTED,
}
_RESULT_ALARMS = {
    "S": codes.SCALE_ERROR,
    "D": codes.DRIFT_ERROR,
    "O": codes.OSCILLATION,
    "H": codes.TOO_HIGH,
    "L": codes.TOO_LOW,
}


def recognises(file: RawFile) -> bool:
    """Whether the file is text that starts with a FAR record."""
    return file.may_be_text and _far(file.text) is not None


def read(file: RawFile) -> Iterator[Datalog]:
    """The file as one datalog. Its first record declares the separator, and whether results are in base units."""
    note_form(file, "ATDF")
    far = _far(file.text)
    assert far
    separator = far[1] or "|"
    version, _, scaling, *_ = (field.strip().upper() for field in [*(far[2] or "").split(separator), "", ""])
    if version not in ("", "4"):
        raise Rejection(f"This ATDF file is of STDF version {version!r}, and only 4 is read. Export it as that.")
    if scaling not in ("", "S", "U"):
        raise Rejection(f"line 1: the scaling flag is {scaling!r}, which is neither S nor U. Export the file again.")
    yield Datalog(partial(_records, file.text, separator), "ATDF", as_shown=scaling == "U")


def _far(text: TextFile) -> re.Match[str] | None:
    return _FAR.match(text.start().decode(errors="replace"))


def _records(text: TextFile, separator: str, kinds: Collection[str]) -> Iterator[tuple[str, pl.DataFrame]]:
    for records in _joined_lines(text):
        known = pl.col("kind").is_in([f"{kind}:" for kind in (*_FIELDS, *_UNREAD.split())])
        if (strange := records.filter(~known)).height:
            line, start, rest = strange.select("line", "kind", "fields").row(0)
            raise Rejection(
                f"line {line}: {(start + rest)[:30]!r} is no ATDF record. A continued line starts with a space."
            )
        for kind in kinds:
            if (of_kind := records.filter(kind=f"{kind}:")).height:
                yield kind, shaped(kind, _as_stdf(kind, _typed(kind, _split(kind, of_kind, separator))))


def _joined_lines(text: TextFile) -> Iterator[pl.DataFrame]:
    """Each record's `row`, first `line`, `kind` and `fields`. A line that starts with a space continues the last."""
    first_line = first_row = 1
    for block in _whole_records(text):
        lines = pl.Series("text", [block.decode()]).str.split("\n").explode(empty_as_null=True).to_frame()
        lines = lines.with_row_index("line", first_line).filter(pl.col("text") != "")
        continues = pl.col("text").str.starts_with(" ")
        if lines.select(continues.any()).item():
            lines = lines.group_by(record=(~continues).cum_sum(), maintain_order=True).agg(
                pl.col("line").first(), pl.col("text").str.strip_prefix(" ").str.join()
            )
        records = lines.filter(pl.col("text").str.contains(r"\S")).select(
            "line", kind=pl.col("text").str.head(4), fields=pl.col("text").str.slice(4)
        )
        yield records.with_row_index("row", first_row)
        first_line, first_row = first_line + block.count(b"\n"), first_row + records.height


def _whole_records(text: TextFile) -> Iterator[bytes]:
    """Blocks that split no record. A last record with no line end may be cut off, unless it is the closing one."""
    rest = b""
    for block in text.blocks(sizes.BLOCK_BYTES // 4):
        rest += block
        end = rest.rfind(b"\n")
        while end >= 0 and not _RECORD_START.match(rest, end):
            end = rest.rfind(b"\n", 0, end)
        if end >= 0:
            yield rest[: end + 1]
            rest = rest[end + 1 :]
        if len(rest) > sizes.LINE_BYTES:
            raise Rejection(f"A record is longer than the limit of {sizes.format_size(sizes.LINE_BYTES)}.")
    if rest.rstrip(b" ").endswith(b"\n") or rest.startswith(b"MRR:"):
        yield rest


def _split(kind: str, records: pl.DataFrame, separator: str) -> pl.DataFrame:
    """The fields that are read, as text. Those after the last that a record has are null."""
    names = _FIELDS[kind]
    if not names:
        return records
    if kind == "WIR":  # its time comes before the wafer, and may hold the separator
        records = records.with_columns(pl.col("fields").str.replace(_TIME, ""))
    fields = records["fields"].str.split_exact(separator, len(names) - 1).struct.unnest()
    read = {name: fields.to_series(place) for place, name in enumerate(names) if name != "-"}
    return records.select("row", "line").with_columns(**read).with_columns(map(words, read))


def _typed(kind: str, records: pl.DataFrame) -> pl.DataFrame:
    """The records with numbers as numbers and codes in capitals. A field that is neither as it should be is refused."""
    for name in records.columns:
        text = pl.col(name)
        if name in _LETTERS:
            value = text.str.to_uppercase()
            wrong = ~value.str.contains(f"^{_LETTERS[name]}$")
        elif kind == "MPR" and name in ("result", "pins"):
            value = text.str.split(",").list.eval(pl.element().str.strip_chars().cast(_NUMBERS[name], strict=False))
            wrong = value.list.drop_nulls().list.len() < value.list.len()
        elif name in _NUMBERS:
            value = text.cast(_NUMBERS[name], strict=False)
            wrong = value.is_null() & (text.is_not_null() | pl.lit(name == "number"))
        else:
            continue
        if (faults := records.filter(wrong)).height:
            raise Rejection(
                f"line {faults['line'][0]}: {faults[name][0] or ''!r} cannot be the "
                f"{_TITLES.get(name, name.replace('_', ' '))} of a {kind}. Its fields must stand in ATDF's order: "
                "export the file again, or send the STDF file."
            )
        records = records.with_columns(value)
    return records


def _bits(name: str, letters: Mapping[str, int]) -> pl.Expr:
    """The sum of the bits whose letters a field has."""
    return pl.sum_horizontal(
        pl.when(pl.col(name).str.contains(letter, literal=True)).then(mask).otherwise(0)
        for letter, mask in letters.items()
    )


def _verdict(failed: int, unstated: int) -> pl.Expr:
    return pl.when(pl.col("verdict").is_null()).then(unstated).otherwise(_bits("verdict", {"F": failed}))


def _as_stdf(kind: str, records: pl.DataFrame) -> pl.DataFrame:
    """The records with their letters as the bits that STDF has for them."""
    if kind in ("HBR", "SBR", "PCR"):
        unstated = pl.when(pl.col("site").is_null()).then(codes.ALL_HEADS).otherwise(1)
        return records.with_columns(pl.col("head").fill_null(unstated))
    records = records.with_columns(pl.col(name).fill_null(1) for name in codes.SITE if name in SCHEMAS[kind])
    if kind == "PMR":
        return records.with_columns(pin=pl.coalesce("logical", "physical", "channel"))
    if kind == "PRR":
        if (bare := records.filter(pl.col("verdict").is_null(), pl.col("bin").is_null())).height:
            raise Rejection(f"line {bare['line'][0]}: this part has no pass/fail flag and no bin. Export it with them.")
        history = _bits("retest", {"I": codes.SAME_ID, "C": codes.SAME_PLACE})
        ending = _bits("abort", {"Y": codes.ENDED_ABNORMALLY}) + _verdict(codes.PART_FAILED, codes.NO_PART_VERDICT)
        return records.with_columns(flags=history + ending)
    if kind not in RESULTS:
        return records
    records = records.with_columns(flags=_verdict(codes.FAILED, codes.NO_VERDICT) + _bits("alarms", _TEST_ALARMS))
    if kind == "FTR":
        return records.with_columns(text=pl.coalesce("text", "vector"), values=pl.concat_list(pl.lit(None, pl.Float32)))
    # A result on a limit passes, unless the record names that limit. STDF's bits say the opposite.
    on_limit = {"L": codes.LOW_PASSES, "H": codes.HIGH_PASSES}
    return records.with_columns(
        rules=_bits("alarms", _RESULT_ALARMS) + sum(on_limit.values()) - _bits("compare", on_limit),
        values=pl.col("result").fill_null([]) if kind == "MPR" else pl.concat_list("result"),
        scale=scale_of(*map(pl.col, _SCALES)),
    )
