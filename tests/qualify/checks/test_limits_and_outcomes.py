import pytest
from lab import results_of, table


def judged(test, *tables):
    return results_of(f"[tests.T]\n{test}", *tables)["tests"]["T"]


def values(*numbers, time=None, **options):
    rows = ((str(unit), value) for unit, value in enumerate(numbers))
    return table("measurements", "unit value", *rows, **({"parameter": "v", "time": time} | options))


LIMIT = 'limits = [{ parameter = "v", max = 10 }]'


@pytest.mark.parametrize(("value", "verdict"), [(10, "PASS"), (10.01, "FAIL")])
def test_limits_alone_fail_on_any_reading_outside_them(value, verdict):
    assert judged(LIMIT, values(1, value, time=168))["verdict"] == verdict


def test_limits_alone_do_not_pass_before_any_stress():
    assert judged(LIMIT, values(1, 2, time=0))["verdict"] == "INCOMPLETE"


def test_counts_alone_do_not_satisfy_a_limit():
    test = judged(f"{LIMIT}\naccept.duration = 9", table("readouts", "time tested failed", (9, 77, 0)))
    assert test["reasons"] == ["No file has readings of v at the end of the test for 1 lot: A."]


# 4, 5 and 6 have mean 5 and sd 1, so limits of 2 and 11 give a Cpk of min(3, 6) / 3 = 1.
@pytest.mark.parametrize("time", [None, 168])
@pytest.mark.parametrize(("target", "verdict"), [(1, "PASS"), (1.001, "FAIL")])
def test_cpk_is_judged_on_the_nearer_limit(time, target, verdict):
    test = judged(
        f'limits = [{{ parameter = "v", min = 2, max = 11, min_cpk = {target} }}]', values(4, 5, 6, time=time)
    )
    assert (test["verdict"], test["limits"]["parameters"][0]["read_points"][0]["cpk"]) == (verdict, 1)


@pytest.mark.parametrize("numbers", [(5,), (0.1, 0.1, 0.1)])
@pytest.mark.parametrize("time", [None, 168])
def test_a_cpk_needs_a_spread(numbers, time):
    assert judged(f"{LIMIT}\naccept.min_cpk = 1.67", values(*numbers, time=time))["verdict"] == "INCOMPLETE"


def test_a_required_cpk_needs_limits():
    assert (
        judged("accept.min_cpk = 1.67", table("readouts", "time tested failed", (9, 30, 0)))["verdict"] == "INCOMPLETE"
    )


@pytest.mark.parametrize(
    ("outcome", "verdict"),
    [
        ("min_level = 2000, level = 2000", "PASS"),
        ("min_level = 2000, level = 1500", "FAIL"),
        ("min_level = 2000", "INCOMPLETE"),
        ('min_level = 2000, statement = "Fine", passed = true', "INCOMPLETE"),
        ('statement = "No latch-up", passed = true, min_units = 6, units = 6', "PASS"),
        ('statement = "No latch-up", passed = true, min_units = 6, units = 5', "INCOMPLETE"),
        ('statement = "No latch-up", passed = true, min_units = 6', "INCOMPLETE"),
        ('statement = "Latched", passed = false', "FAIL"),
        ("", "INCOMPLETE"),
    ],
)
def test_a_stated_level_or_statement_is_judged(outcome, verdict):
    assert judged(f"outcome = {{ {outcome} }}")["verdict"] == verdict


def test_the_lowest_measured_level_outranks_the_plans():
    test = judged('outcome = { parameter = "v", level = 4000, min_level = 2000 }', values(4000, 1500))
    assert (test["verdict"], test["outcome"]["level"]) == ("FAIL", 1500)


def test_measured_levels_that_the_plan_does_not_name_are_not_passed_over():
    assert judged("outcome = { level = 4000, min_level = 2000 }", values(1500))["verdict"] == "INCOMPLETE"


def test_a_discounted_level_is_left_out():
    discount = table("dispositions", "action unit", ("discount", "1"))
    test = judged('outcome = { parameter = "v", min_level = 2000 }', values(4000, 250), discount)
    assert (test["verdict"], test["outcome"]["units"], test["discounted"]) == ("PASS", 1, 1)


def test_a_statement_cannot_outweigh_a_failure_in_the_labs_files():
    failure = table("readouts", "time tested failed", (1, 77, 1))
    assert judged('outcome = { statement = "Fine", passed = true }', failure)["verdict"] == "FAIL"
