"""`fabqual calc`: the product's formulas, one question at a time, with no workspace."""

import argparse
import json

from fabqual.cli.calc import acceleration, derating, rates
from fabqual.cli.calc.options import CalcResult, Calculators
from fabqual.cli.calc.text import result_as_text
from fabqual.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    calculators = Calculators(parser)
    for topic in (rates, acceleration, derating):
        topic.add_calculators(calculators)


def run(args: argparse.Namespace) -> int:
    try:
        result = args.calculate(args)
        as_json = _json(result)
    except ValueError as error:
        raise UsageError(
            f"calc {args.calculator}: {str(error).rstrip('.')}{'' if str(error)[-1] == '?' else '.'}"
        ) from None
    except ArithmeticError:
        raise UsageError(f"calc {args.calculator}: the answer is out of range. Check each input's unit.") from None
    print(as_json if args.json else result_as_text(result))
    return 0


def _json(result: CalcResult) -> str:
    try:
        return json.dumps(result, indent=2, allow_nan=False)
    except ValueError:
        raise OverflowError from None
