"""A vendor's summary sheet to a whole AEC qualification. Parts and results are invented, and model-labelled."""

import pytest
from lab import assert_typed, pdf_text
from openpyxl import Workbook, load_workbook

from fabqual.domain.results.qualification import Results

PLAN = """\
title = "KV10 voltage regulator"
standard = "aec-q100-j-grade-1"
read_at = ["room", "hot", "cold"]
use = { temp_c = 55 }

[vehicle]
part = "KV10"
package_type = "smd"
memory = []
power_w = 0.4
wire = "gold"
ratings = { supply_v = 5.5 }

[devices.KV20]
shares = ["process"]
rationale = "The same fab, process and design rules."

[devices.KV30]
shares = ["package"]
rationale = "The same assembly site, package and materials."
"""
HEADER = ["Type", "#", "Test Spec", "Min Lot Qty", "SS/Lot", "Test Name / Condition", "Duration"]
HEADER += ["Qual Device: KV10", "QBS Process: KV20", "QBS Package: KV30"]
SHEET = {
    "A": ["Test Group A - Accelerated Environment Stress Tests"],
    "PC": ["PC", "A1", "J-STD-020", 3, 77, "Preconditioning", "Level 2-260C", "1/308/0", "-", "2/616/0"],
    "HAST": [
        "THB or HAST",
        "A2",
        "JESD22-A110",
        3,
        77,
        "Biased HAST, 130C/85%RH",
        "96 Hours",
        "1/77/0",
        "-",
        "2/154/0",
    ],
    "AC": ["AC", "A3", "JESD22-A102", 3, 77, "Autoclave 121C/100%RH", "96 Hours", "-", "-", "3/231/0"],
    "TC": ["TC", "A4", "JESD22-A104", 3, 77, "Temperature Cycle, -65/150C", "500 Cycles", "1/77/0", "-", "3/231/0"],
    "PTC": ["PTC", "A5", "JESD22-A105", 1, 45, "Power Temperature Cycle", "1000 Cycles", "N/A", "-", "-"],
    "HTSL": ["HTSL", "A6", "JESD22-A103", 1, 45, "High Temp Storage Bake 150C", "1000 Hours", "1/45/0", "-", "-"],
    "B": ["Test Group B - Accelerated Lifetime Simulation Tests"],
    "HTOL": ["HTOL", "B1", "JESD22-A108", 3, 77, "Life Test, 125C, Vcc max", "1000 Hours", "1/77/0", "3/231/0", "-"],
    "ELFR": ["ELFR", "B2", "AEC Q100-008", 3, 800, "Early Life Failure Rate, 125C", "48 Hours", "-", "3/2400/0", "-"],
    "WBS": ["WBS", "C1", "AEC Q100-001", 1, 30, "Wire Bond Shear (Cpk>1.67)", "Wires", "1/30/0", "-", "-"],
    "WBP": ["WBP", "C2", "MIL-STD883 Method 2011", 1, 30, "Wire Bond Pull", "Wires", "1/30/0, Cpk=2.1", "-", "-"],
    "SD": ["SD", "C3", "J-STD-002", 1, 15, "Solderability, >95% lead coverage", "Pb-Free", "-", "-", "1/15/0"],
    "PD": ["PD", "C4", "JESD22 B100", 3, 10, "Physical Dimensions (Cpk>1.67)", "-", "-", "-", "3/30/0"],
    "EM": ["EM", "D1", "JESD61", "-", "-", "Electromigration", "-", "Completed per process requirements", "-", "-"],
    "HBM": ["ESD", "E2", "AEC Q100-002", 1, 3, "ESD - HBM", "4000 V", "1/3/0", "-", "-"],
    "CDM": ["ESD", "E3", "AEC Q100-011", 1, 3, "ESD - CDM", "500 V (750 V corner pins)", "1/3/0", "-", "-"],
    "LU": ["LU", "E4", "AEC Q100-004", 1, 6, "Latch-up", "Per AEC Q100-004", "1/6/0", "-", "-"],
    "ED": ["ED", "E5", "AEC Q100-009", 3, 30, "Electrical Distributions", "Cpk>1.67", "3/90/0", "-", "-"],
}
OWN, PROCESS, PACKAGE, CONDITION, DURATION = 7, 8, 9, 5, 6


def judged(lab, plan=PLAN, **changes):
    """`changes` has, by row, new cells by their columns; or None to leave the row out."""
    book = Workbook()
    book.active.append(["Qualification results (simulated)"])
    book.active.append(["Data displayed as: Number of lots / Total sample size / Total failed"])
    book.active.append(HEADER)
    for name, row in SHEET.items():
        if (own := changes.get(name, {})) is not None:
            book.active.append([own.get(at, cell) for at, cell in enumerate(row)])
        if len(row) == 1:
            book.active.merge_cells(f"A{book.active.max_row}:J{book.active.max_row}")
    book.save(lab.drop("q/summary.xlsx", ""))
    lab.plan(plan)
    results = lab.analysed()
    assert_typed(results, Results)
    return results


