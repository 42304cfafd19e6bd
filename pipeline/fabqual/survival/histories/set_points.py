"""What a row's stated conditions mean: a set point, the stress as logged, and the conditions of the readout."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from fabqual.domain.number_formats import exact, listed, lots_named
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import (
    READ,
    ROOM_C,
    Stress,
    cell_key,
    cell_stress,
    is_bias,
    read_column,
    severity,
    show_stress,
)
from fabqual.plan.conditions import stress_waiver
from fabqual.plan.sources import pattern_of
from fabqual.survival.context import BuildContext
from fabqual.survival.histories.visits import STRESSED

# What a statement is known by: its lot, whether its rows name their units, and the key that the file states.
STATED = ["lot", "named", "stated"]
Stated = tuple[str, bool, str]

_TEMPERATURES = {"temp_c", "ambient_c"}
_ENDS = {"temp_min_c", "temp_max_c"}


@dataclass
class Statement:
    """`point` and `logged` have only the stresses that the file states. `in_doubt` marks an open question on them."""

    point: Stress
    logged: Stress
    read: Stress
    in_doubt: bool = False
    vouched: bool = False

    def drop(self, column: str) -> None:
        """Leaves a column to the plan."""
        del self.point[column], self.logged[column]

    def as_read(self, column: str) -> None:
        """Takes a column as a condition of the readout."""
        self.read.setdefault(read_column(column), self.point[column])
        self.drop(column)


def statements_of(visits: pl.DataFrame, context: BuildContext) -> dict[Stated, Statement]:
    """Each logged value goes to the declared set point or, where it is not near that, to one of its lot's own."""
    statements: dict[Stated, Statement] = {}
    loose: defaultdict[tuple[str, str], list[Stress]] = defaultdict(list)
    for lot, named, key in visits.select(STATED).unique().iter_rows():
        stated = cell_stress(key)
        logged = {column: value for column, value in stated.items() if not column.startswith(READ)}
        read = {column: value for column, value in stated.items() if column.startswith(READ)}
        statements[lot, named, key] = statement = Statement(dict(logged), logged, read)
        for column, value in logged.items():
            declared = _declared(column, statement.point, context)
            if declared is not None and _belongs(column, value, declared, context):
                statement.point[column] = declared
                logged[column] = math.copysign(value, declared) if is_bias(column) else value
            else:
                loose[lot, column].append(statement.point)
        for column in read:
            loose["", column].append(read)
    for (_, column), stresses in loose.items():
        points = _set_points(column, {stress[column] for stress in stresses}, context)
        for stress in stresses:
            stress[column] = points[stress[column]]
    return statements


def law_column(column: str) -> str:
    """The column under which the laws know a stress."""
    return "temp_c" if column == "ambient_c" else column


def is_declared(column: str, context: BuildContext) -> bool:
    """Whether the plan gives the test a value of this stress."""
    return _declared(column, {}, context) is not None


def is_fitted(column: str, context: BuildContext) -> bool:
    """Whether a law is fitted over a stress, which must then take several values."""
    life = context.test.life
    return bool(life) and any(law.fixed is None for law in (life.laws if life else {}).get(law_column(column), []))


def _declared(column: str, stated: Stress, context: BuildContext) -> float | None:
    """The plan's value in the file's terms: a declared oven gives a junction, and two ends give a swing."""
    plan, test = context.plan, context.test
    if column in test.stress:
        return test.stress[column]
    if column not in _TEMPERATURES:
        return plan.value_in(test, test.stress, column)
    if _TEMPERATURES & set(stated) & set(test.stress):
        return None  # the file gives the declared one too
    others = {name: value for name, value in stated.items() if name not in _TEMPERATURES}
    return plan.value_in(test, plan.stress_of(test, others), column)


def _belongs(column: str, value: float, declared: float, context: BuildContext) -> bool:
    swept = value * declared < 0 and is_fitted(column, context)
    return _is_as_declared(column, value, declared, context) and not swept


def _is_as_declared(column: str, value: float, declared: float, context: BuildContext) -> bool:
    """A bias counts by its size, except on a gate, or where the plan has a test for each polarity."""
    if is_bias(column) and value * declared < 0:
        opposite = any(test.stress.get(column, 0) * declared < 0 for test in context.plan.tests.values())
        if opposite or re.search("(?i)gb|gate", f"{context.name} {context.test.title or ''}"):
            return False
    return context.test.is_near(column, value, declared)


