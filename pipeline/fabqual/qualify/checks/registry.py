"""Every check that a test can have. Each is a function from a `Subject` to a `Check`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

from fabqual.plan import checks as plan_blocks
from fabqual.qualify.checks.accept import check_accept
from fabqual.qualify.checks.burn_in import check_burn_in
from fabqual.qualify.checks.degradation import check_degradation, extrapolates
from fabqual.qualify.checks.early_life import check_early_life
from fabqual.qualify.checks.field_life import check_field_life
from fabqual.qualify.checks.life import can_project_life, check_life
from fabqual.qualify.checks.limits import check_limits, has_limits
from fabqual.qualify.checks.outcome import check_outcome
from fabqual.qualify.checks.ramp import check_ramp
from fabqual.qualify.checks.rate import check_rate
from fabqual.qualify.checks.soft_error import check_soft_error
from fabqual.qualify.findings import Check
from fabqual.qualify.subject import Subject


@dataclass(frozen=True)
class RegisteredCheck:
    """With no `applies`, a check is run wherever the test has the block of its name."""

    run: Callable[[Subject], Check]
    applies: Callable[[Subject], bool] | None = None


# In the order of the results. A new check goes last, so that released results keep theirs.
CHECKS = {
    "accept": RegisteredCheck(check_accept),
    "rate": RegisteredCheck(check_rate),
    "early_life": RegisteredCheck(check_early_life),
    "burn_in": RegisteredCheck(check_burn_in),
    "field_life": RegisteredCheck(check_field_life),
    "ramp": RegisteredCheck(check_ramp),
    "soft_error": RegisteredCheck(check_soft_error),
    "life": RegisteredCheck(check_life, applies=can_project_life),
    "degradation": RegisteredCheck(check_degradation, applies=extrapolates),
    "limits": RegisteredCheck(check_limits, applies=has_limits),
    "outcome": RegisteredCheck(check_outcome),
}
_BLOCK_NAMES = [module.name for module in pkgutil.iter_modules(plan_blocks.__path__)]


def run_checks(subject: Subject) -> dict[str, Check]:
    """The checks that a test's plan asks for, by name.

    Raises RuntimeError where a block would go unjudged, or a check's figures would not reach the report.
    """
    if subject.test.not_applicable:
        return {}
    for name in _BLOCK_NAMES:
        if name not in CHECKS and getattr(subject.test, name, None):
            raise RuntimeError(f"the check {name!r} is not in qualify/checks/registry.py")
    checks = {
        name: check.run(subject)
        for name, check in CHECKS.items()
        if (check.applies(subject) if check.applies else getattr(subject.test, name))
    }
    for name, check in checks.items():
        if list(check.results) != [name]:
            raise RuntimeError(f"the check {name!r} must give its results under that name alone")
    return checks
