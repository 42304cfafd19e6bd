"""The parts and results of an STDF V4 file. The only module that uses stdf-convert."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers.formats.damage import rejecting_damage
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.text.numbers import OVERFLOW
from fabqual.readers.text.words import clean

_RESULTS = ("PTR", "MPR", "FTR")
_STRUCTURE = ("MIR", "MRR", "PIR", "PRR", "WIR", "PMR")
_BATCH_RECORDS = 200_000
_SITE = ["HEAD_NUM", "SITE_NUM"]
_TEST = ["number", "text"]
_DEFAULTS = ("stated", "low", "high", "pins")
_NO_COORDINATE = -32768

# Bits of TEST_FLG, PARM_FLG, OPT_FLAG and PART_FLG.
_INVALID, _TIMEOUT, _NOT_EXECUTED, _ABORTED, _NO_VERDICT, _FAILED = 0x02, 0x08, 0x10, 0x20, 0x40, 0x80
_LOW_PASSES, _HIGH_PASSES = 0x40, 0x80
_LOW_AS_FIRST, _HIGH_AS_FIRST, _NO_LOW, _NO_HIGH = 0x10, 0x20, 0x40, 0x80
_RETEST, _ENDED_ABNORMALLY, _PART_FAILED, _NO_PART_VERDICT = 0x03, 0x04, 0x08, 0x10


class Datalog:
    """`parts` has a row for each time a part was tested, and `tests` one for each test number, text and pin."""

    def __init__(self, path: Path) -> None:
        self._path = path
        batches: dict[str, list[pl.DataFrame]] = {kind: [] for kind in _STRUCTURE}
        firsts = []
        for kind, records in self._records(*_STRUCTURE, *_RESULTS):
            if kind in _RESULTS:
                results = _results(kind, records).with_columns(size=pl.col("values").list.len())
                firsts.append(results.drop("values").unique([*_TEST, "size", "pins"], keep="first"))
            else:
                batches[kind].append(records)
        records_of = {kind: pl.concat(frames) if frames else _empty(kind) for kind, frames in batches.items()}
        if records_of["MRR"].is_empty():
            raise Rejection(_cut_off("it has no closing record (MRR)"))
        if (runs := records_of["MIR"].height) != 1:
            raise Rejection(f"This STDF file has {runs} opening records (MIR), not one. Export each run by itself.")
        self.lot = clean(records_of["MIR"]["LOT_ID"][0])
        self.parts = _parts(records_of["PIR"], records_of["PRR"], records_of["WIR"])
        names = (pl.col(name).str.strip_chars().replace("", None) for name in ("LOG_NAM", "PHY_NAM", "CHAN_NAM"))
        self._pins = records_of["PMR"].select(index="PMR_INDX", pin=pl.coalesce(names)).unique("index", keep="first")
        self._pins = self._pins.filter(pl.col("pin").is_unique())
        # Text, limits, units and pins may stand only on a test's first record.
        first = pl.concat(firsts or [_results("PTR", _empty("PTR")).with_columns(size=1)]).sort("row")
        self._texts = first.drop_nulls("text").unique("number", keep="first").select("number", first_text="text")
        first = self._with_text(first)
        self._defaults = first.group_by(_TEST).agg(
            *(pl.col(name).drop_nulls().first().alias(f"first_{name}") for name in _DEFAULTS),
            several=pl.col("size").max() > 1,
        )
        shapes = first.with_columns(values=pl.int_ranges(pl.col("size").clip(1)))
        self.tests = self._by_pin(shapes).select(*_TEST, "pin").unique(maintain_order=True)

    def results(self) -> Iterator[pl.DataFrame]:
        """Each result's `row`, `part`, test, `value`, `stated` unit and whether the tester finds it `failing`."""
        for kind, records in self._records(*_RESULTS):
            results = self._by_pin(self._with_text(_results(kind, records)))
            yield _judged(self._in_parts(results))

    def _records(self, *kinds: str) -> Iterator[tuple[str, pl.DataFrame]]:
        import stdf_convert  # slow to load, and most files do not need it

        def explain(error: Exception) -> str:
            return _cut_off("it ends inside a record" if "buffer" in str(error) else str(error))

        with rejecting_damage((stdf_convert.StdfError,), explain):
            for kind, batch in stdf_convert.batches(self._path, kinds, batch_size=_BATCH_RECORDS):
                yield kind, pl.DataFrame(batch)

    def _with_text(self, results: pl.DataFrame) -> pl.DataFrame:
        results = results.join(self._texts, on="number", how="left", maintain_order="left")
        return results.with_columns(text=pl.coalesce("text", "first_text", pl.lit(""))).drop("first_text")

    def _by_pin(self, results: pl.DataFrame) -> pl.DataFrame:
        results = results.join(self._defaults, on=_TEST, how="left", maintain_order="left").with_columns(
            pl.coalesce(name, f"first_{name}") for name in _DEFAULTS
        )
        size = pl.col("values").list.len()
        results = results.with_columns(
            position=pl.int_ranges(size), pins=pl.when(pl.col("pins").list.len() == size).then("pins")
        ).explode("values", "position", empty_as_null=True)
        index = pl.col("pins").list.get(pl.col("position").fill_null(0), null_on_oob=True)
        results = results.with_columns(index=index).join(self._pins, on="index", how="left", maintain_order="left")
        pin = pl.coalesce("pin", (pl.col("position") + 1).cast(pl.String), pl.lit(""))
        return results.with_columns(pin=pl.when("several").then(pin).otherwise(pl.lit("")))

    def _in_parts(self, results: pl.DataFrame) -> pl.DataFrame:
        """Sites are tested side by side, so a result belongs to the part that is open on its own head and site."""
        spans = self.parts.select(*_SITE, "part", "opened", closed="row").sort("opened")
        results = results.join_asof(spans, left_on="row", right_on="opened", by=_SITE, check_sortedness=False)
        stray = results.filter((pl.col("row") > pl.col("closed")).fill_null(True) & ~_bit("flags", _NOT_EXECUTED))
        if stray.height:
            raise Rejection(
                f"record {stray['row'][0]}: this result belongs to no part. The file is damaged: export it again."
            )
        return results


