"""Counts the hard cases on which a fitter ends more than 1e-6 below the maximum of the likelihood.

    python benchmarks/life_accuracy.py [--cases 500] [--no-libraries]

Needs Rscript with the survival package. Each tool is called as a user would call it, fabqual through `fit_life`. Every
answer is scored alike, by putting its parameters into scipy's distributions. A case that fabqual refuses counts as a
miss, unless its likelihood is shown to have no finite maximum.
"""

import argparse
import contextlib
import io
import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from life_cases import hard_case, public_fit, stress_columns, survreg
from scipy import stats

from fabqual.stats.life.fitting import MODELS
from fabqual.stats.life.libraries import LIFELINES_FITTERS, lifelines_estimate
from fabqual.stats.life.sample import NotEstimable

_STANDARD = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
_TITLES = {"weibull": "Weibull", "lognormal": "Lognormal", "loglogistic": "Loglogistic"}


def loglik_of(case, answer):
    if answer is None:
        return -np.inf
    (coefficients, sigma), sample, standard = answer, case.sample, _STANDARD[case.distribution]
    low, high = ((np.log(time) - sample.x @ coefficients) / sigma for time in (sample.lower, sample.upper))
    between = np.where(high < 0, standard.cdf(high) - standard.cdf(low), standard.sf(low) - standard.sf(high))
    terms = np.where(sample.failed, np.log(between), standard.logsf(low))
    terms = np.where(low == high, standard.logpdf(low) - np.log(sigma * sample.lower), terms)
    return np.nan_to_num(terms @ sample.count, nan=-np.inf, neginf=-np.inf)


def fabqual_answer(case):
    result = public_fit(case)
    if result["status"] != "ok":
        return None
    return [result["coefficients"][name] for name in ("intercept", *stress_columns(case))], result["sigma"]


def has_no_maximum(case):
    """Proved by a direction along which the likelihood never falls, or by a maximum at infinite sigma."""
    try:
        model = MODELS[case.distribution](case.sample, None)
    except NotEstimable:
        return np.linalg.matrix_rank(case.sample.x) < case.sample.x.shape[1]
    direction = model.unbounded_direction()
    if direction is None:
        return model.local_maximum(model.start()).theta[-1] < 1e-6
    logliks = model.logliks(model.start() + np.array([0, 1, 3, 10])[:, None] * direction)
    return bool((np.diff(logliks) > -1e-6).all())


def plain_lifelines(case):
    import lifelines

    sample = case.sample
    fitter_name, location_name, shape_name = LIFELINES_FITTERS[case.distribution]
    fitter = getattr(lifelines, fitter_name)()
    columns = {f"x{index}": sample.x[:, index] for index in range(1, sample.x.shape[1])}
    table = pd.DataFrame({"lower": np.maximum(sample.lower, 1e-25), "count": sample.count, **columns})
    if sample.timed:
        fitter.fit(table.assign(failed=sample.failed), "lower", "failed", weights_col="count")
    else:
        fitter.fit_interval_censoring(table.assign(upper=sample.upper), "lower", "upper", weights_col="count")
    location, shape = fitter.params_[location_name], fitter.params_[shape_name]
    sign = 1 if case.distribution == "lognormal" else -1
    return location[["Intercept", *columns]].to_numpy(), np.exp(sign * shape["Intercept"])


def conditioned_lifelines(case):
    """lifelines on centred and scaled data, as fabqual calls it, before fabqual refines its estimate."""
    model = MODELS[case.distribution](case.sample, None)
    coefficients, sigmas, _ = model.unpack(lifelines_estimate(model, case.distribution))
    return coefficients[0], sigmas[0]


def plain_reliability(case):
    from reliability import ALT_fitters, Fitters

    sample, title = case.sample, _TITLES[case.distribution]
    failed, survived = (
        np.repeat(np.flatnonzero(rows), sample.count[rows].astype(int)) for rows in (sample.failed, ~sample.failed)
    )
    given = {"failures": sample.lower[failed], "right_censored": sample.lower[survived] if len(survived) else None}
    given |= {"show_probability_plot": False, "print_results": False}
    if not case.laws:
        fitted = getattr(Fitters, f"Fit_{title}_2P")(**given)
        return ([fitted.mu], fitted.sigma) if title == "Lognormal" else ([np.log(fitted.alpha)], 1 / fitted.beta)
    for index, law in enumerate(case.laws):
        stress = case.stresses[:, index] + (273.15 if law == "arrhenius" else 0)
        suffix = f"_{index + 1}" if len(case.laws) > 1 else ""
        given[f"failure_stress{suffix}"] = stress[failed]
        given[f"right_censored_stress{suffix}"] = stress[survived] if len(survived) else None
    model = "Power_Exponential" if len(case.laws) > 1 else {"arrhenius": "Exponential", "power": "Power"}[case.laws[0]]
    fitted = getattr(ALT_fitters, f"Fit_{title}_{model}")(**given, show_life_stress_plot=False)
    sigma, k = fitted.sigma if title == "Lognormal" else 1 / fitted.beta, 8.617333262e-5
    if model == "Power":
        return [np.log(fitted.a), fitted.n], sigma
    return (
        [np.log(fitted.b), fitted.a * k] if model == "Exponential" else [np.log(fitted.c), fitted.a * k, fitted.n]
    ), sigma


def _answer_or_none(fitter, case):
    with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
        return fitter(case)
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--no-libraries", action="store_true", help="compare with survreg only")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.first, args.first + args.cases)
    cases = [hard_case(seed) for seed in seeds]
    tried, misses, gross, unbounded, below = Counter(), Counter(), Counter(), 0, 0.0
    for seed, case, row in zip(seeds, cases, survreg(cases).iter_rows(named=True), strict=True):
        answers = {"fabqual": fabqual_answer(case)}
        if answers["fabqual"] is None and has_no_maximum(case):
            unbounded += 1
            continue
        figures = [row[key] for key in ("b0", "b1", "b2")[: 1 + len(case.laws)]]
        answers["survreg"] = None if None in [*figures, row["sigma"]] else (figures, row["sigma"])
        if not args.no_libraries:
            answers["lifelines"] = _answer_or_none(plain_lifelines, case)
            answers["lifelines, conditioned"] = _answer_or_none(conditioned_lifelines, case)
            if case.sample.timed and not (case.laws and case.distribution == "loglogistic"):
                answers["reliability"] = _answer_or_none(plain_reliability, case)
        scores = {name: loglik_of(case, answer) for name, answer in answers.items()}
        below = max(below, scores["survreg"] - scores["fabqual"])
        for name, score in scores.items():
            gap = max(scores.values()) - score
            tried[name] += 1
            misses[name] += not gap <= 1e-6
            gross[name] += not gap <= 0.01
        if not max(scores.values()) - scores["fabqual"] <= 1e-6:
            print(f"seed {seed}: {scores}")
    print(f"{len(cases)} cases, of which {unbounded} have no finite maximum and are refused")
    print(f"fabqual is at worst {below:.1e} below survreg")
    print(f"{'fitter':<24}{'cases':>7}{'miss by 1e-6':>14}{'by 0.01':>9}")
    for name in tried:
        print(f"{name:<24}{tried[name]:>7}{misses[name]:>14}{gross[name]:>9}")
    return 1 if misses["fabqual"] else 0


if __name__ == "__main__":
    sys.exit(main())
