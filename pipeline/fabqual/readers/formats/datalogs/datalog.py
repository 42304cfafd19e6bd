"""The parts, tests and results of a tester's datalog, from the records of an STDF or ATDF file."""

from collections.abc import Iterator

import polars as pl

from fabqual.domain.questions import Doubt
from fabqual.domain.units import conversion
from fabqual.errors import Rejection
from fabqual.readers.formats.datalogs import records as codes
from fabqual.readers.formats.datalogs.parts import finished_parts, spans_of, uncounted_rejects, unlogged_rejects
from fabqual.readers.formats.datalogs.records import RESULTS, SCHEMAS, SITE, Records, bit, cut_off
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.text.numbers import OVERFLOW
from fabqual.readers.text.words import clean

_TEST = ["number", "text"]
_NUMBER = ["functional", "number"]
_DEFAULTS = ("stated", "scale", "low", "high", "pins")
_UNUSABLE_FLAGS = codes.ALARM | codes.UNRELIABLE | codes.TIMEOUT | codes.ABORTED
_UNUSABLE_RULES = codes.SCALE_ERROR | codes.DRIFT_ERROR | codes.OSCILLATION


def note_form(file: RawFile, form: str) -> None:
    """Notes for `fabqual check` that a file is a datalog in this form. `fabqual fit` takes none."""
    if file.context.for_fit:
        raise Rejection(
            f"This is {form.split()[0]}, whose measurements need a plan to become failures. See `fabqual init`."
        )
    file.context.facts += [("Form", form), ("Kind", "measurements")]


