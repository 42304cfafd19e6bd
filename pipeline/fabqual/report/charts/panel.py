"""The one style of every chart: its frame, grid, series, rules and legend.

WeasyPrint's time goes by the number of SVG elements. So there is no `Axes`, with its several elements for each tick
and marker: the grid is one path, and so is each series, however many units it has. Lengths are in points.
"""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from fabqual.report.charts.canvas import INK, Box, Canvas, text_width
from fabqual.report.charts.scales import Floats, Ruler, positions, ruler
from fabqual.report.charts.spec import ALARM, MAIN, Chart, Kind, Series

WIDE_PT, NARROW_PT = 492, 240

_GREY, _RED = "#5b6672", "#b3261e"
_LEGEND_ROW_PT = 10
_KEY_PT = 16

# Colour, marker and dashes.
_STYLES = {
    0: ("#1f6fb2", "o", (5, 2)),
    1: ("#d9730d", "s", (1.5, 1.5)),
    2: ("#1b8a6b", "^", (6, 1.5, 1, 1.5)),
    3: ("#8a4fa8", "D", (10, 2)),
    4: ("#8c6d1f", "v", (1, 3)),
    5: ("#c2477f", "<", (4, 1, 1, 1, 1, 1)),
    6: ("#3d9bc2", ">", (3, 3)),
    7: ("#6b7480", "p", (8, 2, 3, 2)),
    MAIN: (INK, "o", (3, 1.5)),
    ALARM: (_RED, "X", (3, 1.5)),
}


@dataclass(frozen=True)
class _PlotArea:
    box: Box
    across: Ruler
    up: Ruler

    def x(self, at: Floats | float) -> Floats:
        return _placed(at, self.across, self.box[0], self.box[2])

    def y(self, at: Floats | float) -> Floats:
        return _placed(at, self.up, self.box[1], self.box[3])


def _placed(at: Floats | float, along: Ruler, start: float, end: float) -> Floats:
    return start + (np.asarray(at) - along.low) / (along.high - along.low) * (end - start)


def draw_panel(canvas: Canvas, chart: Chart, left: float, top: float, width: float) -> float:
    """Draws a chart downwards from this corner, and gives its height."""
    height = 160 if chart.wide else 112
    placed = [(positions(chart.x.scale, series.x), positions(chart.y.scale, series.y)) for series in chart.series]
    xs, ys = _framed(chart, placed)
    up = ruler(chart.y, ys, height, 16)
    margin = 17 + max([14, *(text_width(text) for _, text in up.labels)])
    box = (left + margin, top - 11 - height, left + width - 9, top - 11)
    area = _PlotArea(box, ruler(chart.x, xs, box[2] - box[0], 30), up)

    _draw_grid(canvas, area)
    layers, covered = get_args(Kind), [np.empty((0, 2))]
    for series, (x, y) in sorted(zip(chart.series, placed, strict=True), key=lambda pair: layers.index(pair[0].kind)):
        _draw_series(canvas, series, area.x(x), area.y(y), box)
        if series.kind != "band":
            covered.append(_covered_points(area.x(x), area.y(y)))
    _draw_rules(canvas, chart, area, np.concatenate(covered))
    canvas.text((box[0] + box[2]) / 2, box[1] - 21, _shortened(chart.x.label, box[2] - box[0]), ha="center")
    canvas.text(left + 7, (box[1] + box[3]) / 2, _shortened(chart.y.label, height + 10), ha="center", rotation=90)
    return top - _draw_legend(canvas, chart, box[0], left + width, box[1] - 25)


