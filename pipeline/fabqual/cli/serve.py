"""`fabqual serve`."""

import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from fabqual.cli.summary import print_summary
from fabqual.errors import UsageError
from fabqual.flows.serve import serve
from fabqual.runner.run import Run
from fabqual.workspace.paths import Workspace

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, metavar="N", help="of the embedded Prefect server (default: 4200; 0 takes a free one)"
    )


def run(args: Namespace) -> int:
    if not 0 <= (args.port or 0) <= 65535:
        raise UsageError("--port must be from 0 to 65535.")
    workspace = Workspace(args.workspace.absolute())

    def show(outcome: Run) -> None:
        with suppress(OSError):  # a full disk or a closed terminal under the log must not end the service
            print_summary(workspace, outcome)
            sys.stdout.flush()

    earlier_handlers = {number: signal.signal(number, _stop) for number in _STOP_SIGNALS}
    try:
        serve(workspace, args.port, show)
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
    return 0


def _stop(*_: object) -> None:
    """A second signal ends this process at once, and its children follow."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    raise KeyboardInterrupt
