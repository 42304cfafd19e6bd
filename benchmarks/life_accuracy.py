"""Counts the hard cases on which a fitter ends more than 1e-6 below the maximum of the likelihood.

    python benchmarks/life_accuracy.py [--cases 500] [--no-libraries]

Needs Rscript with the survival package. Every answer is scored by one referee: its parameters are put into scipy's
distributions. A case has no finite maximum only where a direction of endless ascent is shown, and then checked.
"""

import argparse
import contextlib
import io
import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from life_cases import hard_case, survreg
from scipy import stats

from fabqual.stats.life.fitting import MODELS, fit_sample
from fabqual.stats.life.libraries import _lifelines
from fabqual.stats.life.sample import NotEstimable

_STANDARD = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
_TITLES = {"weibull": "Weibull", "lognormal": "Lognormal", "loglogistic": "Loglogistic"}


def referee(case, answer):
    if answer is None:
        return -np.inf
    (coefficients, sigma), sample, standard = answer, case.sample, _STANDARD[case.distribution]
    low, high = ((np.log(time) - sample.x @ coefficients) / sigma for time in (sample.lower, sample.upper))
    between = np.where(high < 0, standard.cdf(high) - standard.cdf(low), standard.sf(low) - standard.sf(high))
    terms = np.where(sample.failed, np.log(between), standard.logsf(low))
    terms = np.where(low == high, standard.logpdf(low) - np.log(sigma * sample.lower), terms)
    return np.nan_to_num(terms @ sample.count, nan=-np.inf, neginf=-np.inf)


def ours(case):
    with contextlib.suppress(NotEstimable):
        fit = fit_sample(case.sample, case.distribution)
        coefficients, sigmas, _ = fit.model.unpack(fit.theta)
        return coefficients[0], sigmas[0]
    return None


def has_no_maximum(case):
    """Proved by a direction along which the likelihood never falls, or by a maximum at infinite sigma."""
    try:
        model = MODELS[case.distribution](case.sample, None)
    except NotEstimable:
        return np.linalg.matrix_rank(case.sample.x) < case.sample.x.shape[1]
    direction = model.unbounded_direction()
    if direction is None:
        return model.local_maximum(model.start()).theta[-1] < 1e-6
    heights = model.logliks(model.start() + np.array([0, 1, 3, 10])[:, None] * direction)
    return bool((np.diff(heights) > -1e-6).all())


def plain_lifelines(case):
    import lifelines

    sample = case.sample
    name = {"weibull": "Weibull", "lognormal": "LogNormal", "loglogistic": "LogLogistic"}[case.distribution]
    fitter = getattr(lifelines, f"{name}AFTFitter")()
    columns = {f"x{at}": sample.x[:, at] for at in range(1, sample.x.shape[1])}
    table = pd.DataFrame({"lower": np.maximum(sample.lower, 1e-25), "count": sample.count, **columns})
    if _timed(sample):
        fitter.fit(table.assign(failed=sample.failed), "lower", "failed", weights_col="count")
    else:
        fitter.fit_interval_censoring(table.assign(upper=sample.upper), "lower", "upper", weights_col="count")
    location, shape = (fitter.params_[name] for name in fitter._fitted_parameter_names)
    sign = 1 if case.distribution == "lognormal" else -1
    return location[["Intercept", *columns]].to_numpy(), np.exp(sign * shape["Intercept"])


def conditioned_lifelines(case):
    """As fabqual calls it, before the finishing steps."""
    model = MODELS[case.distribution](case.sample, None)
    coefficients, sigmas, _ = model.unpack(_lifelines(model, case.distribution))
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
        found = getattr(Fitters, f"Fit_{title}_2P")(**given)
        return ([found.mu], found.sigma) if title == "Lognormal" else ([np.log(found.alpha)], 1 / found.beta)
    for at, law in enumerate(case.laws):
        stress = case.stresses[:, at] + 273.15 * (law == "arrhenius")
        suffix = f"_{at + 1}" * (len(case.laws) > 1)
        given[f"failure_stress{suffix}"] = stress[failed]
        given[f"right_censored_stress{suffix}"] = stress[survived] if len(survived) else None
    model = "Power_Exponential" if len(case.laws) > 1 else {"arrhenius": "Exponential", "power": "Power"}[case.laws[0]]
    found = getattr(ALT_fitters, f"Fit_{title}_{model}")(**given, show_life_stress_plot=False)
    sigma, k = found.sigma if title == "Lognormal" else 1 / found.beta, 8.617333262e-5
    if model == "Power":
        return [np.log(found.a), found.n], sigma
    return (
        [np.log(found.b), found.a * k] if model == "Exponential" else [np.log(found.c), found.a * k, found.n]
    ), sigma


def _timed(sample):
    return (~sample.failed | (sample.lower == sample.upper)).all()


def _tried(fitter, case):
    with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
        return fitter(case)
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--no-libraries", action="store_true", help="leave out lifelines and reliability, which are slow"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.first, args.first + args.cases)
    cases = [hard_case(seed) for seed in seeds]
    tried, misses, gross, endless, below = Counter(), Counter(), Counter(), 0, 0.0
    for seed, case, row in zip(seeds, cases, survreg(cases).iter_rows(named=True), strict=True):
        answers = {"fabqual": ours(case)}
        if answers["fabqual"] is None and has_no_maximum(case):
            endless += 1
            continue
        figures = [row[key] for key in ("b0", "b1", "b2")[: 1 + len(case.laws)]]
        answers["survreg"] = None if None in [*figures, row["sigma"]] else (figures, row["sigma"])
        if not args.no_libraries:
            answers["lifelines"] = _tried(plain_lifelines, case)
            answers["lifelines, conditioned"] = _tried(conditioned_lifelines, case)
            if _timed(case.sample) and not (case.laws and case.distribution == "loglogistic"):
                answers["reliability"] = _tried(plain_reliability, case)
        scores = {name: referee(case, answer) for name, answer in answers.items()}
        below = max(below, scores["survreg"] - scores["fabqual"])
        for name, score in scores.items():
            gap = max(scores.values()) - score
            tried[name] += 1
            misses[name] += not gap <= 1e-6
            gross[name] += not gap <= 0.01
        if not max(scores.values()) - scores["fabqual"] <= 1e-6:
            print(f"seed {seed}: {scores}")
    print(f"{len(cases)} cases, of which {endless} have no finite maximum and are refused")
    print(f"fabqual is at worst {below:.1e} below survreg")
    print(f"{'fitter':<24}{'cases':>7}{'miss by 1e-6':>14}{'by 0.01':>9}")
    for name in tried:
        print(f"{name:<24}{tried[name]:>7}{misses[name]:>14}{gross[name]:>9}")
    return 1 if misses["fabqual"] else 0


if __name__ == "__main__":
    sys.exit(main())
