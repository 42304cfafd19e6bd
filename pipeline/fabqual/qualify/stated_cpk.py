"""A Cpk that the lab or the plan states, and that no readings show."""

from fabqual.domain.number_formats import against, exact, lots_named
from fabqual.domain.stated_results import Cpk
from fabqual.qualify.findings import Finding, Verdict
from fabqual.qualify.subject import Subject


def _stated(subject: Subject) -> list[Cpk]:
    rows = subject.evidence.outcomes.drop_nulls("cpk")
    declared = subject.test.outcome and subject.test.outcome.cpk
    own = [Cpk(declared)] if isinstance(declared, float | int) else []
    return [*own, *(Cpk(size, side or "") for size, side in rows["cpk", "cpk_side"].rows())]


def stated_cpk(subject: Subject) -> Cpk | None:
    """The lowest."""
    return min(_stated(subject), key=lambda cpk: (cpk.size, cpk.side == ">"), default=None)


def judge_stated_cpk(subject: Subject, least: float) -> tuple[list[Finding], str]:
    """What stands in the way of a pass, and the figure in words. Readings that give a Cpk are judged by `limits`."""
    test, rows = subject.test, subject.evidence.outcomes
    is_measured = any(limit.min is not None or limit.max is not None for limit in test.limits)
    if not (cpk := stated_cpk(subject)):
        text = f"A Cpk of {exact(least)} is required, but none is stated, and no entry of `limits` has a min or a max."
        return [] if is_measured else [Finding(Verdict.INCOMPLETE, text)], ""
    achieved = f"Cpk {cpk.side and f'{cpk.side} '}{exact(cpk.size)}, as declared"
    findings = []
    for own in _stated(subject):
        shown = f"{own.side and f'{own.side} '}{against(own.size, least)}"
        text = f"The stated Cpk is {shown}; required: at least {exact(least)}."
        if own.side != ">" and (own.size < least or (own.side == "<" and own.size == least)):
            findings.append(Finding(Verdict.FAIL, text))
        elif own.side == "<" or own.size < least:
            findings.append(Finding(Verdict.INCOMPLETE, text, f"Cpk {shown}"))
    lacking = rows.filter(rows["cpk"].is_null())["lot"]
    if len(lacking) and not (is_measured or (test.outcome and test.outcome.cpk is not None)):
        findings.append(
            Finding(
                Verdict.INCOMPLETE,
                f"No Cpk is stated for {lots_named(lacking)}.",
                f"no Cpk for {lots_named(lacking, 99)}",
            )
        )
    return list(dict.fromkeys(findings)), achieved
