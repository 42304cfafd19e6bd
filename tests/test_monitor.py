"""The monitor, and one rate over several tests. Where no source is named, the data are invented and worked by hand."""

import math

import pytest
from lab import assert_typed, outcome, pdf_text

from fabqual.domain.periods import period_of
from fabqual.domain.results.qualification import Results

# At the temperature of the test, so that no factor applies. χ²(0.6, 2) / 2 = −ln 0.4.
PLAN = 'kind = "monitor"\nuse.temp_c = 125\n[tests.HTOL]\nstress.temp_c = 125\nrate = {{ group_by = ["process"]{} }}\n'
NO_FAILURE = -math.log(0.4)
HEADER = "Process,Quarter,Sample size,Device hours,Failures"
QUARTERS = f"{HEADER}\nP18,2025Q1,100,1e5,1\nP18,Q2 2025,100,1e5,0\np18,3Q25,300,3e5,0\nP35,2025Q3,100,1e5,0"


def rate_of(lab, files, keys=""):
    outcome(lab, PLAN.format(keys), files)
    assert_typed(results := lab.analysed(), Results)
    return results["tests"]["HTOL"]["rate"]


def test_a_published_monitor(lab):
    """Linear Technology, May 2016, at 125 °C and 60 %: three processes, and what the others add to its total."""
    rows = [("A", 377, 0), ("B", 19457, 1), ("C", 22014, 2), ("Others", 226986 - 377 - 19457 - 22014, 1)]
    rate = rate_of(lab, "Process,Device hours (K),Failures\n" + "\n".join(",".join(map(str, row)) for row in rows))
    assert [group["fit"] for group in rate["groups"][:3]] == pytest.approx([2430, 103.9, 141.1], rel=5e-4)
    assert (rate["fit"], rate["failures"], rate["device_hours"]) == pytest.approx((23.07, 4, 226986e3), rel=5e-4)
    assert (rate["units"], rate["sample_ppm"], rate["groups"][1]["units"]) == (0, None, None)


@pytest.mark.parametrize(("mechanism", "fit"), [("generic", 34.09), ("oxide", 6.227)])
def test_a_published_rate_over_two_tests(lab, mechanism, fit):
    """A vendor's AEC-Q100 report: 231 units for 1000 h and 2400 for 48 h, also with 5 V against 3.3 V at γ = 1/V."""
    laws = 'temp_c = { law = "arrhenius", ea_ev = 0.7 }, voltage_v = { law = "exponential", gamma = 1 }'
    plan = "use = { temp_c = 55, voltage_v = 3.3 }\n" + (f"mechanisms.oxide = {{ {laws} }}\n" * (mechanism == "oxide"))
    plan += f'rates.all = {{ tests = ["HTOL", "ELFR"], mechanisms = ["{mechanism}"], max_fit = 40'
    plan += ", confidence_levels = [0.9] }\n[tests.HTOL]\n[tests.ELFR]\n"
    table = "Test,Conditions,Hours,Result\nHTOL,125C 5V,1000,3/231/0\nELFR,125C 5V,48,3/2400/0"
    assert outcome(lab, plan, table) == ("PASS", [])
    levels = lab.analysed()["rates"]["all"]["by_confidence"]
    assert [level["fit"] for level in levels] == pytest.approx([fit, fit * math.log(10) / NO_FAILURE], rel=2e-4)
    assert outcome(lab, plan.replace("40", "5"), {}) == ("INCOMPLETE", [])
    assert (
        outcome(lab, plan.replace("40", "5"), {"b.csv": "Test,Conditions,Hours,Result\nHTOL,125C 5V,2000,3/231/9"})[0]
        == "FAIL"
    )


def test_a_window_rolls_an_old_failure_off_and_the_trend_keeps_it(lab):
    rate = rate_of(lab, QUARTERS, ', period = "quarter", window = 2')
    assert [(group["by"], group["units"], group["ppm"]) for group in rate["groups"]] == [
        ({"process": "P18"}, 400, pytest.approx(1e6 * NO_FAILURE / 400)),
        ({"process": "P35"}, 100, pytest.approx(1e6 * NO_FAILURE / 100)),
    ]
    assert (rate["fit"], rate["window"]["all"]["failures"]) == (pytest.approx(1e9 * NO_FAILURE / 5e5), 1)
    total = [point for point in rate["trend"] if not point["by"]]
    assert [(point["period"], point["failures"], point["rolling"]["failures"]) for point in total] == [
        ("2025Q1", 1, 1),
        ("2025Q2", 0, 1),
        ("2025Q3", 0, 0),
    ]
    assert total[0]["fit_lower"] == pytest.approx(1e9 * -math.log(0.6) / 1e5)


LOTS = "Process,Quarter,Lot,Hours,SS,Rej\n"


