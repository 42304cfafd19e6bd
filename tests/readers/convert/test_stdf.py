import gzip

import pytest
from stdf_writer import datalog, doubts_of, ftr, hbr, mpr, part, pir, pmr, prr, ptr, sbr

PLACE = 'set = { test = "HTRB", time = 168 }\n'
FAILED = {"flags": 0x08, "hard_bin": 5}


def results(result, columns="unit parameter value failing"):
    return [row[1:] for row in result.rows(f"parameter {columns}") if row[0] != "hard_bin"]


def test_sites_side_by_side_and_later_records_that_omit_name_and_unit(read):
    content = datalog(pir(0), pir(1), ptr(7, 1e-5, "IDSS", 1, unit="A"), ptr(7, 4e-7, site=0), prr("b", 1), prr("a", 0))
    result = read(gzip.compress(content), 'match = "{test}_{time}h.*"', name="htrb_500h.stdf.gz")
    assert results(result, "test lot time unit parameter value") == [
        ("HTRB", "L1", 500, "b", "Idss", 10),
        ("HTRB", "L1", 500, "a", "Idss", 0.4),
    ]


def test_the_testers_flags_and_limits(read):
    content = datalog(
        part(
            "1",
            ptr(1, 0.5, "flagged", flags=0x80),
            ptr(2, 2, "unflagged", flags=0x40, limits=(0, 1)),
            ptr(2, 0.5, flags=0x40),
            ptr(3, 2, "no limits", flags=0x40),
            ptr(4, 0, "skipped", flags=0x10),
            ptr(5, 0, "invalid", flags=0x82),
            ptr(6, 9.9e37, "overflow"),
            ftr(8, flags=0x80),
            ftr(9),
            **FAILED,
        )
    )
    assert read(content, PLACE).rows("parameter value failing") == [
        ("flagged", 0.5, True),
        ("unflagged", 2, True),
        ("unflagged", 0.5, False),
        ("no limits", 2, None),
        ("invalid", None, True),
        ("overflow", None, True),
        ("8", None, True),
        ("9", None, False),
        ("hard_bin", 5, True),
    ]


def test_a_good_bin_overrules_only_flags_that_the_plan_does_not_limit(read):
    result = read(datalog(part("1", ptr(1, 5, "search", flags=0x80), ptr(2, 2, "vth_v", flags=0x80))), PLACE)
    assert results(result, "parameter failing") == [("search", False), ("vth_v", True)]
    assert "flags search as failed on parts that it bins as good" in result.warning_text


def test_each_pin_of_a_multi_result_record_is_a_parameter(read, refusal):
    records = pmr(1, "D0"), pmr(2, "D1")
    result = read(datalog(*records, part("1", mpr(3, [0.5, 2], "vol", [1, 2], flags=0x80), **FAILED)), PLACE)
    assert results(result, "parameter value failing") == [("vol:D0", 0.5, False), ("vol:D1", 2, True)]
    assert "such as 'vth_v:D0'" in refusal(datalog(*records, part("1", mpr(3, [2, 2], "vth_v", [1, 2]))), PLACE)


def test_tests_that_share_a_name_or_a_number_stay_apart(read):
    content = datalog(part("1", ptr(1, 1, "leak"), ptr(2, 2, "leak"), ptr(3, 3, "a"), ptr(3, 4, "b")))
    result = read(content, PLACE + 'parameters = { 2 = "Idss" }')
    assert results(result, "parameter value") == [("leak #1", 1), ("Idss", 2), ("a", 3), ("b", 4)]


def test_a_retest_is_a_later_row_of_the_same_unit(read):
    content = datalog(part("1", ptr(1, 9, "x", flags=0x80), **FAILED), part("1", ptr(1, 1), flags=0x01))
    for source in ("", 'unit_id = ["order"]'):
        assert results(read(content, PLACE + source)) == [("1", "x", 9, True), ("1", "x", 1, False)]


def test_drift_needs_a_declared_identity(read, refusal):
    plan = '[tests.HTRB]\nlimits = [{ parameter = "x", max_drift_pct = 5 }]'
    content = datalog(part("1", ptr(1, 1, "x"), ptr(2, 4711, "chip_id")), part("2", ptr(1, 1), ptr(2, 815)))
    assert "unit_id = " in refusal(content, PLACE, plan=plan)
    assert set(read(content, PLACE + 'unit_id = ["chip_id"]', plan=plan).rows("unit")) == {("4711",), ("815",)}


UNUSABLE = [{"flags": 0x01}, {"flags": 0x04}, {"flags": 0x41}, {"rules": 0x01}, {"rules": 0x02}, {"rules": 0x04}]


@pytest.mark.parametrize("bits", UNUSABLE)
def test_an_unusable_result_is_no_reading_and_a_question_until_it_is_read_again(read, tmp_path, bits):
    alarmed = part("1", ptr(1, 2, "vth_v", **bits))
    assert results(read(datalog(alarmed), PLACE)) == []
    assert [doubt.topic for doubt in doubts_of(tmp_path, datalog(alarmed), PLACE)] == ["unusable"]
    retested = datalog(alarmed, part("1", ptr(1, 3), flags=0x01))
    assert results(read(retested, PLACE)) == [("1", "vth_v", 3, False)]
    assert doubts_of(tmp_path, retested, PLACE) == []


