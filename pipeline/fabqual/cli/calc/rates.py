"""Calculators for failure rates, sample sizes and burn-in."""

import argparse
import math

from fabqual.cli.calc import conditions, options
from fabqual.cli.calc.options import CalcResult, Calculators
from fabqual.domain.time_units import HOURS_PER_YEAR
from fabqual.plan.checks.soft_error import REFERENCE_NEUTRON_FLUX_PER_CM2_H
from fabqual.stats import samples
from fabqual.stats.burn_in import EarlyFailures
from fabqual.stats.rates import (
    FIT_HOURS,
    PPM,
    chi_square,
    defect_density,
    fraction_upper,
    poisson_rate,
    soft_error_rate,
)

_LONGEST_BURN_IN = 1e12


def add_calculators(calculators: Calculators) -> None:
    parser = calculators.add("fit", "failure rate in FIT and MTTF, and the failures in a fleet", _fit)
    parser.add_argument("--units", type=options.count)
    options.add_failures(parser, "among them")
    options.add_confidence(parser, None, default_text="0.6")
    known = parser.add_mutually_exclusive_group(required=True)
    known.add_argument("--hours", type=options.positive, help="under stress, per unit; needs --units")
    known.add_argument("--device-hours", type=options.positive, help="under stress, of all units together")
    known.add_argument("--fit", type=options.positive, help="a published rate, which holds at --stress")
    parser.add_argument("--fleet", type=options.count, help="units in the field: gives their failures")
    parser.add_argument("--fleet-hours", type=options.positive, help="that each of them runs (default: 8760)")
    conditions.add_acceleration(parser)

    parser = calculators.add("ppm", "failing share of a sample, or of the first hours of use", _ppm)
    _add_sample(parser)
    parser.add_argument("--period-hours", type=options.positive, help="the early-life period; needs --hours")
    parser.add_argument("--hours", type=options.positive, help="under stress, per unit")
    parser.add_argument("--shape", type=options.share, help="Weibull β of early failures (default: 1, a constant rate)")
    conditions.add_acceleration(parser)

    parser = calculators.add("test-time", "the hours or units that show a FIT target", _test_time)
    parser.add_argument("--fit", type=options.positive, required=True, help="the target")
    known = parser.add_mutually_exclusive_group()
    known.add_argument("--units", type=options.count, help="gives the hours")
    known.add_argument("--hours", type=options.positive, help="gives the units")
    options.add_failures(parser, "to allow for")
    options.add_confidence(parser, 0.6)
    conditions.add_acceleration(parser)

    parser = calculators.add("sample-size", "the units that show a ppm, an LTPD or a defect density", _sample_size)
    target = parser.add_mutually_exclusive_group(required=True)
    target.add_argument("--ppm", type=options.ppm)
    target.add_argument("--ltpd-pct", type=options.percentage, help="JESD47's rule, always at 0.9")
    target.add_argument("--density-per-cm2", type=options.positive, help="needs --area-cm2")
    parser.add_argument("--area-cm2", type=options.positive, help="of one structure")
    options.add_failures(parser, "to allow for")
    options.add_confidence(parser, None, default_text="0.6 for ppm, 0.95 for a density")

    parser = calculators.add("allowed-failures", "the failures that a larger sample may have", _allowed_failures)
    parser.add_argument("--units", type=options.count, required=True)
    rule = parser.add_mutually_exclusive_group(required=True)
    rule.add_argument("--ltpd-pct", type=options.percentage, help="by JESD47's LTPD rule")
    rule.add_argument("--required-units", type=options.count, help="by the generic-data rule, such as 231")

    parser = calculators.add("burn-in", "the burn-in that reaches a ppm target, and what it costs", _burn_in)
    parser.add_argument("--scale", type=options.positive, required=True, help="Weibull t63 in use, in hours or cycles")
    parser.add_argument("--shape", type=options.positive, required=True, help="Weibull β")
    parser.add_argument("--defective", type=options.share, default=1.0, help="share that can fail early (default: 1)")
    question = parser.add_mutually_exclusive_group(required=True)
    question.add_argument("--target-ppm", type=options.ppm, help="gives the burn-in")
    question.add_argument("--time", type=options.not_negative, help="a burn-in: gives the fallout")
    parser.add_argument(
        "--period", type=options.positive, help="time in use (default: 8760; for ever with --defective)"
    )
    parser.add_argument("--per", choices=["shipped", "built"], default="shipped", help="unit (default: shipped)")
    parser.add_argument("--life", type=options.positive, help="wear-out life in use: gives the share used")
    conditions.add_acceleration(parser)

    parser = calculators.add("defect-density", "defects per cm² from a ramp's count, and the yield", _defect_density)
    _add_sample(parser, 0.95)
    parser.add_argument("--area-cm2", type=options.positive, required=True, help="of one structure")
    parser.add_argument("--product-area-cm2", type=options.positive, help="gives the yield")
    parser.add_argument("--systematic-yield", type=options.share, default=1.0, help="Ys (default: 1)")

    parser = calculators.add("soft-error", "FIT per megabit from upsets under a beam or source", _soft_error)
    parser.add_argument("--upsets", type=options.whole, required=True)
    parser.add_argument("--fluence-per-cm2", type=options.positive, required=True)
    parser.add_argument("--mbit", type=options.positive, required=True, help="exposed memory, in 2²⁰ bits")
    parser.add_argument(
        "--flux-per-cm2-h",
        type=options.positive,
        default=REFERENCE_NEUTRON_FLUX_PER_CM2_H,
        help="in the field (default: 13, for neutrons); for alphas, the package's emissivity",
    )
    options.add_confidence(parser, 0.9)


