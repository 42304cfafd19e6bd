"""One history for each unit, and so one stress cell, whatever its rows state."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from fabqual.domain.number_formats import counted, lots_named
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL, ROOM_C, cell_key, cell_stress, read_column, show_cell
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import CORRECT_FILE, UNIT, BuildContext
from fabqual.survival.histories.cells import agreement, is_part_of, mildest
from fabqual.survival.histories.corners import settle_corners
from fabqual.survival.histories.groups import joined_groups
from fabqual.survival.histories.set_points import (
    STATED,
    Stated,
    Statement,
    hold_against_plan,
    is_declared,
    law_column,
    statements_of,
)
from fabqual.survival.histories.visits import STRESSED

_ROW = ["lot", "unit", "stated"]
_PLACES = pl.Schema(dict.fromkeys([*_ROW, "cell", "read", "logged"], pl.String()))


@dataclass(frozen=True)
class Histories:
    """`places` gives each lot, unit and `stated` key its `cell`, `read` and `logged`; `visits` has them added.

    `declared` is the stresses that the plan had to supply.
    """

    places: pl.DataFrame
    visits: pl.DataFrame
    declared: tuple[str, ...] = ()

    def apply(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows of an input table with those three columns. What the file states is now `stated`."""
        named = "unit" in rows.columns
        places = self.places if named else self.places.filter(pl.col("unit").is_null()).drop("unit")
        on = _ROW if named else ["lot", "stated"]
        rows = rows.drop("test", strict=False).rename({"cell": "stated"})
        return rows.join(places, on=on, how="left", nulls_equal=True, maintain_order="left")

    def preferring(self, other: "Histories") -> "Histories":
        """These, but with the place that `other` gives to any row that both know."""
        known = other.places.join(self.places, on=_ROW, how="semi", nulls_equal=True)
        return Histories(pl.concat([known, self.places]).unique(_ROW, keep="first"), self.visits)


def as_stated(visits: pl.DataFrame) -> Histories:
    """Each stated stress as a cell of its own."""
    visits = visits.with_columns(stated="cell", read=pl.lit(NO_CELL), logged="cell")
    return Histories(visits.select(_PLACES.names()).unique(), visits)


def settle_histories(visits: pl.DataFrame, context: BuildContext) -> Histories:
    """Tells stress from the conditions of readouts, finds the set points, and follows each unit through them."""
    if visits.is_empty():
        return as_stated(visits)
    plan, test = context.plan, context.test
    visits = visits.rename({"cell": "stated"}).with_columns(named=pl.col("unit").is_not_null())
    statements = statements_of(visits, context)
    apart = settle_corners(statements, visits, context)
    hold_against_plan(statements, visits, context)
    if test.soft_error:
        _keep_runs_apart(statements)
    meanings = [
        (
            *stated,
            cell_key(plan.stress_of(test, statement.point)),
            cell_key(statement.read),
            cell_key(plan.stress_of(test, statement.logged)),
            statement.in_doubt,
            statement.vouched,
        )
        for stated, statement in statements.items()
    ]
    columns = [*STATED, "own", "read", "logged", "in_doubt", "vouched"]
    visits = visits.join(pl.DataFrame(meanings, schema=columns, orient="row"), on=STATED).with_columns(cell="own")
    visits = _follow_units(visits, set(map(law_column, apart)), context)
    visits = joined_groups(_place_unstressed_units(visits, context), context)
    _ask_of_borrowed_stress(visits, context)
    # A row that had to be moved says nothing of the stress in its new cell.
    visits = visits.with_columns(logged=pl.when(pl.col("own") == pl.col("cell")).then("logged"))
    stressed = visits.filter(STRESSED)
    in_force = (stressed if stressed.height else visits).select(STATED).unique().iter_rows()
    supplied = {
        column
        for stated in in_force
        for column in test.stress
        if law_column(column) not in map(law_column, statements[stated].point)
    }
    places = visits.sort(~STRESSED).unique(_ROW, keep="first").select(_PLACES.names())
    return Histories(places, visits, tuple(sorted(supplied)))