def _framed(chart: Chart, placed: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The positions that the axes must span: the rules, and the framed points within the ends that are set."""
    chosen = [points for series, points in zip(chart.series, placed, strict=True) if series.framed]
    x, y = (np.concatenate([np.empty(0), *(points[side] for points in chosen)]) for side in (0, 1))
    inside = ~(np.isnan(x) | np.isnan(y))
    for axis, at in ((chart.x, x), (chart.y, y)):
        low, high = positions(axis.scale, [axis.low, axis.high])
        inside &= ~((at < low) | (at > high))
    ruled = {name: [rule.value for rule in chart.rules if rule.axis == name] for name in "xy"}
    return (
        np.append(x[inside], positions(chart.x.scale, ruled["x"])),
        np.append(y[inside], positions(chart.y.scale, ruled["y"])),
    )


def _draw_grid(canvas: Canvas, area: _PlotArea) -> None:
    left, bottom, right, top = area.box
    major = [at for at, _ in area.across.labels], [at for at, _ in area.up.labels]
    for (xs, ys), color in (((area.across.minor, area.up.minor), "#eef1f4"), (major, "#d5dae0")):
        x = np.append(area.x(np.repeat(xs, 3)), [left, right, np.nan] * len(ys))
        y = np.append([bottom, top, np.nan] * len(xs), area.y(np.repeat(ys, 3)))
        if x.size:
            canvas.line(x, y, color, 0.4)
    canvas.line([left, right, right, left, left], [bottom, bottom, top, top, bottom], "#8a949f", 0.6)
    for at, text in area.across.labels:
        canvas.text(float(area.x(at)), bottom - 10, text, ha="center", color=_GREY)
    for at, text in area.up.labels:
        canvas.text(left - 4, float(area.y(at)) - 2.5, text, ha="right", color=_GREY)


def _draw_series(canvas: Canvas, series: Series, x: Floats, y: Floats, clip: Box | None) -> None:
    color, marker, dashes = _STYLES[series.style]
    shown = ~(np.isnan(x) | np.isnan(y))
    if series.kind in ("points", "open") and clip:
        shown &= (x > clip[0] - 1) & (x < clip[2] + 1) & (y > clip[1] - 1) & (y < clip[3] + 1)
    if not shown.any():
        return
    if series.kind == "band":
        canvas.area(x[shown], y[shown], color, 0.11, clip)
    elif series.kind in ("points", "open"):
        size = (3.3 if shown.sum() < 30 else 2.5) * {"s": 0.9, "D": 0.8, "o": 1, "X": 1.4}.get(marker, 1.15)
        fill, width = (color, 0) if series.kind == "points" else ("white", 0.7)
        canvas.markers(x[shown], y[shown], marker, size, facecolor=fill, edgecolor=color, linewidth=width)
    elif series.kind == "hairline":
        canvas.line(x, y, color, 0.45, alpha=0.7, clip=clip)
    elif series.kind == "dotted":
        canvas.line(x, y, color, 0.55, linestyle=(0, (1.5, 2.5)), clip=clip)
    elif series.kind == "dashed":
        canvas.line(x, y, color, 0.9, linestyle=(0, dashes), clip=clip)
    else:
        canvas.line(x, y, color, 1.4 if series.style == MAIN else 0.9, clip=clip)


def _draw_rules(canvas: Canvas, chart: Chart, area: _PlotArea, covered: Floats) -> None:
    """An upright rule is named above the frame, and a level one at whichever end hides the fewest `covered` points."""
    left, bottom, right, top = area.box
    taken = left - 20  # how far the names above the frame have come
    for rule in sorted(chart.rules, key=lambda rule: rule.value):
        color, weight = (_RED, 0.8) if rule.limit else (_GREY, 0.6)
        dashes, width = (0, (7, 2) if rule.limit else (2, 2)), text_width(rule.label)
        if rule.axis == "x" and left <= (x := float(area.x(positions(chart.x.scale, rule.value)))) <= right:
            canvas.line([x, x], [bottom, top], color, weight, linestyle=dashes)
            start = max(min(x - width / 2, right + 8 - width), taken)
            canvas.text(start, top + 3, rule.label, color=color)
            taken = start + width + 6
        elif rule.axis == "y" and bottom <= (y := float(area.y(positions(chart.y.scale, rule.value)))) <= top:
            canvas.line([left, right], [y, y], color, weight, linestyle=dashes)
            starts = (right - 4 - width, left + 4, (left + right - width) / 2)
            corners = [(x, at) for at in (y + 3, y - 8.5) for x in starts if bottom + 1 < at < top - 7]
            hidden = [
                np.all((covered > (x - 2, y - 2)) & (covered < (x + width + 2, y + 7)), axis=1).sum()
                for x, y in corners
            ]
            canvas.text(*corners[int(np.argmin(hidden))], rule.label, color=color)


def _covered_points(x: Floats, y: Floats) -> Floats:
    """Points at and between those of a series."""
    points = np.column_stack([x, y])
    between = points[:-1] + np.linspace(0, 1, 12)[:, None, None] * np.diff(points, axis=0)
    return np.concatenate([points, between.reshape(-1, 2)])


def _draw_legend(canvas: Canvas, chart: Chart, left: float, right: float, top: float) -> float:
    """In rows below the chart, where it hides no data. Gives the lower edge."""
    x, y = right, top
    for label in dict.fromkeys(series.label for series in chart.series if series.label):
        text = _shortened(label, right - left - _KEY_PT - 4)
        width = _KEY_PT + 4 + text_width(text)
        if x + width > right:
            x, y = left, y - _LEGEND_ROW_PT
        labelled = [series for series in chart.series if series.label == label]
        for series in sorted(labelled, key=lambda series: series.kind == "points"):
            along = np.array([_KEY_PT / 2] if series.kind in ("points", "open") else [0, _KEY_PT])
            _draw_series(canvas, series, x + along, np.full(len(along), y + 2.5), None)
        canvas.text(x + _KEY_PT + 3, y, text)
        x += width + 9
    return y - 3


def _shortened(text: str, room_pt: float) -> str:
    """Cuts a label that would leave the chart. The caption and the tables have it whole."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())[:200]
    while text_width(text) > room_pt and len(text) > 2:
        text = f"{text[: min(len(text) - 2, int(len(text) * room_pt / text_width(text)))]}…"
    return text
