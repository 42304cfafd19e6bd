"""The workspace's files that shape a report besides its results. A change to one makes the report stale."""

from pathlib import Path

from fabqual.plan.branding import Branding
from fabqual.plan.model import Plan
from fabqual.plan.settings import load_settings
from fabqual.state.digests import digest, files_digest
from fabqual.workspace.bundled import TEMPLATES
from fabqual.workspace.paths import Workspace


def branding_of(workspace: Workspace) -> Branding:
    """The table `[branding]` of the workspace's settings."""
    return load_settings(workspace.settings).branding


def image_files(workspace: Workspace, plan: Plan) -> dict[str, Path]:
    """The paths of the failure analyses' images, by the name that the plan gives each."""
    names = (image.file for analysis in plan.failure_analyses for image in analysis.images)
    return {name: workspace.plans / name.replace("\\", "/") for name in names}


def template_files(workspace: Workspace) -> dict[str, Path]:
    """The workspace's own templates and their assets, by name. In a checkout, that folder holds the built-in ones."""
    folder = workspace.root / "templates"
    if folder.resolve() == TEMPLATES.resolve():
        return {}
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith((".", "~")))
    return {path.relative_to(folder).as_posix(): path for path in files}


def presentation_digest(workspace: Workspace, plan: Plan) -> str:
    """A digest of all that shapes a report besides its results: logo, images, templates, branding and editions.

    Revisions depend on it, so it must never change. A default that a later version adds is left out for that reason.
    """
    return digest(
        files_digest(_presentation_files(workspace, plan)),
        load_settings(workspace.settings).model_dump(include={"branding"}, mode="json", exclude_defaults=True),
        plan.model_dump(include={"editions"}, mode="json", exclude_defaults=True),
    )


def _presentation_files(workspace: Workspace, plan: Plan) -> list[Path]:
    logo = branding_of(workspace).logo
    return [
        *([workspace.root / logo] if logo else []),
        *image_files(workspace, plan).values(),
        *template_files(workspace).values(),
    ]
