"""Ordinary files and their cures, through to the verdict. They are simulated, and model-labelled."""

import zipfile

import pytest
import xlsxwriter
from lab import outcome
from small_files import (
    BARE,
    COUNTS,
    ELFR,
    HBM,
    HTOL,
    LIFE,
    LIMITS,
    ONE_ALLOWED,
    READINGS,
    extra,
    lifetimes,
    lots,
    spec,
)


@pytest.mark.parametrize(
    ("before", "after", "kinds"),
    [
        (f"{COUNTS}\nA,0,78,0\nA,1000,78,1", f"{COUNTS}\nA,0,78,1\nA,1000,77,0", ["correction"]),
        (f"{COUNTS}\nA,1000,70,0", f"{COUNTS}\nA,1000,77,0", ["correction"]),
        (extra("Note", "", "", "1 unit failed"), extra("Note", ""), ["remark"]),
        (f"{COUNTS}\nA,500,77,0\nA,10000,77,0", f"{COUNTS}\nA,500,77,0\nA,1000,77,0", []),
        (lots("Lot A12"), lots("A12"), []),
    ],
    ids=["a failure moves before stress", "more units", "a remark is deleted", "less time", "a respelt lot"],
)
def test_a_correction_is_asked_about_if_it_may_improve_the_result(lab, before, after, kinds):
    outcome(lab, HTOL, before)
    assert outcome(lab, HTOL, after) == ("INCOMPLETE" if kinds else "PASS", kinds)


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        ("1 unit failed", ("INCOMPLETE", ["remark"])),
        ("Number of units that failed at this read point", ("PASS", [])),
        ("New failures since the last read point", ("PASS", [])),
    ],
)
def test_a_note_on_a_cell_is_a_remark(lab, note, expected):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, COUNTS.split(","))
        sheet.write_row(1, 0, ["A", 1000, 77, 0])
        sheet.write_comment(1, 3, note)
    assert outcome(lab, HTOL, {}) == expected


@pytest.mark.parametrize(("first", "last", "verdict"), [(8, 0, "INCOMPLETE"), (0, 8, "PASS")])
def test_early_failures_deny_a_constant_rate(lab, first, last, verdict):
    """Two hours are 0.2 % of the exposure, so eight failures in them have a probability of 0.002⁸."""
    assert outcome(lab, ELFR, f"{COUNTS}\nA,2,2400,{first}\nA,1000,{2400 - first},{last}") == (verdict, [])


@pytest.mark.parametrize(("fluence", "verdict"), [("1e9", "INCOMPLETE"), ("1e8", "FAIL")])
def test_a_slip_in_a_runs_fluence_does_not_thin_a_soft_error_rate(lab, fluence, verdict):
    """200 upsets in 1e8 /cm² on 32 Mb are 812 FIT/Mb at 13 /cm²/h."""
    plan = "[tests.SER]\nsoft_error = { mbit = 32, max_fit_per_mbit = 500 }\n"
    runs = f"lot,unit,upsets,fluence_per_cm2\nA,1,200,1e8\nA,2,200,1e8\nA,3,200,{fluence}"
    assert outcome(lab, plan, runs) == (verdict, [])


@pytest.mark.parametrize("steps", ["1000,Pass\nA,1,2000,Fail\nA,1,4000,Pass", "1000,Pass\nA,1,4000,Fail"])
def test_steps_fail_unless_the_required_level_was_passed(lab, steps):
    assert outcome(lab, HBM, f"lot,unit,hbm_v,Result\nA,1,{steps}") == ("FAIL", [])


def test_a_corrected_baseline_in_a_file_of_its_own_cannot_erase_a_drift_failure(lab):
    plan = HTOL + 'limits = [{ parameter = "v", max_drift_pct = 10 }]\n'
    files = {
        "before.csv": "lot,unit,hours,v\nA,1,0,2\nA,2,0,2",
        "after.csv": "lot,unit,hours,v\nA,1,1000,2\nA,2,1000,2.3",
    }
    assert outcome(lab, plan, files) == ("FAIL", [])
    assert outcome(lab, plan, {"before.csv": "lot,unit,hours,v\nA,1,0,2\nA,2,0,2.15"}) == ("INCOMPLETE", ["correction"])


