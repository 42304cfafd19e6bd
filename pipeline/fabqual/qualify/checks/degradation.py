"""The `degradation` check: what was extrapolated, how far, and whether the chosen path fits."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fabqual.domain.number_formats import counted, exact, figure
from fabqual.domain.results.checks import DegradationResult, DegradedUnit
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject
from fabqual.stats.paths import LEAST_POINTS, DegradationPath

# The path does not fit a cell whose median unit drifts faster or slower than predicted by this factor.
_PACE = 1.5
_UNITS_LISTED = 200


def extrapolates(subject: Subject) -> bool:
    """Whether the plan names a path on which to carry surviving units forward."""
    return subject.test.degradation.path is not None


def check_degradation(subject: Subject) -> Check:
    """It has no target. It holds a test up only where the path makes the extrapolated lives too long."""
    block, units = subject.test.degradation, subject.projections.filter("survived")
    assert block.path
    pseudo = units.filter("pseudo")
    findings, warnings = [], []
    paces = subject.projections.drop_nulls("pace").sort("cell") if units.height else units
    for (cell,), rows in paces.group_by("cell", maintain_order=True):
        pace = float(np.median(rows["pace"].to_numpy()))
        where = f" at {show_cell(stress)}" if (stress := cell_stress(cell)) else ""
        misfit = (
            f"The {block.path} path does not fit the units{where}: in the later half of the test they drift "
            f"{figure(pace)} times as fast as the earlier half foretells."
        )
        if not 1 / _PACE <= pace <= _PACE:
            warnings.append(misfit)
        if pace > _PACE:
            text = f"{misfit} The extrapolated lives are too long: choose another path."
            findings.append(Finding(Verdict.INCOMPLETE, text, f"{block.path} path too slow{where}"))
    if unfitted := units.filter(~pl.col("fitted")).height:
        warnings.append(
            f"No path was fitted to {counted(unfitted, 'unit')} with fewer than {LEAST_POINTS} usable readings. "
            "They are censored at their last readout."
        )
    if beyond := units.filter("fitted", ~pl.col("pseudo")).height:
        warnings.append(
            f"The paths of {counted(beyond, 'unit')} do not reach a limit within {exact(block.max_reach)} times the "
            "time measured. They are censored there."
        )
    reach = max((pseudo["until"] / pseudo["last"]).to_list(), default=None)
    achieved = f"{counted(pseudo.height, 'pseudo-failure')} extrapolated on a {block.path} path"
    if reach:
        achieved += f", up to {figure(reach)} times the time measured"
    result: DegradationResult = {
        "path": block.path,
        "max_reach": block.max_reach,
        "time_unit": subject.test.time_unit,
        "pseudo_failures": pseudo.height,
        "beyond_reach": beyond,
        "unfitted": unfitted,
        "reach": reach,
        "units": list(_earliest_units(units, block.path)),
    }
    return Check(findings or [Finding(Verdict.PASS, f"{achieved}.")], None, achieved, {"degradation": result}, warnings)


def _earliest_units(projections: pl.DataFrame, model: str) -> Iterator[DegradedUnit]:
    for row in projections.sort("until", maintain_order=True).head(_UNITS_LISTED).iter_rows(named=True):
        unit: DegradedUnit = {
            "lot": row["lot"],
            "unit": row["unit"],
            "parameter": row["parameter"],
            "pseudo": row["pseudo"],
            "a": row["a"],
            "b": row["b"],
            "stress": cell_stress(row["cell"]),
            "time": row["until"],
        }
        if row["pseudo"]:
            times = np.geomspace(row["last"], row["until"], 6)
            values = DegradationPath(model, row["origin"], row["a"], row["b"]).at(times)
            unit["extrapolated"] = {"time": times.tolist(), "value": values.tolist()}
        yield unit
