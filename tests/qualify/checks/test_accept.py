"""The accept check and waivers. Expected verdicts follow from the rules by hand."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import results_of, table

ACCEPT = "lots = 3, units_per_lot = 77, duration = 1000"


def plan(accept=ACCEPT, before="", test="stress = { temp_c = 125 }"):
    return f"{before}\n[tests.T]\n{test}\naccept = {{ {accept} }}\n"


def lots(names="ABC", series=((500, 77, 0), (1000, 77, 0)), **options):
    return table("readouts", "lot time tested failed", *((lot, *row) for lot in names for row in series), **options)


def judged(text, *tables):
    return results_of(text, *tables)["tests"]["T"]


def waiver(shortfall, check="accept"):
    return (
        f'[[waivers]]\ntest = "T"\ncheck = "{check}"\nshortfall = "{shortfall}"\nreason = "Agreed with the customer"\n'
    )


def test_a_pass_gives_required_beside_achieved():
    test = judged(plan(), lots())
    assert (test["verdict"], test["units"], test["failures"]) == ("PASS", 231, 0)
    assert test["reasons"] == [
        "0/231 failed in 3 lots, 1000 hours at 125 °C; required: no failure in 3 lots of 77, 1000 hours at 125 °C."
    ]


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        ([], "2 of 3 required lots tested: needs 1 more lot."),
        ([(500, 77, 0)], "Lot C needs 500 more hours: it has 500 of 1000 hours."),
        ([(999, 77, 0)], "Lot C needs 1 more hour: it has 999 of 1000 hours."),
        ([(1000, 76, 0)], "Lot C needs 1 more unit: it has 76 of 77."),
        ([(0, 77, 1), (1000, 76, 0)], "Lot C needs 1 more unit: it has 76 of 77."),
    ],
)
def test_too_few_lots_hours_or_units_is_incomplete_and_says_what_is_missing(third, reason):
    test = judged(plan(), lots("AB"), lots("C", third))
    assert (test["verdict"], test["reasons"]) == ("INCOMPLETE", [reason])


def test_one_failure_too_many_is_a_fail_at_once_and_is_totalled_over_the_lots():
    assert judged(plan(), lots("A", [(48, 77, 1)]))["verdict"] == "FAIL"
    one = [(500, 77, 1), (1000, 76, 0)]
    assert judged(plan(f"{ACCEPT}, max_failures = 1"), lots("AB"), lots("C", one))["verdict"] == "PASS"
    assert judged(plan(f"{ACCEPT}, max_failures = 1"), lots("A"), lots("BC", one))["verdict"] == "FAIL"


@pytest.mark.parametrize(("last_good", "verdict"), [(1000, "PASS"), (999, "FAIL")])
def test_a_failure_counts_if_its_interval_starts_before_the_duration(last_good, verdict):
    test = judged(plan(), lots("AB"), lots("C", [(last_good, 77, 0), (2000, 77, 1)]))
    assert (test["verdict"], test["failures"]) == (verdict, 1)
    assert any("outside the acceptance count" in warning for warning in test["warnings"]) is (verdict == "PASS")


def test_a_failure_at_exactly_the_duration_counts():
    data = table("lifetimes", "time failed count", (1000, True, 1), (1000, False, 80))
    assert judged(plan("units_per_lot = 77, duration = 1000"), data)["verdict"] == "FAIL"


def test_a_discounted_unit_is_no_failure_but_has_not_reached_the_duration():
    discount = table("dispositions", "action time count", ("discount", 1000, 1), lot="C")
    short, spare = (judged(plan(), lots("AB"), lots("C", [(1000, size, 1)]), discount) for size in (77, 78))
    assert (short["verdict"], spare["verdict"], spare["failures"], spare["discounted"]) == ("INCOMPLETE", "PASS", 0, 1)
    assert (
        spare["checks"]["accept"]["achieved"] == "0/231 failed in 3 lots, 1000 hours at 125 °C (besides 1 discounted)"
    )
    assert [(event["state"], event["lot"]) for event in spare["events"]] == [("discounted", "C")]


def test_a_lost_unit_blocks_a_pass_even_where_enough_remain():
    assert judged(plan(), lots("AB"), lots("C", [(500, 80, 0), (1000, 79, 0)]))["verdict"] == "INCOMPLETE"


def test_lot_ids_that_differ_in_case_are_one_lot():
    assert judged(plan(), lots("ABb"))["verdict"] == "INCOMPLETE"


@pytest.mark.parametrize(
    ("required", "stress", "verdict"),
    [
        ("", {"temp_c": 123}, "PASS"),
        ("", {"temp_c": 122.9}, "INCOMPLETE"),
        (", stress = { temp_c = { min = 125 } }", {"temp_c": 150}, "INCOMPLETE"),  # the plan declares 125
        (", stress = { temp_c = { min = 125 } }", {"temp_c": 124.9}, "PASS"),  # it is logged at the set point
        (", stress = { temp_c = { min = 125 } }", {"temp_c": 122.9}, "INCOMPLETE"),
        (", stress = { temp_c = { max = 124 } }", {}, "INCOMPLETE"),
        (", stress = { rh_pct = { min = 80 } }", {}, "INCOMPLETE"),
        (", stress = { voltage_v = { min_times_use = 1.1 } }", {"voltage_v": 3.63}, "PASS"),
        (", stress = { voltage_v = { min_times_use = 1.1 } }", {"voltage_v": 3.62}, "INCOMPLETE"),
    ],
)
def test_only_a_cell_at_the_required_stress_qualifies(required, stress, verdict):
    assert judged(plan(ACCEPT + required, "use = { voltage_v = 3.3 }"), lots(**stress))["verdict"] == verdict


@pytest.mark.parametrize(("column", "verdict"), [("temp_c", "PASS"), ("ambient_c", "INCOMPLETE")])
def test_self_heating_counts_toward_a_junction_requirement_but_not_an_ambient_one(column, verdict):
    text = plan(
        f"{ACCEPT}, stress = {{ {column} = {{ min = 125 }} }}",
        "thermal = { theta_ja_c_per_w = 20 }",
        "stress = { ambient_c = 105 }\npower_w = 1",
    )
    assert judged(text, lots())["verdict"] == verdict


@pytest.mark.parametrize(("temp_c", "verdict"), [(175, "PASS"), (150, "INCOMPLETE")])
def test_each_alternative_has_its_own_duration(temp_c, verdict):
    options = ", ".join(f"{{ duration = {h}, stress.temp_c.min = {t} }}" for h, t in ((1000, 150), (500, 175)))
    assert (
        judged(plan(f"alternatives = [{options}]", test=""), lots("A", [(500, 9, 0)], temp_c=temp_c))["verdict"]
        == verdict
    )


@pytest.mark.parametrize(("time", "verdict"), [(976, "PASS"), (975, "INCOMPLETE")])
def test_a_duration_tolerance_is_honoured(time, verdict):
    assert judged(plan(f"{ACCEPT}, duration_tolerance = 24"), lots(series=[(time, 77, 0)]))["verdict"] == verdict


def test_readouts_within_tolerance_are_one_read_point():
    test = judged(plan(), lots("A"), lots("B", [(504, 77, 1), (1008, 76, 0)]))
    points = [
        (point["time"], point["read_point"], point["failed"], point["tested"])
        for point in test["lots"][1]["read_points"]
    ]
    assert points == [(504, 500, 1, 77), (1008, 1000, 0, 76)]


@pytest.mark.parametrize(
    ("orders", "verdict"), [((1, 3, 5), "PASS"), ((1, 2, 5), "INCOMPLETE"), ((1, 2, 4, 6), "PASS"), ((), "PASS")]
)
def test_lots_must_not_be_consecutive_where_their_order_is_given(orders, verdict):
    facts = "\n".join(f"lots.{lot}.order = {order}" for lot, order in zip("ABCD", orders, strict=False))
    text = plan(f"{ACCEPT}, nonconsecutive_lots = true", facts)
    assert judged(text, lots("ABCD"[: len(orders) or 3]))["verdict"] == verdict


@pytest.mark.parametrize(("node", "mbit", "units"), [(65, 32, 77), (65, 16, 154), (55, 32, 154), (90, 64, 77)])
def test_a_smaller_sram_needs_more_units(node, mbit, units):
    vehicle = f"vehicle = {{ node_nm = {node}, sram_mbit = {mbit} }}"
    test = judged(plan(f"{ACCEPT}, sram_mbit_by_node = {{ 90 = 16, 65 = 32, 40 = 64 }}", vehicle), lots())
    assert (test["accept"]["required_units_per_lot"], test["verdict"] == "PASS") == (units, units == 77)


# JESD47's 1 % LTPD table has 389 units for one failure; 700 units of family data against 3 × 77 allow three.
@pytest.mark.parametrize(
    ("rule", "units", "failures", "verdict"),
    [
        ('"ltpd", ltpd_pct = 1', 389, 1, "PASS"),
        ('"ltpd", ltpd_pct = 1', 388, 1, "FAIL"),
        ('"generic", rationale = "Same process"', 700, 3, "PASS"),
        ('"generic", rationale = "Same process"', 700, 4, "FAIL"),
    ],
)
def test_a_larger_sample_allows_failures_only_where_the_plan_says_so(rule, units, failures, verdict):
    data = lots("AB"), lots("C", [(1000, units - 154, failures)])
    assert judged(plan(f"{ACCEPT}, larger_sample = {rule}"), *data)["verdict"] == verdict
    assert judged(plan(), *data)["verdict"] == "FAIL"


def test_units_still_running_earn_no_allowance():
    text = plan(f'{ACCEPT}, larger_sample = "ltpd"')
    data = lots("AB"), lots("C", [(1000, 77, 1)]), lots("D", [(168, 300, 0)])
    assert judged(text, *data)["verdict"] == "INCOMPLETE"


def test_a_waiver_accepts_its_exact_shortfall_and_no_other():
    text = plan(before=waiver("lot C: 76 of 77 units"))
    results = results_of(text, lots("AB"), lots("C", [(1000, 76, 0)]))
    assert (results["verdict"], [waiver["shortfall"] for waiver in results["waived"]]) == (
        "PASS",
        ["lot C: 76 of 77 units"],
    )
    worse = judged(text, lots("AB"), lots("C", [(1000, 75, 0)]))
    assert (worse["verdict"], worse["waived"]) == ("INCOMPLETE", [])
    assert "waives nothing" in worse["warnings"][0]
    assert judged(text, lots("AB"), lots("C", [(500, 76, 0)]))["verdict"] == "INCOMPLETE"
    assert judged(text, lots("AB"), lots("C", [(1000, 76, 1)]))["verdict"] == "FAIL"


@pytest.mark.parametrize(("failed", "verdict"), [(0, "PASS"), (1, "FAIL")])
def test_a_waived_stress_brings_its_failures_with_it(failed, verdict):
    data = lots("AB"), lots("C", [(1000, 77, failed)], temp_c=120)
    assert judged(plan(before=waiver("stressed at 120 °C")), *data)["verdict"] == verdict


def test_having_no_data_cannot_be_waived():
    assert judged(plan(before=waiver("0 of 3 lots")))["reasons"] == ["No results yet."]


def test_a_test_with_no_criterion_cannot_pass():
    test = judged("use = { temp_c = 55 }\n[tests.T]\nstress = { temp_c = 125 }\nrate = {}", lots())
    assert test["verdict"] == "INCOMPLETE"
    assert "sets no criterion" in test["reasons"][0]


@pytest.mark.parametrize(("failed", "verdict"), [(0, "PASS"), (1, "FAIL")])
def test_an_informative_test_holds_nothing_up_but_its_failure_counts(failed, verdict):
    other = '[tests.U]\noutcome = { statement = "Inspected", passed = true }'
    results = results_of(plan(test="informative = true") + other, lots("A", [(5, 9, failed)]))
    assert results["verdict"] == verdict


LOSSES = ("lot", "unit", "unit at the end", "final read point", "test", "stress", "failure")


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("kind", ["readouts", "lifetimes", "measurements"])
@given(
    count=st.integers(1, 3),
    units=st.integers(2, 5),
    allowed=st.integers(0, 1),
    times=st.lists(st.integers(1, 20), min_size=1, max_size=3, unique=True).map(sorted),
    data=st.data(),
)
@settings(max_examples=6)
def test_a_pass_never_survives_a_loss(loss, kind, count, units, allowed, times, data):
    """A qualification that just passes, in each kind of table, loses one thing at a random place."""
    limits = 'limits = [{ parameter = "v", max = 1 }]' if kind == "measurements" else ""
    sample = f"lots = {count}, units_per_lot = {units}, max_failures = {allowed}"
    text = plan(f"{sample}, duration = {times[-1]}, stress.temp_c.min = 125", test=limits)
    # Each unit is (the last readout that it attends, whether it fails there).
    fates = {lot: [(times[-1], False)] * units for lot in "ABC"[:count]}
    fates["A"][:allowed] = [(data.draw(st.sampled_from(times)), True)] * allowed
    temps = dict.fromkeys(fates, 125)

    def verdict():
        return results_of(text, *(_as_table(kind, lot, fates[lot], times, temps[lot]) for lot in fates))["verdict"]

    assert verdict() == "PASS"
    lot, before = data.draw(st.sampled_from(sorted(fates))), [0, *times][-2]
    if loss == "lot":
        del fates[lot]
    elif loss == "test":
        fates.clear()
    elif loss == "stress":
        temps[lot] -= data.draw(st.floats(0.01, 50))
    elif loss == "final read point":
        fates[lot] = [fate if fate[0] <= before else (before, False) for fate in fates[lot]]
    else:
        ends = {
            "unit": [],
            "unit at the end": [(before, False)],
            "failure": [(data.draw(st.sampled_from(times)), True)],
        }
        fates[lot][-1:] = ends[loss]
    assert verdict() == ("FAIL" if loss == "failure" else "INCOMPLETE")


def _as_table(kind, lot, fates, times, temp_c):
    times = [0, *times]
    if kind == "readouts":
        series = [(time, sum(end >= time for end, _ in fates), fates.count((time, True))) for time in times]
        return table(kind, "time tested failed", *(row for row in series if row[1]), lot=lot, temp_c=temp_c)
    if kind == "lifetimes":
        return table(kind, "time failed", *fates, lot=lot, temp_c=temp_c)
    series = [
        (str(unit), time, 2 if (time, True) == fate else 0)
        for unit, fate in enumerate(fates)
        for time in times
        if time <= fate[0]
    ]
    return table(kind, "unit time value", *series, lot=lot, temp_c=temp_c, parameter="v")