@pytest.mark.parametrize(("second", "verdict"), [(",1,FA1", "FAIL"), ("SN003,,FA1", "FAIL"), (",1,FA2", "PASS")])
def test_one_discount_excuses_one_failure_however_it_is_written(lab, second, verdict):
    header = "lot,time,action,reason,unit,count,reference\nA,1000,discount,EOS,"
    files = {"a.csv": f"{COUNTS}\nA,1000,79,2", "b.csv": header + "3,,FA1", "c.csv": header + second}
    assert outcome(lab, HTOL, files) == (verdict, [])


def test_a_parameters_own_column_of_limits_judges_it(lab):
    files = f"{READINGS},Idd (mA),Idd USL (uA)\nA,1,1000,0.2,4,5000\nA,2,1000,0.2,9,5000"
    assert (outcome(lab, LIMITS, files), lab.analysed()["tests"]["HTOL"]["failures"]) == (("FAIL", []), 1)


def test_a_discount_filed_twice_within_one_interval_excuses_one_failure(lab):
    files = {f"{time}.csv": f"lot,time,count,action,reason\nA,{time},1,discount,EOS" for time in (400, 500)}
    counts = f"{COUNTS}\nA,168,80,0\nA,500,80,2\nA,1000,78,0"
    assert outcome(lab, HTOL, files | {"a.csv": counts})[0] == "FAIL"


@pytest.mark.parametrize(
    ("keys", "table", "units", "failures"),
    [
        ('add_rows = "units"', f"{COUNTS},Board\nA,1000,40,1,1\nA,1000,37,2,2", 77, 3),
        ('add_rows = "failures"', f"{COUNTS},Cause\nA,1000,80,1,oxide\nA,1000,80,1,metal", 80, 2),
        ('add_failed = ["Func fail", "Para fail"]', "lot,hours,tested,Func fail,Para fail\nA,1000,77,1,3", 77, 4),
    ],
)
def test_the_plan_adds_rows_and_columns_of_failures(lab, keys, table, units, failures):
    assert outcome(lab, f'{HTOL}[[sources]]\nmatch = "*"\n{keys}\n', table) == ("FAIL", [])
    test = lab.analysed()["tests"]["HTOL"]
    assert (test["units"], test["failures"]) == (units, failures)


def test_a_later_sheet_of_words_may_give_another_unit(lab):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        sheet = book.add_worksheet()
        for index, line in enumerate(BARE.splitlines()):
            sheet.write_row(index, 0, line.split(","))
        book.add_worksheet("Notes").write(0, 0, "All currents are in mA")
    assert outcome(lab, LIMITS, {}) == ("INCOMPLETE", ["unit"])


@pytest.mark.parametrize(
    ("member", "expected"),
    [("1000h.csv", ("PASS", [])), ("168h.csv", ("INCOMPLETE", [])), ("85C.csv", ("INCOMPLETE", ["stress"]))],
)
def test_the_name_of_a_zips_only_file_counts(lab, member, expected):
    with zipfile.ZipFile(lab.drop("q/1000h.zip", ""), "w") as archive:
        archive.writestr(member, "lot,tested,failed\nA,77,0\n")
    assert outcome(lab, HTOL + '[[sources]]\nmatch = "{time}h.*"\n', {}) == expected


@pytest.mark.parametrize("cell", ["≧4", "≦2", "1～2", '"[1, 2]"', "1<x<2", "1 min / 2 max", "4以上", "-2~-4"])
def test_a_limit_judges_however_it_is_written(lab, cell):
    assert outcome(lab, LIMITS, spec(cell)) == ("FAIL", [])


def test_an_f_after_volts_is_a_flag(lab):
    assert outcome(lab, LIMITS, f"{READINGS},Vth (V)\nA,1,1000,0.2,3\nA,2,1000,0.3,4.9 F") == ("FAIL", [])


@pytest.mark.parametrize("header", ["TTF (min)", "Time [min]", "TTF, min"])
def test_one_column_keeps_its_unit(lab, header):
    plan = "[tests.EM]\nlife = { fraction = 0.01, min_life = 100 }\n"  # the last unit fails at 20.4 hours
    assert outcome(lab, plan, header + "".join(f"\n{900 + 17 * n}" for n in range(20))) == ("FAIL", [])


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("Unit,,nA", "Unit,,uA", ("INCOMPLETE", ["rejected"])),
        ("USL,,0.1", "USL,,5", ("INCOMPLETE", ["rejected"])),
        ("Unit,,uA", "Unit,,µA", ("PASS", [])),
    ],
)
def test_joined_datalogs_must_agree_in_units_and_limits(lab, first, second, expected):
    blocks = (f"S/N,hours,idss\n{row}\n1,{hours},0.2\n2,{hours},0.3" for row, hours in ((first, 500), (second, 1000)))
    assert outcome(lab, LIMITS, "\n".join(blocks)) == expected


