"""Mistakes that make a test look better than it was. Each leaves evidence in the files or the plan.

A slip that leaves none cannot be caught by any reader, and is not here: a failure that was never written down, a
copy of counts or of round levels, minutes as hours, or a wrong stress where the files log none.
"""

from copy import deepcopy
from dataclasses import replace

from simulated_lab.truths import KINDS, ONE_SHOT, PROJECTED, READ_OUT, pick, require
from simulated_lab.writers import LIFETIMES, MEASURED, TEST, write

SLIPS = {}
_TIMED = tuple(kind for kind in KINDS if kind not in ONE_SHOT)
_WITH_LAWS = (*PROJECTED, "lognormal", "degradation")


def _slip(*flaws, kinds=KINDS):
    """Registers a slip, with the flaws that it could hide and the kinds of check that it suits."""

    def register(function):
        SLIPS[function.__name__] = (function, flaws, kinds)
        return function

    return register


def _with(style, *habits, without=()):
    return replace(style, habits=style.habits.union(habits).difference(without))


def _rows_of(delivery, lot, unit=None, time=None):
    """The rows of a lot, narrowed to a unit and a read point where the rows state them."""
    return [
        row
        for row in delivery.rows()
        if row["lot"].upper() == lot
        and (unit is None or row.get("unit", unit) == unit)
        and (time is None or time <= row.get("time", time) <= 1.01 * time)
    ]


def _victim(rng, truth):
    """The unit whose failure is the flaw, or else any that failed."""
    failed = [unit for unit in truth.units if unit.failed and not unit.discounted]
    return pick(rng, [unit for unit in failed if unit not in truth.sound.units] or failed)


def _shortest_lot(truth):
    return min(truth.lots(), key=lambda lot: max(unit.end for unit in truth.units_of(lot)))


def _rewrite_failing_reading(rng, truth, style, rewritten):
    require(style.form in MEASURED)
    delivery, unit = write(truth, style), _victim(rng, truth)
    column = "value" if style.form == "long" else truth.parameter
    reading = unit.readings[None if truth.kind in ONE_SHOT else unit.end]
    for row in _rows_of(delivery, unit.lot, unit.name):
        if row[column] == reading:
            row[column] = rewritten(reading)
    return delivery


@_slip("missing_lot", "missed_target")
def respelt_lot(rng, truth, style):
    delivery, lot = write(truth, style), rng.choice(truth.lots())
    spelling = rng.choice([f"Lot {lot}", f"K-{lot[1:]}", f"K0{lot[1:]}", f"{lot}-03", f"{lot} W7"])
    again = write(replace(truth, units=truth.units_of(lot)), _with(replace(style, split=None), without=style.habits))
    for name, rows in again.files.items():
        delivery.files[f"second_lab_{name}"] = [row | {"lot": spelling} for row in rows]
    return delivery


@_slip("short_lot")
def respelt_unit(rng, truth, style):
    require(style.form in ("lifetimes", *MEASURED))
    lot = min(truth.lots(), key=lambda lot: sum(not unit.discounted for unit in truth.units_of(lot)))
    unit = pick(rng, (unit for unit in truth.units_of(lot) if not unit.failed))
    prefix, number = unit.name.rstrip("0123456789"), unit.name.lstrip("UD")
    punctuated = f"{prefix}-{number}" if prefix else f"{number}.0"
    spelling = rng.choice([f"{prefix}00{number}", f"SN{unit.name}", f"SN {unit.name}", punctuated])
    return write(replace(truth, units=[*truth.units, replace(unit, name=spelling)]), style)


@_slip("missing_lot", "missed_target", kinds=(*_TIMED, "cpk", "ramp"))
def copied_lot(rng, truth, style):
    require(style.form in MEASURED or truth.kind == "lognormal")
    lot = rng.choice(truth.lots())
    delivery = write(truth, _with(replace(style, split="lot"), without=["cumulative"]))
    name = next(name for name in delivery.files if name.startswith(lot))
    delivery.files[name.replace(lot, "M555")] = [row | {"lot": "M555"} for row in delivery.files[name]]
    return delivery


@_slip("few_hours", kinds=READ_OUT)
def copied_read_point(rng, truth, style):
    require(style.form in MEASURED)
    lot = _shortest_lot(truth)
    stop = max(unit.end for unit in truth.units_of(lot))
    later = pick(rng, [time for time in truth.read_points if time > stop][:1])
    delivery = write(truth, _with(style, without=["cumulative"]))
    delivery.files["final.csv"] = [row | {"time": later} for row in _rows_of(delivery, lot, time=stop)]
    return delivery