def _keep_runs_apart(statements: dict[Stated, Statement]) -> None:
    """The supply during a run under a beam is its stress, under either name."""
    for statement in statements.values():
        for column in ("temp_c", "voltage_v"):
            if read_column(column) in statement.read:
                statement.point[column] = statement.logged[column] = statement.read.pop(read_column(column))


def _follow_units(visits: pl.DataFrame, apart: set[str], context: BuildContext) -> pl.DataFrame:
    """Gives all rows of a named unit one cell. Rows with one id that differ in the columns `apart` are of two units."""
    moved = visits.filter("named", pl.col("own").n_unique().over("lot", "unit") > 1)
    if moved.is_empty():
        return visits
    # Units mostly share their course, so each course is settled once.
    courses = moved.group_by("lot", "unit").agg(
        stressed=pl.col("own").filter(STRESSED).unique().sort(), before=pl.col("own").filter(~STRESSED).unique().sort()
    )
    courses = courses.group_by("lot", "stressed", "before").agg("unit").sort("lot", "stressed", "before")
    changes = [
        (lot, cells, len(units))
        for lot, stressed, _, units in courses.iter_rows()
        for cells in _one_unit_each(stressed, apart)
        if len(_complete(cells)) > 1
    ]
    if changes and _ask_of_changes(changes, moved, context) == "apart":
        apart = {column for cell in moved["own"].unique() for column in cell_stress(cell)}
    moves = [
        (lot, units, *move)
        for lot, stressed, before, units in courses.iter_rows()
        for move in _moves(stressed, before, apart)
    ]
    table = pl.DataFrame(moves, schema=["lot", "unit", "own", "to", "is_corner"], orient="row").explode("unit")
    visits = visits.join(table, on=["lot", "unit", "own"], how="left")
    as_read = {cell: _as_read(cell) for cell in table["own"].unique()}
    corner = pl.col("is_corner") & (pl.col("read") == NO_CELL)
    return visits.with_columns(
        cell=pl.coalesce("to", "cell"), read=pl.when(corner).then(pl.col("own").replace(as_read)).otherwise("read")
    ).drop("to", "is_corner")


def _as_read(cell: str) -> str:
    return cell_key({read_column(column): value for column, value in cell_stress(cell).items()})


def _one_unit_each(cells: list[str], apart: set[str]) -> list[list[str]]:
    """The cells of one id, divided among the units that it stands for."""
    units = defaultdict(list)
    for cell in cells:
        units[cell_key({column: value for column, value in cell_stress(cell).items() if column in apart})].append(cell)
    return list(units.values())


def _complete(cells: list[str]) -> list[str]:
    """Without those that only leave out a column of another."""
    return [cell for cell in cells if not any(is_part_of(cell, other) for other in cells)]


def _moves(stressed: list[str], before: list[str], apart: set[str]) -> list[tuple[str, str, bool]]:
    """For each cell that an id's rows state: that, its unit's cell, and whether it is one of several baselines."""
    target = {cell: mildest(_complete(cells)) for cells in _one_unit_each(stressed or before, apart) for cell in cells}
    moves = [(cell, to, not stressed and len(before) > 1 and not apart) for cell, to in target.items()]
    others = {cell: max(target.values(), key=lambda to: agreement(cell, to)) for cell in before if cell not in target}
    baselines = [(target | others)[cell] for cell in before]
    return moves + [(cell, to, baselines.count(to) > 1) for cell, to in others.items()]


