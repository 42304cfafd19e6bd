"""The publish stage: results to a revision under reports/. It does not touch the store."""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.number_formats import against, counted, exact
from fabqual.domain.results.qualification import NO_TARGET, QuestionResult, Results
from fabqual.plan.model import Plan
from fabqual.plan.sources import ignored
from fabqual.report.control import Control, Revision
from fabqual.report.history import changes
from fabqual.stages.analyse import ReportInputs
from fabqual.stages.revision_content import content_digest, still_holds
from fabqual.state.revisions import (
    REPORT_FILES,
    REVISION_RECORD,
    Draft,
    Stamp,
    is_intact,
    read_drafts,
    read_results,
    read_stamp,
    revision_folder,
    stamp_path,
)
from fabqual.workspace.checksums import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import numbered_folders, timestamp, write_record
from fabqual.workspace.scratch import staging_folder
from fabqual.workspace.writes import move_whole, write_whole

log = logging.getLogger(__name__)


def publish(
    workspace: Workspace, inputs: ReportInputs, results: Results, run_render: Callable[[Callable[[], None]], None]
) -> None:
    """Makes a new revision unless the latest still holds, and puts its report in place.

    `run_render` calls its argument, in this process or in a worker. Only this process changes reports/.
    """
    earlier = read_drafts(workspace, inputs.id)
    if earlier and still_holds(workspace, inputs, results, earlier[-1]):
        number = earlier[-1].number
        log.info("%s: revision %d still holds", inputs.id, number)
    else:
        number = _add_revision(workspace, inputs, results, earlier, run_render)
    for name in REPORT_FILES:
        source, target = revision_folder(workspace, inputs.id, number) / name, workspace.reports / inputs.id / name
        if not (target.is_file() and sha256_of(target) == sha256_of(source)):
            write_whole(target, source.read_bytes())
    stamp: Stamp = {
        "inputs": inputs.inputs_digest,
        "revision": number,
        "title": results["title"],
        "verdict": results["verdict"] or NO_TARGET,
        "progress": results["progress"],
        "questions": {question["id"]: _asked(question) for question in results["questions"]},
        "missing": list(dict.fromkeys(_still_missing(results))),
    }
    if over := dict(_over_target(results)):
        stamp["over_target"] = over
    _write_stamp(workspace, inputs.id, stamp)


def _over_target(results: Results) -> Iterator[tuple[str, str]]:
    """Each group of a monitor whose upper limit is above its target, by a name that says whether its estimate is."""
    for name, test in results["tests"].items():
        rate = test.get("rate")
        for group in rate.get("groups", []) if rate and rate["status"] == "ok" else ():
            if group["verdict"] not in (None, "PASS") and group["fit"] and rate and rate["status"] == "ok":
                crossed = "is above" if group["verdict"] == "FAIL" else "is not shown to meet"
                figures = (
                    f"{counted(group['failures'], 'failure')}; at most {against(group['fit'], rate['max_fit'])} FIT"
                )
                yield (
                    f"{', '.join(group['by'].values())} in {name} {crossed} its target",
                    f"{figures}, against {exact(rate['max_fit'] or 0)}.",
                )


def _asked(question: QuestionResult) -> str:
    return f"{question['test'] or question['file']}: {question['text']}"


def _still_missing(results: Results) -> list[str]:
    asked = set(map(_asked, results["questions"]))
    return [
        text
        for name, test in results["tests"].items()
        for check in test["checks"].values()
        if check["verdict"] == "INCOMPLETE" and not test["informative"]
        for reason in check["reasons"]
        if (text := f"{name}: {reason}") not in asked
    ]


def revision_history(drafts: list[Draft]) -> tuple[Revision, ...]:
    """The revisions as a report's document control lists them."""
    return tuple(Revision(draft.number, draft.date, draft.verdict, draft.changes) for draft in drafts)


def _add_revision(
    workspace: Workspace,
    inputs: ReportInputs,
    results: Results,
    earlier: list[Draft],
    run_render: Callable[[Callable[[], None]], None],
) -> int:
    """Gives its number."""
    number = _last_number(workspace, inputs.id) + 1
    log.info("%s: rendering revision %d", inputs.id, number)
    draft = Draft(
        number=number,
        date=timestamp()[:10],
        verdict=results["verdict"] or NO_TARGET,
        changes=changes(_last_intact_results(workspace, inputs.id, earlier), results),
        content=content_digest(workspace, inputs, results),
        exceptions=_exceptions(inputs.plan, results),
        files={},
    )
    control = Control(revision_history([*earlier, draft]))
    with staging_folder(workspace) as folder:
        run_render(partial(_render, workspace, inputs, results, control, folder))
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        checksums = {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}
        write_record(folder / REVISION_RECORD, replace(draft, files=checksums))
        target = revision_folder(workspace, inputs.id, number)
        target.parent.mkdir(parents=True, exist_ok=True)
        # After a crash from here on, the report must count as out of date even if the earlier inputs return.
        _write_stamp(workspace, inputs.id, read_stamp(workspace, inputs.id) | {"inputs": None})
        move_whole(folder, target)
    return number


def _write_stamp(workspace: Workspace, qualification: str, stamp: Stamp) -> None:
    write_whole(stamp_path(workspace, qualification), json.dumps(stamp).encode())


def _render(workspace: Workspace, inputs: ReportInputs, results: Results, control: Control, folder: Path) -> None:
    from fabqual.stages.render import render_draft  # the PDF libraries load only in the process that renders

    render_draft(workspace, inputs, results, control, folder)


def _last_number(workspace: Workspace, qualification: str) -> int:
    """A number that was ever used is not used again, even if its folder has been deleted."""
    folder = workspace.reports / qualification
    return max(
        read_stamp(workspace, qualification).get("revision", 0),
        *numbered_folders(folder / "revisions"),
        *numbered_folders(folder / "releases"),
        *(event.revision for event in DeliveryLog(workspace, qualification).events),
        0,
    )


def _last_intact_results(workspace: Workspace, qualification: str, drafts: list[Draft]) -> Results | None:
    for draft in reversed(drafts):
        if is_intact(workspace, qualification, draft):
            return read_results(revision_folder(workspace, qualification, draft.number))
    return None


def _exceptions(plan: Plan, results: Results) -> list[str]:
    """What the results accept on a person's word, each in words that change if anything about it does.

    A removed unit counts, since its removal can excuse a one-shot reading.
    """
    exceptions = [
        f"waiver of {waiver['shortfall']!r} on {waiver['test']} {waiver['check']} ({waiver['reason']})"
        for waiver in results["waived"]
    ]
    exceptions += (
        f"{'discount' if event['state'] == 'discounted' else 'removal'} of "
        f"{'unit ' + event['unit'] if event['unit'] else event['count']} in {name}, lot {event['lot']}, "
        f"at {event['found']} under {event['stress']} ({event['reason']})"
        for name, test in results["tests"].items()
        for event in test["events"]
        if event["state"] in ("discounted", "removed")
    )
    exceptions += (
        f"withdrawal of {file['path']}, version {(file['sha256'] or 'unread')[:12]} ({file['messages'][0]})"
        for file in results["files"]
        if file["state"] == "withdrawn"
    )
    exceptions += (
        f"deviation from {deviation.standard} in {deviation.test} ({deviation.text})" for deviation in plan.deviations
    )
    exceptions += (f"device {name} that stands in ({device.rationale})" for name, device in plan.devices.items())
    rules = {ignored(plan.sources, file["path"]) for file in results["files"] if file["state"] == "unread"}
    return exceptions + sorted(f"rule that ignores files ({reason})" for reason in rules if reason)
