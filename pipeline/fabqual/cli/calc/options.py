"""The flags that calculators share, and numbers that are refused outside their range."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from fabqual.physics.laws import CODATA, Constants

T = TypeVar("T")

# What a calculator gives, as JSON data. A value is a figure, a word, figures by name, or the rows of a table.
CalcValue = float | str | None | Mapping[str, float] | Sequence[Mapping[str, object]]
CalcResult = dict[str, CalcValue]


class Calculators:
    """The subcommands of `fabqual calc`."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print the answer as JSON")
        self._choices = parser.add_subparsers(dest="calculator", required=True, metavar="CALCULATOR")

    def add(
        self, name: str, summary: str, calculate: Callable[[argparse.Namespace], CalcResult]
    ) -> argparse.ArgumentParser:
        parser = self._choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print the answer as JSON")
        parser.set_defaults(calculate=calculate)
        return parser


def _ranged(expected: str, accepts: Callable[[float], bool]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and accepts(value)):
            raise argparse.ArgumentTypeError(f"{text!r} is not {expected}")
        return value

    return parse


number = _ranged("a number", lambda value: True)
positive = _ranged("a number above 0", lambda value: value > 0)
not_negative = _ranged("a number of 0 or more", lambda value: value >= 0)
celsius = _ranged("a temperature in °C", lambda value: value > -273)
fraction = _ranged("a fraction above 0 and below 1 (for 0.1 % write 0.001)", lambda value: 0 < value < 1)
share = _ranged("a fraction above 0 and at most 1 (for 50 % write 0.5)", lambda value: 0 < value <= 1)
ppm = _ranged("between 0.000001 and a million ppm", lambda value: 1e-6 <= value < 1e6)
percentage = _ranged("a percentage above 0 and below 100", lambda value: 1e-6 <= value < 100)
_confidence = _ranged("a confidence from 0.5 to below 1 (for 60 % write 0.6)", lambda value: 0.5 <= value < 1)
_whole = _ranged("a whole number of 0 or more", lambda value: 0 <= value <= 1e15 and value == int(value))


def whole(text: str) -> int:
    return int(_whole(text))


def count(text: str) -> int:
    positive(text)
    return whole(text)


def setting(text: str) -> tuple[str, float]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as temp_c=125")
    return column, number(value)


def without_repeats(pairs: Iterable[tuple[str, T]], flag: str) -> dict[str, T]:
    values: dict[str, T] = {}
    for key, value in pairs:
        if key in values:
            raise ValueError(f"{flag} gives {key} twice")
        values[key] = value
    return values


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def add_confidence(parser: argparse.ArgumentParser, default: float | None, default_text: str = "") -> None:
    parser.add_argument(
        "--confidence", type=_confidence, default=default, help=f"one-sided (default: {default_text or default})"
    )


def add_failures(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--failures", type=whole, default=0, help=f"{meaning} (default: 0)")


def add_constants(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rounded constants, to reproduce an older figure")
    group.add_argument(
        "--boltzmann-ev-per-k",
        type=_ranged("near 8.617e-5", lambda value: 8.5e-5 < value < 8.7e-5),
        default=CODATA.boltzmann_ev_per_k,
        metavar="K",
    )
    group.add_argument(
        "--zero-c-in-k",
        type=_ranged("near 273.15", lambda value: 273 <= value <= 273.2),
        default=CODATA.zero_c_in_k,
        metavar="T",
    )


def constants_of(args: argparse.Namespace) -> Constants:
    return Constants(args.boltzmann_ev_per_k, args.zero_c_in_k)
