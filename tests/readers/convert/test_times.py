"""Times as words, clock times and dates. The expected hours are counted by hand."""

import pytest

HTOL = 'set = { test = "HTOL" }\n'
LOG = 'set = { test = "HTRB", parameter = "Idss" }\nunit_columns = "CH{unit}"\n'


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("kilohours", "1", 1000),
        ("Weeks", "6", 1008),
        ("Time (小时)", "168", 168),
        ("Stunden", "168", 168),
        ("Stress Time Elapsed", "168", 168),
        ("Hours", "168:30:00", 168.5),
        ("Hours", "12:30", 12.5),
        ("Elapsed (mm:ss)", "90:00", 1.5),
        ("Duration", "7d 12:00", 180),
        ("Duration", "1h 30min", 1.5),
    ],
)
def test_a_time_is_read_as_written(read, header, cell, hours):
    assert read(f"Lot,{header},Rej/SS\nA,{cell},0/77\n", HTOL).rows("time") == [(hours,)]


def test_two_parts_of_a_clock_time_need_a_unit(refusal):
    assert "minutes and seconds" in refusal("Lot,TTF\nA,12:30\n", HTOL)


def test_months_are_never_taken_for_the_plans_unit(refusal):
    assert "cannot be converted" in refusal("Lot,Months,Rej/SS\nA,6,0/77\n", HTOL + 'columns = { time = "Months" }')


@pytest.mark.parametrize(
    ("stays", "hours"),
    [
        (["2025-01-06 09:00,2025-01-13 09:00"], [168]),
        (["06.01.2025 09:00,07.02.2025 09:00"], [768]),
        (["1/6/2025 9:00 AM,1/13/2025 9:00 PM"], [180]),
        (["6-Jan-25,17-Feb-25"], [1008]),
        (["2025年1月6日,2025年1月8日"], [48]),
        (["2025-03-29T12:00+01:00,2025-03-30T12:00+02:00"], [23]),
        (["2025-01-06,2025-01-13", "2025-01-06,2025-01-20"], [168, 336]),
        (["2025-01-06,2025-01-13", "2025-01-15,2025-01-22"], [168, 336]),
    ],
)
def test_dates_in_and_out_give_the_time_in_the_oven(read, stays, hours):
    text = "Lot,Date in,Date out,Rej/SS\n" + "".join(f"A,{stay},0/77\n" for stay in stays)
    assert read(text, HTOL).table["time"].to_list() == hours


@pytest.mark.parametrize(("order", "hours"), [("dmy", 24), ("mdy", 744)])
def test_the_plan_gives_the_order_of_day_and_month(read, order, hours):
    text = "Lot,Start,End,Rej/SS\nA,01/02/2025,02/02/2025,0/77\n"
    assert read(text, HTOL + f'date_order = "{order}"').rows("time") == [(hours,)]


def test_a_date_out_before_the_date_in_is_refused(refusal):
    assert "before the start" in refusal("Lot,Start,End,Rej/SS\nA,2025-02-01,2025-01-01,0/77\n", HTOL)


@pytest.mark.parametrize(("source", "hours"), [("", [0, 1, 2]), ('stress_start = "2025-01-06 20:00"', [3, 4, 5])])
def test_a_loggers_date_and_time_count_from_the_start(read, source, hours):
    text = "Date,Time,CH1\n2025/01/06,23:00:00,1\n2025/01/07,00:00:00,1\n2025/01/07,01:00:00,1\n"
    assert read(text, LOG + source).table["time"].to_list() == hours


def test_a_testers_stamps_and_test_times_are_no_stress(read):
    text = "SN,Timestamp,Bin,Test_Time,Idss\n1,2025-01-06 09:00:00,1,310,1\n2,2025-01-06 09:00:05,1,305,1\n"
    assert read(text, 'set = { test = "HTRB" }').rows("parameter time") == [("Idss", None)] * 2


def test_device_hours_are_not_the_time_of_each_unit(read):
    assert read("Lot,Total hours,SS,Rej\nA,40000,80,0\n", HTOL + "time_is_total = true").rows("time") == [(500,)]
    assert read("Lot,Total hours,Hours,SS,Rej\nA,40000,500,80,0\n", HTOL).rows("time") == [(500,)]


def test_the_results_keep_a_tests_dates(lab):
    lab.plan("[tests.HTOL]\naccept.duration = 168\n")
    lab.drop("q/a.csv", "Lot,Date in,Date out,Rej/SS\nA,2025-01-06,2025-01-13,0/77\n")
    lab.drop("q/b.csv", "Lot,Hours,Read date,Rej/SS\nB,168,20/02/2025,0/77\n")
    assert lab.analysed()["tests"]["HTOL"]["dates"] == ["2025-01-06", "2025-02-20"]
