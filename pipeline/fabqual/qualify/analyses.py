"""The checks on rates and field life, by the name of their block, and what a plan carries beside its tests."""

from collections.abc import Callable
from typing import Any

from fabqual.plan.model import Plan
from fabqual.qualify.checks import Check, Subject
from fabqual.qualify.rate import check_rate

CHECKS: dict[str, Callable[[Subject], Check]] = {"rate": check_rate}


def plan_results(plan: Plan) -> dict[str, Any]:
    """Top-level keys of the results."""
    return {}
