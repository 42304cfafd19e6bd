"""Files that could be read in a worse way, and their harmless twins. They are simulated, and model-labelled."""

import zipfile

import pytest
import xlsxwriter
from lab import outcome

HTOL = """use = { temp_c = 55 }
[tests.HTOL]
stress = { temp_c = 125, voltage_v = 3.6 }
accept = { lots = 1, units_per_lot = 2, duration = 1000 }
"""
THREE_LOTS = HTOL.replace("lots = 1", "lots = 3")
LIMITS = HTOL + 'limits = [{ parameter = "idss", max = 1, unit = "uA" }]\n'
TC = '[tests.TC]\ntime_unit = "cycles"\nstress = { temp_min_c = -65, temp_max_c = 150 }\naccept.duration = 500\n'
HBM = '[tests.HBM]\noutcome = { parameter = "hbm_v", min_level = 2000, unit = "V" }\n'
RATE = "use = { temp_c = 55 }\n[tests.HTOL]\nrate.max_fit = 200\n"
ELFR = "use = { temp_c = 55 }\n[tests.ELFR]\nstress = { temp_c = 125 }\nearly_life.max_ppm = 1000\n"
RAMP = "[tests.RAMP]\nramp = { area_cm2 = 0.01, operating_v = 3.3, max_density_per_cm2 = 5 }\n"
CPK = '[tests.ED]\nlimits = [{ parameter = "v", min = 0, max = 1, min_cpk = 1.67 }]\n'
COUNTS = "lot,hours,tested,failed"
READINGS = "lot,unit,hours,idss (uA)"
DISCOUNT = "lot,unit,time,action,reason\nA,3,500,discount,socket contact"


