"""`fabqual run`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from fabqual.cli.summary import conclude
from fabqual.flows.launch import run_through_prefect
from fabqual.runner.run import run_all
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--direct", action="store_true", help="call the stages with no Prefect server")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    return run_and_conclude(workspace, workspace.qualifications(), direct=args.direct)


def run_and_conclude(workspace: Workspace, ids: Sequence[str], *, direct: bool) -> int:
    return conclude(workspace, (run_all if direct else run_through_prefect)(workspace, ids))
