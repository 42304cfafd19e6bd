"""A study to its `life` result: the object that results.json holds and that `fabqual fit --json` prints."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from fabqual.domain.number_formats import figure
from fabqual.domain.results.life import (
    FitterResult,
    FractionLine,
    HighestStress,
    LifeResult,
    PopulationFigures,
    PopulationResult,
    QuantileResult,
    UnfittedMode,
)
from fabqual.domain.stress import show_cell
from fabqual.errors import suggest
from fabqual.plan.laws import StressLaw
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
from fabqual.stats.life.rank_regression import RankFit
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.life.weibayes import Weibayes

_MOST_MECHANISMS = 12
_SAME_MAXIMUM = 1e-3  # in log-likelihood


@dataclass(frozen=True)
class Analysis:
    """`modes` are the mechanisms that a pooled fit blends: each must meet the target too."""

    result: LifeResult
    projection: Projection | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    modes: dict[str, Projection] = field(default_factory=dict)


@np.errstate(all="ignore")
def analyse(study: Study) -> Analysis:
    """Fits a study and carries it to use. Data that cannot carry the model give a result that says why."""
    result = _unfitted_result(study)
    try:
        if study.rows.is_empty():
            raise NotEstimable("no_data")
        result["cells"] = [curves.observed_cell(study, index) for index in range(len(study.cells))]
        return _fitted(study, choose(study), result)
    except NotEstimable as refusal:
        reason, cure = explain(refusal, study)
        return Analysis({**result, "status": "not_estimable", "reason": f"{reason} {cure}"})


def _unfitted_result(study: Study) -> LifeResult:
    """Every key, as it stands where nothing can be fitted."""
    life, use, use_label = study.life, None, None
    if study.use is not None:
        use = {column: value for column, value in study.use.items() if column in life.laws}
        use_label = show_cell(use) if use else "the test's stress"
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
        "use_label": use_label,
        "fraction": life.fraction,
        "min_life": life.min_life,
        "area_ratio": life.area_ratio,
        "duty": life.duty,
        "burn_in": life.burn_in,
        "laws": {},
        "coefficients": {},
        "loglik": None,
        "aicc": None,
        "sigma": None,
        "r_squared": None,
        "fitter": None,
        "chart": None,
        "use_line": None,
        "hazard_line": None,
        "parameters": [],
        "quantiles": [],
        "at_times": [],
        "highest_stress": [],
        "stress_lines": [],
        "cells": [],
        "ranking": [],
        "candidates": [],
        "components": [],
        "modes": [],
        "diagnostics": [],
    }


def _fitted(study: Study, choice: Choice, unfitted: LifeResult) -> Analysis:
    projection, fitter = _with_second_fitter(choice.chosen)
    fit, life, name = projection.fit, study.life, projection.distribution
    _check_onset(projection)
    if (
        study.use is not None
        and abs(np.nan_to_num(projection.target[0], nan=projection.target[1], posinf=0, neginf=0)) >= LOG_RANGE
    ):
        raise NotEstimable("out_of_range")
    own = _own_fits(projection)
    modes, mode_results, mode_diagnostics = _modes(projection)
    named = isinstance(fit.model, NamedModes)
    diagnostics = [*([] if named else diagnose_fit(projection, own, study.rows["lot"])), *mode_diagnostics]
    diagnostics += [*diagnose_onset(projection), *diagnose_study(study)]
    method = "weibayes" if isinstance(fit, Weibayes) else life.method
    result: LifeResult = {
        **unfitted,
        "distribution": name,
        "title": parameters.TITLES[name],
        "method": method,
        "bounds": "chi_square" if method == "weibayes" else life.bounds,
        "laws": {
            column: {"law": law.law, "formula": _formula(study, column, law)} for column, law in projection.laws.items()
        },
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
            {**cell, **curves.fitted_cell(projection, index, own.get(index))}
            for index, cell in enumerate(unfitted["cells"])
        ],
        "ranking": choice.ranking,
        "candidates": choice.candidates,
        "modes": mode_results,
    }
    if fit.model.populations == 1:
        result = {**result, **_population_figures(projection)}
    else:
        result["components"] = [] if named else [_component(projection, part) for part in range(fit.model.populations)]
        result["quantiles"], result["use_line"] = _lives_at_use(projection)
    if study.use is not None:
        times = dict.fromkeys([*filter(None, [life.min_life]), *life.times])
        others = [candidate for candidate in choice.credible if candidate is not choice.chosen]
        result["at_times"] = [parameters.at_time(projection, time) for time in times]
        if life.min_life:
            models = [projection, *others, *modes.values()]
            result["highest_stress"] = [_highest(models, column) for column in life.laws]
        result["hazard_line"] = curves.hazard_line(projection)
        result["stress_lines"] = [curves.stress_line(projection, column, own, others) for column in life.laws]
        diagnostics += [*diagnose_reach(projection), *diagnose_rivals(projection, choice.close)]
    result["diagnostics"] = [diagnostic.result() for diagnostic in diagnostics]
    return Analysis(result, projection, diagnostics, modes)


def _formula(study: Study, column: str, law: StressLaw) -> str:
    """With |v| for a negative bias, so that the formula as printed gives the figures beside it."""
    return law.form.formula.replace("v", "|v|") if study.term(column, law).counts_by_size else law.form.formula


def _with_second_fitter(projection: Projection) -> tuple[Projection, FitterResult]:
    """Has a library fit the reported model too, where one can, and says how closely the two agreed."""
    fit, agreement = projection.fit, None
    if type(fit) is Fit:
        fit, agreement = through_library(fit, projection.distribution)
    library, gap = "fabqual", None
    if agreement is None:
        text = "Fitted by fabqual alone: the model is beyond lifelines and reliability, or the data are too many."
    elif agreement.gap is None:
        text = f"Fitted by fabqual alone: {agreement.library} was tried, and found no answer."
    else:
        library, gap = agreement.library, round(max(agreement.gap, 0.0), 6)
        if gap < _SAME_MAXIMUM:
            text = f"Fitted by both fabqual and {library}, which reached the same maximum."
        else:
            text = (
                f"Fitted by both fabqual and {library}, which stopped {figure(gap, 2)} lower in log-likelihood. "
                "The figures are at the higher maximum."
            )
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


def _population_figures(projection: Projection) -> PopulationFigures:
    quantiles, use_line = _lives_at_use(projection)
    return {
        "quantiles": quantiles,
        "use_line": use_line,
        "coefficients": parameters.coefficients(projection),
        "sigma": number(projection.fit.model.sigma(projection.fit.theta[None], projection.only or 0)),
        "parameters": parameters.parameters(projection),
    }


def _lives_at_use(projection: Projection) -> tuple[list[QuantileResult], FractionLine | None]:
    if projection.study.use is None:
        return [], None
    life = projection.study.life
    fractions = dict.fromkeys([life.fraction, *life.fractions])
    return [parameters.quantile(projection, fraction) for fraction in fractions], curves.use_line(projection)


def _population(name: str, projection: Projection, possible: bool, failures: float) -> PopulationResult:
    figures = _population_figures(projection)
    return {"name": name, "status": "ok", "failures": failures, "possible_at_use": possible, **figures}


def _component(projection: Projection, part: int) -> PopulationResult:
    fit, use = projection.fit, projection.study.use
    assert isinstance(fit.model, Weibulls)
    failures = round(float(fit.model.failures_by_part(fit.theta)[part]), 1)
    possible = use is None or part in projection.possible(use)
    return _population(projection.names[part], projection.part(part), possible, failures)


def _modes(
    projection: Projection,
) -> tuple[dict[str, Projection], list[PopulationResult | UnfittedMode], list[Diagnostic]]:
    """A fit for each mechanism, the others' failures being its survivors."""
    study, named = projection.study, isinstance(projection.fit.model, NamedModes)
    if not (named or (projection.distribution in SIMPLE and 1 < len(study.mechanisms) <= _MOST_MECHANISMS)):
        return {}, [], []
    modes, diagnostics = {}, []
    results: list[PopulationResult | UnfittedMode] = []
    for index, name in enumerate(study.mechanisms):
        failures = int(study.rows.filter(mechanism=name)["count"].sum())
        mode = attempt(study, "weibull" if named else projection.distribution, projection.laws, name)
        if isinstance(mode, NotEstimable):
            reason = explain(mode, study, name)[0]
            results.append({"name": name, "status": "not_estimable", "failures": failures, "reason": reason})
            diagnostics.append(Diagnostic("modes", "warning", f"The mechanism {name} has no fit of its own. {reason}"))
            continue
        possible = not named or study.use is None or index in projection.possible(study.use)
        results.append(_population(name, mode, possible, failures))
        if not named:
            modes[name] = mode
        elif possible:
            diagnostics += [diagnostic.of_mode(name) for diagnostic in diagnose_fit(mode, _own_fits(mode))]
    if not named:
        text = 'The fit pools several mechanisms. The distribution "competing" combines a fit for each instead.'
        diagnostics.append(Diagnostic("modes", "warning", text))
    return modes, results, diagnostics


def _highest(projections: list[Projection], column: str) -> HighestStress:
    (level, capped), (estimate, _) = (highest_stress(projections, column, side) for side in (LOWER, ESTIMATE))
    value = label = None
    if level is not None:
        # The label is rounded to the milder side, so that the level as printed meets the target too.
        by_size = projections[0].study.term(column, projections[0].laws[column]).counts_by_size
        sign = -1 if by_size and level < 0 else 1
        step = sign * 10 ** (np.floor(np.log10(abs(level) or 1.0)) - 3)
        value, label = number(level, 8), show_cell({column: np.floor(level / step + 1e-6) * step})
    return {
        "column": column,
        "value": value,
        "label": label,
        "highest_tested": capped,
        "estimate": estimate and number(estimate, 8),
    }
