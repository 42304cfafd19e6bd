"""The `rate` check: the constant failure rate at the use condition, in FIT."""

import math
from dataclasses import replace

from fabqual.domain.number_formats import counted
from fabqual.domain.results.rates import RateAtTemperature, RateCell, RateMechanism, RateResult
from fabqual.physics.acceleration import Undefined
from fabqual.plan.checks.rate import Rate
from fabqual.qualify.exposure import CellExposure, Exposure, MechanismExposure, exposure_of
from fabqual.qualify.findings import Check, not_estimable
from fabqual.qualify.monitor import Monitor
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.rates import FIT_HOURS, PPM, poisson_rate

_CURVE_TEMPERATURES_C = range(25, 155, 5)


def check_rate(subject: Subject) -> Check:
    """Bounds each mechanism's rate, even with no failure, and holds their sum against `max_fit`."""
    block = subject.test.rate
    assert block
    monitor = Monitor(subject, block) if subject.plan.kind == "monitor" else None
    current = monitor.current if monitor else subject
    try:
        check = judged_rate(current, block, exposure_of(current, block.mechanisms))
    except Undefined as error:
        return not_estimable(
            "rate", "The failure rate", error, Ceiling("FIT", block.max_fit, block.confidence).required
        )
    if monitor and (result := check.results["rate"])["status"] == "ok":
        result.update(monitor.figures())
        result["sample_ppm"] = current.sample_ppm(block.confidence)
        return replace(check, findings=[*check.findings, *monitor.findings])
    return check


def judged_rate(subject: Subject, block: Rate, exposure: Exposure) -> Check:
    """The rate of an exposure, at the use condition of `subject`."""
    ceiling = Ceiling("FIT", block.max_fit, block.confidence)
    mechanisms = {name: _mechanism(exposed, block.confidence) for name, exposed in exposure.mechanisms.items()}
    fit = sum(mechanism["fit"] for mechanism in mechanisms.values())
    estimate = sum(mechanism["fit_estimate"] for mechanism in mechanisms.values())
    more_hours = math.ceil(exposure.device_hours * (fit / block.max_fit - 1)) if block.max_fit else 0
    finding = ceiling.judge(
        "The failure rate",
        fit,
        estimate,
        cure=f"{counted(more_hours, 'more unit-hour')} at the same stress, with no further failure, would show it.",
    )
    result: RateResult = {
        "status": "ok",
        "fit": fit,
        "fit_estimate": estimate,
        "max_fit": block.max_fit,
        "confidence": block.confidence,
        "sided": 1,
        "time_unit": "hours",
        "mttf": FIT_HOURS / fit,
        "mttf_estimate": FIT_HOURS / estimate if estimate else None,
        **exposure.totals(),
        "sample_ppm": min(poisson_rate(exposure.failures, exposure.units or 1, block.confidence).upper, 1) * PPM,
        "use": subject.use,
        "mechanisms": mechanisms,
        "by_temperature": _by_temperature(subject, exposure, mechanisms),
    }
    if block.confidence_levels:
        result["by_confidence"] = exposure.by_confidence(block)
    return Check([finding], ceiling.required, ceiling.achieved(fit), {"rate": result}, exposure.warnings)


def _mechanism(exposure: MechanismExposure, confidence: float) -> RateMechanism:
    rate = exposure.rate(confidence)
    return {
        **exposure.result(),
        "cells": [_cell(cell, confidence) for cell in exposure.cells],
        "fit": rate.upper,
        "fit_estimate": rate.estimate,
        "chi_square": rate.chi_square,
        "degrees_of_freedom": rate.degrees_of_freedom,
    }


def _cell(exposure: CellExposure, confidence: float) -> RateCell:
    cell = exposure.result()
    hours = cell["equivalent_hours"]
    rate = poisson_rate(exposure.failures, hours / FIT_HOURS, confidence) if hours else None
    return {
        **cell,
        "fit": rate.upper if rate else None,
        "fit_estimate": rate.estimate if rate else None,
        "chi_square": rate.chi_square if rate else None,
        "degrees_of_freedom": rate.degrees_of_freedom if rate else None,
    }


def _by_temperature(subject: Subject, exposure: Exposure, results: dict[str, RateMechanism]) -> list[RateAtTemperature]:
    """The bound at other junction temperatures, with the rest of the use condition held."""
    models = {name: mechanism.model for name, mechanism in exposure.mechanisms.items()}
    if not any("temp_c" in model.columns for model in models.values()):
        return []
    use, constants = subject.use, subject.constants
    curve: list[RateAtTemperature] = []
    for temp_c in sorted({use["temp_c"], *map(float, _CURVE_TEMPERATURES_C)}):
        try:
            fits = {
                name: results[name]["fit"] * model.acceleration(use | {"temp_c": temp_c}, use, constants)
                for name, model in models.items()
            }
        except Undefined:
            continue
        curve.append({"temp_c": temp_c, "fit": sum(fits.values()), "mechanisms": fits})
    return curve
