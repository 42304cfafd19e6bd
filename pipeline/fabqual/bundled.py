"""Where the templates and the demo's inputs are: inside the wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent.parent

TEMPLATES = _ROOT / "templates"
DEMO = _ROOT / "data" / "demo"
