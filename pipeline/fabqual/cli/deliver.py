"""`fabqual deliver`."""

from argparse import ArgumentParser, Namespace

from fabqual.cli.summary import print_errors_and_alerts
from fabqual.delivery.log import DeliveryLog
from fabqual.errors import UsageError
from fabqual.plan.settings import load_settings
from fabqual.runner.run import Run, run_deliveries
from fabqual.stages.deliver import dry_run, settle_doubts
from fabqual.state.outbox import read_outbox
from fabqual.state.survey import take_surveys
from fabqual.workspace.locks import run_lock
from fabqual.workspace.paths import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", nargs="?", metavar="ID", help="one qualification (default: all)")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--dry-run", action="store_true", help="show what would go to whom, and send nothing")
    modes.add_argument("--log", action="store_true", help="show the delivery log, and send nothing")
    modes.add_argument("--resend", metavar="CUSTOMER", help="a send in doubt did not arrive: repeat it")
    modes.add_argument("--arrived", metavar="CUSTOMER", help="a send in doubt did arrive: record that")


def run(args: Namespace) -> int:
    workspace = Workspace(args.workspace)
    ids = workspace.qualifications(args.id)
    load_settings(workspace.settings)
    if args.log:
        return _show_log(workspace, ids)
    if args.dry_run:
        return _show_dry_run(workspace, ids)
    if customer := args.resend or args.arrived:
        if not args.id:
            raise UsageError("Name the qualification too: `fabqual deliver ID --resend CUSTOMER`.")
        with run_lock(workspace):
            settle_doubts(workspace, args.id, customer, arrived=bool(args.arrived))
        if args.arrived:
            print(f"{args.id}: recorded as sent to {customer}.")
            return 0
    outcome = run_deliveries(workspace, ids)
    status = print_errors_and_alerts(outcome)
    held = False
    for name, survey in outcome.surveys.items():
        if name not in outcome.undelivered:
            outbox = read_outbox(workspace, survey)
            held |= bool(outbox.hold_reason and outbox.unsent)
            if not outbox.release:
                print(f"{name}: nothing is released. `fabqual approve {name} --by NAME` releases the latest revision.")
            elif not (outbox.sends or outbox.lacking):
                print(f"{name}: the plan names no customer with an `email` or a `folder`.")
            for send in outbox.sends:
                print(f"{name}: revision {send.revision} to {send.customer} ({send.to}): {outbox.state_of(send)}")
    return max(status, int(held))


def _show_dry_run(workspace: Workspace, ids: list[str]) -> int:
    surveys, faults = take_surveys(workspace, ids)
    status, lines = print_errors_and_alerts(Run({}, faults)), []
    for survey in surveys:
        for send, obstacle in dry_run(workspace, survey):
            verb = "would not send" if obstacle else "would send"
            line = f"{survey.id}: {verb} {send.file} ({send.verdict}) to {send.customer} ({send.to})"
            lines.append(f"{line}: {obstacle}" if obstacle else line)
            if obstacle:
                status = max(status, 1)
    print("\n".join(lines) or "Nothing to send.")
    return status


def _show_log(workspace: Workspace, ids: list[str]) -> int:
    events = [(event, name) for name in ids for event in DeliveryLog(workspace, name).history()]
    for event, name in sorted(events, key=lambda pair: pair[0].at):
        words = [event.at, name, event.file, event.to, event.state, event.message_id, event.detail]
        print("  ".join(filter(None, words)))
    if not events:
        print("Nothing has been sent.")
    return 0
