"""`fabqual ingest`."""

from argparse import ArgumentParser, Namespace

from fabqual.cli.summary import print_summary
from fabqual.runner.run import run_stages
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", nargs="?", metavar="ID", help="one qualification (default: all)")
    parser.add_argument("--rebuild", action="store_true", help="read every stored file again from the raw archive")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    outcome = run_stages(workspace, workspace.qualifications(args.id), reports=False, rebuild=args.rebuild)
    return print_summary(workspace, outcome, verdicts=False)
