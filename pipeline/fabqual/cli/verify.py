"""`fabqual verify`."""

import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabqual._version import __version__
from fabqual.bundle.verify import verify
from fabqual.cli.columns import VERDICT_WIDTH, align_columns
from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.results.qualification import NO_TARGET

_MOST_SHOWN = 12

_SHOWS = (
    "This shows that the verdicts and figures in the attached results follow from the attached plan and tables, and "
    "that the pages print each criterion's achieved figure."
)
_DOES_NOT = (
    "It does not show that the tables are what the lab measured, that the plan's criteria suit your use, or that the "
    "rest of the pages is unaltered. Nor is it a signature: anyone can make a report that agrees with itself. To know "
    "who issued this one, compare its SHA-256 with the one that the issuer gives you."
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("pdf", type=Path, metavar="PDF", help="a report that fabqual wrote")


def run(args: Namespace) -> int:
    verification = verify(args.pdf)
    results, differences = verification.results, verification.differences
    if differences:
        print(f"NOT VERIFIED: {args.pdf} differs from its own data in {counted(len(differences), 'place')}.")
        lines = differences[:_MOST_SHOWN]
        if len(differences) > _MOST_SHOWN:
            lines.append(f"and {len(differences) - _MOST_SHOWN} more.")
        print(*(f"  {_printable(line)}" for line in lines), sep="\n")
    else:
        print(f"VERIFIED: {args.pdf} agrees with its own data in all {exact(verification.figures)} figures.")
    print(f"\nComputed afresh: {_printable(results['title'])}: {results['verdict'] or NO_TARGET}")
    rows = [
        [test["verdict"] or NO_TARGET, _printable(f"{name} (with a waiver)" if test["waived"] else name)]
        for name, test in results["tests"].items()
    ]
    for line in align_columns(rows, min_widths=(VERDICT_WIDTH,), indent="  "):
        print(line)
    notes = [_SHOWS, _DOES_NOT] if not differences else []
    if results["simulated"]:
        notes.append("The report says that its data are simulated.")
    if withheld := [f"{test['test']} ({test['verdict']})" for test in results.get("withheld", [])]:
        notes.append(f"This edition has no data for {listed(withheld, 99)}. Those verdicts are taken as stated.")
    if verification.computed_by != __version__:
        notes.append(
            f"The report's results were computed by fabqual {verification.computed_by} and checked by {__version__}, "
            "so their wording was not compared. If figures differ, check it with the version that computed them."
        )
    for note in notes:
        print(f"\n{textwrap.fill(_printable(note), 100)}")
    print(f"\nSHA-256 {verification.sha256}")
    return 1 if differences else 0


def _printable(text: str) -> str:
    """The PDF is untrusted: its text must not move the cursor, nor add a line to the output."""
    return "".join(char if char.isprintable() else " " for char in text)
