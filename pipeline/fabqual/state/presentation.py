"""The workspace's files that shape a report besides its results. A change to one makes the report stale."""

from pathlib import Path

from fabqual.plan.branding import Branding
from fabqual.plan.model import Plan
from fabqual.plan.settings import load_settings
from fabqual.workspace.bundled import TEMPLATES
from fabqual.workspace.paths import Workspace


def branding_of(workspace: Workspace) -> Branding:
    return load_settings(workspace.settings).branding


def image_files(workspace: Workspace, plan: Plan) -> dict[str, Path]:
    """By the name that the plan gives."""
    names = (image.file for analysis in plan.failure_analyses for image in analysis.images)
    return {name: workspace.plans / name.replace("\\", "/") for name in names}


def template_files(workspace: Workspace) -> dict[str, Path]:
    """The workspace's own templates and their assets, by name. In a checkout, that folder holds the built-in ones."""
    folder = workspace.root / "templates"
    if folder.resolve() == TEMPLATES.resolve():
        return {}
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith((".", "~")))
    return {path.relative_to(folder).as_posix(): path for path in files}


def presentation_files(workspace: Workspace, plan: Plan) -> list[Path]:
    logo = branding_of(workspace).logo
    return [
        *([workspace.root / logo] if logo else []),
        *image_files(workspace, plan).values(),
        *template_files(workspace).values(),
    ]