def _set_points(column: str, values: Iterable[float], context: BuildContext) -> dict[float, float]:
    """Values go together while each is within tolerance of the last, and all could be of one set point."""
    runs: list[list[float]] = []
    for value in sorted(values):
        tolerance = context.test.tolerance_of(column, value) * (1 + 1e-9)
        if runs and value - runs[-1][-1] <= tolerance and value - runs[-1][0] <= 2 * tolerance:
            runs[-1].append(value)
        else:
            runs.append([value])
    return {value: point for run in runs for point in [_roundest(run)] for value in run}


def _roundest(run: list[float]) -> float:
    """The number that someone would have set, between the ends of a run."""
    middle = statistics.median(run)
    for digits in range(-9, 10) if len(run) > 1 else ():
        for step in (10.0**-digits, 10.0**-digits / 2):
            near = (round((math.floor(middle / step) + up) * step, 10) for up in (0, 1))
            if inside := [value for value in near if run[0] <= value <= run[-1]]:
                return min(inside, key=lambda value: abs(value - middle))
    return middle


def hold_against_plan(statements: dict[Stated, Statement], visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks about each stress that differs from the declared one, and changes the statements as the answer says."""
    stressed = visits.filter(STRESSED).group_by(STATED).agg(pl.col("file").unique(), pl.col("time").max())
    seen = {(lot, named, key): (files, time) for lot, named, key, files, time in stressed.iter_rows()}
    differing: defaultdict[str, dict[Stated, tuple[float, float]]] = defaultdict(dict)
    for stated in _not_waived({stated: statements[stated] for stated in seen}, context):
        point = dict(statements[stated].point)
        if "delta_t_k" in context.test.stress and set(point) >= _ENDS:
            point.setdefault("delta_t_k", point["temp_max_c"] - point["temp_min_c"])
        for column, value in point.items():
            declared = _declared(column, point, context)
            if not (
                declared is None or is_fitted(column, context) or _is_as_declared(column, value, declared, context)
            ):
                differing[column][stated] = value, declared
    for column, values in sorted(differing.items()):
        files = {file for stated in values for file in seen[stated][0]}
        facts = sorted({(stated[0], value, seen[stated][1] or 0) for stated, (value, _) in values.items()})
        declared = min(declared for _, declared in values.values())
        choice = context.ask(_off_plan(column, declared, facts, context.names(files)), files)
        for stated in values:
            statement = statements[stated]
            statement.in_doubt |= choice is None
            statement.vouched |= choice == "file"
            for name in ({column} & set(statement.point) or _ENDS) if choice == "plan" else ():
                statement.drop(name)


def _not_waived(statements: dict[Stated, Statement], context: BuildContext) -> list[Stated]:
    """A waiver of a stress says that the units had it."""
    by_cell = defaultdict(list)
    for stated, statement in statements.items():
        by_cell[cell_key(context.plan.stress_of(context.test, statement.point))].append(stated)
    return [
        stated
        for cell, group in by_cell.items()
        if not stress_waiver(context.plan, context.name, cell_stress(cell), sorted({lot for lot, _, _ in group}))
        for stated in group
    ]


def _off_plan(column: str, declared: float, facts: list[tuple[str, float, float]], paths: list[str]) -> Doubt:
    values = listed([show_stress(column, exact(value, 6)) for value in sorted({value for _, value, _ in facts})])
    lots, planned = sorted({lot for lot, _, _ in facts}), show_stress(column, exact(declared, 6))
    text = (
        f"The plan declares {planned}, but {listed(paths, 3)} {'give' if paths[1:] else 'gives'} {values} "
        f"for {lots_named(lots)}."
    )
    harsher = any(severity(column, value, declared) > severity(column, declared, declared) for _, value, _ in facts)
    effect = ", so that its failures may be outside the acceptance count" if harsher else ""
    options = [
        Option(f"The stress was {values}, as logged{effect}", "file"),
        Option(f"The stress was {planned}", "plan"),
    ]
    if column in ("temp_c", "voltage_v") or (column == "ambient_c" and all(fact[1] <= ROOM_C for fact in facts)):
        sources = [{"match": pattern_of(path), "read_conditions": [column]} for path in paths]
        options.append(Option(f"{column} in the file is the condition of the readout, not the stress", sources=sources))
    return Doubt("stress", [column, declared, facts], text, [*options, Option("Correct the file or the plan")])
