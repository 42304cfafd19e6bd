"""The charts of a life analysis: probability paper, life against stress, hazard, and the cells' own fits."""

from collections.abc import Iterator
from typing import Any

from fabqual.domain.number_formats import exact, percent
from fabqual.report.charts.spec import MAIN, SERIES_STYLES, Axis, Chart, Kind, Rule, Series, band
from fabqual.report.wording import column_title

Entry = dict[str, Any]

_PAPERS = {"weibull": "Weibull", "lognormal": "Lognormal", "loglogistic": "Log-logistic", "normal": "Normal"}
_STRESS_SCALES = {"arrhenius": "arrhenius", "eyring": "arrhenius", "stress_migration": "arrhenius", "power": "log"}


def life_charts(life: Entry, *, contours: bool = False) -> list[Chart]:
    """The cells' own fits are shown on request, and wherever their shapes are in doubt."""
    contours |= any(each["name"] == "common_shape" and each["level"] != "note" for each in life["diagnostics"])
    charts = [
        _probability(life),
        *(_life_stress(life, line) for line in life["stress_lines"]),
        _hazard(life),
        *([_contours(life)] if contours and life["chart"] else []),
    ]
    return [chart for chart in charts if chart]


def _cells(life: Entry) -> list[tuple[int, Entry]]:
    """With their styles. Where there are more than can be told apart, those with the most failures."""
    cells = life["cells"]
    kept = sorted(range(len(cells)), key=lambda at: -cells[at]["failures"])[:SERIES_STYLES]
    return list(enumerate(cells[at] for at in sorted(kept)))


def _confidence(life: Entry) -> str:
    sides = "one-sided limits at" if life["sided"] == 1 else "two-sided limits at"
    return f"{sides} {percent(life['confidence'])}"


def _target(life: Entry, axis: str) -> Iterator[Rule]:
    if life["min_life"]:
        yield Rule("x" if axis == "x" else "y", life["min_life"], f"Target {exact(life['min_life'])}")


def _probability(life: Entry) -> Chart:
    paper = life["chart"]["paper"] if life["chart"] else "weibull"
    cells, series, seen = _cells(life), [], []
    for style, cell in cells:
        points, label = cell["points"], cell["label"] if cell["stress"] else "All units"
        seen += [position for position in points["position"] if position]
        for pseudo in sorted(set(points["pseudo"])):
            times = [
                time if flag == pseudo else None for time, flag in zip(points["time"], points["pseudo"], strict=True)
            ]
            named = not pseudo or all(points["pseudo"])
            series.append(Series("open" if pseudo else "points", times, points["position"], style, label * named))
        if line := cell.get("line"):
            # A cell with no failure has only the model's word, which may lie far off the sheet.
            kind: Kind = "line" if cell["failures"] else "dashed"
            series.append(Series(kind, line["time"], line["fraction"], style, label, framed=not life["failures"]))
            if cell["failures"]:
                series.append(band(line["fraction"], line["lower"], line["upper"], style, sideways=True))
    rules = []
    if use := life["use_line"]:
        at = f"Use: {life['use_label']}" if life["use_label"] and life["use"] else "In use"
        series += [
            band(use["fraction"], use["lower"], use["upper"], MAIN, sideways=True),
            Series("line", use["time"], use["fraction"], MAIN, at * any(use["time"])),
            Series("dashed", use["lower"], use["fraction"], MAIN, f"Lower limit, {percent(life['confidence'])}"),
        ]
        rules = [*_target(life, "x"), Rule("y", life["fraction"], percent(life["fraction"]), limit=False)]
        seen.append(life["fraction"])
    notes = ["Points are the observed share failed"]
    if life["status"] == "ok":
        notes = [f"Points are observed, lines are the fitted model, and bands are its {_confidence(life)}"]
    if life["pseudo_failures"]:
        notes.append("Open markers are extrapolated from degradation paths")
    if len(cells) < len(life["cells"]):
        notes.append(f"The {len(cells)} of {len(life['cells'])} cells with the most failures are drawn")
    return Chart(
        f"{_PAPERS[paper]} probability plot",
        f"{'. '.join(notes)}.",
        Axis(f"Time ({life['time_unit']})", "linear" if paper == "normal" else "log"),
        Axis("Cumulative failures (%)", paper, min([0.01, *seen]) * 0.45, max([0.99, *(0.5 + p / 2 for p in seen)])),
        series,
        rules,
        wide=True,
    )


