"""`fabqual calc`: the product's formulas, one question at a time, with no workspace."""

import argparse
import json

from fabqual.cli.calc import acceleration, derating, rates
from fabqual.cli.calc.options import Calculators
from fabqual.cli.calc.text import show
from fabqual.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    calculators = Calculators(parser)
    for topic in (rates, acceleration, derating):
        topic.add_calculators(calculators)


def run(args: argparse.Namespace) -> int:
    try:
        answer = args.calculate(args)
        as_json = _json(answer)
    except ValueError as error:
        raise UsageError(
            f"calc {args.calculator}: {str(error).rstrip('.')}{'' if str(error)[-1] == '?' else '.'}"
        ) from None
    except ArithmeticError:
        raise UsageError(f"calc {args.calculator}: the answer is out of range. Check each input's unit.") from None
    print(as_json if args.json else show(answer))
    return 0


def _json(answer: object) -> str:
    try:
        return json.dumps(answer, indent=2, allow_nan=False)
    except ValueError:
        raise OverflowError from None
