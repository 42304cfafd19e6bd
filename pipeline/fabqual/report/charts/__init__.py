"""Charts. Results become a `Chart`, which is plain data; one module draws every chart, so all share a style."""

from pathlib import Path

from fabqual.domain.results.life import LifeResult
from fabqual.errors import FabqualError, UsageError
from fabqual.report.charts.life import fit_charts


def save_life_plot(life: LifeResult, path: Path) -> None:
    """Writes the charts of a life analysis on one sheet, as SVG, PNG or PDF according to the suffix."""
    from fabqual.report.charts.draw import sheet

    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("svg", "png", "pdf"):
        raise UsageError(f"{path}: a plot is written as .svg, .png or .pdf. End the name with one of those.")
    charts = fit_charts(life, contours=True)
    if not charts:
        raise FabqualError(f"{path} was not written: with no failure and no fit, there is nothing to draw.")
    content = sheet(charts, kind)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise FabqualError(f"{path} cannot be written ({error.strerror}).") from None
