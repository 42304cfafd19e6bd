"""Where the code, the templates and the demo's inputs are: inside the wheel, or at the top of a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent.parent

TEMPLATES = _ROOT / "templates"
DEMO = _ROOT / "data" / "demo"
