"""The `early_life` and `burn_in` checks (JESD74): a Weibull law of known shape, its scale bounded from the test."""

import math
from typing import Any

import numpy as np

from fabqual.domain.number_formats import against, counted, exact, figure
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.burn_in import BurnIn
from fabqual.qualify.exposure import Exposure, expose, not_estimable
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.burn_in import EarlyFailures
from fabqual.stats.rates import FIT_HOURS, PPM, PoissonRate, poisson_rate

_LONGEST_BURN_IN_HOURS = 10_000.0
_CURVE_POINTS = 41


def check_early_life(subject: Subject) -> Check:
    block = subject.test.early_life
    assert block
    in_ppm, in_fit = Ceiling("ppm", block.max_ppm, block.confidence), Ceiling("FIT", block.max_fit, block.confidence)
    required = "; ".join(filter(None, [in_ppm.required, in_fit.required])) or None
    try:
        exposure = expose(subject, block.mechanisms, block.shape)
    except Undefined as error:
        return not_estimable("The early-life rate", error, required)

    def in_period(theta: float) -> dict[str, float]:
        # The cumulative hazard stands for the failing share, as in JESD74; it is never the smaller of the two.
        hazard = theta * block.period_hours**block.shape
        return {"ppm": hazard * PPM, "fit": hazard / block.period_hours * FIT_HOURS}

    def figures(*rates: PoissonRate) -> dict[str, float]:
        estimates = in_period(sum(rate.estimate for rate in rates))
        return in_period(sum(rate.upper for rate in rates)) | {
            f"{key}_estimate": each for key, each in estimates.items()
        }

    rates = _hazards(exposure, block.shape, block.confidence)
    total = figures(*rates.values())
    period = f"the first {exact(block.period_hours)} hours of use"
    findings = [
        ceiling.judge(what, total[key], total[f"{key}_estimate"], _more_units(exposure, total[key], ceiling.most))
        for key, ceiling, what in (
            ("ppm", in_ppm, f"The fallout in {period}"),
            ("fit", in_fit, f"The mean failure rate over {period}"),
        )
        if ceiling.most or (key == "ppm" and not required)
    ]
    if total["ppm"] >= PPM and all(finding.verdict is not Verdict.FAIL for finding in findings):
        why = f"{counted(exposure.units, 'unit')} with this much stress cannot bound the fallout in {period}"
        return not_estimable("The early-life rate", why, required)
    result = {
        "status": "ok",
        **total,
        **block.model_dump(exclude={"mechanisms"}),
        "sided": 1,
        "time_unit": "hours",
        **exposure.totals(),
        "use": subject.use,
        "mechanisms": {
            name: _worked(exposure, name, rate, block.shape) | figures(rate) for name, rate in rates.items()
        },
    }
    warnings = list(exposure.warnings)
    covered_hours = min(
        max(cell.longest_hours * cell.acceleration for cell in each.cells) for each in exposure.mechanisms.values()
    )
    if block.shape < 1 and covered_hours < block.period_hours:
        warnings.append(
            f"The test stands for {against(covered_hours, block.period_hours)} hours of use, less than {period}: "
            f"the rest relies on the assumed shape of {exact(block.shape)}."
        )
    achieved = f"{against(total['ppm'], block.max_ppm)} ppm, {in_fit.achieved(total['fit'])}"
    return Check(findings, required, achieved, result, warnings)