@pytest.mark.parametrize(
    ("way", "text", "kinds"),
    [
        ("write_comment", "Fail", ["remark"]),
        ("write_comment", "mA", ["unit"]),
        ("write_comment", "Checked twice", []),
        ("insert_textbox", "Unit 6 failed short at 500 h", ["remark"]),
        ("insert_textbox", "All units passed", []),
    ],
)
def test_notes_and_text_boxes_are_heeded(lab, way, text, kinds):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        sheet = book.add_worksheet()
        for index, line in enumerate(BARE.splitlines()):
            sheet.write_row(index, 0, line.split(","))
        getattr(sheet, way)("D2", text)
    assert outcome(lab, LIMITS, {}) == ("INCOMPLETE" if kinds else "PASS", kinds)


@pytest.mark.parametrize(("kind", "weak", "strong"), [("Polarity", "-", "+"), ("Pin", "RF", "IO")])
def test_a_level_is_that_of_the_weakest_polarity_or_pin(lab, kind, weak, strong):
    rows = "".join(f"\n{unit},{strong},2000,Pass\n{unit},{weak},1000,Pass" for unit in (1, 2, 3))
    assert outcome(lab, HBM, f"unit,{kind},hbm_v,Result{rows}") == ("FAIL", [])


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ("Report pending", "INCOMPLETE"),
        ("To be done", "INCOMPLETE"),
        ("Latch-up seen on pin 7 in 2 of 6 units", "INCOMPLETE"),
        ("Pin 7 latched up at 60 mA; all other pins pass 100 mA", "INCOMPLETE"),
        ("Passed 100 mA; latched up at 250 mA", "PASS"),
        ("Tested: 6, failed: 0", "PASS"),
        ("0 of 6 units latched up", "PASS"),
        ("6 of 6 units passed, and none failed", "PASS"),
    ],
)
def test_a_statement_must_not_deny_its_pass(lab, statement, verdict):
    plan = f'[tests.LU]\noutcome = {{ statement = "{statement}", passed = true }}\n'
    assert outcome(lab, plan, {})[0] == verdict


@pytest.mark.parametrize(("grams", "verdict"), [(3.1, "PASS"), (3.0, "FAIL")])  # 0.03 N is 3.059 gf
def test_a_bond_test_is_read_with_the_advised_cure(lab, grams, verdict):
    plan = '[tests.WBP]\nlimits = [{ parameter = "Force", min = 0.03, unit = "N" }]\n'
    assert outcome(lab, plan, f"Test No,Force (g),Grade\n1,8.2,2\n2,{grams},2") == ("INCOMPLETE", ["rejected"])
    assert outcome(lab, plan + lab.analysed()["questions"][0]["answers"][0]["plan"], {}) == (verdict, [])


def test_a_meters_reading_is_not_taken_for_its_source_value(lab):
    plan = LIMITS + '[[sources]]\nmatch = "*"\nset.parameter = "idss"\n'
    table = "DUT,hours,Reading,Unit,Value,Unit\n1,1000,2e-7,Amp DC,0,Volt DC\n2,1000,9e-6,Amp DC,0,Volt DC"
    assert outcome(lab, plan, table) == ("INCOMPLETE", ["rejected"])
    assert outcome(lab, plan + 'columns.value = "Reading"\n', {}) == ("FAIL", [])


def test_a_column_of_weights_may_count_units(lab):
    assert outcome(lab, LIFE, lifetimes("Weight", 2)) == ("INCOMPLETE", ["rejected"])


def test_sheets_that_are_named_for_lots_are_those_lots(lab):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        for lot in "AB":
            sheet = book.add_worksheet(f"Lot {lot}")
            sheet.write_row(0, 0, ["Hours", "SS", "Rej"])
            sheet.write_row(1, 0, [1000, 77, 1])
    assert outcome(lab, ONE_ALLOWED, {}) == ("FAIL", [])
    assert lab.analysed()["tests"]["HTOL"]["units"] == 154


def test_the_advice_on_a_logger_takes_in_channels_of_any_unit(lab):
    table = "Hours,DUT1 (uA),DUT2 (uA),DUT3 (mA)\n0,0.1,0.1,0.0001\n1000,0.2,0.3,0.9"
    assert outcome(lab, LIMITS, table) == ("INCOMPLETE", ["rejected"])
    assert outcome(lab, LIMITS + lab.analysed()["questions"][0]["answers"][0]["plan"], {}) == ("FAIL", [])


