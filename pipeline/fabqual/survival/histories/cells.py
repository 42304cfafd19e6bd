"""How two stress cells, given by their keys, stand to each other."""

from collections.abc import Sequence

from fabqual.domain.stress import cell_key, cell_stress, severity


def is_part_of(cell: str, other: str) -> bool:
    """Whether a cell says less than another, and nothing else."""
    return cell_stress(cell).items() < cell_stress(other).items()


def agreement(cell: str, other: str) -> int:
    """How many columns have the same value in both."""
    return len(cell_stress(cell).items() & cell_stress(other).items())


def differing(cells: Sequence[str]) -> set[str]:
    """The columns that do not have one value in all."""
    stresses = list(map(cell_stress, cells))
    return {column for column in set().union(*stresses) if len({stress.get(column) for stress in stresses}) > 1}


def mildest(cells: Sequence[str]) -> str:
    """The mildest value of each column."""
    stresses = list(map(cell_stress, cells))
    levels = {column: [stress[column] for stress in stresses if column in stress] for column in set().union(*stresses)}
    return cell_key({column: _mildest_level(column, values) for column, values in levels.items()})


def _mildest_level(column: str, values: list[float]) -> float:
    return min(sorted(values), key=lambda value: severity(column, value, max(values)))
