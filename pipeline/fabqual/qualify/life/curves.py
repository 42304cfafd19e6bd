"""The points, lines and bands of the life charts, as columns of numbers. The report draws them and computes nothing."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from fabqual.domain.results.life import (
    CellFit,
    CellMedian,
    Contour,
    FractionLine,
    HazardBand,
    LifeCell,
    Numbers,
    OwnFit,
    StressLine,
    TimeBand,
)
from fabqual.qualify.life.parameters import acceleration, cell_label, describe_laws, shape_form
from fabqual.qualify.life.projection import ESTIMATE, LOWER, SIDES, UPPER, Projection, exp_number, number
from fabqual.qualify.life.study import Study, Unusable
from fabqual.stats.life.bounds import Fit, Method, contour
from fabqual.stats.life.families import Defective
from fabqual.stats.life.nonparametric import median_ranks, turnbull
from fabqual.stats.life.regression import Regression
from fabqual.stats.life.sample import Floats, Sample
from fabqual.stats.life.standard import fraction_of, w_of

_DIGITS = 5
_MOST_POINTS = 200
_LADDER = (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.1, 0.3, 0.5, 0.632, 0.9, 0.99)


def observed_cell(study: Study, index: int) -> LifeCell:
    """What a cell shows with no model."""
    sample = study.plain.rows(study.plain.cell == index)
    steps = turnbull(sample)
    kept = steps.thinned(_MOST_POINTS)
    positions = steps.positions
    if study.life.method.startswith("rank") and len(kept):
        times, w = median_ranks(sample)
        positions = fraction_of(w)[(np.searchsorted(times, steps.end, "right") - 1).clip(min=0)]
    pseudo = study.plain.upper[study.rows["pseudo"].to_numpy() & (study.plain.cell == index)]
    start, end, rate = steps.hazards(sample.entry.min())
    return {
        "label": cell_label(study.cells[index]),
        "stress": study.cells[index],
        "units": int(sample.count.sum()),
        "failures": int(sample.failures),
        "longest": number(np.where(sample.failed, sample.upper, sample.lower).max()),
        "points": {
            "time_from": _column(steps.start[kept]),
            "time": _column(steps.end[kept]),
            "position": _column(np.where(positions < 1, positions, np.nan)[kept]),
            "fraction": _column(steps.fraction[kept]),
            "lower": _column(steps.limit(LOWER, study.level)[kept]),
            "upper": _column(steps.limit(UPPER, study.level)[kept]),
            "pseudo": np.isin(steps.end[kept], pseudo).tolist(),
        },
        "hazard": {"time_from": _column(start), "time": _column(end), "rate": _column(rate)},
    }


def fitted_cell(projection: Projection, index: int, own: Fit | None) -> CellFit:
    """What the model says of a cell, and what the cell alone says."""
    study, fit = projection.study, projection.fit
    x, offset = study.place(projection.laws, [study.cells[index]])
    site = fit.model.frame.points(x, offset, index)
    sample = study.plain.rows(study.plain.cell == index)
    fractions = _fractions(projection, min(0.001, 0.2 / sample.count.sum()))
    quantity = fit.model.time_quantity(w_of(fractions), site)
    line = _fraction_line(fractions, [projection.evaluate(quantity, side, "wald") for side in SIDES], "wald")
    times = _span(sample)
    hazard = fit.value(fit.model.hazard_quantity(np.log(times), site))
    share = number(np.sin(fit.model.rest(fit.theta[None])[0, index]) ** 2) if projection.shares_move else None
    return {
        "acceleration": acceleration(projection, study.cells[index]),
        "line": line,
        "hazard_line": {"time": _column(times), "rate": _exp_column(hazard)},
        "own_fit": _own_fit(projection, own) if own else None,
        "wear_out_share": share,
    }


def use_line(projection: Projection) -> FractionLine:
    """The time to each fraction failed at use, with its limits."""
    life, method = projection.study.life, _band_method(projection)
    straight = isinstance(projection.fit.model, Regression)
    fractions = np.unique([*(_LADDER if straight else _fractions(projection, _LADDER[0])), life.fraction])
    return _fraction_line(fractions, [projection.log_times(fractions, side, method=method) for side in SIDES], method)


def hazard_line(projection: Projection) -> HazardBand | None:
    """At use, from well before the judged life to well after it."""
    life = projection.study.life
    known = [np.log(life.min_life or np.nan), *projection.target[:2], *projection.log_times([0.1, 0.9], ESTIMATE)]
    marks = [log_time for log_time in known if abs(log_time) < 80]
    if not marks:
        return None
    times = np.exp(np.linspace(min(marks) - 2, max(marks) + 0.2, 41))
    rate, lower, upper = (_exp_column(projection.log_hazards(times, side, "wald")) for side in SIDES)
    return {"time": _column(times), "rate": rate, "lower": lower, "upper": upper, "bounds": "wald"}


def stress_line(
    projection: Projection, column: str, own: Mapping[int, Fit], others: Sequence[Projection]
) -> StressLine:
    """Life against one stress, the others being as at use. Each cell is moved along those others to match."""
    study, method = projection.study, _band_method(projection)
    assert study.use is not None
    tested = [cell[column] for cell in study.cells] + [study.use[column]]
    levels = np.unique([*np.linspace(min(tested), max(tested), 11), study.use[column]])
    conditions = [{**study.use, column: level} for level in levels]

    def along(model: Projection, fraction: float, side: int = ESTIMATE) -> Floats:
        log_times = np.full(len(levels), np.nan)
        for at, stress in enumerate(conditions):
            with suppress(Unusable):
                log_times[at] = model.log_times([fraction], side, stress, method).item()
        return log_times

    points: list[CellMedian] = []
    for index, fit in own.items():
        cell = study.cells[index]
        # The cell's own median, over the model's there, carried to the line: its distance from the law is kept.
        x, offset = study.place(projection.laws, [cell])
        median = w_of(0.5)
        seen = fit.value(fit.model.time_quantity(median, fit.model.frame.points([1.0], 0.0)))
        modelled = projection.fit.value(
            projection.fit.model.time_quantity(median, projection.fit.model.frame.points(x, offset))
        )
        on_line = projection.log_times([0.5], ESTIMATE, {**study.use, column: cell[column]})
        points.append(
            {
                "label": cell_label(cell),
                "stress": cell[column],
                "median": exp_number(seen - modelled + on_line, _DIGITS),
            }
        )
    fraction = study.life.fraction
    return {
        "column": column,
        "law": projection.laws[column].law,
        "stress": _column(levels),
        **_time_band([along(projection, fraction, side) for side in SIDES], method),
        "median": _exp_column(along(projection, 0.5)),
        "cells": [point for point in points if point["median"]],
        "alternatives": [
            {"label": describe_laws(other.laws), "time": _exp_column(along(other, fraction))}
            for other in others
            if other.laws[column] != projection.laws[column]
        ],
    }


def _band_method(projection: Projection) -> Method:
    """A band takes dozens of limits, so it is by likelihood only where each is quick."""
    model = projection.fit.model
    return projection.study.life.bounds if isinstance(model, Regression) and len(model.sample) <= 5000 else "wald"


def _fractions(projection: Projection, least: float) -> Floats:
    model, most = projection.fit.model, 0.999
    if isinstance(model, Defective):
        share = projection.fit.value(model.share_quantity()).item()
        return share * fraction_of(np.linspace(w_of(min(least / share, 0.01)), w_of(most), 41))
    return fraction_of(np.linspace(w_of(least), w_of(most), 17 if isinstance(model, Regression) else 61))


def _span(sample: Sample) -> Floats:
    times = np.concatenate([sample.lower[sample.lower > 0], sample.upper[sample.failed]])
    return np.geomspace(times.min() / 2, times.max(), 17)


def _own_fit(projection: Projection, fit: Fit) -> OwnFit:
    model, power = fit.model, shape_form(projection.distribution)[2]
    site = model.frame.points([1.0], 0.0)
    edge = contour(fit, projection.study.life.confidence) if len(fit.theta) == 2 and not model.fixed_sigma else None
    around: Contour | None = None
    if edge is not None and (scales := _exp_column(model.location(edge, site)[:, 0])).count(None) == 0:
        around = {"scale": scales, "shape": _column(model.sigma(edge)[:, 0] ** power)}
    return {
        "scale": exp_number(model.location(fit.theta[None], site)),
        "shape": number(model.sigma(fit.theta[None]) ** power),
        "loglik": number(fit.loglik),
        "contour": around,
    }


def _fraction_line(fractions: Floats, log_times: Sequence[Floats], method: Method) -> FractionLine:
    """A Wald band can fold back on itself, which no limit on a rising curve should."""
    estimate, lower, upper = log_times
    lower = np.where(np.isfinite(lower), np.fmin.accumulate(lower[::-1])[::-1], lower)
    upper = np.where(np.isfinite(upper), np.fmax.accumulate(upper), upper)
    return {"fraction": _column(fractions), **_time_band([estimate, lower, upper], method)}


def _time_band(log_times: Sequence[Floats], method: Method) -> TimeBand:
    time, lower, upper = map(_exp_column, log_times)
    return {"time": time, "lower": lower, "upper": upper, "bounds": method}


def _column(values: Iterable[float]) -> Numbers:
    return [number(value, _DIGITS + 1) for value in values]


def _exp_column(logarithms: Iterable[float]) -> Numbers:
    return [exp_number(value, _DIGITS) for value in logarithms]
