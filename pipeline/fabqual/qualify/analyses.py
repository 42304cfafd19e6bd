"""The checks on rates and field life, by the name of their block, and what a plan carries beside its tests."""

from collections.abc import Callable
from typing import Any

from fabqual.physics.laws import Constants
from fabqual.plan.model import Plan
from fabqual.qualify.checks.early_life import check_burn_in, check_early_life
from fabqual.qualify.checks.field_life import check_field_life
from fabqual.qualify.checks.ramp import check_ramp
from fabqual.qualify.checks.rate import check_rate
from fabqual.qualify.checks.soft_error import check_soft_error
from fabqual.qualify.derating import derating_result
from fabqual.qualify.findings import Check
from fabqual.qualify.subject import Subject

CHECKS: dict[str, Callable[[Subject], Check]] = {
    "rate": check_rate,
    "early_life": check_early_life,
    "burn_in": check_burn_in,
    "field_life": check_field_life,
    "ramp": check_ramp,
    "soft_error": check_soft_error,
}


def plan_results(plan: Plan) -> dict[str, Any]:
    """Top-level keys of the results."""
    constants = Constants(**plan.constants.model_dump())
    return {"derating": [derating_result(part, constants) for part in plan.derating]} if plan.derating else {}
