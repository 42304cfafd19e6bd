"""A matplotlib figure to draw on in points, with paths and text alone."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox
from numpy.typing import ArrayLike

from fabqual.report.fonts import FACES, FAMILY

TEXT_PT = 7.5
INK = "#1c2530"

Box = tuple[float, float, float, float]  # left, bottom, right, top

_LOCK = threading.Lock()  # matplotlib's settings belong to the whole process
_TEXT_TO_PATH = TextToPath()
_UNDATED: dict[str, Any] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
    "png": {},
}


class Canvas:
    def __init__(self) -> None:
        self._figure = Figure(dpi=72)
        self._origin = Affine2D().scale(1 / 72)
        self._points = self._origin + self._figure.dpi_scale_trans

    def text(self, x: float, y: float, text: str, *, size: float = TEXT_PT, color: str = INK, **placing: Any) -> None:
        self._figure.text(
            x, y, text, transform=self._points, size=size, color=color, rotation_mode="anchor", zorder=3, **placing
        )

    def line(self, x: ArrayLike, y: ArrayLike, color: str, width: float, **style: Any) -> None:
        """A NaN breaks the line."""
        self.shape(Path(np.column_stack([x, y])), fill=False, edgecolor=color, linewidth=width, **style)

    def area(self, x: ArrayLike, y: ArrayLike, color: str, opacity: float, clip: Box | None = None) -> None:
        self.shape(Path(np.column_stack([x, y])), facecolor=color, alpha=opacity, linewidth=0, clip=clip)

    def markers(self, x: ArrayLike, y: ArrayLike, marker: str, size: float, **style: Any) -> None:
        """One path for them all. Those that would print on top of each other are drawn once."""
        centres = np.unique(np.round(np.column_stack([x, y]) * 2) / 2, axis=0)
        form = MarkerStyle(marker)
        outline = form.get_path().transformed(form.get_transform() + Affine2D().scale(size))
        assert outline.codes is not None
        vertices = (centres[:, None, :] + np.asarray(outline.vertices)).reshape(-1, 2)
        self.shape(Path(vertices, np.tile(outline.codes, len(centres))), **style)

    def shape(self, path: Path, clip: Box | None = None, **style: Any) -> None:
        patch = PathPatch(path, transform=self._points, joinstyle="round", snap=False, **style)
        self._figure.add_artist(patch)
        if clip:
            patch.set_clip_box(TransformedBbox(Bbox.from_extents(*clip), self._points))

    def file_content(self, extent: Box, kind: str) -> bytes:
        """What lies within `extent`, as svg, pdf or png, with no date in it."""
        left, bottom, right, top = extent
        self._figure.set_size_inches((right - left) / 72, (top - bottom) / 72)
        self._origin.translate(-left / 72, -bottom / 72)
        buffer = io.BytesIO()
        self._figure.savefig(buffer, format=kind, dpi=220 if kind == "png" else 72, metadata=_UNDATED[kind])
        return buffer.getvalue()


@contextmanager
def drawing(*, outlines: bool) -> Iterator[Canvas]:
    """With `outlines`, an SVG holds the shapes of its letters; without, its reader must have the fonts."""
    with _LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own matplotlibrc must not restyle a report
        matplotlib.rcParams.update(
            {
                "font.family": _families(),
                "text.parse_math": False,
                "svg.fonttype": "path" if outlines else "none",
                "svg.hashsalt": "fabqual",
            }
        )
        if not outlines:  # WeasyPrint finds the glyphs, and reports those that it cannot
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield Canvas()


@lru_cache(maxsize=1024)
def text_width(text: str) -> float:
    return _TEXT_TO_PATH.get_text_width_height_descent(text, font_manager.FontProperties(size=TEXT_PT), False)[0]


@cache
def _families() -> list[str]:
    font_manager.fontManager.addfont(FACES[FAMILY, 400, "normal"])
    installed = set(font_manager.get_font_names())
    return [FAMILY, "DejaVu Sans", *sorted(installed & {"Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC"})]
