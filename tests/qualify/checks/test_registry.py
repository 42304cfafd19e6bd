"""A check that is wired wrongly stops the run, so that no criterion is passed over."""

from dataclasses import replace

import pytest
from lab import results_of, table

from fabqual.qualify.checks.registry import CHECKS, RegisteredCheck

PLAN = """
[tests.T]
accept = { duration = 1000 }
outcome = { level = 500, min_level = 2000 }
"""


def verdict():
    return results_of(PLAN, table("readouts", "time tested failed", (1000, 77, 0)))["verdict"]


def test_a_block_whose_check_is_not_registered_is_an_error(monkeypatch):
    assert verdict() == "FAIL"
    monkeypatch.setattr(
        "fabqual.qualify.checks.registry.CHECKS", {name: CHECKS[name] for name in CHECKS if name != "outcome"}
    )
    with pytest.raises(RuntimeError, match="'outcome' is not in"):
        verdict()


@pytest.mark.parametrize("results", [{}, {"ramp": {}}])
def test_figures_under_no_name_or_another_are_an_error(monkeypatch, results):
    run = CHECKS["outcome"].run
    monkeypatch.setitem(CHECKS, "outcome", RegisteredCheck(lambda subject: replace(run(subject), results=results)))
    with pytest.raises(RuntimeError, match="'outcome' must give its results"):
        verdict()