@pytest.mark.parametrize(("prefix", "units"), [("U", 20), ("T", 21)])
def test_figures_of_a_fit_are_no_units(lab, prefix, units):
    table = "DUT,TTF (h)" + "".join(f"\n{prefix}{n},{1000 + 40 * n}" for n in range(20))
    assert outcome(lab, LIFE, f"{table}\n\nEta,1500\nBeta,6.1\nT50,1410") == ("PASS", [])
    assert lab.analysed()["tests"]["TDDB"]["units"] == units


@pytest.mark.parametrize(
    ("header", "column", "levels"),
    [
        ("8 MV/cm,E=9 MV/cm", "field_mv_cm", [8, 9]),
        ("1.5 MA/cm2 250C,2 MA/cm2 250C", "current_ma_cm2", [1.5, 2]),
        ("ΔT=80K,ΔT=100K", "delta_t_k", [80, 100]),
    ],
)
def test_a_column_of_times_may_be_headed_by_any_stress(lab, header, column, levels):
    plan = LIFE.replace("fraction", f'laws.{column} = "power", fraction') + f"use.{column} = 1\n"
    outcome(lab, plan, f"DUT,{header}" + "".join(f"\n{n},{1000 + 40 * n},{500 + 23 * n}" for n in range(10)))
    assert sorted(lot["stress"][column] for lot in lab.analysed()["tests"]["TDDB"]["lots"]) == levels


@pytest.mark.parametrize("label", ["Unit", "Units"])
def test_a_row_of_units_is_no_header_where_no_plan_names_the_parameters(lab, tmp_path, label):
    file = tmp_path / "HTRB_1000h.csv"
    file.write_text(f"S/N,Idss,Vth\n{label},uA,V\nLSL,,2\nUSL,5,4\n1,1.1,3\n2,1.3,4.9\n")
    lab("init", "q", "--from", file)
    assert lab.analysed()["tests"]["HTRB"]["failures"] == 1


@pytest.mark.parametrize("label", ["AVE", "Range", "3 Sigma", "平均"])
def test_a_summary_row_is_no_unit(lab, label):
    assert outcome(lab, LIMITS.replace("lot = 2", "lot = 3"), f"{BARE}\nA,{label},1000,0.25") == ("INCOMPLETE", [])


@pytest.mark.parametrize("header", ["Leakage (mA)", "I_DSS [mA]", "Idss-mA", "IdssmA", "mA Idss"])
def test_the_advice_on_another_name_keeps_the_readings_and_their_unit(lab, header):
    table = f"S/N,hours,{header}\n1,1000,0.0002\n2,1000,0.013"
    assert outcome(lab, LIMITS, table) == ("INCOMPLETE", ["rejected"])
    assert outcome(lab, LIMITS + lab.analysed()["questions"][0]["answers"][0]["plan"], {}) == ("FAIL", [])
    assert lab.analysed()["tests"]["HTOL"]["failures"] == 1


@pytest.mark.parametrize(("label", "merged", "idss"), [("", "mA", 0.013), ("USL", 0.5, 0.9)])
def test_a_merged_unit_or_limit_is_of_each_column(lab, label, merged, idss):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([["S/N", "Hours", "Igss", "Idss"], [label], [1, 1000, 1e-4, 1e-4]]):
            sheet.write_row(index, 0, row)
        sheet.write_row(3, 0, [2, 1000, 1e-4, idss])
        sheet.merge_range("C2:D2", merged)
    assert outcome(lab, LIMITS, {}) == ("FAIL", [])


@pytest.mark.parametrize("names", [("0h", "1000h"), ("Pre", "Post 1000h")])
def test_sheets_that_are_named_for_read_points_are_those(lab, names):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        for name, step in zip(names, (0, 0.1), strict=True):
            sheet = book.add_worksheet(name)
            for index, row in enumerate([["Lot", "S/N", "Idss"], ["A", 1, 0.1 + step], ["A", 2, 0.3 + step]]):
                sheet.write_row(index, 0, row)
    assert outcome(lab, LIMITS, {}) == ("PASS", [])


def test_a_last_line_with_no_line_break_is_read_with_the_others(lab):
    lab.drop("q/a.csv", f"{BARE}\nA,AVE,1000,0.25")
    assert outcome(lab, LIMITS.replace("lot = 2", "lot = 3"), {}) == ("INCOMPLETE", [])
