"""The `degradation` check: what was extrapolated, how far, and whether the chosen path fits."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from fabqual.domain.number_formats import against, counted, exact, figure
from fabqual.domain.results.checks import DegradationResult, DegradedUnit
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.life.selection import choose
from fabqual.qualify.life.study import Study
from fabqual.qualify.paths import LEAST_TO_TEST, UNIT
from fabqual.qualify.subject import Subject
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.paths import LEAST_POINTS, DegradationPath

# The path does not fit a cell whose median unit drifts faster or slower than predicted by this factor.
_PACE = 1.5
# Lives that are too long by this factor, against a curve that fits better, hold a test up whatever its margin.
_TOO_LONG = 1.5
# The same for a single unit, against the median unit of its cell.
_RUNAWAY = 1.25
# Two ways of fitting the same readings differ by this factor with nothing wrong.
_KEPT = 0.85  # of its drift, below which a unit has fallen back
_MOST = 0.8
_LEAST_TO_RECOVER = 5
_SAME_LIFE = 1.05
_LEAST_TO_FIT = 3  # failures
_UNITS_LISTED = 200

_OVERSTATED = pl.col("until") / pl.col("best_until")


def extrapolates(subject: Subject) -> bool:
    """Whether the plan names a path on which to carry surviving units forward."""
    return subject.test.degradation.path is not None


def check_degradation(subject: Subject) -> Check:
    """It has no target. It holds a test up only where the extrapolated lives are too long, or cannot be tested."""
    block, units = subject.test.degradation, subject.projections.filter("survived")
    assert block.path
    pseudo = units.filter("pseudo")
    findings, warnings = _doubts(subject) if units.height else ([], [])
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


def _doubts(subject: Subject) -> tuple[list[Finding], list[str]]:
    """The findings and warnings on the path. What can only matter to a life target is a warning without one."""
    path, life = subject.test.degradation.path, subject.test.life
    findings, warnings, doubts, other_cells = [], [], [], []
    for (cell,), rows in subject.projections.sort("cell").group_by("cell", maintain_order=True):
        where = f" at {show_cell(stress)}" if (stress := cell_stress(cell)) else ""
        misfit, too_slow = _misfit(rows)
        if misfit:
            warnings.append(f"The {path} path does not fit the units{where}: {misfit}.")
        if too_slow:
            text = f"{warnings[-1]} The extrapolated lives are too long: choose another path."
            findings.append(Finding(Verdict.INCOMPLETE, text, f"{path} path too slow{where}"))
        elif runaways := _runaways(rows):
            first, count = runaways[0], counted(len(runaways), "unit")
            text = (
                f"The {path} path does not fit {count}{where}, whose drift quickens or turns. Unit {first['unit']} of "
                f"lot {first['lot']} heads for its limit at {figure(first['best_until'])} {subject.test.time_unit}, "
                f"not {figure(first['until'])} or later. Test for longer, or choose another path."
            )
            doubts.append(Finding(Verdict.INCOMPLETE, text, f"{path} path too slow for {count}{where}"))
        else:
            other_cells.append(cell)
    matters = (pl.col("until") > pl.col("last")) | ~pl.col("fitted")
    if untested := subject.projections.filter("survived", "untested", matters).height:
        count = counted(untested, "unit")
        text = (
            f"The {path} path cannot be tested on fewer than {LEAST_TO_TEST} readouts, so the extrapolation of "
            f"{count} shows nothing. Add a readout, or remove the path."
        )
        doubts.append(Finding(Verdict.INCOMPLETE, text, f"{path} path untested on {count}"))
    doubts += _recoveries(subject)
    if not (life and life.min_life):
        return findings, warnings + [doubt.text for doubt in doubts]
    return [*findings, *doubts, *_target_on_best_curves(subject, life.min_life, other_cells)], warnings


def _recoveries(subject: Subject) -> Iterator[Finding]:
    """No path falls back. Units that drifted steadily and then all do were read late, or left without stress."""
    drift = (pl.col("value") - pl.col("value").first()).abs()
    before = drift.slice(0, pl.len() - 1)
    traces = (
        subject.evidence.paths.join(subject.projections.filter("survived"), on=[*UNIT, "parameter", "read"], how="semi")
        .sort("time")
        .group_by(*UNIT, "parameter", "read")
        .agg(
            last=pl.col("time").last(),
            back=(before.last() == before.max()) & (drift.last() < _KEPT * before.last()),
            points=pl.len(),
        )
        .filter(pl.col("points") >= LEAST_TO_TEST)
    )
    shares = traces.group_by("lot", "cell", "last").agg(pl.col("back").mean(), units=pl.len())
    fallen = shares.filter(pl.col("back") >= _MOST, pl.col("units") >= _LEAST_TO_RECOVER)
    for lot, last in fallen.select("lot", "last").unique().sort("lot", "last").iter_rows():
        when = f"{exact(last)} {subject.test.time_unit}"
        text = (
            f"The drift of lot {lot} falls back at its last readout, at {when}, which lengthens its lives. "
            "If the units recovered before they were read, take that readout out."
        )
        yield Finding(Verdict.INCOMPLETE, text, f"lot {lot} falls back at {when}")


def _misfit(cell: pl.DataFrame) -> tuple[str | None, bool]:
    """How the path misses a cell's median unit, if it does, and whether that makes the lives too long."""
    survivors = cell.filter("survived")
    paces = cell["pace"].drop_nulls().to_numpy()
    pace = float(np.median(paces)) if len(paces) else 1.0
    drift = f"in the later half of the test they drift {figure(pace)} times as fast as the earlier half foretells"
    # Early readings within the noise predict any pace, so a fast one counts only where another curve fits better.
    if pace > _PACE and cell["doubted"].any():
        return drift, True
    if survivors["rejected"].any() and (factor := survivors.select(_OVERSTATED.median()).item()) > _TOO_LONG:
        return f"a curve that fits their readings better reaches the limit {figure(factor)} times as soon", True
    return drift if pace < 1 / _PACE else None, False


