"""STDF V4 datalogs to measurements: a unit for each part, and a parameter for each test and for the part's bin."""

from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.errors import Rejection, suggest
from fabqual.plan.sources import IGNORED_ROWS
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.identity import check_test_and_lot, identity_columns, split_by_test
from fabqual.readers.convert.plan_units import in_plan_units, resolve_parameter
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.times import times
from fabqual.readers.formats.stdf import Datalog
from fabqual.readers.layout.model import Column, Layout, LayoutError
from fabqual.readers.layout.roles import fixed_columns, matches_pattern
from fabqual.readers.text.numbers import Notation
from fabqual.readers.text.words import clean

_BIN = "hard_bin"
_FIELDS = ("part_id", "part_txt", "wafer", "x", "y", "head", "site", "order")


def convert_datalog(datalog: Datalog, context: ReadContext) -> Iterator[pl.DataFrame]:
    """The datalog's results as batches of a measurements table. Problems and warnings go to `context`."""
    source = context.source()
    try:
        fixed = fixed_columns(source, context)
    except LayoutError as error:
        raise Rejection(*error.args) from None
    context.facts += ((f"  {role}", f"{column.samples[0]!r}, from [[sources]]") for role, column in fixed.items())
    if "lot" not in fixed and datalog.lot:
        fixed["lot"] = Column("", "lot", (datalog.lot,))
        context.facts.append(("  lot", f"{datalog.lot!r}, from the file's LOT_ID"))
    table = TableState(Layout("measurements", {}, fixed), source, context, Notation("typed"))
    if not check_test_and_lot(table):
        return
    if "time" not in fixed:
        context.warn(
            "STDF states no read point, so its results are taken as one-shot. To take it from the file's name, "
            f"{context.advice(match='*_{time}h.std*')}."
        )
    for rows in split_by_test(RowBatch(pl.DataFrame({"row": [1]}), table)):
        place = identity_columns(rows).drop("row").with_columns(time=times(rows))
        tests = _named_tests(datalog, rows)
        parts = datalog.parts.with_columns(unit=_unit_ids(datalog, tests, rows))
        context.facts.append(("  parts", f"{parts.height} tested, of {counted(parts['unit'].n_unique(), 'unit')}"))
        for pattern in (
            pattern for name in source.ignore_rows if name.casefold() == "unit" for pattern in source.rows_ignored(name)
        ):
            parts = parts.filter(pl.Series([not matches_pattern(pattern, unit) for unit in parts["unit"]]))
            context.warn(f"{IGNORED_ROWS} units {pattern!r}.")
        for readings in _readings(datalog, parts, tests, rows):
            yield in_plan_units(readings.join(place, how="cross", maintain_order="left"), rows)


def _named_tests(datalog: Datalog, rows: RowBatch) -> pl.DataFrame:
    """Each test's `parameter`, and whether it is `judged`. A limit may name a test by its text or by its number."""
    parameters, judged = [], []
    sharing = datalog.tests.select(text=pl.len().over("text", "pin") > 1, number=pl.len().over("number", "pin") > 1)
    for test, (text_shared, number_shared) in zip(
        datalog.tests.iter_rows(named=True), sharing.iter_rows(), strict=True
    ):
        text, number, pin = clean(test["text"]), str(test["number"]), f":{test['pin']}" if test["pin"] else ""
        name = f"{text} #{number}{pin}" if text and (text_shared or text == _BIN) else f"{text or number}{pin}"
        spellings = [name, f"{text} #{number}{pin}"]
        if not number_shared:
            spellings.append(number + pin)
        judged_name = next((spelling for spelling in spellings if resolve_parameter(spelling, rows)[0].judged), None)
        for whole in (text, number):
            if not judged_name and whole and resolve_parameter(whole, rows)[0].judged:
                rows.context.problem(
                    f"The limit of {whole!r} fits several results of each part. "
                    f"Give it to each by its name, such as {name!r}."
                )
        parameters.append(judged_name or name)
        judged.append(judged_name is not None)
    return datalog.tests.with_columns(
        parameter=pl.Series(parameters, dtype=pl.String), judged=pl.Series(judged, dtype=pl.Boolean)
    )


