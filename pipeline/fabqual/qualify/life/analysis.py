"""A study to its `life` result: the object that results.json holds and that `fabqual fit --json` prints."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from fabqual.domain.number_formats import figure
from fabqual.domain.stress import show_cell
from fabqual.errors import suggest
from fabqual.qualify.life import curves, parameters
from fabqual.qualify.life.caveats import diagnose_onset, diagnose_reach, diagnose_rivals, diagnose_study
from fabqual.qualify.life.diagnostics import Diagnostic, diagnose_fit
from fabqual.qualify.life.projection import ESTIMATE, LOG_RANGE, LOWER, Projection, highest_stress, number
from fabqual.qualify.life.refusals import explain
from fabqual.qualify.life.selection import SIMPLE, Choice, attempt, choose
from fabqual.qualify.life.study import Study, Unusable
from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.comparisons import own_fits
from fabqual.stats.life.libraries import through_library
from fabqual.stats.life.populations import NamedModes, Weibulls
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.life.shortcuts import RankFit, Weibayes

Entry = dict[str, Any]

_MOST_MECHANISMS = 12


@dataclass(frozen=True)
class Analysis:
    """`modes` are the mechanisms that a pooled fit blends: each must meet the target too."""

    result: Entry
    projection: Projection | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    modes: dict[str, Projection] = field(default_factory=dict)


@np.errstate(all="ignore")
def analyse(study: Study) -> Analysis:
    result = _outline(study)
    try:
        if study.rows.is_empty():
            raise NotEstimable("no_data")
        result["cells"] = [curves.observed_cell(study, index) for index in range(len(study.cells))]
        return _fitted(study, choose(study), result)
    except NotEstimable as refusal:
        reason, cure = explain(refusal, study)
        return Analysis(result | {"status": "not_estimable", "reason": f"{reason} {cure}"})


def _outline(study: Study) -> Entry:
    """Every key, as it stands where nothing can be fitted."""
    life, use = study.life, study.use
    if use is not None:
        use = {column: value for column, value in use.items() if column in life.laws}
    return {
        "status": "ok",
        "reason": None,
        "distribution": life.distribution,
        "title": None,
        "method": life.method,
        "bounds": life.bounds,
        "confidence": life.confidence,
        "sided": study.sided,
        "time_unit": study.time_unit,
        "units": study.units,
        "failures": study.failures(),
        "pseudo_failures": study.failures(pl.col("pseudo")),
        "use": use,
        "use_label": None if use is None else show_cell(use) if use else "the test's stress",
        "fraction": life.fraction,
        "min_life": life.min_life,
        "area_ratio": life.area_ratio,
        "duty": life.duty,
        "burn_in": life.burn_in,
        "laws": {},
        "coefficients": {},
        **dict.fromkeys(("loglik", "aicc", "sigma", "r_squared", "fitter", "chart", "use_line", "hazard_line")),
        **{key: [] for key in ("parameters", "quantiles", "at_times", "highest_stress", "stress_lines", "cells")},
        **{key: [] for key in ("ranking", "candidates", "components", "modes", "diagnostics")},
    }


def _fitted(study: Study, choice: Choice, outline: Entry) -> Analysis:
    projection, fitter = _reported(choice.chosen)
    fit, life, name = projection.fit, study.life, projection.distribution
    _check_onset(projection)
    if (
        study.use is not None
        and abs(np.nan_to_num(projection.target[0], nan=projection.target[1], posinf=0, neginf=0)) >= LOG_RANGE
    ):
        raise NotEstimable("out_of_range")
    own = _own_fits(projection)
    modes, mode_entries, mode_diagnostics = _modes(projection)
    named = isinstance(fit.model, NamedModes)
    diagnostics = [*([] if named else diagnose_fit(projection, own, study.rows["lot"])), *mode_diagnostics]
    diagnostics += [*diagnose_onset(projection), *diagnose_study(study)]
    method = "weibayes" if isinstance(fit, Weibayes) else life.method
    result = outline | {
        "distribution": name,
        "title": parameters.TITLES[name],
        "method": method,
        "bounds": "chi_square" if method == "weibayes" else life.bounds,
        "laws": {column: {"law": law.law, "formula": law.form.formula} for column, law in projection.laws.items()},
        "loglik": number(fit.loglik),
        "aicc": number(fit.aicc),
        "r_squared": number(fit.r_squared) if isinstance(fit, RankFit) else None,
        "fitter": fitter,
        "chart": {
            "paper": name if name in ("lognormal", "loglogistic", "normal") else "weibull",
            "scale": parameters.scale_label(name),
            "shape": parameters.shape_form(name)[1],
        },
        "cells": [
            cell | curves.fitted_cell(projection, index, own.get(index)) for index, cell in enumerate(outline["cells"])
        ],
        "ranking": choice.ranking,
        "candidates": choice.candidates,
        "modes": mode_entries,
    }
    if fit.model.populations == 1:
        result |= _population(projection)
    elif not named:
        result["components"] = [_component(projection, part) for part in range(fit.model.populations)]
    if study.use is not None:
        result |= _at_use(projection, choice, own, list(modes.values()))
        diagnostics += [*diagnose_reach(projection), *diagnose_rivals(projection, choice.close)]
    result["diagnostics"] = [each.entry() for each in diagnostics]
    return Analysis(result, projection, diagnostics, modes)


def _reported(projection: Projection) -> tuple[Projection, Entry]:
    fit, agreement = projection.fit, None
    if type(fit) is Fit:
        fit, agreement = through_library(fit, projection.distribution)
    gap = None if agreement is None or agreement.gap is None else round(max(agreement.gap, 0.0), 6)
    if agreement is None:
        text = "Fitted by fabqual: neither lifelines nor reliability takes this model on these data."
    elif gap is None:
        text = f"Fitted by fabqual: {agreement.library} found no answer."
    elif gap < 1e-3:
        text = f"Fitted by {agreement.library}, and confirmed as the maximum by fabqual's own likelihood."
    else:
        text = f"{agreement.library} stopped {figure(gap, 2)} short in log-likelihood; fabqual finished the fit."
    library = agreement.library if agreement and gap is not None else "fabqual"
    return replace(projection, fit=fit), {"library": library, "loglik_gap": gap, "text": text}


def _check_onset(projection: Projection) -> None:
    for name in projection.study.life.onset:
        if name not in projection.names:
            raise Unusable(
                f"onset names {name!r}, which is no population of this fit.",
                suggest(name, projection.names),
            )


def _own_fits(projection: Projection) -> dict[int, Fit]:
    model = projection.fit.model
    return own_fits(model) if model.populations == 1 else {}


def _population(projection: Projection) -> Entry:
    entry = parameters.coefficients(projection) | {"parameters": parameters.parameters(projection)}
    if projection.study.use is not None:
        entry |= _lives(projection)
    return entry


def _lives(projection: Projection) -> Entry:
    life = projection.study.life
    fractions = dict.fromkeys([life.fraction, *life.fractions])
    quantiles = [parameters.quantile(projection, fraction) for fraction in fractions]
    return {"quantiles": quantiles, "use_line": curves.use_line(projection)}


def _part(name: str, projection: Projection, possible: bool, failures: float) -> Entry:
    entry = {"name": name, "status": "ok", "failures": failures, "possible_at_use": possible}
    return entry | {"quantiles": [], "use_line": None} | _population(projection)


def _component(projection: Projection, part: int) -> Entry:
    fit, use = projection.fit, projection.study.use
    assert isinstance(fit.model, Weibulls)
    failures = round(float(fit.model.failures_by_part(fit.theta)[part]), 1)
    return _part(
        projection.names[part], projection.part(part), use is None or part in projection.possible(use), failures
    )


def _modes(projection: Projection) -> tuple[dict[str, Projection], list[Entry], list[Diagnostic]]:
    """A fit for each mechanism, the others' failures being its survivors."""
    study, named = projection.study, isinstance(projection.fit.model, NamedModes)
    if not (named or (projection.distribution in SIMPLE and 1 < len(study.mechanisms) <= _MOST_MECHANISMS)):
        return {}, [], []
    modes, entries, diagnostics = {}, [], []
    for index, name in enumerate(study.mechanisms):
        failures = int(study.rows.filter(mechanism=name)["count"].sum())
        mode = attempt(study, "weibull" if named else projection.distribution, projection.laws, name)
        if isinstance(mode, NotEstimable):
            reason = explain(mode, study, name)[0]
            entries.append({"name": name, "status": "not_estimable", "failures": failures, "reason": reason})
            diagnostics.append(Diagnostic("modes", "warning", f"The mechanism {name} has no fit of its own. {reason}"))
            continue
        possible = not named or study.use is None or index in projection.possible(study.use)
        entries.append(_part(name, mode, possible, failures))
        if not named:
            modes[name] = mode
        elif possible:
            diagnostics += [
                replace(each, text=f"{name}: {each.text}", shortfall=each.shortfall and f"{name}: {each.shortfall}")
                for each in diagnose_fit(mode, _own_fits(mode))
            ]
    if not named:
        text = 'The fit pools several mechanisms. The distribution "competing" combines a fit for each instead.'
        diagnostics.append(Diagnostic("modes", "warning", text))
    return modes, entries, diagnostics


