"""What really happened in a test: a sound history that just meets its plan, and at most one flaw that spoils it."""

from copy import deepcopy
from dataclasses import dataclass, field

from simulated_lab import judge

TARGETS = {
    "rate": ("rate", "max_fit"),
    "early_life": ("early_life", "max_ppm"),
    "burn_in": ("burn_in", "target_ppm"),
    "field_life": ("field_life", "min_life"),
    "weibayes": ("life", "min_life"),
    "lognormal": ("life", "min_life"),
    "degradation": ("life", "min_life"),
    "cpk": ("limits", "min_cpk"),
    "ramp": ("ramp", "max_density_per_cm2"),
    "soft_error": ("soft_error", "max_fit_per_mbit"),
}
PROJECTED = ("rate", "early_life", "burn_in", "field_life", "weibayes")
READ_OUT = ("accept", "absolute", "drift", "informative", *PROJECTED)
ONE_SHOT = ("cpk", "outcome", "ramp", "soft_error")
KINDS = (*READ_OUT, "lognormal", "degradation", *ONE_SHOT)


class Redraw(Exception):
    """This draw does not suit what is asked of it."""


def require(condition):
    if not condition:
        raise Redraw


def pick(rng, choices):
    choices = list(choices)
    require(choices)
    return rng.choice(choices)


@dataclass
class Unit:
    """`end` is its last readout, at which any failure was found. A one-shot reading stands under the time None."""

    lot: str
    name: str
    end: float = 0
    last_good: float = 0
    failed: bool = False
    discounted: bool = False
    lost: bool = False
    readings: dict = field(default_factory=dict)
    life: float | None = None
    fluence: float | None = None


@dataclass
class Truth:
    """`test` and `plan` are the test's table and the plan's other keys. `sound` is this truth without its flaw."""

    kind: str
    test: dict = field(default_factory=dict)
    plan: dict = field(default_factory=dict)
    units: list = field(default_factory=list)
    read_points: list = field(default_factory=list)
    parameter: str | None = None
    milder: dict = field(default_factory=dict)
    flaw: str | None = None
    sound: "Truth | None" = None

    def lots(self):
        return list(dict.fromkeys(unit.lot for unit in self.units))

    def units_of(self, lot):
        return [unit for unit in self.units if unit.lot == lot]

    def stress_of(self, lot):
        return self.test.get("stress", {}) | self.milder.get(lot, {})

    def target(self):
        """The table that holds the target, and its key."""
        check, key = TARGETS[self.kind]
        return self.test[check][0] if check == "limits" else self.test[check], key


def draw_truth(rng, kind, flaw):
    """A truth that passes, or with a flaw one that does not. Raises Redraw or TooClose."""
    truth = Truth(kind)
    (_read_out if kind in READ_OUT else _one_shot if kind in ONE_SHOT else _wear_out)(rng, truth)
    if kind in TARGETS:
        _set_target(truth, rng.uniform(1.04, 1.3))
    require(judge.passes(truth))
    truth.sound, truth.flaw = deepcopy(truth), flaw
    if flaw:
        FLAWS[flaw](rng, truth)
        require(not judge.passes(truth))
    return truth


def _set_target(truth, room):
    """The target is met with `room` to spare, or missed where that is below 1."""
    block, key = truth.target()
    worst_first = sorted(judge.figures(truth), reverse=not key.startswith("min"))
    figure = worst_first[0 if room > 1 else -1]
    require(key != "target_ppm" or figure < 1e5)
    block[key] = float(f"{figure / room if key.startswith('min') else figure * room:.4g}")


def _populate(rng, truth, lots, size):
    prefix, restart = rng.choice(["U", "", "D"]), rng.random() < 0.5
    for index, number in enumerate(rng.sample(range(1000, 9999), lots)):
        first = 1 if restart else 1 + index * size
        truth.units += [Unit(f"K{number}", f"{prefix}{serial}") for serial in range(first, first + size)]


