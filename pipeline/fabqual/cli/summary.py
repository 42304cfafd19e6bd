"""The closing lines of a command that ran stages, and its exit status."""

import sys
from collections.abc import Iterable
from typing import TextIO

from fabqual.cli.columns import VERDICT_WIDTH, align_columns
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


def print_errors_and_alerts(run: Run) -> int:
    """Prints them to standard error, and gives the exit status that they call for."""
    for name, fault in run.errors:
        print(f"error: {name}: {fault}", file=sys.stderr)
    for name, alerts in run.alerts.items():
        for alert in alerts:
            print(f"warning: {name}: {alert.headline}. {alert.detail}", file=sys.stderr)
    return max([int(run.in_doubt), *(fault.exit_status for _, fault in run.errors)])


def print_summary(workspace: Workspace, run: Run, *, verdicts: bool = True, rejections_fail: bool = True) -> int:
    """Prints what needs attention after a run, then each verdict, and gives the exit status."""
    for line in stray_warnings(workspace):
        print(f"warning: {line}", file=sys.stderr)
    for name, survey in run.surveys.items():
        print_rejections(name, survey.rejections, sys.stderr)
        for file in survey.files if name in run.worked_on else ():
            if file["state"] == "unread":
                print(f"not read: {name}/{file['path']}. {file['messages'][0]}", file=sys.stderr)
    status = print_errors_and_alerts(run)
    if not (run.worked_on or run.errors):
        print("Nothing new.")
    if verdicts:
        rows = [_verdict_row(workspace, run, name) for name in sorted({*run.surveys, *run.faults})]
        for line in align_columns(rows, min_widths=(0, VERDICT_WIDTH)):
            print(line)
    rejected = rejections_fail and any(survey.rejections for survey in run.surveys.values())
    return max(1 if rejected else 0, status)


def _verdict_row(workspace: Workspace, run: Run, name: str) -> list[str]:
    if name in run.faults:
        return [name, "error", "not updated"]
    waiting = run.surveys[name].arrivals
    note = f"  (without {counted(len(waiting), 'new file')}: run `fabqual run`)" if waiting else ""
    verdict = read_stamp(workspace, name).get("verdict", "")
    return [name, verdict, f"{workspace.reports / name / 'report.pdf'}{note}"]
