"""The `degradation` check: what was extrapolated, how far, and whether the chosen path fits."""

from typing import Any

import numpy as np
import polars as pl

from fabqual.cells import cell_stress, show_cell
from fabqual.figures import counted, exact, figure
from fabqual.qualify.checks import Check, Finding, Subject, Verdict
from fabqual.stats.paths import LEAST_POINTS, Path

# The path does not fit a cell where the later readings move the crossing by this factor, the same way, in most units.
_BEND = 1.5
_UNITS_LISTED = 200


def check_degradation(subject: Subject) -> Check:
    block, units = subject.test.degradation, subject.projections
    pseudo = units.filter("pseudo")
    findings, warnings = [], []
    for (cell,), rows in units.drop_nulls("bend").sort("cell").group_by("cell", maintain_order=True):
        bend = float(np.median(rows["bend"].to_numpy()))
        stress = show_cell(cell_stress(cell))
        misfit = f"The {block.path} path does not fit the units at {stress}"
        if bend > _BEND:
            warnings.append(
                f"{misfit}: their drift slows, and the later readings alone give {figure(bend)} times the life."
            )
        elif bend < 1 / _BEND:
            warnings.append(f"{misfit}: their drift speeds up, so the extrapolated lives are too long.")
            text = f"{misfit}: the later readings alone give {figure(bend)} times the life. Choose another path."
            findings.append(Finding(Verdict.INCOMPLETE, text, f"{block.path} path too hopeful at {stress}"))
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
    result = {
        "path": block.path,
        "max_reach": block.max_reach,
        "time_unit": subject.test.time_unit,
        "pseudo_failures": pseudo.height,
        "beyond_reach": beyond,
        "unfitted": unfitted,
        "reach": reach,
        "units": [
            _unit(row, block.path or "")
            for row in units.sort("until", maintain_order=True).head(_UNITS_LISTED).iter_rows(named=True)
        ],
    }
    return Check(findings or [Finding(Verdict.PASS, f"{achieved}.")], None, achieved, result, warnings)


def _unit(row: dict[str, Any], model: str) -> dict[str, Any]:
    unit = {name: row[name] for name in ("lot", "unit", "parameter", "pseudo", "a", "b")}
    unit |= {"stress": cell_stress(row["cell"]), "time": row["until"]}
    if row["pseudo"] and row["a"] is not None:
        times = np.geomspace(row["last"], row["until"], 6)
        values = Path(model, row["origin"], row["a"], row["b"]).at(times)
        unit["extrapolated"] = {"time": times.tolist(), "value": values.tolist()}
    return unit
