"""The `early_life` check (JESD74): a Weibull law of known shape, its scale bounded from the test."""

from fabqual.domain.number_formats import against, counted, exact
from fabqual.domain.results.rates import EarlyLifeFigures, EarlyLifeResult
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.early_life import EarlyLife
from fabqual.qualify.assumed_shape import denied_shape
from fabqual.qualify.exposure import exposure_of
from fabqual.qualify.findings import Check, Verdict, not_estimable
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.rates import FIT_HOURS, PPM, PoissonRate

_WHAT = "The early-life rate"


def check_early_life(subject: Subject) -> Check:
    """Bounds the fallout in the first hours of use, in ppm and as a mean rate in FIT."""
    block = subject.test.early_life
    assert block
    in_ppm, in_fit = Ceiling("ppm", block.max_ppm, block.confidence), Ceiling("FIT", block.max_fit, block.confidence)
    required = "; ".join(filter(None, [in_ppm.required, in_fit.required])) or None
    try:
        exposure = exposure_of(subject, block.mechanisms, block.shape)
    except Undefined as error:
        return not_estimable("early_life", _WHAT, error, required)

    rates = {
        name: mechanism.weibull_rate(block.shape, block.confidence) for name, mechanism in exposure.mechanisms.items()
    }
    total = _in_period(block, *rates.values())
    period = f"the first {exact(block.period_hours)} hours of use"
    findings = []
    if block.max_ppm or not required:
        cure = exposure.more_units(total["ppm"], block.max_ppm)
        findings.append(in_ppm.judge(f"The fallout in {period}", total["ppm"], total["ppm_estimate"], cure))
    if block.max_fit:
        cure = exposure.more_units(total["fit"], block.max_fit)
        findings.append(in_fit.judge(f"The mean failure rate over {period}", total["fit"], total["fit_estimate"], cure))
    if total["ppm"] >= PPM and all(finding.verdict is not Verdict.FAIL for finding in findings):
        why = f"{counted(exposure.units, 'unit')} with this much stress cannot bound the fallout in {period}"
        return not_estimable("early_life", _WHAT, why, required)
    findings += denied_shape(subject, block.shape, early=True) if required else ()
    result: EarlyLifeResult = {
        "status": "ok",
        **total,
        "confidence": block.confidence,
        "period_hours": block.period_hours,
        "shape": block.shape,
        "max_ppm": block.max_ppm,
        "max_fit": block.max_fit,
        "sided": 1,
        "time_unit": "hours",
        **exposure.totals(),
        "use": subject.use,
        "mechanisms": {
            name: {**mechanism.weibull_result(block.shape, block.confidence), **_in_period(block, rates[name])}
            for name, mechanism in exposure.mechanisms.items()
        },
    }
    warnings = list(exposure.warnings)
    covered_hours = min(
        max(cell.longest_hours * cell.acceleration for cell in mechanism.cells)
        for mechanism in exposure.mechanisms.values()
    )
    if block.shape < 1 and covered_hours < block.period_hours:
        warnings.append(
            f"The test stands for {against(covered_hours, block.period_hours)} hours of use, less than {period}: "
            f"the rest relies on the assumed shape of {exact(block.shape)}."
        )
    achieved = f"{against(total['ppm'], block.max_ppm)} ppm, {in_fit.achieved(total['fit'])}"
    return Check(findings, required, achieved, {"early_life": result}, warnings)


def _in_period(block: EarlyLife, *rates: PoissonRate) -> EarlyLifeFigures:
    """The cumulative hazard stands for the failing share, as in JESD74; it is never the smaller of the two."""
    upper = sum(rate.upper for rate in rates) * block.period_hours**block.shape
    estimate = sum(rate.estimate for rate in rates) * block.period_hours**block.shape
    return {
        "ppm": upper * PPM,
        "fit": upper / block.period_hours * FIT_HOURS,
        "ppm_estimate": estimate * PPM,
        "fit_estimate": estimate / block.period_hours * FIT_HOURS,
    }
