"""`fabqual init`."""

from argparse import ArgumentParser, Namespace

from fabqual.commands.init import start_qualification
from fabqual.plan.standards.library import built_in_names
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="a short name, which also names the inbox and report folders")
    parser.add_argument(
        "--standard", action="append", default=[], metavar="NAME", help=f"{', '.join(built_in_names())}; repeatable"
    )


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    for path in start_qualification(workspace, args.id, args.standard):
        print(f"Wrote {path}")
    print(f"Edit the plan, put results in {workspace.inbox / args.id}, then run `fabqual run`.")
    return 0
