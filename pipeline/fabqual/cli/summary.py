"""The closing lines of a command that ran stages, and its exit status."""

import sys
from collections.abc import Iterable
from typing import TextIO

from fabqual.domain.number_formats import counted
from fabqual.domain.results.qualification import FileResult
from fabqual.runner.run import Run
from fabqual.state.revisions import read_stamp
from fabqual.state.survey import stray_warnings
from fabqual.workspace.paths import Workspace


def print_rejections(qualification: str, files: Iterable[FileResult], stream: TextIO) -> None:
    for file in files:
        print(f"rejected: {qualification}/{file['path']}", file=stream)
        for problem in file["messages"]:
            print(f"  {problem}", file=stream)


def print_troubles(run: Run) -> int:
    """Gives the exit status that they call for."""
    for name, fault in run.errors:
        print(f"error: {name}: {fault}", file=sys.stderr)
    for name, matters in run.alerts.items():
        for matter in matters:
            print(f"warning: {name}: {matter.headline}. {matter.detail}", file=sys.stderr)
    return max([int(run.in_doubt), *(fault.exit_status for _, fault in run.errors)])


def conclude(workspace: Workspace, run: Run, *, verdicts: bool = True, rejections_fail: bool = True) -> int:
    for line in stray_warnings(workspace):
        print(f"warning: {line}", file=sys.stderr)
    for name, found in run.surveys.items():
        print_rejections(name, found.rejections, sys.stderr)
        for file in found.files if name in run.worked_on else ():
            if file["state"] == "unread":
                print(f"not read: {name}/{file['path']}. {file['messages'][0]}", file=sys.stderr)
    status = print_troubles(run)
    if not (run.worked_on or run.errors):
        print("Nothing new.")
    names = sorted({*run.surveys, *run.faults}) if verdicts else []
    width = max(map(len, names), default=0)
    for name in names:
        if name in run.faults:
            print(f"{name:{width}}  {'error':10}  not updated")
            continue
        waiting = run.surveys[name].arrivals
        note = f"  (without {counted(len(waiting), 'new file')}: run `fabqual run`)" if waiting else ""
        verdict = read_stamp(workspace, name).get("verdict", "")
        print(f"{name:{width}}  {verdict:10}  {workspace.reports / name / 'report.pdf'}{note}")
    rejected = rejections_fail and any(found.rejections for found in run.surveys.values())
    return max(int(rejected), status)
