"""The reported fit by lifelines or reliability, on the conditioned problem, then certified by our own likelihood.

Each library takes seconds to import, so it is loaded only here and only when called.
"""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.families import Threshold
from fabqual.stats.life.fitting import certified
from fabqual.stats.life.model import LifeModel
from fabqual.stats.life.populations import NamedModes
from fabqual.stats.life.sample import Floats, NotEstimable

_LIFELINES = {"weibull": "WeibullAFTFitter", "lognormal": "LogNormalAFTFitter", "loglogistic": "LogLogisticAFTFitter"}
_RELIABILITY = {
    "normal": "Fit_Normal_2P",
    "gamma": "Fit_Gamma_2P",
    "weibull3": "Fit_Weibull_3P",
    "defective": "Fit_Weibull_DS",
    "mixture": "Fit_Weibull_Mixture",
    "competing": "Fit_Weibull_CR",
}
_MOST_ROWS = 20_000  # beyond this a library takes minutes
_PANDAS_OPTIONS = ("display.width", "display.max_columns", "display.max_rows", "display.float_format")
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Agreement:
    """`gap` is how far the library's log-likelihood was below the certified one; None where it gave no answer."""

    library: str
    gap: float | None


def through_library(fit: Fit, distribution: str) -> tuple[Fit, Agreement | None]:
    """The library's fit, finished by Newton's method; or `fit` itself where that is higher or no library applies."""
    model, sample = fit.model, fit.model.sample
    plain = model.width == 1 and not isinstance(model, NamedModes)
    timed = (~sample.failed | (sample.lower == sample.upper)).all() and not sample.entry.any()
    expressible = (distribution in _LIFELINES and not model.fixed_sigma) or (distribution == "exponential" and plain)
    if expressible and len(sample) <= _MOST_ROWS:
        library, adapter = "lifelines", _lifelines
    elif (
        distribution in _RELIABILITY and plain and timed and not model.fixed_sigma and sample.count.sum() <= _MOST_ROWS
    ):
        library, adapter = "reliability", _reliability
    else:
        return fit, None
    with _contained():
        try:
            theta = model.ordered(adapter(model, distribution))
            reached = model.logliks(theta[None])[0]
        except Exception:  # both libraries raise many kinds on hard data; the result records that no answer came
            reached = np.nan
    if not np.isfinite(reached):
        return fit, Agreement(library, None)
    try:
        finished = certified(model, theta)
    except NotEstimable:
        finished = fit
    if finished.loglik > fit.loglik - 1e-9:
        fit = replace(finished, rivals=fit.rivals)
    return fit, Agreement(library, float(fit.loglik - reached))


@contextmanager
def _contained() -> Iterator[None]:
    """Keeps a library's prints, warnings and changes to numpy's and pandas' settings from the rest of the process."""
    import pandas as pd

    options = [item for name in _PANDAS_OPTIONS for item in (name, pd.get_option(name))]
    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        pd.option_context(*options),
        redirect_stdout(io.StringIO()),
    ):
        yield


def _lifelines(model: LifeModel, distribution: str) -> Floats:
    import lifelines
    import pandas as pd

    sample, row_points = model.sample, model.row_points
    spread = 1.0 if distribution == "exponential" else model.frame.spread

    def conditioned(times: Floats) -> Floats:
        return np.exp((np.log(times) - row_points.centre) / spread)

    # lifelines takes logarithms of both ends, and has no likelihood for a unit whose entry is its last sighting.
    lower, upper = np.maximum(conditioned(sample.lower), 1e-20), conditioned(sample.upper)
    entry = conditioned(sample.entry) if sample.entry.any() else None
    timed = (~sample.failed | (sample.lower == sample.upper)).all()
    if distribution == "exponential":
        single, shared = lifelines.ExponentialFitter(), {"weights": sample.count, "entry": entry}
        if timed:
            single.fit(lower, sample.failed, **shared)
        else:
            single.fit_interval_censoring(lower, upper, **shared)
        return model.pack(model.frame.trend + np.log(single.lambda_), 1.0)
    covariates = {f"x{column}": row_points.design[:, column] for column in range(1, model.width)}
    table = pd.DataFrame({"lower": lower, "count": sample.count, **covariates})
    columns = {"weights_col": "count"}
    if entry is not None:
        table["entry"], columns["entry_col"] = entry, "entry"
    fitter = getattr(lifelines, _LIFELINES[distribution])()
    if timed:
        fitter.fit(table.assign(failed=sample.failed), "lower", "failed", **columns)
    else:
        fitter.fit_interval_censoring(table.assign(upper=upper), "lower", "upper", **columns)
    location, shape = (fitter.params_[name] for name in fitter._fitted_parameter_names)
    b = np.array([location[name] for name in ["Intercept", *covariates]])
    log_sigma = shape["Intercept"] * (1 if distribution == "lognormal" else -1)
    return model.pack(model.frame.coefficients(b), spread * np.exp(log_sigma))


def _reliability(model: LifeModel, distribution: str) -> Floats:
    from reliability import Fitters

    sample, count = model.sample, model.sample.count.astype(int)
    # Only the unit of time is changed: a power of time would take a threshold, normal or gamma out of its family.
    log_unit = model.frame.trend[0] - np.log(100)
    times = np.exp(np.log(sample.lower) - sample.offset - log_unit)
    failures, survivors = (np.repeat(times[rows], count[rows]) for rows in (sample.failed, ~sample.failed))
    found: Any = getattr(Fitters, _RELIABILITY[distribution])(
        failures=failures,
        right_censored=survivors if len(survivors) else None,
        show_probability_plot=False,
        print_results=False,
    )

    def packed(scales: list[float], sigmas: list[float], shares: tuple[float, ...] = ()) -> Floats:
        return model.pack(np.log(scales)[:, None] + log_unit, sigmas, np.arcsin(np.sqrt(shares)))

    if distribution == "normal":
        return packed([found.mu], [found.sigma / found.mu])
    if distribution == "gamma":
        return packed([found.alpha * found.beta], [found.beta**-0.5])
    if distribution == "defective":
        return packed([found.alpha], [1 / found.beta], (found.DS,))
    if isinstance(model, Threshold):
        theta = packed([found.alpha], [1 / found.beta], (0.0,))
        return np.append(theta[:-1], model.angle_at(theta, found.gamma / found.alpha))
    shares = (found.proportion_2,) if distribution == "mixture" else ()
    return packed([found.alpha_1, found.alpha_2], [1 / found.beta_1, 1 / found.beta_2], shares)
