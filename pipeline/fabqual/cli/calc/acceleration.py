"""Calculators for the acceleration models, and the scaling rules that go with them."""

import argparse
import math
from functools import partial

from fabqual.cli.calc import conditions, options
from fabqual.cli.calc.options import CalcResult, Calculators, flag_of
from fabqual.physics.acceleration import AccelerationModel
from fabqual.physics.missions import Equivalence, Phase
from fabqual.physics.models import MODELS, Form
from fabqual.physics.wear import SolderJoint, StressMigration
from fabqual.plan.mechanisms import library

_MEANINGS = {
    "ea_ev": "activation energy",
    "n": "exponent",
    "m": "exponent",
    "gamma": "γ, per unit of the stress",
    "b": "b, with the stress in its column's unit (RH in per cent)",
    "s": "s, per root of the stress",
    "phi_k": "Φ, which is Ea/k",
    "c_k": "c, which is Ea/k",
    "distance_mm": "L, from the neutral point",
    "height_mm": "h, of the joint",
    "mismatch_ppm_per_k": "Δα, between part and board",
    "factor": "F",
    "ductility": "εf",
    "stress_free_c": "T₀",
}


def add_calculators(calculators: Calculators) -> None:
    parser = calculators.add("acceleration", "any product of laws, one for each stress", _product_of_laws)
    _add_conditions_and_times(parser)
    conditions.add_laws(parser)

    for name, form in MODELS.items():
        summary = f"{form.title}: life ∝ {form.formula}"
        parser = calculators.add(name.replace("_", "-"), summary, partial(_named_model, form))
        _add_conditions_and_times(parser)
        for key, default in form.defaults.items():
            usual = "" if default is None else f" (default: {default:g})"
            parser.add_argument(flag_of(key), type=options.number, metavar="X", help=_MEANINGS[key] + usual)
        if form.materials:
            parser.add_argument("--material", choices=list(form.materials), help="takes its usual constants")
        if "gamma" in form.defaults:
            parser.add_argument("--k-nm-per-v", type=options.positive, metavar="K", help="γ = K / thickness")
            parser.add_argument("--thickness-nm", type=options.positive, metavar="T", help="of the oxide")
        if name == "engelmaier":
            parser.add_argument("--fraction", type=options.fraction, default=0.5, help="failed (default: 0.5)")
            parser.add_argument("--shape", type=options.positive, default=4.0, help="Weibull β (default: 4)")

    parser = calculators.add("current-limit", "a current rating at other temperatures, by Black", _current_limit)
    parser.add_argument("--current", type=options.positive, required=True, help="the rating, in any unit")
    parser.add_argument("--rated-c", type=options.celsius, required=True, help="where it holds")
    parser.add_argument("--temp-c", type=options.celsius, nargs="+", required=True, help="where it is wanted")
    parser.add_argument("--ea-ev", type=options.number, required=True, help="activation energy")
    parser.add_argument("--n", type=options.positive, required=True, help="current exponent")
    options.add_constants(parser)

    parser = calculators.add("area", "Weibull area or length scaling: (test / product)^(1/β)", _area)
    parser.add_argument("--test-area", type=options.positive, required=True, help="or length")
    parser.add_argument("--product-area", type=options.positive, required=True, help="in the same unit")
    parser.add_argument("--shape", type=options.positive, required=True, help="Weibull β")
    parser.add_argument("--test-life", type=options.positive, help="of the test structure, in any unit")

    parser = calculators.add("drift", "HCI or BTI: when a shift of A·tⁿ reaches its criterion", _drift)
    parser.add_argument("--shift", type=options.positive, required=True, help="its size under stress")
    parser.add_argument("--time", type=options.positive, required=True, help="when it was measured, in any unit")
    parser.add_argument("--n", type=options.positive, required=True, help="time exponent")
    parser.add_argument("--criterion", type=options.positive, required=True, help="the shift that fails")
    parser.add_argument("--duty", type=options.share, default=1.0, help="share of use spent under bias (default: 1)")
    conditions.add_acceleration(parser)

    parser = calculators.add("junction", "junction temperature: Tj = Ta + θja·P", _junction)
    parser.add_argument("--ambient-c", type=options.celsius, required=True)
    parser.add_argument("--power-w", type=options.not_negative, required=True)
    parser.add_argument("--theta-ja-c-per-w", type=options.positive, required=True, metavar="THETA")

    calculators.add("mechanisms", "the library of mechanisms, with their usual Ea", _mechanisms)


