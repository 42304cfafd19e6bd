"""The command line. A command is a module with `add_arguments(parser)` and `run(args)`, loaded only when called."""

import argparse
import io
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from fabqual._version import __version__
from fabqual.errors import FabqualError, own_fault

COMMANDS = {
    "demo": "lay out the demo workspace and run it",
    "init": "start a qualification: a commented plan, drafted from any files given",
    "check": "show how a file would be read, and each problem in it",
    "run": "ingest, analyse, publish and deliver whatever is new",
    "ingest": "store new lab files",
    "report": "analyse the stored data and write the reports",
    "status": "verdicts, what is still missing, open questions, and rejected files",
    "answer": "settle the open questions about a qualification's data",
    "withdraw": "take a file out of the results, with a reason",
    "export": "write survival tables and results for JMP, Minitab or Excel",
    "approve": "release the latest revision",
    "deliver": "send released reports to their customers",
    "verify": "recompute a PDF's results from its attachments",
    "serve": "run nightly and whenever a file lands",
    "fit": "life-data analysis of one file",
    "calc": "calculators: acceleration, FIT, ppm, sample size, burn-in, derating",
}

_WORKSPACE_FLAGS = ("-w", "--workspace")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and gives its exit status. A fault that the user can mend is one message, with no traceback."""
    words = list(sys.argv[1:] if argv is None else argv)
    _show_progress()
    try:
        args = _parser(words).parse_args(words)
        return import_module(f"fabqual.cli.{args.command}").run(args)
    except FabqualError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would fail again
        return 1
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. The next run goes on from here.", file=sys.stderr)
        return 130
    except Exception as error:
        traceback.print_exception(error)
        print(f"error: {own_fault(error, 'the lines above')}", file=sys.stderr)
        return 1


class _ProgressHandler(logging.Handler):
    """Progress and warnings go to standard error, so that standard output holds only the result."""

    def emit(self, record: logging.LogRecord) -> None:
        label = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        print(f"{label}{record.getMessage()}", file=sys.stderr, flush=True)


def _show_progress() -> None:
    logger = logging.getLogger("fabqual")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    if not any(isinstance(handler, _ProgressHandler) for handler in logger.handlers):
        logger.addHandler(_ProgressHandler())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks χ or µ must not end the run


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fabqual", description="Turns a lab's stress-test results into a qualification report."
    )
    parser.add_argument("--version", action="version", version=f"fabqual {__version__}")
    _add_workspace(parser, Path())
    chosen = next(
        (word for before, word in pairwise(["", *words]) if word in COMMANDS and before not in _WORKSPACE_FLAGS), None
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_workspace(command, argparse.SUPPRESS)
        if name == chosen:
            import_module(f"fabqual.cli.{name}").add_arguments(command)
    return parser


def _add_workspace(parser: argparse.ArgumentParser, default: object) -> None:
    parser.add_argument(
        *_WORKSPACE_FLAGS, type=Path, default=default, metavar="DIR", help="the workspace (default: this folder)"
    )