class Datalog:
    """`parts` has a row for each time a part was tested, and `tests` one for each test number, text and pin,
    with its first unit and limits.

    `unfinished` has the record at which each part was opened that was never closed, and `is_closed` says whether the
    file has its closing record. `unplaced` has the numbers with a result that may belong to any of several names.
    Results are in base units, unless they are `as_shown`: in the very unit that they state. `doubts` are those
    that the format itself raises, of whichever test the file is.
    """

    def __init__(self, records: Records, form: str, *, as_shown: bool = False) -> None:
        self.form, self.as_shown, self._records = form, as_shown, records
        self.doubts: list[Doubt] = []
        batches = {kind: [schema.to_frame()] for kind, schema in SCHEMAS.items()}
        for kind, batch in records(SCHEMAS):
            batches[kind].append(_distinct(batch) if kind in RESULTS else batch)
        firsts = pl.concat(
            [_with_kind(kind, batch) for kind in RESULTS for batch in batches.pop(kind)], rechunk=True
        ).sort("row")
        records_of = {kind: pl.concat(frames) for kind, frames in batches.items()}
        self.is_closed = bool(records_of["MRR"].height)
        if not (self.is_closed or records_of["MIR"].height):
            raise cut_off(form, "it has no closing record (MRR)")
        if (runs := records_of["MIR"].height) != 1:
            raise Rejection(f"This {form} file has {runs} opening records (MIR), not one. Export each run by itself.")
        self.lot = clean(records_of["MIR"]["lot"][0])
        spans = spans_of(records_of, form)
        self.parts = finished_parts(records_of, spans, form)
        self.unfinished: list[int] = spans.filter(pl.col("closed").is_null())["opened"].to_list()
        self.unlogged_rejects = unlogged_rejects(records_of, self.parts)
        self.uncounted_rejects = uncounted_rejects(records_of["PCR"], self.parts)
        self._spans = spans.join(self.parts.select("opened", "part", "rejected"), on="opened", how="left").sort(
            "opened"
        )
        self._pins = records_of["PMR"].drop("row").unique("index", keep="first").filter(pl.col("pin").is_unique())

        # Text, limits, units and pins may stand only on a test's first record.
        names = firsts.drop_nulls("text").group_by(_NUMBER).agg(names=pl.col("text").unique(maintain_order=True))
        several = pl.col("names").list.len() > 1
        self._texts = names.filter(~several).select(*_NUMBER, only_text=pl.col("names").list.first())
        nameless, shared = pl.col("text").is_null(), names.filter(several)
        placed = self._place_by_turn(shared.join(firsts.filter(nameless), on=_NUMBER, how="semi"))
        self._placed = placed.select("row", "placed_text")
        self.unplaced: list[int] = sorted(set(placed.filter(pl.col("placed_text").is_null())["number"]))
        plain = pl.concat([firsts.filter(~nameless), firsts.filter(nameless).join(shared, on=_NUMBER, how="anti")])
        turns = placed.with_columns(text=pl.col("placed_text").fill_null("")).select(firsts.columns)
        first = self._with_text(pl.concat([plain, _distinct(turns)]).sort("row"))
        self._defaults = _defaults(first)
        shapes = first.with_columns(values=pl.int_ranges(pl.col("values").list.len().clip(1)))
        self.tests = (
            self._by_pin(shapes)
            .select(*_TEST, "pin", "stated", "scale", "low", "high")
            .unique([*_TEST, "pin"], keep="first", maintain_order=True)
        )

    def results(self) -> Iterator[pl.DataFrame]:
        """Each executed result's `row`, `part`, test, `value`, `stated` unit and `scale`, with the tester's findings.

        Those are whether it is `failing`, and whether its value is `unusable`. A result of an unfinished part has no
        `part`, but as any other the record at which it was `opened`.
        """
        for kind, records in self._records(RESULTS):
            records = _with_kind(kind, records).filter(~bit("flags", codes.NOT_EXECUTED))
            yield _judged(self._by_pin(self._with_text(self._in_parts(records))))

    def _place_by_turn(self, shared: pl.DataFrame) -> pl.DataFrame:
        """Where several names share a number, the `placed_text` of each result with none: the name whose turn it is.

        That holds in a part with a record for each name, or one that failed before the rest. Otherwise it is null.
        """
        frames = [_with_kind("PTR", SCHEMAS["PTR"].to_frame())]
        if shared.height:
            frames += (_with_kind(*batch).join(shared, on=_NUMBER, how="semi") for batch in self._records(RESULTS))
        records = self._in_parts(pl.concat(frames).sort("row")).filter(_is_inside())
        records = records.join(shared, on=_NUMBER, maintain_order="left")
        within, names = [*_NUMBER, "opened"], pl.col("names")
        records = records.with_columns(turn=pl.int_range(pl.len()).over(within), count=pl.len().over(within))
        due, size = names.list.get("turn", null_on_oob=True), names.list.len()
        is_whole = (pl.col("count") == size) | ((pl.col("count") < size) & pl.col("rejected").fill_null(True))
        records = records.with_columns(due=due, agrees=(pl.col("text").is_null() | pl.col("text").eq_missing(due)))
        records = records.with_columns(placed_text=pl.when(is_whole & pl.col("agrees").all().over(within)).then("due"))
        return records.filter(pl.col("text").is_null(), ~bit("flags", codes.NOT_EXECUTED))

    def _with_text(self, results: pl.DataFrame) -> pl.DataFrame:
        results = results.join(self._texts, on=_NUMBER, how="left", maintain_order="left")
        results = results.join(self._placed, on="row", how="left", maintain_order="left")
        text = pl.coalesce("text", "only_text", "placed_text", pl.lit(""))
        return results.with_columns(text=text).drop("only_text", "placed_text")

    def _by_pin(self, results: pl.DataFrame) -> pl.DataFrame:
        results = _with_defaults(results.join(self._defaults, on=_TEST, how="left", maintain_order="left"))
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
        results = results.join_asof(self._spans, left_on="row", right_on="opened", by=SITE, check_sortedness=False)
        if (stray := results.filter(~_is_inside(), ~bit("flags", codes.NOT_EXECUTED))).height:
            raise Rejection(
                f"record {stray['row'][0]}: this result belongs to no part. The file is damaged: export it again."
            )
        return results


def _is_inside() -> pl.Expr:
    return pl.col("opened").is_not_null() & (pl.col("row") < pl.col("closed")).fill_null(True)


def _with_kind(kind: str, results: pl.DataFrame) -> pl.DataFrame:
    return results.with_columns(functional=pl.lit(kind == "FTR"))


def _distinct(results: pl.DataFrame) -> pl.DataFrame:
    """The first record of each test, and each later one that tells more of it."""
    results = results.with_columns(size=pl.col("values").list.len())
    return results.unique([*_TEST, "size", "pins", "stated"], keep="first").drop("size")


