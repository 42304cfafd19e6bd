"""Units that are counted without ids: whether two stress cells of a lot hold one group of them, or two."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import NO_CELL, ROOM_C, cell_key, cell_stress, is_temperature, read_column, show_cell
from fabqual.plan.read_points import is_one_read_point
from fabqual.survival.context import CORRECT_FILE, BuildContext
from fabqual.survival.histories.cells import agreement, differing, is_part_of, mildest
from fabqual.survival.histories.visits import STRESSED

# Past this, cells are the units' own measured stresses.
_MOST_CELLS = 200
# A group that shrinks by more than this between two cells is another group.
_LEAST_CARRIED_OVER = 0.9
_CLOSE_TOLERANCES = 5


@dataclass(frozen=True)
class _Group:
    """What one lot has in one cell. `readouts` is (time, units seen, units left) of those counted without ids."""

    cell: str
    kinds: frozenset[str]
    readouts: list[tuple[float, int, int]]
    is_counted: bool
    is_stressed: bool
    has_time_zero: bool
    in_doubt: bool
    vouched: bool
    gives_oven: bool
    files: list[int]


def joined_groups(visits: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """The visits with one `cell` for each group. A condition that a group was only read under moves to `read`."""
    several = visits.filter(pl.col("cell").n_unique().over("lot").is_between(2, _MOST_CELLS))
    moves: list[tuple[str | None, ...]] = []
    for (lot,), rows in several.filter((~pl.col("named")).any().over("lot")).group_by("lot"):
        groups = [_group(cell, of_cell) for (cell,), of_cell in rows.sort("cell").group_by("cell", maintain_order=True)]
        moves += ((lot, cell, *move) for cell, move in _moves(lot, groups, context).items())
    table = pl.DataFrame(moves, schema=dict.fromkeys(["lot", "cell", "to", "corner"], pl.String), orient="row")
    visits = visits.join(table, on=["lot", "cell"], how="left")
    corner = pl.when(~pl.col("named"), pl.col("read") == NO_CELL).then("corner")
    return visits.with_columns(cell=pl.coalesce("to", "cell"), read=pl.coalesce(corner, "read")).drop("to", "corner")


def _group(cell: str, visits: pl.DataFrame) -> _Group:
    counted = visits.filter(~pl.col("named"))
    timed = counted.filter(STRESSED).with_columns(pl.col("time").fill_null(0.0))
    counts, lives = timed.filter(kind="readouts"), timed.filter(kind="lifetimes")
    readouts = counts.group_by("time").agg(pl.col("seen", "left").max()).sort("time").rows()
    if lives.height and not readouts:
        whole = lives.group_by("file").agg(pl.col("time").max(), pl.col("seen", "left").sum()).drop("file")
        readouts = [max(whole.rows())]
    stressed = visits.filter(STRESSED)
    return _Group(
        cell,
        frozenset(visits["kind"]),
        readouts,
        is_counted=bool(counted.height),
        is_stressed=bool(stressed.height),
        has_time_zero=bool(counted.filter(~STRESSED).height),
        in_doubt=stressed["in_doubt"].any(),
        vouched=stressed["vouched"].any(),
        gives_oven=any("temp_c" not in cell_stress(own) and "ambient_c" in own for own in stressed["stated"].unique()),
        files=visits["file"].unique().to_list(),
    )


def _moves(lot: str, groups: list[_Group], context: BuildContext) -> dict[str, tuple[str, str | None]]:
    """For each cell that is no group of its own: its group's cell, and the conditions that it was read under."""
    stressed = [group for group in groups if group.is_stressed]
    moves: dict[str, tuple[str, str | None]] = {}
    for group in stressed:
        fuller = [other for other in stressed if is_part_of(group.cell, other.cell) and _either_counted(group, other)]
        if len(fuller) == 1:
            moves[group.cell] = fuller[0].cell, None
    distinct = [group for group in stressed if group.cell not in moves]
    for how in ("in turn", "at once", "twice"):
        for members in _linked([group for group in distinct if group.cell not in moves], how, context):
            if _are_one_group(lot, members, how, context):
                moves |= _join(members, how, context)
    moves = {cell: (moves.get(to, (to,))[0], read) for cell, (to, read) in moves.items()}
    unstarted = sorted({moves.get(group.cell, (group.cell,))[0] for group in stressed if not group.has_time_zero})
    for group in groups:
        if group.is_counted and not group.is_stressed and unstarted:
            scores = [agreement(group.cell, cell) for cell in unstarted]
            if scores.count(max(scores)) == 1:
                moves[group.cell] = (
                    unstarted[scores.index(max(scores))],
                    _as_read(group.cell, set(cell_stress(group.cell))),
                )
    return moves


def _either_counted(first: _Group, second: _Group) -> bool:
    return first.is_counted or second.is_counted


def _as_read(cell: str, columns: set[str]) -> str:
    return cell_key({read_column(column): value for column, value in cell_stress(cell).items() if column in columns})


