"""`fabqual fit`: life-data analysis of one file."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any, get_args

from fabqual.cli.fit_text import life_as_text
from fabqual.domain.time_units import TimeUnit
from fabqual.errors import UsageError
from fabqual.physics.laws import LAWS
from fabqual.plan.checks.life import Distribution, Method

_LIFE_KEYS = "distribution method shape sigma burn_in burn_in_included duty times confidence bounds min_life"
_SOURCE_KEYS = (
    "units_per_cell tested_is_start failed_is_cumulative sheet decimal encoding delimiter header_row ignore_columns"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: fabqual fit life.csv --law temp_c=arrhenius --use temp_c=55 --fraction 0.001"
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of lifetimes or readouts")
    repeated: dict[str, Any] = {"action": "append"}
    flag: dict[str, Any] = {"action": "store_true", "default": None}

    add = parser.add_argument_group("model").add_argument
    add("--dist", dest="distribution", choices=get_args(Distribution), help="default: weibull")
    add(
        "--law",
        metavar="COLUMN=LAW",
        help=f"one of {', '.join(LAWS)}, stress_migration. arrhenius:0.7 fixes its constant; a comma parts candidates",
        **repeated,
    )
    add("--shape", type=float, help="fix the shape")
    add("--sigma", type=float, help="fix a lognormal's sigma")
    add("--method", choices=get_args(Method), help="default: maximum_likelihood")
    add("--burn-in", type=_time, metavar="TIME", help="the units had survived this long when the test began")
    add("--burn-in-included", help="the file's times already count the burn-in", **flag)
    add("--onset", metavar="PART:COLUMN=VALUE", help="a population or mode cannot occur below this stress", **repeated)

    add = parser.add_argument_group("life at use").add_argument
    add("--use", metavar="COLUMN=VALUE", help="the use condition, for each stress that has a law", **repeated)
    add("--fraction", type=float, help="give the time to this fraction failed (default: 0.001)", **repeated)
    add("--at", dest="times", type=_time, metavar="TIME", help="give the fraction, FIT and hazard then", **repeated)
    add("--min-life", type=_time, metavar="TIME", help="give the highest stress that reaches this life")
    add("--area-ratio", type=float, metavar="RATIO", help="the product's area over the test structure's")
    add("--duty", type=float, help="the part of the time for which the product is under stress")
    add("--confidence", type=float, help="two-sided (default: 0.95)")
    add("--bounds", choices=("likelihood", "wald"), help="default: likelihood")

    add = parser.add_argument_group("reading the file").add_argument
    add("--column", metavar="NAME=HEADER", help="such as time=upper or temp_c=oven", **repeated)
    add("--ignore-column", dest="ignore_columns", metavar="HEADER", help="leave a column out", **repeated)
    add("--status", metavar="CODE=failed|censored", help="what a status code means", **repeated)
    add("--units-per-cell", type=int, metavar="N", help="for readouts that give failures only")
    add("--tested-is-start", help="tested is the starting size, at every readout", **flag)
    add("--failed-is-cumulative", help="failed counts all failures so far", **flag)
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--header-row", type=int, metavar="N", help="the row of the column names")
    add("--delimiter", metavar="CHAR", help="between fields")
    add("--decimal", choices=(".", ","), metavar=".|,", help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1252")

    add = parser.add_argument_group("output").add_argument
    add("--time-unit", choices=get_args(TimeUnit), help="of results and of times given here (default: the file's)")
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", type=Path, metavar="PATH", help="write the charts to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    from fabqual.api import fit_file

    life, source = (
        {key: getattr(args, key) for key in keys.split() if getattr(args, key) is not None}
        for keys in (_LIFE_KEYS, _SOURCE_KEYS)
    )
    life["laws"] = {column: list(map(_law, text.split(","))) for column, text in _pairs("--law", args.law).items()}
    if args.fraction:
        life["fraction"], *life["fractions"] = args.fraction
    if args.area_ratio is not None:
        life["area"] = {"test": 1.0, "product": args.area_ratio}
    for place, level in _pairs("--onset", args.onset).items():
        part, _, column = place.rpartition(":")
        life.setdefault("onset", {}).setdefault(part, {})[column] = _number("--onset", level)
    source |= {"columns": _pairs("--column", args.column), "status": _pairs("--status", args.status)}
    use = {column: _number("--use", text) for column, text in _pairs("--use", args.use).items()}

    result = fit_file(args.file, use=use, time_unit=args.time_unit, source=source, **life)
    print(json.dumps(result, allow_nan=False) if args.json else life_as_text(result))
    if args.plot:
        from fabqual.report.charts import save_life_plot

        save_life_plot(result, args.plot)
        print(f"Charts: {args.plot}", file=sys.stderr)
    return 0


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in given or []:
        name, _, value = (part.strip() for part in word.partition("="))
        if not (name and value):
            raise UsageError(f"{flag} {word}: write it as NAME=VALUE.")
        if pairs.setdefault(name, value) != value:
            hint = " Part candidate laws with a comma." if flag == "--law" else ""
            raise UsageError(f"{flag} gives {name} twice.{hint}")
    return pairs


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise UsageError(f"{flag}: {text!r} is not a number. Write it with no unit.") from None


def _time(text: str) -> float | str:
    """A number, or text such as `10 years`, which is converted once the file's unit is known."""
    try:
        return float(text)
    except ValueError:
        return text


def _law(text: str) -> dict[str, str | float]:
    """`arrhenius`, `arrhenius:0.7`, or with named constants: `stress_migration:n=3.2:stress_free_c=270`."""
    name, *constants = (part.strip() for part in text.split(":"))
    law: dict[str, str | float] = {"law": name}
    for constant in constants:
        key, _, value = constant.rpartition("=")
        law[key or (LAWS[name].parameter if name in LAWS else "ea_ev")] = _number("--law", value)
    return law
