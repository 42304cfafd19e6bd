"""Builds one test's evidence from its input tables. All files are settled together, so their order never matters."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.evidence import SURVIVAL, Problem, TestEvidence
from fabqual.domain.stress import cell_key, cell_stress
from fabqual.domain.tables import SCHEMAS, Kind
from fabqual.plan.model import Plan
from fabqual.plan.tests import Test
from fabqual.survival import consistency
from fabqual.survival.context import GROUP, BuildContext, Observed
from fabqual.survival.dispositions import apply_dispositions, settle_dispositions
from fabqual.survival.lifetimes import observe_lifetimes
from fabqual.survival.parts import Measurements
from fabqual.survival.readings import READING, TRACE
from fabqual.survival.readouts import observe_readouts

_MOST_PROBLEMS = 30


@dataclass(frozen=True)
class Inputs:
    """One test's rows, in the schemas of `fabqual.domain.tables` plus an integer `file`, which `paths` names.

    Measurements come in `parts`, each with every row of its units; `tables` holds the other kinds.
    """

    paths: Mapping[int, str]
    tables: Mapping[Kind, pl.DataFrame] = field(default_factory=dict)
    parts: Iterable[pl.DataFrame] = ()
    superseded: Collection[int] = ()

    def table(self, kind: Kind) -> pl.DataFrame:
        """The rows of one kind; an empty table where there are none."""
        return self.tables[kind] if kind in self.tables else SCHEMAS[kind].to_frame().with_columns(file=pl.lit(0))


def build_evidence(plan: Plan, name: str, inputs: Inputs) -> TestEvidence:
    """The evidence of the plan's test `name`: each unit once, with its dispositions applied.

    Conflicts between files and lost units raise nothing, but are listed in its `problems`. The rows of superseded files
    are not counted, and serve only to show what a correction dropped.
    """
    test = plan.tests[name]
    context = BuildContext(test, inputs.paths)
    cells = _CellResolver(plan, test, inputs.superseded)
    live = ~pl.col("file").is_in(list(inputs.superseded))
    stated = inputs.table("dispositions").filter(live)
    dispositions = settle_dispositions(cells.resolve_dispositions(stated), context)
    removals = [disposition for disposition in dispositions if disposition.action == "remove"]
    readouts, lifetimes = cells.resolve(inputs.table("readouts")), cells.resolve(inputs.table("lifetimes"))

    measurements = Measurements(context, stated.filter(action="discount").select("lot", "unit"))
    earlier: dict[int, Measurements] = {}
    for part in map(cells.resolve, inputs.parts):
        current = part.filter(live)
        measurements.add(current)
        for (file,), rows in part.filter(~live).group_by("file"):
            superseded = earlier.setdefault(file, Measurements(BuildContext(test, inputs.paths)))
            # Drift is judged from time zero, which another file may hold.
            baselines = current.filter(time=0).join(rows, on=TRACE, how="semi").join(rows, on=READING, how="anti")
            superseded.add(pl.concat([rows, baselines]))

    # Where several kinds of table describe one lot and cell, the first in this order is counted.
    kinds = {
        "readouts": observe_readouts(readouts.filter(live), removals, context),
        "lifetimes": observe_lifetimes(lifetimes.filter(live), context),
        "measurements": measurements.observed(one_shot=False),
        "one-shot results": measurements.observed(one_shot=True),
    }
    if kinds["measurements"].survival.height and not (test.limits or measurements.flagged):
        context.problem("The test has measurements, but the plan gives no `limits` to judge them by.")
        kinds["measurements"] = Observed()
    sample, repeats = _one_kind_per_cell(kinds, context)
    _check_corrections(readouts, lifetimes, earlier, kinds, sample, measurements, inputs, context)
    consistency.check_split_cells(sample, context)
    consistency.check_lot_ids(sample.survival["lot"].unique(), context)

    survival, *others = apply_dispositions([sample.survival, *repeats.values()], dispositions, context)
    for kind, table in zip(repeats, others, strict=True):
        for lot, cell, time in consistency.uncovered_failures(table, survival, ["failed"]).iter_rows():
            context.problem(
                f"The {kind} of {context.place(lot, cell)} show a failure at {context.at(time)} that its counted "
                "results do not. Correct the one that is wrong, or discount the unit by its id."
            )
    for table in (survival, *others):
        consistency.check_lost_units(table, context)

    return TestEvidence(
        survival=_merged_rows(survival, keep_ids=bool(test.degradation.path)),
        read_points=sample.read_points.sort(*GROUP, "time"),
        readings=measurements.readings(),
        drift=measurements.drift(),
        paths=measurements.paths(),
        declared=tuple(sorted(cells.declared)),
        measured=measurements.lots_by_parameter(),
        problems=_listed_problems(context.problems),
        warnings=tuple(sorted(set(context.warnings))),
    )


class _CellResolver:
    """Turns the stress that files state into the stress in force, and notes which columns the plan had to supply."""

    def __init__(self, plan: Plan, test: Test, superseded: Collection[int]) -> None:
        self._plan, self._test, self._superseded = plan, test, superseded
        self.declared: set[str] = set()

    def resolve(self, rows: pl.DataFrame) -> pl.DataFrame:
        keys = {}
        for file, key in rows.select("file", "cell").unique().iter_rows():
            stated = cell_stress(key)
            keys[key] = cell_key(self._plan.stress_of(self._test, stated))
            if file not in self._superseded:
                temperatures = {"temp_c", "ambient_c"}
                self.declared |= (
                    set(self._test.stress) - set(stated) - (temperatures if temperatures & set(stated) else set())
                )
        return rows.drop("test", strict=False).with_columns(pl.col("cell").replace(keys))

    def resolve_dispositions(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A disposition states only as much of its cell as it needs to, with the temperature at the junction."""
        keys = {}
        for key in rows["cell"].unique():
            stated = cell_stress(key)
            columns = {"temp_c" if column == "ambient_c" else column for column in stated}
            stress = self._plan.stress_of(self._test, stated)
            keys[key] = cell_key({column: stress[column] for column in columns})
        return rows.with_columns(pl.col("cell").replace(keys))


