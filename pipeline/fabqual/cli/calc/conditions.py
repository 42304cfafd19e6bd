"""A stress, a use condition and the laws between them, as flags."""

import argparse
from collections.abc import Iterable

from fabqual.cli.calc import options
from fabqual.cli.calc.options import CalcResult
from fabqual.errors import PlanError, suggest
from fabqual.physics.acceleration import SWING, AccelerationModel, LawTerm
from fabqual.physics.laws import LAWS
from fabqual.plan.analyses import PlanAnalyses
from fabqual.plan.schema import validated

# Columns that give `temp_c`, and that no law reads.
HEATING = ("ambient_c", "power_w", "joule_rise_k")


def add_conditions(parser: argparse.ArgumentParser) -> None:
    for flag, meaning in (("--stress", "the test's, such as temp_c=125"), ("--use", "the field's, such as temp_c=55")):
        parser.add_argument(
            flag, type=options.setting, nargs="+", action="extend", default=[], metavar="COLUMN=VALUE", help=meaning
        )
    parser.add_argument(
        "--theta-ja-c-per-w",
        type=options.positive,
        metavar="THETA",
        help="for self-heating: a condition then gives ambient_c and power_w in place of temp_c",
    )
    options.add_constants(parser)


def add_laws(parser: argparse.ArgumentParser) -> None:
    heat = parser.add_mutually_exclusive_group()
    heat.add_argument("--ea-ev", type=options.number, metavar="EA", help="Arrhenius on temp_c")
    heat.add_argument("--mechanism", metavar="NAME", help="the same, with an Ea from 'calc mechanisms'")
    parser.add_argument(
        "--law",
        type=_law,
        action="append",
        default=[],
        metavar="COLUMN=LAW:CONSTANT",
        help=f"such as voltage_v=exponential:3; repeat for each stress. Laws: {', '.join(LAWS)}",
    )


def add_acceleration(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--acceleration", type=options.positive, metavar="AF", help="if known; or give --stress, --use and the laws"
    )
    add_conditions(parser)
    add_laws(parser)


def acceleration_of(args: argparse.Namespace) -> tuple[float, CalcResult]:
    """The acceleration factor (1 where no flag gives one), and a result that holds it with any working."""
    if not (args.stress or args.use or args.law or args.mechanism or args.theta_ja_c_per_w or args.ea_ev is not None):
        factor = args.acceleration or 1.0
        return factor, {"acceleration": factor}
    if args.acceleration:
        raise ValueError("give --acceleration, or --stress and --use with their laws, not both")
    return acceleration_between(model_of(args), args)


def model_of(args: argparse.Namespace) -> AccelerationModel:
    """The laws given; with none at all, Arrhenius at the generic Ea."""
    laws = list(args.law)
    if args.ea_ev is not None:
        laws.append(("temp_c", {"law": "arrhenius", "ea_ev": args.ea_ev}))
    elif args.mechanism or not laws:
        (term,) = PlanAnalyses().mechanism(args.mechanism or "generic").terms
        assert isinstance(term, LawTerm)
        laws.append((term.column, {"law": term.law, "ea_ev": term.value}))
    data = {"mechanisms": {"given": options.without_repeats(laws, "--law, with --ea-ev or --mechanism,")}}
    try:
        return validated(PlanAnalyses, data, "").mechanism("given")
    except PlanError as error:
        raise ValueError(str(error).replace(": mechanisms.given", "").lstrip(".: ")) from None


def acceleration_between(model: AccelerationModel, args: argparse.Namespace) -> tuple[float, CalcResult]:
    """The acceleration factor from --stress to --use, and a result that holds it with its working."""
    stress, use = condition(model, args.stress, "--stress", args), condition(model, args.use, "--use", args)
    constants = options.constants_of(args)
    factors, acceleration = model.factors(stress, use, constants), model.acceleration(stress, use, constants)
    return acceleration, {
        "laws": model.describe(),
        "stress": stress,
        "use": use,
        "factors": factors,
        "acceleration": acceleration,
    }


def condition(
    model: AccelerationModel, pairs: Iterable[tuple[str, float]], flag: str, args: argparse.Namespace
) -> dict[str, float]:
    """The stresses that the model reads. One that it would ignore is refused, since the user expects it to count."""
    given = options.without_repeats(pairs, flag)
    if any(column in given for column in HEATING):
        if "ambient_c" not in given or "temp_c" in given:
            raise ValueError(f"{flag}: give temp_c for the junction, or else ambient_c with its heating")
        power_w, joule_k = given.pop("power_w", 0.0), given.pop("joule_rise_k", 0.0)
        if power_w < 0 or joule_k < 0:
            raise ValueError(f"{flag}: power_w and joule_rise_k cannot be negative")
        if power_w and not args.theta_ja_c_per_w:
            raise ValueError(f"{flag}: power_w needs --theta-ja-c-per-w")
        given["temp_c"] = given.pop("ambient_c") + power_w * (args.theta_ja_c_per_w or 0) + joule_k
    elif args.theta_ja_c_per_w and flag == "--stress":
        raise ValueError("--theta-ja-c-per-w needs ambient_c and power_w under --stress, in place of temp_c")
    known = [*model.columns, *(SWING if set(model.columns) & set(SWING) else ())]
    if ignored := [column for column in given if column not in known]:
        raise ValueError(f"{flag}: no law here uses {ignored[0]}. {suggest(ignored[0], known)}")
    return model.read(given, flag, options.constants_of(args))


def _law(text: str) -> tuple[str, dict[str, str | float]]:
    column, _, rest = text.partition("=")
    law, colon, constant = rest.partition(":")
    if not (column and colon):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=LAW:CONSTANT, such as voltage_v=power:40")
    if law not in LAWS:
        raise argparse.ArgumentTypeError(f"there is no law {law!r}. {suggest(law, LAWS)}")
    return column, {"law": law, LAWS[law].parameter: options.number(constant)}
