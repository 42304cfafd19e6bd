"""One life analysis as it is asked for: the lives as arrays, their cells, and the use condition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fabqual.domain.number_formats import exact
from fabqual.domain.stress import Stress, StressValues, cell_key, cell_stress, is_bias, show_cell
from fabqual.physics.acceleration import LawTerm, has_both_signs
from fabqual.physics.laws import CODATA, Constants
from fabqual.plan.checks.life import Life
from fabqual.plan.laws import StressLaw
from fabqual.qualify.life.grouping import group_by_set_point, group_conditions
from fabqual.stats.life.sample import Floats, Integers, NotEstimable, Sample

Laws = Mapping[str, StressLaw]  # one candidate: a law for each stress

UNASSIGNED = "unassigned"


class Unusable(NotEstimable):
    """A refusal that brings its own words."""

    def __init__(self, reason: str, cure: str) -> None:
        super().__init__(reason)
        self.cure = cure


@dataclass(frozen=True)
class Study:
    """`lives` has the columns lower, upper, count, cell, lot, mechanism and pseudo, and may have entry and set_point.

    `use` is None where no use condition is given. `use_at` gives it with one stress changed, for where that moves
    another, as current does temperature.
    """

    lives: pl.DataFrame
    life: Life
    time_unit: str
    use: StressValues | None
    sided: int = 1
    constants: Constants = field(default=CODATA)
    use_at: Callable[[str, float], StressValues] | None = None

    @property
    def level(self) -> float:
        """The one-sided confidence of each limit."""
        return self.life.confidence if self.sided == 1 else (1 + self.life.confidence) / 2

    @property
    def units(self) -> int:
        return int(self.lives["count"].sum())

    @cached_property
    def late_units(self) -> int:
        """The units with an entry after time zero."""
        return int(self.lives.filter(pl.col("entry") > 0)["count"].sum()) if "entry" in self.lives else 0

    def failures(self, *conditions: pl.Expr) -> int:
        """The failed units whose rows meet these conditions."""
        return int(self.lives.filter(pl.col("upper").is_not_null(), *conditions)["count"].sum())

    def moved_use(self, column: str, value: float) -> StressValues:
        """The use condition with one stress changed."""
        return self.use_at(column, value) if self.use_at else {**(self.use or {}), column: value}

    @cached_property
    def rows(self) -> pl.DataFrame:
        """The rows that tell something, merged and in a fixed order, with times as ages."""
        burn_in = self.life.burn_in or 0.0
        added = 0.0 if self.life.burn_in_included else burn_in
        if self.late_units and (burn_in or self.life.method.startswith("rank")):
            raise Unusable(
                "The data give each unit's entry, which goes with neither burn_in nor rank regression.",
                "Count any burn-in in the times and entries, and fit by maximum likelihood.",
            )
        entry = pl.col("entry").fill_null(0.0) if self.late_units else pl.lit(burn_in)
        lower, upper = pl.col("lower"), pl.col("upper")
        rows = self.lives.filter(pl.col("count") > 0).with_columns(lower + added, upper + added, entry=entry)
        start = "entry" if self.late_units else "burn-in"
        if (early := rows.filter(pl.col("entry") > added, upper <= pl.col("entry"))).height:
            raise Unusable(
                f"A failure at {exact(early['upper'][0])} {self.time_unit} is not after its unit's {start}.",
                "Correct one of the two."
                if self.late_units
                else "Leave out the failures of the burn-in, or count the times from its end.",
            )
        # No life distribution has weight on time zero, so a unit dead by then is taken to fail by the next sighting.
        later = [pl.when(time > pl.col("entry")).then(time) for time in (lower, upper)]
        next_seen = pl.min_horizontal(*later).min().over("cell")
        rows = rows.with_columns(
            lower=pl.max_horizontal(lower, "entry"),
            upper=pl.when(upper == pl.col("entry")).then(next_seen).otherwise(upper),
        ).filter(upper.is_not_null() | (lower > pl.col("entry")))
        order = ["cell", "lower", "upper", "entry", "lot", "mechanism", "pseudo"]
        return (
            rows.with_columns(mechanism=pl.when(upper.is_not_null()).then(pl.col("mechanism").fill_null(UNASSIGNED)))
            .group_by(order)
            .agg(pl.col("count").sum())
            .sort(order, nulls_last=True)
        )

    @cached_property
    def _conditions(self) -> tuple[Integers, list[Stress]]:
        """The index of each row's stress, and the distinct stresses in rising order."""
        stresses = {key: cell_stress(key) for key in self.rows["cell"].unique()}
        keys = sorted(stresses, key=lambda key: sorted(stresses[key].items()))
        index = self.rows["cell"].replace_strict(keys, range(len(keys)), return_dtype=pl.Int64)
        return index.to_numpy(), [stresses[key] for key in keys]

    @property
    def conditions(self) -> list[Stress]:
        return self._conditions[1]

    @cached_property
    def _cells(self) -> tuple[Integers, list[Stress]]:
        logged = (
            self.lives.select("cell", "set_point").unique().sort("set_point") if "set_point" in self.lives else None
        )
        set_points = {} if logged is None else dict(logged.iter_rows())
        keys = [set_points.get(key, key) for key in map(cell_key, self.conditions)]
        if len(set(keys)) == len(keys):
            return group_conditions(self.conditions, self.units)
        return group_by_set_point(self.conditions, list(map(cell_stress, keys)), self.units)

    @property
    def cells(self) -> list[Stress]:
        return self._cells[1]

    @cached_property
    def mechanisms(self) -> list[str]:
        return sorted(self.rows["mechanism"].drop_nulls().unique())

    @cached_property
    def plain(self) -> Sample:
        """The sample with no law."""
        lower, upper, count, entry = (
            self.rows[name].fill_null(np.inf).to_numpy() for name in ("lower", "upper", "count", "entry")
        )
        return Sample.of(lower, upper, count, entry=entry, cell=self._cells[0][self._conditions[0]])

    def failed_by(self, mechanism: str | None) -> NDArray[np.bool_]:
        """Which rows are failures: of one mechanism, or of any."""
        return self.rows["mechanism"].eq_missing(mechanism).to_numpy() if mechanism else self.plain.failed

    def candidates(self) -> list[Laws]:
        """Every combination of the laws that the plan lists."""
        return [dict(zip(self.life.laws, laws, strict=True)) for laws in product(*self.life.laws.values())]

    def sample(self, laws: Laws) -> Sample:
        """The sample with the covariates of these laws."""
        index, conditions = self._conditions
        x, offset = self.place(laws, conditions)
        return replace(self.plain, x=x[index], offset=offset[index])

    def term(self, column: str, law: StressLaw) -> LawTerm:
        """The law on a column. Raises Unusable for a bias whose polarity in use was not tested."""
        if column in self._reversed_in_use:
            raise Unusable(
                f"{column} has both signs among the cells and the use condition, and a bias counts by its size.",
                "Give them all one sign, or fit each polarity alone. If it is no bias, give it a name without _v.",
            )
        return replace(law.term(column), signed=column not in self.negative_biases)

    @cached_property
    def negative_biases(self) -> set[str]:
        """The columns that count by their size. Any other keeps its sign: −4 dBm is above −12 dBm."""
        return {column for column, levels in self._biases.items() if min(levels) < 0}

    @cached_property
    def _reversed_in_use(self) -> set[str]:
        return {column for column, levels in self._biases.items() if has_both_signs(levels)}

    @cached_property
    def _biases(self) -> dict[str, list[float]]:
        """Each bias of one polarity, with its levels in the test and in use.

        A sweep through zero is none. Nor is a column with a negative constant, which already allows for the sign.
        """
        biases = {}
        for column, laws in self.life.laws.items():
            tested = [condition.get(column, 0.0) for condition in self.conditions] or [0.0]
            if is_bias(column) and not has_both_signs(tested) and all((law.fixed or 0) >= 0 for law in laws):
                biases[column] = [*tested, (self.use or {}).get(column, 0.0)]
        return biases

    def place(self, laws: Laws, conditions: Sequence[StressValues]) -> tuple[Floats, Floats]:
        """Each condition's covariates, after a 1, and the part of its ln life that is known."""
        x, offset = [np.ones(len(conditions))], np.zeros(len(conditions))
        for column, law in laws.items():
            if lacking := [condition for condition in conditions if column not in condition]:
                raise Unusable(
                    f"The data at {show_cell(lacking[0])} have no {column}, which the {law.law} law needs.",
                    f"State {column} in the file, or in the test's stress.",
                )
            values = np.array([condition[column] for condition in conditions])
            term = self.term(column, law)
            offset = offset + term.log_lives(values, self.constants)
            if not np.isfinite(offset).all():
                where = show_cell({column: values[~np.isfinite(offset)][0]})
                raise Unusable(
                    f"The {law.law} law has no value at {where}.",
                    "Choose another law, or give a negative stress by its magnitude.",
                )
            if law.fixed is None:
                x.append(term.covariates(values, self.constants))
        return np.column_stack(x), offset


def fitted_columns(laws: Laws) -> list[str]:
    """The stresses whose coefficients are estimated, in the order of the covariates."""
    return [column for column, law in laws.items() if law.fixed is None]
