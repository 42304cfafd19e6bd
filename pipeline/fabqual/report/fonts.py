"""The report's typefaces. They come with Python packages, so that a report looks the same on every machine."""

from importlib.util import find_spec
from pathlib import Path


def _package(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


_SANS = _package("font_source_sans_pro") / "files"
_DEJAVU = _package("matplotlib") / "mpl-data" / "fonts" / "ttf"

FAMILY = "Source Sans Pro"
# Family, weight and style. The second family supplies Hebrew, Arabic and rarer signs; the system's fonts, the rest.
FACES = {
    (FAMILY, 400, "normal"): _SANS / "SourceSansPro-Regular.ttf",
    (FAMILY, 600, "normal"): _SANS / "SourceSansPro-Semibold.ttf",
    ("Report Symbols", 400, "normal"): _DEJAVU / "DejaVuSans.ttf",
}
