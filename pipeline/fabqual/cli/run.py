"""`fabqual run`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from fabqual.cli.summary import print_summary
from fabqual.flows.launch import run_through_prefect
from fabqual.runner.run import run_all
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--direct", action="store_true", help="call the stages with no Prefect server")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    return run_and_summarise(workspace, workspace.qualifications(), direct=args.direct)


def run_and_summarise(workspace: Workspace, ids: Sequence[str], *, direct: bool) -> int:
    outcome = run_all(workspace, ids) if direct else run_through_prefect(workspace, ids)
    return print_summary(workspace, outcome)
