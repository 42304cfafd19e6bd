"""A report's charts as SVG. One that has not changed since the last report is not drawn again."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fabqual.errors import FabqualError
from fabqual.report.charts.spec import Chart
from fabqual.workspace.writes import write_whole


@dataclass(frozen=True)
class Picture:
    file: str
    svg: str
    title: str
    note: str
    wide: bool


class Gallery:
    """Draws charts, and holds their SVG in `drawn` by file name. `cache` is a file that may be deleted at any time."""

    def __init__(self, cache: Path | None) -> None:
        self._cache = cache
        self._earlier: dict[str, str] = {}
        self.drawn: dict[str, str] = {}
        if cache:
            with suppress(OSError, ValueError):
                self._earlier = json.loads(cache.read_bytes())

    def picture(self, chart: Chart, place: str, *, wide: bool) -> Picture:
        """`place` is the test or part that an error names."""
        file = f"chart-{hashlib.sha256(f'{_style_digest()}{wide}{chart!r}'.encode()).hexdigest()[:24]}.svg"
        if file not in self.drawn:
            self.drawn[file] = self._earlier.get(file) or _draw(chart, place, wide)
        return Picture(file, self.drawn[file], chart.title, chart.note, wide)

    def save_cache(self) -> None:
        """Keeps the charts for the next report, if any is new."""
        if self._cache and self.drawn.keys() - self._earlier.keys():
            with suppress(OSError):
                write_whole(self._cache, json.dumps(self.drawn).encode())


def _draw(chart: Chart, place: str, wide: bool) -> str:
    from fabqual.report.charts import draw

    try:
        return draw.svg(chart, wide=wide)
    except Exception as error:
        raise FabqualError(
            f"{place}: the chart {chart.title!r} could not be drawn ({type(error).__name__}: {error})."
        ) from error


@cache
def _style_digest() -> str:
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(source + version("matplotlib").encode()).hexdigest()