def _add_sample(parser: argparse.ArgumentParser, confidence: float = 0.6) -> None:
    parser.add_argument("--units", type=options.count, required=True)
    options.add_failures(parser, "among them")
    options.add_confidence(parser, confidence)


def _sample(args: argparse.Namespace) -> CalcResult:
    if args.failures > args.units:
        raise ValueError(f"--failures ({args.failures}) cannot exceed --units ({args.units})")
    return {"units": args.units, "failures": args.failures, "confidence": args.confidence, "sided": 1}


def _fit(args: argparse.Namespace) -> CalcResult:
    acceleration, result = conditions.acceleration_of(args)
    if args.fleet_hours and not args.fleet:
        raise ValueError("--fleet-hours needs --fleet, the number of units")
    if args.fit:
        if args.units or args.failures or args.confidence:
            raise ValueError("a published --fit takes no --units, --failures or --confidence")
        per_hour = args.fit / acceleration / FIT_HOURS
        result |= {"published_fit": args.fit}
    else:
        args.confidence = args.confidence or 0.6
        if args.hours and not args.units:
            raise ValueError("--hours needs --units; or give --device-hours")
        result |= (
            _sample(args) if args.units else {"failures": args.failures, "confidence": args.confidence, "sided": 1}
        )
        device_hours = args.device_hours or args.units * args.hours
        rate = poisson_rate(args.failures, device_hours * acceleration, args.confidence)
        per_hour = rate.upper
        result |= {"device_hours": device_hours, "equivalent_hours": device_hours * acceleration}
        result |= {"chi_square": rate.chi_square, "fit_estimate": rate.estimate * FIT_HOURS}
    result |= {"fit": per_hour * FIT_HOURS, "mttf_hours": 1 / per_hour}
    if args.fleet:
        hours = args.fleet_hours or HOURS_PER_YEAR
        share = -math.expm1(-per_hour * hours)  # failed units are not replaced
        result |= {
            "fleet": args.fleet,
            "fleet_hours": hours,
            "fleet_failures": args.fleet * share,
            "fleet_ppm": share * PPM,
        }
    return result


def _ppm(args: argparse.Namespace) -> CalcResult:
    result, exposure = _sample(args), float(args.units)
    acceleration, working = conditions.acceleration_of(args)
    if args.period_hours and args.hours:
        shape = args.shape or 1.0
        result = working | result | {"period_hours": args.period_hours, "shape": shape}
        exposure *= (args.hours * acceleration / args.period_hours) ** shape
    elif args.period_hours or args.hours or args.shape or working != {"acceleration": 1.0}:
        raise ValueError("ppm in use needs both --hours and --period-hours")
    rate = poisson_rate(args.failures, exposure, args.confidence)
    if rate.upper >= 1:
        raise ValueError("this test is too small to bound the failing share below 100 %")
    result |= {"chi_square": rate.chi_square, "ppm_estimate": rate.estimate * PPM, "ppm": rate.upper * PPM}
    if args.period_hours:
        result["fit"] = rate.upper / args.period_hours * FIT_HOURS
    return result