def check_burn_in(subject: Subject) -> Check:
    block = subject.test.burn_in
    assert block
    target = f"{exact(block.target_ppm)} ppm in the first {exact(block.period_hours)} hours of use"
    required = f"{target}, with at most {exact(block.max_hours)} hours of burn-in" if block.max_hours else None
    stress = subject.plan.stress_of(subject.test, block.stress)
    try:
        exposure = expose(subject, block.mechanisms, block.shape)
    except Undefined as error:
        return not_estimable("The burn-in", error, required)
    try:
        speeds = {
            name: each.model.acceleration(stress, subject.use, subject.constants)
            for name, each in exposure.mechanisms.items()
        }
    except Undefined as error:
        return not_estimable("The burn-in", f"{error}. Give the burn-in's own under burn_in.stress", required)

    rates = _hazards(exposure, block.shape, block.confidence)
    bound = EarlyFailures(block.shape, [(rate.upper, speeds[name]) for name, rate in rates.items()])
    best = EarlyFailures(block.shape, [(rate.estimate, speeds[name]) for name, rate in rates.items()])
    searched = max(_LONGEST_BURN_IN_HOURS, block.max_hours or 0)
    hours, best_hours = (
        each.burn_in_for(block.target_ppm / PPM, block.period_hours, searched) for each in (bound, best)
    )
    longest = min(block.max_hours or searched, (block.life_hours or math.inf) / max(speeds.values()))

    outcome = None if hours is None else bound.outcome(hours, block.period_hours)
    if outcome and hours is not None and hours <= longest:
        finding = Finding(Verdict.PASS, _reached(block, hours, outcome, target))
    else:
        finding = _missed(block, exposure, bound, best, longest)
    result = {
        "status": "ok",
        "hours": hours,
        "hours_estimate": best_hours,
        **block.model_dump(exclude={"mechanisms", "stress"}),
        "sided": 1,
        "time_unit": "hours",
        "stress": stress,
        "use": subject.use,
        "ppm_without": bound.fallout(0, block.period_hours) * PPM,
        **(outcome or dict.fromkeys(("ppm", "yield_loss_ppm", "life_used_hours"))),
        "life_used_pct": 100 * outcome["life_used_hours"] / block.life_hours if outcome and block.life_hours else None,
        **exposure.totals(),
        "mechanisms": {
            name: _worked(exposure, name, rate, block.shape) | {"burn_in_acceleration": speeds[name]}
            for name, rate in rates.items()
        },
        "curve": _trade_off(bound, best, block.period_hours, max(2 * (hours or 0), block.max_hours or 0, 48)),
    }
    achieved = f"more than {exact(searched)} hours" if hours is None else f"{against(hours, longest)} hours"
    return Check([finding], required, achieved, result, exposure.warnings)


def _hazards(exposure: Exposure, shape: float, confidence: float) -> dict[str, PoissonRate]:
    """θ of each mechanism's cumulative hazard θ·tᵝ in use: on the clock tᵝ, a Weibull law has a constant rate."""
    return {
        name: poisson_rate(each.failures, each.weight_at_use(shape), confidence)
        for name, each in exposure.mechanisms.items()
    }


def _worked(exposure: Exposure, name: str, rate: PoissonRate, shape: float) -> dict[str, Any]:
    mechanism = exposure.mechanisms[name]
    return mechanism.result() | {
        "weibull_exposure": mechanism.weight_at_use(shape),
        "chi_square": rate.chi_square,
        "degrees_of_freedom": rate.degrees_of_freedom,
    }


def _more_units(exposure: Exposure, bound: float, most: float | None) -> str:
    more = math.ceil(exposure.units * (bound / (most or bound) - 1))
    return f"{counted(more, 'more unit')} tested the same way, with no further failure, would show it."


def _reached(block: BurnIn, hours: float, outcome: dict[str, float], target: str) -> str:
    ceiling = Ceiling("ppm", block.target_ppm, block.confidence)
    if not hours:
        return (
            f"No burn-in is needed for {target}: without it the fallout is at most {ceiling.achieved(outcome['ppm'])}."
        )
    allowed = f" (the most allowed is {exact(block.max_hours)})" if block.max_hours else ""
    return (
        f"A burn-in of {against(hours, block.max_hours)} hours{allowed} reaches {target}{ceiling.at}. It costs up to "
        f"{figure(outcome['yield_loss_ppm'])} ppm of yield and uses {figure(outcome['life_used_hours'])} hours of life."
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
        _more_units(exposure, hazard, -math.log1p(-block.target_ppm / PPM)),
    )


def _trade_off(
    bound: EarlyFailures, best: EarlyFailures, period_hours: float, end_hours: float
) -> list[dict[str, Any]]:
    # Closer together at the start, where the fallout drops fastest.
    times = (np.linspace(0, 1, _CURVE_POINTS) ** 2 * end_hours).tolist()
    return [
        {"hours": hours, **bound.outcome(hours, period_hours), "ppm_estimate": best.fallout(hours, period_hours) * PPM}
        for hours in times
    ]
