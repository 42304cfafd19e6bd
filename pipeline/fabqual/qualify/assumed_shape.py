"""Whether the times of a test's own failures deny the Weibull shape that its plan assumes."""

from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import counted, exact
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject
from fabqual.stats.samples import binomial_tail

_LEVEL = 0.01
_MOST_CUTS = 20
_LEAST_FAILURES = 5  # fewer may be of another mechanism, and say nothing of a shape


def denied_shape(subject: Subject, shape: float, *, early: bool) -> Iterator[Finding]:
    """An INCOMPLETE where too many failures come `early`, or else too many come late.

    Under the shape β, the share of a cell's failures before a time τ is Σ min(t, τ)ᵝ / Σ tᵝ over its units. Each cut
    is a binomial test, with Bonferroni's correction.
    """
    time, count = pl.coalesce("upper", "lower"), pl.col("count")
    tests, tried = [], 0
    for rows in subject.sample.partition_by("cell"):
        failed = rows.filter(state="failed")
        cuts = failed["upper" if early else "lower"].unique().sort()
        for cut in cuts.filter(cuts > 0).gather_every(len(cuts) // _MOST_CUTS + 1):
            before = rows.select((time.clip(None, cut) ** shape * count).sum() / (time**shape * count).sum()).item()
            beyond = int(failed.filter(pl.col("upper") <= cut if early else pl.col("lower") >= cut)["count"].sum())
            tried += 1
            total = int(failed["count"].sum())
            if beyond >= _LEAST_FAILURES:
                tests.append((binomial_tail(beyond, total, before if early else 1 - before), cut, beyond, total))
    if tests and min(tests)[0] * tried < _LEVEL:
        _, cut, beyond, total = min(tests)
        shortfall = f"{beyond} of {counted(total, 'failure')} {'by' if early else 'after'} {subject.show_time(cut)}"
        text = f"The data deny the assumed shape of {exact(shape)}, with {shortfall}. Fit the shape with `life`."
        yield Finding(Verdict.INCOMPLETE, text, shortfall)
