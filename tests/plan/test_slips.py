"""Slips in a plan, and keys that weaken a standard."""

import pytest
from lab import plan_of

from fabqual.plan.load import load_plan
from fabqual.plan.slips import plan_slips

RATE = "[tests.T]\nstress = { temp_c = 125 }\nrate.max_fit = 60\n"
HEATED = "thermal = { theta_ja_c_per_w = 40%s }\n[tests.T]\nstress = { ambient_c = 125 }\npower_w = 1\nrate = {}\n"


@pytest.mark.parametrize(
    ("text", "topics"),
    [
        ("use = { temp_c = 55, voltage_v = 3.3, rh_pct = 0.6 }\n" + RATE, []),
        ("use = { temp_c = 55, tj_c = 105 }\n" + RATE, ["use"]),
        ("use = { temp_c = 55 }\n" + RATE + "use = { temp_max_c = 105 }", ["use"]),
        ("use = { temp_c = 55 }\n" + RATE + "use = { ambient_c = 105, voltage_v = 5 }", []),
        ("use = { temp_c = 55 }\n" + RATE + "use_factor = { temp = 1.1 }", ["factor"]),
        ("use = { tj_c = 105 }\n[tests.T]\naccept.lots = 3", []),
        ('use = { temp_c = 55, rh_pct = 0.6 }\n[tests.T]\nfield_life.model = "peck"', ["humidity"]),
        ("use = { ambient_c = 55 }\n" + HEATED % "", ["self-heating"]),
        ("use = { ambient_c = 55 }\n" + HEATED % ", use_power_w = 0.5", []),
        ("use = { temp_c = 85 }\n" + HEATED % "", []),
    ],
)
def test_a_slip_is_asked_about_where_it_could_flatter_a_figure(text, topics):
    assert [doubt.topic for doubt in plan_slips(plan_of(text), "T")] == topics


def loaded(tmp_path, standard, text):
    (tmp_path / "q.toml").write_text(f'standard = "{standard}"\nuse = {{ temp_c = 55, voltage_v = 1.2 }}\n{text}')
    return load_plan(tmp_path / "q.toml")


@pytest.mark.parametrize(
    ("standard", "text", "deviation"),
    [
        ("jesd47", "tests.HTOL.tolerance.temp_c = 10", "temp_c may lie 10 from its set point"),
        ("jesd47", "tests.HTOL.use.voltage_v = 1", "use value of voltage_v is 1, below the plan's 1.2"),
        ("jesd47", "tests.HTOL.staggered = true", "Units may stop early"),
        ("foundry-level1", "tests.EM.life.confidence = 0.6", "life.confidence is 0.6; the standard has 0.95"),
        ("foundry-level1", "tests.TDDB.use.voltage_v = 2.5", "The factor of 1.1 on the use value of voltage_v is not"),
        ("aec-q100-grade-1", 'tests.HBM.outcome = { min_level = 1, unit = "kV" }', "is 1; the standard has 2"),
        ("aec-q100-grade-1", 'tests.ED.limits = [{ parameter = "v", max = 1, min_cpk = 1 }]', "v min_cpk is 1"),
    ],
)
def test_whatever_weakens_a_standard_is_a_deviation(tmp_path, standard, text, deviation):
    (found,) = loaded(tmp_path, standard, text).deviations
    assert deviation in found.text


def test_a_nominal_use_keeps_the_standards_margin_and_a_level_takes_the_plans_unit(tmp_path):
    plan = loaded(tmp_path, "foundry-level1", "tests.TDDB.nominal_use.voltage_v = 2.5")
    assert (plan.use_of(plan.tests["TDDB"])["voltage_v"], plan.deviations) == (2.75, [])
    plan = loaded(tmp_path, "aec-q100-grade-1", 'tests.HBM.outcome = { level = 1.5, unit = "kV" }')
    assert (plan.tests["HBM"].outcome.min_level, plan.deviations) == (2, [])
