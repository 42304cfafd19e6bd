"""One id at one time under several conditions: a unit that was read under each, unless ids start again in each cell."""

from collections import defaultdict

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import cell_key, cell_stress
from fabqual.plan.read_points import one_read_point
from fabqual.survival.context import CORRECT_FILE, BuildContext
from fabqual.survival.histories.set_points import STATED, Stated, Statement, is_declared, is_fitted, law_column
from fabqual.survival.histories.visits import STRESSED

_ID = ["lot", "unit"]


def settle_corners(statements: dict[Stated, Statement], visits: pl.DataFrame, context: BuildContext) -> set[str]:
    """Moves the conditions of readouts out of the statements' stress. Gives the columns that tell units apart."""
    test = context.test
    columns = {column for statement in statements.values() for column in statement.point}
    if test.ids_per_cell or test.soft_error:  # the unit of a beam test is the run
        return columns
    points = [(*stated, cell_key(statement.point)) for stated, statement in statements.items()]
    known = pl.DataFrame(points, schema=[*STATED, "point"], orient="row")
    moved = visits.filter("named").join(known, on=STATED).filter(pl.col("point").n_unique().over(_ID) > 1)
    if moved.is_empty():
        return set()
    of_laws = {column for column in columns if test.life and law_column(column) in test.life.laws}
    apart = {column for column in of_laws if not is_declared(column, context)}
    if not _ids_start_again(moved, apart, context):
        apart = set()
    corners = _corner_values(moved, apart, context)
    with_laws = context.plan.law_columns(test)
    doubtful = sorted(
        column
        for column in corners
        if test.ramp
        or is_fitted(column, context)
        or (law_column(column) in with_laws and not is_declared(column, context))
    )
    if doubtful and context.ask(_doubt(doubtful, corners), moved["file"].unique()) == "apart":
        apart.update(doubtful)
        corners = _corner_values(moved, apart, context)
    for (_, named, _), statement in statements.items():
        for column, values in corners.items() if named else ():
            if column in statement.point and any(test.is_near(column, statement.point[column], at) for at in values):
                statement.as_read(column)
    return apart


def _doubt(columns: list[str], corners: dict[str, set[float]]) -> Doubt:
    text = f"The same unit ids stand at one time under several values of {listed(columns)}."
    options = [
        Option("They are different units, numbered again in each cell", "apart"),
        Option("They are the same units, read under each condition", "same"),
        CORRECT_FILE,
    ]
    return Doubt("ids", {column: sorted(corners[column]) for column in columns}, text, options)


def _with_part(moved: pl.DataFrame, columns: set[str]) -> pl.DataFrame:
    """Adds `part`, the key of each visit's values in these columns."""
    parts = {
        key: cell_key({column: value for column, value in cell_stress(key).items() if column in columns})
        for key in moved["point"].unique()
    }
    return moved.with_columns(part=pl.col("point").replace_strict(parts))


def _with_moment(visits: pl.DataFrame, by: list[str], context: BuildContext) -> pl.DataFrame:
    """Adds `moment`, which numbers a unit's read points. In a dense trace only equal times share one."""
    time = pl.col("time")
    visits = visits.sort(*by, "time")
    close = one_read_point(context.test, time, time.shift().over(*by, "point")) & (
        time != time.shift().over(*by, "point")
    )
    visits = visits.with_columns(close=close).with_columns(
        dense=pl.col("close").any().over(by), before=time.shift().over(by)
    )
    same = time.eq_missing(pl.col("before")) | (one_read_point(context.test, time, pl.col("before")) & ~pl.col("dense"))
    return visits.with_columns(moment=(~same).cum_sum())


def _ids_start_again(moved: pl.DataFrame, columns: set[str], context: BuildContext) -> bool:
    """Whether most ids that have several stresses cannot be one unit: they are in two at once, or go on once dead."""
    if not columns:
        return False
    visits = _with_part(moved, columns).filter(STRESSED.any().over(*_ID, "part"))
    visits = _with_moment(visits.filter(pl.col("part").n_unique().over(_ID) > 1), _ID, context)
    at_once = pl.col("part").n_unique().over(*_ID, "moment") > 1
    goes_on = (pl.col("left") == 0) & (pl.col("part") != pl.col("part").last().over(_ID))
    ids = visits.with_columns(two=at_once | goes_on).group_by(_ID).agg(pl.col("two").any())
    return 2 * ids["two"].sum() >= ids.height > 0


def _corner_values(moved: pl.DataFrame, apart: set[str], context: BuildContext) -> dict[str, set[float]]:
    """By column, the values under which some unit was read at one time."""
    unit = [*_ID, "part"]
    moments = _with_moment(_with_part(moved, apart), unit, context).group_by(*unit, "moment")
    together = (
        moments.agg(pl.col("point").unique().sort(), stressed=STRESSED.any()).select("point", "stressed").unique()
    )
    corners: defaultdict[str, set[float]] = defaultdict(set)
    for keys, stressed in together.iter_rows():
        points = list(map(cell_stress, keys))
        for column in set().union(*points):
            values = {point[column] for point in points if column in point}
            # Readings before stress say nothing of a column from which the stress must come.
            if len(values) > 1 and (stressed or (is_declared(column, context) and not is_fitted(column, context))):
                corners[column] |= values
    return corners