def _test_time(args: argparse.Namespace) -> CalcResult:
    acceleration, result = conditions.acceleration_of(args)
    quantile = chi_square(args.failures, args.confidence)
    device_hours = FIT_HOURS * quantile / (2 * args.fit * acceleration)
    result |= {
        "fit": args.fit,
        "failures": args.failures,
        "confidence": args.confidence,
        "sided": 1,
        "chi_square": quantile,
        "device_hours": device_hours,
    }
    if args.units:
        return result | _sample(args) | {"hours": device_hours / args.units}
    if args.hours:
        return result | {"hours": args.hours, "units": max(math.ceil(device_hours / args.hours), args.failures + 1)}
    return result


def _sample_size(args: argparse.Namespace) -> CalcResult:
    if bool(args.density_per_cm2) != bool(args.area_cm2):
        raise ValueError("--density-per-cm2 and --area-cm2 go together")
    if args.ltpd_pct:
        if args.confidence not in (None, samples.LOT_CONFIDENCE):
            raise ValueError("the LTPD rule is at a confidence of 0.9; for another, use --ppm")
        confidence, units = samples.LOT_CONFIDENCE, samples.ltpd_sample_size(args.ltpd_pct, args.failures)
    elif args.ppm:
        confidence = args.confidence or 0.6
        units = samples.sample_size(args.ppm / PPM, confidence, args.failures)
    else:
        confidence, defective = args.confidence or 0.95, -math.expm1(-args.density_per_cm2 * args.area_cm2)
        units = samples.binomial_sample_size(defective, confidence, args.failures)
    return {"failures": args.failures, "confidence": confidence, "sided": 1, "units": units}


def _allowed_failures(args: argparse.Namespace) -> CalcResult:
    if args.ltpd_pct:
        least, allowed = (
            samples.ltpd_sample_size(args.ltpd_pct),
            samples.ltpd_allowed_failures(args.units, args.ltpd_pct),
        )
    else:
        least, allowed = args.required_units, samples.generic_allowed_failures(args.units, args.required_units)
    if args.units < least:
        raise ValueError(f"{args.units} units are too few even with no failure: the rule needs {least}")
    return {"units": args.units, "confidence": samples.LOT_CONFIDENCE, "sided": 1, "allowed_failures": allowed}


def _burn_in(args: argparse.Namespace) -> CalcResult:
    if args.shape >= 1 and args.defective == 1 and args.target_ppm:
        raise ValueError("burn-in helps only where --shape is below 1, or a --defective share fails early")
    acceleration, result = conditions.acceleration_of(args)
    per_shipped = args.per == "shipped"
    period = args.period or (HOURS_PER_YEAR if args.defective == 1 else math.inf)
    # In units of the scale, so that no power of it overflows.
    early = EarlyFailures(args.shape, [(1.0, acceleration / args.scale)], args.defective)
    scaled_period, time = period / args.scale, args.time
    if args.target_ppm:
        time = early.burn_in_for(args.target_ppm / PPM, scaled_period, _LONGEST_BURN_IN, per_shipped=per_shipped)
        if time is None:
            raise ValueError(f"no burn-in reaches {args.target_ppm:g} ppm")
    life_used = time * acceleration
    return result | {
        "period": period if math.isfinite(period) else None,
        "per": args.per,
        "ppm_without": early.fallout(0, scaled_period) * PPM,
        "burn_in": time,
        "ppm_with": early.fallout(time, scaled_period, per_shipped=per_shipped) * PPM,
        "yield_loss_ppm": early.yield_loss(time) * PPM,
        "life_used": life_used,
        "life_used_pct": 100 * life_used / args.life if args.life else None,
    }


def _defect_density(args: argparse.Namespace) -> CalcResult:
    result = _sample(args)
    bound = defect_density(fraction_upper(args.failures, args.units, args.confidence), args.area_cm2)
    if bound is None:
        raise ValueError("with every structure defective, the density has no bound")
    result |= {
        "density_estimate_per_cm2": defect_density(args.failures / args.units, args.area_cm2),
        "density_per_cm2": bound,
    }
    if args.product_area_cm2:
        result["product_yield"] = args.systematic_yield * math.exp(-bound * args.product_area_cm2)
    return result


def _soft_error(args: argparse.Namespace) -> CalcResult:
    rate = soft_error_rate(args.upsets, args.fluence_per_cm2, args.mbit, args.flux_per_cm2_h, args.confidence)
    return {"flux_per_cm2_h": args.flux_per_cm2_h, "confidence": args.confidence, "sided": 1, **rate}
