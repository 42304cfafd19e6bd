"""The render stage: a revision's draft report, and each released edition of it."""

from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from fabqual._version import __version__
from fabqual.bundle.attachments import Basis, as_json, fingerprint, pack, recomputed
from fabqual.bundle.editions import edition_of
from fabqual.domain.results.qualification import Results
from fabqual.errors import PlanError, suggest
from fabqual.plan.document import Edition
from fabqual.report.control import Control
from fabqual.report.document import Provenance, Report, ReportAssets
from fabqual.report.images import checked_image
from fabqual.stages.analyse import ReportInputs
from fabqual.stages.revision_content import agree_but_for_noise
from fabqual.stages.revision_source import read_source, zip_source
from fabqual.state.presentation import branding_of, image_files, template_files
from fabqual.state.revisions import SOURCE_FILE, read_results
from fabqual.workspace.paths import Workspace

_LIBRARIES = ("lifelines", "reliability", "numpy", "scipy", "polars", "duckdb", "matplotlib", "weasyprint")


def render_draft(workspace: Workspace, inputs: ReportInputs, results: Results, control: Control, folder: Path) -> None:
    """Writes report.pdf, report.html, results.json, and in source.zip all else that shaped them."""
    basis, assets = Basis(inputs.id, inputs.plan, inputs.evidence), _read_assets(workspace, inputs)
    report = _report(workspace, basis, results, control, assets)
    files = {
        "report.pdf": report.pdf(),
        "report.html": report.html().encode(),
        "results.json": as_json(results),
        SOURCE_FILE: zip_source(basis, assets),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def render_release(workspace: Workspace, revision_folder: Path, control: Control) -> bytes:
    """The PDF of `control.edition`. It is made from the revision's folder alone, so later changes cannot reach it."""
    results = read_results(revision_folder)
    basis, assets = read_source(revision_folder)
    if control.edition and basis.plan.editions.get(control.edition) != Edition():
        # The edition is computed again, and must match closely. The revision may come from another processor.
        local_results = recomputed(basis)
        if agree_but_for_noise(results, local_results):
            results = local_results
    return _report(workspace, basis, results, control, assets).pdf()


def _report(workspace: Workspace, basis: Basis, results: Results, control: Control, assets: ReportAssets) -> Report:
    edition = edition_of(basis, results, control)
    assets = replace(assets, images={name: assets.images[file] for name, file in edition.images.items()})
    attachments = {"results.json": as_json(edition.results), **pack(edition.basis)}
    provenance = Provenance(attachments, fingerprint(attachments), _software_versions())
    charts = workspace.scratch / "charts" / f"{basis.id}.json"
    return Report(edition.results, edition.control, assets, edition.rules, provenance, charts)


def _read_assets(workspace: Workspace, inputs: ReportInputs) -> ReportAssets:
    for analysis in inputs.plan.failure_analyses:
        if analysis.test not in inputs.plan.tests:
            raise PlanError(
                f"{workspace.plan(inputs.id)}: failure_analyses: there is no test {analysis.test!r}. "
                f"{suggest(analysis.test, inputs.plan.tests)}"
            )
    branding = branding_of(workspace)
    return ReportAssets(
        branding,
        checked_image(workspace.root / branding.logo, "branding.logo in the settings") if branding.logo else None,
        {
            name: checked_image(path, "failure_analyses in the plan")
            for name, path in image_files(workspace, inputs.plan).items()
        },
        {name: path.read_bytes() for name, path in template_files(workspace).items()},
    )


@cache
def _software_versions() -> dict[str, str]:
    versions = {"fabqual": __version__}
    for name in _LIBRARIES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:  # installed under another name, as Polars is for older processors
            continue
    return versions
