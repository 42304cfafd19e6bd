"""Plans drafted from simulated lab files."""

import re
import tomllib

import openpyxl
import pytest
from stdf_writer import datalog, part, ptr

from fabqual.domain.usual_tests import TestNames
from fabqual.plan.load import load_plan
from fabqual.plan.standards.library import find_profile

SUMMARY = """\
Stress,Condition,Duration,Lot 1,Lot 2,Lot 3
High Temp Op Life,125C / 3.6V,1000h,0/77,0/77,0/77
HAST+PC,130C/85%RH,96h,0/77,0/77,0/77
Autoclave,121C/100%RH,96h,0/77,1/77,0/77
Temp Cycle,-65/150C,500 cycles,0/77,0/77,0/77
85/85,85C/85%RH,1000h,0/77,0/77,0/77
"""
READINGS = "S/N,Idss (nA),Vth (V),Rds (mOhm)\nUSL,100,4,\nLSL,,2,\n1,12,3.1,5\n2,13,3.2,5.5\n"
COUNTS = "Lot,Hours,SS,Rej\nA,1000,77,0\n"


@pytest.fixture
def draft(lab, tmp_path):
    """Drafts the plan q from files, and gives it. What was printed is then `draft.out`."""

    def call(files, *flags):
        for name, text in files.items():
            (path := tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
            if text is not None:
                path.write_bytes(text if isinstance(text, bytes) else text.encode())
        status, call.out, error = lab("init", "q", *flags, "--from", *(tmp_path / "lab" / name for name in files))
        assert status == 0, error
        return load_plan(call.path)

    call.path = lab.root / "data" / "plans" / "q.toml"
    return call


def verdicts(lab):
    results = lab.analysed()
    assert {file["state"] for file in results["files"]} == {"accepted"}
    return {name: test["verdict"] for name, test in results["tests"].items()}


@pytest.mark.parametrize(
    ("label", "test"),
    [
        *[("HAST+PC", "HAST"), ("PC + HAST", "HAST"), ("bHAST", "HAST"), ("Autoclave (AC)", "AC")],
        *[("uHAST", "UHAST"), ("HAST (unbiased)", "UHAST"), ("UHAST w/ precon", "UHAST"), ("PC", "PC")],
        *[("Power Temperature Cycle", "PTC"), ("Low Temp Op Life", "LTOL"), ("ESD-HBM", "HBM")],
        *[(label, None) for label in ("HTOL 105C", "Burn-in", "ESD", "THB no bias", "HTGB-", "TC+HAST", "高温")],
    ],
)
def test_a_label_is_matched_only_where_it_can_mean_nothing_else(label, test, tmp_path):
    assert TestNames(find_profile("aec-q100-grade-1", tmp_path).tests).of_label(label).test == test


def test_a_summary_is_judged_by_the_standard_and_an_unsure_name_is_a_choice(draft, lab):
    plan = draft({"summary.csv": SUMMARY}, "--standard", "jesd47")
    assert (plan.deviations, plan.use, plan.tests["HAST"].stress) == ([], {}, {})
    judged = verdicts(lab)
    assert [judged[name] for name in ("HAST", "AC", "TC", "85/85")] == ["PASS", "FAIL", "PASS", "INCOMPLETE"]
    assert "may be the standard's THB" in draft.out
    # As its comment says.
    text = re.sub(
        r'(?s)\[tests."85/85"].*?one choice:\n(.*?\n)\n', lambda it: it[1].replace("# ", ""), draft.path.read_text()
    )
    draft.path.write_text(text)
    assert verdicts(lab)["THB"] == "PASS"


def test_two_names_of_one_test_in_one_table_are_not_merged(draft):
    plan = draft({"a.csv": "Test,Lot,Hours,SS,Rej\nHAST+PC,A,96,25,0\nHAST,A,96,25,0\n"}, "--standard", "jesd47")
    assert plan.tests["HAST+PC"].accept is None


@pytest.mark.parametrize("name", ["UHAST.csv", "HAST_0V.csv", "unbiased/HAST.csv", "HAST/control.csv", "AC params.csv"])
def test_a_name_that_may_be_of_another_test_earns_the_standard_nothing(lab, name):
    path = lab.drop(f"q/{name}", COUNTS)
    assert lab("init", "q", "--standard", "foundry-level2", "--from", path)[0] == 0
    tests = lab.analysed()["tests"]
    assert [test["checks"].keys() for test in tests.values() if test["units"]] == [{"data"}]


def test_with_no_standard_nothing_passes_and_the_files_limits_are_kept(draft, lab):
    files = {f"HTRB_lot{lot}_{time}.csv": READINGS for lot in "AB" for time in ("T0", "168h")}
    plan = draft(files | {"summary.csv": SUMMARY, "oven3.csv": "Time (s),status,Vstress\n10,F,5\n20,F,5\n"})
    limits = [(limit.parameter, limit.min, limit.max, limit.unit) for limit in plan.tests["HTRB"].limits]
    assert limits == [("Idss", None, 100, "nA"), ("Vth", 2, 4, "V")]
    assert (plan.tests["oven3"].time_unit, plan.tests["oven3"].stress) == ("seconds", {"voltage_v": 5})
    assert plan.tests["Temp Cycle"].time_unit == "cycles"
    assert set(verdicts(lab).values()) == {"INCOMPLETE"}
    assert [(lot["lot"], lot["time"]) for lot in lab.analysed()["tests"]["HTRB"]["lots"]] == [("A", 168), ("B", 168)]


def test_limits_that_vary_are_left_to_the_files(draft):
    varying = "Lot,S/N,Hours,Parameter,Value,USL\nA,1,168,Idss,50,100\nA,1,0,Idss,5,10\n"
    plan = draft({"HTGB.csv": varying, "HTRB_lotA.csv": READINGS, "HTRB_lotB.csv": READINGS.replace("100", "50")})
    assert (plan.tests["HTGB"].limits, [limit.parameter for limit in plan.tests["HTRB"].limits]) == ([], ["Vth"])


def test_leakage_takes_the_standards_leakage_bound(draft):
    idss, vth = draft({"HTRB_lotA_168h.csv": READINGS}, "--standard", "aec-q101").tests["HTRB"].limits
    assert (idss.max_ratio, idss.max_drift_pct, vth.max_drift_pct) == (5, None, 20)


def test_one_readout_of_a_current_is_read_as_measurements(draft, lab):
    draft({"HTRB.csv": "Lot,S/N,Hours,IDSS (uA)\nA,1,1000,0.2\nA,2,1000,0.3\n"})
    assert verdicts(lab) == {"HTRB": "INCOMPLETE"}
    assert (lab.analysed()["tests"]["HTRB"]["failures"], "no limit yet for IDSS" in draft.out) == (0, True)


def test_a_files_milder_stress_does_not_replace_that_of_a_standard(draft, lab):
    (own := lab.root / "data" / "standards" / "house.toml").parent.mkdir(parents=True)
    own.write_text('title="H"\nrevision="A"\nbasis="B"\n[tests.HTOL]\nstress.temp_c=150\naccept.duration=1000')
    plan = draft({"HTOL.csv": "Lot,Hours,SS,Rej,Temp\nA,1000,77,0,125\n"}, "--standard", "house")
    assert (plan.tests["HTOL"].stress, verdicts(lab)) == ({"temp_c": 150}, {"HTOL": "INCOMPLETE"})
    lab.plan('standard = "house"\ntests.HTOL.stress.temp_c = 125')
    assert [it.text for it in load_plan(draft.path).deviations] == ["stress.temp_c is 125; the standard has 150."]


def test_sheets_give_tests_and_lots(draft, lab, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Cover"
    for title in ("Temp Cycle Lot A", "Temp Cycle Lot B", "Bend"):
        sheet = book.create_sheet(title)
        for row in (["Cycles", "SS", "Rej"], [500, 25, 0]):
            sheet.append(row)
    (tmp_path / "lab").mkdir()
    book.save(tmp_path / "lab" / "qual.xlsx")
    plan = draft({"qual.xlsx": None}, "--standard", "jesd47")
    assert (verdicts(lab)["Bend"], plan.tests["Bend"].time_unit) == ("INCOMPLETE", "cycles")
    assert [lot["lot"] for lot in lab.analysed()["tests"]["TC"]["lots"]] == ["A", "B"]


def test_a_users_text_stays_text(draft, lab):
    label = "x\"] \\ #' [tests.y"
    table = 'Test,Lot,Hours,SS,Rej\n"{}",A,1000,77,0\n'.format(label.replace('"', '""'))
    draft({"a.csv": table, 'b"\nstandard = 1 {lot}*.csv': COUNTS})
    data = tomllib.loads(draft.path.read_text())
    assert (set(data), len(data["tests"]), label in verdicts(lab)) == ({"title", "use", "tests", "sources"}, 2, True)


def test_a_file_that_cannot_be_read_is_reported_and_stops_nothing(draft):
    plan = draft({"junk.bin": bytes(range(256)), "HTOL.csv": COUNTS, "HTSL.csv": COUNTS.replace(",0", ",99")})
    assert set(plan.tests) == {"HTOL", "HTSL"}
    assert re.search(r"HTSL.csv cannot be read yet:\n.*99.*junk.bin cannot be read yet", draft.out, re.DOTALL)


def test_nothing_is_overwritten_or_copied_twice(draft, lab):
    mine = lab.drop("q/HTOL.csv", COUNTS), lab.drop("q/HTSL.csv", COUNTS)
    (lab.root / "fabqual.toml").write_text("# mine")
    other = COUNTS.replace("A,", "B,")
    draft({"HTOL.csv": other, "HTSL.csv": COUNTS, "TC/data.csv": other, "THB/data.csv": other})
    inbox = mine[0].parent
    names = sorted(path.relative_to(inbox).as_posix() for path in inbox.rglob("*.*"))
    assert names == ["HTOL (2).csv", "HTOL.csv", "HTSL.csv", "TC/data.csv", "THB/data.csv"]
    assert (mine[0].read_text(), (lab.root / "fabqual.toml").read_text()) == (COUNTS, "# mine")
    assert set(verdicts(lab)) == {"HTOL", "HTSL", "TC", "THB"}


def test_the_workspaces_own_folder_gives_only_the_labs_files(lab):
    lab.plan("[tests.T]", "old"), lab.drop("old/a.csv", COUNTS)
    (lab.root / "HTOL.csv").write_text(COUNTS)
    assert lab("init", "q", "--from", lab.root)[0] == 0
    assert [path.name for path in (lab.root / "data" / "inbox" / "q").iterdir()] == ["HTOL.csv"]


def test_a_mistyped_name_writes_nothing(lab):
    assert (lab("init", "q", "--from", "no such.csv")[0], lab.root.exists()) == (2, False)


def named_tests(plan):
    return [source.set["test"] for source in plan.sources if "test" in source.set]


def test_lots_dates_and_serial_numbers_in_names_are_no_tests(draft):
    names = {"K1_0h": "K1", "K1_1000h": "K1", "K2_2026-04-18_0h": "K2", "K3_0007_0h": "K3"}
    names |= {"soak_1": "K4", "soak_2": "K5", "soak_85": "K6"}
    files = {f"{name}.csv": f"LOT_ID:{lot}\n{READINGS}" for name, lot in names.items()}
    plan = draft(files | {"K7.csv": COUNTS.replace("A,", "K7,")})
    assert named_tests(plan) == [*["TEST"] * 4, "TEST 2", "soak", "soak", "soak 85"]


def test_a_title_names_the_test_where_the_file_does_not(draft):
    titles = {"data1": "HTOL results", "data2": "HAST\nunbiased", "data3": "Salt mist", "TC": "HTOL"}
    plan = draft({f"{name}.csv": f"{title}\n{COUNTS}" for name, title in titles.items()}, "--standard", "jesd47")
    assert sorted(named_tests(plan)) == ["HTOL", "Salt mist", "TC", "UHAST"]


def test_no_test_is_named_in_characters_that_need_a_font(draft, lab):
    draft({"高温.csv": COUNTS, "低温.csv": COUNTS, "a.csv": "Test,Lot,Hours,SS,Rej\n高湿,A,96,25,0\n"})
    assert set(verdicts(lab)) == {"TEST 1", "TEST 2", "TEST 3"}


def test_the_limits_of_an_stdf_file_are_drafted(draft):
    content = datalog(part("1", ptr(1, 2.5e-6, "Idss", unit="A", scale=6, limits=(0, 5e-6))))
    (limit,) = draft({"HTRB_168h.stdf": content}).tests["HTRB"].limits
    assert (limit.parameter, limit.min, limit.max, limit.unit) == ("Idss", 0, 5e-6, "A")
