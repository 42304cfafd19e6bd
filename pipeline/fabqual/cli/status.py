"""`fabqual status`."""

import json
import sys
from argparse import ArgumentParser, Namespace

from fabqual.cli.answer import question_lines
from fabqual.cli.columns import VERDICT_WIDTH, align_columns
from fabqual.cli.summary import print_rejections
from fabqual.commands.status import QualificationStatus, TestStatus, status
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.results.qualification import NO_TARGET
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "id", nargs="?", metavar="ID", help="one qualification, with its warnings and waivable shortfalls"
    )
    parser.add_argument("--json", action="store_true", help="print everything as JSON")


def run(args: Namespace) -> int:
    overall = status(Workspace(args.workspace), args.id)
    qualifications = overall["qualifications"]
    if args.json:
        print(json.dumps(overall, indent=2))
    else:
        for name, qualification in qualifications.items():
            if "error" in qualification:
                print(f"{name}: no verdict\n  {qualification['error']}\n")
            else:
                _print_qualification(name, qualification, detail=bool(args.id))
        for line in overall["strays"]:
            print(line)
    return max(entry["exit_status"] if "error" in entry else 0 for entry in qualifications.values())


def _print_qualification(name: str, qualification: QualificationStatus, *, detail: bool) -> None:
    print(f"{name}: {qualification['verdict'] or 'no verdict'}  ({qualification['title']})")
    if waiting := qualification["waiting"]:
        print(f"  Not in this verdict yet: {listed(waiting)}. Run `fabqual run`.")
    rows, questions = [], qualification["questions"]
    asked = {question["text"]: f"Open question {question['id']}, below." for question in questions}
    for test_name, test in qualification["tests"].items():
        first, *others = _remarks(name, test, asked, detail=detail) or [""]
        rows += [[test_name, test["verdict"] or NO_TARGET, first], *(["", "", remark] for remark in others)]
    for rate_name, check in qualification["rates"].items():
        rows.append([rate_name, check["verdict"] if check["required"] else NO_TARGET, " ".join(check["reasons"])])
        rows += (["", "", _to_waive("rate", shortfall)] for shortfall in check["shortfalls"] if detail)
    for line in align_columns(rows, min_widths=(0, VERDICT_WIDTH), indent="  "):
        print(line)
    for deviation in qualification["deviations"]:
        print(f"  deviation from {deviation['standard']}, {deviation['test']}: {deviation['text']}")
    print_rejections(name, qualification["rejected"], sys.stdout)
    for question in questions:
        print(*(f"  {line}" for line in question_lines(question)), sep="\n")
    if questions:
        print(f"  To answer: `fabqual answer {name}`, or `fabqual answer {name} QUESTION NUMBER`.")
    if detail and (lapsed := qualification["lapsed_answers"]):
        print(f"  The plan's answers to {listed(lapsed)} fit no question now, and settle nothing.")
    for file in qualification["unread"]:
        print(f"  not read: {file['path']}. {file['messages'][0]}")
    for file in qualification["warned"] if detail else ():
        print(*(f"  warning: {file['path']}: {message}" for message in file["messages"]), sep="\n")
    _print_report(qualification)
    print()


def _to_waive(check: str, shortfall: str) -> str:
    return f'to waive: check = "{check}", shortfall = {json.dumps(shortfall, ensure_ascii=False)}'


def _remarks(qualification: str, test: TestStatus, asked: dict[str, str], *, detail: bool) -> list[str]:
    """The lines that stand beside a test's verdict."""
    remarks = ["(for information)"] if test["informative"] else []
    if detail or test["verdict"] not in ("PASS", None) or test["waived"]:
        remarks += (asked.get(reason, reason) for reason in test["reasons"])
    if detail:
        remarks += (f"warning: {warning}" for warning in test["warnings"])
        remarks += (_to_waive(own["check"], own["shortfall"]) for own in test["shortfalls"])
    elif test["warnings"]:
        remarks.append(f"{counted(len(test['warnings']), 'warning')}: see `fabqual status {qualification}`")
    return remarks


def _print_report(qualification: QualificationStatus) -> None:
    if qualification["report_is_current"]:
        print(f"  report: {qualification['report']}  (revision {qualification['revision']})")
    else:
        print(f"  report: {'out of date' if qualification['report'] else 'none yet'}. Run `fabqual run`.")
    if release := qualification["release"]:
        print(
            f"  released: revision {release['revision']} ({release['verdict']}), {release['approved_at'][:10]}, "
            f"{release['approved_by']}"
        )
    for send in qualification["deliveries"]:
        reason = f". {send['detail']}" if send["state"] == "failed" else ""
        print(f"    {send['customer']} ({send['to']}): {send['state']}{reason}")
    for line in qualification["attention"]:
        print(f"  attention: {line}")