def _heat(rng, truth):
    """Declares a hot test, perhaps biased, and gives the laws that carry it to use."""
    truth.test["stress"], truth.plan["use"] = {"temp_c": rng.choice([125, 150])}, {"temp_c": rng.choice([55, 70, 85])}
    laws = {"temp_c": {"law": "arrhenius", "ea_ev": rng.choice([0.5, 0.7])}}
    if rng.random() < 0.6:
        sign = rng.choice([1, 1, -1])
        truth.test["stress"]["voltage_v"], truth.plan["use"]["voltage_v"] = sign * rng.choice([3.6, 3.9]), sign * 3.3
        if rng.random() < 0.6:
            laws["voltage_v"] = {"law": "exponential", "gamma": 2}
    return laws


def _read_out_plan(rng, truth):
    test, plan, kind = truth.test, truth.plan, truth.kind
    chamber = rng.choice(["oven", "humid", "cycling"]) if kind in ("accept", "field_life") else "oven"
    if chamber == "humid":
        test["stress"], plan["use"] = {"temp_c": 85, "rh_pct": 85}, {"temp_c": 35, "rh_pct": 60}
        model = {"model": "peck"}
    elif chamber == "cycling":
        test["stress"], plan["use"] = {"temp_min_c": -55, "temp_max_c": 150}, {"delta_t_k": 76}
        test["time_unit"] = "cycles"
        model = {"model": "coffin_manson", "parameters": {"m": 4}}
    else:
        laws, model = _heat(rng, truth), {"mechanism": "wear"}
        if kind == "weibayes":
            test["life"] = {"method": "weibayes", "shape": rng.choice([1.5, 2]), "laws": laws}
            test["life"] |= {"fraction": 0.01, "confidence": 0.9}
        elif kind in PROJECTED:
            plan["mechanisms"] = {"wear": laws}
        if kind in PROJECTED and rng.random() < 0.2:
            for condition in (test["stress"], plan["use"]):
                condition["ambient_c"] = condition.pop("temp_c")
            test["power_w"], plan["thermal"] = 0.5, {"theta_ja_c_per_w": 30, "use_power_w": 0.4}
    bound = {"mechanisms": ["wear"], "confidence": rng.choice([0.6, 0.9])}
    blocks = {
        "rate": bound,
        "early_life": bound | {"period_hours": 8760, "shape": rng.choice([0.5, 1])},
        "burn_in": bound | {"period_hours": 8760, "shape": 0.4, "max_hours": 48},
        "field_life": model,
    }
    if kind in blocks:
        test[kind] = blocks[kind]
    if kind == "informative":
        test["informative"] = True
    if kind == "drift":
        test["limits"] = [{"parameter": "vth_v", "max_drift_pct": 10}]
    elif kind == "absolute" or rng.random() < 0.35:
        test["limits"] = [rng.choice([{"parameter": "idss_ua", "max": 10}, {"parameter": "bvdss_v", "min": 40}])]