def _linked(groups: list[_Group], how: str, context: BuildContext) -> list[list[_Group]]:
    """The sets of groups that may be one in this way."""
    sets = {group.cell: [group] for group in groups}
    for first, second in combinations(groups, 2):
        if sets[first.cell] is not sets[second.cell] and _how_alike(first, second, context) == how:
            members = sorted(sets[first.cell] + sets[second.cell], key=lambda group: group.cell)
            sets |= {group.cell: members for group in members}
    return [members for cell, members in sets.items() if members[1:] and members[0].cell == cell]


def _how_alike(first: _Group, second: _Group, context: BuildContext) -> str | None:
    """How two may be one: "in turn" if the stress changed, "at once" if read two ways, "twice" if in two tables."""
    if not _either_counted(first, second):
        return None
    cells = [first.cell, second.cell]
    columns = differing(cells)
    at_room = any(cell_stress(cell).get("temp_c", ROOM_C + 1) <= ROOM_C for cell in cells) and "temp_c" in columns
    has_law = bool(columns & context.plan.law_columns(context.test))
    if is_part_of(*cells) or is_part_of(*cells[::-1]):
        return "twice"
    if not first.kinds & second.kinds:
        return "twice" if at_room or not has_law else None
    if not (first.readouts and second.readouts):
        return None
    times = [[time for time, _, _ in group.readouts] for group in (first, second)]
    if any(is_one_read_point(context.test, one, other) for one in times[0] for other in times[1]):
        shorter, longer = sorted((set(first.readouts), set(second.readouts)), key=len)
        are_apart = first.gives_oven != second.gives_oven or not set(first.files) & set(second.files)
        if shorter <= longer and are_apart and _are_close(first, second, context):
            return "twice"
        # Two ovens above room temperature, or two levels of a stress that has a law, are an ordinary design.
        by_design = (has_law or any(map(is_temperature, columns))) and not (at_room and not context.test.life)
        (_, seen, left), (_, other_seen, other_left) = first.readouts[0], second.readouts[0]
        return "at once" if not by_design and max(left, other_left) <= min(seen, other_seen) else None
    if (first.has_time_zero and second.has_time_zero) or (has_law and "readouts" not in first.kinds & second.kinds):
        return None
    series = sorted((*readout, group.cell) for group in (first, second) for readout in group.readouts)
    follows = all(_LEAST_CARRIED_OVER * one[2] <= other[1] <= one[2] for one, other in pairwise(series))
    switches = sum(one[3] != other[3] for one, other in pairwise(series))
    return "in turn" if follows and switches <= 2 else None


def _are_close(one: _Group, other: _Group, context: BuildContext) -> bool:
    """Whether two cells may be one oven as two loggers saw it. A life study may well have such cells."""
    oven, junction = sorted((one, other), key=lambda group: not group.gives_oven)
    first, second = (dict(cell_stress(group.cell)) for group in (oven, junction))
    if oven.gives_oven and not junction.gives_oven and second.get("temp_c", -math.inf) > first.get("temp_c", math.inf):
        del second["temp_c"]  # the junction may be any amount warmer
    return not context.test.life and all(
        abs(first[column] - second[column]) <= _CLOSE_TOLERANCES * context.test.tolerance_of(column, first[column])
        for column in first.keys() & second.keys()
    )


def _are_one_group(lot: str, members: list[_Group], how: str, context: BuildContext) -> bool:
    """While it is open, they are. A stress that differs from the plan's is asked about first."""
    if any(group.in_doubt for group in members):
        return how == "in turn"
    if how != "in turn" and any(group.vouched for group in members):
        return False
    shown = " and at ".join(show_cell(cell_stress(group.cell)) for group in members[:4])
    same = {
        "in turn": "They are the same units: credit the whole time at the mildest stress",
        "at once": "They are the same units, read under each condition",
        "twice": "They are the same units, in two tables",
    }
    options = [Option(same[how], "same"), Option("They are different units", "apart"), CORRECT_FILE]
    text = f"Lot {lot} has results at {shown}, which may be the same units counted twice."
    if how == "in turn":
        text = f"Lot {lot} has results at {shown}, in turn. The stress of the same units may have changed."
    doubt = Doubt("groups", [lot, how, [group.cell for group in members]], text, options)
    return context.ask(doubt, [file for group in members for file in group.files]) != "apart"


def _join(members: list[_Group], how: str, context: BuildContext) -> dict[str, tuple[str, str | None]]:
    cells = [group.cell for group in members]
    if how == "in turn":
        return dict.fromkeys(cells, (mildest(cells), None))
    if how == "twice":
        counted = [group.cell for group in members if group.is_counted]
        return dict.fromkeys(cells, (min(counted, key=lambda cell: len(cell_stress(cell))), None))
    columns = differing(cells)
    common = {column: value for column, value in cell_stress(cells[0]).items() if column not in columns}
    return {cell: (cell_key(context.plan.stress_of(context.test, common)), _as_read(cell, columns)) for cell in cells}
