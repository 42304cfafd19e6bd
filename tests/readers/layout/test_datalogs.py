"""Testers' exports as text. The layouts follow public descriptions; the values are invented."""

import pytest

AT = 'set = { test = "HTRB", lot = "A", time = 168 }\n'
HEADINGS = {
    "below": "SN,Bin,Idss,Rg\nUnit,,nA,Ohm\nLimitL,,,1\nLimitU,,5000,3\n\n",
    "above": "Test Name,,Idss,Rg\nTest #,,10,20\nLo Limit,,,1\nHi Limit,,5000,3\nUnits,,nA,Ohm\nSN,Bin\n",
    "numbered tests": "Item Name,,Idss,Rg\nMin Limit,,,1\nMax Limit,,5000nA,3\nSN,Bin,T1,T2\n",
    "units beside the ids": ",,Idss,Rg\nUSL,,5000,3\nSN,Bin,nA,Ohm\n",
    "units above": ",,nA,Ohm\nSN,Bin,Idss,Rg\nMin,,0,1\nMax,,5000,3\n",
    "no labels": "SN,Bin,Idss,Rg\n,,nA,Ohm\n,,0,1\n,,5000,3\n",
    "a label in each cell": "SN,Bin,Idss,Rg\nUnit,Unit,nA,Ohm\nMin,Min,0,1\nMax,Max,5000,3\n",
    "ids below the names' label": "Parameter,HBIN,Idss,Rg\nTests#,,1,2\nPatterns,,,\nUnit,,nA,Ohm\nHighL,,5000,3\n",
    "one row of limits": "Spec,,<5000nA,1~3\nSN,Bin,Idss,Rg\n",
    "sides in a row of their own": "Item,,Idss,Rg\nLimit,,5000nA,3\nLimit Min Max,,<,<\nSN,Bin\n",
    "a tolerance": "Spec,,<5000nA,2±1\nSN,Bin,Idss,Rg\n",
    "arrows": "SN,Bin,Idss,Rg\nPriority -->,,0,0\nUpper Limit -->,,5000,3\nMeasurement Unit -->,,nA,Ohm\n",
    "bias": "SN,Bin,Idss,Rg\nBias 1,,600V,1MHz\nLimitU,,5000nA,3\nBias 2,,0V,\n",
}


@pytest.mark.parametrize("heading", HEADINGS.values(), ids=HEADINGS)
def test_a_heading_gives_names_units_and_limits(read, heading):
    rows = read(heading + "1,1,1200,2\n2,1,1300,3.5\n", AT).rows("unit parameter value failing")
    assert rows == [("1", "Idss", 1.2, None), ("1", "Rg", 2, None), ("2", "Idss", 1.3, None), ("2", "Rg", 3.5, True)]


def test_a_row_of_units_is_no_header_where_the_plan_knows_no_parameter(read):
    text = "SITE_NUM,PART_ID,T_TIME,Ir,Vf\nUnit,,ms,A,V\n1,1,310,0.1,0.7\n"
    assert read(text, AT).rows("parameter value") == [("Ir", 0.1), ("Vf", 0.7)]


def test_rounded_extremes_are_no_limits(read):
    rows = read("SN,Idss\nMin,1.10\nMax,1.30\n1,1.096\n2,1.304\n", AT).rows("unit failing")
    assert rows == [("1", None), ("2", None)]


def test_tests_of_one_name_are_told_apart_by_their_numbers(read):
    text = "SN,Ir,Ir,Idss\nTest No,10,20,30\nUSL,1,9,9\n1,2,2,2\n"
    assert read(text, AT).rows("parameter failing") == [("Idss", None), ("Ir #10", True), ("Ir #20", None)]


def test_each_reading_has_the_unit_and_limits_that_follow_it(read):
    text = "SN,Idss,Unit,USL,Vth,Unit,USL\n1,0.002,mA,0.005,3500,mV,3000\n"
    assert read(text, AT).rows("parameter value failing") == [("Idss", 2, None), ("vth_v", 3.5, True)]


@pytest.mark.parametrize(
    ("text", "microamperes"),
    [
        ("SN,Idss\nLimitU,5uA\n1,1.2E-006", 1.2),
        ("SN,Idss\nLimitU,5uA\n1,1.2", 1.2),
        ("SN,Idss\nLimitU,5000nA\n1,1200", 1.2),
        ("SN,Idss\nUnit,A\n1,1.2u", 1.2),
        ("SN,Idss（mA）\n1,0.002", 2),
        ("SN,Idss [毫安]\n1,0.002", 2),
        ("SN,Idss (1e-9 A)\n1,1200", 1.2),
        ("Unit: mA\nSN,Idss\n1,0.002", 2),
        ("Unit,mA\nSN,Idss\n1,0.002", 2),
        ("单位：毫安\nSN,Idss\n1,0.002", 2),
        ("All currents in nA\nSN,Idss\n1,1200", 1.2),
        ("Bias (mA): 1\nSN,Idss\n1,2", 2),
        ("SN,Leak (mA) @ 600V\n1,0.002", 2),
    ],
)
def test_a_unit_is_found_wherever_it_is_stated(read, text, microamperes):
    source = AT + 'parameters = { "Leak (mA) @ 600V" = "Idss" }'
    assert read(text + "\n", source).rows("value") == [(microamperes,)]


