"""Text that is more than one delimited table: aligned columns, a block for each unit, EasyEXPERT. All is simulated."""

import pytest

HTRB = 'set = { test = "HTRB", lot = "A", time = 1000 }'
READ = "unit parameter value failing"

ALIGNED = """HTRB readout      Operator: Ann
 S/N   Idss     Vth     Result   Flag
       (mA)     (V)
----  ------  -------  -------  -----
   1   0.002     3.1    PASS
   2             3.2    PASS
   3   0.030     3.3    FAIL      *
End of report
"""


def test_a_cells_place_shows_its_column(read):
    rows = read(ALIGNED, HTRB).rows(READ)
    assert [(unit, value) for unit, name, value, _ in rows if name == "Idss"] == [("1", 2), ("3", 30)]
    assert [(unit, value) for unit, name, value, _ in rows if name == "vth_v"] == [("1", 3.1), ("2", 3.2), ("3", 3.3)]
    assert [unit for unit, *_, failing in rows if failing] == ["3"]


def test_short_rows_that_are_not_aligned_are_refused(refusal):
    assert "spaces cannot show which are missing" in refusal("S/N Idss Vth\n1001 0.2 3.1\n2 3.2\n", HTRB)


def block(unit, idss, *, after=""):
    return f"""Device: {unit}   Site: 1
Test  Name   Low    Result   High   Unit
100   Idss          {idss:<6}   0.02   mA
110   Vth    2.0    3.1      3.5    V
{after}
"""


def test_each_block_is_a_unit(read):
    result = read("Lot: K1\n" + block(7, 0.002) + block(8, 0.03), 'set = { test = "HTRB", time = 1000 }')
    assert result.rows(f"row lot {READ}") == [
        (4, "K1", "7", "Idss", 2, None),
        (5, "K1", "7", "vth_v", 3.1, None),
        (9, "K1", "8", "Idss", 30, True),
        (10, "K1", "8", "vth_v", 3.1, None),
    ]


def test_a_bin_below_a_block_is_its_own(read):
    text = "".join(block(unit, 0.002, after=f"Bin: {number}") for unit, number in ((1, 1), (2, 5), (3, 1)))
    assert {unit for unit, failing in read(text, f"{HTRB}\npassing_bins = [1]").rows("unit failing") if failing} == {
        "2"
    }


@pytest.mark.parametrize(
    ("first", "after"),
    [
        ("Device: {}   {}", ""),
        ("Device #{}: {}", ""),
        ("Serial Number: {}  Site: 1  [{}]", ""),
        ("=== DUT {} ===", "*** {} ***"),
        ("Datalog for Serial #: {}, Site #1", "Overall result = {}"),
    ],
)
def test_a_blocks_verdict_needs_no_label(read, first, after):
    table = "Test   Value   Unit   Lower   Upper\nIdss    1.10   uA         0       5"
    verdicts = enumerate(["PASS", "FAIL", "PASS"], 1)
    text = "".join(f"{first.format(unit, word)}\n{table}\n{after.format(word)}\n" for unit, word in verdicts)
    assert read(text, HTRB).rows("unit value failing") == [("1", 1.1, False), ("2", 1.1, True), ("3", 1.1, False)]


@pytest.mark.parametrize("words", ["Bin 7", "retest after socket burnt", "1 unit failed"])
def test_what_stands_below_a_block_is_not_lost(read, words):
    for blocks in ([block(1, 0.002, after=words), block(2, 0.002)], [block(1, 0.002), block(2, 0.002, after=words)]):
        assert {doubt.topic for doubt in read("".join(blocks), HTRB).doubts} == {"remark"}


def test_what_one_block_alone_says_is_asked_about(read):
    text = block(1, 0.002, after="Error: contact check") + block(2, 0.002) + block(3, 0.002)
    assert [doubt.unit for doubt in read(text, HTRB).doubts] == ["1"]


def test_a_block_may_have_only_labels(read):
    text = (
        "SN: 1\nIdss = 1.1 uA\nResult: PASS\n\nSN: 2\nIdss = 900 nA\nResult: FAIL\nTest complete\n\nUnits tested: 2\n"
    )
    rows = read(text, HTRB).rows("unit value failing")
    assert rows == [("1", 1.1, None), ("1", None, False), ("2", 0.9, None), ("2", None, True)]


def test_a_cell_may_have_its_unit_beside_a_blank_one(read):
    text = "S/N   Parameter   Low     Value\n1     Idss                 1.1 uA\n1     Vth         2 V      3.0 V\n"
    assert read(text, HTRB).rows("parameter value") == [("Idss", 1.1), ("vth_v", 3)]


def test_a_products_summary_is_no_block(read):
    text = "Device: 4711\nTest,Lot,Hours,Result,Units\nHTOL,A,1000,0/77,pcs\n"
    assert read(text).rows("test tested failed") == [("HTOL", 77, 0)]


def test_each_page_may_repeat_the_title(read):
    page = "\fM40 DATALOG     Page {0}\nLOT_ID: K1\n\nS/N   Idss(uA)\n  {0}       1.{0}0\n"
    result = read(page.format(1) + page.format(2), 'set = { test = "HTRB", time = 1000 }')
    assert result.rows("lot unit value") == [("K1", "1", 1.1), ("K1", "2", 1.2)]


def test_a_file_of_one_unit_keeps_its_verdict(read):
    text = "Serial Number,6\nUUT Result,Failed\n\nParameter,Value,Units\nIdss,0.002,mA\n"
    assert read(text, HTRB).rows(READ) == [("6", "Idss", 2, True)]


def test_a_block_with_no_results_is_refused(refusal):
    assert "seems cut off" in refusal(block(1, 0.002) + "Device: 2   Site: 1\n", HTRB)


RECORD = """SetupTitle, HTRB
PrimitiveTest, I/V-t Sampling
TestParameter, Channel.Unit, SMU1:HR, SMU2:HR
TestParameter, Channel.IName, Idss, Is
MetaData, TestRecord.Remarks, {}
Dimension1, 2, 2
DataName, Time, Idss
DataValue, 0, 2.0E-06
DataValue, 3600000, 3.0E-06
"""
ONE_UNIT = 'set = { test = "HTRB", lot = "A", unit = "7" }'


def test_easyexpert_is_in_seconds_and_amperes(read):
    result = read("\ufeff\n" + RECORD.format("unit failed"), ONE_UNIT)
    assert result.rows("row time value") == [(9, 0, 2), (10, 1000, 3)]
    assert [doubt.topic for doubt in result.doubts] == ["remark"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [(RECORD * 2, "holds 2 records"), (RECORD.rpartition("DataValue")[0], "has 1 of its 2 rows")],
)
def test_easyexpert_is_one_whole_record(refusal, text, problem):
    assert problem in refusal(text, ONE_UNIT)
