"""The charts of a life analysis: probability paper, life against stress, hazard, and the cells' own fits."""

from typing import Literal

from fabqual.domain.number_formats import exact, percent
from fabqual.domain.results.life import ChartLabels, LifeCell, LifeResult, StressLine
from fabqual.domain.results.qualification import TestResult
from fabqual.report.charts.spec import MAIN, SERIES_STYLES, Axis, Chart, Kind, Rule, Series, Values, band
from fabqual.report.wording import column_title

_PAPERS = {"weibull": "Weibull", "lognormal": "Lognormal", "loglogistic": "Log-logistic", "normal": "Normal"}
_STRESS_SCALES = {"arrhenius": "arrhenius", "eyring": "arrhenius", "stress_migration": "arrhenius", "power": "log"}


def life_charts(test: TestResult) -> list[Chart]:
    return fit_charts(test["life"])


def fit_charts(life: LifeResult, *, contours: bool = False) -> list[Chart]:
    """The cells' own fits are shown on request, and wherever their shapes are in doubt."""
    shapes_in_doubt = any(
        diagnostic["name"] == "common_shape" and diagnostic["level"] != "note" for diagnostic in life["diagnostics"]
    )
    charts = [_probability(life), *(_life_stress(life, line) for line in life["stress_lines"]), _hazard(life)]
    if (contours or shapes_in_doubt) and life["chart"]:
        charts.append(_contours(life, life["chart"]))
    return [chart for chart in charts if chart]


def _styled_cells(life: LifeResult) -> list[tuple[int, LifeCell]]:
    """Each cell with its style. Where there are more cells than styles, those with the most failures."""
    cells = life["cells"]
    kept = sorted(range(len(cells)), key=lambda index: -cells[index]["failures"])[:SERIES_STYLES]
    return list(enumerate(cells[index] for index in sorted(kept)))


def _confidence(life: LifeResult) -> str:
    sides = "one-sided limits at" if life["sided"] == 1 else "two-sided limits at"
    return f"{sides} {percent(life['confidence'])}"


def _target(life: LifeResult, axis: Literal["x", "y"]) -> list[Rule]:
    return [Rule(axis, life["min_life"], f"Target {exact(life['min_life'])}")] if life["min_life"] else []


def _label_if_drawn(label: str, values: Values) -> str:
    """A series with no values gets no entry in the legend."""
    return label if any(values) else ""


def _probability(life: LifeResult) -> Chart:
    paper = life["chart"]["paper"] if life["chart"] else "weibull"
    cells, series, seen = _styled_cells(life), [], []
    for style, cell in cells:
        points, label = cell["points"], cell["label"] if cell["stress"] else "All units"
        seen += [position for position in points["position"] if position]
        for pseudo in sorted(set(points["pseudo"])):
            times = [
                time if flag == pseudo else None for time, flag in zip(points["time"], points["pseudo"], strict=True)
            ]
            legend = label if not pseudo or all(points["pseudo"]) else ""
            series.append(Series("open" if pseudo else "points", times, points["position"], style, legend))
        if line := cell.get("line"):
            # The line of a cell with no failure rests on the model alone, and may lie far outside the chart.
            kind: Kind = "line" if cell["failures"] else "dashed"
            series.append(Series(kind, line["time"], line["fraction"], style, label, framed=not life["failures"]))
            if cell["failures"]:
                series.append(band(line["fraction"], line["lower"], line["upper"], style, sideways=True))
    rules = []
    if use := life["use_line"]:
        use_label = f"Use: {life['use_label']}" if life["use_label"] and life["use"] else "In use"
        series += [
            band(use["fraction"], use["lower"], use["upper"], MAIN, sideways=True),
            Series("line", use["time"], use["fraction"], MAIN, _label_if_drawn(use_label, use["time"])),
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


def _life_stress(life: LifeResult, line: StressLine) -> Chart:
    column, stress, judged = line["column"], line["stress"], f"t({percent(life['fraction'])})"
    medians = [cell["stress"] for cell in line["cells"]], [cell["median"] for cell in line["cells"]]
    median_label = _label_if_drawn("Median", line["median"])
    series = [
        band(stress, line["lower"], line["upper"], MAIN),
        Series("line", stress, line["time"], MAIN, _label_if_drawn(judged, line["time"])),
        Series("dashed", stress, line["lower"], MAIN, "Lower limit"),
        Series("line", stress, line["median"], 0, median_label),
        Series("points", *medians, 0, median_label),
    ]
    for style, other in enumerate(line["alternatives"][: SERIES_STYLES - 1], start=1):
        law = next((part for part in other["label"].split(", ") if part.endswith(f" in {column}")), other["label"])
        series.append(Series("dashed", stress, other["time"], style, law.removesuffix(f" in {column}"), framed=False))
    scale = _STRESS_SCALES.get(line["law"], "linear")
    if scale == "log" and any(level is not None and level <= 0 for level in stress):
        scale = "linear"
    others = " The other stresses are as in use." if len(life["stress_lines"]) > 1 else ""
    assert life["use"] is not None  # a stress line runs through the use condition
    return Chart(
        f"Life against {column_title(column, unit=False, capital=False)}",
        f"Points are the cells' own medians.{others}",
        Axis(column_title(column), scale),
        Axis(f"Life ({life['time_unit']})", "log"),
        series,
        [*_target(life, "y"), Rule("x", life["use"][column], "Use", limit=False)],
    )


def _hazard(life: LifeResult) -> Chart:
    if line := life["hazard_line"]:
        title, note = "Hazard in use", f"The band gives {_confidence(life)}."
        series = [
            band(line["time"], line["lower"], line["upper"], MAIN),
            Series("line", line["time"], line["rate"], MAIN, _label_if_drawn("Best estimate", line["rate"])),
            Series("dashed", line["time"], line["upper"], MAIN, "Upper limit"),
        ]
    else:
        title, note, series = "Hazard under stress", "Points are observed, and lines are the fitted model.", []
        for style, cell in _styled_cells(life):
            if fitted := cell.get("hazard_line"):
                series.append(Series("line", fitted["time"], fitted["rate"], style, cell["label"], framed=False))
                series.append(Series("points", cell["hazard"]["time"], cell["hazard"]["rate"], style, cell["label"]))
    rates = [rate for curve in series if curve.framed for rate in curve.y if rate]
    # A wear-out hazard falls by hundreds of decades towards time zero.
    floor = max(rates) * 1e-9 if rates and min(rates) < max(rates) * 1e-9 and rates[0] < rates[-1] else None
    return Chart(
        title,
        note,
        Axis(f"Time ({life['time_unit']})", "log"),
        Axis(f"Hazard (per {life['time_unit'][:-1]})", "log", floor),
        series,
        _target(life, "x") if line else [],
    )


def _contours(life: LifeResult, labels: ChartLabels) -> Chart:
    series = []
    for style, cell in _styled_cells(life):
        if (own := cell.get("own_fit")) and (contour := own["contour"]) and len(life["cells"]) > 1:
            scale, shape = (values + values[:1] for values in (contour["scale"], contour["shape"]))  # a closed loop
            series.append(Series("line", scale, shape, style, cell["label"]))
            series.append(Series("points", [own["scale"]], [own["shape"]], style, cell["label"]))
    return Chart(
        "Each cell fitted alone",
        "Joint confidence regions. Cells with a common shape overlap in height.",
        Axis(f"{labels['scale']} ({life['time_unit']})", "log"),
        Axis(labels["shape"] or "Shape"),
        series,
    )
