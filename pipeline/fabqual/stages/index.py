"""reports/index.html: all qualifications at a glance."""

from typing import Any

from fabqual.report.fonts import web_fonts
from fabqual.report.templating import render_template
from fabqual.state.presentation import branding_of, template_files
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import write_whole


def write_index(workspace: Workspace, rows: list[dict[str, Any]]) -> None:
    """A row has id, title, verdict, progress, current, error, revision, released_revision, rejected and simulated."""
    templates = {name: path.read_bytes() for name, path in template_files(workspace).items()}
    context = {"rows": rows, "branding": branding_of(workspace), "fonts": web_fonts()}
    page = render_template("index.html", templates, context).encode()
    path = workspace.reports / "index.html"
    if not path.is_file() or path.read_bytes() != page:
        write_whole(path, page)
