"""`fabqual init`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fabqual.domain.number_formats import counted, listed
from fabqual.plan.standards.library import built_in_names
from fabqual.workspace.paths import Workspace

if TYPE_CHECKING:
    from fabqual.commands.init.start import Started

_MOST_PROBLEMS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="a short name, which also names the inbox and report folders")
    parser.add_argument(
        "--standard", action="append", default=[], metavar="NAME", help=f"{', '.join(built_in_names())}; repeatable"
    )
    parser.add_argument(
        "--from",
        dest="files",
        action="extend",
        nargs="+",
        default=[],
        type=Path,
        metavar="FILE",
        help="the lab's files or folders: copy them to the inbox, and draft the plan from them",
    )


def run(args: Namespace) -> int:
    from fabqual.commands.init.start import start_qualification

    workspace = Workspace(args.workspace)
    inbox = workspace.inbox / args.id
    started = start_qualification(workspace, args.id, args.standard, args.files)
    if started.copied:
        print(f"Copied {counted(len(started.copied), 'file')} to {inbox}")
    for path in started.written:
        print(f"Wrote {path}")
    if args.files:
        print("\n".join(_findings(started, has_standard=bool(args.standard))))
        print("The plan is a draft. Check it, fill in what its comments ask for, then run `fabqual run`.")
    else:
        print(f"Edit the plan, put results in {inbox}, then run `fabqual run`.")
    return 0


def _findings(started: "Started", *, has_standard: bool) -> Iterator[str]:
    """Each test with its files and what is open about it, then each file that cannot be read."""
    yield ""
    for test in started.tests:
        aliases = [repr(label) for label, name in started.aliases.items() if name == test.name]
        yield f"{test.name}: {listed(test.files, 3)}" + (f", as {listed(aliases)}" if aliases else "")
        if test.choices:
            yield f"  It may be the standard's {' or '.join(test.choices)}: choose in the plan."
        elif test.standard is None:
            yield f"  It {'is not in the standard, and ' if has_standard else ''}needs a criterion."
        if offered := [limit.keys["parameter"] for limit in test.limits if limit.doubt]:
            yield f"  The plan has no limit yet for {listed(offered, 5)}."
    for name, problems in started.problems.items():
        yield f"{name} cannot be read yet:"
        yield from (f"  {problem}" for problem in problems[:_MOST_PROBLEMS])
        if more := problems[_MOST_PROBLEMS:]:
            yield f"  `fabqual check` shows {counted(len(more), 'more problem')}."
    yield ""
