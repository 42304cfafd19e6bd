"""The index stage: reports/index.html shows all qualifications at a glance. It reads their stamps, and no report."""

from collections.abc import Mapping
from typing import TypedDict

from fabqual.errors import FabqualError
from fabqual.state.digests import code_digest, digest, files_digest
from fabqual.state.presentation import branding_of, template_files
from fabqual.state.revisions import read_stamp
from fabqual.state.survey import Survey, take_surveys
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbered_folders
from fabqual.workspace.writes import write_whole


class IndexRow(TypedDict):
    """One qualification, as the template index.html gets it. `current` says that its report needs no work."""

    id: str
    title: str
    simulated: bool
    verdict: str | None
    progress: float | None
    current: bool
    error: str | None
    revision: int | None
    released_revision: int | None
    rejected: list[str]
    questions: list[str]
    missing: list[str]


def update_index(workspace: Workspace, surveys: Mapping[str, Survey], faults: Mapping[str, FabqualError]) -> None:
    """Writes the page if what it shows has changed. A qualification in neither mapping is surveyed here."""
    ids = workspace.qualifications()
    if others := [name for name in ids if name not in surveys and name not in faults]:
        other_surveys, other_faults = take_surveys(workspace, others)
        surveys = {**surveys, **{survey.id: survey for survey in other_surveys}}
        faults = {**faults, **other_faults}
    rows = [_row(workspace, name, surveys.get(name), faults.get(name)) for name in ids]
    branding = branding_of(workspace).model_dump()
    page_digest = digest(rows, code_digest(), branding, files_digest(list(template_files(workspace).values())))
    page, digest_file = workspace.reports / "index.html", workspace.scratch / "index.digest"
    if page.exists() and digest_file.exists() and digest_file.read_text() == page_digest:
        return
    digest_file.unlink(missing_ok=True)
    content = _render_page(workspace, rows)
    if not page.is_file() or page.read_bytes() != content:
        write_whole(page, content)
    write_whole(digest_file, page_digest.encode())


def _row(workspace: Workspace, name: str, survey: Survey | None, fault: FabqualError | None) -> IndexRow:
    stamp = read_stamp(workspace, name)
    return {
        "id": name,
        "title": stamp.get("title") or (survey.plan.title if survey else None) or name,
        "simulated": bool(survey and survey.plan.simulated),
        "verdict": stamp.get("verdict"),
        "progress": stamp.get("progress"),
        "current": bool(survey and not survey.needs_work),
        "error": str(fault) if fault else None,
        "revision": stamp.get("revision"),
        "released_revision": max(numbered_folders(workspace.reports / name / "releases"), default=None),
        "rejected": [file["path"] for file in survey.rejections] if survey else [],
        "questions": list(stamp.get("questions", {}).values()),
        "missing": stamp.get("missing", []),
    }


def _render_page(workspace: Workspace, rows: list[IndexRow]) -> bytes:
    # Imported late, so that a run with nothing new does not load the template engine.
    from fabqual.report.fonts import web_fonts
    from fabqual.report.templating import render_template

    templates = {name: path.read_bytes() for name, path in template_files(workspace).items()}
    context = {"rows": rows, "branding": branding_of(workspace), "fonts": web_fonts()}
    return render_template("index.html", templates, context).encode()