@pytest.mark.parametrize(
    ("files", "units", "hours", "failures"),
    [
        ({"a.csv": QUARTERS, "b.csv": f"{QUARTERS}\nP35,2025Q4,100,1e5,0"}, 700, 7e5, 1),
        (f"{HEADER}\nP18,2025Q1,100,1e5,1\nP18,2025Q1,50,2e4,1", 150, 1.2e5, 2),
        (f"{HEADER}\nP18,2025Q1,100,1e5,1\nP35,2025Q1,50,2e4,0\nTotal,,150,1.2e5,1", 150, 1.2e5, 1),
        (f"{LOTS}P18,2025Q1,K71,500,77,0\nP18,2025Q2,K71,1000,77,1", 77, 77e3, 1),
        (f"{LOTS}P18,2025Q1,1,1000,77,1\nP18,2025Q2,1,1000,77,1\nP35,2025Q2,1,1000,77,1", 231, 231e3, 3),
        (f"{HEADER}\nA1,2025Q1,1,1e3,0\nA2,2025Q1,2,2e3,0\nBCD,2025Q1,3,3e3,0\nBCD,2025Q2,9,9e3,0", 15, 15e3, 0),
        ("Process,Quarter,Date code,Hours,Rej/SS\nA,1Q25,2501,1000,0/77\nA,1Q25,2509,500,0/77", 154, 115500, 0),
        (f"{QUARTERS}\nP18,All,500,5e5,1", 600, 6e5, 1),
        (f"{QUARTERS}\nP18 Total,,500,5e5,1\nTOTAL 2025,,600,6e5,1", 600, 6e5, 1),
        ({f"{rev}.csv": f"{HEADER},Rev\nP18,2025Q1,100,1e5,1,{rev}" for rev in "AB"}, 100, 1e5, 1),
        (f"{HEADER},Equivalent device hours at 55C\nP18,2025Q1,100,1e5,1,7.8e6", 100, 1e5, 1),
    ],
)
def test_each_unit_and_failure_counts_once(lab, files, units, hours, failures):
    rate = rate_of(lab, files, ', period = "quarter"')
    assert (rate["units"], rate["device_hours"], rate["failures"]) == (units, pytest.approx(hours), failures)
    assert lab.analysed()["verdict"] is None


@pytest.mark.parametrize(
    ("files", "keys", "expected"),
    [
        ({"a.csv": QUARTERS, "b.csv": f"{HEADER}\nP35,2025Q3,120,2e5,0"}, "", ("INCOMPLETE", ["conflict"])),
        (f"{QUARTERS}\nP18,All,700,7e5,1", "", ("INCOMPLETE", ["pooled"])),
        (QUARTERS.replace("Device hours", "EDH"), "", ("INCOMPLETE", ["rejected"])),
        (QUARTERS.replace("3e5,0", "3e5,"), "", ("INCOMPLETE", ["rejected"])),
        (f"{QUARTERS}\nP18,Since 2015,900,9e5,1", "", ("INCOMPLETE", ["pooled"])),
        (f"{QUARTERS}\nCompany,2025Q3,600,6e5,1", "", ("INCOMPLETE", ["pooled"])),
        (f"Rolling 12-month results\n{QUARTERS}", "", ("INCOMPLETE", ["pooled"])),
        (f"{QUARTERS}\n\nHTSL\n{HEADER}\nP18,2025Q4,100,1e5,0", "", ("INCOMPLETE", ["rejected"])),
        ("Process,Hours,SS,Rej,Device hours\nA,500,2,0,1000\nA,1000,2,0,2000", "", ("INCOMPLETE", ["pooled"])),
        (QUARTERS.replace("Process", "Tech"), "", ("INCOMPLETE", ["rejected"])),
        (QUARTERS.replace("3Q25", "soon"), ', period = "quarter"', ("INCOMPLETE", [])),
        (QUARTERS.replace("3Q25", "3Q52"), ', period = "quarter", window = 4', ("INCOMPLETE", [])),
        (QUARTERS, ", max_fit = 10000", ("PASS", [])),
        (QUARTERS, ", max_fit = 5000", ("INCOMPLETE", [])),
        (QUARTERS, ", max_fit = 1900", ("FAIL", [])),
    ],
)
def test_what_holds_a_monitor_up(lab, files, keys, expected):
    assert outcome(lab, PLAN.format(keys), files) == expected


@pytest.mark.parametrize(
    ("text", "column", "name"),
    [
        ("Q1'25", "quarter", "2025Q1"),
        ("FY25 Q4", "quarter", "2025Q4"),
        ("March 2025", "month", "2025-03"),
        ("2025-11-30", "quarter", "2025Q4"),
        ("2025-07", "week", "2025-W07"),
        ("2025-13", "month", None),
    ],
)
def test_periods_are_read_as_labs_write_them(text, column, name):
    assert getattr(period_of(text, column), "name", None) == name


def test_a_monitor_is_released_delivered_and_verified_and_a_crossing_raises_a_notice(lab):
    plan = PLAN.format(', period = "quarter"{}') + '[release]\nautomatic = true\n[customers.acme]\nfolder = "out"\n'
    lab.plan(plan.replace("{}", ""))
    lab.drop("q/a.csv", QUARTERS.replace("1e5,1", "1e5,0"))
    assert lab("run", "--direct")[0] == 0
    (pdf,) = (lab.root / "out").glob("*.pdf")
    assert "RELIABILITY MONITOR REPORT" in pdf_text(pdf).upper() and "PASS" not in pdf_text(pdf)
    assert lab("verify", pdf)[0] == 0
    lab.plan(plan.replace("{}", ", max_fit = 5000"))
    lab("run", "--direct")
    notices = (lab.root / "data" / "notices.log").read_text()
    assert "P35 in HTOL is not shown to meet its target" in notices and "P18 in" not in notices
