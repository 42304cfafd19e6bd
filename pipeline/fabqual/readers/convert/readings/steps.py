"""A level that is raised step by step, as in an ESD test, where a unit's highest step is what it withstood."""

import re

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.plan.checks.outcome import Outcome
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.text.words import FAIL_WORDS, REMARKS, word_key

_OF_A_SERIES = re.compile("pin|polar|model|combination|domain")


def highest_steps(readings: pl.DataFrame, rows: RowBatch) -> pl.DataFrame:
    """The readings without an outcome's lower steps. Each polarity, pin group or the like is a series of its own.

    Rows that rise are steps if each has a verdict. Otherwise they may be retests, and that is a doubt.
    """
    context, stepped = rows.context, rows.table.source.stepped_levels
    test = (context.tests or {}).get(rows.test)
    if not (test and test.outcome and test.outcome.parameter):
        return readings
    _doubt_no_verdict(readings.filter(pl.col("value").is_not_null(), parameter=test.outcome.parameter), rows)
    _doubt_failing_levels(readings, test.outcome, rows)
    if stepped is False:
        return readings
    kinds = [
        column.key
        for column in rows.layout.ignored
        if word_key(column.header) not in REMARKS and not word_key(column.header).startswith("step")
    ]
    size = pl.col("value").abs() if test.outcome.by_size else pl.col("value")
    series = ["lot", "cell", "unit", "sign", *kinds]
    levels = (
        _levels(readings, test.outcome)
        .join(rows.frame.select("row", *kinds), on="row")
        .sort("row")
        .with_columns(sign=pl.col("value").sign())
        .filter(pl.len().over(series) > 1, (size.diff() > 0).all().over(series))
    )
    failing = readings.filter("failing")["row"].implode()
    levels = levels.with_columns(passed=~pl.col("row").is_in(failing))
    withstood = size.filter("passed").max().over(series)
    # A test that goes on until the unit fails ends in a step beyond both what it withstood and what is required.
    margin = ~pl.col("passed") & (size > withstood) & (size > test.outcome.min_level)
    lower = levels.filter((pl.col("passed") & (size < withstood)) | margin)
    has_verdicts = "status" in rows.layout or any(result.verdict for result in rows.layout.result_columns)
    if has_verdicts and lower.is_empty():
        lower = _lower_groups(readings, test.outcome, rows)
    if has_verdicts and lower.is_empty():
        lower = _lower_table(readings, test.outcome, rows)
    if not lower["passed"].all():
        context.warn(f"Units were stepped until they failed, beyond the {test.outcome.parameter} that is required.")
    if lower["passed"].any() and not (has_verdicts or stepped):
        lot, unit = lower.select("lot", "unit").row(0)
        options = [
            context.option("They are steps, and a unit's highest counts", stepped_levels=True),
            context.option("Each is a result, and a unit's lowest counts", stepped_levels=False),
        ]
        text = f"Unit {unit} of lot {lot} has rising levels, which may be steps or retests."
        context.doubt(Doubt("steps", context.name, text, options, test=rows.test))
    return readings.filter(
        ~(
            pl.col("row").is_in(lower["row"].implode())
            & ((pl.col("parameter") == test.outcome.parameter) | pl.col("value").is_null())
        )
    )


def _levels(readings: pl.DataFrame, outcome: Outcome) -> pl.DataFrame:
    return readings.filter(pl.col("time").is_null(), pl.col("value").is_not_null(), parameter=outcome.parameter)


def _doubt_no_verdict(levels: pl.DataFrame, rows: RowBatch) -> None:
    """Beside a column of verdicts, a level is one that was applied, and a unit has withstood it only with a pass."""
    columns = [result.column for result in rows.layout.result_columns if result.verdict]
    columns += filter(None, [rows.layout.columns.get("status")])
    if columns := [column for column in columns if column.samples and not column.only(FAIL_WORDS)]:
        blank = rows.frame["row"].filter(pl.select(pl.all_horizontal(map(rows.blank, columns))).to_series())
        if facts := levels.filter(pl.col("row").is_in(blank.implode())).select("lot", "unit", "value").rows():
            text = f"Unit {facts[0][1]} of lot {facts[0][0]} has a level with nothing under {columns[0].name}."
            options = [Option("It passed at that level", "passed"), Option("Give the result, or take the row out")]
            rows.context.doubt(Doubt("steps", facts, text, options, test=rows.test))


