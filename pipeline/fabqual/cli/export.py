"""`fabqual export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabqual.commands.export import export
from fabqual.errors import UsageError
from fabqual.workspace.paths import Workspace

_FORMATS = ("csv", "parquet", "xlsx")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID")
    parser.add_argument("--format", action="append", choices=_FORMATS, help="may be repeated (default: all three)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder to write to (default: reports/ID/export)")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    (qualification,) = workspace.qualifications(args.id)
    folder = args.out or workspace.reports / qualification / "export"
    if folder.resolve().is_relative_to(workspace.inbox.resolve()):
        raise UsageError(f"{folder} is in the inbox, where the export would be read as new results. Choose another.")
    print(*export(workspace, qualification, folder, args.format or _FORMATS), sep="\n")
    return 0