def _add_conditions_and_times(parser: argparse.ArgumentParser) -> None:
    conditions.add_conditions(parser)
    times = parser.add_mutually_exclusive_group()
    times.add_argument("--test-time", type=options.positive, metavar="T", help="hours or cycles: gives the time in use")
    times.add_argument("--use-time", type=options.positive, metavar="T", help="hours or cycles: gives the test time")
    times.add_argument(
        "--phase",
        nargs="+",
        action="append",
        metavar=("TIME", "COLUMN=VALUE"),
        help="one phase of a mission, over what --use gives; repeat for each",
    )


def _product_of_laws(args: argparse.Namespace) -> CalcResult:
    return _equivalent_times(conditions.model_of(args), args)


def _named_model(form: Form, args: argparse.Namespace) -> CalcResult:
    given = {key: value for key in form.defaults if (value := getattr(args, key)) is not None}
    if "gamma" in form.defaults and (args.k_nm_per_v or args.thickness_nm):
        if "gamma" in given or not (args.k_nm_per_v and args.thickness_nm):
            raise ValueError("give either --gamma, or both --k-nm-per-v and --thickness-nm")
        given["gamma"] = args.k_nm_per_v / args.thickness_nm
    others = (column for column, _ in args.stress if column not in ("temp_c", *conditions.HEATING))
    column = next(others, None) if form.column else None
    model = form.build(given, getattr(args, "material", None), column, spell=flag_of)

    result, term = _equivalent_times(model, args), model.terms[0]
    if isinstance(term, StressMigration):
        result["worst_temp_c"] = term.worst_temp_c(options.constants_of(args))
    if isinstance(term, SolderJoint):
        result |= {"fraction": args.fraction, "shape": args.shape}
        for place in ("stress", "use"):
            if isinstance(condition := result.get(place), dict):
                result[f"cycles_at_{place}"] = term.cycles(condition, args.fraction, args.shape)
    return result


def _equivalent_times(model: AccelerationModel, args: argparse.Namespace) -> CalcResult:
    if args.phase:
        return _mission(model, args)
    acceleration, result = conditions.acceleration_between(model, args)
    if args.test_time:
        result |= {"test_time": args.test_time, "use_time": args.test_time * acceleration}
    if args.use_time:
        result |= {"use_time": args.use_time, "test_time": args.use_time / acceleration}
    return result


def _mission(model: AccelerationModel, args: argparse.Namespace) -> CalcResult:
    stress, phases = conditions.condition(model, args.stress, "--stress", args), []
    for number, (time, *settings) in enumerate(args.phase, 1):
        try:
            duration, stated = (
                options.positive(time),
                options.without_repeats(map(options.setting, settings), "--phase"),
            )
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--phase takes a time and then its condition, but {error}") from None
        pairs = (options.without_repeats(args.use, "--use") | stated).items()
        phases.append(Phase(f"phase {number}", duration, conditions.condition(model, pairs, f"phase {number}", args)))
    mission = Equivalence(
        phases, [model.factors(stress, phase.condition, options.constants_of(args)) for phase in phases]
    )
    return {
        "laws": model.describe(),
        "stress": stress,
        "phases": mission.rows(),
        "acceleration": mission.acceleration,
        "use_time": sum(phase.duration for phase in phases),
        "test_time": mission.needed,
    }


def _current_limit(args: argparse.Namespace) -> CalcResult:
    heat, constants = MODELS["arrhenius"].build({"ea_ev": args.ea_ev}, spell=flag_of), options.constants_of(args)

    def limit(temp_c: float) -> float:
        return args.current * heat.acceleration({"temp_c": args.rated_c}, {"temp_c": temp_c}, constants) ** (1 / args.n)

    return {"limits": [{"temp_c": temp_c, "current": limit(temp_c)} for temp_c in args.temp_c]}


def _area(args: argparse.Namespace) -> CalcResult:
    ratio = math.exp((math.log(args.test_area) - math.log(args.product_area)) / args.shape)
    result: CalcResult = {"life_ratio": ratio}
    if args.test_life:
        result["product_life"] = args.test_life * ratio
    return result


def _drift(args: argparse.Namespace) -> CalcResult:
    acceleration, result = conditions.acceleration_of(args)
    test_time = args.time * (args.criterion / args.shift) ** (1 / args.n)
    return result | {
        "duty": args.duty,
        "test_time": test_time,
        "use_time": test_time * acceleration / args.duty,
    }


def _junction(args: argparse.Namespace) -> CalcResult:
    return {"junction_c": args.ambient_c + args.theta_ja_c_per_w * args.power_w}


def _mechanisms(args: argparse.Namespace) -> CalcResult:
    return {"mechanisms": [{"name": name, **usual.model_dump()} for name, usual in library().items()]}