def _ask_of_changes(
    changes: list[tuple[str, list[str], int]], moved: pl.DataFrame, context: BuildContext
) -> str | None:
    cells = sorted({cell for _, course, _ in changes for cell in course})
    concerned = moved.filter(pl.col("own").is_in(cells), STRESSED)
    if concerned["in_doubt"].any():
        return None  # the answer to that question may leave no change
    lots = sorted({lot for lot, _, _ in changes})
    text = (
        f"The stress of {counted(sum(units for _, _, units in changes), 'unit')} in {lots_named(lots)} "
        f"changes between readouts: {'; '.join(show_cell(cell_stress(cell)) for cell in cells[:4])}."
    )
    options = [
        Option("It did change: credit the whole time at the mildest stress", "mildest"),
        Option("They are different units that share ids", "apart"),
        CORRECT_FILE,
    ]
    if context.test.life:  # a failure that a harsher step caused would distort the fitted law
        options = options[1:]
    facts = sorted({(lot, *course) for lot, course, _ in changes})
    return context.ask(Doubt("history", facts, text, options), concerned["file"].unique())


def _place_unstressed_units(visits: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """A named unit that was seen only before stress joins those that were seen as it was, so that it is missed.

    A lot that has had no stress at all waits at the declared one.
    """
    is_alone = pl.col("named") | (~STRESSED.any() & (pl.col("cell").n_unique() == 1)).over("lot")
    visits = visits.with_columns(waiting=is_alone & ~STRESSED.any().over(UNIT))
    waiting = visits.filter("waiting").select("lot", "cell").unique()
    moves = []
    for lot, cell in waiting.iter_rows():
        of_lot = visits.filter(pl.col("lot") == lot, ~pl.col("waiting"))
        stressed = sorted(set(of_lot.filter(STRESSED)["cell"]))
        followed = sorted(set(of_lot.filter(~STRESSED, "named", own=cell)["cell"]))
        at_room = cell_stress(cell).get("temp_c", ROOM_C + 1) <= ROOM_C
        candidates = followed or [other for other in stressed if at_room or is_part_of(cell, other)]
        if cell in stressed:
            continue
        if candidates:
            moves.append((lot, cell, max(candidates, key=lambda other: agreement(cell, other))))
        elif not stressed:
            stated = {column: value for column, value in cell_stress(cell).items() if not is_declared(column, context)}
            moves.append((lot, cell, cell_key(context.plan.stress_of(context.test, stated))))
    table = pl.DataFrame(moves, schema=dict.fromkeys(["lot", "cell", "to"], pl.String), orient="row")
    visits = visits.join(table, on=["lot", "cell"], how="left")
    return visits.with_columns(cell=pl.coalesce(pl.when("waiting").then("to"), "cell")).drop("to", "waiting")


def _ask_of_borrowed_stress(visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks where units go on, in rows that state no value of a stress that counts, past the last row that does."""
    test = context.test
    ranges = (condition.stress for condition in (test.accept.conditions() if test.accept else []))
    needed = context.plan.law_columns(test).union(*(map(law_column, stress) for stress in ranges))
    ends = (
        visits.filter(STRESSED)
        .group_by("lot", "cell", "own")
        .agg(pl.col("time").max().fill_null(0), pl.col("file").unique())
    )
    borrowed, files = [], []
    for (lot, cell), rows in ends.group_by("lot", "cell"):
        for column in needed & set(cell_stress(cell)):
            states = pl.Series([column in cell_stress(own) for own in rows["own"]])
            stated, end = max(rows.filter(states)["time"], default=0), max(rows["time"])
            if end > stated and not is_one_read_point(test, stated, end):
                borrowed.append((lot, column, cell_stress(cell)[column], stated, end))
                files += rows.filter(~states)["file"].explode().to_list()
    if borrowed:
        _, column, _, stated, _ = min(borrowed)
        text = f"Nothing states {column} for {lots_named(row[0] for row in borrowed)} after {context.at(stated)}."
        options = [
            Option("The stress stayed as it was last stated", "same"),
            Option("State it in the file or the plan"),
        ]
        context.ask(Doubt("unstated", sorted(borrowed), text, options), files)
