"""Calculators for derating. Their flags are the keys of a plan's `[[derating]]`, and are checked as those are."""

import argparse
import re
from collections.abc import Mapping

from fabqual.cli.calc import options
from fabqual.cli.calc.options import CalcResult, Calculators, flag_of
from fabqual.errors import PlanError
from fabqual.plan.derating import JunctionDerating, TemperatureDerating, VoltageDerating
from fabqual.plan.schema import B, validated
from fabqual.qualify.derating import junction_result, temperature_result, voltage_result


def add_calculators(calculators: Calculators) -> None:
    parser = calculators.add("sn29500-voltage", "SN 29500-3's voltage factor πU for transistors", _voltage)
    parser.add_argument("--voltage-v", type=options.number, required=True, help="in operation")
    parser.add_argument("--max-voltage-v", type=options.number, required=True, help="the rating")

    parser = calculators.add("sn29500-temperature", "SN 29500's temperature factor πT", _temperature)
    parser.add_argument("--temp-c", type=options.number, required=True, help="the junction in operation")
    parser.add_argument("--reference-c", type=options.number, required=True, help="where the factor is 1")
    parser.add_argument("--a", type=options.number, required=True, help="the share of the first term")
    parser.add_argument("--ea1-ev", type=options.number, required=True)
    parser.add_argument("--ea2-ev", type=options.number, required=True)
    options.add_constants(parser)

    parser = calculators.add("tn", "normalised junction temperature: a value, a table, or a rate from a curve", _tn)
    parser.add_argument("--ambient-c", type=options.number, nargs="+", required=True, help="several give a table")
    parser.add_argument("--max-junction-c", type=options.number, nargs="+", required=True)
    power = parser.add_mutually_exclusive_group(required=True)
    for flag, base in (("--power-of-allowed", "that allowed at the ambient"), ("--power-of-rated", "the full rating")):
        power.add_argument(flag, type=options.number, nargs="+", metavar="S", help=f"the power over {base}")
    parser.add_argument("--start-c", type=options.number, default=25.0, help="where derating starts (default: 25)")
    parser.add_argument(
        "--curve", type=_point, nargs="+", default=[], metavar="TN=RATE", help="points of a failure-rate curve"
    )


def _point(text: str) -> list[float]:
    tn, equals, rate = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not TN=RATE, such as 0.6=12")
    return [options.number(tn), options.number(rate)]


def _block(kind: type[B], values: Mapping[str, object]) -> B:
    try:
        return validated(kind, {key: values[key] for key in kind.model_fields if key in values}, "")
    except PlanError as error:
        keys = "|".join(kind.model_fields)
        text = re.sub(rf"\b(?=\w+[_:])({keys})\b", lambda key: flag_of(key[0]), str(error))
        raise ValueError(" ".join(line.removeprefix(": ") for line in text.splitlines())) from None


def _voltage(args: argparse.Namespace) -> CalcResult:
    result = voltage_result(_block(VoltageDerating, vars(args)))
    return {"ratio": result["ratio"], "factor": result["factor"]}


def _temperature(args: argparse.Namespace) -> CalcResult:
    return {"factor": temperature_result(_block(TemperatureDerating, vars(args)), options.constants_of(args))["factor"]}


def _tn(args: argparse.Namespace) -> CalcResult:
    key = "power_of_rated" if args.power_of_rated else "power_of_allowed"
    highest_c = max(args.max_junction_c)
    rows: list[CalcResult] = []
    for max_junction_c in args.max_junction_c:
        for ambient_c in args.ambient_c:
            # In a table, an ambient that only some of the parts can stand has no row for the others.
            if ambient_c > max_junction_c and max_junction_c != highest_c:
                continue
            for ratio in getattr(args, key):
                row: CalcResult = {"max_junction_c": max_junction_c, "ambient_c": ambient_c, key: ratio}
                result = junction_result(
                    _block(JunctionDerating, {**row, "start_c": args.start_c, "curve": args.curve})
                )
                row |= {"junction_c": result["junction_c"], "tn": result["tn"], "over_rating": result["over_rating"]}
                if args.curve:
                    row["rate"] = result["rate"]
                rows.append(row)
    if len(args.max_junction_c) * len(args.ambient_c) * len(getattr(args, key)) > 1:
        return {"table": rows}
    if args.curve and rows[0]["rate"] is None:
        raise ValueError(f"Tn = {rows[0]['tn']:.4g} is beyond the ends of --curve; add a point there")
    return rows[0]
