"""`fabqual approve`."""

from argparse import ArgumentParser, Namespace

from fabqual.runner.faults import as_user_error
from fabqual.runner.watch import request_run
from fabqual.stages.approve import approve
from fabqual.stages.index import update_index
from fabqual.state.releases import release_folder
from fabqual.workspace.locks import run_lock
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID")
    parser.add_argument("--by", required=True, metavar="NAME", help="who approves; the report prints it")
    parser.add_argument("--revision", type=int, metavar="N", help="the one you read; refused if there is a newer one")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    (qualification,) = workspace.qualifications(args.id)
    with run_lock(workspace):
        try:
            release, added = approve(workspace, qualification, args.by, args.revision)
        except Exception as error:
            raise as_user_error(workspace, error) from None
        label = f"{qualification}: revision {release.revision} ({release.verdict})"
        if not added:
            first = release.copies[0]
            print(f"{label} is released already ({first.approved_by}, {first.approved_at[:10]}).")
            return 0
        print(f"{label} released by {added[0].approved_by}.")
        for copy in added:
            print(f"  {release_folder(workspace, qualification, release.revision) / copy.file}  SHA-256 {copy.sha256}")
        if any(copy.recipient.customer for copy in added):
            print("`fabqual deliver` sends it, and so does the next run.")
        request_run(workspace)
        update_index(workspace, {}, {})
    return 0