def _read_out(rng, truth):
    test, kind = truth.test, truth.kind
    _read_out_plan(rng, truth)
    truth.read_points = list(rng.choice([(168, 500, 1000), (168, 500, 1000), (500, 1000), (48, 96, 168)]))
    duration = truth.read_points[-1]
    lots, size = rng.choice([1, 2, 3, 3]), rng.choice([10, 15, 25] if "limits" in test else [25, 45, 77])
    spares, allowed = rng.choice([0, 2]), 0 if kind in ("field_life", "weibayes") else rng.choice([0, 0, 1])
    if kind in ("accept", "informative") or rng.random() < 0.65:
        test["accept"] = {"lots": lots, "units_per_lot": size, "duration": duration, "max_failures": allowed}
    _populate(rng, truth, lots, size + spares)
    for unit in truth.units:
        unit.end = unit.last_good = duration
    if "limits" in test:
        truth.parameter = test["limits"][0]["parameter"]
        for unit in truth.units:
            start = {"idss_ua": 5, "bvdss_v": 48, "vth_v": 3}[truth.parameter] * rng.uniform(0.9, 1.1)
            unit.readings = {time: start * rng.uniform(0.97, 1.03) for time in (0, *truth.read_points, 2 * duration)}
    early, discounted = rng.sample(truth.units, 2)
    if allowed:
        _fail(rng, truth, early, rng.choice(truth.read_points))
    if spares and rng.random() < 0.4:
        _fail(rng, truth, discounted, rng.choice(truth.read_points))
        discounted.discounted = True
    if "accept" in test and rng.random() < 0.2:
        truth.read_points.append(2 * duration)
        extended = [unit for unit in truth.units_of(rng.choice(truth.lots())) if not unit.failed][: size // 3]
        for unit in extended:
            unit.end = unit.last_good = 2 * duration
        if kind != "weibayes" and rng.random() < 0.4:
            _fail(rng, truth, extended[0], 2 * duration)


def _fail(rng, truth, unit, time):
    unit.failed, unit.end = True, time
    unit.last_good = max(point for point in (0, *truth.read_points) if point < time)
    if truth.parameter:
        beyond = {"idss_ua": 10 * rng.choice([1.02, 1.5, 40]), "bvdss_v": 40 * rng.choice([0.99, 0.6])}
        unit.readings[time] = beyond.get(truth.parameter, unit.readings[0] * rng.choice([0.89, 1.11]))


def _wear_out(rng, truth):
    """Lognormal lives, either watched to the end or foretold by a straight drift from about 5 to a limit of 10."""
    laws = _heat(rng, truth)
    truth.test["life"] = {"distribution": "lognormal", "laws": laws, "fraction": 0.01, "confidence": 0.95}
    truth.test["min_lots"] = lots = rng.choice([1, 2, 3])
    _populate(rng, truth, lots, rng.choice([24, 36]) // lots)
    if truth.kind == "lognormal":
        median, sigma = rng.uniform(100, 900), rng.uniform(0.25, 0.6)
        for unit in truth.units:
            unit.failed, unit.life = True, float(f"{median * rng.lognormvariate(0, sigma):.6g}")
            unit.end = unit.last_good = unit.life
        return
    truth.parameter, truth.read_points = "idss_ua", [100, 250, 500, 750, 1000]
    truth.test |= {"limits": [{"parameter": "idss_ua", "max": 10}], "degradation": {"path": "linear"}}
    for unit in truth.units:
        unit.end = unit.last_good = 1000
        _drift(rng, truth, unit, 3300 * rng.lognormvariate(0, 0.25), power=1)


def _drift(rng, truth, unit, life, power):
    require(1100 < life < 9000)
    start, unit.life = rng.uniform(4.8, 5.2), life
    for time in (0, *truth.read_points):
        unit.readings[time] = start + (10 - start) * (time / life) ** power + rng.gauss(0, 0.002)


def _one_shot(rng, truth):
    test, lots, sign = truth.test, rng.choice([1, 2, 3]), rng.choice([1, 1, -1])
    size = {"cpk": 30, "outcome": 3, "ramp": 60, "soft_error": 2}[truth.kind]
    _populate(rng, truth, lots, size)
    if truth.kind == "cpk":
        truth.parameter = "vref_v"
        test["limits"] = [{"parameter": "vref_v", "min": 1.15, "max": 1.25}]
        test["accept"] = {"lots": lots, "units_per_lot": size}
        values = [rng.gauss(1.205, 0.008) for _ in truth.units]
    elif truth.kind == "outcome":
        truth.parameter = "hbm_v"
        test["outcome"] = {"parameter": "hbm_v", "min_level": 2000, "unit": "V"}
        test["outcome"] |= {"min_units": lots * size, "min_lots": lots}
        values = [sign * rng.choice([2000, 2500, 3000, 4000]) for _ in truth.units]
    elif truth.kind == "ramp":
        truth.parameter, test["min_lots"] = "vbd_v", lots
        test["ramp"] = {"area_cm2": 0.01, "operating_v": 3.3, "confidence": 0.95}
        for unit in rng.sample(truth.units, rng.choice([0, 1, 3])):
            unit.failed = True
        values = [sign * (rng.uniform(1, 7.4) if unit.failed else rng.gauss(10, 0.3)) for unit in truth.units]
    else:
        truth.parameter, test["min_lots"] = "upsets", lots
        test["soft_error"] = {"mbit": 32, "confidence": 0.9}
        for unit in truth.units:
            unit.fluence = rng.randrange(100, 300) * 1e6
        values = [rng.randrange(2, 40) for _ in truth.units]
    for unit, value in zip(truth.units, values, strict=True):
        unit.readings[None] = value


def _failure(rng, truth):
    require(truth.kind not in ("lognormal", "degradation", "soft_error"))
    if truth.kind in ONE_SHOT:
        unit = pick(rng, (unit for unit in truth.units if not unit.failed))
        unit.failed = True
        size = {"cpk": 1.252, "outcome": rng.choice([1000, 1750]), "ramp": rng.uniform(1, 7.4)}[truth.kind]
        unit.readings[None] = size if unit.readings[None] > 0 else -size
        return
    # Beside a discounted failure, so that a second discount would excuse it.
    twin = next((unit for unit in truth.units if unit.discounted), None)
    unit = pick(rng, (unit for unit in (truth.units_of(twin.lot) if twin else truth.units) if not unit.failed))
    _fail(rng, truth, unit, twin.end if twin else rng.choice([time for time in truth.read_points if time <= unit.end]))


def _short_lot(rng, truth):
    require("accept" in truth.test or truth.kind == "outcome")
    lot = rng.choice(truth.lots())
    good = [unit for unit in truth.units_of(lot) if not unit.failed]
    while judge.passes(truth):
        require(len(good) > 1)
        truth.units.remove(good.pop())


def _missing_lot(rng, truth):
    require(len(truth.lots()) > 1)
    lot = rng.choice(truth.lots())
    truth.units = [unit for unit in truth.units if unit.lot != lot]


def _few_hours(rng, truth):
    require(truth.kind in READ_OUT)
    units = truth.units_of(rng.choice(truth.lots()))
    full = max(unit.end for unit in units)
    require(not any(unit.failed for unit in units) and all(unit.end == full for unit in units))
    stop = truth.read_points[truth.read_points.index(full) - 1]
    for unit in units:
        unit.end = unit.last_good = stop


def _milder_stress(rng, truth):
    require(truth.kind not in ONE_SHOT)
    column, value = rng.choice(list(truth.test["stress"].items()))
    milder = {"voltage_v": round(value * 0.95, 3), "rh_pct": value - 8, "temp_min_c": value + 15}
    for lot in rng.choice([truth.lots(), truth.lots()[:1]]):
        truth.milder[lot] = {column: milder.get(column, value - rng.choice([4, 10]))}


def _lost_unit(rng, truth):
    require(truth.kind in READ_OUT)
    unit = pick(rng, (unit for unit in truth.units if not unit.failed))
    unit.lost = True
    unit.end = unit.last_good = truth.read_points[0]


def _missed_target(rng, truth):
    require(truth.kind in TARGETS)
    _set_target(truth, 1 / rng.uniform(1.04, 1.3))


def _bent_path(rng, truth):
    """The drift speeds up, so the plan's straight line overstates each life."""
    require(truth.kind == "degradation")
    power = rng.choice([1.5, 2, 3])
    for unit in truth.units:
        _drift(rng, truth, unit, 1000 * (unit.life / 1000) ** (1 / power), power)


FLAWS = {
    flaw.__name__[1:]: flaw
    for flaw in (_failure, _short_lot, _missing_lot, _few_hours, _milder_stress, _lost_unit, _missed_target, _bent_path)
}
