import gzip

from stdf_writer import datalog, ftr, mpr, part, pir, pmr, prr, ptr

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
