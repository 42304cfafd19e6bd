"""STDF and ATDF datalogs to measurements: a unit for each part, and a parameter for each test and for its bin."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from fabqual.domain.number_formats import counted, listed
from fabqual.domain.units import is_unit, unprefixed
from fabqual.errors import Rejection
from fabqual.plan.sources import IGNORED_ROWS
from fabqual.readers.context import OwnLimit, ReadContext
from fabqual.readers.convert.datalogs.ids import unit_ids
from fabqual.readers.convert.datalogs.scale import in_stated_units
from fabqual.readers.convert.doubts.datalog import DatalogDoubts
from fabqual.readers.convert.identity import check_test, identity_columns, split_by_test
from fabqual.readers.convert.readings.plan_units import in_plan_units, resolve_parameter
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.convert.times import times
from fabqual.readers.formats.datalogs.datalog import Datalog
from fabqual.readers.layout.model import Column, Layout, LayoutError
from fabqual.readers.layout.roles import fixed_columns, matches_pattern
from fabqual.readers.text.numbers import OVERFLOW, Notation
from fabqual.readers.text.words import clean

_BIN = "hard_bin"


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
    if not check_test(table):
        return
    if "time" not in fixed:
        ending = datalog.form[:3].lower() if datalog.form.startswith(("STDF", "ATDF")) else ""
        context.warn(
            f"{datalog.form} states no read point, so its results are taken as one-shot. "
            f"To take it from the file's name, {context.advice(match='*_{time}h.' + ending + '*')}."
        )
    for rows in split_by_test(RowBatch(pl.DataFrame({"row": [1]}), table)):
        place = identity_columns(rows).drop("row").with_columns(time=times(rows))
        tests = _named_tests(datalog, rows)
        parts = datalog.parts.with_columns(unit=unit_ids(datalog, tests, rows))
        context.facts.append(("  parts", f"{parts.height} tested, of {counted(parts['unit'].n_unique(), 'unit')}"))
        for pattern in (
            pattern for name in source.ignore_rows if name.casefold() == "unit" for pattern in source.rows_ignored(name)
        ):
            parts = parts.filter(pl.Series([not matches_pattern(pattern, unit) for unit in parts["unit"]]))
            context.warn(f"{IGNORED_ROWS} units {pattern!r}.")
        _note_limits(tests, rows)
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
        if judged_name and test["number"] in datalog.unplaced:
            rows.context.problem(
                f"Test {number} has several names, and some of its results have none and may be {name!r}. "
                "Export the file with each result's name."
            )
        parameters.append(judged_name or name)
        judged.append(judged_name is not None)
    return datalog.tests.with_columns(
        parameter=pl.Series(parameters, dtype=pl.String), judged=pl.Series(judged, dtype=pl.Boolean)
    )


def _note_limits(tests: pl.DataFrame, rows: RowBatch) -> None:
    """Keeps the tester's limits, but for those whose scale may change what their unit means."""
    ends = (
        pl.when(pl.col(side).abs() < OVERFLOW).then(side).cast(pl.String).cast(pl.Float64) for side in ("low", "high")
    )
    for name, unit, scale, low, high in tests.select("parameter", "stated", "scale", *ends).iter_rows():
        if not scale or (unit and unprefixed(unit) == unit and unit != "%" and is_unit(unit)):
            rows.context.own_limits[rows.test, resolve_parameter(name, rows)[0].name] = OwnLimit(unit, low, high)


def _readings(datalog: Datalog, parts: pl.DataFrame, tests: pl.DataFrame, rows: RowBatch) -> Iterator[pl.DataFrame]:
    overruled: set[str] = set()
    doubts = DatalogDoubts(datalog, rows)
    known = parts.select("part", "unit", "rejected")
    for results in datalog.results():
        results = results.join(
            tests.select("number", "text", "pin", "parameter", "judged"),
            on=["number", "text", "pin"],
            maintain_order="left",
        )
        doubts.add_unfinished(results.filter(pl.col("part").is_null()))
        results = results.join(known, on="part", maintain_order="left")
        doubts.add_finished(results)
        # Test programs fail steps on purpose, in searches and speed grading. The bin says whether it mattered.
        harmless = (pl.col("failing") & ~pl.col("rejected") & ~pl.col("judged")).fill_null(False)
        overruled.update(results.filter(harmless)["parameter"])
        failing = pl.when(~(harmless & pl.col("unusable"))).then(pl.col("failing") & ~harmless)
        # An unusable value is kept only to describe a failure, and only where no figure follows from it.
        value = pl.when(~pl.col("unusable") | (failing & ~pl.col("judged"))).then("value")
        results = in_stated_units(results.with_columns(failing=failing, value=value), rows, as_shown=datalog.as_shown)
        yield _with_content(results.select("row", "unit", "parameter", "value", "stated", "failing"))
    yield _with_content(
        parts.select("row", "unit", parameter=pl.lit(_BIN), value=pl.col("bin").cast(pl.Float64), failing="rejected")
    )
    doubts.ask()
    for doubt in datalog.doubts:
        rows.context.doubt(replace(doubt, test=rows.test))
    if overruled:
        rows.context.warn(
            f"The tester flags {listed(sorted(overruled))} as failed on parts that it bins as good. "
            "The bin stands, since the plan has no limit on it."
        )
    if disputed := parts.filter("disputed")["unit"].unique(maintain_order=True).to_list():
        rows.context.warn(
            f"The tester flags the parts {listed(disputed)} as passed, but puts them in a bin that it marks as "
            "failing. They count as failed."
        )


def _with_content(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.filter(pl.col("value").is_not_null() | pl.col("failing").is_not_null())
