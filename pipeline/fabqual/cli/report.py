"""`fabqual report`."""

from argparse import ArgumentParser, Namespace

from fabqual.cli.summary import print_summary
from fabqual.runner.run import run_stages
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", nargs="?", metavar="ID", help="one qualification (default: all)")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    outcome = run_stages(workspace, workspace.qualifications(args.id), arrivals=False)
    return print_summary(workspace, outcome, rejections_fail=False)
