"""`fabqual withdraw`."""

from argparse import ArgumentParser, Namespace

from fabqual.commands.withdraw import withdraw
from fabqual.runner.watch import request_run
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="its path in the inbox, or the start of one version's SHA-256")
    parser.add_argument("--reason", required=True, help="why; the report prints it")
    parser.add_argument("--old", action="store_true", help="withdraw only the versions that a correction superseded")


def run(args: Namespace) -> int:
    for entry in withdraw(Workspace(args.workspace), args.file, args.reason, old=args.old):
        print(f"Withdrawn: {entry.qualification}/{entry.path}, SHA-256 {entry.sha256[:12] or 'unknown'}")
    request_run(Workspace(args.workspace))
    print("Run `fabqual run` to update the report.")
    return 0
