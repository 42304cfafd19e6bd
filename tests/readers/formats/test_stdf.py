"""The structure of an STDF file."""

import struct

import pytest
from stdf_writer import datalog, doubts_of, part, pir, prr, ptr, record

PLACE = 'set = { test = "HTRB", time = 168 }\n'
PLAN = """
[tests.HTRB]
accept = { units_per_lot = 1, duration = 168 }
limits = [{ parameter = "x", max = 5 }]

[[sources]]
match = "*"
set = { time = 168 }
"""
FIRST, SECOND = part("1", ptr(1, 1, "x")), part("2", ptr(1, 2))


def test_a_file_cut_before_its_first_part_ends_is_refused(refusal):
    content = datalog(FIRST, closed=False)
    for length in range(4, len(content), 3):
        assert "cut off" in refusal(content[:length], PLACE), length


def test_a_file_cut_later_keeps_its_finished_parts_and_is_asked_about(read, tmp_path):
    content = datalog(FIRST, SECOND)
    one, two = len(datalog(FIRST, closed=False)), len(datalog(FIRST, SECOND, closed=False))
    for length in range(one, len(content), 3):
        assert set(read(content[:length], PLACE).rows("unit")) == ({("1",)} if length < two else {("1",), ("2",)})
        assert [doubt.topic for doubt in doubts_of(tmp_path, content[:length], PLACE)] == ["unfinished"]


@pytest.mark.parametrize("closed", [True, False])
def test_an_unfinished_part_holds_the_verdict_until_it_is_answered(lab, closed):
    lab.plan(PLAN)
    path = lab.drop("q/a.stdf", "")
    path.write_bytes(datalog(FIRST, pir(), ptr(1, 9, flags=0x80), closed=closed))
    results = lab.analysed()
    (question,) = results["questions"]
    assert (results["verdict"], results["tests"]["HTRB"]["units"]) == ("INCOMPLETE", 1)
    assert "The part at record 6 was never finished, and failed x." in question["text"]
    lab.plan(PLAN + question["answers"][0]["plan"])
    assert lab.analysed()["verdict"] == "PASS"


def test_the_whole_file_settles_what_its_half_copied_version_raised(lab):
    lab.plan(PLAN)
    path = lab.drop("q/a.stdf", "")
    path.write_bytes(datalog(FIRST, SECOND)[:-15])
    assert lab.analysed()["verdict"] == "INCOMPLETE"
    path.write_bytes(datalog(FIRST, SECOND))
    assert lab.analysed()["verdict"] == "PASS"


def test_results_of_an_unfinished_part_do_not_pass_to_the_next_on_its_site(read, tmp_path):
    content = datalog(pir(), ptr(1, 9, "x"), SECOND)
    assert read(content, PLACE).rows("unit parameter value") == [("2", "x", 2), ("2", "hard_bin", 1)]
    assert "may have failed" in doubts_of(tmp_path, content, PLACE)[0].text


def test_a_record_that_ends_before_its_result_is_no_reading_of_zero(read):
    content = datalog(FIRST, part("2", record(15, 10, struct.pack("<IBBBB", 1, 1, 0, 0, 0))))
    assert read(content, PLACE).rows("unit parameter value")[2] == ("2", "x", None)


def test_zeros_may_follow_only_the_closing_record(read, refusal):
    assert read(datalog(FIRST) + bytes(1024), PLACE).table.height == 2
    assert "cut off" in refusal(datalog(FIRST, SECOND, closed=False)[:-16] + bytes(1024), PLACE)


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ((part("1"), prr("2")), "not both opened and closed"),
        ((part("1"), ptr(1, 1, "x")), "belongs to no part"),
        ((), "holds no part"),
        ((part(""),), "has no part_id"),
        ((pir(), record(5, 20, b"\1\0")), "too short"),
        ((FIRST, struct.pack("<HBB", 999, 50, 30), SECOND), "cut off or damaged"),
    ],
)
def test_a_datalog_out_of_order_is_refused(refusal, records, expected):
    assert expected in refusal(datalog(*records), PLACE)


def test_a_cut_off_file_is_refused_where_a_verdict_needs_its_bin_records(refusal):
    assert "whether bin 2 passes" in refusal(datalog(part("1", flags=0x10, hard_bin=2), closed=False), PLACE)