def recognises(file: RawFile) -> bool:
    return file.start.startswith((b"\x02\x00\x00\x0a", b"\x00\x02\x00\x0a"))  # a FAR record, in either byte order


def read(file: RawFile) -> Iterator[Datalog]:
    """The file as one datalog. Its records make no grid of cells."""
    if file.context.for_fit:
        raise Rejection("This is STDF, whose measurements need a plan to become failures. See `fabqual init`.")
    file.context.facts += [("Form", "STDF V4"), ("Kind", "measurements")]
    yield Datalog(file.path)


def _empty(kind: str) -> pl.DataFrame:
    import stdf_convert

    return pl.DataFrame(stdf_convert.schema(kind).empty_table())


def _cut_off(why: str) -> str:
    return f"This STDF file is cut off or damaged: {why}. Copy it again once the tester has closed it."


def _byte(name: str) -> pl.Expr:
    return pl.col(name).bin.reinterpret(dtype=pl.UInt8)


def _bit(name: str, mask: int) -> pl.Expr:
    return ((pl.col(name) & mask) != 0).fill_null(False)


def _text(name: str) -> pl.Expr:
    return pl.col(name).str.replace_all(r"[\s\p{Cc}]+", " ").str.strip_chars().replace("", None)


def _row() -> pl.Expr:
    return (pl.col("sequence_number").cast(pl.Int64) + 1).alias("row")


def _parts(opening: pl.DataFrame, closing: pl.DataFrame, wafers: pl.DataFrame) -> pl.DataFrame:
    turn = pl.int_range(pl.len()).over(_SITE).alias("turn")
    opened = opening.select(*_SITE, turn, _row().alias("opened")).with_columns(
        next=pl.col("opened").shift(-1).over(_SITE)
    )
    parts = closing.with_columns(_row(), turn, flags=_byte("PART_FLG")).join(
        opened, on=[*_SITE, "turn"], how="full", coalesce=True
    )
    whole = (pl.col("opened") < pl.col("row")) & (pl.col("row") < pl.col("next")).fill_null(True)
    if (broken := parts.filter(~whole.fill_null(False))).height:
        record = broken.select(pl.min_horizontal("opened", "row").min()).item()
        raise Rejection(_cut_off(f"the part at record {record} is not both opened and closed"))
    if parts.is_empty():
        raise Rejection("This STDF file holds no part. Export it with its part results, not as a summary.")
    started = wafers.select("HEAD_NUM", _row().alias("started"), wafer=_text("WAFER_ID"))
    parts = parts.sort("row").join_asof(
        started, left_on="row", right_on="started", by="HEAD_NUM", check_sortedness=False
    )
    located = (pl.col("X_COORD") != _NO_COORDINATE) & (pl.col("Y_COORD") != _NO_COORDINATE)
    rejected = (
        pl.when(_bit("flags", _NO_PART_VERDICT)).then(pl.col("HARD_BIN") != 1).otherwise(_bit("flags", _PART_FAILED))
    )
    return parts.select(
        *_SITE,
        "row",
        "opened",
        "wafer",
        part=pl.int_range(pl.len()),
        order=(~_bit("flags", _RETEST)).cum_sum(),
        part_id=_text("PART_ID"),
        part_txt=_text("PART_TXT"),
        x=pl.when(located).then("X_COORD"),
        y=pl.when(located).then("Y_COORD"),
        head="HEAD_NUM",
        site="SITE_NUM",
        bin="HARD_BIN",
        retest=_bit("flags", _RETEST),
        rejected=rejected | _bit("flags", _ENDED_ABNORMALLY),
    )


