"""Small plans and tables for tests of whole files. They are simulated."""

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
