"""Results and plans that may be wrong, and their sound twins. They are simulated and model-labelled."""

import numpy as np
import pytest
from lab import outcome
from small_files import (
    COUNTS,
    ELFR,
    HBM,
    HOT_RATE,
    HTOL,
    LIMITS,
    RAMP,
    READINGS,
    SER,
    THREE_LOTS,
    UPSETS,
    analysis,
    discounted,
    extra,
    lots,
)

PASSES = ("PASS", [])


def asks(*kinds):
    return "INCOMPLETE", list(kinds)


def leakage(last):
    """Ten units at three readouts. `last` gives each one's reading at 1000 hours."""
    earlier = [f"\nA,{n},{hours},{0.2 + n / 97 + hours / 1e5:.4f}" for hours in (0, 500) for n in range(10)]
    return READINGS + "".join(earlier) + "".join(f"\nA,{n},1000,{last(n)}" for n in range(10))


def breakdowns(*volts, lot="A"):
    return "lot,unit,Vbd (V)" + "".join(f"\n{lot},{n},{value}" for n, value in enumerate(volts))


def lines(change):
    """Lines that failed at a change of 10 %, and one that is censored."""
    failed = "".join(f"\n{n},{100 + 9 * n},Failed,10" for n in range(20))
    return f"DUT,Hours,Status,dR/R (%){failed}\n20,1.5,Censored,{change}"


def biased(first, last):
    readouts = ((0, first), (1000, last))
    return f"{READINGS},Vds (V)" + "".join(f"\nA,{n},{t},0.{n}{t},{volts}" for t, volts in readouts for n in (1, 2))


def of_lots(*seeds):
    values = (np.random.default_rng(seed).uniform(0.1, 0.9, 10) for seed in seeds)
    rows = zip("ABC", values, strict=True)
    return READINGS + "".join(f"\n{lot},{n},1000,{value:.6f}" for lot, own in rows for n, value in enumerate(own))


def products(*names):
    return {f"{lot}.csv": f"Product: {name}\n{lots(lot)}" for lot, name in zip("AB", names, strict=True)}


EM = "[tests.EM]\nlife = { fraction = 0.1, min_life = 50 }\n"
READ_AT = f"{COUNTS},read_temp_c"
FLUENCE = '[[sources]]\nmatch = "*"\nparameters.Fluence = "fluence_per_cm2"\n'
GOOD_OXIDE = [11 + n / 100 for n in range(100)]
THB = """use = { temp_c = 35, rh_pct = 60 }
[tests.THB]
stress = { temp_c = 85, rh_pct = 85 }
field_life.model = "peck"
"""
HTRB = "use.voltage_v = 80\n[tests.HTRB]\naccept.duration = 1000\n"
STATED = '[tests.HBM]\noutcome = {{ level = 2500, min_level = 2000, unit = "V", statement = "{}" }}\n'
SMALL_ELFR = ELFR.replace("1000", "5e4")

