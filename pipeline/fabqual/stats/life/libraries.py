"""The second fit of the reported model, by lifelines or reliability, and how far it agrees with fabqual's own.

Each library takes seconds to import, so it is loaded only here and only when called.
"""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.families import Threshold
from fabqual.stats.life.fitting import certified
from fabqual.stats.life.model import LifeModel
from fabqual.stats.life.populations import NamedModes
from fabqual.stats.life.sample import Floats, NotEstimable

# Each fitter, with the names under which its `params_` holds the location and the shape.
LIFELINES_FITTERS = {
    "weibull": ("WeibullAFTFitter", "lambda_", "rho_"),
    "lognormal": ("LogNormalAFTFitter", "mu_", "sigma_"),
    "loglogistic": ("LogLogisticAFTFitter", "alpha_", "beta_"),
}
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
_PROCESS_SETTINGS_LOCK = threading.Lock()

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Agreement:
    """`gap` is how far the library's log-likelihood was below the certified one; None where it gave no answer."""

    library: str
    gap: float | None


class NoLibraryEstimate(Exception):
    """The library raised on these data, or gave parameters that describe no distribution."""


def through_library(fit: Fit, distribution: str) -> tuple[Fit, Agreement | None]:
    """Fits the model again with a library, and gives the fit to report and how far the two agreed.

    The library's estimate is refined by Newton's method on fabqual's likelihood, and replaces `fit` unless it ends
    lower. The agreement is None where no library can express the model.
    """
    model = fit.model
    library = _library_for(model, distribution)
    if library is None:
        return fit, None
    estimate = lifelines_estimate if library == "lifelines" else reliability_estimate
    with _isolated():
        try:
            theta = model.ordered(estimate(model, distribution))
        except NoLibraryEstimate:
            return fit, Agreement(library, None)
        library_loglik = model.logliks(theta[None])[0]
    if not np.isfinite(library_loglik):
        return fit, Agreement(library, None)
    try:
        refined = certified(model, theta)
    except NotEstimable:
        refined = fit
    if refined.loglik > fit.loglik - 1e-9:
        fit = replace(refined, other_maxima=fit.other_maxima)
    return fit, Agreement(library, float(fit.loglik - library_loglik))


def _library_for(model: LifeModel, distribution: str) -> str | None:
    sample = model.sample
    plain = model.width == 1 and not isinstance(model, NamedModes)
    if (distribution in LIFELINES_FITTERS and not model.fixed_sigma) or (distribution == "exponential" and plain):
        return "lifelines" if len(sample) <= _MOST_ROWS else None
    if distribution in _RELIABILITY and plain and not model.fixed_sigma and sample.timed and not sample.entry.any():
        return "reliability" if sample.count.sum() <= _MOST_ROWS else None  # it takes a row for each unit
    return None


def _library_call(function: Callable[..., _Result], /, *args: object, **keywords: object) -> _Result:
    """Only the library's own code runs under this handler, so that a bug of fabqual's is not put down to it."""
    try:
        return function(*args, **keywords)
    except Exception as error:  # both libraries raise many kinds on hard data
        raise NoLibraryEstimate from error


@contextmanager
def _isolated() -> Iterator[None]:
    """Keeps a library's prints, warnings and changes to numpy's and pandas' settings from the rest of the process."""
    import pandas as pd

    options = [item for name in _PANDAS_OPTIONS for item in (name, pd.get_option(name))]
    with (
        _PROCESS_SETTINGS_LOCK,
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        pd.option_context(*options),
        redirect_stdout(io.StringIO()),
    ):
        yield


