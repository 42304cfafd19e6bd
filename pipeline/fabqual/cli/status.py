"""`fabqual status`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from fabqual.cli.summary import print_rejections
from fabqual.commands.status import status
from fabqual.domain.number_formats import counted, listed
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "id", nargs="?", metavar="ID", help="one qualification, with its warnings and waivable shortfalls"
    )
    parser.add_argument("--json", action="store_true", help="print everything as JSON")


def run(args: Namespace) -> int:
    found = status(Workspace(args.workspace), args.id)
    if args.json:
        print(json.dumps(found, indent=2))
    else:
        for name, standing in found["qualifications"].items():
            _print_standing(name, standing, detail=bool(args.id))
        for line in found["strays"]:
            print(line)
    return max(standing.get("exit_status", 0) for standing in found["qualifications"].values())


def _print_standing(name: str, standing: dict[str, Any], *, detail: bool) -> None:
    if "error" in standing:
        print(f"{name}: no verdict\n  {standing['error']}\n")
        return
    print(f"{name}: {standing['verdict'] or 'no verdict'}  ({standing['title']})")
    if waiting := standing["waiting"]:
        print(f"  Not in this verdict yet: {listed(waiting)}. Run `fabqual run`.")
    width = max(map(len, standing["tests"]), default=0)
    indent = " " * (width + 16)
    for test_name, test in standing["tests"].items():
        lines = list(test["reasons"]) if detail or test["verdict"] != "PASS" or test["waived"] else []
        if test["informative"]:
            lines.insert(0, "(for information)")
        if detail:
            lines += (f"warning: {warning}" for warning in test["warnings"])
            lines += (
                f'to waive: check = "{each["check"]}", shortfall = {json.dumps(each["shortfall"], ensure_ascii=False)}'
                for each in test["shortfalls"]
            )
        elif test["warnings"]:
            lines.append(f"{counted(len(test['warnings']), 'warning')}: see `fabqual status {name}`")
        text = f"\n{indent}".join(lines)
        print(f"  {test_name:{width}}  {test['verdict']:10}  {text}".rstrip())
    for each in standing["deviations"]:
        print(f"  deviation from {each['standard']}, {each['test']}: {each['text']}")
    print_rejections(name, standing["rejected"], sys.stdout)
    for file in standing["unread"]:
        print(f"  not read: {file['path']}. {file['messages'][0]}")
    _print_report(standing)
    print()


def _print_report(standing: dict[str, Any]) -> None:
    if standing["report_is_current"]:
        print(f"  report: {standing['report']}  (revision {standing['revision']})")
    else:
        print(f"  report: {'out of date' if standing['report'] else 'none yet'}. Run `fabqual run`.")
    if release := standing["release"]:
        print(
            f"  released: revision {release['revision']} ({release['verdict']}), {release['approved_at'][:10]}, "
            f"{release['approved_by']}"
        )
    for send in standing["deliveries"]:
        why = f". {send['detail']}" if send["state"] == "failed" else ""
        print(f"    {send['customer']} ({send['to']}): {send['state']}{why}")
    for line in standing["attention"]:
        print(f"  attention: {line}")
