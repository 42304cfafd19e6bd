"""A truth that does not pass never gives PASS. One that passes, and is written with no slip, always does.

`python benchmarks/simulated_lab.py --write SEED DIR` lays out the workspace of a seed that misses.
"""

import ast
import sys
from functools import cache
from pathlib import Path

import pytest
from simulated_lab import families, judge
from simulated_lab.running import run
from simulated_lab.scenarios import draw_scenario
from simulated_lab.slips import SLIPS
from simulated_lab.truths import FLAWS, KINDS
from simulated_lab.writers import HABITS

FIRST_SEEDS = range(130)
# Each later seed has something that the first ones lack.
SEEDS = [
    *FIRST_SEEDS,
    151,  # a tenfold time just under five times the other lots' last readouts
    181,  # a bound in place of a failing reading
    191,  # a failure against the file's own limits
    220,  # a tenfold time with no rate or life
    340,  # the units U1 and U-1
    476,  # a copy of a lot whose id is in both letter cases
    541,  # the units D31 and SN D31
    615,  # a copied read point, beside jittered stresses
    863,  # a complete sample whose logged temperatures scatter about one set point
    914,  # a drift that bends
    4214,  # best curves of which only one reaches the limit
    5145,  # paths that end at time zero
    7320,  # an informative test that loses a unit in its second table
]
FAMILY_SEEDS = range(32)
scenario_of = cache(draw_scenario)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_is_what_the_truth_deserves(seed):
    scenario = scenario_of(seed)
    outcome = run(scenario.delivery)
    assert scenario.miss(outcome) is None, f"{scenario}\n{outcome}"


@pytest.mark.parametrize("seed", FAMILY_SEEDS)
def test_a_family_and_its_pooled_lots_get_the_verdict_that_they_deserve(seed):
    scenario = families.draw_family(seed)
    outcome = run(scenario.delivery)
    assert scenario.miss(outcome) is None, f"{scenario}\n{outcome}"


def test_the_family_seeds_draw_every_form_flaw_and_slip():
    scenarios = list(map(families.draw_family, FAMILY_SEEDS))
    assert {scenario.delivery.style.form for scenario in scenarios if scenario.passes} == set(families.FORMS)
    assert {scenario.truth.flaw for scenario in scenarios if not scenario.passes} == set(families.FLAWS)
    assert {scenario.slip for scenario in scenarios} == {None, families.SLIP}


@pytest.mark.parametrize("seed", [2, 3, 5, 8, 35])
def test_the_command_and_the_store_give_the_same_outcome(seed):
    delivery = scenario_of(seed).delivery
    assert run(delivery, through_store=True) == run(delivery)


def test_the_seeds_draw_every_kind_flaw_slip_and_habit():
    scenarios = [scenario_of(seed) for seed in SEEDS]
    good = [scenario for scenario in scenarios if scenario.passes and not scenario.slip]
    bad = [scenario for scenario in scenarios if not scenario.passes]
    assert {scenario.truth.kind for scenario in good} == set(KINDS)
    assert {scenario.truth.kind for scenario in bad} == set(KINDS)
    assert {scenario.truth.flaw for scenario in bad} == set(FLAWS)
    assert {scenario.slip for scenario in bad} == {None, *SLIPS}
    assert {habit for scenario in good for habit in scenario.delivery.style.habits} == set(HABITS)
    assert 0.4 < sum(scenario_of(seed).passes for seed in FIRST_SEEDS) / len(FIRST_SEEDS) < 0.6


def test_the_judge_imports_only_the_standard_library_numpy_and_scipy():
    nodes = list(ast.walk(ast.parse(Path(judge.__file__).read_bytes())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert imported <= {"numpy", "scipy", *sys.stdlib_module_names}
