"""A unit of measure or a verdict in an unusual place. The files are simulated, and model-labelled."""

import zipfile

import pytest
from lab import outcome
from openpyxl import Workbook
from small_files import HTOL

IDD = HTOL + 'limits = [{ parameter = "IDD", max = 900, unit = "uA" }]\n'
PASSES, FAILS = ("PASS", []), ("FAIL", [])
ASKS_UNIT, ASKS_FAILURE = ("INCOMPLETE", ["unit"]), ("INCOMPLETE", ["remark"])


def wide(header="", *cells, above="", below="", readings=(0.51, 0.53, 1.24)):
    """Three units. In milliamperes, the last is above the limit."""
    rows = zip(readings, cells * (3 // len(cells)) if cells else [""] * 3, strict=True)
    body = "".join(f"\n{n},1000,{value}{header and ','}{cell}" for n, (value, cell) in enumerate(rows, 1))
    return f"{above}S/N,Hours,IDD{header and ','}{header}{below}{body}"


def good(header, *cells):
    return wide(header, *cells, readings=(510, 530, 570))


def long(name, *values, header="", cell=""):
    rows = (
        f"\n{n},1000,IDD,0.5,mA{header and ','}\n{n},1000,{name},{value},{cell}" for n, value in enumerate(values, 1)
    )
    return f"S/N,Hours,Parameter,Value,Units{header}" + "".join(rows)


def counts(header, *cells):
    return f"Lot,Hours,Rej/SS,{header}" + "".join(
        f"\n{lot},1000,0/77,{cell}" for lot, cell in zip("AB", cells, strict=True)
    )


AT_THE_END = '[[sources]]\nmatch = "*"\nset.time = 1000\n'
LISTED = "Item,Min,Max,Unit\n{}\n\n"

HOT = "[tests.HTOL]\nstress = { temp_c = 125, voltage_v = 40 }\n"
HOT += "accept = { lots = 1, units_per_lot = 1, duration = 1000 }\n"
ASKS_NOTE, ASKS_TIME = ("INCOMPLETE", ["note"]), ("INCOMPLETE", ["time"])
BARE_TIMES = "Lot,Time,Rej/SS\nA,1000,0/77"
LOG = "S/N,Hours,Oven temp (C),Vds (V),IDD (uA)\n1,1000,125,40,510\n2,1000,125,{},513"

CASES = {
    "a cooler oven in a readme": (HOT, {"a.csv": counts("By", "", ""), "readme": "Temperature (°C): 105"}, ASKS_NOTE),
    "a use temperature in a readme": (HOT, {"a.csv": counts("By", "", ""), "readme": "Use temperature: 55C"}, PASSES),
    "a cooler oven in a remark": (HOT, counts("Remarks", "Tested at 105C instead of 125C", ""), ASKS_NOTE),
    "a hot readout in a remark": (HOT, counts("Remarks", "Tested at 85C", ""), PASSES),
    "a factor in raised digits": (IDD, wide().replace("IDD", "IDD [10⁻³ A]"), FAILS),
    "a date of completion": (
        HOT,
        "Lot,Hours,Rej/SS,Start date,Completion date\nA,1000,0/77,2025-01-06,2025-02-03",
        ("INCOMPLETE", ["dates"]),
    ),
    "fewer units read": (HOT, "Lot,Hours,Qty,Rej,Qty read\nA,1000,77,0,40", ASKS_NOTE),
    "seconds in a name": (HOT, {"em_ttf_seconds.csv": BARE_TIMES}, ASKS_TIME),
    "seconds in a readme": (HOT, {"a.csv": BARE_TIMES, "readme": "All times are in seconds."}, ASKS_TIME),
    "a dwell time in a readme": (HOT, {"a.csv": BARE_TIMES, "readme": "Dwell time in minutes: 15"}, PASSES),
    "a correction with less time": (
        HOT,
        {"r.csv": BARE_TIMES, "r_corrected.csv": BARE_TIMES.replace("1000", "500")},
        ("INCOMPLETE", ["correction"]),
    ),
    "a correction in a folder": (
        HOT,
        {"r.csv": BARE_TIMES, "corrected/r.csv": BARE_TIMES.replace("1000", "500")},
        ("INCOMPLETE", ["correction"]),
    ),
    "a version with more time": (HOT, {"r_v2.csv": BARE_TIMES, "r_v1.csv": BARE_TIMES.replace("1000", "500")}, PASSES),
    "failures left out": (HOT, {"a.csv": counts("By", "", ""), "readme": "Failed units are omitted."}, ASKS_FAILURE),
    "a bias that drops in a log": (HOT + IDD.removeprefix(HTOL), LOG.format(0), ("INCOMPLETE", ["stress"])),
    "a steady bias in a log": (HOT + IDD.removeprefix(HTOL), LOG.format(40), PASSES),
    "a unit in a readme": (IDD, {"a.csv": wide(), "README.txt": "All currents are in mA."}, ASKS_UNIT),
    "a readme beside stated units": (IDD, {"a.csv": wide(below="\nUnit,,uA"), "README.md": "IDD in mA"}, PASSES),
    "a failure in a readme": (IDD, {"a.csv": good("Site", 1), "readme": "S/N 4 failed and was pulled."}, ASKS_FAILURE),
    "a harmless readme": (IDD, {"a.csv": good("Site", 1), "README.md": "# HTOL\nData from oven 3, by QA."}, PASSES),
    "a listed limit with a comma": (
        IDD,
        LISTED.format('Vth,,"4,000",mV') + good("Vth (mV)", 3000, 3900, 3100),
        PASSES,
    ),
    "a channel that trips late in a long file": (
        IDD,
        "S/N,Hours,IDD,State2"
        + "".join(f"\n{n},1000,{500 + n % 9},{'trip' if n == 2999 else 'on'}" for n in range(3000)),
        ASKS_FAILURE,
    ),
    "a listed unit": (IDD, wide(above=LISTED.format("IDD,,900,mA"), readings=(510, 530, 570)), ASKS_UNIT),
    "outside a listed limit": (IDD, LISTED.format("Vth,2,4,V") + good("Vth (mV)", 3000, 4800, 3100), ASKS_FAILURE),
    "inside a listed limit": (IDD, LISTED.format("Vth,2,4,V") + good("Vth (mV)", 3000, 4000, 3100), PASSES),
    "units numbered under No.": (IDD + AT_THE_END, "No.,IDD\nUnit,mA\nUSL,0.6\n1,0.5\n2,0.7\n3,0.5", FAILS),
    "a Chinese form": (IDD + AT_THE_END, "序号,IDD,判定\n单位,mA,\n1,0.5,合格\n2,0.6,合格", PASSES),
    "a form that is signed": (IDD, good("Site", 1) + "\nTested by,QA,Approved by,QA", PASSES),
    "a unit that is not known": (IDD, wide(below="\nUnit,,R"), ("INCOMPLETE", ["rejected"])),
    "a verdict above the table": (IDD, "Overall result: NG\n" + good("Site", 1), ASKS_FAILURE),
    "a bin's name": (IDD, good("Bin Name", "PASS", "OPEN_SHORT", "PASS"), ASKS_FAILURE),
    "a star under Fail": (IDD, good("Fail", "", "*", ""), ASKS_FAILURE),
    "a summary of good bins": (IDD, good("Site", 1) + "\n\nBin,Name,Count\n1,Pass,3\n5,Leakage,0", PASSES),
    "a summary with a bad bin": (IDD, good("Site", 1) + "\n\nBin,Name,Count\n1,Pass,3\n5,Leakage,1", ASKS_FAILURE),
    "steps and measurements": (IDD, "S/N,Hours,Step,Measurement,Units\n1,1000,IDD,0.5,mA\n2,1000,IDD,1.5,mA", FAILS),
    "a second read point below the first": (
        IDD + AT_THE_END,
        "S/N,IDD\n1,510\n2,520\nRead point: 500 h\n3,510",
        ("INCOMPLETE", ["rejected"]),
    ),
    "a code in hexadecimal": (IDD, good("Error Code", "0x00", "0x04", "0x00"), ASKS_FAILURE),
    "no code in hexadecimal": (IDD, good("Error Code", "0x00"), PASSES),
    "a code among zeros": (IDD, good("ErrCode", 0, "E12", 0), ASKS_FAILURE),
    "a bin by its initials": (IDD, good("HB", 1, 3, 1), ASKS_FAILURE),
    "a failing grade": (IDD, good("Grade", "A", "F", "B"), ASKS_FAILURE),
    "an SMU's normal status": (IDD, good("Meas Status", "N"), PASSES),
    "not conforming": (IDD, good("Conformité", "C", "NC", "C"), ASKS_FAILURE),
    "opens and shorts": (HTOL, "Lot,Hours,Qty,Fail,O/S\nA,500,77,0,0\nA,1000,77,0,1", ASKS_FAILURE),
    "a range that the readings fill": (IDD.replace("900", "5"), wide("Range", "2mA"), ASKS_UNIT),
    "a verdict in a file's name": (IDD, {"U7_FAIL.csv": good("Site", 1)}, ASKS_FAILURE),
    "a verdict below each parameter": (
        IDD + AT_THE_END,
        "S/N,IDD (uA),\n,Value,Judge\n1,510,OK\n2,520,NG\n3,530,OK",
        ASKS_FAILURE,
    ),
    "an upper limit in the lower one's place": (
        IDD + AT_THE_END,
        "S/N,Parameter,Value,Units,COMP_OPERATOR,LOW_LIMIT,HIGH_LIMIT\n1,IDD,510,uA,LE,600,\n2,IDD,520,uA,GELE,0,600",
        PASSES,
    ),
    "a percentage needs no unit": (
        HTOL + 'limits = [{ parameter = "IDD", max_drift_pct = 10 }]\n',
        {"a.csv": "S/N,Hours,IDD (mA)\n1,0,0.5\n2,0,0.6", "b.csv": "S/N,Hours,IDD (uA)\n1,1000,510\n2,1000,620"},
        PASSES,
    ),
    "amperes alone under Unit": (IDD, "S/N,Hours,Parameter,Value,Unit\n1,1000,IDD,0.1,A\n2,1000,IDD,0.2,A", FAILS),
    "flags under no header": (IDD, good(" ", "P", "F", "P"), ASKS_FAILURE),
    "passing flags under no header": (IDD, good(" ", "P"), PASSES),
    "a letter under Alarm": (IDD, good("Alarm", "", "F", ""), ASKS_FAILURE),
    "a test's name above the hours": (IDD, "Test,HTOL\nLot,K1\n\n" + good("Site", 1), PASSES),
    "labels below the units": (IDD, good("Site", 1) + "\nOperator,Lee\nPass,3\nFail,0\nOverall result:,PASS", PASSES),
    "a failure among those labels": (IDD, good("Site", 1) + "\nPass,3\nFail count,1", ASKS_FAILURE),
    "dates as C writes them": (
        HTOL,
        "Lot,Date in,Date out,SS,Rej\nA,Tue Jan 13 09:00:00 2026,Tue Feb 24 09:00:00 2026,77,0",
        PASSES,
    ),
    "the unit of the limits": (
        IDD + AT_THE_END,
        "S/N,Parameter,Value,USL,Spec Unit\n1,IDD,0.5,2,mA\n2,IDD,1,2,mA",
        FAILS,
    ),
    "a channel that tripped": (IDD, good("Socket Status", "Running", "Tripped", "Running"), ASKS_FAILURE),
    "a verdict after each parameter": (IDD, good("Judge,Vth,Judge", "OK,3,OK", "OK,9,NG", "OK,3,OK"), FAILS),
    "a flag after each parameter": (IDD, good("P/F,Vth,P/F", "P,3,P", "P,9,F", "P,3,P"), FAILS),
    "a row of test numbers": (IDD, wide(below="\nUSL,,2\nUNIT,,mA\nNUM,,101", readings=(0.5, 0.6, 0.7)), PASSES),
    "a flag in an id": (IDD, good("Site", 1).replace("\n2,", "\n2 (F),"), ASKS_FAILURE),
    "a full yield below the units": (IDD, good("Site", 1) + "\nYield,,100%", PASSES),
    "a lower yield below the units": (IDD, good("Site", 1) + "\nYield,,75%", ASKS_FAILURE),
    "a limit in a title": (IDD, wide(above="IDD spec: 0.9 mA max\n"), ASKS_UNIT),
    "a unit in French": (IDD, wide(above="Courant en mA\n"), ASKS_UNIT),
    "a meter's range": (IDD, wide("Range", "2mA"), ASKS_UNIT),
    "a row of ranges": (IDD, wide(below="\nRange,,2mA"), ASKS_UNIT),
    "a note beside the table": (IDD, wide("Notes", "", "Unit: mA", ""), ASKS_UNIT),
    "a list of limits above the table": (IDD, wide(above="Test#,Name,Low,High,Unit\n100,IDD,0,2,mA\n\n"), ASKS_UNIT),
    "a range that does not fit the readings": (IDD, good("Range", "2mA"), PASSES),
    "a column of limits with a unit": (IDD, wide("Spec", "2 mA max"), FAILS),
    "a datasheet's limit": (IDD, wide(below="\nDatasheet max,,2mA"), FAILS),
    "a row of prefixes": (IDD, wide(below="\nScale,,m\nUnit,,A", readings=(0.51, 0.53, 0.57)), PASSES),
    "a document under Spec": (IDD, good("Spec", "JESD22-A108"), PASSES),
    "outside a range under Spec": (IDD, long("VREF", 3, 2.1, header=",Spec", cell="V,2.5~3.5"), FAILS),
    "inside a range under Spec": (IDD, long("VREF", 3, 2.6, header=",Spec", cell="V,2.5~3.5"), PASSES),
    "a nominal value under Spec": (IDD, long("VREF", 3.1, 2.9, header=",Spec", cell="V,3.0"), PASSES),
    "a pass flag among the parameters": (IDD, long("PASS_FLAG", 1, 0), FAILS),
    "a bin among the parameters": (IDD, long("HARD_BIN", 1, 7), ASKS_FAILURE),
    "bins that the plan passes": (IDD + '[[sources]]\nmatch = "*"\npassing_bins = [1, 2]\n', long("Bin", 1, 2), PASSES),
    "a row of verdicts below units' columns": (
        IDD,
        "Hours,Parameter,Units,D1,D2\n1000,IDD,mA,0.5,0.6\n1000,Result,,P,P",
        PASSES,
    ),
    "a check of 1 and 0": (IDD, good("Check", 1, 0, 1), ASKS_FAILURE),
    "a verdict in French": (IDD, good("Conforme", "Oui", "Non", "Oui"), ASKS_FAILURE),
    "an empty queue of errors": (IDD, good("Error", '"+0,""No error"""'), PASSES),
    "a second column of ratios": (HTOL, counts("Hot", "0/77", "1/77"), ASKS_FAILURE),
    "a column of passes over units": (HTOL, counts("Visual", "77/77", "76/77"), ASKS_FAILURE),
    "ratios with no failure": (HTOL, counts("Hot", "0/77", "77/77"), PASSES),
    "boards as ratios": (HTOL, counts("Board", "1/2", "2/2"), PASSES),
    "minutes alone in a row of units": (HTOL, "S/N,Time,Result\n,min,\n1,1000,Pass\n2,1000,Pass", ("INCOMPLETE", [])),
    "a tester's number for its site": (
        IDD,
        "Dut_No,Serial_No,Site_No,Hours,IDD (uA)\n1,1,1,1000,510\n2,2,2,1000,520\n1,3,1,1000,530",
        PASSES,
    ),
    "Unix time": (
        IDD + '[[sources]]\nmatch = "*"\nunit_columns = "DUT{unit}"\n',
        "timestamp,DUT1 (mA),DUT2 (mA)" + "".join(f"\n{1768294800 + 72_000 * n},0.5,0.6" for n in range(51)),
        PASSES,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_neither_is_lost(lab, name):
    plan, text, expected = CASES[name]
    assert outcome(lab, plan, text) == expected


@pytest.mark.parametrize("header", ["IDD @3.6V [mA]", "IDD (mA) @ VDD=3.6V", "IDD (mA)*"])
def test_a_condition_in_a_header_is_asked_about_and_its_answer_keeps_the_unit(lab, header):
    plan = IDD.replace("}]", '}, { parameter = "Vth", max = 4, unit = "V" }]')
    table = f"S/N,Hours,{header},Vth (V)\n1,1000,0.5,3.1\n2,1000,1.2,3.2"
    assert outcome(lab, plan, table) == ("INCOMPLETE", ["readout"])
    answer = lab.analysed()["questions"][0]["answers"][0]["plan"]
    assert outcome(lab, plan + answer, {}) == FAILS


@pytest.mark.parametrize(("words", "expected"), [("IDD is in mA.", ASKS_UNIT), ("DUT 3 failed.", ASKS_FAILURE)])
def test_a_zips_readme_is_held_against_its_tables(lab, words, expected):
    with zipfile.ZipFile(lab.drop("q/a.zip", ""), "w") as archive:
        archive.writestr("a.csv", wide(readings=(510, 530, 570)))
        archive.writestr("README.txt", words.encode("utf-16"))
    assert outcome(lab, IDD, {}) == expected


def test_a_sheet_of_limits_is_held_against_the_readings(lab):
    book = Workbook()
    for row in (["S/N", "Hours", "IDD (uA)", "Vth"], [1, 1000, 510, 3], [2, 1000, 520, 4.8]):
        book.active.append(row)
    limits = book.create_sheet("Limits")
    for row in (["Parameter", "Min", "Max", "Unit"], ["Vth", 2, 4, "V"]):
        limits.append(row)
    book.save(lab.drop("q/a.xlsx", ""))
    assert outcome(lab, IDD, {}) == ASKS_FAILURE


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ("Lot,Hours,Qty,Total Rejects\nA,1000,77,1\nB,1000,77,0", 'columns = { failed = "Total Rejects" }'),
        ("Lot,Hours,Qty In,Qty Out\nA,1000,77,76\nB,1000,77,77", 'columns = { passed = "Qty Out" }'),
    ],
)
def test_the_cure_for_an_unknown_count_gives_its_failures(lab, table, cure):
    outcome(lab, HTOL, table)
    assert cure in lab.analysed()["questions"][0]["text"]
    outcome(lab, f'{HTOL}[[sources]]\nmatch = "*"\n{cure}\n', {})
    test = lab.analysed()["tests"]["HTOL"]
    assert (test["units"], test["failures"]) == (154, 1)


def test_a_workbook_may_name_its_test_above_the_table(lab):
    book = Workbook()
    for row in (["Test", "HTOL"], ["Lot", "K1"], [], ["S/N", "Hours", "IDD (uA)"], [1, 1000, 510], [2, 1000, 520]):
        book.active.append(row)
    book.save(lab.drop("q/a.xlsx", ""))
    assert outcome(lab, IDD, {}) == PASSES


def test_a_blank_status_means_what_the_plan_says(lab):
    plan = '[tests.T]\nlife.min_life = 1\n[[sources]]\nmatch = "*"\ncolumns.status = "Remark"\n'
    table = "DUT,TTF (h),Remark\n1,120,\n2,260,\n3,340,\n4,1000,still running"
    assert outcome(lab, plan, table) == ("INCOMPLETE", ["rejected"])
    outcome(lab, plan + 'status.blank = "failed"\n', {})
    test = lab.analysed()["tests"]["T"]
    assert (test["units"], test["failures"]) == (4, 3)


def test_init_takes_read_points_from_a_zips_members(lab, tmp_path):
    with zipfile.ZipFile(tmp_path / "HTOL.zip", "w") as archive:
        for hours, idd in ((0, 0.5), (1000, 0.6)):
            archive.writestr(f"lotK1_{hours}h.csv", f"S/N,IDD (mA),USL\n1,{idd},2\n2,{idd + 0.01},2\n")
    lab("init", "q", "--from", tmp_path / "HTOL.zip")
    (tally,) = lab.analysed()["tests"]["HTOL"]["lots"]
    assert (tally["lot"], tally["units"], tally["time"]) == ("K1", 2, 1000)