def test_one_workbook_and_a_short_plan_give_a_pass_and_the_customers_table(lab):
    results = judged(lab)
    assert len(PLAN.splitlines()) <= 25
    assert (results["verdict"], results["waived"], results["deviations"], results["questions"]) == ("PASS", [], [], [])
    assert [(lot["device"], lot["pooled"], lot["units"]) for lot in results["tests"]["HTOL"]["lots"]] == [
        ("KV10", 1, 77),
        ("KV20", 3, 231),
    ]
    assert lab("report")[0] == 0
    pdf = lab.root / "reports" / "q" / "report.pdf"
    for words in ("Life Test, 125C, Vcc max", "4000 V, class 3A", "Cpk 2.1, as declared", "What rests on similarity"):
        assert words in pdf_text(pdf)
    assert lab("verify", pdf)[0] == 0
    assert lab("export", "q", "--format", "xlsx")[0] == 0
    rows = list(load_workbook(lab.root / "reports" / "q" / "export" / "q_summary.xlsx").active.values)
    assert [row[5:12] for row in rows if row[2] == "HTOL"] == [
        ("KV10", "Life Test, 125C, Vcc max; 5.5 V", "1000 h", 1, "77", "0/77", "PASS"),
        ("KV20", "Life Test, 125C, Vcc max; 5.5 V", "1000 h", "3 pooled", "77", "0/231", "PASS"),
    ]


@pytest.mark.parametrize(
    ("test", "cells", "verdict", "words"),
    [
        ("HTOL", {PROCESS: "3/231/1"}, "FAIL", "1 failure in 308 units"),
        ("HTOL", {PROCESS: "-", PACKAGE: "3/231/0"}, "INCOMPLETE", "1 of 3 required lots"),
        ("HTOL", {CONDITION: "Life Test, 125C, 5.0 V"}, "INCOMPLETE", "≥ 5.5 V"),
        ("HTOL", {CONDITION: "Life Test, 125C"}, "INCOMPLETE", "No file or plan states voltage_v"),
        ("HTOL", {CONDITION: "125C, Vcc max, tested at room and hot"}, "INCOMPLETE", "not read cold"),
        ("AC", {PACKAGE: "3/230/0"}, "INCOMPLETE", "it has 230 of 231"),
        ("AC", {PACKAGE: "2/240/0"}, "INCOMPLETE", "2 of 3 required lots"),
        ("PC", {DURATION: "Level 4-260C"}, "INCOMPLETE", "run at MSL 4"),
        ("WBP", {OWN: "1/30/0, Cpk=1.4"}, "FAIL", "Cpk is 1.40"),
        ("WBS", {CONDITION: "Wire Bond Shear (Cpk>1.33)"}, "INCOMPLETE", "Cpk is > 1.33"),
        ("WBS", {CONDITION: "Wire Bond Shear"}, "INCOMPLETE", "none is stated"),
        ("SD", {PACKAGE: "Fail"}, "FAIL", "failed"),
        ("SD", {PACKAGE: "In progress"}, "INCOMPLETE", "No results yet"),
        ("SD", {PACKAGE: "See report"}, "INCOMPLETE", "does not say whether SD passed"),
        ("HBM", {DURATION: "1500 V"}, "FAIL", "The level reached is 1500 V"),
        ("HBM", {DURATION: "2000 V", OWN: "1/3/1"}, "FAIL", "1 unit failed"),
        ("HBM", {OWN: "-", PROCESS: "1/3/0"}, "INCOMPLETE", "No level is given"),
        ("CDM", {DURATION: "500 V"}, "INCOMPLETE", "corner pins"),
        ("ED", None, "INCOMPLETE", "No results yet"),
    ],
)
def test_each_shortfall_of_the_sheet_holds_the_verdict(lab, test, cells, verdict, words):
    results = judged(lab, **{test: cells})
    assert (results["verdict"], results["tests"][test]["verdict"]) == (verdict, verdict)
    assert words in " ".join(results["tests"][test]["reasons"])


@pytest.mark.parametrize(
    ("old", "new", "awaited"),
    [
        ("power_w = 0.4", "power_w = 1.2", ["PTC"]),
        ("memory = []", 'memory = ["nvm", "ram"]', ["NVCE", "EDR", "SER"]),
        ('"smd"', '"bga"', ["SBS"]),
        ('"smd"', '"through-hole"', ["LI"]),
        ('"gold"', '"copper"', ["HAST", "TC"]),
        ("memory = []", 'memory = []\nfeatures = ["smart-power", "inductive-loads"]', ["PTC", "SC"]),
        ("memory = []\n", "", ["NVCE", "EDR", "SER"]),
        ("ratings = { supply_v = 5.5 }", "", ["HTOL"]),
        ('"hot", "cold"', '"hot"', ["HTOL", "ED"]),
    ],
)
def test_the_facts_of_the_part_decide_what_it_needs(lab, old, new, awaited):
    results = judged(lab, PLAN.replace(old, new))
    assert [name for name, test in results["tests"].items() if test["verdict"] != "PASS"] == awaited


@pytest.mark.parametrize(("again", "verdict"), [("3/210/0", "PASS"), ("3/210/1", "FAIL"), ("3/200/0", "INCOMPLETE")])
def test_copper_wire_takes_the_same_stress_again(lab, again, verdict):
    cycled = {OWN: "-", PACKAGE: f"500 cyc: 3/231/0\n1000 cyc: {again}"}
    assert judged(lab, PLAN.replace("gold", "copper"), TC=cycled)["tests"]["TC"]["verdict"] == verdict


def test_a_device_that_may_not_stand_in_is_shown_apart_with_its_failures(lab):
    test = judged(lab, HTOL={PACKAGE: "3/231/2"})["tests"]["HTOL"]
    assert (test["verdict"], test["units"], test["balance"]["failures"]["headings"]["other_device"]) == ("PASS", 308, 2)
    assert "not counted: 2 failures of another device" in test["checks"]["accept"]["achieved"]