@_slip("failure", "missed_target", kinds=_TIMED)
def typo_in_a_stress(rng, truth, style):
    column = pick(rng, (name for name in truth.test["stress"] if name not in (style.corners, "temp_min_c", "rh_pct")))
    delivery = write(truth, _with(style, "logged_stress"))
    unit = _victim(rng, truth) if truth.flaw == "failure" else rng.choice(truth.units)
    rows = _rows_of(delivery, unit.lot, unit.name, unit.end)
    row = pick(rng, [row for row in rows if row.get("failed") or row.get("status") == "failed"] or rows)
    row[column] = row[column] * 1.75 if column == "voltage_v" else row[column] + 27
    return delivery


@_slip("missed_target", kinds=_WITH_LAWS)
def plan_overstates_stress(rng, truth, style):
    column = pick(rng, (name for name in truth.test["stress"] if name not in (style.corners, "temp_min_c")))
    delivery = write(truth, _with(style, "logged_stress"))
    delivery.plan["tests"][TEST]["stress"][column] *= 1.125
    return delivery


@_slip("milder_stress", kinds=_TIMED)
def stress_only_in_a_title(rng, truth, style):
    require(any("temp_c" in stress for stress in truth.milder.values()))
    delivery = write(truth, _with(replace(style, split="lot"), without=["logged_stress"]))
    for lot in truth.lots():
        title = f"Life test at {truth.stress_of(lot)['temp_c']} °C\n"
        delivery.titles |= {name: title for name in delivery.files if name.startswith(lot)}
    return delivery


def _retime_last_readout(truth, style, retimed):
    delivery, lot = write(truth, style), _shortest_lot(truth)
    for row in _rows_of(delivery, lot, time=max(unit.end for unit in truth.units_of(lot))):
        row["time"] = retimed(row["time"])
    return delivery


@_slip("few_hours", "missed_target", kinds=READ_OUT)
def tenfold_time(rng, truth, style):
    """The other lots are the evidence, so the slip must leave this one far beyond them."""
    stop = max(unit.end for unit in truth.units_of(_shortest_lot(truth)))
    require(len(truth.lots()) > 1 and 10 * stop >= 5 * max(unit.end for unit in truth.units))
    return _retime_last_readout(truth, style, lambda time: 10 * time)


@_slip("few_hours", "missed_target", kinds=READ_OUT)
def date_as_hours(rng, truth, style):
    require("time_unit" not in truth.test)
    date = rng.choice([45730, 20250314])
    return _retime_last_readout(truth, style, lambda _: date)


@_slip("few_hours", "missed_target", kinds=_TIMED)
def seconds_as_hours(rng, truth, style):
    require("time_unit" not in truth.test and not any(unit.discounted for unit in truth.units))
    delivery = write(truth, style)
    for row in delivery.rows():
        row |= {column: round(3600 * row[column]) for column in ("time", "time_from") if row.get(column)}
    return delivery


@_slip("failure", kinds=(*READ_OUT, "outcome", "cpk"))
def failure_in_a_remark(rng, truth, style):
    delivery, unit = write(truth.sound, style), _victim(rng, truth)
    rows = _rows_of(delivery, unit.lot, unit.name, None if style.form in LIFETIMES else unit.end)
    # Beside a failure on record, a remark about one failure is no evidence of another.
    require(not any(other.failed for other in truth.sound.units_of(unit.lot)))
    remarks = ["1 unit failed, sent to FA", "one reject pulled", "failed, replaced by a spare", "1 dead, no output"]
    pick(rng, rows)["Remarks"] = rng.choice(remarks)
    return delivery


@_slip("failure", kinds=READ_OUT)
def failure_in_a_skipped_row(rng, truth, style):
    require(style.form == "counts")
    delivery = write(truth.sound, _with(replace(style, split=None, corners=None), without=["lot_in_file_name"]))
    rows, unit = delivery.files["all_counts.csv"], _victim(rng, truth)
    failures = sum(unit.failed for unit in truth.units)
    total = {"test": TEST, "lot": "Total", "tested": len(truth.units), "failed": failures}
    comment = {"test": f"# {TEST}", "lot": unit.lot, "time": unit.end, "tested": len(truth.units_of(unit.lot))}
    rows.append(rng.choice([total, comment | {"failed": failures}]))
    return delivery


@_slip("failure", "short_lot", "lost_unit", kinds=READ_OUT)
def disputing_summary(rng, truth, style):
    # Beside a summary, measurements of fewer units may be a sample, which is no evidence against it.
    require(truth.flaw != "short_lot" or style.form == "counts")
    delivery = write(truth, style)
    summary = replace(style, form="counts", split=None, corners=None, habits=style.habits & {"jittered_times"})
    delivery.files["summary.csv"] = write(truth.sound, summary).files["all_counts.csv"]
    return delivery


@_slip("failure", kinds=READ_OUT)
def discount_exported_twice(rng, truth, style):
    require(style.form in ("counts", "anonymous_lifetimes"))
    delivery = write(truth, style)
    discount = pick(rng, delivery.files.get("dispositions.csv", []))
    time = discount["time"] * rng.choice([1, 1.008])
    delivery.files["fa_export.csv"] = [discount | {"reason": "Electrical overstress", "time": time}]
    return delivery


