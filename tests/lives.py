"""Simulated life tests whose truth is known, as samples or as rows of evidence, and the `life` check on them."""

from types import SimpleNamespace

import numpy as np
import polars as pl
from lab import assert_typed, plan_of
from scipy import stats

from fabqual.domain.evidence import SURVIVAL, TestEvidence
from fabqual.domain.results.checks import CheckResults
from fabqual.domain.stress import cell_key
from fabqual.qualify.checks.life import check_life
from fabqual.qualify.findings import worst
from fabqual.qualify.subject import Subject
from fabqual.stats.life.sample import Sample

BOLTZMANN = 8.617333262e-5

# A simulated readout test with early failures and wear-out.
_EDGES = [0, 24, 48, 96, 168, 336, 500, 750, 1000, 1500, np.inf]
READOUTS = Sample.of(_EDGES[:-1], _EDGES[1:], [9, 3, 3, 3, 5, 10, 33, 50, 60, 24])


def every_kind(seed, units=40):
    """Exact, left-, right- and interval-censored rows with counts, at three levels of a stress."""
    rng = np.random.default_rng(seed)
    x = np.resize([30.0, 31.0, 32.5], units)
    lives = np.exp(0.7 * x - 15 + 0.6 * np.log(rng.exponential(size=units)))
    kind = np.resize([0, 0, 1, 2, 3], units)
    lower = lives * np.choose(kind, [1, 0, 0.7, 0.6])
    upper = lives * np.choose(kind, [1, 1.5, np.inf, 1.4])
    return Sample.of(lower, upper, rng.integers(1, 4, units), covariates=x)


def natural(fit):
    """A fit's coefficients, sigmas and shares, in one list."""
    coefficients, sigmas, rest = fit.model.unpack(fit.theta)
    return [*coefficients.ravel(), *sigmas, *np.sin(rest) ** 2]


def inverse_kt(temp_c):
    return 1 / (BOLTZMANN * (temp_c + 273.15))


def weibull(scale, shape):
    return stats.weibull_min(shape, scale=scale)


def lognormal(median, sigma):
    return stats.lognorm(sigma, scale=median)


def timed(distribution, units, end=np.inf, **more):
    """Lives at evenly spaced quantiles: a sample with no luck in it."""
    lives = distribution.ppf((np.arange(units) + 0.5) / units)
    rows = [{"lower": life, "upper": life, "count": 1} | more for life in lives[lives <= end]]
    if survivors := int((lives > end).sum()):
        rows.append({"lower": end, "count": survivors} | more)
    return rows


def read_out(cdf, units, readouts, **more):
    """The failures that are expected at each readout, rounded."""
    edges = [0.0, *readouts]
    failed = np.round(units * cdf(np.array(edges))).astype(int)
    rows = [
        {"lower": lower, "upper": upper, "count": count} | more
        for lower, upper, count in zip(edges, readouts, np.diff(failed).tolist(), strict=False)
    ]
    return [row for row in [*rows, {"lower": edges[-1], "count": units - int(failed[-1])} | more] if row["count"]]


def judge_life(text, rows):
    """The verdict and the check of the plan's test T. A row's `stress` is what its file states."""
    plan = plan_of(text)
    records = [
        {
            "lot": "A",
            "cell": cell_key(plan.stress_of(plan.tests["T"], row.get("stress", {}))),
            "state": "failed" if "upper" in row else "survived",
        }
        | row
        for row in rows
    ]
    check = check_life(Subject(plan, "T", TestEvidence(survival=pl.DataFrame(records, SURVIVAL))))
    assert_typed(check.results, CheckResults)
    verdict = worst(finding.verdict for finding in check.findings)
    return verdict, SimpleNamespace(**vars(check), result=check.results["life"])


def values(part):
    """A result's parameters by their physical names."""
    return {parameter["name"]: parameter["value"] for parameter in part["parameters"]}


def diagnostic(result, name):
    (match,) = [entry for entry in result["diagnostics"] if entry["name"] == name]
    return match


def reasons(check):
    return " ".join(finding.text for finding in check.findings)
