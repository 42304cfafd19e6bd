import pytest

PLACE = 'set = { test = "HTRB", lot = "A" }\n'
READING = "unit time parameter value"
LONG = "unit,time,parameter,value\n"
EXPECTED = [("1", 0, "Idss", 1.2), ("1", 0, "vth_v", 3), ("1", 168, "Idss", 10), ("1", 168, "vth_v", 3.1)]


@pytest.mark.parametrize(
    "text",
    [
        LONG + "1,0,IDSS,1.2 µA\n1,0,Vth_V,3V\n1,168,idss,10000nA\n1,168,vth,3100 mV\n",
        "S/N,Read point,Test name,Result,Unit\n"
        "1,Pre,Idss,1.2e-6,A\n1,Pre,Vth,3,V\n1,168h,Idss,.01,mA\n1,168h,Vth,3.1,V\n",
        "S/N,Hours,Idss (nA),VTH [MV]\n1,0,1200,3000\n1,168,10000,3100\n",
        "DUT,t_s,idss_na,vth_v\n1,0,1200,3\n1,604800,10000,3.1\n",
        "DUT,Time,Idss,Vth\nLSL,,,1\nUSL,,10,4\nUnits,h,A,V\n1,0,1.2e-6,3\n1,168,1e-5,3.1\nMean,,5,3\n",
        "DUT,Time,Idss,Vth\n,h,nA,V\n1,0,1200,3\n1,168,10000,3.1\n",
        "Serial,Parameter,Units,Initial,168 h,Delta\n1,Idss,nA,1200,10000,8800\n1,Vth,V,3,3.1,0.1\n",
        "S/N,Idss (uA) @ 0h,Idss (nA) @ 168h,Vth_T0,Vth_168h\n1,1.2,10000,3,3.1\n",
        "S/N,0 h,,168 h,\n,Idss,Vth,Idss,Vth\n1,1.2,3,10,3.1\n",
        "S/N,Idss (uA),,Vth (V),\n,0h,168h,0h,168h\n1,1.2,10,3,3.1\n",
        "Hours,Parameter,Max,1\n0,Idss,10,1.2\n0,Vth,4,3\n168,Idss,10,10\n168,Vth,4,3.1\n",
        "Serial#,Hours,Idss,Vth\nTest#,,100,101\nLimitU,,1e4,4\nUnits,,nA,V\n1,0,1200,3\n1,168,10000,3.1\n",
    ],
)
def test_layouts_of_measurements(read, text):
    assert sorted(read(text, PLACE).rows(READING)) == EXPECTED


def test_one_column_to_each_unit(read):
    source = 'set = { test = "HTRB", lot = "A", parameter = "Idss" }\nunit_columns = "I{unit}_*"'
    assert read("hours,I1_nA,I2_uA\n5,1500,2\n", source).rows(READING) == [("1", 5, "Idss", 1.5), ("2", 5, "Idss", 2)]


def test_the_plan_may_rename_parameters_and_join_ids(read):
    source = PLACE + 'parameters = { Leak = "Idss" }\nunit_id = ["Wafer", "X", "Y"]\nunits = { Leak = "nA" }'
    assert read("Wafer,X,Y,Leak\n03,1,-2,500\n", source).rows(READING) == [("03/1/-2", None, "Idss", 0.5)]


@pytest.mark.parametrize("mark", ["OPEN", "short", "9.9E37", "+9.91E+37", "-9.9e37", "OVLD", "inf", "Overflow", "FAIL"])
def test_an_instrument_mark_is_a_failing_reading(read, mark):
    assert read(f"{LONG}1,168,Idss,{mark}\n2,168,Idss,1\n", PLACE).rows("value failing") == [(None, True), (1, None)]


def test_an_absent_reading_is_left_out_and_said(read):
    result = read(LONG + "1,168,Idss,\n2,168,Idss,N/A\n3,168,Idss,NaN\n4,168,Idss,1\n", PLACE)
    assert result.rows("unit") == [("4",)]
    assert "3 rows of HTRB with no value" in result.warning_text


def test_a_bound_stands_only_where_it_decides_the_verdict(read, refusal):
    result = read(LONG + "1,5,Idss,<100 nA\n2,5,Idss,>10\n3,5,vth_v,<1\n", PLACE)
    assert result.rows("value failing") == [(0.1, None), (10, True), (1, True)]
    for reading in ("Idss,>5", "Idss,<20", "vth_v,<2"):
        assert "either side of its limit" in refusal(f"{LONG}1,5,{reading}\n", PLACE)


