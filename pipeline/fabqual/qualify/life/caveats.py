"""What the life at use rests on besides the fit: the data's origin, stresses with no law, and its reach."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from fabqual.domain.number_formats import counted, figure, listed
from fabqual.domain.stress import show_cell
from fabqual.qualify.life.diagnostics import Diagnostic
from fabqual.qualify.life.parameters import TITLES
from fabqual.qualify.life.projection import Projection, exp_number
from fabqual.qualify.life.study import Study
from fabqual.stats.life.populations import NamedModes, Weibulls


def diagnose_study(study: Study) -> Iterator[Diagnostic]:
    """What holds whichever model is fitted."""
    if dead := study.failures(pl.col("upper") == 0):
        text = (
            f"{counted(dead, 'unit')} of {study.units} failed at time zero, which no life distribution describes; "
            "the fit takes that as a failure by the cell's next observation."
        )
        yield Diagnostic("time_zero", "rejected", text, shortfall=f"{dead} of {study.units} failed at time zero")
    if pseudo := study.failures(pl.col("pseudo")):
        text = f"Failures extrapolated from degradation paths, not seen: {pseudo} of {study.failures()}."
        yield Diagnostic("pseudo_failures", "warning", f"{text} The bounds leave out the error of that extrapolation.")
    if study.late_units:
        text = f"The fit is left-truncated: {study.late_units} of {study.units} units came under observation late."
        yield Diagnostic("entry", "note", f"{text} Their time before that earns no credit.")
    exact = study.plain.lower == study.plain.upper
    failures, times = int(study.plain.count @ exact), len(np.unique(study.plain.upper[exact]))
    if 0 < times <= min(failures / 2, 12):
        text = (
            f"{failures} failures are given as exact, but share {counted(times, 'time')}. If those are readouts, the "
            "units failed earlier and the life is overstated: give the readout before each as time_from."
        )
        yield Diagnostic("tied_times", "warning", text)
    if len(study.cells) < len(study.conditions):
        text = (
            f"The {len(study.conditions)} logged stress conditions are compared and drawn as {len(study.cells)} cells."
        )
        yield Diagnostic("cells", "note", f"{text} The laws take each unit's own stress.")
    # Beside a junction's temperature, the oven's is no stress of its own.
    stresses = {column for cell in study.cells for column in cell if column != "ambient_c" or "temp_c" not in cell}
    without_law = sorted(stresses - set(study.life.laws))
    if without_law:
        text = f"There is no law for {listed(without_law)}: the life is that at the level tested, with no acceleration."
        if any(len({cell.get(column) for cell in study.cells}) > 1 for column in without_law):
            yield Diagnostic("no_law", "warning", f"{text} Its levels are pooled.")
        else:
            yield Diagnostic("no_law", "note", text)
    for column in without_law:
        if study.use and column in study.use:
            yield from _milder_than_use(column, study.use[column], [cell.get(column) for cell in study.cells])


def _milder_than_use(column: str, use: float, levels: Sequence[float | None]) -> Iterator[Diagnostic]:
    """A cold end is harsher the lower it is, and an electrical stress the larger, whichever its sign."""

    def severity(level: float) -> float:
        return -level if column == "temp_min_c" else level if column.endswith("_c") else abs(level)

    mildest = min((level for level in levels if level is not None), key=severity)
    if severity(use) - severity(mildest) > 1e-6 * abs(use):
        tested, used = (show_cell({column: level}) for level in (mildest, use))
        text = (
            f"Units were tested at {tested}, milder than the {used} of use, and {column} has no law. "
            "Give it one; or, if it does not drive this mechanism, set it to the tested level in the test's own use."
        )
        yield Diagnostic("milder_than_use", "rejected", text, shortfall=f"tested at {tested} against {used}")


def diagnose_onset(projection: Projection) -> Iterator[Diagnostic]:
    """The plan's word that a population cannot occur below a stress is printed, and held against the data."""
    study, fit = projection.study, projection.fit
    for name, least in study.life.onset.items():
        assert isinstance(fit.model, Weibulls)
        part = projection.names.index(name)
        below = np.array([part not in projection.possible(cell) for cell in study.cells])[study.plain.cell]
        if isinstance(fit.model, NamedModes):
            seen = float(study.plain.count @ (below & study.failed_by(name)))
        else:
            seen = float(fit.model.failures_by_part(fit.theta, below)[part])
        claim = f"The plan says that {name} cannot occur below {show_cell(least)}"
        if seen >= 1:
            count = counted(round(seen), "failure")
            text = f"{claim}, but it accounts for {count} there."
            yield Diagnostic("onset", "rejected", text, shortfall=f"{count} by {name} below its onset")
        elif study.use is not None and part not in projection.possible(study.use):
            yield Diagnostic("onset", "warning", f"{claim}, so the life at use leaves it out.")
    if projection.shares_move and study.use is not None and len(projection.possible(study.use)) > 1:
        text = "The shares move with stress and have no law, so each population is projected alone; the worse counts."
        yield Diagnostic("shares", "note", text)


def diagnose_reach(projection: Projection) -> Iterator[Diagnostic]:
    """How far the judged life lies from anything that was observed."""
    study, time = projection.study, exp_number(np.nan_to_num(projection.target[0], nan=projection.target[1]))
    longest = np.where(study.plain.failed, study.plain.upper, study.plain.lower).max()
    reaches, moves = [], []
    if time and time > longest:
        reaches.append(f"in time, to {figure(time / longest, 2)} times the longest test")
    for column in projection.laws:
        levels, use = [cell[column] for cell in study.cells], (study.use or {})[column]
        if not min(levels) <= use <= max(levels):
            nearest = min(levels, key=lambda level: abs(level - use))
            moves.append(f"from {show_cell({column: nearest})} to {show_cell({column: use})}")
    if moves:
        reaches.append(f"in stress, {listed(moves)}")
    if (expected := study.units * study.life.fraction / study.life.area_ratio) < 0.5:
        reaches.append(f"in fraction, to {figure(1 / max(expected, 1e-39), 2)} times less than one unit of the sample")
    text = f"The life is extrapolated {'; '.join(reaches)}." if reaches else "The life lies within what was observed."
    if time and time > 1e4 * longest:
        yield Diagnostic("extrapolation", "warning", f"{text} So far out, it rests on the model more than on the data.")
    else:
        yield Diagnostic("extrapolation", "note", text)


def diagnose_rivals(projection: Projection, close: Sequence[Projection]) -> Iterator[Diagnostic]:
    """`close` are distributions that `auto` passed over though they fit about as well. A pass must not hang on that."""
    target = projection.study.life.min_life
    if target and projection.target[1] >= np.log(target):
        misses = [TITLES[rival.distribution] for rival in close if not rival.target[1] >= np.log(target)]
        if misses:
            text = (
                f"The data fit the {' or the '.join(misses)} about as well, and by that the target is not shown. "
                "Name the distribution that the mechanism is known to follow."
            )
            yield Diagnostic("distribution", "rejected", text, shortfall=f"not shown by the {listed(misses)}")