def _unit_ids(datalog: Datalog, tests: pl.DataFrame, rows: RowBatch) -> pl.Series:
    context, parts = rows.context, datalog.parts
    fields = rows.table.source.unit_id
    if not fields:
        located = parts["x"].is_not_null().all() and (parts.select("x", "y").n_unique() > 1 or parts.height == 1)
        if located:
            fields = ["x", "y"] if parts["wafer"].has_nulls() else ["wafer", "x", "y"]
        else:
            fields = ["part_id"]
            _check_part_ids(parts, rows)
    context.facts.append(("  unit", " / ".join(fields)))
    pieces: list[pl.Series] = []
    for field in fields:
        piece = (
            parts[field.casefold()].cast(pl.String)
            if field.casefold() in _FIELDS
            else _reading_of(field, datalog, tests)
        )
        if piece.has_nulls():
            raise Rejection(
                f"record {parts['row'].filter(piece.is_null())[0]}: this part has no {field}. "
                f"To know units by the order of testing, {context.advice(unit_id=['order'])}."
            )
        pieces.append(piece.alias(str(len(pieces))))
    return pl.DataFrame(pieces).select(pl.concat_str(pl.all(), separator="/")).to_series()


def _check_part_ids(parts: pl.DataFrame, rows: RowBatch) -> None:
    """Many testers merely number parts as they come, so PART_ID is trusted unasked only where little rests on it."""
    context = rows.context
    declare = f"{context.advice(unit_id=['part_id'])} (or part_txt, order, or the test that reads a chip id)"
    repeats = parts.filter(~pl.col("part_id").is_first_distinct() & ~pl.col("retest"))
    if repeats.height and parts["part_id"].n_unique() == 1:
        raise Rejection(
            f"All {parts.height} parts have the same PART_ID or none. If they are different units, "
            f"{context.advice(unit_id=['order'])}; if they are retests of one, use part_id."
        )
    if any(parameter.limit and parameter.limit.relative for parameter in context.parameters[rows.test].judged):
        raise Rejection(f"Drift limits need the same id for a unit at every read point. To say what it is, {declare}.")
    if "time" in rows.layout:
        context.warn(f"Units are matched between read points by PART_ID. To confirm that, {declare}.")


def _reading_of(field: str, datalog: Datalog, tests: pl.DataFrame) -> pl.Series:
    """For each part, the result of a test that reads its id."""
    named = (pl.col("parameter").str.to_lowercase() == field.casefold()) | (pl.col("number").cast(pl.String) == field)
    wanted = tests.filter(named)
    if wanted.height != 1:
        raise Rejection(
            f"unit_id names {field!r}, which is no field of a part and no one test. "
            f"{suggest(field, [*_FIELDS, *tests['parameter'][:30]])}"
        )
    readings = pl.concat(
        results.join(wanted, on=["number", "text", "pin"], how="semi") for results in datalog.results()
    )
    if (readings["value"].abs() > 2**24).any():
        raise Rejection(
            f"unit_id names {field!r}, whose values are too large for STDF to keep every digit. Name another."
        )
    last = readings.unique("part", keep="last").select("part", pl.col("value").cast(pl.String).str.strip_suffix(".0"))
    return datalog.parts.join(last, on="part", how="left", maintain_order="left")["value"]


def _readings(datalog: Datalog, parts: pl.DataFrame, tests: pl.DataFrame, rows: RowBatch) -> Iterator[pl.DataFrame]:
    overruled: set[str] = set()
    known = parts.select("part", "unit", "rejected")
    for results in datalog.results():
        results = results.join(known, on="part", maintain_order="left").join(
            tests.select("number", "text", "pin", "parameter", "judged"),
            on=["number", "text", "pin"],
            maintain_order="left",
        )
        # Test programs fail steps on purpose, in searches and speed grading. The bin says whether it mattered.
        harmless = (pl.col("failing") & ~pl.col("rejected") & ~pl.col("judged")).fill_null(False)
        overruled.update(results.filter(harmless)["parameter"])
        yield results.select("row", "unit", "parameter", "value", "stated", failing=pl.col("failing") & ~harmless)
    yield parts.select("row", "unit", parameter=pl.lit(_BIN), value=pl.col("bin").cast(pl.Float64), failing="rejected")
    if overruled:
        rows.context.warn(
            f"The tester flags {listed(sorted(overruled))} as failed on parts that it bins as good. "
            "The bin stands, since the plan has no limit on it."
        )
