"""Which unit each part of a datalog is."""

import pytest
from stdf_writer import datalog, doubts_of, part, pir, prr, wir

PLACE = 'set = { test = "HTRB", time = 168 }\n'
DRIFT = '[tests.HTRB]\nlimits = [{ parameter = "x", max_drift_pct = 5 }]'


@pytest.fixture
def units(read, tmp_path):
    """The unit of each part, once the file is seen to raise just the questions that are `asked`."""

    def call(*records, source="", asked=0):
        content = datalog(*records)
        assert [doubt.topic for doubt in doubts_of(tmp_path, content, PLACE + source)] == ["units"] * asked
        return [unit for (unit,) in read(content, PLACE + source).rows("unit")]

    return call


def touchdown(*ids, **closing):
    return b"".join([*map(pir, range(len(ids))), *(prr(name, site, **closing) for site, name in enumerate(ids))])


def alone(part_id, site, **closing):
    return pir(site) + prr(part_id, site, **closing)


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ((part("SN1", at=(0, 0)),), "SN1"),
        ((part("SN1", at=(-1, -1)),), "SN1"),
        ((part("SN1", at=(-32768, 0)),), "SN1"),
        ((part("", at=(0, 0)),), "0/0"),
        ((part("1", at=(5, 7)),), "5/7"),
        ((wir("W1"), part("1", at=(0, 0))), "W1/0/0"),
    ],
)
def test_the_unit_of_a_one_part_file(units, records, expected):
    assert units(*records) == [expected]


def test_a_files_name_may_give_its_one_unit(read):
    source = 'match = "{unit}.stdf"\n' + PLACE
    assert read(datalog(part("1", at=(0, 0))), source, name="SN7.stdf").rows("unit") == [("SN7",)]
    assert read(datalog(part("1"), part("2")), source, name="SN7.stdf").rows("unit") == [("1",), ("2",)]


def test_one_die_with_a_new_part_id_at_its_retest_is_one_unit(units):
    assert units(wir("W"), part("1", at=(5, 7)), part("2", at=(5, 7), flags=0x02)) == ["W/5/7", "W/5/7"]


@pytest.mark.parametrize("source", ["", 'unit_id = ["part_id"]'])
def test_parts_tested_side_by_side_are_different_units(units, source):
    assert units(touchdown("1", "1"), touchdown("2", "2"), source=source) == ["0/1", "1/1", "0/2", "1/2"]
    assert units(touchdown("1", "2"), touchdown("3", "4"), source=source) == ["1", "2", "3", "4"]


def test_heads_number_their_own_parts(units):
    assert units(pir(0, 1), pir(0, 2), prr("1", head=1), prr("1", head=2)) == ["1/0/1", "2/0/1"]


def test_sites_that_count_in_step_are_apart_though_logged_one_after_another(units):
    assert units(alone("1", 0), alone("1", 1), alone("2", 0), alone("2", 1)) == ["0/1", "1/1", "0/2", "1/2"]


def test_a_retest_on_another_site_is_the_same_unit(units):
    assert units(touchdown("1", "2"), alone("2", 0, flags=0x01)) == ["1", "2", "2"]
    assert units(touchdown("A7", "B9"), alone("B9", 0)) == ["A7", "B9", "B9"]


def test_counters_that_may_be_retests_on_another_site_are_a_question(units):
    records = alone("1", 0), alone("2", 0), alone("1", 1), alone("2", 1)
    assert units(*records, asked=1) == ["1", "2", "1", "2"]
    assert units(*records, source='unit_id = ["site", "part_id"]') == ["0/1", "0/2", "1/1", "1/2"]
    assert units(*records, source='unit_id = ["part_id"]') == ["1", "2", "1", "2"]


def test_drift_does_not_rest_on_a_site_unasked(tmp_path):
    (doubt,) = doubts_of(tmp_path, datalog(touchdown("1", "1")), PLACE + 'unit_id = ["part_id"]', DRIFT)
    assert doubt.options[0].sources[0]["unit_id"] == ["site", "part_id"]


def test_wafers_with_no_coordinates_number_their_own_parts(units):
    assert units(wir("A"), part("1"), part("2"), wir("B"), part("1")) == ["A/1", "A/2", "B/1"]


def test_coordinates_that_may_be_sockets_are_a_question(units):
    records = [alone(str(number), number % 2, at=(number % 2, 0)) for number in range(4)]
    assert units(*records, asked=1) == ["0/0", "1/0", "0/0", "1/0"]
    assert units(*records, source='unit_id = ["part_id"]') == ["0", "1", "2", "3"]


def test_a_retest_has_the_order_of_the_part_that_it_repeats(units):
    source = 'unit_id = ["order"]'
    assert units(part("a"), part("b"), part("a", flags=0x01), source=source) == ["1", "2", "1"]
    assert units(touchdown("", ""), touchdown("", "", flags=0x01), source=source) == ["1", "2", "1", "2"]
