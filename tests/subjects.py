"""A test under judgement, from a plan's text and rows of evidence."""

from types import SimpleNamespace

import polars as pl
from lab import assert_typed, plan_of

from fabqual.domain.evidence import READINGS, SURVIVAL, TestEvidence
from fabqual.domain.results.checks import CheckResults
from fabqual.domain.stress import cell_key
from fabqual.qualify.checks.registry import CHECKS
from fabqual.qualify.findings import worst
from fabqual.qualify.subject import Subject


def survived(count, time, **more):
    return {"state": "survived", "count": count, "lower": time} | more


def failed(count, lower, upper, **more):
    return {"state": "failed", "count": count, "lower": lower, "upper": upper, "found": upper} | more


def judge(check, text, rows=(), readings=()):
    """The verdict and the check of the plan's test T. A row's `stress` is what its file states."""
    plan = plan_of(text)

    def table(rows, schema):
        cells = (cell_key(plan.stress_of(plan.tests["T"], row.get("stress", {}))) for row in rows)
        return pl.DataFrame([{"lot": "A", "cell": cell} | row for row, cell in zip(rows, cells, strict=True)], schema)

    evidence = TestEvidence(survival=table(rows, SURVIVAL), readings=table(readings, READINGS))
    outcome = CHECKS[check].run(Subject(plan, "T", evidence))
    assert_typed(outcome.results, CheckResults)
    assert outcome.findings
    verdict = worst(finding.verdict for finding in outcome.findings)
    return verdict, SimpleNamespace(**vars(outcome), result=outcome.results[check])