def _life_stress(life: Entry, line: Entry) -> Chart:
    column, stress, judged = line["column"], line["stress"], f"t({percent(life['fraction'])})"
    medians = [cell["stress"] for cell in line["cells"]], [cell["median"] for cell in line["cells"]]
    series = [
        band(stress, line["lower"], line["upper"], MAIN),
        Series("line", stress, line["time"], MAIN, judged * any(line["time"])),
        Series("dashed", stress, line["lower"], MAIN, "Lower limit"),
        Series("line", stress, line["median"], 0, "Median" * any(line["median"])),
        Series("points", *medians, 0, "Median" * any(line["median"])),
    ]
    for style, other in enumerate(line["alternatives"][: SERIES_STYLES - 1], start=1):
        law = next((part for part in other["label"].split(", ") if part.endswith(f" in {column}")), other["label"])
        series.append(Series("dashed", stress, other["time"], style, law.removesuffix(f" in {column}"), framed=False))
    scale = _STRESS_SCALES.get(line["law"], "linear")
    others = " The other stresses are as in use." * (len(life["stress_lines"]) > 1)
    return Chart(
        f"Life against {column_title(column, unit=False, capital=False)}",
        f"Points are the cells' own medians.{others}",
        Axis(column_title(column), "linear" if scale == "log" and min(stress) <= 0 else scale),
        Axis(f"Life ({life['time_unit']})", "log"),
        series,
        [*_target(life, "y"), Rule("x", life["use"][column], "Use", limit=False)],
    )


def _hazard(life: Entry) -> Chart:
    if line := life["hazard_line"]:
        title, note = "Hazard in use", f"The band gives {_confidence(life)}."
        series = [
            band(line["time"], line["lower"], line["upper"], MAIN),
            Series("line", line["time"], line["rate"], MAIN, "Best estimate" * any(line["rate"])),
            Series("dashed", line["time"], line["upper"], MAIN, "Upper limit"),
        ]
    else:
        title, note, series = "Hazard under stress", "Points are observed, and lines are the fitted model.", []
        for style, cell in _cells(life):
            if fitted := cell.get("hazard_line"):
                series.append(Series("line", fitted["time"], fitted["rate"], style, cell["label"], framed=False))
                series.append(Series("points", cell["hazard"]["time"], cell["hazard"]["rate"], style, cell["label"]))
    rates = [rate for each in series if each.framed for rate in each.y if rate]
    # A wear-out hazard falls by hundreds of decades towards time zero.
    floor = max(rates) * 1e-9 if rates and min(rates) < max(rates) * 1e-9 and rates[0] < rates[-1] else None
    return Chart(
        title,
        note,
        Axis(f"Time ({life['time_unit']})", "log"),
        Axis(f"Hazard (per {life['time_unit'][:-1]})", "log", floor),
        series,
        list(_target(life, "x")) if line else [],
    )


def _contours(life: Entry) -> Chart:
    series = []
    for style, cell in _cells(life):
        if (own := cell.get("own_fit")) and own["contour"] and len(life["cells"]) > 1:
            scale, shape = (own["contour"][key] + own["contour"][key][:1] for key in ("scale", "shape"))
            series.append(Series("line", scale, shape, style, cell["label"]))
            series.append(Series("points", [own["scale"]], [own["shape"]], style, cell["label"]))
    return Chart(
        "Each cell fitted alone",
        "Joint confidence regions. Cells with a common shape overlap in height.",
        Axis(f"{life['chart']['scale']} ({life['time_unit']})", "log"),
        Axis(life["chart"]["shape"] or "Shape"),
        series,
    )
