"""The charts of a monitor's failure rate over its periods."""

from collections.abc import Iterator
from itertools import groupby

from fabqual.domain.number_formats import counted, exact, percent
from fabqual.domain.results.rates import RateResult, TrendPoint
from fabqual.report.charts.spec import ALARM, MAIN, Axis, Chart, Rule, Series

_MOST_GROUPS = 8


def trend_charts(rate: RateResult) -> Iterator[Chart]:
    """One of all samples, and a narrow one for each of a few groups."""
    trends = [list(points) for _, points in groupby(rate.get("trend", []), key=lambda point: point["by"])]
    for points in trends if 2 < len(trends) <= _MOST_GROUPS + 1 else trends[:1]:
        if len(points) > 1:
            yield _chart(points, rate)


def _chart(points: list[TrendPoint], rate: RateResult) -> Chart:
    at, group = [float(point["index"]) for point in points], ", ".join(points[0]["by"].values())
    estimates = [point["fit_estimate"] or None for point in points]
    # Each period's limits as a bar, which a null parts from the next.
    ends = [end for point in points for end in (point["fit_lower"], point["fit"], None)]
    series = [
        Series("line", [index for index in at for _ in range(3)], ends, 0),
        Series("points", at, [point["fit"] for point in points], 0, "Upper limit"),
        Series("points", at, estimates, ALARM, "Best estimate" if any(estimates) else ""),
    ]
    if window := rate.get("window"):
        rolling = [own["fit"] if (own := point["rolling"]) else None for point in points]
        series.append(Series("line", at, rolling, MAIN, f"Limit over {counted(window['periods'], 'period')}"))
    rules = [Rule("y", rate["max_fit"], f"Target {exact(rate['max_fit'])} FIT")] if rate["max_fit"] else []
    confidence = percent(rate["confidence"])
    return Chart(
        f"Failure rate of {group}" if group else "Failure rate by period",
        "" if group else f"Each bar runs from the lower to the upper limit, each one-sided at {confidence} confidence.",
        Axis("Period", ticks=tuple((point["index"], point["period"]) for point in points)),
        Axis("Failure rate (FIT)", low=0),
        series,
        rules,
        wide=not group,
    )
