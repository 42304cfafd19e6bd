"""A `Chart` to a file: a light SVG for the report, or several on a sheet of their own."""

import re
from collections.abc import Sequence

from fabqual.report.charts.canvas import TEXT_PT, drawing
from fabqual.report.charts.panel import NARROW_PT, WIDE_PT, draw_panel
from fabqual.report.charts.spec import Chart
from fabqual.report.fonts import FAMILY


def svg(chart: Chart, *, wide: bool) -> str:
    """With its text kept as text, which the report's fonts then set."""
    with drawing(outlines=False) as canvas:
        width = WIDE_PT if wide else NARROW_PT
        height = draw_panel(canvas, chart, 0, 0, width)
        text = canvas.file_content((0, -height, width, 0), "svg").decode()
    return _lightened(text)


def _lightened(text: str) -> str:
    """matplotlib's SVG without groups, styles and needless digits. This leans on how matplotlib spells them."""
    text = re.sub(r"<style.*?</style>|</?g(?: id=\"\w+\")?>", "", text[text.index("<svg") :], flags=re.DOTALL)
    text = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", " " + " ".join(path[0].split())), text)
    text = re.sub(r' style="([^"]*)"', _as_attributes, text)
    text = re.sub(r' transform="rotate\(-?0 [^"]*"', "", text)
    font = f"font-family=\"'{FAMILY}', 'Report Symbols', sans-serif\" font-size=\"{TEXT_PT}\""
    return re.sub(r">\s+<", "><", text).replace("<svg ", f"<svg {font} ", 1)


def _as_attributes(style: re.Match[str]) -> str:
    pairs = (declaration.split(": ", 1) for declaration in style[1].split("; "))
    return "".join(f' {name}="{value}"' for name, value in pairs if not name.startswith("font"))


def sheet(charts: Sequence[Chart], kind: str) -> bytes:
    """The charts with their titles, narrow ones side by side, in a file that needs no font."""
    with drawing(outlines=True) as canvas:
        left = top = bottom = 0.0
        for chart in charts:
            if chart.wide or left > WIDE_PT - NARROW_PT:
                left, top = 0, bottom
            canvas.text(left, top - 16, chart.title, size=9)
            bottom = min(
                bottom, top - 22 - draw_panel(canvas, chart, left, top - 22, WIDE_PT if chart.wide else NARROW_PT)
            )
            left += WIDE_PT if chart.wide else WIDE_PT - NARROW_PT
        return canvas.file_content((-8, bottom - 8, WIDE_PT + 8, 0), kind)
