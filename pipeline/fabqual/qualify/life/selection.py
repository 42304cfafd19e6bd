"""Fits every distribution and candidate law that is asked for, and chooses the one to report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fabqual.domain.results.life import CandidateLaws, RankedDistribution, TriedModel
from fabqual.plan.checks.life import TWO_POPULATIONS
from fabqual.qualify.life.diagnostics import REJECTED_P, lack_of_fit
from fabqual.qualify.life.parameters import describe_laws, law_constants, quantile
from fabqual.qualify.life.projection import Projection, number
from fabqual.qualify.life.refusals import explain
from fabqual.qualify.life.study import UNASSIGNED, Laws, Study, Unusable
from fabqual.stats.life.fitting import fit_sample, joint_modes
from fabqual.stats.life.populations import one_mode
from fabqual.stats.life.rank_regression import rank_regression
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.life.weibayes import weibayes

SIMPLE = ("weibull", "lognormal", "exponential", "loglogistic", "normal", "gamma")
_RICHER = ("weibull3", "defective", "mixture", "competing")
# A richer model can buy a lead of a few points by chance, and a threshold or a plateau flatters a low quantile.
_RICHER_LEAD = 10.0
_RICHER_FAILURES = 20
_RICHER_ROWS = 5000

Attempt = Projection | NotEstimable


@dataclass(frozen=True)
class Choice:
    """`credible` are the candidate laws that fit, and `close` the other distributions within 2 of the AICc."""

    chosen: Projection
    credible: Sequence[Projection]
    close: Sequence[Projection]
    ranking: list[RankedDistribution]
    candidates: list[CandidateLaws]


def choose(study: Study) -> Choice:
    """The model to report. Raises NotEstimable where none can be fitted."""
    auto = study.life.distribution == "auto"
    names: Sequence[str] = [study.life.distribution]
    if auto:
        rich = study.plain.failures >= _RICHER_FAILURES and len(study.plain) <= _RICHER_ROWS and not study.life.laws
        names = SIMPLE + _RICHER if rich else SIMPLE
    tried = {name: [attempt(study, name, laws) for laws in study.candidates()] for name in names}
    best = {name: min(fits, key=_aicc) for name, attempts in tried.items() if (fits := _fitted(attempts))}
    # The exponential assumes its shape: `auto` must not fall back on it where the data cannot show one.
    if not best or (auto and "weibull" not in best):
        raise next(refusal for refusal in tried[names[0]] if isinstance(refusal, NotEstimable))
    name = min(best, key=lambda name: _aicc(best[name]) + (_RICHER_LEAD if name in _RICHER else 0))
    if np.isinf(_aicc(best[name])) or (auto and np.isinf(_aicc(best["weibull"]))):
        name = names[0]
    chosen, credible, candidates = _most_pessimistic(study, tried[name])
    # A normal is no rival in the low tail, where it runs into negative time.
    close = [
        rival for other, rival in best.items() if other not in (name, "normal") and _aicc(rival) < _aicc(best[name]) + 2
    ]
    ranking = _ranking(study, tried, best, name) if auto else []
    return Choice(chosen, credible, close, ranking, candidates)


def attempt(study: Study, distribution: str, laws: Laws, mechanism: str | None = None) -> Attempt:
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


def _fitted(attempts: Sequence[Attempt]) -> list[Projection]:
    return [fit for fit in attempts if isinstance(fit, Projection)]


def _aicc(projection: Projection) -> float:
    return projection.fit.aicc


def _most_pessimistic(
    study: Study, attempts: list[Attempt]
) -> tuple[Projection, list[Projection], list[CandidateLaws]]:
    """Of the candidate laws that the data do not reject, the one with the shortest life; those laws; and all."""
    fitted = _fitted(attempts)
    if len(attempts) == 1:
        return fitted[0], fitted, []
    p_values = {id(candidate): min((test.p for test in lack_of_fit(candidate)), default=None) for candidate in fitted}
    # A law whose test could not be computed has a p of NaN, and is not rejected.
    credible = [candidate for candidate in fitted if (p := p_values[id(candidate)]) is None or not p < REJECTED_P]
    chosen = max(fitted, key=lambda candidate: candidate.fit.loglik)
    if credible and study.use is not None:
        chosen = min(credible, key=lambda candidate: np.nan_to_num(candidate.target[1], nan=-np.inf))
    rows = []
    for laws, candidate in zip(study.candidates(), attempts, strict=True):
        row: CandidateLaws = {
            "label": describe_laws(laws),
            "laws": {column: law.law for column, law in laws.items()},
            **_summary(study, candidate),
            "chosen": candidate is chosen,
        }
        if isinstance(candidate, Projection):
            p = p_values[id(candidate)]
            row["lack_of_fit_p"] = p and number(p)
            row["fits"] = any(candidate is other for other in credible)
            row["parameters"] = law_constants(candidate)
        rows.append(row)
    return chosen, credible or [chosen], rows


def _ranking(
    study: Study, tried: dict[str, list[Attempt]], best: dict[str, Projection], chosen: str
) -> list[RankedDistribution]:
    order = sorted(tried, key=lambda name: (name not in best, _aicc(best[name]) if name in best else 0))
    return [
        {"distribution": name, "chosen": name == chosen, **_summary(study, best.get(name, tried[name][0]))}
        for name in order
    ]


def _summary(study: Study, model: Attempt) -> TriedModel:
    if isinstance(model, NotEstimable):
        return {"status": "not_estimable", "reason": explain(model, study)[0]}
    life = None if study.use is None else quantile(model, study.life.fraction)
    return {
        "status": "ok",
        "loglik": number(model.fit.loglik),
        "aicc": number(model.fit.aicc),
        "time": life["time"] if life else None,
        "lower": life["lower"] if life else None,
    }
