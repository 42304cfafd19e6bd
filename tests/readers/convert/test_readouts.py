import pytest

HEADER = "test,lot,time,tested,failed\n"
COUNTS = "time tested failed"
HTOL = 'set = { test = "HTOL" }\n'


@pytest.mark.parametrize(
    "text",
    [
        "Lot #,Read point (h),SS,Rej\nA,168,77,1\nA,500,76,0\n",
        "LOT ID,Stress Hours,Sample Size,No. of Failures\nA,168,77,1\nA,500,76,0\n",
        "Wafer lot,Readout,Qty,Fail\nA,168h,77,1\nA,500 hrs,76,0\n",
        "lot,t_min,n,fails\nA,10080,77,1\nA,30000,76,0\n",
        "lot,time,tested,failed\n,min,pcs,pcs\nA,10080,77,1\nA,30000,76,0\n",
        "lot,hours,Result\nA,168,1/77\nA,500,0 / 76\n",
        "lot,hours,SS/Rej\nA,168,77/1\nA,500,76/0\n",
        "lot,hours,Pass/Total\nA,168,76/77\nA,500,76/76\n",
        "lot,hours,Pass/Fail\nA,168,76/1\nA,500,76/0\n",
        "lot,hours,tested,passed\nA,168,77,76\nA,500,76,76\n",
        "lot,hours,Pass,Fail\nA,168,76,1\nA,500,76,0\n",
        "lot,Time,Hours,tested,failed,Result\nA,09:30,168,77.0,1,FAIL\nA,14:00,500,76,0,PASS\n",
        "Lot,168h,500h,1000h\nA,1/77,0/76,\nTotal,1/77,0/76,\n",
        "Lot,168,500,1000,Total\nA,1/77,0/76,-,1/77\n",
        "Lot,SS,168 hrs (Rej/SS),After 500 hrs\nA,77,1/77,0/76\n",
        "Lot,Duration,168h,500h,Result\nA,1000h,1/77,0/76,Fail\n",
        "Read point,Lot A,Total\n168,1/77,1/77\n500,0/76,0/76\n1000,,\n",
        "lot,hours,SS,Rej\n,-,-,-\nA,168,77,1\nA,500,76,0\nA,1000,,\n",
        "Lot,168h,,500h,\n,SS,Rej,SS,Rej\nA,77,1,76,0\n",
    ],
)
def test_layouts_of_readouts(read, text):
    assert read(text, HTOL).rows(f"lot {COUNTS} tested_is_start") == [
        ("A", 168, 77, 1, False),
        ("A", 500, 76, 0, False),
    ]


def test_one_size_for_many_read_points_is_the_starting_size(read):
    expected = [(168, 77, 1, True), (500, 77, 2, True)]
    assert read("Lot,SS,168h,500h\nA,77,1,2\n", HTOL).rows(f"{COUNTS} tested_is_start") == expected
    long = "lot,hours,new_failures\nA,168,1\nA,500,2\n"
    assert read(long, HTOL + "units_per_cell = 77").rows(f"{COUNTS} tested_is_start") == expected


def test_more_tested_than_survived_needs_a_declaration(read, refusal):
    text = HEADER + "HTOL,A,168,77,1\nHTOL,A,500,77,1\n"
    assert "row 3, HTOL, lot A: 77 tested at 500, but only 76 survived 168" in refusal(text)
    assert "tested_is_start = true" in refusal(text)
    assert "failed_is_cumulative = true" in refusal(text)
    result = read(text, "tested_is_start = true\nfailed_is_cumulative = true")
    assert result.rows("failed tested_is_start failed_is_cumulative") == [(1, True, True)] * 2


def test_a_header_may_declare_cumulative_failures(read, refusal):
    text = "lot,hours,SS,Cum. failures\nA,168,77,2\nA,500,75,{}\n"
    assert read(text.format(2), HTOL).rows("failed_is_cumulative") == [(True,), (True,)]
    assert "fall from 2 to 1" in refusal(text.format(1), HTOL)


def test_each_test_has_its_own_time_unit(read):
    result = read(HEADER + "high temperature operating life,A,7 days,77,0\ntc,A,0.5 kcycles,77,0\nTC,B,T0,77,0\n")
    assert result.rows("test time") == [("HTOL", 168), ("TC", 500), ("TC", 0)]


