"""Writes the demo's simulated lab files from known laws: `python data/demo/simulate.py`.

It imports nothing of fabqual's, so that `TRUTH` is an independent check on the fits.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist

import numpy as np

SEED = 1
K_EV = 8.617333262e-5
MONITOR_FIT_AT_125_C = {"0.18 µm CMOS": 100, "0.35 µm BCD": 200}

Stress = dict[str, float]
Rows = Iterable[Sequence[object]]

_COVARIATES = {
    "arrhenius": lambda value: 1 / (K_EV * (value + 273.15)),
    "power": math.log,
    "exponential": lambda value: value,
    "reciprocal": lambda value: 1 / value,
    "root": math.sqrt,
}


@dataclass(frozen=True)
class Truth:
    """ln t = ln `scale` + Σ coefficient · (x − x at `reference`) + `sigma` · ε. `laws` gives (law, coefficient)."""

    distribution: str
    sigma: float
    scale: float
    reference: Stress
    laws: dict[str, tuple[str, float]]

    def scale_at(self, stress: Stress) -> float:
        terms = (
            coefficient * (_COVARIATES[law](stress[column]) - _COVARIATES[law](self.reference[column]))
            for column, (law, coefficient) in self.laws.items()
        )
        return self.scale * math.exp(sum(terms))

    def quantile(self, fraction: float, stress: Stress) -> float:
        weibull = self.distribution == "weibull"
        epsilon = math.log(-math.log1p(-fraction)) if weibull else NormalDist().inv_cdf(fraction)
        return self.scale_at(stress) * math.exp(self.sigma * epsilon)

    def draw(self, rng: np.random.Generator, stress: Stress, units: int) -> list[float]:
        return [self.quantile(fraction, stress) for fraction in rng.random(units)]


def _cell(voltage_v: float, temp_c: float) -> Stress:
    return {"voltage_v": voltage_v, "temp_c": temp_c}


def _voltages(*levels: float) -> list[Stress]:
    return [{"voltage_v": level} for level in levels]


TRUTH = {
    "TDDB": Truth(
        "weibull", 1 / 1.5, 3, _cell(2.7, 125), {"voltage_v": ("exponential", -13.5), "temp_c": ("arrhenius", 0.6)}
    ),
    "HCI": Truth("lognormal", 0.3, 3, {"voltage_v": 1.8}, {"voltage_v": ("reciprocal", 50)}),
    "NBTI": Truth("lognormal", 0.35, 25, _cell(1.9, 125), {"voltage_v": ("power", -27), "temp_c": ("arrhenius", 0.6)}),
    "EM": Truth(
        "lognormal",
        0.35,
        120,
        {"current_ma_cm2": 2, "temp_c": 300},
        {"current_ma_cm2": ("power", -1.8), "temp_c": ("arrhenius", 0.9)},
    ),
    "IMD_TDDB": Truth("weibull", 1 / 1.8, 5, {"voltage_v": 21}, {"voltage_v": ("root", -5.5)}),
    "MIM_TDDB": Truth("weibull", 1 / 2.2, 6, {"voltage_v": 13}, {"voltage_v": ("exponential", -1.6)}),
    # The joint model of the second quadrant in Forster's thesis (Metz, 2001).
    "DIDT": Truth("weibull", 1 / 0.3, 1, {"didt_a_us": 154}, {"didt_a_us": ("power", -25.5)}),
}
# Its third quadrant is a mixture: the wear-out's share by di/dt, and the power laws through its table of scales.
WEAR_OUT_SHARE = {270: 0.05, 320: 0.25, 360: 0.67, 410: 0.96}
WEAR_OUT = Truth("weibull", 1 / 2.6, 3.7e4, {"didt_a_us": 320}, {"didt_a_us": ("power", -3.05)})
EARLY = Truth("weibull", 1 / 0.5, 2.4e7, {"didt_a_us": 320}, {"didt_a_us": ("power", -17.3)})

PLATFORM_LOTS = ("SIM-0412", "SIM-0437", "SIM-0461")
AUTOMOTIVE_LOTS = ("SIM-A107", "SIM-A112", "SIM-A120")


def _csv(header: str, rows: Rows) -> str:
    lines = (",".join(f"{value:.6g}" if isinstance(value, float) else str(value) for value in row) for row in rows)
    return "\n".join([header, *lines, ""])


def _survivors(test: str, lots: Sequence[str], units: int, times: Sequence[int]) -> Rows:
    return [(test, lot, time, units, 0) for lot in lots for time in times]


def _breakdowns(rng: np.random.Generator, test: str, cells: list[Stress], units: int, end_h: float) -> Rows:
    for cell in cells:
        for lot in PLATFORM_LOTS:
            for life in TRUTH[test].draw(rng, cell, units):
                yield test, lot, *cell.values(), min(life, end_h) * 3600, "failed" if life < end_h else "censored"


def _electromigration(rng: np.random.Generator) -> Rows:
    for oven_c, current in ((275, 2.0), (300, 1.2), (300, 2.0), (325, 2.0)):
        line = {"current_ma_cm2": current, "temp_c": oven_c + 3 * (current / 2) ** 2}
        for lot in PLATFORM_LOTS:
            for life in TRUTH["EM"].draw(rng, line, 8):
                yield "EM", lot, oven_c, current, min(life, 400.0), "failed" if life < 400 else "censored"


def _drifts(
    rng: np.random.Generator, test: str, cells: list[Stress], times_h: Sequence[float], exponent: float
) -> Iterator[tuple[tuple[object, ...], float, float]]:
    """For each reading: its row's leading columns, its unit's relative start value, and its drift over the limit."""
    for number, cell in enumerate(cells):
        for lot in PLATFORM_LOTS:
            for unit, life in enumerate(TRUTH[test].draw(rng, cell, 4), start=4 * number + 1):
                start = rng.normal(1, 0.025)
                for time in (0, *times_h):
                    share = (time / life) ** exponent * rng.normal(1, 0.004)
                    yield (test, lot, f"D{unit:02}", *cell.values(), time), start, share


def _ramp(rng: np.random.Generator, test: str, units: int, intrinsic_v: float, defective: float) -> Rows:
    for lot in PLATFORM_LOTS:
        for structure in range(units):
            weak = rng.random() < defective
            volts = intrinsic_v * (rng.uniform(0.3, 0.6) if weak else rng.weibull(32))
            yield test, lot, f"S{structure + 1:03}", "vbd_v", round(volts, 3)


def _bake(rng: np.random.Generator, test: str, ohms: float, shift_pct: float) -> Rows:
    for lot in PLATFORM_LOTS:
        for unit in range(20):
            start, shift = ohms * rng.normal(1, 0.02), rng.lognormal(math.log(shift_pct / 100), 0.4)
            for time in (0, 168, 500, 1000):
                yield test, lot, f"C{unit + 1:02}", time, "resistance_ohm", start * (1 + shift * (time / 1000) ** 0.5)


def _platform(rng: np.random.Generator) -> dict[str, str]:
    lots = PLATFORM_LOTS
    oxide_cells = [_cell(2.5, 125), _cell(2.7, 125), _cell(2.9, 125), _cell(2.7, 85)]
    imd_cells, mim_cells, hci_cells = _voltages(18, 21, 24), _voltages(12, 13, 14), _voltages(1.7, 1.8, 1.9)
    hci = _drifts(rng, "HCI", hci_cells, (0.003, 0.01, 0.03, 0.1, 0.3, 1, 2, 3), 0.45)
    bti_cells = [_cell(1.9, 125), _cell(2.0, 125), _cell(2.1, 125), _cell(1.9, 150)]
    nbti = _drifts(rng, "NBTI", bti_cells, (0.01, 0.03, 0.1, 0.3, 1, 3, 6, 10), 0.2)
    # One lot has a spare unit, which a socket fault destroys.
    htol_times = (0, 48, 96, 168, 504, 1000)
    htol = [
        *_survivors("HTOL", lots[:1], 77, htol_times),
        *_survivors("HTOL", lots[1:2], 78, (0, 48, 96)),
        ("HTOL", lots[1], 168, 78, 1),
        *_survivors("HTOL", lots[1:2], 77, (504, 1000)),
        *_survivors("HTOL", lots[2:], 77, htol_times),
    ]
    package = [
        *_survivors("HAST", lots, 77, (0, 96)),
        *_survivors("AC", lots, 20, (0, 96, 168)),
        *_survivors("TC", lots, 77, (0, 200, 500, 1000)),
    ]
    beam = [
        ("SER", lot, "run 1", parameter, value)
        for lot in lots
        for parameter, value in (("upsets", rng.poisson(380)), ("fluence_per_cm2", 4e8))
    ]
    readouts, one_shot = "test,lot,time,tested,failed", "test,lot,unit,parameter,value"
    return {
        "ramps": _csv(one_shot, [*_ramp(rng, "OXIDE_RAMP", 400, 4.3, 0.003), *_ramp(rng, "MIM_RAMP", 300, 19, 0.002)]),
        "gate_tddb": _csv("test,lot,voltage_v,temp_c,t_s,status", _breakdowns(rng, "TDDB", oxide_cells, 15, 72.0)),
        "backend_tddb": _csv(
            "test,lot,voltage_v,t_s,status",
            [*_breakdowns(rng, "IMD_TDDB", imd_cells, 10, 48.0), *_breakdowns(rng, "MIM_TDDB", mim_cells, 10, 48.0)],
        ),
        "electromigration": _csv("test,lot,ambient_c,current_ma_cm2,hours,status", _electromigration(rng)),
        "hci": _csv(
            "test,lot,unit,voltage_v,time,parameter,value",
            ((*columns, "idsat_ua_um", 610 * start * (1 - 0.1 * share)) for columns, start, share in hci),
        ),
        "nbti": _csv(
            "test,lot,unit,voltage_v,temp_c,time,parameter,value",
            ((*columns, "vth_mv", -410 * start - 50 * share) for columns, start, share in nbti),
        ),
        "bakes": _csv(
            "test,lot,unit,time,parameter,value", [*_bake(rng, "SM", 1850, 0.9), *_bake(rng, "SIV", 420, 1.8)]
        ),
        "htol": _csv(readouts, htol),
        "elfr": _csv(readouts, _survivors("ELFR", lots, 1000, (0, 48))),
        "package": _csv(readouts, package),
        "neutron_beam": _csv(one_shot, beam),
        "dispositions": _csv(
            "test,lot,time,count,action,mechanism,reason,reference",
            [("HTOL", lots[1], 168, 1, "discount", "overstress", "A cracked socket shorted the supply pin", "FA-01")],
        ),
    }


def _automotive(rng: np.random.Generator) -> dict[str, str]:
    lots = AUTOMOTIVE_LOTS
    readouts = [
        *_survivors("HTOL", lots[:2], 77, (0, 168, 500, 1000)),
        *_survivors("HTOL", lots[2:], 77, (0, 168, 500)),
        *_survivors("ELFR", lots[:1], 800, (0, 48)),
        *_survivors("HAST", lots, 77, (0, 96)),
        *_survivors("UHAST", lots[:2], 77, (0, 96)),
        ("UHAST", lots[2], 0, 77, 0),
        ("UHAST", lots[2], 96, 76, 0),
        *_survivors("TC", lots[:2], 77, (0, 500, 1000)),
        *_survivors("HTSL", lots[:1], 45, (0, 500, 1000)),
    ]
    spreads = {"vout_v": (5.004, 0.011), "iq_ua": (21.0, 1.3)}
    distributions = [
        ("ED", lot, f"U{unit + 1:02}", parameter, rng.normal(*spread))
        for lot in lots
        for unit in range(30)
        for parameter, spread in spreads.items()
    ]
    levels = [("HBM", lots[0], f"E{unit}", "hbm_v", level) for unit, level in enumerate((4000, 3500, 4000), start=1)]
    # Lots, units and failures, of the part and of a relative in the same process and package.
    summary = [
        ("ELFR", "Ta=125C; Vin=40V", "48 hours", "-", "2/1600/0"),
        ("PC", "MSL 3; three reflows at 260C", "-", "3/693/0", "-"),
        ("WBS", "30 bonds", "-", "1/5/0 Cpk=2.31", "-"),
        ("WBP", "30 wires", "-", "1/5/0 Cpk=1.94", "-"),
        ("SD", "Lead-free; after steam ageing", "-", "-", "1/15/0"),
        ("PD", "To the package drawing", "-", "-", "3/30/0 Cpk>2"),
        ("CDM", "1000 V on all pins", "-", "1/3/0", "-"),
    ]
    return {
        "summary": _csv("Test,Conditions,Duration,Qual device: SIM150,QBS product: SIM300", summary),
        "readouts": _csv("test,lot,time,tested,failed", readouts),
        "electrical": _csv("test,lot,unit,parameter,value", [*distributions, *levels]),
        "dispositions": _csv(
            "test,lot,time,count,action,reason", [("UHAST", lots[2], 96, 1, "remove", "The handler bent its leads")]
        ),
    }


def _read_out(test: str, didt: float, lives: Sequence[float], times: Sequence[int]) -> Rows:
    for before, time in zip((0, *times), times, strict=False):
        if tested := sum(life > before for life in lives):
            yield test, "SIM-T31", didt, time, tested, sum(before < life <= time for life in lives)


def _triac(rng: np.random.Generator) -> dict[str, str]:
    times = [step * 10**power for power in range(2, 8) for step in (1, 2, 5)][:-1]
    cycling: list[Sequence[object]] = []
    for didt in (70, 80, 94, 110, 130):
        cycling += _read_out("DIDT", didt, TRUTH["DIDT"].draw(rng, {"didt_a_us": didt}, 40), times)
    for didt, share in WEAR_OUT_SHARE.items():
        worn = rng.binomial(40, share)
        lives = WEAR_OUT.draw(rng, {"didt_a_us": didt}, worn) + EARLY.draw(rng, {"didt_a_us": didt}, 40 - worn)
        cycling += _read_out("DIDT_Q3", didt, lives, times)
    leakage = []
    for unit in range(40):
        start, growth = rng.lognormal(math.log(0.8), 0.25), {7: 38.0, 23: 16.0}.get(unit, rng.lognormal(-1.2, 0.4))
        for time in (0, 168, 500, 1000):
            leakage.append(("HTRB", "SIM-T31", f"T{unit + 1:02}", time, "idrm_ua", start * (1 + growth * time / 1000)))
    ends = {"HTSL": (500, 1000), "THB": (500, 1000), "TC": (500, 1000), "TS": (5,), "TF": (5000,), "SURGE": (100,)}
    cause = ("count", "mobile_ions", "Sodium in the passivation glass; the unit recovers after a bake", "FA-02")
    return {
        "didt_cycling": _csv("test,lot,didt_a_us,cycles,tested,failed", cycling),
        "htrb_leakage": _csv("test,lot,unit,time,parameter,value", leakage),
        "readouts": _csv(
            "test,lot,time,tested,failed",
            (row for test, times in ends.items() for row in _survivors(test, ["SIM-T31"], 40, (0, *times))),
        ),
        "dispositions": _csv(
            "test,lot,unit,action,mechanism,reason,reference",
            [("HTRB", "SIM-T31", unit, *cause) for unit in ("T08", "T24")],
        ),
    }


def _monitor(rng: np.random.Generator) -> dict[str, str]:
    """Eight quarters of life tests at 125 °C, with a constant rate for each process."""
    rows = []
    for quarter in (f"{year}Q{number}" for year in (2025, 2026) for number in range(1, 5)):
        for process, packages in (("0.18 µm CMOS", ("QFN", "BGA")), ("0.35 µm BCD", ("SOIC", "QFN"))):
            for package in packages:
                units = 77 * int(rng.integers(6, 16))
                failures = int(rng.poisson(units * 1000 * MONITOR_FIT_AT_125_C[process] / 1e9))
                rows.append((process, package, quarter, units, units * 1000 - 500 * failures, failures))
    return {"htol": _csv("Process,Package,Quarter,Sample size,Device hours,Failures", rows)}


def simulate(seed: int = SEED) -> dict[str, str]:
    """Each file's text by its path below the inbox."""
    rng = np.random.default_rng(seed)
    folders = {"demo-platform": _platform(rng), "demo-automotive": _automotive(rng), "demo-triac": _triac(rng)}
    folders["demo-monitor"] = _monitor(rng)
    return {f"{folder}/simulated_{name}.csv": text for folder, files in folders.items() for name, text in files.items()}


def write(inbox: Path, seed: int = SEED) -> None:
    """Writes the simulated files into `inbox`, with a folder for each qualification."""
    for name, text in simulate(seed).items():
        (inbox / name).parent.mkdir(parents=True, exist_ok=True)
        (inbox / name).write_text(text, encoding="utf-8", newline="\n")


def true_life(test: str, life: dict) -> float:
    """What a test's `life` result estimates: the product's quantile in use, with its area and duty."""
    fraction = -math.expm1(math.log1p(-life["fraction"]) / (life["area_ratio"] or 1))
    return TRUTH[test].quantile(fraction, life["use"]) / life["duty"]


if __name__ == "__main__":
    write(Path(__file__).parent / "inbox")
