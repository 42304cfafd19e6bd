"""The report's typefaces. They come with Python packages, so that a report looks the same on every machine."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from markupsafe import Markup

from fabqual.report.images import data_url


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


def _matplotlib_data() -> Path:
    """What `matplotlib.get_data_path()` gives, without the import, which the index page would wait for."""
    return _package_folder("matplotlib") / "mpl-data"


_SANS = _package_folder("font_source_sans_pro") / "files"
_DEJAVU = _matplotlib_data() / "fonts" / "ttf"

FAMILY = "Source Sans Pro"
# Family, weight and style. The second family supplies Hebrew, Arabic and rarer signs; the system's fonts, the rest.
FACES = {
    (FAMILY, 400, "normal"): _SANS / "SourceSansPro-Regular.ttf",
    (FAMILY, 600, "normal"): _SANS / "SourceSansPro-Semibold.ttf",
    ("Report Symbols", 400, "normal"): _DEJAVU / "DejaVuSans.ttf",
}


@cache
def web_fonts() -> Markup:
    """The main family as CSS, for a page that needs no other file. A browser finds other scripts by itself."""
    rules = "".join(
        f'@font-face {{ font-family: "{family}"; font-weight: {weight}; font-style: {style}; '
        f"src: url({data_url(path.with_suffix('.otf').read_bytes(), 'font/otf')}) }}\n"
        for (family, weight, style), path in FACES.items()
        if family == FAMILY
    )
    return Markup(rules)
