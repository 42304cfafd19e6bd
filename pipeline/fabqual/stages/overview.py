"""Keeps reports/index.html up to date, from the stamps alone: it opens no report."""

from collections.abc import Mapping
from typing import Any

from fabqual.errors import FabqualError
from fabqual.plan.settings import load_settings
from fabqual.state.digests import code_digest, digest, files_digest
from fabqual.state.presentation import template_files
from fabqual.state.revisions import read_stamp
from fabqual.state.survey import Survey, survey_all
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbers
from fabqual.workspace.writes import write_whole


def update_overview(workspace: Workspace, surveys: Mapping[str, Survey], faults: Mapping[str, FabqualError]) -> None:
    """Qualifications that the caller has not looked at are surveyed here."""
    ids = workspace.qualifications()
    if others := [name for name in ids if name not in surveys and name not in faults]:
        found, broken = survey_all(workspace, others)
        surveys, faults = {**surveys, **{each.id: each for each in found}}, {**faults, **broken}
    rows = [_row(workspace, name, surveys.get(name), faults.get(name)) for name in ids]
    branding = load_settings(workspace.settings).branding.model_dump()
    shown = digest(rows, code_digest(), branding, files_digest(list(template_files(workspace).values())))
    memo = workspace.scratch / "index.digest"
    if not ((workspace.reports / "index.html").exists() and memo.exists() and memo.read_text() == shown):
        from fabqual.stages.index import write_index

        memo.unlink(missing_ok=True)
        write_index(workspace, rows)
        write_whole(memo, shown.encode())


def _row(workspace: Workspace, name: str, found: Survey | None, fault: FabqualError | None) -> dict[str, Any]:
    stamp = read_stamp(workspace, name)
    return {
        "id": name,
        "title": stamp.get("title") or (found and found.plan.title) or name,
        "simulated": bool(found and found.plan.simulated),
        "verdict": stamp.get("verdict"),
        "progress": stamp.get("progress"),
        "current": bool(found and not found.needs_work),
        "error": str(fault) if fault else None,
        "revision": stamp.get("revision"),
        "released_revision": max(numbers(workspace.reports / name / "releases"), default=None),
        "rejected": [file["path"] for file in found.rejections] if found else [],
    }
