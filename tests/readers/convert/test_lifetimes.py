import pytest

PLACE = 'set = { test = "HTOL", lot = "A" }\n'
LIFE = "time_from time failed"


@pytest.mark.parametrize(
    "text",
    [
        "hours,status\n10,Failed\n20,Suspended\n",
        "TTF (h),F/S\n10,F\n20,S\n",
        "time,failed\n10,1\n20,0\n",
        "time,failed\n10,TRUE\n20,FALSE\n",
        "time,censored\n10,0\n20,1\n",
        "S/N,Hours to failure,Result\n1,10,Fail\n2,20,Pass\n",
        "DUT,TTF [h]\n1,10\n2,>20\n",
        "hours\n10\n20+\n",
        "Number in State,State F or S,Time to F or S (hr)\n1,F,10\n30,S,20\n",
        "time_from,time,status\n,10,failed\n20,20,right\n",
        "hours,count,status\n10,1,failed\n15,0,failed\n20,9,censored\n",
    ],
)
def test_ways_of_saying_which_units_failed(read, text):
    assert read(text, PLACE).rows(LIFE) == [(None, 10, True), (None, 20, False)]


def test_intervals(read):
    text = "time_from,time,status\n0,10,failed\n,10,left\n10,20,interval\n"
    assert read(text, PLACE).rows(LIFE) == [(0, 10, True), (0, 10, True), (10, 20, True)]
    assert read("lower,upper\n10,10\n20,\n", PLACE).rows(LIFE) == [(10, 10, True), (None, 20, False)]
    assert read("lower,upper\n,10\n", PLACE).rows(LIFE) == [(0, 10, True)]


def test_no_status_is_all_failed_and_says_so(read):
    result = read("hours\n6,545\n8,12\n", PLACE)
    assert result.rows(LIFE) == [(None, 6.545, True), (None, 8.12, True)]
    assert "every unit is taken as failed" in result.warning_text


def test_a_code_is_never_guessed(read, refusal):
    text = "hours,censor\n10,0\n20,1\n"
    assert 'status = { "0" = "failed" }' in refusal(text, PLACE)
    assert read(text, PLACE + 'status = { 0 = "failed", 1 = "censored" }').rows("failed") == [(True,), (False,)]


def test_one_column_may_hold_modes_and_survivors(read):
    result = read("hours,mode\n10,Surge\n20,Suspended\n", PLACE)
    assert result.rows("failed mechanism") == [(True, "Surge"), (False, None)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time_from,time,status\n30,20,failed\n", "later than the end"),
        ("time_from,time,status\n10,20,censored\n", "differs from the time of this censored row"),
        ("time_from,time,status\n10,,failed\n", "Give the time"),
        ("time,status\n10,interval\n", "needs the interval's start"),
        ("time,status\n10,\n", "the cell is empty"),
        ("time,status\n10,Removed\n20,Censored\n", "'Removed' is not a known status"),
        ("time,event\n10,Censord\n20,Censored\n30,Surge\n", "'Censord' is not a known status"),
        ("time,mode\n10,Surge\n20,\n", "Say whether the unit failed"),
        ("time,flag\n10,1\n20,0\n", 'columns = { status = "flag" }'),
        ("unit,time,count,status\nU1,10,5,failed\n", "cannot count one named unit"),
        ("unit,time\nU1,10\nU1,20\n", "fails more than once"),
        ("time,count,status\n10,,failed\n", "column 'count': the cell is empty"),
    ],
)
def test_lifetimes_that_make_no_sense_are_refused(refusal, text, expected):
    assert expected in refusal(text, PLACE)
