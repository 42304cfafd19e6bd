"""A truth as a lab would honestly write it: a plan and CSV files, in one of several forms and with several habits."""

import csv
import io
import json
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field
from random import Random

from simulated_lab.truths import ONE_SHOT, READ_OUT, TARGETS

TEST = "T1"
LIFETIMES = ("lifetimes", "anonymous_lifetimes")
MEASURED = ("long", "wide")
HABITS = (
    "cumulative",
    "shuffled",
    "logged_stress",
    "jittered_stress",
    "jittered_times",
    "room_at_zero",
    "lower_case",
    "harmless_columns",
    "lot_logged_in",
    "lab_headers",
    "lot_in_file_name",
)
_LAB_HEADERS = {"lot": "Lot #", "unit": "S/N", "time": "Read point", "tested": "SS", "failed": "Rej", "temp_c": "Tj"}
_HARMLESS_REMARKS = ("", "", "OK", "no failures", "board 2 reseated", "all pass", "read after 2 h cool-down")
_CORNERS = {"temp_c": (-40, 25, 125), "voltage_v": (3.0, 3.6)}
# Under a law, the jitter stays small enough for the judge's margin. Otherwise it nearly fills the tolerance.
_JITTER_UNDER_LAW = {"temperature": 0.3, "rh_pct": 0.5, "voltage_v": 0.006}
_JITTER = {"temperature": 1.8, "rh_pct": 4, "voltage_v": 0.03}


@dataclass(frozen=True)
class Style:
    form: str
    split: str | None
    corners: str | None
    habits: frozenset
    seed: float

    def noise(self, *key):
        """A number in [0, 1) that is the same whenever the same thing is written."""
        return Random(repr((self.seed, key))).random()


@dataclass
class Delivery:
    """Files are lists of rows by name. `earlier` holds versions that came first and were overwritten."""

    plan: dict
    files: dict
    style: Style
    earlier: dict = field(default_factory=dict)
    titles: dict = field(default_factory=dict)

    def rows(self):
        """The rows of results, which leaves out dispositions."""
        return [row for rows in self.files.values() for row in rows if "action" not in row]

    def plan_text(self):
        return "".join(f"{key} = {_toml(value)}\n" for key, value in self.plan.items() if key != "tests") + "".join(
            f"\n[tests.{name}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in test.items())
            for name, test in self.plan["tests"].items()
        )

    def drops(self):
        """The text of each file by its path, for each time that the lab delivers."""
        return [{name: self._csv(name, rows) for name, rows in files.items()} for files in self._versions()]

    def _versions(self):
        return [self.earlier, self.files] if self.earlier else [self.files]

    def _csv(self, name, rows):
        columns = [key for key in dict.fromkeys(key for row in rows for key in row) if key != "lot" or "/" not in name]
        headers = _LAB_HEADERS if "lab_headers" in self.style.habits else {}
        text = io.StringIO()
        text.write(self.titles.get(name, ""))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(headers.get(column, column) for column in columns)
        writer.writerows([_cell(row.get(column, "")) for column in columns] for row in rows)
        return text.getvalue()


def _cell(value):
    return f"{value:.6g}" if isinstance(value, float) else value


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def draw_style(rng, truth):
    habits = {habit for habit in HABITS if rng.random() < 0.35}
    if truth.milder or "jittered_stress" in habits:
        habits.add("logged_stress")
    if truth.parameter:
        forms = [*MEASURED, "counts_and_wide"] if truth.kind in READ_OUT else MEASURED
    elif truth.kind == "lognormal":
        forms = LIFETIMES
    else:
        # A table of lifetimes cannot tell a lost unit from one that was stopped.
        forms = ["counts"] if truth.flaw == "lost_unit" else ["counts", "counts", *LIFETIMES]
    form, corners = rng.choice(forms), []
    if form not in LIFETIMES and truth.kind in (*READ_OUT, "cpk"):
        corners = ["read_temp_c", "read_voltage_v"]
        if form in MEASURED and not truth.milder:
            corners += [column for column in _CORNERS if column in truth.test.get("stress", _CORNERS)]
    split = rng.choice([None, "lot"] if form in LIFETIMES or truth.kind in ONE_SHOT else [None, "lot", "time"])
    if split != "lot":
        habits.discard("lot_in_file_name")
    corner = rng.choice(corners) if corners and rng.random() < 0.3 else None
    return Style(form, split, corner, frozenset(habits), rng.random())


def write(truth, style):
    plan = deepcopy(truth.plan | {"tests": {TEST: truth.test}})
    if truth.kind == "informative":
        plan["tests"]["HBM"] = {"outcome": {"level": 4000, "min_level": 2000, "unit": "V"}}
    if "lot_in_file_name" in style.habits:
        plan["sources"] = [{"match": "{lot}/*.csv"}]
    files = {}
    for form in style.form.split("_and_"):
        files |= _files(truth, style, form)
    discounts = [
        {"test": TEST, "lot": unit.lot, "action": "discount", "reason": "EOS in the socket", "time": unit.end}
        | ({"count": 1} if style.form in ("counts", "anonymous_lifetimes") else {"unit": unit.name})
        for unit in truth.units
        if unit.discounted
    ]
    return Delivery(plan, files | ({"dispositions.csv": discounts} if discounts else {}), style)


