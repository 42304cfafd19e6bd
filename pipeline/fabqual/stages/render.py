"""A revision's report, and from what that revision keeps, each released edition of it."""

import io
import json
import zipfile
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from fabqual._version import __version__
from fabqual.bundle.attachments import Basis, as_json, fingerprint, pack, unpack
from fabqual.bundle.editions import edition_of
from fabqual.errors import FabqualError, PlanError, suggest
from fabqual.plan.branding import Branding
from fabqual.report.control import Control
from fabqual.report.document import Provenance, Report, ReportAssets
from fabqual.report.images import checked_image
from fabqual.stages.analyse import ReportInputs
from fabqual.state.presentation import branding_of, image_files, template_files
from fabqual.workspace.paths import Workspace

SOURCE = "source.zip"
SOURCE_FORMAT = 1

_LIBRARIES = ("lifelines", "reliability", "numpy", "scipy", "polars", "duckdb", "matplotlib", "weasyprint")


def render_draft(
    workspace: Workspace, case: ReportInputs, results: dict[str, Any], control: Control, folder: Path
) -> None:
    """Writes report.pdf, report.html, results.json, and in source.zip all else that shaped them."""
    basis, dress = Basis(case.id, case.plan, case.evidence), _dress(workspace, case)
    report = _report(workspace, basis, results, control, dress)
    files = {
        "report.pdf": report.pdf(),
        "report.html": report.html().encode(),
        "results.json": as_json(results),
        SOURCE: _source(basis, dress),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def render_release(workspace: Workspace, revision_folder: Path, control: Control) -> bytes:
    """The PDF of `control.edition`, from nothing but the revision's folder."""
    try:
        results = json.loads((revision_folder / "results.json").read_bytes())
        with zipfile.ZipFile(revision_folder / SOURCE) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        manifest = json.loads(files["source.json"])
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise FabqualError(f"{revision_folder} is damaged ({error}). Restore it from a backup.") from None
    if manifest["format"] > SOURCE_FORMAT:
        raise FabqualError(f"{revision_folder} was written by a newer fabqual. Upgrade fabqual to release it.")
    dress = ReportAssets(
        Branding.model_validate(manifest["branding"]),
        files.get("logo"),
        {name: files[f"images/{number}"] for number, name in enumerate(manifest["images"])},
        {name.removeprefix("templates/"): files[name] for name in files if name.startswith("templates/")},
    )
    return _report(workspace, unpack(files, str(revision_folder)), results, control, dress).pdf()


def _report(
    workspace: Workspace, basis: Basis, results: dict[str, Any], control: Control, dress: ReportAssets
) -> Report:
    edition = edition_of(basis, results, control)
    dress = replace(dress, images={name: dress.images[file] for name, file in edition.images.items()})
    attachments = {"results.json": as_json(edition.results), **pack(edition.basis)}
    provenance = Provenance(attachments, fingerprint(attachments), _software())
    charts = workspace.scratch / "charts" / f"{basis.id}.json"
    return Report(edition.results, edition.control, dress, edition.rules, provenance, charts)


def _dress(workspace: Workspace, case: ReportInputs) -> ReportAssets:
    for analysis in case.plan.failure_analyses:
        if analysis.test not in case.plan.tests:
            raise PlanError(
                f"{workspace.plan(case.id)}: failure_analyses: there is no test {analysis.test!r}. "
                f"{suggest(analysis.test, case.plan.tests)}"
            )
    branding = branding_of(workspace)
    return ReportAssets(
        branding,
        checked_image(workspace.root / branding.logo, "branding.logo in the settings") if branding.logo else None,
        {
            name: checked_image(path, "failure_analyses in the plan")
            for name, path in image_files(workspace, case.plan).items()
        },
        {name: path.read_bytes() for name, path in template_files(workspace).items()},
    )


def _source(basis: Basis, dress: ReportAssets) -> bytes:
    manifest = {"format": SOURCE_FORMAT, "branding": dress.branding.model_dump(), "images": list(dress.images)}
    files = {
        "source.json": as_json(manifest),
        **pack(basis),
        **({"logo": dress.logo} if dress.logo else {}),
        **{f"images/{number}": image for number, image in enumerate(dress.images.values())},
        **{f"templates/{name}": content for name, content in dress.templates.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)  # a ZipInfo is dated 1980, not now
    return buffer.getvalue()


@cache
def _software() -> dict[str, str]:
    versions = {"fabqual": __version__}
    for name in _LIBRARIES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:  # installed under another name, as Polars is for older processors
            continue
    return versions
