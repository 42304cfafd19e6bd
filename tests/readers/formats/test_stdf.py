"""The structure of an STDF file."""

import pytest
from stdf_writer import datalog, part, pir, ptr

PLACE = 'set = { test = "HTRB", time = 168 }\n'


def test_a_file_cut_anywhere_is_refused(refusal):
    content = datalog(part("1", ptr(1, 1, "x")), part("2", ptr(1, 2)))
    for length in range(4, len(content), 3):
        assert "cut off" in refusal(content[:length], PLACE), length


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ((part("1"), pir(), ptr(1, 1, "x")), "not both opened and closed"),
        ((part("1"), ptr(1, 1, "x")), "belongs to no part"),
        ((), "holds no part"),
        ((part(""),), "has no part_id"),
    ],
)
def test_a_datalog_out_of_order_is_refused(refusal, records, expected):
    assert expected in refusal(datalog(*records), PLACE)