@pytest.mark.parametrize(
    ("bits", "expected"),
    [
        ({"flags": 0x81}, [(None, True)]),
        ({"flags": 0x08}, [(None, True)]),
        ({"flags": 0x20}, [(None, True)]),
        ({"flags": 0x02}, [(None, False)]),
        ({"flags": 0x10}, []),
        ({"flags": 0x40, "rules": 0x08}, [(2, True)]),
        ({"flags": 0x40, "rules": 0x10}, [(2, True)]),
        ({"rules": 0x28}, [(2, False)]),  # it passed alternate limits
    ],
)
def test_flags_of_a_limited_result(read, bits, expected):
    assert results(read(datalog(part("1", ptr(1, 2, "vth_v", **bits))), PLACE), "value failing") == expected


def test_an_unusable_result_with_no_limit_is_left_to_the_bin(read, tmp_path):
    content = datalog(part("1", ptr(1, 2, "trim", flags=0x01)))
    assert "trim as alarmed or unreliable" in read(content, PLACE).warning_text
    assert doubts_of(tmp_path, content, PLACE) == []


@pytest.mark.parametrize(
    ("closing", "bins", "failing"),
    [
        ({"flags": 0x10, "hard_bin": 2}, [hbr(2, "P")], False),
        ({"flags": 0x10, "hard_bin": 2, "soft_bin": 20}, [hbr(2, " "), sbr(20, "P")], False),
        ({"flags": 0x10, "hard_bin": 2}, [hbr(2, "P", head=1, site=0), hbr(2, "F", head=1, site=1)], False),
        ({"flags": 0x10, "hard_bin": 2}, [hbr(2, " ")], True),
        ({"flags": 0x10, "hard_bin": 1}, [], False),
        ({"flags": 0x10, "hard_bin": 1}, [hbr(0, "P"), hbr(1, "F")], True),
        ({"flags": 0x10, "soft_bin": 7}, [hbr(1, "P"), sbr(7, "F")], True),
        ({"hard_bin": 2}, [], False),
        ({"hard_bin": 5}, [hbr(5, "F")], True),
        ({"flags": 0x08}, [hbr(1, "P")], True),
        ({"flags": 0x04}, [hbr(1, "P")], True),
    ],
)
def test_a_part_fails_by_its_flag_or_by_its_bins(read, closing, bins, failing):
    assert read(datalog(part("1", **closing), *bins), PLACE).rows("failing") == [(failing,)]


def test_rejects_that_only_the_summary_has_are_a_question(tmp_path):
    parts = part("1"), part("2", **FAILED)
    by_site = hbr(5, "F", 1, head=1)
    assert doubts_of(tmp_path, datalog(*parts, hbr(1, "P", 70), hbr(5, "F", 1), by_site), PLACE) == []
    for summary in (hbr(5, "F", 3), hbr(5, " ", 3, head=1), sbr(9, "F", 2)):
        content = datalog(*(parts[:1] if summary == sbr(9, "F", 2) else parts), summary)
        assert [(doubt.topic, doubt.failures) for doubt in doubts_of(tmp_path, content, PLACE)] == [("bins", 2)]


def test_nameless_results_of_a_shared_number_take_their_names_in_turn(read):
    first = part("1", ptr(3, 1, "vth_v", unit="V"), ptr(3, 2e-6, "Idss", unit="A"))
    content = datalog(first, part("2", ptr(3, 3), ptr(3, 4e-6)), part("3", ptr(3, 5, flags=0x80), **FAILED))
    assert results(read(content, PLACE), "unit parameter value")[2:] == [
        ("2", "vth_v", 3),
        ("2", "Idss", 4),
        ("3", "vth_v", 5),
    ]


def test_a_nameless_result_out_of_turn_is_given_no_name(read, refusal):
    def content(name):
        return datalog(part("1", ptr(3, 1, "a"), ptr(3, 2, name)), part("2", ptr(3, 3)))

    assert results(read(content("b"), PLACE), "parameter value") == [("a", 1), ("b", 2), ("3", 3)]
    assert "may be 'vth_v'" in refusal(content("vth_v"), PLACE)


def test_a_second_name_has_the_unit_and_limits_of_its_numbers_first_record(read):
    first = ptr(3, 1e-6, "Igss", unit="A", limits=(0, 3e-6))
    content = datalog(part("1", first, ptr(3, 4e-6, "Idss", flags=0x40, limits="omitted")))
    assert results(read(content, PLACE), "parameter value failing")[1] == ("Idss", 4, True)


def test_a_record_of_defaults_may_stand_before_any_part(read):
    content = datalog(ptr(1, 0, "Idss", flags=0x10, unit="A", limits=(0, 3e-6)), part("1", ptr(1, 4e-6, flags=0x40)))
    assert results(read(content, PLACE)) == [("1", "Idss", 4, True)]


def test_limits_that_a_later_record_gives_hold_for_it_alone(read):
    def reading(part_id, *more, **keys):
        return part(part_id, ptr(1, 2, *more, flags=0x40, **keys))

    content = datalog(reading("1", "vth_v", limits=(0, 3)), reading("2", "vth_v", limits=(0, 1)), reading("3"))
    assert results(read(content, PLACE), "failing") == [(False,), (True,), (False,)]