def _runaways(cell: pl.DataFrame) -> list[dict[str, Any]]:
    """The survivors that leave the path and are credited too long for it, whatever the others do; earliest first."""
    too_long = _OVERSTATED / _OVERSTATED.median().clip(lower_bound=1) > _RUNAWAY
    return cell.filter("survived").filter("strays", too_long).sort("best_until", *UNIT).to_dicts()


def _target_on_best_curves(subject: Subject, target: float, cells: list[str]) -> Iterator[Finding]:
    """A milder misfit in these cells matters only if the life target rests on it."""
    units = subject.projections.filter("survived", pl.col("cell").is_in(cells), pl.col("last") > 0)
    if (
        subject.plan.lacking_use(subject.test)
        or units.filter(_OVERSTATED.log().abs() > math.log(_SAME_LIFE)).is_empty()
    ):
        return
    lives = subject.lives.join(units.select(*UNIT, "best_until", "best_pseudo"), on=UNIT, how="left").with_columns(
        lower=pl.coalesce("best_until", "lower"),
        upper=pl.when(pl.col("best_until").is_null()).then("upper").when("best_pseudo").then("best_until"),
    )
    best = _least_life(subject, lives)
    # Where too few of these curves reach a limit, no unit's life may be longer than theirs.
    if best is None or (best < target and lives["upper"].count() < _LEAST_TO_FIT):
        best = _least_life(subject, _no_longer_than(subject.lives, units)) or 0.0
    if best < target and (_least_life(subject, subject.lives) or 0.0) > best * _SAME_LIFE:
        path, time_unit = subject.test.degradation.path, subject.test.time_unit
        reached = f"{against(best, target)} {time_unit}" if best else "no bound"
        text = (
            f"The life rests on the {path} path: the curves that fit the readings best give {reached}, and "
            f"{exact(target)} {time_unit} are required. Test for longer, or choose another path."
        )
        yield Finding(Verdict.INCOMPLETE, text, f"{reached} against {exact(target)} on the best curves")


def _no_longer_than(lives: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The lives, with each unit that its best curve ends sooner failing then."""
    sooner = units.filter(_OVERSTATED > 1).select("lot", "unit", "best_until", set_point="cell")
    return lives.join(sooner, on=["lot", "unit", "set_point"], how="left").with_columns(
        lower=pl.coalesce("best_until", "lower"), upper=pl.coalesce("best_until", "upper")
    )


@np.errstate(all="ignore")
def _least_life(subject: Subject, lives: pl.DataFrame) -> float | None:
    """The lower limit that the `life` check would judge on these lives; None where there is none."""
    assert subject.test.life
    study = Study(lives, subject.test.life, subject.test.time_unit, subject.use, constants=subject.constants)
    try:
        lower = choose(study).chosen.target[1]
    except NotEstimable:
        return None
    return None if math.isnan(lower) else float(np.exp(lower))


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