def _at_use(projection: Projection, choice: Choice, own: dict[int, Fit], modes: list[Projection]) -> Entry:
    life = projection.study.life
    times = dict.fromkeys([*filter(None, [life.min_life]), *life.times])
    others = [each for each in choice.credible if each is not choice.chosen]
    entry = _lives(projection) if projection.fit.model.populations > 1 else {}
    return entry | {
        "at_times": [parameters.at_time(projection, time) for time in times],
        "highest_stress": [_highest([projection, *others, *modes], column) for column in life.laws if life.min_life],
        "hazard_line": curves.hazard_line(projection),
        "stress_lines": [curves.stress_line(projection, column, own, others) for column in life.laws],
    }


def _highest(projections: list[Projection], column: str) -> Entry:
    (level, capped), (estimate, _) = (highest_stress(projections, column, side) for side in (LOWER, ESTIMATE))
    entry: Entry = {"column": column, "value": None, "label": None, "highest_tested": capped}
    if level is not None:
        # The label is rounded down, so that the level as printed meets the target too.
        step = 10 ** (np.floor(np.log10(abs(level) or 1.0)) - 3)
        entry |= {"value": number(level, 8), "label": show_cell({column: np.floor(level / step + 1e-6) * step})}
    return entry | {"estimate": estimate and number(estimate, 8)}
