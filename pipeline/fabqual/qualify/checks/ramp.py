"""The `ramp` check: breakdown voltages classed as modes A, B and C, and the density of the defects behind A and B."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.results.checks import BreakdownPoint, RampLot, RampResult, RampTally
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.errors import suggest
from fabqual.plan.checks.ramp import Ramp
from fabqual.qualify.findings import Check, Finding, Verdict, not_estimable
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.rates import defect_density, fraction_upper
from fabqual.stats.samples import binomial_sample_size

_WHAT = "The defect density"
_UNIT = ["lot", "cell", "unit"]
_SURE = 0.95
_POINTS_DRAWN = 100  # of the low tail, where the defects are, and as many again of the rest
# No dielectric holds this many times its operating voltage: such a reading is in millivolts, or an overflow code.
_IMPLAUSIBLE_RATIO = 300


def check_ramp(subject: Subject) -> Check:
    """Classes each structure by its breakdown voltage, and bounds the defect density of the pooled lots."""
    block = subject.test.ramp
    assert block
    operating_v, intrinsic_v = block.thresholds_v(subject.use)
    of_both = Ceiling("per cm²", block.max_density_per_cm2, block.confidence)
    of_mode_a = Ceiling("per cm²", block.max_mode_a_per_cm2, block.confidence)
    targets = [("A and B", of_both), ("A", of_mode_a)]
    required = "; ".join(f"mode {modes}: {ceiling.required}" for modes, ceiling in targets if ceiling.most) or None

    units = _structures(subject, block.parameter)
    volts, flagged = pl.col("value"), pl.col("failing")
    mode = (
        pl.when((volts <= operating_v) | (volts.is_null() & flagged))
        .then(pl.lit("A"))
        .when((volts < intrinsic_v) | flagged)
        .then(pl.lit("B"))
        .when(volts <= operating_v * _IMPLAUSIBLE_RATIO)
        .then(pl.lit("C"))
    )
    units = units.with_columns(mode=mode)
    classed, unknown = units.drop_nulls("mode"), units.filter(pl.col("mode").is_null())
    if classed.is_empty():
        parameters = subject.evidence.readings["parameter"].unique().sort()
        why = f"no structure has a usable reading of {block.parameter!r} in volts"
        if parameters.is_empty():
            why += ". A ramp's file has no time column"
        elif unknown["value"].is_null().all():
            why += f". {suggest(block.parameter, parameters).rstrip('.?')} (set ramp.parameter)"
        return not_estimable("ramp", _WHAT, why, required)

    total = _tally(classed, block)
    findings = [
        _judge(modes, ceiling, total, block)
        for modes, ceiling in targets
        if ceiling.most or (ceiling is of_both and not required)
    ]
    lots: list[RampLot] = [
        {"lot": str(lot), **_tally(rows, block)} for (lot,), rows in classed.group_by("lot", maintain_order=True)
    ]
    if unknown.height:
        names = listed([f"{unit or 'no id'} of lot {lot}" for lot, unit in unknown["lot", "unit"].rows()])
        text = (
            f"No usable reading of {block.parameter} in volts for {counted(int(unknown['count'].sum()), 'structure')}: "
            f"{names}. Supply it, or remove the structure with a disposition."
        )
        findings.append(Finding(Verdict.INCOMPLETE, text))

    if all(own.verdict == Verdict.PASS for own in findings):
        findings += [*_diluted_cells(classed, block), *_diluted_lots(lots, block)]

    warnings = []
    if doubted := classed.filter(flagged, volts >= intrinsic_v).height:
        warnings.append(f"Counted as mode B: {counted(doubted, 'structure')} that failed despite an intrinsic voltage.")
    if (cells := classed["cell"].n_unique()) > 1:
        warnings.append(f"The defect density pools {cells} stress conditions. Make each a test to judge it alone.")
    if len(lots) > 1 and block.max_density_per_cm2:
        warnings += (
            f"Lot {lot['lot']} alone is above the allowed defect density; the lots are judged pooled."
            for lot in lots
            if (estimate := lot["density_estimate_per_cm2"]) is None or estimate > block.max_density_per_cm2
        )

    density, area_cm2 = total["density_per_cm2"], block.product_area_cm2
    result: RampResult = {
        "status": "ok",
        **total,
        "parameter": block.parameter,
        "area_cm2": block.area_cm2,
        "operating_v": operating_v,
        "intrinsic_v": intrinsic_v,
        "confidence": block.confidence,
        "max_density_per_cm2": block.max_density_per_cm2,
        "max_mode_a_per_cm2": block.max_mode_a_per_cm2,
        "product_area_cm2": block.product_area_cm2,
        "sided": 1,
        "product_yield": math.exp(-density * area_cm2) if area_cm2 and density is not None else None,
        "lots": lots,
        "points": _points(classed),
    }
    achieved = "every structure is defective" if density is None else of_both.achieved(density)
    return Check(findings, required, achieved, {"ramp": result}, warnings)


def _diluted_cells(classed: pl.DataFrame, block: Ramp) -> Iterator[Finding]:
    """Structures under another condition must not hide those that miss the target under theirs."""
    for (cell,), rows in classed.sort("cell").group_by("cell", maintain_order=True):
        estimate, where = _tally(rows, block)["density_estimate_per_cm2"], show_cell(cell_stress(cell))
        if (most := block.max_density_per_cm2) and (estimate is None or estimate > most):
            text = f"The structures at {where} alone are above the allowed defect density. Make each condition a test."
            yield Finding(Verdict.INCOMPLETE, text, f"above the allowed density at {where}")


def _diluted_lots(lots: list[RampLot], block: Ramp) -> Iterator[Finding]:
    """Lots are judged pooled, but one whose lower limit is above the target has not had bad luck."""
    for lot in lots if block.max_density_per_cm2 else ():
        least = 1 - fraction_upper(lot["modes"]["C"], lot["units"], _SURE)
        if (density := defect_density(least, block.area_cm2)) is None or density > (block.max_density_per_cm2 or 0):
            share = f"{lot['units'] - lot['modes']['C']} of {lot['units']}"
            text = f"Lot {lot['lot']} alone is clearly above the allowed defect density, with {share} in mode A or B."
            yield Finding(Verdict.INCOMPLETE, text, f"lot {lot['lot']}: {share} defective")


def _structures(subject: Subject, parameter: str) -> pl.DataFrame:
    """Each structure with the size of its breakdown voltage, less those that a disposition excuses.

    It is `failing` if anything failed it, such as the leakage test before the ramp.
    """
    readings, survival = subject.evidence.readings, subject.evidence.survival
    ramped = pl.col("parameter").str.to_lowercase() == parameter.lower()
    measured = readings.group_by(_UNIT).agg(pl.col("value").filter(ramped).abs().min(), pl.col("failing").any())
    # Survivors carry no ids there, and `measured` has each of them already.
    others = survival.filter(pl.col("state") != "survived").select(*_UNIT, "count", "state")
    known = others.join(measured, on=_UNIT, how="full", coalesce=True)
    state = pl.col("state").fill_null("survived")
    failing = pl.col("failing").fill_null(False) | state.is_in(["failed", "time_zero"])
    return (
        known.filter(~state.is_in(["removed", "discounted"]))
        .select(*_UNIT, "value", count=pl.col("count").fill_null(1), failing=failing)
        .sort(_UNIT)
    )


def _tally(units: pl.DataFrame, block: Ramp) -> RampTally:
    modes = {mode: int(units.filter(pl.col("mode") == mode)["count"].sum()) for mode in "ABC"}
    count, defective = sum(modes.values()), modes["A"] + modes["B"]
    return {
        "units": count,
        "modes": modes,
        "density_per_cm2": defect_density(fraction_upper(defective, count, block.confidence), block.area_cm2),
        "density_estimate_per_cm2": defect_density(defective / count, block.area_cm2),
        "mode_a_per_cm2": defect_density(fraction_upper(modes["A"], count, block.confidence), block.area_cm2),
        "mode_a_estimate_per_cm2": defect_density(modes["A"] / count, block.area_cm2),
        "median_v": units.filter(mode="C").select(pl.col("value").median()).item(),
    }


def _judge(modes: str, ceiling: Ceiling, total: RampTally, block: Ramp) -> Finding:
    defects = sum(total["modes"][mode] for mode in modes.split(" and "))
    if modes == "A":
        bound, estimate = total["mode_a_per_cm2"], total["mode_a_estimate_per_cm2"]
    else:
        bound, estimate = total["density_per_cm2"], total["density_estimate_per_cm2"]
    share = f"{exact(defects)} of {counted(total['units'], 'structure')} in mode {modes.replace('and', 'or')}"
    if bound is None or estimate is None:
        verdict = Verdict.FAIL if ceiling.most else Verdict.INCOMPLETE
        return Finding(verdict, f"With {share}, the defect density has no bound.")
    cure = ""
    if ceiling.most and estimate <= ceiling.most < bound:
        needed = binomial_sample_size(-math.expm1(-ceiling.most * block.area_cm2), block.confidence, defects)
        cure = f"{counted(needed - total['units'], 'more structure')}, with no further defect, would show it."
    return ceiling.judge(f"With {share}, the defect density", bound, estimate, cure)


def _points(units: pl.DataFrame) -> list[BreakdownPoint]:
    """Benard's median ranks. A short stands at 0 V."""
    ranked = units.with_columns(pl.col("value").fill_null(0.0)).sort("value", *_UNIT)
    fraction = (pl.col("count").cum_sum() - 0.3) / (pl.col("count").sum() + 0.4)
    ranked = ranked.select("lot", "mode", voltage_v="value", fraction=fraction)
    if ranked.height > 2 * _POINTS_DRAWN:
        rest = np.geomspace(_POINTS_DRAWN, ranked.height - 1, _POINTS_DRAWN).round().astype(int)
        ranked = ranked[np.union1d(np.arange(_POINTS_DRAWN), rest)]
    return [
        {"lot": lot, "mode": mode, "voltage_v": voltage_v, "fraction": share}
        for lot, mode, voltage_v, share in ranked.iter_rows()
    ]