@pytest.mark.parametrize(
    ("header", "cell", "stress"),
    [
        ("Temp", "125C", {"temp_c": 125}),
        ("Temperature", "398.15 K", {"temp_c": 125}),
        ("temp_k", "398.15", {"temp_c": 125}),
        ("T (°F)", "257", {"temp_c": 125}),
        ("Tj [deg C]", "−40", {"temp_c": -40}),
        ("Oven temp", "125 °C", {"ambient_c": 125}),
        ("Humidity (%RH)", "85%", {"rh_pct": 85}),
        ("Vdd (mV)", "3900", {"voltage_v": 3.9}),
        ("Field (kV/mm)", "500", {"field_mv_cm": 5}),
        ("Current (mA/cm2)", "2e9", {"current_ma_cm2": 2}),
        ("Condition", '"Ta=130°C / 85%RH, 3.6V"', {"ambient_c": 130, "rh_pct": 85, "voltage_v": 3.6}),
        ("Conditions", "85C/85%", {"temp_c": 85, "rh_pct": 85}),
        ("Condition", '"105C, 80% BV, 1000 h"', {"temp_c": 105, "rh_pct": None}),
        ("Temp", "125±2 °C", {"temp_c": 125}),
        ("Temp (°C)", "-55/125", {"temp_min_c": -55, "temp_max_c": 125}),
        ("Stress", "-65/150C", {"temp_min_c": -65, "temp_max_c": 150}),
    ],
)
def test_stress_in_headers_and_values(read, header, cell, stress):
    result = read(f"{HEADER[:-1]},{header}\nHTOL,A,168,77,0,{cell}\n")
    assert result.rows(" ".join(stress)) == [tuple(stress.values())]
    assert not result.warnings


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("HTOL,A,168,77,78,125,85", "row 2, column 'failed': '78' is more failures than units"),
        ("HTOL,A,-1,77,0,125,85", "row 2, column 'time': '-1' is a negative time"),
        ("HTOL,A,168,77,0,-300,85", "'-300' is below absolute zero"),
        ("HTOL,A,168,77,0,125,101", "'101' is not a humidity"),
        ("HTOLL,A,168,77,0,125,85", "is not a test of the plan. Did you mean 'HTOL'?"),
        ("HTOL,A,168,77,,125,85", "column 'failed': the cell is empty"),
        ("HTOL,A,168,76.5,0,125,85", "not a number of units"),
        ("HTOL,A,168,77,-1,125,85", "not a number of units"),
        ("HTOL,A,nan,77,0,125,85", "'nan' is not a number"),
        ("HTOL,A,1e999,77,0,125,85", "too large"),
        ("HTOL,A,10²,77,0,125,85", "column 'time'"),
        ("HTOL,A,500 cycles,77,0,125,85", "cannot be converted to hours"),
        ("HTOL,A,168,77,0,125 V,85", "cannot be converted to °C"),
        ("HTOL,,168,77,0,125,85", 'fill_down = ["lot"]'),
        ("HTOL,A,168,77,0,105,85\nHTOL,A,500,77,0,,85", "row 3, column 'temp_c': the cell is empty"),
        ("HTOL,A,168,77,0,125,85\nHTOL,A,168,77,1,125,85", "is 1/77 here but 0/77 in row 2"),
    ],
)
def test_impossible_data_is_refused(refusal, row, expected):
    assert expected in refusal(f"{HEADER[:-1]},temp_c,rh_pct\n{row}\n")


