"""A fit's figures under their physical names, and the figures at use, as entries of the results."""

from collections.abc import Callable

import numpy as np

from fabqual.domain.results.life import AtTimeResult, Estimate, FittedValue, ParameterResult, QuantileResult
from fabqual.domain.stress import StressValues, show_cell
from fabqual.domain.time_units import is_clock_time, time_factor
from fabqual.qualify.life.projection import ESTIMATE, LOWER, SIDES, UPPER, Projection, exp_number, number
from fabqual.qualify.life.study import Laws, fitted_columns
from fabqual.stats.life.families import Defective, Threshold
from fabqual.stats.life.model import Quantity
from fabqual.stats.life.populations import Mixture
from fabqual.stats.life.sample import Floats
from fabqual.stats.life.standard import fraction_of

TITLES = {
    "weibull": "Weibull",
    "lognormal": "lognormal",
    "exponential": "exponential",
    "loglogistic": "log-logistic",
    "normal": "normal",
    "gamma": "gamma",
    "weibull3": "three-parameter Weibull",
    "defective": "defective-subpopulation Weibull",
    "mixture": "Weibull mixture",
    "competing": "Weibull competing risks",
}
_SCALES = {"lognormal": "t50", "loglogistic": "t50", "exponential": "MTTF", "normal": "mean", "gamma": "mean"}
_SCALES |= {"weibull3": "scale η"}
_SHAPES = {"lognormal": ("sigma", "σ", 1), "normal": ("sigma", "sd / mean", 1), "gamma": ("shape", "shape k", -2)}
_LAW_TITLES = {"arrhenius": "Arrhenius", "eyring": "Eyring", "stress_migration": "stress migration"}
_FIELD_MODELS = {"exponential": "E", "reciprocal": "1/E", "root": "√E"}


def scale_label(distribution: str) -> str:
    """What engineers call a distribution's scale."""
    return _SCALES.get(distribution, "t63")


def shape_form(distribution: str) -> tuple[str, str, int]:
    """The key and the label of a distribution's shape, and the power of σ that it is."""
    return _SHAPES.get(distribution, ("shape", "shape β", -1))


def describe_laws(laws: Laws) -> str:
    """Laws in words: 'Arrhenius in temp_c, exponential (E model) in field_mv_cm'."""
    words = []
    for column, law in laws.items():
        model = _FIELD_MODELS.get(law.law) if column.startswith(("field", "volt")) else None
        words.append(f"{_LAW_TITLES.get(law.law, law.law)}{f' ({model} model)' if model else ''} in {column}")
    return ", ".join(words)


def coefficients(projection: Projection) -> dict[str, float | None]:
    """Of ln t = intercept + Σ coefficient · x + sigma · ε. The intercept is null where no failure gives a scale."""
    fit, part = projection.fit, projection.only or 0
    axes = dict(zip(["intercept", *fitted_columns(projection.laws)], np.eye(fit.model.width), strict=True))
    fitted = {name: fit.model.contrast_quantity(axis, part=part) for name, axis in axes.items()}
    values = {"intercept": number(fit.value(fitted["intercept"]))}
    for column, law in projection.laws.items():
        values[column] = number(fit.value(fitted[column]) if law.fixed is None else law.form.sign * law.fixed)
    return values


def law_constants(projection: Projection) -> list[ParameterResult]:
    """The physical constant of each law, such as Ea, with its limits where it was fitted."""
    model = projection.fit.model
    constants: list[ParameterResult] = []
    for column, law in projection.laws.items():
        form = law.form
        if law.fixed is None:
            axis = np.eye(model.width)[1 + fitted_columns(projection.laws).index(column)]
            figures = _linear(projection, model.contrast_quantity(form.sign * axis, part=projection.only or 0))
        else:
            figures = _fixed(law.fixed)
        unit = "eV" if form.is_thermal else ""
        constants.append({"name": form.parameter, "label": form.symbol, "column": column, "unit": unit, **figures})
    return constants


def parameters(projection: Projection) -> list[ParameterResult]:
    """Of one population. Its scale is that of the test structure, under unbroken stress at the use condition."""
    study, model, part = projection.study, projection.fit.model, projection.only or 0
    results = law_constants(projection)

    def add(name: str, label: str, unit: str, figures: FittedValue) -> None:
        results.append({"name": name, "label": label, "column": None, "unit": unit, **figures})

    key, label, power = shape_form(projection.distribution)
    if projection.distribution != "exponential":
        fixed = model.fixed_sigma
        add(key, label, "", _fixed(fixed**power) if fixed else _logged(projection, model.sigma_quantity(part), power))
    if study.use is not None:
        x, offset = study.place(projection.laws, [study.use])
        where = " at use" if projection.laws else ""
        if study.life.area or study.life.duty < 1:
            where += " (as tested)"
        scale = _logged(projection, model.contrast_quantity(x, offset.item(), part))
        add("scale", scale_label(projection.distribution) + where, study.time_unit, scale)
        if isinstance(model, Threshold):
            threshold = _logged(projection, model.threshold_quantity(model.frame.points(x, offset)))
            add("threshold", f"threshold{where}", study.time_unit, threshold)
    if isinstance(model, Defective):
        add("share", "defective share", "", _share(projection, model.share_quantity()))
    elif isinstance(model, Mixture) and not projection.shares_move:
        add("share", "share", "", _share(projection, model.share_quantity(), complement=part == 0))
    return results