CASES = {
    "a stuck tester": (LIMITS, leakage(lambda n: 0.25), asks("code")),
    "no contact": (LIMITS, leakage(lambda n: (2 + n) * 1e-6 + 1e-4), asks("code")),
    "a readout below the meter's range": (LIMITS, leakage(lambda n: "<0.1"), PASSES),
    "readings clamped at the limit": (LIMITS, leakage(lambda n: 1 if n < 3 else 0.2 + n / 90), asks("code")),
    "one reading on the limit": (LIMITS, leakage(lambda n: 1 if n < 1 else 0.2 + n / 90), PASSES),
    "a survivor beyond the criterion": (EM, lines(900), asks("mode")),
    "a survivor within it": (EM, lines(4), PASSES),
    "multi-bit upsets that would miss": (SER, "Run,upsets,fluence_per_cm2,MBU\n1,1000,1e9,400", asks()),
    "multi-bit upsets within the total": (SER, "Run,upsets,fluence_per_cm2,MBU,SBU\n1,1000,1e9,400,600", PASSES),
    "another product": (HTOL, products("AB123", "ZX900"), asks("lots")),
    "another package": (HTOL, products("AB123", "AB123-DR"), PASSES),
    "a row that is not valid": (HTOL, extra("Valid", "Y", "Y", "N"), asks("note")),
    "units sent for analysis": (HTOL, extra("Qty to FA", 0, 2, 0), asks("remark")),
    "a lot taken out early": (HTOL, lots("A") + "Note: lot A was taken out after 5 weeks.", asks("note")),
    "a lot taken out to be read": (HTOL, lots("A") + "Note: lot A was taken out at 500 h for readout.", PASSES),
    "rejects under stress": (
        HTOL,
        f"{COUNTS},Note\nA,0,80,3,failed in the first hour of stress\nA,1000,77,0,",
        asks("remark"),
    ),
    "a statement below the level": (STATED.format("All pins withstood 1 kV."), {}, asks("remark")),
    "a statement of steps": (STATED.format("Zapped in 500 V steps at Vdd = 3.3 V."), {}, PASSES),
    "a statement that some passed": (STATED.format("5 of 6 units passed."), {}, asks("remark")),
    "an analysis that blames the fab": (
        analysis("No sign of EOS. Bridging particle"),
        discounted("EOS"),
        asks("discount"),
    ),
    "an analysis of overstress": (analysis("Gate oxide ruptured by EOS"), discounted("EOS"), PASSES),
    "EOS beside a process defect": (HTOL, discounted("EOS. Process defect"), asks("discount")),
    "swapped areas": (EM.replace("50", "50, area = { test = 10, product = 1 }"), lines(4), asks("size")),
    "less bias at the last readout": (LIMITS, biased(40, 5), asks("readout")),
    "the same bias at each readout": (LIMITS, biased(40, 40), PASSES),
    "a pasted lot": (LIMITS, of_lots(1, 1, 2), asks("copy")),
    "lots of their own": (LIMITS, of_lots(1, 2, 3), PASSES),
    "runs far apart": (SER, "Run,upsets,fluence_per_cm2\n1,40,1e8\n2,170,1e8", asks()),
    "runs of few upsets": (SER, "Run,upsets,fluence_per_cm2\n1,39,3e7\n2,26,9e7", PASSES),
    "runs of like parts": (SER, "Run,upsets,fluence_per_cm2\n1,80,1e8\n2,130,1e8", PASSES),
    "a widened limit": (HTOL, extra("Note", "", "", "All pass with Iddq limit widened to 50 uA"), asks("remark")),
    "a finding with no reject": (HTOL, extra("FA result", "", "Metal 2 stringer", ""), asks("remark")),
    "none of the units": (HTOL, "# None of the 77 units failed.\n" + lots("A"), PASSES),
    "a procedure": (HTOL, "# Failed units are sent to FA and are not returned.\n" + lots("A"), PASSES),
    "a hot failure a day after the room readout": (HTOL, f"{READ_AT}\nA,1000,77,0,25\nA,1024,77,1,125", asks("late")),
    "a hot failure after a good hot readout": (
        HTOL,
        f"{READ_AT}\nA,1000,77,0,25\nA,1000,77,0,125\nA,2000,77,0,25\nA,2000,77,1,125",
        PASSES,
    ),
    "a lot of one hour": (HOT_RATE + "min_lots = 3\n", lots("A", "B") + "C,1,77,0", asks()),
    "device-hours under Hours": (HTOL, f"{COUNTS}\nA,12936,77,0", asks("time")),
    "a discount for recovering": (HTOL, discounted("Recovered after 24 h bake"), asks("discount")),
    "a discount for a socket": (HTOL, discounted("Retest OK after socket clean"), PASSES),
    "a class below the level": (STATED.format("Classified as HBM Class 1C"), {}, asks("remark")),
    "a class at the level": (STATED.format("Classified as HBM Class 2"), {}, PASSES),
    "a fluence per square metre": (SER + FLUENCE, "Run,upsets,Fluence (n/m2)\n1,100,1e10", asks("rejected")),
    "a fluence per square centimetre": (SER + FLUENCE, "Run,upsets,Fluence (n/cm2)\n1,100,1e10", PASSES),
    "a flux for a fluence": (
        SER,
        "S/N,Parameter,Value,Units\n1,upsets,100,counts\n1,fluence_per_cm2,1e10,n/cm2/h",
        asks("rejected"),
    ),
    "wafers as lots": (THREE_LOTS, lots("Wafer 1", "Wafer 2", "Wafer 3"), asks("lots")),
    "wafers where one lot is enough": (HTOL, lots("Wafer 1", "Wafer 2"), PASSES),
    "two processes": (HTOL, extra("Process", "40LP", "40LP", "28LP"), asks("lots")),
    "two corners": (HTOL, extra("Process", "TT", "FF", "SS"), PASSES),
    "screened units": (SMALL_ELFR, f"{COUNTS},Prior burn-in (h)\nA,48,800,0,168", asks("note")),
    "splits of one lot": (THREE_LOTS, lots("K11", "K24 split A", "K24 split B"), asks("lots")),
    "an exception with no level": (
        '[tests.LU]\noutcome = { statement = "No latch-up except pin 7 at 60 mA.", passed = true }\n',
        {},
        asks("remark"),
    ),
    "screened units in a title": (SMALL_ELFR, f"Units were burnt in before test\n{COUNTS}\nA,48,800,0", asks("note")),
    "a readout after burn-in": (SMALL_ELFR, f"{COUNTS},Note\nA,48,800,0,post burn-in readout", PASSES),
    "breakdowns that are left out": (EM, lines(4) + "\n# 6 early breakdowns excluded from this table", asks("remark")),
    "open probes": (RAMP, breakdowns(*GOOD_OXIDE[:20], *[100] * 80), asks("code")),
    "a ramp that ends near the breakdowns": (RAMP, breakdowns(*GOOD_OXIDE[:20], *[15] * 80), PASSES),
    "a low operating voltage": (
        "use.voltage_v = 3.3\n" + RAMP.replace("3.3", "1.2"),
        breakdowns(5, *GOOD_OXIDE),
        asks("use"),
    ),
    "a thin oxide beside a higher supply": (
        "use.voltage_v = 3.3\n" + RAMP.replace("3.3", "1.2"),
        breakdowns(*(volts / 3 for volts in GOOD_OXIDE)),
        PASSES,
    ),
    "an area in square microns": (RAMP.replace("0.01", "10000"), breakdowns(*GOOD_OXIDE), asks("size")),
    "a memory in bits": (SER.replace("32", "33554432"), UPSETS, asks("size")),
    "a flux per second": (SER.replace("mbit = 32", "mbit = 32, flux_per_cm2_h = 0.0036"), UPSETS, asks("size")),
    "a period in years": (ELFR + "early_life.period_hours = 1\n", f"{COUNTS}\nA,48,800,0", asks("size")),
    "a field life in years": (THB + "field_life.min_life = 15\n", lots("A"), asks("time")),
    "a field life in hours": (THB + "field_life.min_life = 8760\n", lots("A"), PASSES),
    "a doubled first digit": (SMALL_ELFR, f"{COUNTS}\nA,48,80,0\nB,48,80,0\nC,48,880,0", asks("long")),
    "a larger lot": (SMALL_ELFR, f"{COUNTS}\nA,48,80,0\nB,48,80,0\nC,48,840,0", PASSES),
    "HTRB far below use": (HTRB, extra("Volts", 8), asks("milder")),
    "HTRB at 80 % of use": (HTRB, extra("Volts", 64), PASSES),
    "Fahrenheit with no degree sign": (HTOL, extra("Condition", "Tj=125F / 3.6V"), asks("stress")),
    "an invalid readout": (HTOL, extra("Status", "Complete", "Complete", "Invalid"), asks("note")),
    "a part of the lot was read": (HTOL, extra("Note", "", "", "Only 10 of 77 electrically tested"), asks("note")),
    "a reading beside its limit": (HTOL, extra("Note", "", "#23 leakage 45uA (limit 10uA)", ""), asks("remark")),
    "a reading within its limit": (HTOL, extra("Note", "", "highest 4uA (limit 10uA)", ""), PASSES),
    "a waived failure": (HTOL, discounted("Waived by program manager"), asks("discount")),
    "pins that are excepted": (STATED.format("All except RF: 500 V"), {}, asks("remark")),
    "pins that are excepted and pass": (STATED.format("All except RF: 2 kV"), {}, PASSES),
    "R2 beside R1": (HBM, "unit,hbm_v\nR1,4000\nR2,1000\nR3,4000", ("FAIL", [])),
    "R2 among other ids": (HBM, "unit,hbm_v\nL1,4000\nR2,1000\nL3,4000", ("FAIL", [])),
    "R2 below a slope": (HBM, "unit,hbm_v\n1,4000\n2,4000\nSlope,3\nR2,0.98", PASSES),
}


