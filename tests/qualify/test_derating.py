import pytest
from lab import plan_of
from pytest import approx

from fabqual.domain.evidence import Evidence
from fabqual.errors import PlanError
from fabqual.qualify.results import qualify

TEST = "tests.T.accept = {}\n"
PART = """
[[derating]]
name = "Q1"
reference_fit = 5
voltage = { voltage_v = 420, max_voltage_v = 600 }
temperature = { temp_c = 100, reference_c = 55, a = 1, ea1_ev = 0.3, ea2_ev = 0.7 }
junction = { ambient_c = 55, max_junction_c = 175, power_of_allowed = 0.5, curve = [[0.2, 1], [1, 100]] }
"""


def test_a_plan_s_derating_reaches_the_results():
    (part,) = qualify("q", plan_of(TEST + PART), Evidence({}))["derating"]
    # πU is SN 29500-3's at 70 %; with A = 1, πT is Arrhenius at 0.3 eV, worked by hand.
    assert part["fit"] == approx(5 * 1.078141 * 3.5945, rel=1e-4)
    junction = part["junction"]
    assert (junction["tn"], junction["junction_c"], junction["rate"]) == approx((0.6, 115, 10))
    row = next(row for row in junction["table"]["rows"] if row["ambient_c"] == 55)
    assert dict(zip(junction["table"]["power_ratios"], row["tn"], strict=True))[0.5] == approx(0.6)


def test_a_plan_without_derating_adds_nothing():
    assert "derating" not in qualify("q", plan_of(TEST), Evidence({}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("420", "620", "above the rating"),
        ("power_of_allowed = 0.5", "power_of_allowed = 0.5, power_of_rated = 0.5", "give either"),
        ("[1, 100]", "[0.2, 100]", "its own Tn"),
        ("[1, 100]", "[1, 0]", "above 0"),
    ],
)
def test_impossible_derating_is_refused(old, new, message):
    with pytest.raises(PlanError, match=message):
        plan_of(TEST + PART.replace(old, new))
