"""`fabqual verify`."""

import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fabqual._version import __version__
from fabqual.bundle.verify import verify
from fabqual.domain.number_formats import counted, exact, listed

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
    found = verify(args.pdf)
    results, differences = found.results, found.differences
    if differences:
        print(f"NOT VERIFIED: {args.pdf} differs from its own data in {counted(len(differences), 'place')}.")
        lines = differences[:_MOST_SHOWN] + [f"and {len(differences) - _MOST_SHOWN} more."] * (
            len(differences) > _MOST_SHOWN
        )
        print(*(f"  {_printable(line)}" for line in lines), sep="\n")
    else:
        print(f"VERIFIED: {args.pdf} agrees with its own data in all {exact(found.figures)} figures.")
    print(f"\nComputed afresh: {_printable(results['title'])}: {results['verdict']}")
    for name, test in results["tests"].items():
        print(f"  {test['verdict']:<10}  {_printable(name)}{' (with a waiver)' * bool(test['waived'])}")
    notes = [_SHOWS, _DOES_NOT] if not differences else []
    if results["simulated"]:
        notes.append("The report says that its data are simulated.")
    if withheld := [f"{test['test']} ({test['verdict']})" for test in results.get("withheld", [])]:
        notes.append(f"This edition has no data for {listed(withheld, 99)}. Those verdicts are taken as stated.")
    if found.made_by != __version__:
        notes.append(
            f"The report was made by fabqual {found.made_by} and checked by {__version__}, so its wording was not "
            "compared. If figures differ, check it with the version that made it."
        )
    for note in notes:
        print(f"\n{textwrap.fill(_printable(note), 100)}")
    print(f"\nSHA-256 {found.sha256}")
    return 1 if differences else 0


def _printable(text: str) -> str:
    """The PDF is anybody's: its text must not move the cursor, nor add a line to this answer."""
    return "".join(char if char.isprintable() else " " for char in text)