@pytest.mark.parametrize("name", CASES)
def test_only_what_is_implausible_is_held_up(lab, name):
    plan, files, expected = CASES[name]
    assert outcome(lab, plan, files) == expected


def shortfalls(lab, check):
    (test,) = lab.analysed()["tests"].values()
    return test["checks"][check]["shortfalls"]


def test_good_lots_do_not_carry_a_ramps_bad_one(lab):
    files = {f"{lot}.csv": breakdowns(*(v + n / 7 for v in GOOD_OXIDE * 5), lot=lot) for n, lot in enumerate("AB")}
    files["C.csv"] = breakdowns(*[5] * 15, *GOOD_OXIDE[:85], lot="C")  # 15 % is 16 per cm², and 15 of 1100 is 1.4
    assert outcome(lab, RAMP, files) == asks()
    assert shortfalls(lab, "ramp") == ["lot C: 15 of 100 defective"]


@pytest.mark.parametrize(("target", "expected"), [(12_000, asks()), (5000, PASSES)])
def test_good_lots_do_not_carry_a_short_lived_one(lab, target, expected):
    """Lot C has a median of 10,000 hours and the others of 20,000, so all together have about 16,000."""
    spread = np.exp(np.random.default_rng(1).normal(0, 0.5, (3, 60)))
    lives = zip("ABC", spread * [[20_000], [20_000], [10_000]], strict=True)
    rows = "".join(f"\n{lot},{time:.1f},failed" for lot, times in lives for time in times)
    plan = f'[tests.T]\nlife = {{ distribution = "lognormal", fraction = 0.5, min_life = {target} }}\n'
    assert outcome(lab, plan, f"lot,ttf (h),status{rows}") == expected
    assert [text[:6] for text in shortfalls(lab, "life")] == ["lot C:"] * (expected != PASSES)


