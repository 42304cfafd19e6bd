"""Fits every distribution and candidate law that is asked for, and chooses the one to report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fabqual.plan.checks.life import TWO_POPULATIONS
from fabqual.qualify.life.diagnostics import REJECTED_P, lack_of_fit
from fabqual.qualify.life.parameters import describe_laws, law_constants, quantile
from fabqual.qualify.life.projection import Projection, number
from fabqual.qualify.life.refusals import explain
from fabqual.qualify.life.study import UNASSIGNED, Laws, Study, Unusable
from fabqual.stats.life.fitting import fit_sample, joint_modes
from fabqual.stats.life.populations import one_mode
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.life.shortcuts import rank_regression, weibayes

SIMPLE = ("weibull", "lognormal", "exponential", "loglogistic", "normal", "gamma")
_RICHER = ("weibull3", "defective", "mixture", "competing")
# A richer model can buy a lead of a few points by chance, and a threshold or a plateau flatters a low quantile.
_RICHER_LEAD = 10.0
_RICHER_FAILURES = 20
_RICHER_ROWS = 5000

Outcome = Projection | NotEstimable


@dataclass(frozen=True)
class Choice:
    """`credible` are the candidate laws that fit, and `close` the other distributions within 2 of the AICc."""

    chosen: Projection
    credible: Sequence[Projection]
    close: Sequence[Projection]
    ranking: list[dict[str, Any]]
    candidates: list[dict[str, Any]]


def choose(study: Study) -> Choice:
    auto = study.life.distribution == "auto"
    names: Sequence[str] = [study.life.distribution]
    if auto:
        rich = study.plain.failures >= _RICHER_FAILURES and len(study.plain) <= _RICHER_ROWS and not study.life.laws
        names = SIMPLE + _RICHER * rich
    tried = {name: [attempt(study, name, laws) for laws in study.candidates()] for name in names}
    best = {name: min(fits, key=_aicc) for name, each in tried.items() if (fits := _fitted(each))}
    # The exponential assumes its shape: `auto` must not fall back on it where the data cannot show one.
    if not best or (auto and "weibull" not in best):
        raise next(each for each in tried[names[0]] if isinstance(each, NotEstimable))
    name = min(best, key=lambda name: _aicc(best[name]) + _RICHER_LEAD * (name in _RICHER))
    if np.isinf(_aicc(best[name])) or (auto and np.isinf(_aicc(best["weibull"]))):
        name = names[0]
    chosen, credible, candidates = _most_pessimistic(study, tried[name])
    # A normal is no rival in the low tail, where it runs into negative time.
    close = [
        each for other, each in best.items() if other not in (name, "normal") and _aicc(each) < _aicc(best[name]) + 2
    ]
    ranking = _ranking(study, tried, best, name) if auto else []
    return Choice(chosen, credible, close, ranking, candidates)


def attempt(study: Study, distribution: str, laws: Laws, mechanism: str | None = None) -> Outcome:
    """One distribution under one set of laws, of all failures or of one mechanism's."""
    try:
        if study.use is not None:
            study.place(laws, [study.use])
        if distribution == "competing" and len(study.mechanisms) > 1 and UNASSIGNED not in study.mechanisms:
            return _named_modes(study, laws)
        sample, life = study.sample(laws), study.life
        if mechanism:
            sample = one_mode(sample, study.failed_by(mechanism))
        if life.suits_weibayes and (life.method == "weibayes" or not sample.failures):
            return Projection(study, distribution, laws, weibayes(sample, life.fixed_sigma or 1.0))
        fit = fit_sample(sample, distribution, life.fixed_sigma)
        if life.method.startswith("rank"):
            fit = rank_regression(fit, on_time=life.method == "rank_x")
        return Projection(study, distribution, laws, fit, TWO_POPULATIONS if fit.model.populations > 1 else ())
    except NotEstimable as refusal:
        return refusal


def _named_modes(study: Study, laws: Laws) -> Projection:
    fits = []
    for name in study.mechanisms:
        mode = attempt(study, "weibull", laws, name)
        if isinstance(mode, NotEstimable):
            reason, cure = explain(mode, study, name)
            raise Unusable(f"The mode {name} cannot be fitted. {reason}", cure)
        fits.append(mode.fit)
    return Projection(study, "competing", laws, joint_modes(study.sample(laws), fits), tuple(study.mechanisms))


def _fitted(outcomes: Sequence[Outcome]) -> list[Projection]:
    return [each for each in outcomes if isinstance(each, Projection)]


def _aicc(projection: Projection) -> float:
    return projection.fit.aicc


def _most_pessimistic(study: Study, outcomes: list[Outcome]) -> tuple[Projection, list[Projection], list[Any]]:
    fitted = _fitted(outcomes)
    if len(outcomes) == 1:
        return fitted[0], fitted, []
    p_values = {id(each): min((test.p for test in lack_of_fit(each)), default=None) for each in fitted}
    fitting = [each for each in fitted if (p := p_values[id(each)]) is None or p >= REJECTED_P]
    chosen = max(fitted, key=lambda each: each.fit.loglik)
    if fitting and study.use is not None:
        chosen = min(fitting, key=lambda each: np.nan_to_num(each.target[1], nan=-np.inf))
    rows = []
    for laws, each in zip(study.candidates(), outcomes, strict=True):
        row: dict[str, Any] = {"label": describe_laws(laws), "laws": {key: law.law for key, law in laws.items()}}
        row |= _summary(study, each) | {"chosen": each is chosen}
        if isinstance(each, Projection):
            p = p_values[id(each)]
            row |= {"lack_of_fit_p": p and number(p), "fits": any(each is other for other in fitting)}
            row["parameters"] = law_constants(each)
        rows.append(row)
    return chosen, fitting or [chosen], rows


def _ranking(study: Study, tried: dict[str, list[Outcome]], best: dict[str, Projection], chosen: str) -> list[Any]:
    order = sorted(tried, key=lambda name: (name not in best, _aicc(best[name]) if name in best else 0))
    return [
        {"distribution": name, "chosen": name == chosen} | _summary(study, best.get(name, tried[name][0]))
        for name in order
    ]


def _summary(study: Study, outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, NotEstimable):
        return {"status": "not_estimable", "reason": explain(outcome, study)[0]}
    life = quantile(outcome, study.life.fraction) if study.use is not None else {"time": None, "lower": None}
    figures = {"loglik": number(outcome.fit.loglik), "aicc": number(outcome.fit.aicc)}
    return {"status": "ok", **figures, "time": life["time"], "lower": life["lower"]}
