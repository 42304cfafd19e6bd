"""Simulated life tests whose truth is known, as rows of evidence, and the `life` check on them."""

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

BOLTZMANN = 8.617333262e-5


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
    return rows + [{"lower": end, "count": int((lives > end).sum())} | more] * bool((lives > end).any())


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
    return {each["name"]: each["value"] for each in part["parameters"]}


def diagnostic(result, name):
    (found,) = [each for each in result["diagnostics"] if each["name"] == name]
    return found


def reasons(check):
    return " ".join(finding.text for finding in check.findings)