def _defaults(firsts: pl.DataFrame) -> pl.DataFrame:
    """What each test's later records may leave out. A name that states nothing has what its number's first has."""
    has_unit = pl.col("stated").is_not_null()
    describes = has_unit | pl.col("low").is_not_null() | pl.col("high").is_not_null()
    found = {
        "stated": pl.col("stated").drop_nulls().first(),
        "scale": pl.coalesce(pl.col("scale").filter(has_unit).first(), pl.col("scale").drop_nulls().first()),
        "low": pl.col("low").filter(describes).first(),
        "high": pl.col("high").filter(describes).first(),
        "pins": pl.col("pins").drop_nulls().first(),
    }
    own = firsts.group_by(_TEST).agg(**found, described=describes.any(), several=pl.col("values").list.len().max() > 1)
    both = own.join(firsts.group_by("number").agg(**found), on="number", suffix="_of_number")
    keeps_own = {
        "stated": has_unit,
        "scale": has_unit | (pl.col("stated_of_number").is_null() & pl.col("scale").is_not_null()),
        "low": pl.col("described"),
        "high": pl.col("described"),
        "pins": pl.col("described") | pl.col("pins").is_not_null(),
    }
    return both.select(
        *_TEST,
        "several",
        *(
            pl.when(keeps_own[name]).then(name).otherwise(f"{name}_of_number").alias(f"first_{name}")
            for name in _DEFAULTS
        ),
    )


def _with_defaults(results: pl.DataFrame) -> pl.DataFrame:
    """Fills in what each record leaves out. A scale goes with its unit, and a limit is brought to the record's unit."""
    units = ["first_stated", "stated"]
    changes = results.filter(pl.col("stated") != pl.col("first_stated")).select(units).unique()
    if changes.height:
        factors = [conversion(first, own) or (None, None) for first, own in changes.iter_rows()]
        changes = changes.hstack(pl.DataFrame(factors, {"factor": pl.Float64, "offset": pl.Float64}, orient="row"))
        results = results.join(changes.with_columns(changed=True), on=units, how="left", maintain_order="left")
        for name in ("first_low", "first_high"):
            limit = pl.col(name).cast(pl.String).cast(pl.Float64) * pl.col("factor") + pl.col("offset")
            results = results.with_columns(pl.when("changed").then(limit.cast(pl.Float32)).otherwise(name).alias(name))
    unit, first_unit = pl.col("stated"), pl.col("first_stated")
    scale = (
        pl.when(unit.is_null() & first_unit.is_not_null())
        .then("first_scale")
        .when(unit != first_unit)
        .then("scale")
        .otherwise(pl.coalesce("scale", "first_scale"))
    )
    return results.with_columns(
        *(pl.coalesce(name, f"first_{name}") for name in _DEFAULTS if name != "scale"), scale=scale.fill_null(0)
    )


def _judged(results: pl.DataFrame) -> pl.DataFrame:
    """Each result with its value, and whether its flags or else the tester's limits make it `failing`."""
    value, low, high = pl.when(~bit("flags", codes.INVALID)).then("values"), pl.col("low"), pl.col("high")
    overflow = value.abs() >= OVERFLOW  # NaN too
    below = pl.when(bit("rules", codes.LOW_PASSES)).then(value < low).otherwise(value <= low)
    above = pl.when(bit("rules", codes.HIGH_PASSES)).then(value > high).otherwise(value >= high)
    below, above = (below & low.is_finite()).fill_null(False), (above & high.is_finite()).fill_null(False)
    limited = (low.is_finite() | high.is_finite()) & (low != high).fill_null(True)
    outside = pl.when(limited & value.is_not_null()).then(below | above)
    flagged = (
        pl.when(~bit("flags", codes.NO_VERDICT))
        .then(bit("flags", codes.FAILED))
        .when(bit("rules", codes.TOO_HIGH | codes.TOO_LOW))
        .then(True)
    )
    # One flag stands for all the pins of a record: the limits show which of them failed, where they can.
    by_pin = pl.col("several") & flagged & outside.any().over("row")
    verdict = pl.when(by_pin).then(outside).otherwise(pl.coalesce(flagged, outside))
    broken = overflow.fill_null(False) | bit("flags", codes.TIMEOUT | codes.ABORTED)
    unusable = bit("flags", _UNUSABLE_FLAGS) | bit("rules", _UNUSABLE_RULES)
    return results.select(
        "row",
        "part",
        "opened",
        *_TEST,
        "pin",
        "stated",
        "scale",
        # By its shortest decimal, so that a single-precision 0.4 is not above a limit of 0.4.
        value=pl.when(~overflow).then(value).cast(pl.String).cast(pl.Float64),
        failing=pl.when(broken).then(True).when(verdict | ~unusable).then(verdict),
        unusable=unusable,
    )