def quantile(projection: Projection, fraction: float) -> QuantileResult:
    """The time to a fraction failed at use, with a note where the time or a limit does not exist."""
    if fraction == projection.study.life.fraction:
        estimate, lower, upper = projection.target
    else:
        estimate, lower, upper = (projection.log_times([fraction], side).item() for side in SIDES)
    time, earliest, latest = exp_number(estimate), exp_number(lower), exp_number(upper)
    notes = []
    if np.isnan(estimate):
        notes.append("With no failure there is a lower bound, but no estimate.")
    elif estimate == np.inf:
        both = ", even at the bound" if lower == np.inf else ""
        notes.append(f"This fraction is never reached{both}: the defective share is smaller.")
    elif estimate == -np.inf:
        time = 0.0
        notes.append("The fit has this fraction failed at time zero.")
    elif time is None:
        notes.append("This time is beyond any meaning (outside 1e-40 to 1e40).")
    elif latest is None:
        notes.append("No upper bound exists at this confidence.")
    if earliest is None and lower != np.inf:
        notes.append("No lower bound exists at this confidence.")
    return {"fraction": fraction, "time": time, "lower": earliest, "upper": latest, "note": " ".join(notes) or None}


def at_time(projection: Projection, time: float) -> AtTimeResult:
    """The average FIT is the cumulative hazard over the time; cycles have none."""
    unit = projection.study.time_unit
    w = {side: projection.log_cumulative_hazard(time, side) for side in SIDES}
    hours = time * time_factor(unit, "hours") if is_clock_time(unit) else None

    def rate(logarithm: float | Floats) -> float | None:
        return 0.0 if logarithm < -92 else exp_number(logarithm)

    return {
        "time": time,
        "fraction": _sides(lambda side: number(fraction_of(w[side]))),
        "average_fit": _sides(lambda side: rate(w[side] + np.log(1e9 / hours))) if hours else None,
        "hazard": _sides(lambda side: rate(projection.log_hazards(np.array([time]), side))),
    }


def acceleration(projection: Projection, stress: StressValues) -> Estimate | None:
    """How many times faster a cell runs than use. None where the populations have laws of their own."""
    study, model = projection.study, projection.fit.model
    if study.use is None or not projection.laws or (model.populations > 1 and projection.only is None):
        return None
    x, offset = study.place(projection.laws, [study.use, stress])
    if (x[0] == x[1]).all():
        return _sides(lambda side: exp_number(offset[0] - offset[1]))
    quantity = model.contrast_quantity(x[0] - x[1], offset[0] - offset[1], projection.only or 0)
    return _sides(lambda side: exp_number(projection.evaluate(quantity, side)))


def cell_label(stress: StressValues) -> str:
    return show_cell(stress) if stress else "all units"


def _sides(figure: Callable[[int], float | None]) -> Estimate:
    return {"value": figure(ESTIMATE), "lower": figure(LOWER), "upper": figure(UPPER)}


def _fixed(value: float) -> FittedValue:
    return {"value": number(value), "lower": None, "upper": None, "se": None, "fixed": True}


def _linear(projection: Projection, quantity: Quantity) -> FittedValue:
    figures = _sides(lambda side: number(projection.evaluate(quantity, side)))
    return {**figures, "se": number(projection.fit.standard_error(quantity)), "fixed": False}


def _logged(projection: Projection, logarithm: Quantity, power: int = 1) -> FittedValue:
    figures = _sides(lambda side: exp_number(power * projection.evaluate(logarithm, side * np.sign(power))))
    error = abs(power) * projection.fit.standard_error(logarithm) * (figures["value"] or np.nan)
    return {**figures, "se": number(error), "fixed": False}


def _share(projection: Projection, logit: Quantity, *, complement: bool = False) -> FittedValue:
    def figure(side: int) -> float | None:
        return number(1 - projection.evaluate(logit, -side) if complement else projection.evaluate(logit, side))

    share = projection.fit.value(logit)
    error = share * (1 - share) * projection.fit.standard_error(logit)
    return {**_sides(figure), "se": number(error), "fixed": False}
