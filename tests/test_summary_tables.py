"""Summary tables, outcomes and family data as vendors write them. All are invented, and model-labelled."""

import pytest
from lab import outcome

from fabqual.readers.text.bias import bias_in

HTOL = "[tests.HTOL]\nstress.temp_c = 125\naccept = { lots = 3, units_per_lot = 77, duration = 1000 }\n"
HBM = '[tests.HBM]\noutcome = { min_level = 2000, unit = "V" }\n'
WBP = "[tests.WBP]\noutcome = { min_cpk = 1.67, min_lots = 2 }\n"
FAMILY = 'vehicle.part = "KV10"\ndevices.KV20 = { shares = ["product"], rationale = "The same die." }\n'
PASSES, FAILS, WAITS = ("PASS", []), ("FAIL", []), ("INCOMPLETE", [])
BY_LOT = "Device,Lot,Hours,Rej/SS\n{},K71,1000,0/77\n{},K85,1000,0/77\n{},K93,1000,{}/77"


def asks(kind):
    return "INCOMPLETE", [kind]


def row(header, cells):
    return f"Test,Duration,{header}\nHTOL,1000 h,{cells}"


def levels(*rows):
    return "Test,Condition,Result\n" + "\n".join(f'HBM,"{condition}","{result}"' for condition, result in rows)