@pytest.mark.parametrize(
    ("header", "good", "bad", "source"),
    [
        ("Result", "TRUE", "FALSE", ""),
        ("PASSFG", "1", "0", ""),
        ("Fail flag", "0", "1", ""),
        ("Result", "✓", "✗", ""),
        ("判定", "OK", "NG", ""),
        ("SOFT_BIN", "2", "7", "passing_bins = [1, 2]"),
        ("Visual", "Pass", "Fail", 'verdict_columns = ["Visual"]'),
    ],
)
@pytest.mark.parametrize("readings", [("Idss", "1"), ("Parameter,Value", "Idss,1")])
def test_the_testers_verdict_fails_a_unit(read, readings, header, good, bad, source):
    names, cells = readings
    table = read(f"SN,{names},{header}\n1,{cells},{good}\n2,{cells},{bad}\n", AT + source).table
    assert table.filter("failing")["unit"].to_list() == ["2"]


def test_parts_are_numbered_by_site_only_if_most_ids_repeat(read):
    header = "Site,Part ID,Idss\n"
    assert read(header + "1,1,1\n2,1,1\n1,2,1\n", AT).table["unit"].n_unique() == 2
    assert read(header + "1,1,1\n2,1,1\n1,2,1\n2,2,1\n", AT).table["unit"].to_list() == ["1/1", "2/1", "1/2", "2/2"]


@pytest.mark.parametrize(
    ("preamble", "lot"), [("LOT_ID:K1", "K1"), ("Lot No.,K1,Operator,7", "K1"), ("Bench 4", "(unnamed)")]
)
def test_the_lot_is_the_preambles_or_has_no_name(read, preamble, lot):
    assert read(f"{preamble}\nSN,Idss\n1,1\n", 'set = { test = "HTRB" }').rows("lot") == [(lot,)]


def test_failure_times_stand_in_a_column_for_each_stress(read):
    plan = 'use.voltage_v = 1.8\n[tests.TDDB]\nlife = { laws = { voltage_v = "exponential" } }\n'
    rows = read("3.0V 125C (min),3.3V 150C (min)\n600,60\n>1200,\n", plan=plan).rows("voltage_v temp_c time failed")
    assert rows == [(3.0, 125, 10, True), (3.3, 150, 1, True), (3.0, 125, 20, False)]


def test_min_and_max_under_a_lot_header_are_limits(read):
    text = "Lot,SN,Idss (A),Vth\nMax,,5uA,4V\nA,1,1.2e-6,3\nA,2,7.5e-6,3\nMean,,4.35uA,3V\n"
    assert read(text, AT).rows("failing") == [(None,), (None,), (True,), (None,)]


def test_a_stated_side_holds_where_every_reading_is_beyond_it(read):
    text = "Item,,Idss,BV\nLimit,,5uA,40V\nLimit Min Max,,<,>\nSN,Bin\n1,1,1uA,35V\n"
    assert read(text, AT).rows("parameter failing") == [("Idss", None), ("BV", True)]


def test_a_row_of_units_may_stand_below_the_data(read):
    assert read("SN,Idss\n1,1200\n2,1300\nUnit,nA\n", AT).rows("value") == [(1.2,), (1.3,)]


def test_a_sequencers_steps_are_no_units(read):
    text = "UUT_SERIAL_NUMBER,STEP_NAME,STATUS,DATA,UNITS\nS1,Idss,Passed,1.2,uA\nS1,vth,Passed,2,V\n"
    assert read(text, AT).rows("unit parameter value") == [("S1", "Idss", 1.2), ("S1", "vth_v", 2)]


@pytest.mark.parametrize(
    "title", ["LOT ID :K1  DATE :04/28/2025\nSN Idss\n1 2", "LOT ID :K1  DATE :4/28\nSN,Idss\n1,2"]
)
def test_a_lot_is_found_among_several_labels(read, title):
    assert read(title + "\n", 'set = { test = "HTRB" }').rows("lot") == [("K1",)]


LOGGERS = {
    "how each was sampled": "TOA5,Oven3\nTIMESTAMP,DUT1,DUT2\nTS,mA,mA\n,Avg,Avg\n",
    "tags": "Serial No.,S5N8\nCh,0001,0002\nTag,DUT1,DUT2\nUnit,mA,mA\n",
    "comments": "#Parameters:\n#\tSample: D07\n#\tTemperature: 125 degC\nTimestamp,DUT1 (mA),DUT2 (mA)\n",
}


@pytest.mark.parametrize("heading", LOGGERS.values(), ids=LOGGERS)
def test_a_loggers_header_is_found_among_its_settings(read, heading):
    text = heading + "".join(f"2025-03-17 0{hour}:00:00,0.001,0.002\n" for hour in range(6))
    source = 'set = { test = "HTRB", lot = "A", parameter = "Idss" }\nunit_columns = "DUT{unit}"'
    assert read(text, source).rows("unit time value")[-2:] == [("1", 5, 1), ("2", 5, 2)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("LOT,K1\n<EOH>\n01,,1,1\nVTH,2.0\n", "Keithley data file"),
        ("{@BATCH|Q40|A|1\n", "i3070 log"),
        ("Hours,Temp\n0,125\n200,125\n400,85\n", "oven's log"),
        ("SN,Hours,Idss @40V (mA)\n1,168,0.002\n", 'parameters = { "Idss @40V (mA)" = "Idss" }'),
    ],
)
def test_what_cannot_be_read_is_named_with_its_cure(refusal, text, words):
    assert words in refusal(text, 'set = { test = "HTRB" }')


def test_an_atdf_count_of_parts_with_a_reject_that_is_not_logged_is_a_question(read):
    text = "FAR:A|4|2\nMIR:A\nPIR:1|1\nPRR:1|1|1|1|P|1|1\nPCR:||{}|0|0|1\nMRR:\n"
    assert [[doubt.topic for doubt in read(text.format(parts), AT).doubts] for parts in (1, 2)] == [[], ["bins"]]