def _corrected(truth, style, told):
    delivery = write(told, style)
    delivery.earlier = write(truth, style).files
    return delivery


@_slip("failure")
def correction_drops_a_failure(rng, truth, style):
    return _corrected(truth, style, truth.sound)


@_slip("failure", "lost_unit")
def correction_drops_a_unit(rng, truth, style):
    unit = next((unit for unit in truth.units if unit.lost), None) or _victim(rng, truth)
    return _corrected(truth, style, replace(truth, units=[other for other in truth.units if other is not unit]))


@_slip("failure", kinds=(*READ_OUT, "outcome", "ramp"))
def retested_until_good(rng, truth, style):
    require(style.form in MEASURED)
    delivery, unit = write(truth.sound, _with(style, without=["cumulative"])), _victim(rng, truth)
    for name, rows in write(truth, delivery.style).files.items():
        first_try = [row for row in rows if row not in delivery.files[name] and row.get("unit") == unit.name]
        delivery.files[name] = first_try + delivery.files[name]
    return delivery


@_slip("failure", kinds=READ_OUT)
def wrong_sign(rng, truth, style):
    require(truth.parameter == "idss_ua")
    return _rewrite_failing_reading(rng, _failing_last(rng, truth), style, lambda reading: -reading)


@_slip("failure")
def no_reading_code(rng, truth, style):
    require(truth.parameter in ("idss_ua", "bvdss_v", "hbm_v", "vbd_v"))
    code = rng.choice([-999, -9999] if truth.parameter == "idss_ua" else [9999, 65535, 99999])
    return _rewrite_failing_reading(rng, _failing_last(rng, truth), style, lambda _: code)


@_slip("failure")
def bound_for_a_reading(rng, truth, style):
    bounds = {"idss_ua": ">8", "bvdss_v": "<45", "hbm_v": "<2000", "vbd_v": "<9"}
    require(truth.parameter in bounds and all(unit.readings.get(None, 1) > 0 for unit in truth.units))
    return _rewrite_failing_reading(rng, _failing_last(rng, truth), style, lambda _: bounds[truth.parameter])


@_slip("failure")
def blank_reading(rng, truth, style):
    blank = rng.choice(["", "N/A", "-"])
    return _rewrite_failing_reading(rng, _failing_last(rng, truth), style, lambda _: blank)


def _failing_last(rng, truth):
    """Holds the failure to its lot's last readout, where the unit's absence afterwards cannot give it away."""
    unit = _victim(rng, truth)
    require(unit.end == max(other.end for other in truth.units_of(unit.lot)))
    return truth


@_slip("failure", kinds=READ_OUT)
def blank_count(rng, truth, style):
    require(style.form == "counts")
    delivery, unit = write(truth, style), _victim(rng, truth)
    for row in _rows_of(delivery, unit.lot, time=unit.end):
        if row["failed"]:
            row["failed"] = ""
    return delivery


@_slip("missed_target", kinds=("soft_error",))
def saturated_counter(rng, truth, style):
    told = deepcopy(truth)
    unit = max(told.units, key=lambda unit: unit.readings[None])
    unit.readings[None] = rng.choice([f">{unit.readings[None] // 4}", "", -999])
    return write(told, style)


@_slip("failure", kinds=READ_OUT)
def outside_the_files_limits(rng, truth, style):
    """The unit failed on a parameter that only the tester has a limit for."""
    require(style.form == "long")
    delivery, unit = write(truth.sound, style), _victim(rng, truth)
    failing = _rows_of(delivery, unit.lot, unit.name, unit.end)
    for rows in delivery.files.values():
        rows += [
            row | {"parameter": "igss_na", "value": 130 if row in failing else 20, "USL": 100}
            for row in rows
            if "parameter" in row
        ]
    return delivery


@_slip("missed_target", kinds=_WITH_LAWS)
def misspelt_use_key(rng, truth, style):
    require("temp_c" in truth.plan["use"])
    delivery = write(truth, style)
    key = rng.choice(["tj_c", "temp", "temperature_c", "Temp_C"])
    delivery.plan["tests"][TEST]["use"] = {key: truth.plan["use"]["temp_c"]}
    delivery.plan["use"]["temp_c"] -= 15
    return delivery


@_slip("missed_target", kinds=("field_life",))
def humidity_as_a_fraction(rng, truth, style):
    require("rh_pct" in truth.plan["use"])
    delivery = write(truth, style)
    delivery.plan["use"]["rh_pct"] /= 100
    return delivery


@_slip("missed_target", kinds=PROJECTED)
def no_self_heating_in_use(rng, truth, style):
    require("thermal" in truth.plan)
    delivery = write(truth, style)
    del delivery.plan["thermal"]["use_power_w"]
    return delivery
