"""A product's test with relatives and pooled lots, as a summary table gives it.

The truth has only the units that deserve to count. The files also have those of devices that do not.
"""

from collections import defaultdict
from itertools import permutations
from random import Random

from simulated_lab import judge
from simulated_lab.scenarios import Scenario
from simulated_lab.truths import Truth, Unit
from simulated_lab.writers import TEST, Delivery, Style

PART = "KV10"
FORMS = ("device columns", "pooled rows", "lot rows", "times in a cell")
FLAWS = ("failure", "lot of a device that may not count", "lot of an unnamed device", "too few units", "too short")
SLIP = "a lot in two files"
_TITLES = {"lots": "Lots", "units": "SS", "failures": "Fails"}


def draw_family(seed):
    """Half of the truths have a flaw. Some of those are written with a slip that would hide it."""
    rng = Random(f"family {seed}")
    form, flaw = FORMS[seed % len(FORMS)], rng.choice(FLAWS) if rng.random() < 0.5 else None
    needs, other = rng.sample(["process", "package"], 2)
    accept = {"lots": rng.choice([2, 3]), "units_per_lot": rng.choice([25, 45, 77]), "duration": 1000}
    devices = {"KV20": {"shares": [needs], "rationale": "Alike."}, "KV30": {"shares": [other], "rationale": "Alike."}}
    test = {"stress": {"temp_c": 125}, "accept": accept, "family": [needs]}
    plan = {"vehicle": {"part": PART}, "devices": devices}
    lots = _draw_lots(rng, accept, flaw)
    units = [unit for (device, _), own in lots.items() if device in (PART, "KV20") for unit in own]
    truth = Truth("family", test, plan, units, flaw=flaw)
    files = {"summary.csv": _WRITERS[form](rng, lots)}
    slip = SLIP if flaw and flaw.startswith("lot") and rng.random() < 0.5 else None
    if slip:  # once pooled and once by its id, which would make up the missing one
        first = next(iter(lots))
        files["more.csv"] = (_pooled_rows if form == "lot rows" else _lot_rows)(rng, {first: lots[first]})
    delivery = Delivery(plan | {"tests": {TEST: test}}, files, Style(form, None, None, frozenset(), 0))
    return Scenario(seed, truth, slip, delivery, judge.passes(truth))


def _draw_lots(rng, accept, flaw):
    """The units of each device and lot. Lots are of one size but for a flaw, since a pool cannot show more."""
    owners = sorted(rng.choice([PART, "KV20"]) for _ in range(accept["lots"]))
    if flaw and flaw.startswith("lot"):
        owners[-1] = "KV40" if "unnamed" in flaw else "KV30"
    owners += ["KV30"] * rng.choice([0, 0, 3])
    size = accept["units_per_lot"] + (0 if flaw == "too few units" else rng.choice([0, 3]))
    lots = {}
    for number, device in enumerate(owners):
        lot = f"L{4100 + 37 * number}"
        end = 500 if flaw == "too short" and device == owners[0] else 1000
        count = size - (flaw == "too few units" and not number)
        lots[device, lot] = [Unit(lot, str(unit), end, end) for unit in range(count)]
    counting = [own for (device, _), own in lots.items() if device in (PART, "KV20")]
    others = [own for (device, _), own in lots.items() if device == "KV30"]
    for own in [rng.choice(counting)] * (flaw == "failure") + others[: rng.choice([0, 1])]:
        own[0].failed, own[0].last_good = True, 0
    return lots


def _pools(lots):
    """For each device: its name, its time, and its numbers of lots, units and failures."""
    by_device = defaultdict(list)
    for (device, _), own in lots.items():
        by_device[device].append(own)
    for device, own in by_device.items():
        units = [unit for lot in own for unit in lot]
        failures = sum(unit.failed for unit in units)
        yield device, units[0].end, {"lots": len(own), "units": len(units), "failures": failures}


def _triple(numbers, order=tuple(_TITLES)):
    return "/".join(str(numbers[name]) for name in order)


def _device_columns(rng, lots):
    rows = defaultdict(dict)
    for device, time, numbers in _pools(lots):
        rows[time][f"{'Qual device' if device == PART else 'Generic data'}: {device}"] = _triple(numbers)
    return [{"Test": TEST, "Conditions": "Ta=125C", "Duration": f"{time} hrs", **cells} for time, cells in rows.items()]


def _pooled_rows(rng, lots):
    order, is_apart, rows = rng.choice(list(permutations(_TITLES))), rng.random() < 0.5, []
    for device, time, numbers in _pools(lots):
        apart = {"# of lots": numbers["lots"], "Rej/SS": _triple(numbers, ("failures", "units"))}
        cells = apart if is_apart else {"/".join(map(_TITLES.get, order)): _triple(numbers, order)}
        rows.append({"Test": TEST, "Device": device, "Hours": time, **cells})
    return rng.sample(rows, len(rows))


def _lot_rows(rng, lots):
    return [
        {"Device": device, "Lot": lot, "Hours": own[0].end, "SS": len(own), "Rej": sum(unit.failed for unit in own)}
        for (device, lot), own in lots.items()
    ]


def _times_in_a_cell(rng, lots):
    return [
        {
            "Stress": TEST,
            "Device": device,
            "Results": f"168h: {_triple(own | {'failures': 0})}\n{time}h: {_triple(own)}",
        }
        for device, time, own in _pools(lots)
    ]


_WRITERS = dict(zip(FORMS, (_device_columns, _pooled_rows, _lot_rows, _times_in_a_cell), strict=True))