def _results(kind: str, records: pl.DataFrame) -> pl.DataFrame:
    """The three kinds of result record in one shape."""
    absent = {
        "PARM_FLG": pl.Binary,
        "LO_LIMIT": pl.Float32,
        "HI_LIMIT": pl.Float32,
        "UNITS": pl.String,
        "RESULT": pl.Float32,
    }
    records = records.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in absent.items() if name not in records.columns
    )
    records = records.with_columns(options=_byte("OPT_FLAG"))
    pins = pl.col("RTN_INDX") if kind == "MPR" else pl.lit(None, pl.List(pl.UInt16))

    def limit(name: str, as_first: int, none: int, open_end: float) -> pl.Expr:
        return (
            pl.when(_bit("options", none)).then(open_end).when(~_bit("options", as_first)).then(name).cast(pl.Float32)
        )

    return records.select(
        _row(),
        *_SITE,
        number="TEST_NUM",
        text=pl.coalesce(_text("TEST_TXT"), _text("VECT_NAM")) if kind == "FTR" else _text("TEST_TXT"),
        flags=_byte("TEST_FLG"),
        rules=_byte("PARM_FLG"),
        values=pl.col("RTN_RSLT").fill_null([]) if kind == "MPR" else pl.concat_list("RESULT"),
        pins=pl.when(pins.list.len() > 0).then(pins),
        stated=_text("UNITS"),
        low=limit("LO_LIMIT", _LOW_AS_FIRST, _NO_LOW, -float("inf")),
        high=limit("HI_LIMIT", _HIGH_AS_FIRST, _NO_HIGH, float("inf")),
    )


def _judged(results: pl.DataFrame) -> pl.DataFrame:
    """Each executed result with its value, and whether its flags or else the tester's limits make it `failing`."""
    value, low, high = pl.when(~_bit("flags", _INVALID)).then("values"), pl.col("low"), pl.col("high")
    overflow = value.abs() >= OVERFLOW  # NaN too
    below = pl.when(_bit("rules", _LOW_PASSES)).then(value < low).otherwise(value <= low)
    above = pl.when(_bit("rules", _HIGH_PASSES)).then(value > high).otherwise(value >= high)
    limited = (low.is_finite() | high.is_finite()) & (low != high).fill_null(True)
    outside = pl.when(limited & value.is_not_null()).then(below.fill_null(False) | above.fill_null(False))
    flagged = pl.when(~_bit("flags", _NO_VERDICT)).then(_bit("flags", _FAILED))
    # One flag stands for all the pins of a record: the limits show which of them failed, where they can.
    by_pin = pl.col("several") & flagged & outside.any().over("row")
    verdict = pl.when(by_pin).then(outside).otherwise(pl.coalesce(flagged, outside))
    broken = overflow.fill_null(False) | _bit("flags", _TIMEOUT | _ABORTED)
    return (
        results.filter(~_bit("flags", _NOT_EXECUTED))
        .select(
            "row",
            "part",
            *_TEST,
            "pin",
            "stated",
            # By its shortest decimal, so that a single-precision 0.4 is not above a limit of 0.4.
            value=pl.when(~overflow).then(value).cast(pl.String).cast(pl.Float64),
            failing=pl.when(broken).then(True).otherwise(verdict),
        )
        .filter(pl.col("value").is_not_null() | pl.col("failing").is_not_null())
    )
