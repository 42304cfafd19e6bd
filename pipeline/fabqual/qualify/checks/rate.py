"""The `rate` check: the constant failure rate at the use condition, in FIT."""

import math
from typing import Any

from fabqual.domain.number_formats import counted
from fabqual.physics.acceleration import Undefined
from fabqual.qualify.exposure import Exposure, MechanismExposure, expose, not_estimable
from fabqual.qualify.findings import Check
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.rates import FIT_HOURS, PPM, poisson_rate

_CURVE_TEMPERATURES_C = range(25, 155, 5)


def check_rate(subject: Subject) -> Check:
    block = subject.test.rate
    assert block
    ceiling = Ceiling("FIT", block.max_fit, block.confidence)
    try:
        exposure = expose(subject, block.mechanisms)
    except Undefined as error:
        return not_estimable("The failure rate", error, ceiling.required)

    mechanisms = {name: _mechanism(each, block.confidence) for name, each in exposure.mechanisms.items()}
    fit = sum(each["fit"] for each in mechanisms.values())
    estimate = sum(each["fit_estimate"] for each in mechanisms.values())
    more_hours = math.ceil(exposure.device_hours * (fit / block.max_fit - 1)) if block.max_fit else 0
    finding = ceiling.judge(
        "The failure rate",
        fit,
        estimate,
        cure=f"{counted(more_hours, 'more unit-hour')} at the same stress, with no further failure, would show it.",
    )
    result = {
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
        "sample_ppm": min(poisson_rate(exposure.failures, exposure.units, block.confidence).upper, 1) * PPM,
        "use": subject.use,
        "mechanisms": mechanisms,
        "by_temperature": _by_temperature(subject, exposure, mechanisms),
    }
    return Check([finding], ceiling.required, ceiling.achieved(fit), result, exposure.warnings)


def _mechanism(exposure: MechanismExposure, confidence: float) -> dict[str, Any]:
    result = exposure.result()
    for part in (result, *result["cells"]):
        if part["equivalent_hours"]:
            rate = poisson_rate(part["failures"], part["equivalent_hours"] / FIT_HOURS, confidence)
            part.update(
                fit=rate.upper,
                fit_estimate=rate.estimate,
                chi_square=rate.chi_square,
                degrees_of_freedom=rate.degrees_of_freedom,
            )
        else:
            part.update(fit=None, fit_estimate=None, chi_square=None, degrees_of_freedom=None)
    return result


def _by_temperature(subject: Subject, exposure: Exposure, results: dict[str, Any]) -> list[dict[str, Any]]:
    """The bound at other junction temperatures, with the rest of the use condition held."""
    models = {name: each.model for name, each in exposure.mechanisms.items()}
    if not any("temp_c" in model.columns for model in models.values()):
        return []
    use, constants, curve = subject.use, subject.constants, []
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
