"""Where each qualification stands. It changes nothing."""

import json
from typing import Any

from fabqual.plan.settings import load_settings
from fabqual.runner.faults import as_user_error
from fabqual.state.alerts import release_alerts
from fabqual.state.outbox import outbox
from fabqual.state.revisions import read_stamp
from fabqual.state.survey import Survey, stray_warnings, take_surveys
from fabqual.workspace.paths import Workspace


def status(workspace: Workspace, only: str | None = None) -> dict[str, Any]:
    ids = workspace.qualifications(only)
    load_settings(workspace.settings)  # a fault there is one error, not one for each qualification
    surveys, faults = take_surveys(workspace, ids)
    found = {}
    for each in surveys:
        try:
            found[each.id] = _standing(workspace, each)
        except Exception as error:
            faults[each.id] = as_user_error(workspace, error)
    found |= {
        name: {"verdict": None, "error": str(error), "exit_status": error.exit_status} for name, error in faults.items()
    }
    return {"qualifications": {name: found[name] for name in ids}, "strays": stray_warnings(workspace)}


def _standing(workspace: Workspace, found: Survey) -> dict[str, Any]:
    """The verdict is that of the stored data, which a stale report does not show; none while they await rereading."""
    folder = workspace.reports / found.id
    results: dict[str, Any] = {}
    if found.published:
        results = json.loads((folder / "results.json").read_bytes())
    elif not found.rereads:
        from fabqual.stages.analyse import analyse, gather  # the numerical libraries load only where needed

        results = analyse(gather(workspace, found.id))  # type: ignore
    return {
        "title": found.plan.title or found.id,
        "verdict": results.get("verdict"),
        "reasons": results.get("reasons", []),
        "progress": results.get("progress"),
        "tests": {
            name: {key: test[key] for key in ("verdict", "reasons", "warnings", "waived", "informative")}
            | {
                "shortfalls": [
                    {"check": check, "shortfall": text}
                    for check, each in test["checks"].items()
                    for text in each["shortfalls"]
                ]
            }
            for name, test in results.get("tests", {}).items()
        },
        "deviations": results.get("deviations", []),
        "rejected": found.rejections,
        "unread": [file for file in found.files if file["state"] == "unread"],
        "waiting": sorted({file.name for file in found.arrivals} | {entry.path for entry in found.rereads}),
        "report": str(folder / "report.pdf") if (folder / "report.pdf").exists() else None,
        "report_is_current": found.published,
        "revision": read_stamp(workspace, found.id).get("revision"),
        **_release_standing(workspace, found),
    }


def _release_standing(workspace: Workspace, found: Survey) -> dict[str, Any]:
    box = outbox(workspace, found)
    return {
        "release": box.release
        and {
            "revision": box.release.revision,
            "verdict": box.release.verdict,
            "approved_by": box.release.copies[0].approved_by,
            "approved_at": box.release.copies[0].approved_at,
            "files": {copy.file: copy.sha256 for copy in box.release.copies},
        },
        "deliveries": [
            {
                "customer": send.customer,
                "to": send.to,
                "state": box.state_of(send),
                "at": send.at or None,
                "message_id": send.message_id,
                "detail": send.detail or None,
            }
            for send in box.sends
        ],
        "attention": [f"{matter.headline}. {matter.detail}" for matter in release_alerts(workspace, found)],
    }