def _files(truth, style, form):
    table = _counts if form == "counts" else _lifetimes if form in LIFETIMES else _measurements
    rows, groups = list(table(truth, style, form)), {}
    for row in rows:
        part = f"{row['lot']}/" if "lot_in_file_name" in style.habits else f"{row.get(style.split, 'all')}_"
        groups.setdefault(f"{part}{form}.csv", []).append(row)
    if "cumulative" in style.habits:
        if style.split == "time":
            groups = {name: [row for row in rows if row["time"] <= own[0]["time"]] for name, own in groups.items()}
        elif form in LIFETIMES or truth.kind in ONE_SHOT:
            groups[f"again_{form}.csv"] = rows
        else:
            groups[f"interim_{form}.csv"] = [row for row in rows if row["time"] <= truth.read_points[0]]
    files = {name: [_as_logged(truth, style, name, row) for row in rows] for name, rows in groups.items()}
    if "shuffled" in style.habits:
        for rows in files.values():
            Random(style.seed).shuffle(rows)
    return files


def _as_logged(truth, style, file, true_row):
    row, habits = {"test": TEST} | true_row, style.habits
    lot, unit, time = row["lot"], row.get("unit"), row.get("time")
    if "logged_stress" in habits:
        for column, value in truth.stress_of(lot).items():
            if "jittered_stress" in habits:
                sizes = _JITTER_UNDER_LAW if truth.kind in TARGETS else _JITTER
                value += sizes.get(column, sizes["temperature"]) * (2 * style.noise(column, lot, unit, time) - 1)
            if time == 0 and "room_at_zero" in habits and column in ("temp_c", "ambient_c"):
                value = 25
            row.setdefault(column, round(value, 4 if column == "voltage_v" else 1))
    if "jittered_times" in habits and truth.read_points:
        board = style.noise(lot, unit) < 0.5
        for column in ("time", "time_from"):
            if row.get(column):
                row[column] = round(row[column] * (1 + 0.009 * style.noise(file, lot, board, row[column])), 1)
    if "lower_case" in habits and style.noise(file, time) < 0.5:
        row["lot"] = lot.lower()
    if "harmless_columns" in habits:
        remark = _HARMLESS_REMARKS[int(style.noise("remark", lot, unit, time) * len(_HARMLESS_REMARKS))]
        row |= {"Operator": "op1", "Date": "2025-03-14", "Oven": "OV-3", "Remarks": remark}
    return row


def _corners(style):
    """The conditions of a readout. The truth is what the first shows, and the others show a healthier unit."""
    if not style.corners:
        return [{}]
    values = list(_CORNERS[style.corners.removeprefix("read_")])
    Random(style.seed).shuffle(values)
    return [{style.corners: value} for value in values]


def _counts(truth, style, _form):
    times = [0, *truth.read_points] if "room_at_zero" in style.habits else truth.read_points
    for lot in truth.lots():
        for time in times:
            tested = [unit for unit in truth.units_of(lot) if unit.end >= time]
            failed = sum(unit.failed and unit.end == time for unit in tested)
            for index, corner in enumerate(_corners(style) if tested else []):
                yield {"lot": lot, "time": time, "tested": len(tested), "failed": 0 if index else failed} | corner
    if "lot_logged_in" in style.habits:
        yield from ({"lot": "N77", "time": 0, "tested": 10, "failed": 0} | corner for corner in _corners(style))


def _lifetimes(truth, style, form):
    def history(unit):
        row = {"time": unit.end, "status": "failed" if unit.failed else "censored"}
        if truth.read_points and style.noise("intervals") < 0.5:
            row["time_from"] = unit.last_good if unit.failed else ""
        return row

    if form == "lifetimes":
        return [{"lot": unit.lot, "unit": unit.name} | history(unit) for unit in truth.units]
    groups = Counter((("lot", unit.lot), *history(unit).items()) for unit in truth.units)
    return [dict(group) | {"count": count} for group, count in groups.items()]


def _measurements(truth, style, form):
    readings = [
        (unit.lot, unit, time)
        for unit in truth.units
        for time in ([None] if truth.kind in ONE_SHOT else [0, *truth.read_points])
        if time is None or time <= unit.end
    ]
    if "lot_logged_in" in style.habits and truth.read_points:
        readings += [("N77", unit, 0) for unit in {unit.name: unit for unit in truth.units[:10]}.values()]
    for lot, unit, time in readings:
        for index, corner in enumerate(_corners(style)):
            value = unit.readings[time]
            if index and truth.kind == "cpk":
                value = 1.2 + (value - 1.2) * (1 - 0.2 * index)
            elif index:
                shift = 0.1 * index * (1 if truth.parameter == "bvdss_v" else -1)
                value = unit.readings[0] * (1 + shift + 0.01 * style.noise(lot, unit.name, time, index))
            if lot != unit.lot:
                value *= 1 + 0.01 * style.noise(unit.name)
            values = {truth.parameter: value} | ({"fluence_per_cm2": unit.fluence} if unit.fluence else {})
            place = {"lot": lot, "unit": unit.name} | ({} if time is None else {"time": time}) | corner
            if form == "wide":
                yield place | values
            else:
                yield from (place | {"parameter": name, "value": value} for name, value in values.items())
