"""The charts of a part's derating."""

from collections.abc import Iterator

from fabqual.domain.results.derating import DeratingResult
from fabqual.report.charts.spec import Axis, Chart, Series


def derating_charts(part: DeratingResult) -> Iterator[Chart]:
    """A chart for each curve that the part has, with the part marked on it."""
    source, factor_axis = "By SN 29500.", Axis("Factor", "log")
    if voltage := part["voltage"]:
        curve = [(row["ratio"], row["factor"]) for row in voltage["table"]]
        series = _marked_curve(curve, (voltage["ratio"], voltage["factor"]))
        yield Chart("Voltage factor πU", source, Axis("Voltage over its rating"), factor_axis, series)
    if temperature := part["temperature"]:
        curve = [(row["temp_c"], row["factor"]) for row in temperature["table"]]
        series = _marked_curve(curve, (temperature["temp_c"], temperature["factor"]))
        yield Chart("Temperature factor πT", source, Axis("Junction temperature (°C)"), factor_axis, series)
    if (junction := part["junction"]) and junction["curve"]:
        series = _marked_curve([(tn, rate) for tn, rate in junction["curve"]], (junction["tn"], junction["rate"]))
        axes = Axis("Normalised junction temperature Tn"), Axis(f"Failure rate ({junction['rate_unit']})", "log")
        yield Chart("Failure rate against Tn", "The curve is the plan's.", *axes, series)


def _marked_curve(curve: list[tuple[float, float]], part: tuple[float, float | None]) -> list[Series]:
    part_x, part_y = part
    return [
        Series("line", [x for x, _ in curve], [y for _, y in curve]),
        Series("points", [part_x], [part_y], 1, "This part"),
    ]