CASES = {
    "failures first": (HTOL, row("Result", "0/231/3"), PASSES),
    "an order in the header": (HTOL, row("Fails/SS/Lots", "3/231/1"), FAILS),
    "no order, and a failure either way": (HTOL, row("Result", "3/231/1"), ("FAIL", ["counts"])),
    "tested, passed and failed": (HTOL, row("Result", "231/231/0"), asks("rejected")),
    "failures of three lots": (HTOL, row("SS,Result", "77,0/0/0"), asks("rejected")),
    "units a lot in the header": (HTOL, row("Lots/SS per lot/Fails", "3/77/0"), PASSES),
    "a size for each lot": (HTOL, row("Lots,SS/Lot,Fails", "3,77,0"), PASSES),
    "a size of each lot or of all": (HTOL, row("Lots,SS,Fails", "3,77,0"), asks("size")),
    "lots times units": (HTOL, row("Sample size,Result", "3 x 77,Pass"), PASSES),
    "a failure in words": (HTOL, row("Sample size,Result", "3 x 77,Fail"), FAILS),
    "a verdict against its count": (HTOL, row("Lots,Rej/SS,Result", "3,0/231,Fail"), asks("rejected")),
    "counts that are only planned": (HTOL, row("Lots,Rej/SS,Status", "3,0/231,Ongoing"), WAITS),
    "the required lots beside one lot": (HTOL, row("# of lots,Lot,Rej/SS", "3,K71,0/231"), WAITS),
    "lots in one cell": (HTOL, row("Result", "Lot A: 0/77 Lot B: 0/77 Lot C: 1/77"), FAILS),
    "a duration among the conditions": (HTOL, 'Test,Conditions,Result\nHTOL,"125C, 500 hrs",3/231/0', WAITS),
    "a list of read points": (HTOL, "Test,Duration,Result\nHTOL,168/500/1000 h,3/231/0", PASSES),
    "one result for two times": (HTOL, "Test,Duration,Result\nHTOL,500/1000 h,3/231/0", asks("time")),
    "no duration": (HTOL, "Test,Duration,Result\nHTOL,,3/231/0", asks("rejected")),
    "lots under a second header": (HTOL, "Test,Hours,Results,,\n,,Lot 1,Lot 2,Lot 3\nHTOL,1000,0/77,0/77,0/77", PASSES),
    "a pool beside its lots": (
        HTOL,
        {"a.csv": row("Result", "2/154/0"), "b.csv": "Lot,Hours,Rej/SS\nK71,1000,0/77"},
        asks("pooled"),
    ),
    "units times lots": (HTOL, row("Sample size,Result", "77 x 3,Pass"), PASSES),
    "words beside the counts": (HTOL, row("Result", "3/231/0 (previous die)"), asks("result")),
    "a comment of a shorter time": (HTOL, row("Result,Comment", "3/231/0,Lot 3 has 500 h"), asks("result")),
    "a harmless comment": (HTOL, row("Result,Comment", "3/231/0,Report R-1182"), PASSES),
    "a footnote": (HTOL, row("Result", "3/231/0*\n* Interim result,,"), asks("result")),
    "a comment of one lot": (HTOL, row("Result,Comment", "3/231/0,All from one wafer lot"), asks("result")),
    "a comment of less bias": (HTOL, row("Conditions,Result,Note", "125C 60V,3/231/0,Bias was 48V"), asks("result")),
    "a status that only ends the test": (HTOL, row("Rej/SS/Lots,Status", "0/231/3,Completed"), PASSES),
    "a name and its title": (HTOL, "Test,Hours,Result\nHTOL High Temperature Operating Life,1000,3/231/0", PASSES),
    "a Ppk in its own column": (WBP, "Test,Conditions,Result,Ppk\nWBP,Cpk>1.67,3/30/0,1.41", asks("result")),
    "a class in its own column": (HBM, "Test,Conditions,Result,Class\nHBM,2000 V,0/3,1C", asks("result")),
    "a comment of a milder range": (
        "[tests.TC]\ntime_unit = 'cycles'\naccept = { lots = 3, units_per_lot = 77, duration = 500 }\n",
        "Test,Conditions,Cycles,Result,Note\nTC,-65C to 150C,500,3/231/0,Lot 2 had -55C to 150C",
        asks("result"),
    ),
    "several Cpk": (WBP, "Test,Lots,Result\nWBP,3,Cpk = 2.1/1.4/1.9", FAILS),
    "a class with a letter": (HBM, levels(("", "Class 3A")), PASSES),
    "another model of discharge": (HBM, levels(("IEC 61000-4-2", "8 kV")), asks("result")),
    "similarity in the part's column": (FAMILY + HTOL, row("Device: KV10,Device: KV20", "QBS,3/231/0"), PASSES),
    "steps": (HBM, levels(("1000 V", "0/3"), ("2000 V", "0/3"), ("4000 V", "2/3")), PASSES),
    "a failure below a pass": (HBM, levels(("1500 V", "1/3"), ("4000 V", "0/3")), FAILS),
    "groups of pins": (HBM, levels(("RF pins, 1000 V", "Pass"), ("other pins, 4000 V", "Pass")), FAILS),
    "a result under its requirement": (HBM, levels(("2000 V", "1.5 kV")), FAILS),
    "an exception": (HBM, levels(("", "Pass 4 kV (1 kV on pin 7)")), FAILS),
    "a class": (HBM, levels(("", "Class 2")), PASSES),
    "a class too low": (HBM, levels(("", "Class 1C")), FAILS),
    "a margin in words": (HBM, levels(("", "Pass 2500 V, fail 3000 V")), PASSES),
    "a pass with no level": (HBM, levels(("", "Pass")), WAITS),
    "a reservation": (HBM, levels(("2000 V", "Pass (preliminary)")), asks("result")),
    "a lot with no Cpk": (WBP, "Test,Lot 1,Lot 2\nWBP,Cpk=2.1,Pass", WAITS),
    "a column of Cpk": (WBP, "Test,Lot,Rej/SS,Cpk\nWBP,A,0/5,2.1\nWBP,B,0/5,1.66", FAILS),
    "a relative's lots": (FAMILY + HTOL, BY_LOT.format("KV10", "kv20", "KV20", 0), PASSES),
    "a relative's failure": (FAMILY + HTOL, BY_LOT.format("KV10", "KV10", "KV20", 1), FAILS),
    "a device that is not named": (FAMILY + HTOL, BY_LOT.format("KV10", "KV10", "KV100", 0), asks("device")),
    "one lot under two devices": (
        FAMILY + HTOL,
        BY_LOT.format("KV10", "KV10", "KV20", 0).replace("93", "71"),
        asks("lots"),
    ),
    "the only device, and no part": ('title = "AEC-Q100, QFN32"\n' + HTOL, BY_LOT.format(*["KV10"] * 3, 0), PASSES),
    "a process's rate over its products": (
        "use.temp_c = 55\n[tests.HTOL]\nstress.temp_c = 125\nrate.max_fit = 60\n",
        BY_LOT.format("KV10", "KV20", "KV30", 0),
        PASSES,
    ),
    "a product above the table": (FAMILY + HTOL, "Product: KV90\n" + row("Result", "3/231/0"), asks("device")),
    "a relative's ESD": (FAMILY + HBM, "Test,Device,Result\nHBM,KV20,4000 V", WAITS),
    "units that are called Device": (
        FAMILY + '[tests.T]\nlimits = [{ parameter = "v", max = 2 }]\n',
        "Device,Hours,v\nKV901,1000,1\nKV902,1000,1.1",
        PASSES,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_summary_gets_the_verdict_that_it_earns(lab, name):
    plan, files, expected = CASES[name]
    assert outcome(lab, plan, files) == expected


@pytest.mark.parametrize(("pooled", "expected"), [("3/231/0", PASSES), ("1/231/3", asks("conflict"))])
def test_a_summary_of_the_same_units_adds_nothing_and_hides_no_failure(lab, pooled, expected):
    header = "Result" if expected == PASSES else "Fails/SS/Lots"
    outcome(lab, HTOL, {"a.csv": row(header, pooled), "b.csv": BY_LOT.format(*["KV10"] * 3, 0)})
    assert outcome(lab, HTOL + lab.analysed()["questions"][0]["answers"][0]["plan"], {}) == expected
    assert lab.analysed()["tests"]["HTOL"]["units"] == 231


def test_a_better_outcome_in_a_new_version_is_vouched_for(lab):
    assert outcome(lab, HBM, levels(("", "1500 V"))) == FAILS
    assert outcome(lab, HBM, levels(("", "2500 V"))) == asks("correction")


def test_a_pools_failure_can_be_discounted(lab):
    discount = "Test,Hours,Count,Action,Reason\nHTOL,1000,1,discount,Overstress by the tester"
    assert outcome(lab, HTOL, {"a.csv": row("Lots/SS/Fails", "3/240/1"), "b.csv": discount}) == PASSES


Q101 = """standard = "aec-q101-e"
vehicle = { device_type = "mosfet", wire = "gold", ratings = { reverse_v = 650, junction_c = 175, gate_v = 20 } }
tests.HTRB.accept = { lots = 1, units_per_lot = 1 }
tests.HTRB.stress = { temp_c = 175, voltage_v = 650 }
tests.HTRB.limits = [{ parameter = "idss", leakage = true, unit = "uA" }, { parameter = "rds", unit = "mΩ" }]
"""


@pytest.mark.parametrize(("idss", "rds", "verdict"), [(0.05, 1.5, "PASS"), (0.051, 1.5, "FAIL"), (0.05, 1.51, "FAIL")])
def test_q101_lets_a_small_leakage_reach_50_na_and_a_small_resistance_shift_half_a_milliohm(lab, idss, rds, verdict):
    outcome(lab, Q101, f"Test,S/N,Hours,idss (uA),rds (mΩ)\nHTRB,1,0,0.001,1\nHTRB,1,1000,{idss},{rds}")
    assert lab.analysed()["tests"]["HTRB"]["verdict"] == verdict


def test_q101_holds_each_bias_against_its_rating(lab):
    rows = [("H3TRB", "85C/85%RH, 100V"), ("HTGB", "175C, 100% Vgs max"), ("HTRB", "175C, 80% of rated BVdss")]
    table = "Test,Conditions,Hours,Result\n" + "\n".join(f'{test},"{said}",1000,3/231/0' for test, said in rows)
    outcome(lab, Q101.partition("tests.")[0], table)
    tests = lab.analysed()["tests"]
    assert [tests[test]["verdict"] for test, _ in rows] == ["PASS", "PASS", "INCOMPLETE"]
    assert "520 V" in tests["HTRB"]["reasons"][0]


@pytest.mark.parametrize(
    ("test", "said", "volts"),
    [
        ("HTRB", "175C, VR=48V (rated 60V)", 48),
        ("HTRB", "175C, 60V part, VDS=48V", 48),
        ("HTRB", "175C, 80% of 60V", 48),
        ("HTRB", "175C, 48V (80% of rated)", 48),
        ("HTRB", "175C, VDS=60V, VGS=0V", 60),
        ("HTGB", "175C, VGS=16V, VDS=20V", 16),
        ("HTOL", "125C, Vcc=5.0V (abs max 7V)", 5),
        ("HTOL", "125C, Vcc=5.0V, Vin=40V", 5),
        ("HTOL", "125C, 1.05 x Vnom (3.465V)", 3.465),
        ("HTOL", "125C, 1.1 x Vdd (3.3V)", 3.63),
        ("HTRB", "130C, VDS=80% rated (42V max)", 42),
        ("HTOL", "125C, 1.1 x Vcc max", 6.05),
    ],
)
def test_the_bias_is_the_voltage_that_was_applied(test, said, volts):
    assert bias_in(said, test, {"reverse_v": 60, "gate_v": 20, "supply_v": 5.5}, None) == pytest.approx(volts)
