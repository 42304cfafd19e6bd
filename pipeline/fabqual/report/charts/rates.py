"""The charts of failure rates, burn-in, breakdown voltages and derating."""

from collections.abc import Iterator
from typing import Any

from fabqual.domain.number_formats import exact, figure, percent
from fabqual.report.charts.spec import ALARM, MAIN, SERIES_STYLES, Axis, Chart, Rule, Series

Entry = dict[str, Any]


def _column(rows: list[Entry], key: str) -> list[float | None]:
    return [row[key] for row in rows]


def rate_chart(rate: Entry) -> Chart:
    rows = rate["by_temperature"]
    temperatures, names = _column(rows, "temp_c"), list(rate["mechanisms"])
    series = [Series("line", temperatures, _column(rows, "fit"), MAIN, "Sum" * (len(names) > 1))]
    for style, name in enumerate(names[:SERIES_STYLES] if len(names) > 1 else []):
        series.append(Series("dashed", temperatures, [row["mechanisms"][name] for row in rows], style, name))
    rules = [Rule("y", rate["max_fit"], f"Target {exact(rate['max_fit'])} FIT")] if rate["max_fit"] else []
    if rows and "temp_c" in rate["use"]:
        rules.append(Rule("x", rate["use"]["temp_c"], "Use", limit=False))
        series.append(Series("points", [rate["use"]["temp_c"]], [rate["fit"]]))
    return Chart(
        "Failure rate against use temperature",
        f"Upper limit at {percent(rate['confidence'])} confidence.",
        Axis("Junction temperature in use (°C)"),
        Axis("Failure rate (FIT)", "log"),
        series,
        rules,
    )


def burn_in_chart(burn_in: Entry) -> Chart:
    curve, hours = burn_in["curve"], _column(burn_in["curve"], "hours")
    rules = [Rule("y", burn_in["target_ppm"], f"Target {exact(burn_in['target_ppm'])} ppm")]
    if burn_in["hours"]:
        rules.append(Rule("x", burn_in["hours"], f"{figure(burn_in['hours'])} hours", limit=False))
    return Chart(
        "The burn-in trade-off",
        f"Upper limits at {percent(burn_in['confidence'])} confidence.",
        Axis("Burn-in (hours)", low=0),
        Axis("Units (ppm)", low=0),
        [
            Series("line", hours, _column(curve, "ppm"), MAIN, "Fail in early use"),
            Series("dashed", hours, _column(curve, "yield_loss_ppm"), 0, "Lost in burn-in"),
        ],
        rules,
    )


def ramp_chart(ramp: Entry) -> Chart:
    series = []
    for mode, style in (("A", ALARM), ("B", 1), ("C", 0)):
        if points := [point for point in ramp["points"] if point["mode"] == mode]:
            series.append(
                Series("points", _column(points, "voltage_v"), _column(points, "fraction"), style, f"Mode {mode}")
            )
    thinned = f", of which {len(ramp['points'])} are drawn" * (len(ramp["points"]) < ramp["units"])
    return Chart(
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


def derating_charts(part: Entry) -> Iterator[Chart]:
    curves = (
        ("voltage", "ratio", "Voltage factor πU", "Voltage over its rating"),
        ("temperature", "temp_c", "Temperature factor πT", "Junction temperature (°C)"),
    )
    for name, key, title, label in curves:
        if table := part[name]:
            series = [
                Series("line", _column(table["table"], key), _column(table["table"], "factor")),
                Series("points", [table[key]], [table["factor"]], 1, "This part"),
            ]
            yield Chart(title, "By SN 29500.", Axis(label), Axis("Factor", "log"), series)
    if (junction := part["junction"]) and junction["curve"]:
        tn, rate = ([point[side] for point in junction["curve"]] for side in (0, 1))
        series = [Series("line", tn, rate), Series("points", [junction["tn"]], [junction["rate"]], 1, "This part")]
        axes = Axis("Normalised junction temperature Tn"), Axis(f"Failure rate ({junction['rate_unit']})", "log")
        yield Chart("Failure rate against Tn", "The curve is the plan's.", *axes, series)
