"""The unit that a datalog's stored numbers are in."""

import pytest
from stdf_writer import datalog, doubts_of, part, ptr

PLACE = 'set = { test = "HTRB", time = 168 }\n'


def plan(unit):
    return '[tests.HTRB]\nlimits = [{ parameter = "x", max = 1e9' + (f', unit = "{unit}"' if unit else "") + " }]"


def two_parts(stored, unit, scale):
    return datalog(part("1", ptr(1, stored, "x", unit=unit, scale=scale)), part("2", ptr(1, stored)))


def values(result):
    return result.table.filter(parameter="x")["value"].to_list()


@pytest.mark.parametrize(
    ("stored", "unit", "scale", "planned", "expected"),
    [
        (2e-6, "A", 6, "uA", 2),
        (2e-6, "A", 0, "uA", 2),
        (1500, "Ohm", -3, "kohm", 1.5),
        (0.036, "%", 2, "%", 3.6),
        (0.07, "%", 2, "", 7),
        (0.036, "", 2, "%", 3.6),
        (0.0005, "%", 2, "ppm", 500),
        (0.036, "%FS", 2, "%FS", 3.6),
        (3.6, "%", 0, "%", 3.6),
        (2.5e-5, "ppm", 6, "ppm", 25),
        (25, "ppm", 0, "ppm", 25),
        (0.5, "V", 2, "V", 0.5),
        (0.002, "lsb", 3, "lsb", 0.002),
        (2, "mA", 0, "uA", 2000),
        (0.002, "", 3, "", 0.002),
    ],
)
def test_a_stored_number_in_the_plans_unit(read, tmp_path, stored, unit, scale, planned, expected):
    content = two_parts(stored, unit, scale)
    assert values(read(content, PLACE, plan=plan(planned))) == [expected, expected]
    assert doubts_of(tmp_path, content, PLACE, plan(planned)) == []


@pytest.mark.parametrize(
    ("stored", "unit", "scale", "planned"),
    [(2, "mA", 3, "mA"), (500, "", -3, "kohm"), (0.25, "", 2, ""), (25, "%", 2, "%"), (0.002, "", 3, "%")],
)
def test_a_scale_that_may_be_read_in_two_ways_is_a_question(tmp_path, stored, unit, scale, planned):
    doubts = doubts_of(tmp_path, two_parts(stored, unit, scale), PLACE, plan(planned))
    assert [doubt.topic for doubt in doubts] == ["unit"]


@pytest.mark.parametrize(("answer", "expected"), [("A", 2), ("mA", 0.002)])
def test_a_prefixed_unit_with_a_scale_gives_no_value_until_it_is_answered(read, tmp_path, answer, expected):
    content, answered = two_parts(0.002, "mA", 3), PLACE + f'units = {{ x = "{answer}" }}'
    assert values(read(content, PLACE, plan=plan("mA"))) == [None, None]
    assert values(read(content, answered, plan=plan("mA"))) == [expected, expected]
    assert doubts_of(tmp_path, content, answered, plan("mA")) == []


def test_a_later_record_with_no_unit_keeps_the_first_scale(read):
    content = datalog(part("1", ptr(1, 0.1, "x", unit="%", scale=2)), part("2", ptr(1, 0.25, "x")))
    assert values(read(content, PLACE, plan=plan("%"))) == [10, 25]


def test_the_testers_limits_are_stored_as_its_results_are(read):
    first = ptr(1, 0.1, "x", flags=0x40, unit="%", scale=2, limits=(0, 0.2))
    result = read(datalog(part("1", first), part("2", ptr(1, 0.25, flags=0x40))), PLACE, plan=plan("%"))
    assert result.table.filter(parameter="x")["failing"].to_list() == [False, True]


@pytest.mark.parametrize("scale", [0, 2, 3])
def test_a_unit_that_is_not_understood_is_not_replaced_by_the_plans(refusal, scale):
    assert "cannot be converted" in refusal(two_parts(1, "codes", scale), PLACE, plan=plan("uA"))