def _doubt_failing_levels(readings: pl.DataFrame, outcome: Outcome, rows: RowBatch) -> None:
    """A unit that first fails at the required level has not withstood it."""
    headers = [result.column.name for result in rows.layout.result_columns if not result.verdict]
    is_just = (readings.filter(parameter=outcome.parameter)["value"].abs() == (outcome.min_level or 0)).any()
    if is_just and len(headers) == 1 and "fail" in headers[0].lower():
        options = [Option("The units withstood those levels", "withstood"), Option("Give the levels that they passed")]
        text = f"A unit has just the required level under {headers[0]}, and may have failed there."
        rows.context.doubt(Doubt("steps", [rows.context.name, headers[0]], text, options, test=rows.test))


def _lower_groups(readings: pl.DataFrame, outcome: Outcome, rows: RowBatch) -> pl.DataFrame:
    """Where equal groups of fresh units each had one level: those below the required one, and beyond the best."""
    size, required = pl.col("value").abs() if outcome.by_size else pl.col("value"), outcome.min_level
    levels = _levels(readings, outcome)
    levels = levels.with_columns(size=size, passed=~pl.col("row").is_in(readings.filter("failing")["row"].implode()))
    kinds = [column.key for column in rows.layout.ignored if _OF_A_SERIES.search(word_key(column.header))]
    levels = levels.join(rows.frame.select("row", *kinds), on="row").with_columns(sign=pl.col("value").sign())
    series = ["lot", "cell", "sign", *kinds]
    groups = levels.group_by(*series, "size").agg(pl.col("unit").n_unique(), pl.col("passed").all())
    are_fresh = levels.select((pl.col("size").n_unique().over("lot", "cell", "unit") == 1).all()).item()
    if not are_fresh or groups["unit"].n_unique() != 1 or min(groups["unit"]) < 2:
        return levels.clear()
    withstood = groups.filter("passed", pl.col("size") >= required).group_by(series).agg(best=pl.col("size").max())
    levels = levels.join(withstood, on=series, nulls_equal=True)
    lower = levels.filter(
        pl.when(pl.col("size") > pl.col("best")).then(True).otherwise((pl.col("size") < required) & pl.col("passed"))
    )
    if lower.height and not rows.table.source.stepped_levels:
        options = [
            rows.context.option(
                "Each level had fresh units, and the highest that all passed counts", stepped_levels=True
            ),
            rows.context.option("Each is a unit's own result, and the lowest counts", stepped_levels=False),
        ]
        text = "Equal groups of units have different levels, which may be steps with fresh units."
        rows.context.doubt(Doubt("steps", rows.context.name, text, options, test=rows.test))
    return lower


def _lower_table(readings: pl.DataFrame, outcome: Outcome, rows: RowBatch) -> pl.DataFrame:
    """A table in which all passed one level below the required one may be a step, with the next in another table."""
    levels = _levels(readings, outcome)
    levels, sizes = levels.with_columns(passed=True), set(levels["value"].abs())
    if len(sizes) != 1 or min(sizes) >= (outcome.min_level or 0) or readings["failing"].any():
        return levels.clear()
    if rows.table.source.stepped_levels:
        rows.context.warn(f"All its units passed a step of {exact(min(sizes))}, which is below the required level.")
        return levels
    options = [
        rows.context.option("It is a step, and another table has the next", stepped_levels=True),
        rows.context.option("It is their result", stepped_levels=False),
    ]
    text = f"All its units passed {exact(min(sizes))}, which may be only a step."
    rows.context.doubt(Doubt("steps", [rows.context.name, min(sizes)], text, options, test=rows.test))
    return levels.clear()
