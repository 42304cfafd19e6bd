"""The publish stage: results to a revision under reports/. It does not touch the store."""

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.results.qualification import Results
from fabqual.plan.model import Plan
from fabqual.plan.sources import ignored
from fabqual.report.control import Control, Revision
from fabqual.report.history import changes
from fabqual.stages.analyse import ReportInputs
from fabqual.stages.revision_content import content_digest, still_holds
from fabqual.state.revisions import (
    RECORD,
    REPORT_FILES,
    Draft,
    drafts,
    is_intact,
    read_stamp,
    revision_folder,
    stamp_path,
)
from fabqual.store.archive import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import moment, numbers, write_record
from fabqual.workspace.scratch import unfinished
from fabqual.workspace.writes import move_whole, write_whole

log = logging.getLogger(__name__)


def publish(
    workspace: Workspace, case: ReportInputs, results: Results, render: Callable[[Callable[[], None]], None]
) -> None:
    """`render` calls its argument, here or in a worker. Only this process changes reports/."""
    earlier, stamp = drafts(workspace, case.id), read_stamp(workspace, case.id)
    if earlier and still_holds(workspace, case, results, earlier[-1]):
        number = earlier[-1].number
        log.info("%s: revision %d still holds", case.id, number)
    else:
        number = _last_number(workspace, case.id) + 1
        log.info("%s: rendering revision %d", case.id, number)
        told = changes(_results_of(workspace, case.id, earlier), dict(results))
        content = content_digest(workspace, case, results)
        new = Draft(number, moment()[:10], results["verdict"], told, content, _exceptions(case.plan, results), {})
        with unfinished(workspace) as folder:
            render(partial(_render, workspace, case, results, Control(history([*earlier, new])), folder))
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            checksums = {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}
            write_record(folder / RECORD, replace(new, files=checksums))
            target = revision_folder(workspace, case.id, number)
            target.parent.mkdir(parents=True, exist_ok=True)
            # From here the old inputs no longer describe what is in place, even if they were to return.
            write_whole(stamp_path(workspace, case.id), json.dumps(stamp | {"inputs": None}).encode())
            move_whole(folder, target)
    for name in REPORT_FILES:
        wanted, path = revision_folder(workspace, case.id, number) / name, workspace.reports / case.id / name
        if not (path.is_file() and sha256_of(path) == sha256_of(wanted)):
            write_whole(path, wanted.read_bytes())
    stamp = {
        "inputs": case.inputs,
        "revision": number,
        "title": results["title"],
        "verdict": results["verdict"],
        "progress": results["progress"],
    }
    write_whole(stamp_path(workspace, case.id), json.dumps(stamp).encode())


def history(revisions: list[Draft]) -> tuple[Revision, ...]:
    return tuple(Revision(each.number, each.date, each.verdict, each.changes) for each in revisions)


def _render(*args: Any) -> None:
    from fabqual.stages.render import render_draft  # the PDF libraries load only in the process that renders

    render_draft(*args)


def _last_number(workspace: Workspace, qualification: str) -> int:
    """A number that was ever used is not used again, even if its folder has been deleted."""
    folder = workspace.reports / qualification
    return max(
        read_stamp(workspace, qualification).get("revision", 0),
        *numbers(folder / "revisions"),
        *numbers(folder / "releases"),
        *(event.revision for event in DeliveryLog(workspace, qualification).events),
        0,
    )


def _results_of(workspace: Workspace, qualification: str, earlier: list[Draft]) -> dict[str, Any] | None:
    for draft in reversed(earlier):
        if is_intact(workspace, qualification, draft):
            return json.loads((revision_folder(workspace, qualification, draft.number) / "results.json").read_bytes())
    return None


def _exceptions(plan: Plan, results: Results) -> list[str]:
    """Each in words that change if anything about it does. A removal counts: it excuses a one-shot reading."""
    found = [
        f"waiver of {each['shortfall']!r} on {each['test']} {each['check']} ({each['reason']})"
        for each in results["waived"]
    ]
    found += (
        f"{'discount' if each['state'] == 'discounted' else 'removal'} of "
        f"{'unit ' + each['unit'] if each['unit'] else each['count']} in {name}, lot {each['lot']}, "
        f"at {each['found']} under {each['stress']} ({each['reason']})"
        for name, test in results["tests"].items()
        for each in test["events"]
        if each["state"] in ("discounted", "removed")
    )
    found += (
        f"withdrawal of {file['path']}, version {(file['sha256'] or 'unread')[:12]} ({file['messages'][0]})"
        for file in results["files"]
        if file["state"] == "withdrawn"
    )
    found += (f"deviation from {each.standard} in {each.test} ({each.text})" for each in plan.deviations)
    rules = {ignored(plan.sources, file["path"]) for file in results["files"] if file["state"] == "unread"}
    return found + sorted(f"rule that ignores files ({reason})" for reason in rules if reason)
