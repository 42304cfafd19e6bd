"""The stages of `fabqual report` on the simulated platform demo, and its rendering against a plain way.

    python benchmarks/report_speed.py

The plain way draws the same series on ordinary matplotlib axes, saves default SVG, and lays out the same pages.
"""

import io
import shutil
import statistics
import tempfile
import time
from contextlib import ExitStack, nullcontext
from pathlib import Path
from unittest import mock

from matplotlib.figure import Figure

from fabqual.commands.demo import lay_out_demo
from fabqual.report.charts.panel import NARROW_PT, WIDE_PT
from fabqual.report.charts.spec import Chart
from fabqual.report.control import Control, Revision
from fabqual.runner.run import run_stages
from fabqual.stages.analyse import analyse, gather
from fabqual.stages.render import render_draft
from fabqual.workspace.paths import Workspace

STYLES = {"line": "-", "hairline": "-", "dashed": "--", "dotted": ":", "points": "o", "open": "s"}


def plain_svg(chart: Chart, *, wide: bool) -> str:
    figure = Figure(figsize=((WIDE_PT if wide else NARROW_PT) / 72, 2.5), layout="tight")
    axes = figure.subplots()
    for series in chart.series:
        x, y = ([float("nan") if value is None else value for value in values] for values in (series.x, series.y))
        if series.kind == "band":
            axes.fill(x, y, alpha=0.2)
        else:
            axes.plot(x, y, STYLES[series.kind], label=series.label or None)
    for rule in chart.rules:
        (axes.axvline if rule.axis == "x" else axes.axhline)(rule.value, label=rule.label)
    scales = ["linear" if axis.scale in ("linear", "arrhenius") else "log" for axis in (chart.x, chart.y)]
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label, xscale=scales[0], yscale=scales[1])
    axes.grid()
    if entries := {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}:
        axes.legend(entries.values(), entries, fontsize=6, loc="upper left")
    text = io.StringIO()
    figure.savefig(text, format="svg")
    return text.getvalue()


def timed(work, *args):
    start = time.perf_counter()
    return work(*args), time.perf_counter() - start


with tempfile.TemporaryDirectory() as folder:
    workspace = Workspace(Path(folder))
    lay_out_demo(workspace)
    run_stages(workspace, ["demo-platform"], reports=False)
    case, gather_s = timed(gather, workspace, "demo-platform")
    results, analyse_s = timed(analyse, case)
    control = Control([Revision(1, "2026-01-01", results["verdict"], [])])

    def render(way: str) -> float:
        if way != "charts unchanged":
            shutil.rmtree(workspace.scratch / "charts", ignore_errors=True)
        with ExitStack() as patches:
            if way == "plain":
                patches.enter_context(mock.patch("fabqual.report.charts.draw.svg", plain_svg))
                patches.enter_context(mock.patch("fabqual.report.pdf._collector_paused", nullcontext))
            return timed(render_draft, workspace, case, results, control, Path(folder) / "out")[1]

    render("warming up")
    ways = ("plain", "every chart drawn", "charts unchanged")
    seconds = [statistics.median(each) for each in zip(*([render(way) for way in ways] for _ in range(3)), strict=True)]
    print(f"survival tables {gather_s:.1f} s; analysis, with its imports, {analyse_s:.1f} s")
    for way, took in zip(ways, seconds, strict=True):
        print(f"rendering, {way}: {took:.1f} s, {seconds[0] / took:.2f} times as fast as plain")
