"""`fabqual demo`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabqual.cli import run as run_command
from fabqual.commands.demo import lay_out_demo
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="where (default: the workspace)")
    run_command.add_arguments(parser)


def run(args: Namespace) -> int:
    workspace = Workspace(args.folder or args.workspace)
    print(f"The demo, on simulated data, is in {workspace.root.absolute()}", flush=True)
    return run_command.run_and_summarise(workspace, lay_out_demo(workspace), direct=args.direct)
