"""The `burn_in` check: how long a burn-in must be to reach a ppm target, and what it costs in yield and life."""

import math

import numpy as np

from fabqual.domain.number_formats import against, exact, figure
from fabqual.domain.results.rates import BurnInOutcome, BurnInPoint, BurnInResult
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.burn_in import BurnIn
from fabqual.qualify.assumed_shape import denied_shape
from fabqual.qualify.exposure import Exposure, exposure_of
from fabqual.qualify.findings import Check, Finding, Verdict, not_estimable
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.burn_in import EarlyFailures
from fabqual.stats.rates import PPM

_WHAT = "The burn-in"
_LONGEST_BURN_IN_HOURS = 10_000.0
_CURVE_POINTS = 41


def check_burn_in(subject: Subject) -> Check:
    """Takes early failures as a Weibull law of known shape, with its scale at the test's confidence bound."""
    block = subject.test.burn_in
    assert block
    target = f"{exact(block.target_ppm)} ppm in the first {exact(block.period_hours)} hours of use"
    required = f"{target}, with at most {exact(block.max_hours)} hours of burn-in" if block.max_hours else None
    stress = subject.plan.stress_of(subject.test, block.stress)
    try:
        exposure = exposure_of(subject, block.mechanisms, block.shape)
    except Undefined as error:
        return not_estimable("burn_in", _WHAT, error, required)
    try:
        accelerations = {
            name: mechanism.model.acceleration(stress, subject.use, subject.constants)
            for name, mechanism in exposure.mechanisms.items()
        }
    except Undefined as error:
        return not_estimable("burn_in", _WHAT, f"{error}. Give the burn-in's own under burn_in.stress", required)

    rates = {
        name: mechanism.weibull_rate(block.shape, block.confidence) for name, mechanism in exposure.mechanisms.items()
    }
    bound = EarlyFailures(block.shape, [(rate.upper, accelerations[name]) for name, rate in rates.items()])
    best = EarlyFailures(block.shape, [(rate.estimate, accelerations[name]) for name, rate in rates.items()])
    searched = max(_LONGEST_BURN_IN_HOURS, block.max_hours or 0)
    hours = bound.burn_in_for(block.target_ppm / PPM, block.period_hours, searched)
    longest = min(block.max_hours or searched, (block.life_hours or math.inf) / max(accelerations.values()))

    outcome = None if hours is None else bound.outcome(hours, block.period_hours)
    if outcome and hours is not None and hours <= longest:
        finding = Finding(Verdict.PASS, _reached(block, hours, outcome, target))
    else:
        finding = _missed(block, exposure, bound, best, longest)
    result: BurnInResult = {
        "status": "ok",
        "hours": hours,
        "hours_estimate": best.burn_in_for(block.target_ppm / PPM, block.period_hours, searched),
        "confidence": block.confidence,
        "target_ppm": block.target_ppm,
        "shape": block.shape,
        "period_hours": block.period_hours,
        "max_hours": block.max_hours,
        "life_hours": block.life_hours,
        "sided": 1,
        "time_unit": "hours",
        "stress": stress,
        "use": subject.use,
        "ppm_without": bound.fallout(0, block.period_hours) * PPM,
        "ppm": outcome["ppm"] if outcome else None,
        "yield_loss_ppm": outcome["yield_loss_ppm"] if outcome else None,
        "life_used_hours": outcome["life_used_hours"] if outcome else None,
        "life_used_pct": 100 * outcome["life_used_hours"] / block.life_hours if outcome and block.life_hours else None,
        **exposure.totals(),
        "mechanisms": {
            name: {
                **mechanism.weibull_result(block.shape, block.confidence),
                "burn_in_acceleration": accelerations[name],
            }
            for name, mechanism in exposure.mechanisms.items()
        },
        "curve": _trade_off(bound, best, block.period_hours, max(2 * (hours or 0), block.max_hours or 0, 48)),
    }
    achieved = f"more than {exact(searched)} hours" if hours is None else f"{against(hours, longest)} hours"
    findings = [finding, *(denied_shape(subject, block.shape, early=False) if required else ())]
    return Check(findings, required, achieved, {"burn_in": result}, exposure.warnings)


def _reached(block: BurnIn, hours: float, outcome: BurnInOutcome, target: str) -> str:
    ceiling = Ceiling("ppm", block.target_ppm, block.confidence)
    if not hours:
        return (
            f"No burn-in is needed for {target}: without it the fallout is at most {ceiling.achieved(outcome['ppm'])}."
        )
    allowed = f" (the most allowed is {exact(block.max_hours)})" if block.max_hours else ""
    return (
        f"A burn-in of {against(hours, block.max_hours)} hours{allowed} reaches {target}{ceiling.at_confidence}. "
        f"It costs up to {figure(outcome['yield_loss_ppm'])} ppm of yield and uses "
        f"{figure(outcome['life_used_hours'])} hours of life."
    )


def _missed(block: BurnIn, exposure: Exposure, bound: EarlyFailures, best: EarlyFailures, longest: float) -> Finding:
    hazard = bound.hazard_after(longest, block.period_hours)
    why = "the longest allowed" if longest == block.max_hours else "beyond any in practice"
    if longest < (block.max_hours or _LONGEST_BURN_IN_HOURS):
        why = "which uses up the whole life"
    return Ceiling("ppm", block.target_ppm, block.confidence).judge(
        f"After a burn-in of {figure(longest)} hours, {why}, the fallout",
        bound.fallout(longest, block.period_hours) * PPM,
        best.fallout(longest, block.period_hours) * PPM,
        exposure.more_units(hazard, -math.log1p(-block.target_ppm / PPM)),
    )


def _trade_off(bound: EarlyFailures, best: EarlyFailures, period_hours: float, end_hours: float) -> list[BurnInPoint]:
    # Closer together at the start, where the fallout drops fastest.
    times = (np.linspace(0, 1, _CURVE_POINTS) ** 2 * end_hours).tolist()
    return [
        {"hours": hours, **bound.outcome(hours, period_hours), "ppm_estimate": best.fallout(hours, period_hours) * PPM}
        for hours in times
    ]