def lifelines_estimate(model: LifeModel, distribution: str) -> Floats:
    """The θ at which lifelines ends. Raises NoLibraryEstimate where it gives none.

    lifelines is given centred and scaled times and covariates, since on raw ones it often fails to converge.
    """
    import lifelines
    import pandas as pd

    sample, row_points = model.sample, model.row_points
    spread = 1.0 if distribution == "exponential" else model.frame.spread

    def conditioned(times: Floats) -> Floats:
        return np.exp((np.log(times) - row_points.centre) / spread)

    # lifelines takes logarithms of both ends, and has no likelihood for a unit whose entry is its last sighting.
    lower, upper = np.maximum(conditioned(sample.lower), 1e-20), conditioned(sample.upper)
    entry = conditioned(sample.entry) if sample.entry.any() else None
    if distribution == "exponential":
        exponential, keywords = lifelines.ExponentialFitter(), {"weights": sample.count, "entry": entry}
        if sample.timed:
            _library_call(exponential.fit, lower, sample.failed, **keywords)
        else:
            _library_call(exponential.fit_interval_censoring, lower, upper, **keywords)
        return model.pack(model.frame.trend + np.log(exponential.lambda_), 1.0)
    covariates = {f"x{column}": row_points.design[:, column] for column in range(1, model.width)}
    table = pd.DataFrame({"lower": lower, "count": sample.count, **covariates})
    columns = {"weights_col": "count"}
    if entry is not None:
        table["entry"], columns["entry_col"] = entry, "entry"
    fitter_name, location_name, shape_name = LIFELINES_FITTERS[distribution]
    fitter = getattr(lifelines, fitter_name)()
    if sample.timed:
        _library_call(fitter.fit, table.assign(failed=sample.failed), "lower", "failed", **columns)
    else:
        _library_call(fitter.fit_interval_censoring, table.assign(upper=upper), "lower", "upper", **columns)
    location, shape = fitter.params_[location_name], fitter.params_[shape_name]
    b = np.array([location[name] for name in ["Intercept", *covariates]])
    log_sigma = shape["Intercept"] * (1 if distribution == "lognormal" else -1)
    sigma = spread * np.exp(log_sigma)
    if sigma == 0:  # the shape ran off beyond a float
        raise NoLibraryEstimate
    return model.pack(model.frame.coefficients(b), sigma)


def reliability_estimate(model: LifeModel, distribution: str) -> Floats:
    """The θ at which reliability ends. Raises NoLibraryEstimate where it gives none."""
    from reliability import Fitters

    sample, count = model.sample, model.sample.count.astype(int)
    # Only the unit of time is changed: a power of time would take a threshold, normal or gamma out of its family.
    log_unit = model.frame.trend[0] - np.log(100)
    times = np.exp(np.log(sample.lower) - sample.offset - log_unit)
    failures, survivors = (np.repeat(times[rows], count[rows]) for rows in (sample.failed, ~sample.failed))
    fitted = _library_call(
        getattr(Fitters, _RELIABILITY[distribution]),
        failures=failures,
        right_censored=survivors if len(survivors) else None,
        show_probability_plot=False,
        print_results=False,
    )

    def parameter(name: str) -> np.float64:
        # A numpy number, so that a degenerate estimate gives NaN or infinity below instead of raising.
        return np.float64(getattr(fitted, name))

    def packed(scales: list[float], sigmas: list[float], shares: tuple[float, ...] = ()) -> Floats:
        return model.pack(np.log(scales)[:, None] + log_unit, sigmas, np.arcsin(np.sqrt(shares)))

    if distribution == "normal":
        return packed([parameter("mu")], [parameter("sigma") / parameter("mu")])
    if distribution == "gamma":
        return packed([parameter("alpha") * parameter("beta")], [parameter("beta") ** -0.5])
    if distribution == "defective":
        return packed([parameter("alpha")], [1 / parameter("beta")], (parameter("DS"),))
    if isinstance(model, Threshold):
        theta = packed([parameter("alpha")], [1 / parameter("beta")], (0.0,))
        return np.append(theta[:-1], model.angle_at(theta, parameter("gamma") / parameter("alpha")))
    shares = (parameter("proportion_2"),) if distribution == "mixture" else ()
    return packed(
        [parameter("alpha_1"), parameter("alpha_2")], [1 / parameter("beta_1"), 1 / parameter("beta_2")], shares
    )