def test_all_problems_come_at_once(refusal):
    problems = refusal(HEADER + "HTOL,A,x,77,0\nHTOL,A,500,y,0\nHAST,A,96,77,0\nHTOL,B,x,77,0\n").splitlines()
    assert sorted(problem.partition(":")[0] for problem in problems) == [
        "row 2 (and 1 more row), column 'time'",
        "row 3, column 'tested'",
        "row 4, column 'test'",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lot,time,tested,failed,temp_c\nA,168,77,0,398\n", "398 °C in 'temp_c' looks like kelvin"),
        ("lot,time,tested,failed,rh\nA,168,77,0,0.85\n", "looks like a fraction"),
        ("lot,time,tested,failed,Oven set\nA,168,77,0,105\n", "Not read: the column 'Oven set'"),
        ("Read at 25C\nlot,time,tested,failed\nA,168,77,0\n", "The title mentions 25 °C"),
        ("lot,time,tested,failed\nA,168,40,1\nA,168,40,1\n", "row 3 repeats row 2"),
        ("lot,time,tested,failed\nA,168,77,0\n# A,500,77,1\n", "row 3 is taken as a remark"),
    ],
)
def test_likely_mistakes_are_warned_of(read, text, expected):
    assert expected in read(text, HTOL).warning_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lot,hours,new_failures\nA,168,1\n", "units_per_cell = 77"),
        ("lot,hours,count,failed\nA,168,77,0\nA,500,77,1\n", 'columns = { tested = "count" }'),
        ("lot,hours,SS,Kaputt\nA,168,77,0\n", "no column for failed"),
        ("lot,hours,Stück,Kaputt\nA,168,77,5\n", "every row would be taken as a failure"),
        ("lot,hours,read point,SS,Rej\nA,168,1,77,0\n", "'hours' and 'read point' could each be time"),
        ("lot,hours,SS,Fails,Visual fails\nA,168,77,0,1\n", "tells of a failure that the counts lack"),
        ("lot,hours,SS,Fails,Result\nA,168,77,0,FAIL\n", "tells of a failure that the counts lack"),
        ("lot,168h,500h,Failures\nA,0/77,0/77,1\n", "tells of a failure that the counts lack"),
        ("lot,hours,SS,Rej,Status\nA,1000,77,0,Planned\n", "this read point is not done"),
        ("lot,hours,SS,Rej,Burn-in temperature\nA,48,77,0,105\n", "may be the stress"),
        ("lot,hours,SS,Rej,Temp\nA,48,77,0,RT\n", "'RT' is not a number"),
        ("lot,hours,SS,Rej\nA,168,77,0\nTC\nA,500,77,0\n", "a section with another test"),
        ("lot,hours,SS,Rej\nA,168,77,0\nAt 105C\nB,500,77,0\n", "a section with another stress"),
        ("lot,hours,SS,Result\nA,168,77,Pass\nA,500,77,Pass\n", "no column for failed"),
        ("lot,hours,Qty,Result\nA,168,77,Pass\nA,500,77,Pass\n", "stands at several times"),
        ("lot,hours,SS,Rej,Rej\nA,168,77,0,1\n", "could each be failed"),
        ("lot,hours,SS,Failed (%)\nA,168,100,1\n", "no column for failed"),
        ("lot,Hours (x1000),SS,Rej\nA,1,77,0\n", "cannot be converted to hours"),
        ("Lot,T0,Readout 1,Readout 2\nA,0/77,0/77,1/77\n", "looks like a read point"),
        ("Lot,168h,Final\nA,0/77,1/77\n", "'Final' holds, and it looks like a read point"),
        ("Lot,168h,500h\nA,0/77,1/77 (EOS)\n", "Move any note"),
        ("Lots 1 to 3\nhours,SS,Rej\n168,77,0\n", "which lot"),
        ("lot,hours,SS,Pass,Fail\nA,168,77,70,0\n", "do not add up"),
    ],
)
def test_an_ambiguous_table_says_what_to_do(refusal, text, expected):
    assert expected in refusal(text, HTOL)


@pytest.mark.parametrize(
    ("header", "hours", "cycles"),
    [
        ("Hours,Cycles", "168,", ",500"),
        ("Hours/Cycles", "168", "500"),
        ("Read point (hrs/cyc)", "168", "500"),
        ("Read point,Unit", "7,days", "500,cycles"),
        ("time,time_unit", "10080,min", "500,"),
    ],
)
def test_hours_and_cycles_in_one_table(read, header, hours, cycles):
    result = read(f"Test,Lot,{header},SS,Rej\nHTOL,A,{hours},77,0\nTC,A,{cycles},77,0\n")
    assert result.rows("test time") == [("HTOL", 168), ("TC", 500)]


@pytest.mark.parametrize(("header", "lots"), [("Lot 1,Lot 2", ["1", "2"]), ("0012,0015", ["0012", "0015"])])
def test_one_column_to_each_lot(read, header, lots):
    result = read(f"Test,Duration,{header}\nHTOL,1000h,0/77,1/77\n")
    assert result.rows("lot time failed") == [(lots[0], 1000, 0), (lots[1], 1000, 1)]
