"""What a chart shows, as plain data. A null in a list of values breaks a line and drops a point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Values = Sequence[float | None]
# In the order in which they are drawn.
Kind = Literal["band", "hairline", "dotted", "dashed", "line", "open", "points"]

# Styles 0 to SERIES_STYLES − 1 differ in marker and dash as well as colour, so that they can be told apart in grey.
SERIES_STYLES = 8
MAIN = -1  # the one series that is judged
ALARM = -2


@dataclass(frozen=True)
class Axis:
    """`scale` is linear, log, arrhenius (°C spaced as 1/T), or a probability paper. An unset end follows the data."""

    label: str
    scale: str = "linear"
    low: float | None = None
    high: float | None = None
    ticks: tuple[tuple[float, str], ...] = ()  # labels in place of numbers


@dataclass(frozen=True)
class Series:
    """`open` markers stand for what was extrapolated, not seen. A `band` fills the outline given.

    Series with the same label share one entry in the legend. Only those that are `framed` decide the axes' ends.
    """

    kind: Kind
    x: Values
    y: Values
    style: int = MAIN
    label: str = ""
    framed: bool = True


@dataclass(frozen=True)
class Rule:
    """A labelled line across the chart: a limit or a target, or a mere reference."""

    axis: Literal["x", "y"]
    value: float
    label: str
    limit: bool = True


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    wide: bool = False

    def __bool__(self) -> bool:
        """Whether there is anything to draw."""
        return any(None not in point for series in self.series for point in zip(series.x, series.y, strict=True))


def band(along: Values, lower: Values, upper: Values, style: int, *, sideways: bool = False) -> Series:
    """The area between two limits, where both exist."""
    rows = [row for row in zip(along, lower, upper, strict=True) if None not in row]
    outline = [(at, low) for at, low, _ in rows] + [(at, high) for at, _, high in reversed(rows)]
    first, second = [point[0] for point in outline], [point[1] for point in outline]
    return Series("band", *((second, first) if sideways else (first, second)), style, framed=False)
