"""The charts of failure rates, burn-in and breakdown voltages. A check that is not estimable has none."""

from collections.abc import Iterator

from fabqual.domain.number_formats import exact, figure, percent
from fabqual.domain.results.qualification import TestResult
from fabqual.report.charts.spec import ALARM, MAIN, SERIES_STYLES, Axis, Chart, Rule, Series
from fabqual.report.charts.trends import trend_charts


def rate_charts(test: TestResult) -> Iterator[Chart]:
    rate = test["rate"]
    if rate["status"] != "ok":
        return
    yield from trend_charts(rate)
    rows, mechanisms = rate["by_temperature"], list(rate["mechanisms"])
    temperatures, several = [row["temp_c"] for row in rows], len(mechanisms) > 1
    series = [Series("line", temperatures, [row["fit"] for row in rows], MAIN, "Sum" if several else "")]
    if several:
        for style, name in enumerate(mechanisms[:SERIES_STYLES]):
            series.append(Series("dashed", temperatures, [row["mechanisms"][name] for row in rows], style, name))
    rules = [Rule("y", rate["max_fit"], f"Target {exact(rate['max_fit'])} FIT")] if rate["max_fit"] else []
    if rows and "temp_c" in rate["use"]:
        rules.append(Rule("x", rate["use"]["temp_c"], "Use", limit=False))
        series.append(Series("points", [rate["use"]["temp_c"]], [rate["fit"]]))
    yield Chart(
        "Failure rate against use temperature",
        f"Upper limit at {percent(rate['confidence'])} confidence.",
        Axis("Junction temperature in use (°C)"),
        Axis("Failure rate (FIT)", "log"),
        series,
        rules,
    )


def burn_in_charts(test: TestResult) -> Iterator[Chart]:
    burn_in = test["burn_in"]
    if burn_in["status"] != "ok":
        return
    curve = burn_in["curve"]
    hours = [point["hours"] for point in curve]
    rules = [Rule("y", burn_in["target_ppm"], f"Target {exact(burn_in['target_ppm'])} ppm")]
    if burn_in["hours"]:
        rules.append(Rule("x", burn_in["hours"], f"{figure(burn_in['hours'])} hours", limit=False))
    yield Chart(
        "The burn-in trade-off",
        f"Upper limits at {percent(burn_in['confidence'])} confidence.",
        Axis("Burn-in (hours)", low=0),
        Axis("Units (ppm)", low=0),
        [
            Series("line", hours, [point["ppm"] for point in curve], MAIN, "Fail in early use"),
            Series("dashed", hours, [point["yield_loss_ppm"] for point in curve], 0, "Lost in burn-in"),
        ],
        rules,
    )


def ramp_charts(test: TestResult) -> Iterator[Chart]:
    ramp = test["ramp"]
    if ramp["status"] != "ok":
        return
    series = []
    for mode, style in (("A", ALARM), ("B", 1), ("C", 0)):
        if points := [point for point in ramp["points"] if point["mode"] == mode]:
            voltages, fractions = [point["voltage_v"] for point in points], [point["fraction"] for point in points]
            series.append(Series("points", voltages, fractions, style, f"Mode {mode}"))
    thinned = f", of which {len(ramp['points'])} are drawn" if len(ramp["points"]) < ramp["units"] else ""
    yield Chart(
        "Breakdown distribution",
        f"Weibull scale; {exact(ramp['units'])} structures{thinned}.",
        Axis("Breakdown voltage (V)"),
        Axis("Cumulative breakdowns (%)", "weibull"),
        series,
        [
            Rule("x", abs(ramp["operating_v"]), f"Operating {figure(abs(ramp['operating_v']))} V", limit=False),
            Rule("x", abs(ramp["intrinsic_v"]), f"Mode C from {figure(abs(ramp['intrinsic_v']))} V"),
        ],
    )