def extra(header, *cells):
    """Counts of one lot at 168, 500 and 1000 hours, with one more column."""
    rows = zip((168, 500, 1000), cells * (3 // len(cells)), strict=True)
    return f"{COUNTS},{header}\n" + "".join(f"A,{hours},77,0,{cell}\n" for hours, cell in rows)


def lots(*names, header=""):
    return f"{COUNTS}{header}\n" + "".join(f"{name},1000,77,0{header and ',F1'}\n" for name in names)


ONE_ALLOWED = HTOL.replace("duration", "max_failures = 1, duration")
HAST = "[tests.HAST]\nstress = { temp_c = 130, rh_pct = 85 }\naccept.duration = 1000\n"
HTGB = "[tests.HTGB]\nstress = { voltage_v = 20 }\naccept.duration = 1000\n"
TWO_GONE = f"{COUNTS}\nA,500,80,0\nA,1000,78,0"
STAYS = "lot,date in,date out,tested,failed"
BARE = "lot,unit,hours,idss\nA,1,1000,0.2\nA,2,1000,0.3"
HOT_RATE = RATE + "stress.temp_c = 125\n"
LIFE = "[tests.TDDB]\nlife = { fraction = 0.01, min_life = 1, area = { test = 1e-4, product = 1e-3 } }\n"
PLACES = "lot,Part ID,X,Y,hours,idss (uA)\nA,1,1,1,1000,0.2\nA,2,2,1,1000,0.2\nA,3,"


def lifetimes(header, cell):
    return f"lot,ttf,status,{header}" + "".join(f"\nA,{1000 + 40 * n},failed,{cell}" for n in range(20))


def drifting(*shifts):
    cells = [(n, hours, shift) for hours, shift in zip((0, 500, 1000), shifts, strict=True) for n in range(1, 9)]
    return READINGS + "".join(f"\nA,{n},{hours},{0.2 + n * 0.01137 + shift:.5f}" for n, hours, shift in cells)


def discounted(reason):
    return {
        "a.csv": f"{COUNTS}\nA,1000,78,1",
        "d.csv": f"lot,time,count,action,reference,reason\nA,1000,1,discount,FA1,{reason}",
    }


def analysis(finding):
    return f'{HTOL}[[failure_analyses]]\nreference = "FA1"\ntest = "HTOL"\nfinding = "{finding}"\n'


def spec(cell, vth=3):
    return f"{READINGS},Vth (V)\nSpec,,,<1,{cell}\nA,1,1000,0.2,{vth}\nA,2,1000,0.3,{vth}"


BREAKDOWNS = "unit,Vbd (V)" + "".join(f"\n{n},{11 + n / 100}" for n in range(100))
SER = "[tests.SER]\nsoft_error = { mbit = 32, max_fit_per_mbit = 500 }\n"
UPSETS = "Run,upsets,fluence_per_cm2\n1,100,1e10"
UNSETTLED = (
    "Root cause could not be determined",
    "Could not find root cause",
    "Statistical outlier",
    "Lifted ball bond",
    "Gate oxide breakdown",
    "FA in progress",
    "Under investigation",
    "Customer did not approve",
    "Valid failure",
    "Gate oxide defect",
)
SETTLED = (
    "EOS; not caused by the stress",
    "Root cause: the socket did not hold the unit",
    "Die cracked by the handler",
    "EOS; not a valid failure",
    "Not a process defect: the socket arced",
    "Invalid failure (handling)",
)

DOUBTFUL = {
    **{f"a discount: {reason}": (HTOL, discounted(reason), "discount") for reason in UNSETTLED},
    "an analysis against its discount": (analysis("No EOS. Valid failure."), discounted("See report"), "discount"),
    "an analysis with no failure": (analysis("Unit 14 failed at 500 h."), lots("A"), "remark"),
    "an analysis's number": (HTOL, extra("FA #", "", "FA-0113", ""), "remark"),
    "hours so far": (HTOL, "lot,Duration,Hours to date,tested,failed\nA,1000,500,77,0", "time"),
    "hours under any name": (HTOL, "lot,Duration,Stand,tested,failed\nA,1000,1000,77,0\nB,1000,500,77,0", "time"),
    "an hour meter": (HTOL, "lot,Hours in,Hours out,tested,failed\nA,5200,5700,77,0", "time"),
    "a date to come": (HTOL, f"{COUNTS},date in,date out\nA,1000,77,0,2199-01-01,2199-02-13", "dates"),
    "a voltage beside the temperature": (HTOL, "Condition: 125C / 3.3V\n" + lots("A"), "stress"),
    "a voltage in the name": (HTOL, {"HTOL_125C_3.3V.csv": lots("A")}, "stress"),
    "two low rails": (HTOL, extra("Condition", "125C Vcore=1.2V VIO=3.3V"), "stress"),
    "two ends in the name": (TC, {"TC_-40C_125C.csv": "lot,cycles,tested,failed\nA,500,77,0"}, "stress"),
    "two bare ends in the name": (TC, {"TC_-40_125.csv": "lot,cycles,tested,failed\nA,500,77,0"}, "stress"),
    "a chuck's temperature": (LIFE, lifetimes("Chuck", "25C"), "stress"),
    "a smaller area in the title": (RAMP, "Area: 1e-4 cm2\n" + BREAKDOWNS, "size"),
    "a smaller memory in the title": (SER, "SRAM size: 8 Mbit\n" + UPSETS, "size"),
    "more units at the start": (HTOL, "lot,Start Qty,500h,1000h\nA,80,0/77,0/77", "note"),
    "a digit too many": (HOT_RATE, lots("A", "B") + "C,1000,777,0", "long"),
    "a summary as a lot": (HTOL, {"a.csv": lots("A", "B"), "b.csv": f"{COUNTS}\n2 lots,1000,154,0"}, "lots"),
    "an open line as a survivor": (LIFE, lifetimes("Final dR (%)", 20.1) + "\nA,1900,S,OPEN", "remark"),
    "years as seconds": (
        LIFE.replace("min_life = 1", "min_life = 10") + 'time_unit = "seconds"\n',
        lifetimes("Operator", "X"),
        "time",
    ),
    "a test's number before its name": (LIMITS, BARE.replace("idss", "1 idss"), "rejected"),
    "a last row with no lot": (HTOL, lots("A", "B", ""), "rejected"),
    "seconds above the header": (LIFE, "Unit: s\n" + lifetimes("Operator", "X"), "time"),
    "seconds in a title's brackets": (LIFE, "TDDB Tbd [sec]\n" + lifetimes("Operator", "X"), "time"),
    "a second lot's line": (LIMITS, "LOT_ID: K1\nS/N,hours,idss\n1,1000,0.2\n# LOT_ID=K2\n2,1000,0.3", "rejected"),
    "a unit in the first row alone": (
        LIMITS,
        "S/N,hours,parameter,value,unit\n1,1000,idss,200,nA\n2,1000,idss,300,",
        "unit",
    ),
    "a cross under Fail": (LIMITS, f"{READINGS},Fail\nA,1,1000,0.2,\nA,2,1000,0.3,X", "remark"),
    "a verdict in German": (LIMITS, f"{READINGS},Pass\nA,1,1000,0.2,WAHR\nA,2,1000,0.3,FALSCH", "remark"),
    "a survivor in a remark": (LIFE, "DUT,TTF (h),Remark\n1,500,\n2,700,\n3,1000,no fail", "rejected"),
    "a high current in a remark": (HTOL, extra("Remark", "", "2 pcs high Idd", ""), "remark"),
    "a cooler junction": (HTOL, extra("Tj measured", 105), "stress"),
    "units still in the oven": (HTOL, extra("Status", "Done", "Done", "In oven"), "rejected"),
    "a measured unit as a spare": (
        CPK,
        {"a.csv": "unit,v\n1,0.5\n2,0.51\n3,0.9", "d.csv": "unit,action,reason\n3,remove,Kept as spare"},
        "removal",
    ),
    "a word among the ids": (LIMITS, f"{BARE}\nA,3,1000,0.1\nA,Media,1000,0.2", "control"),
    "the year first": (HTOL, f"{STAYS}\nA,25/03/10,25/04/11,77,0", "dates"),
    "a cross under Suspended": (LIFE, "DUT,TTF (h),Suspended\n1,500,\n2,700,\n3,1000,x", "rejected"),
    "a factor above the readings": (LIMITS, f"Values x 1000\n{BARE}", "unit"),
    "a factor with a unit": (LIMITS, f"Scale: 1E-3 A\n{BARE}", "unit"),
    "failures that are left out": (LIFE, lifetimes("Oven", "X1") + "\n\nNote: 3 early failures excluded", "remark"),
    "a ratio in the title": (HTOL, "HTOL result: 1/77\n" + lots("A"), "remark"),
    "another read point than the name's": (
        LIMITS + '[[sources]]\nmatch = "{time}h.csv"\n',
        {"1000h.csv": "Read point: 500h\nS/N,idss\n1,0.2\n2,0.3"},
        "time",
    ),
    "another lot than the name's": (
        HTOL + '[[sources]]\nmatch = "{lot}.csv"\n',
        {f"{lot}.csv": "LOT_ID: K1\nhours,tested,failed\n1000,77,0" for lot in ("K1", "K2")},
        "lots",
    ),
    "a level of failure": (HBM.replace("hbm_v", "Fail level"), "unit,Fail level (V)\n1,2000\n2,2500", "steps"),
    "shorts in a title": (RAMP, "Initial shorts (not ramped): 10\n" + BREAKDOWNS, "remark"),
    "an oven that tripped": (HTOL, extra("Remark", "", "", "oven tripped"), "note"),
    "a unit in a bin": (HTOL, extra("Remark", "", "", "1 pc bin 7"), "remark"),
    "a cross beside no failure": (HTOL, extra("Judgement", "○", "○", "×"), "remark"),
    "latch-ups in a beam": (SER, "Run,upsets,fluence_per_cm2,SEL events\n1,100,1e10,3", "remark"),
    "a limit that is not understood": (LIMITS, spec("2/4"), "limits"),
    "a list of failed units": (HTOL, {"a.csv": lots("A"), "b.csv": "Lot,S/N,Failed at\nA,34,500h"}, "remark"),
    "a failed unit's id": (HTOL, extra("Failed S/N", "", "", "SN0034"), "remark"),
    "a level with no verdict": (HBM, "lot,unit,hbm_v,Result\nA,1,2000,Pass\nA,2,2000,", "steps"),
    "a smaller structure": (LIFE, lifetimes("Area (um2)", 100), "size"),
    "a shorter line": (
        LIFE.replace("TDDB", "EM").replace("1e-4", "800").replace("1e-3", "8000"),
        lifetimes("Length (um)", 50),
        "size",
    ),
    "a range in a steady test": (HTOL, extra("Condition", "105-125C"), "stress"),
    "a sum as a lot": (THREE_LOTS, lots("A", "B") + "Cumulative,1000,154,0", "lots"),
    "rows of another test": (HTOL, extra("Stress type", "HTOL", "HTOL", "HTSL"), "test"),
    "fewer units loaded": (HTOL, extra("Loaded", 45), "note"),
    "no date out": (HTOL, f"{STAYS},hours\nA,2025-01-06,2025-02-18,77,0,1000\nB,2025-02-01,,77,0,1000", "dates"),
    "a title's dates": (HTOL, "Start date: 2025-03-17\nEnd date: 2025-04-07\n" + lots("A"), "dates"),
    "a title's verdict": (LIMITS, f"Result: FAIL\n{BARE}", "remark"),
    "a title's yield": (LIMITS, f"Yield: 85.7%\n{BARE}", "remark"),
    "a scale factor": (LIMITS, f"Scale factor: 1000\n{BARE}", "unit"),
    "a unit in the file's name": (LIMITS, {"idss_mA.csv": BARE}, "unit"),
    "a pasted read point": (LIMITS, drifting(0, 0.003, 0.003), "copy"),
    "a retested die": (LIMITS, PLACES + "1,1,1000,0.2", "rows"),
    "lots under another name": (
        LIMITS,
        "Charge,unit,hours,idss" + "".join(f"\n{lot},{n},1000,0.2" for n, lot in enumerate(["K1", "K1", "M7"])),
        "lots",
    ),
    "a mechanism that nothing names": (
        HOT_RATE + '[mechanisms.oxide]\ntemp_c = { law = "arrhenius", ea_ev = 0.3 }\n',
        lots("A"),
        "use",
    ),
    "a phase's key that no law reads": (
        HTOL + 'field_life = { mechanism = "generic", mission = "car" }\n'
        "[missions.car]\nphases = [{ duration = 12000, use = { temp_max_c = 110 } }]\n",
        lots("A"),
        "use",
    ),
    "a voltage with no decimal point": (
        RATE.replace("55", "55, voltage_v = 3.3") + 'rate.mechanisms = ["oxide"]\n[mechanisms.oxide]\n'
        'voltage_v = { law = "exponential", gamma = 1 }\n',
        extra("Vdd", 36),
        "hot",
    ),
    "two failures in equal rows": (ONE_ALLOWED, f"{COUNTS},Cause\nA,1000,80,1,oxide\nA,1000,80,1,metal", "rows"),
    "a condition with no units": (HAST, extra("Condition", "110/85"), "stress"),
    "a gate's other polarity": (HTGB, extra("voltage_v", -20), "stress"),
    "a symptom as a reason to remove": (
        HTOL,
        {"a.csv": TWO_GONE, "d.csv": "lot,time,count,action,reason\nA,500,2,remove,would not power up"},
        "removal",
    ),
    "a lot with no id": (THREE_LOTS, lots("K4412", "M7730", "TBD"), "lots"),
    "a lot's second run": (THREE_LOTS, lots("K4412", "M7730", "K4412 (2nd run)"), "lots"),
    "no lot beside one": (HTOL, {"a.csv": lots("A"), "b.csv": "hours,tested,failed\n1000,77,0"}, "lots"),
    "ids with and without their lot": (LIMITS, f"{READINGS}\nK44,1,1000,0.2\nK44,K44-01,1000,0.2", "units"),
    "a failure after the end": (HTOL, "lot,hours,status,count\nA,1000,censored,77\nA,1050,failed,1", "late"),
    "an error code": (LIMITS, f"{READINGS},Error code\nA,1,1000,0.2,0\nA,2,1000,0.2,17", "remark"),
    "a verdict in other words": (LIMITS, f"{READINGS},Result\nA,1,1000,0.2,Good\nA,2,1000,0.2,Leakage", "remark"),
    "a count of anything": (HTOL, extra("Whiskers", 0, 0, 2), "remark"),
    "a readout to come": (HTOL, extra("Note", "", "", "Awaiting ATE"), "note"),
    "an unstressed unit": (LIMITS, f"{READINGS},Stressed\nA,1,1000,0.2,Y\nA,2,1000,0.2,N", "note"),
    "a supply below use": (HTOL.replace("55", "55, voltage_v = 5"), lots("A"), "milder"),
    "a footnote's minutes": (HTOL, "lot,time,tested,failed\nA,1000,77,0\nTimes in minutes", "time"),
    "a late baseline": (
        HTOL + 'limits = [{ parameter = "v", max_drift_pct = 10 }]\n',
        "lot,unit,hours,v" + "".join(f"\nA,{n},0,2\nA,{n},1000,2.3\nA,{n},0,2.2" for n in (1, 2)),
        "retest",
    ),
    "a breakdown that is removed": (
        RAMP,
        {
            "a.csv": "lot,unit,vbd_v\nA,99,5" + "".join(f"\nA,{n},11" for n in range(99)),
            "d.csv": "lot,unit,action,reason\nA,99,remove,Cross-section",
        },
        "removal",
    ),
    "fresh units at each level": (
        HBM,
        "lot,unit,hbm_v,result" + "".join(f"\nA,{n},{1000 * (1 + n // 3)},pass" for n in range(6)),
        "steps",
    ),
    "excluded units": (HTOL, extra("Excluded", 0, 0, 2), "remark"),
    "a second kind of failure": (
        ONE_ALLOWED + '[[sources]]\nmatch = "*"\ncolumns = { failed = "Func fail" }\n',
        "lot,hours,tested,Func fail,Para fail\nA,1000,77,1,1",
        "remark",
    ),
    "a hot reading in its own column": (LIMITS, f"{READINGS},idss_hot\nA,1,1000,0.2,0.9\nA,2,1000,0.2,3", "remark"),
    "a flag of no known meaning": (LIMITS, f"{READINGS},Leak OK\nA,1,1000,0.2,Y\nA,2,1000,0.2,N", "remark"),
    "one bad bin for all": (LIMITS, f"{READINGS},Bin\nA,1,1000,0.2,7\nA,2,1000,0.2,7", "remark"),
    "a unit in a footnote": (LIMITS, "lot,unit,hours,idss\nA,1,1000,0.2\nA,2,1000,0.2\nValues in mA", "unit"),
    "a unit that is not known": (LIMITS, "Unit: LSB\nlot,unit,hours,idss\nA,1,1000,0.2\nA,2,1000,0.2", "unit"),
    "the tester's time": (LIMITS, "lot,unit,Test_Time,idss\nA,1,1010,0.2\nA,2,1010,0.2", "time"),
    "device-hours": (HTOL, "lot,total hours,tested,failed\nA,3840,80,0", "time"),
    "day and month": (HTOL, f"{STAYS}\nA,01/02/2025,05/04/2025,77,0", "dates"),
    "too few days": (HTOL, f"{STAYS},hours\nA,2025-01-06,2025-01-26,77,0,1000", "dates"),
    "a count under another name": (HTOL, extra("Parametric", 0, 0, 2), "remark"),
    "a yield": (HTOL, extra("Yield %", 100, 100, 97.4), "remark"),
    "a bin": (LIMITS, f"{READINGS},Bin\nA,1,1000,0.2,1\nA,2,1000,0.2,7", "remark"),
    "a summary's maximum": (LIMITS, f"{READINGS}\nA,1,1000,0.2\nA,2,1000,0.2\nA,Max,1000,3.4", "remark"),
    "a remark beside an earlier reject": (HTOL, f"{COUNTS},Note\nA,0,78,1,\nA,1000,77,0,SN 14 failed", "remark"),
    "lost time": (HTOL, extra("Note", "", "oven down for 200 h", ""), "note"),
    "actual hours": (HTOL, extra("Actual hours", 168, 500, 812), "time"),
    "another terminal's name": (HTOL, extra("Vgs (V)", 3.0), "stress"),
    "a chamber": (HTOL, extra("Chamber (C)", 85), "stress"),
    "no bias": (HTOL, extra("Condition", "125C unbiased"), "stress"),
    "a title's bias": (HTOL, "HTOL Vdd=3.0V\n" + lots("A"), "stress"),
    "a file's name": (HTOL, {"HTOL_85C.csv": lots("A")}, "stress"),
    "a lettered condition": (TC, "Lot,Condition,Cycles,Rej/SS\nA,JESD22-A104 Cond. B,500,0/77", "stress"),
    "another test's title": (HTOL, "HTSL results\n" + lots("A"), "test"),
    "a title's seconds": (HTOL, "All times in seconds\nlot,time,tested,failed\nA,3600,77,0", "time"),
    "kelvin": (RATE, extra("Temp", 398), "hot"),
    "a pooled lot": (THREE_LOTS, lots("A", "B", "A+B"), "lots"),
    "one fab lot": (THREE_LOTS, lots("A", "B", "C", header=",Fab lot"), "fab-lots"),
    "a control": (LIMITS, f"{READINGS}\nA,1,1000,0.2\nA,REF1,1000,0.2", "control"),
    "amperes": (LIMITS, "lot,unit,hours,idss\nA,1,1000,2e-6\nA,2,1000,2.1e-6", "unit"),
    "a readout of zeros": (LIMITS, READINGS + "".join(f"\nA,{n},0,0.2\nA,{n},1000,0" for n in (1, 2, 3)), "code"),
    "a hot readout to come": (HTOL, f"{COUNTS},read_temp_c\nA,500,77,0,25\nA,500,77,0,125\nA,1000,77,0,25", "readout"),
    "fewer units hot": (HTOL, f"{COUNTS},read_temp_c\nA,1000,77,0,25\nA,1000,40,0,125", "readout"),
    "a mode with no failure": (HTOL, extra("Failure mode", "", "", "gate short"), "mode"),
    "a duty cycle": (RATE, f"{COUNTS},temp_c,Duty cycle\nA,1000,231,0,125,10%", "note"),
    "downtime": (HTOL, extra("Downtime (h)", 0, 0, 150), "note"),
    "a folder's name": (HTOL, {"105C/a.csv": lots("A")}, "stress"),
    "a late spare": (LIMITS, f"{READINGS}\nA,1,500,0.2\nA,1,1000,0.2\nA,2,1000,0.2", "late"),
    "an area": (RAMP, "lot,unit,vbd_v,Area (um2)" + "".join(f"\nA,{n},11,1e4" for n in range(99)), "size"),
    "a retest under a Cpk": (CPK, "lot,unit,v\nA,1,0.9\nA,2,0.1\nA,1,0.51\nA,2,0.5", "retest"),
    "a bare lettered condition": (TC, "Lot,Condition,Cycles,Rej/SS\nA,Cond. B,500,0/77", "stress"),
    "a supply's readback": (HTOL, extra("Vdd actual", 3.1), "stress"),
    "fewer units out": (HTOL, extra("Qty out", 77, 77, 75), "remark"),
    "a cold oven under a name": (
        HTOL + '[[sources]]\nmatch = "{temp_c}C.csv"\n',
        {"125C.csv": extra("Oven temp", 100)},
        "stress",
    ),
    "one oven by two loggers": (RATE, {"a.csv": extra("temp_c", 125), "b.csv": extra("temp_c", 128)}, "groups"),
    "a pending discount": (
        HTOL,
        {"a.csv": f"{COUNTS}\nA,1000,77,1", "d.csv": "lot,time,count,action,reason\nA,1000,1,discount,FA pending"},
        "discount",
    ),
    "rising levels": (HBM, "lot,unit,hbm_v\nA,1,500\nA,1,4000", "steps"),
    "a failure after a discount": (
        LIMITS,
        {"a.csv": f"{READINGS}\nA,1,1000,0.2\nA,2,1000,0.2\nA,3,500,OPEN\nA,3,1000,9.5", "d.csv": DISCOUNT},
        "discount",
    ),
    "a failure that is removed": (
        HTOL,
        {
            "a.csv": f"{COUNTS}\nA,500,77,0\nA,1000,75,0",
            "d.csv": "lot,time,count,action,reason\nA,1000,2,remove,failed",
        },
        "removal",
    ),
}
HARMLESS = {
    **{f"a discount: {reason}": (HTOL, discounted(reason)) for reason in SETTLED},
    "an analysis of good units": (analysis("No unit failed, and none shows a void."), lots("A")),
    "a rating before the test": (HTOL, "3.3V regulator HTOL 125C\n" + lots("A")),
    "a rail at the declared bias": (HTOL, extra("Condition", "125C Vcore=1.2V VIO=3.6V")),
    "several stamps of one day": (
        LIMITS,
        f"{READINGS},timestamp\nA,1,1000,0.2,2025-03-14 09:00\nA,2,1000,0.3,2025-03-14 09:01"
        "\nA,3,1000,0.3,2025-03-15 10:00",
    ),
    "the same lot's line again": (LIMITS, "LOT_ID: K1\nS/N,hours,idss\n1,1000,0.2\nLOT_ID: K1\n2,1000,0.3"),
    "spaces before a unit": (LIMITS, "SN   Hours   Idss (nA)\n1    1000    200\n2    1000    300"),
    "a header as a comment": (LIMITS, "# SN Hours Idss(nA)\n1 1000 200\n2 1000 300"),
    "a read point in thousands": (HTOL, "lot,500 hrs,1K hrs\nA,0/77,0/77"),
    "an oven called A": (LIMITS, f"Oven unit: A\nRev: A\n{BARE}"),
    "aligned columns": (LIMITS, "S/N   Read point (h)   Idss\n1   1000   200 nA\n2   1000   0.3 uA"),
    "read points with a prefix": (HTOL, f"{COUNTS}\nA,T500,77,0\nA,Post 1000h,77,0"),
    "short dates with the day first": (HTOL, f"{STAYS}\nA,14/01/25,28/02/25,77,0"),
    "a legend of abbreviations": (HTOL, lots("A") + "SS = sample size; Rej = rejects. 1 lot."),
    "a footnote on readouts": (HTOL, lots("A") + "Readouts at -40 C / 25 C / 125 C"),
    "a tester's own lot id": (
        HTOL + '[[sources]]\nmatch = "*"\nset.lot = "A"\n',
        "LOT_ID: J7\nhours,SS,Rej\n1000,77,0",
    ),
    "hours in and out": (HTOL, "lot,Hours in,Hours out,tested,failed\nA,0,500,77,0\nA,500,1000,77,0"),
    "hours of each stay": (HTOL, extra("Interval (h)", "168", "332", "500")),
    "as many units at the start": (HTOL, "lot,Start Qty,500h,1000h\nA,77,0/77,0/77"),
    "the planned area in the title": (RAMP, "Area: 1 mm2; die area 0.5 mm2\n" + BREAKDOWNS),
    "the planned memory in the title": (SER, "4 macros of 8 Mbit or 32 Mbit\n" + UPSETS),
    "a criterion in the title": (HTOL, "Accept on 0 failures; reject on 1 failure\n" + lots("A")),
    "a criterion in a column": (HTOL, extra("Acc/Rej", "0/1")),
    "a check before the ramp": (RAMP, BREAKDOWNS.replace("\n", "\nPass,").replace("unit,", "Pre-test,unit,")),
    "negative limits by size": (LIMITS, spec("-2~-4", -3.1)),
    "limits in words": (LIMITS, spec("2 min / 4 max")),
    "a unit over the time": (LIMITS, "Units,uA\nunit,hours,idss\n1,1000,0.2\n2,1000,0.3"),
    "times to failure beside a resistance": (
        LIFE,
        lifetimes("R0 (ohm)", 98.5).replace("status,", "").replace("failed,", ""),
    ),
    "upsets by another name too": (
        "[tests.SER]\nsoft_error = { mbit = 32, max_fit_per_mbit = 500 }\n",
        "Run,upsets,fluence_per_cm2,Bit errors\n1,100,1e10,100",
    ),
    "a fluence with its unit": (
        "[tests.SER]\nsoft_error = { mbit = 32, max_fit_per_mbit = 500 }\n",
        "Run,Upsets,Fluence (n/cm²)\n1,100,1e10",
    ),
    "no failed unit's id": (HTOL, extra("Failed S/N", "-")),
    "the planned area in another unit": (LIFE, lifetimes("Area (um2)", 10_000)),
    "a lot of twice the size": (THREE_LOTS, lots("A", "B") + "C,1000,154,0"),
    "a title's dates with room": (HTOL, "Start date: 2025-03-17\nEnd date: 2025-04-29\n" + lots("A")),
    "a tester's own start and end": (LIMITS, f"Start: 2025-03-17 09:00\nEnd: 2025-03-17 09:40\n{BARE}"),
    "a lot's size": (HTOL, "Lot size: 77\nhours,tested,failed\n1000,77,0"),
    "readings that drift": (LIMITS, drifting(0, 0.003, 0.005)),
    "dies at their own places": (LIMITS, PLACES + "3,1,1000,0.2"),
    "both polarities": (HBM, "lot,unit,hbm_v\nA,1,±2000"),
    "a tester's disposition": (LIMITS, f"{READINGS},Disposition\nA,1,1000,0.2,Accept\nA,2,1000,0.2,Accept"),
    "a bin by its word": (
        LIMITS + '[[sources]]\nmatch = "*"\npassing_bins = [1]\n',
        f"{READINGS},Bin\nA,1,1000,0.2,Bin 1\nA,2,1000,0.2,Bin 1",
    ),
    "an oven's number": (HTOL, extra("Oven", 3)),
    "a board's number": (HTOL, extra("Board", 1, 1, 2)),
    "an operator's name": (HTOL, extra("Operator", "Ng")),
    "a letterhead": (HTOL, "Failure Analysis Laboratory\nShort-circuit protected 40 V switch\n" + lots("A")),
    "a use temperature": (HTOL, "HTOL for Tuse = 55C\n" + lots("A")),
    "a wafer's yield": (HTOL, extra("Wafer sort yield (%)", 93.4)),
    "an early first readout": (HTOL, extra("Actual hours", 165, 500, 1008)),
    "a margin in a comment": (HBM, "lot,unit,hbm_v,Comment\nA,1,4000,fails at 4500 V"),
    "steps to failure": (HBM, "lot,unit,hbm_v,Result\nA,1,1000,Pass\nA,1,2000,Pass\nA,1,4000,Fail"),
    "spares beside a reject": (
        HTOL,
        {"a.csv": f"{COUNTS}\nA,0,80,1\nA,1000,77,0", "d.csv": "lot,time,count,action,reason\nA,0,2,remove,spares"},
    ),
    "a week": (HTOL, extra("Week", 2, 4, 7)),
    "a full yield": (HTOL, extra("Yield %", 100)),
    "the room": (HTOL, extra("Lab temp", 23)),
    "the declared bias": (HTOL, extra("Vgs (V)", 3.6)),
    "a rating in the title": (HTOL, "HTOL of a 3.3 V regulator\n" + lots("A")),
    "time that was made up": (HTOL, extra("Note", "", "oven down for 20 h; made up", "")),
    "steps with verdicts": (HBM, "lot,unit,hbm_v,Result\nA,1,500,Pass\nA,1,1000,Pass\nA,1,2000,Pass"),
    "a discounted unit that stays dead": (
        LIMITS,
        {"a.csv": f"{READINGS}\nA,1,1000,0.2\nA,2,1000,0.2\nA,3,500,OPEN\nA,3,1000,OPEN", "d.csv": DISCOUNT},
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_file_raises_its_question(lab, name):
    plan, files, kind = DOUBTFUL[name]
    assert outcome(lab, plan, files) == ("INCOMPLETE", [kind])


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_one_passes(lab, name):
    assert outcome(lab, *HARMLESS[name]) == ("PASS", [])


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


def test_a_note_on_a_cell_is_a_remark(lab):
    with xlsxwriter.Workbook(lab.drop("q/a.xlsx", "")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, COUNTS.split(","))
        sheet.write_row(1, 0, ["A", 1000, 77, 0])
        sheet.write_comment(1, 3, "1 unit failed")
    assert outcome(lab, HTOL, {}) == ("INCOMPLETE", ["remark"])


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
        ("0 of 6 units latched up", "PASS"),
        ("6 of 6 units passed, and none failed", "PASS"),
    ],
)
def test_a_statement_must_not_deny_its_pass(lab, statement, verdict):
    plan = f'[tests.LU]\noutcome = {{ statement = "{statement}", passed = true }}\n'
    assert outcome(lab, plan, {}) == (verdict, [])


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