@pytest.mark.parametrize(("kept", "expected"), [(0.6, ["lot A falls back at 1000 hours"]), (1, [])])
def test_drift_that_recovers_before_the_last_readout_earns_nothing(lab, kept, expected):
    plan = '[tests.T]\nlimits = [{ parameter = "dvth", max = 50 }]\ndegradation.path = "power"\nlife.min_life = 1\n'
    times = {0: 1, 10: 1, 100: 1, 500: 1, 1000: kept}
    rows = [f"\nA,{n},{t},{(8 + n / 10) * t**0.2 * share:.3f}" for n in range(10) for t, share in times.items()]
    outcome(lab, plan, "lot,unit,hours,dvth" + "".join(rows))
    assert shortfalls(lab, "degradation") == expected


def test_lots_that_ended_apart_share_one_cpk(lab):
    """Means of 2.5 and 3.5 have a deviation of 0.51 together, so (4 - 3) / (3 * 0.51) is 0.65."""
    plan = '[tests.T]\naccept.duration = 1000\nlimits = [{ parameter = "v", min = 2, max = 4, min_cpk = 1.33 }]\n'
    ends = (("A", 1008, 2.5), ("B", 1176, 3.5))
    rows = "".join(f"\n{lot},{n},{hours},{mean + (n - 9.5) / 200}" for lot, hours, mean in ends for n in range(20))
    assert outcome(lab, plan, f"lot,unit,hours,v{rows}") == asks()
    assert shortfalls(lab, "limits")[0].startswith("v Cpk 0.65")


@pytest.mark.parametrize(("units", "expected"), [(5, PASSES), (1, asks())])
def test_a_small_lot_is_warned_of_and_a_token_one_falls_short(lab, units, expected):
    files = {"a.csv": breakdowns(*GOOD_OXIDE), "b.csv": breakdowns(*[11.5] * units, lot="B")}
    assert outcome(lab, RAMP + "min_lots = 2\n", files) == expected
    assert "include B, with under a tenth" in lab.analysed()["tests"]["RAMP"]["warnings"][-1]


def test_a_wide_tolerance_does_not_hide_a_cooler_oven(lab):
    assert outcome(lab, HTOL + "tolerance.temp_c = 25\n", extra("Tj (C)", 105)) == PASSES
    assert lab.analysed()["tests"]["HTOL"]["warnings"] == [
        "Units were logged at 105 °C, which the plan's tolerance takes as 125 °C."
    ]