def test_the_testers_verdict_is_kept(read):
    text = "unit,time,parameter,value,P/F\n1,5,Idss,1,P\n2,5,Idss,1,F\n3,5,Idss,OPEN,P\n"
    assert read(text, PLACE).rows("failing") == [(False,), (True,), (True,)]


@pytest.mark.parametrize("text", ["S/N,Hours,Result\n1,500,Pass\n1,1008,Fail\n", "S/N,500h,1008h,Result\n1,P,F,Fail\n"])
def test_pass_and_fail_at_read_points_bound_a_failure_rather_than_time_it(read, text):
    assert read(text, PLACE).rows("time value failing") == [(500, None, False), (1008, None, True)]


def test_a_prefixed_unit_needs_the_limit_to_have_one(read, refusal):
    plan = '[tests.HTRB]\nlimits = [{ parameter = "Ids", max = 10 }]'
    assert 'Add unit = "nA"' in refusal("unit,time,Ids (nA)\n1,0,5\n", PLACE, plan=plan)
    assert 'add unit = "A"' in read("unit,time,Ids (A)\n1,0,5\n", PLACE, plan=plan).warning_text


def test_like_names_are_not_one_parameter(read):
    plan = '[tests.HTRB]\nlimits = [{ parameter = "V+", max = 1 }, { parameter = "vth_v", max = 1 }]'
    result = read(LONG + "1,0,V-,1\n1,0,vth_a,1\n1,0,v+,1\n", PLACE, plan=plan)
    assert result.rows("parameter") == [("V-",), ("vth_a",), ("V+",)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (LONG + "1,0,Idss,3 V\n", "row 2: 'Idss' is in 'V', which cannot be converted to uA"),
        (LONG + "1,0,Idss,1.2.3\n", "'1.2.3' is not a number"),
        (LONG + "1,0,Idss,5k\n", "cannot be converted"),
        (LONG + ",0,Idss,1\n", "column 'unit': the cell is empty"),
        (LONG + "1,0,Idss,1\n2,,Idss,1\n", "row 3, column 'time': the cell is empty"),
        ("time,parameter,value,unit\n0,Idss,1,uA\n", "no column for unit"),
        ("unit,time,Idss,IDSS\n1,0,1,2\n", "stand for the same readings"),
        ("unit,time,Idss (uA),Idss (nA)\n1,0,1,2\n", "stand for the same readings"),
        ("unit,time,Idss (uA)\n,h,nA\n1,0,1\n", "is also given the unit nA"),
        ("Wafer,Die,Hours,Idss\n1,1,0,5\n2,1,0,30\n", 'unit_id = ["Wafer", "Die"]'),
        ("unit,time,value\n1,0,1\n", "which parameter"),
        ("unit,parameter,T0,T1,T2\n1,Idss,1,2,30\n", "may be a read point"),
        ("unit,time,temp,Idss\n" + "".join(f"1,1,{150 + n / 1e6},1\n" for n in range(100_001)), "too many"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_readings_are_refused(refusal, text, expected):
    assert expected in refusal(text, PLACE)


def test_control_units_are_not_counted_as_stressed(read, refusal):
    text = "S/N,Group,Hours,Idss\n1,stress,0,5\n2,Control,0,3\n"
    assert 'ignore_rows = { Group = "Control" }' in refusal(text, PLACE)
    result = read(text, PLACE + 'ignore_rows = { Group = "control" }')
    assert result.rows("unit") == [("1",)]
    assert "The plan leaves out the rows whose Group is 'control'" in result.warning_text


def test_a_unit_in_two_parts_may_end_a_name(read):
    plan = '[tests.HTRB]\nlimits = [{ parameter = "idsat_ua_um", min = 1 }]'
    assert read("unit,Idsat (mA/µm)\n1,0.6\n", PLACE, plan=plan).rows("parameter value") == [("idsat_ua_um", 600)]


@pytest.mark.parametrize("text", ["unit,parameter,value\nS1,Idss,1\nS2,Idss,\n", "unit,Idss,other\nS1,1,\nS2,,\n"])
def test_a_blank_one_shot_result_is_kept(read, text):
    assert read(text, PLACE).rows("unit value failing") == [("S1", 1, None), ("S2", None, None)]