def _one_kind_per_cell(
    kinds: Mapping[str, Observed], context: BuildContext
) -> tuple[Observed, dict[str, pl.DataFrame]]:
    """The counted sample, and the tables that describe its lots and cells a second time."""
    sample, repeats = Observed(), {}
    for kind, observed in kinds.items():
        taken = sample.survival.select(GROUP).unique()
        if (repeat := observed.survival.join(taken, on=GROUP, how="semi")).height:
            repeats[kind] = repeat
            context.warnings.append(f"The {kind} are of units that another table counts, and add none to the sample.")
        sample = Observed(
            pl.concat([sample.survival, observed.survival.join(taken, on=GROUP, how="anti")]),
            pl.concat([sample.read_points, observed.read_points.join(taken, on=GROUP, how="anti")]),
        )
    return sample, repeats


def _check_corrections(
    readouts: pl.DataFrame,
    lifetimes: pl.DataFrame,
    earlier: Mapping[int, Measurements],
    kinds: Mapping[str, Observed],
    sample: Observed,
    measurements: Measurements,
    inputs: Inputs,
    context: BuildContext,
) -> None:
    """Records what each superseded file held that the current files lack."""
    for file in inputs.superseded:
        ignored = BuildContext(context.test, inputs.paths)  # an old version's own faults no longer matter
        old = {
            "readouts": observe_readouts(readouts.filter(file=file), [], ignored),
            "lifetimes": observe_lifetimes(lifetimes.filter(file=file), ignored),
        }
        if file in earlier:
            old["measurements"] = earlier[file].observed(one_shot=False)
            old["one-shot results"] = earlier[file].observed(one_shot=True)
            lost = earlier[file].readings().join(measurements.readings(), on=TRACE, how="anti")
            if lost.height:
                dropped = [f"{row['parameter']} of unit {row['unit']}" for row in lost.iter_rows(named=True)]
                consistency.report_dropped(inputs.paths[file], dropped, context)
        for kind, observed in old.items():
            if observed.survival.height:
                # The rows may have returned as another kind of table.
                same = kinds[kind]
                live = Observed(
                    pl.concat([same.survival, sample.survival.join(same.survival, on=GROUP, how="anti")]),
                    pl.concat([same.read_points, sample.read_points.join(same.survival, on=GROUP, how="anti")]),
                )
                consistency.check_correction(
                    inputs.paths[file], observed, live, context, has_read_points=kind in ("readouts", "measurements")
                )


def _merged_rows(survival: pl.DataFrame, *, keep_ids: bool) -> pl.DataFrame:
    """Equal rows merged into counts, in a fixed order. Survivors lose their ids unless `keep_ids`."""
    if not keep_ids:
        survival = survival.with_columns(unit=pl.when(pl.col("state") != "survived").then("unit"))
    columns = [name for name in SURVIVAL if name != "count"]
    order = [*GROUP, "found", "lower", *(name for name in columns if name not in (*GROUP, "found", "lower"))]
    merged = survival.group_by(columns).agg(pl.col("count").sum())
    return merged.select(SURVIVAL.names()).sort(order, nulls_last=True)


def _listed_problems(problems: list[Problem]) -> tuple[Problem, ...]:
    distinct = sorted(set(problems), key=lambda problem: (problem.shortfall is not None, problem.text))
    if len(distinct) > _MOST_PROBLEMS:
        distinct[_MOST_PROBLEMS:] = [Problem(f"The data have {len(distinct) - _MOST_PROBLEMS} more problems.")]
    return tuple(distinct)
