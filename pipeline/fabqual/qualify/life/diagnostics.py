"""Whether the data bear out the fitted model, in plain words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fabqual.domain.number_formats import counted, figure, percent
from fabqual.domain.results.life import DiagnosticLevel, DiagnosticResult
from fabqual.domain.stress import show_cell
from fabqual.qualify.life.parameters import TITLES, describe_laws
from fabqual.qualify.life.projection import Projection, number
from fabqual.qualify.life.study import fitted_columns
from fabqual.stats.life import comparisons
from fabqual.stats.life.bounds import Fit
from fabqual.stats.life.comparisons import Comparison
from fabqual.stats.life.populations import NamedModes

REJECTED_P = 0.01
_MOST_LOTS = 40
_WARNING_P = 0.05
_EARLY_REJECTED_P = 0.001
_NARROWEST_SIGMA = 0.005
_PLAUSIBLE_EA_EV = (0.2, 2.0)
# With fewer failures a one-sided 95 % bound on t(0.1 %) holds clearly less often than it says: docs/life.md.
_ENOUGH_FAILURES = {"likelihood": 40, "wald": 100}


@dataclass(frozen=True)
class Diagnostic:
    """One that is `rejected` keeps the check from passing; `shortfall` is what a waiver must quote to accept it."""

    name: str
    level: DiagnosticLevel
    text: str
    test: Comparison | None = None
    shortfall: str | None = None

    def result(self) -> DiagnosticResult:
        """Its entry in the `life` result."""
        result: DiagnosticResult = {"name": self.name, "level": self.level, "text": self.text}
        if test := self.test:
            return {**result, "chi2": number(test.chi2), "df": test.df, "p": number(test.p)}
        return result

    def of_mode(self, mode: str) -> "Diagnostic":
        """The same, said of one named mechanism."""
        return replace(self, text=f"{mode}: {self.text}", shortfall=self.shortfall and f"{mode}: {self.shortfall}")


_ASSUMED_SHAPE = Diagnostic("shape", "warning", "The shape is assumed, and the data have too few failures to test it.")


def lack_of_fit(projection: Projection) -> list[Comparison]:
    """The law against a scale for each cell; one test for each named mode."""
    if len(projection.study.cells) < 2:
        return []
    fit = _likeliest(projection.fit)
    model = fit.model
    if isinstance(model, NamedModes):
        return [test for mode in model.fits for test in lack_of_fit(replace(projection, fit=mode))]
    test = comparisons.own_scales(fit, model.sample.cell) if model.sample.failures else None
    return [test] if test else []


def diagnose_fit(projection: Projection, own: Mapping[int, Fit], lots: pl.Series | None = None) -> list[Diagnostic]:
    """`own` are the cells' own fits, and `lots` the lot of each row of the sample."""
    fit = _likeliest(projection.fit)
    if not fit.model.sample.failures:
        return [_ASSUMED_SHAPE]
    return [
        *_cells(projection, fit, own),
        *_levels(projection),
        *(_lots(fit, lots) if lots is not None else ()),
        *_early_failures(projection, fit),
        *_constants(projection),
        *_shape(projection, fit),
        *_few_failures(projection),
    ]


def _likeliest(fit: Fit) -> Fit:
    return getattr(fit, "likeliest", fit)


def _show_p(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {figure(p, 2)}"


def _not_computed(name: str, subject: str) -> Diagnostic:
    text = f"The test of the {subject} could not be computed, and might have rejected the model. Try a simpler one."
    return Diagnostic(name, "rejected", text, shortfall=f"{subject} not tested")


def _or_limiting(test: Comparison | None, limiting: Comparison | None) -> Comparison | None:
    """A test on shapes that have no estimate is rough. It counts only where it alone rejects, or is not computed."""
    if limiting is None or limiting.p >= REJECTED_P or (test and test.p < REJECTED_P):
        return test
    return limiting


def _tested(name: str, test: Comparison, subject: str, agrees: str, differs: str) -> Diagnostic:
    if math.isnan(test.p):
        return _not_computed(name, subject)
    statistic = f"χ² {figure(test.chi2)} on {test.df} df"
    search = f" and {test.search_df} for the search" if test.search_df else ""
    shown = f"({statistic}{search}, {_show_p(test.p)})"
    if test.p >= _WARNING_P:
        return Diagnostic(name, "note", f"{agrees} {shown}.", test)
    first, stop, rest = differs.partition(". ")
    level: DiagnosticLevel = "rejected" if test.p < REJECTED_P else "warning"
    return Diagnostic(name, level, f"{first} {shown}.{stop[1:]}{rest}", test, f"{subject} rejected, {statistic}")


def _cells(projection: Projection, fit: Fit, own: Mapping[int, Fit]) -> Iterator[Diagnostic]:
    study, model, laws = projection.study, fit.model, describe_laws(projection.laws)
    shape = comparisons.common_shape(model, own)
    all_own = len(own) == len(np.unique(model.sample.cell[model.sample.failed]))
    if judged := shape if shape and all_own else _or_limiting(shape, comparisons.common_shape_of_all(fit, own)):
        differs = "The shape differs between the cells. They may not fail by one mechanism, as acceleration assumes."
        yield _tested("common_shape", judged, "common shape", "The cells agree on one shape", differs)
    elif len(study.cells) > 1 and not model.fixed_sigma and model.populations == 1:
        yield Diagnostic("common_shape", "note", "A common shape was not tested: that needs two cells with own fits.")
    for test in lack_of_fit(projection):
        differs = f"The cells do not follow the law, {laws}" if laws else "The cells differ, but are pooled with no law"
        if test.p < _WARNING_P and laws:
            odd = comparisons.odd_group(fit, model.sample.cell)
            cell = (
                "There are too few cells to tell which" if odd is None else f"The cell at {show_cell(study.cells[odd])}"
            )
            differs += f". {cell} breaks it."
        agrees = f"The cells follow the law, {laws}" if laws else "The pooled cells agree on one scale"
        yield _tested("lack_of_fit", test, "law", agrees, differs)
        if shape and all_own:
            both = Comparison(test.chi2 + shape.chi2, test.df + shape.df)
            words = "The model against a separate fit for each cell"
            yield replace(_tested("separate_cells", both, "model", words, words), level="note")
        return
    if fitted_columns(projection.laws):
        text = f"The law, {laws}, is assumed: the data have too few cells with failures to test it."
        yield Diagnostic("lack_of_fit", "note", text)


def _levels(projection: Projection) -> Iterator[Diagnostic]:
    sample = projection.fit.model.sample
    for column in fitted_columns(projection.laws):
        levels = {projection.study.cells[cell][column] for cell in np.unique(sample.cell[sample.failed])}
        if len(levels) == 1:
            where = show_cell({column: levels.pop()})
            text = f"Failures occur only at {where}: the effect of {column} rests on cells that have none."
            yield Diagnostic("one_level", "rejected", text, shortfall=f"failures only at {where}")


def _lots(fit: Fit, lots: pl.Series) -> Iterator[Diagnostic]:
    names = lots.unique().sort()
    index = lots.rank("dense").to_numpy().astype(int) - 1
    if 1 < len(names) <= _MOST_LOTS and (test := comparisons.own_scales(fit, index)):
        odd = comparisons.odd_group(fit, index) if test.p < _WARNING_P else None
        differs = "The lots differ in life. The bounds treat them as one population, so one lot may be worse."
        differs += "" if odd is None else f" Lot {names[odd]} stands out most."
        diagnostic = _tested("lots", test, "common life", "The lots agree", differs)
        yield replace(diagnostic, level="warning") if diagnostic.level == "rejected" else diagnostic


def _early_failures(projection: Projection, fit: Fit) -> Iterator[Diagnostic]:
    count, p = comparisons.early_excess(fit)
    if math.isnan(p):
        yield _not_computed("early_failures", "earliest failures")
    elif p < REJECTED_P:
        text = (
            f"The earliest {'failure comes' if count == 1 else f'{count} failures come'} sooner than the fitted "
            f"{TITLES[projection.distribution]} allows ({_show_p(p)}), "
            "so it overstates the life of the weakest units. Try another distribution, such as a mixture."
        )
        level: DiagnosticLevel = "rejected" if p < _EARLY_REJECTED_P else "warning"
        yield Diagnostic("early_failures", level, text, shortfall=f"{counted(count, 'failure')} too early for the fit")


def _constants(projection: Projection) -> Iterator[Diagnostic]:
    low, high = _PLAUSIBLE_EA_EV
    for name, slopes in zip(
        projection.names or [""], projection.fit.model.unpack(projection.fit.theta)[0], strict=True
    ):
        whose = f" of {name}" if name else ""
        for column, slope in zip(fitted_columns(projection.laws), slopes[1:], strict=True):
            form = projection.laws[column].form
            if form.is_thermal and not low <= slope <= high:
                text = f"Ea{whose} is {figure(slope)} eV, outside the usual {low:g} to {high:g} eV."
                hint = "Only hot-carrier damage is known to slow with heat." if slope < 0 else "Check the temperatures."
                yield Diagnostic("activation_energy", "warning", f"{text} {hint}")
            elif not form.is_thermal and form.sign * slope < 0:
                text = f"The fitted life{whose} rises with {column}. Check that a higher value is a harsher stress."
                yield Diagnostic("direction", "warning", text)


def _shape(projection: Projection, fit: Fit) -> Iterator[Diagnostic]:
    model = fit.model
    if model.fixed_sigma:
        if test := comparisons.known_shape(fit) or _or_limiting(None, comparisons.known_shape_against_any(fit)):
            differs = "The data disagree with the assumed shape. Let the shape be fitted."
            yield _tested("shape", test, "assumed shape", "The data agree with the assumed shape", differs)
        else:
            yield _ASSUMED_SHAPE
        return
    if model.unpack(fit.theta)[1].min() < _NARROWEST_SIGMA:
        text = "The fitted lives scatter by less than 1 %, which no real mechanism does. Check the failure times."
        yield Diagnostic("no_scatter", "rejected", text, shortfall="lives scatter by less than 1 %")
    if projection.distribution in ("lognormal", "loglogistic", "normal"):
        # Their hazard has no one direction, so a Weibull of the same data speaks for the span that was observed.
        weibull = comparisons.as_weibull(fit)
        yield from (
            _shape_meaning(replace(projection, fit=weibull), "Over the test, a Weibull fit's shape") if weibull else ()
        )
    elif model.populations == 1:
        yield from _shape_meaning(replace(projection, fit=fit), "The shape")
    else:
        for part, name in enumerate(projection.names):
            yield from _shape_meaning(projection.part(part), f"The shape of {name}")


def _shape_meaning(projection: Projection, subject: str) -> Iterator[Diagnostic]:
    log_sigma = projection.fit.model.sigma_quantity(projection.only or 0)
    estimate, error = projection.fit.value(log_sigma).item(), projection.fit.standard_error(log_sigma).item()
    shape = figure(np.exp(-estimate * (2 if projection.distribution == "gamma" else 1)))
    if not abs(estimate) > 1.96 * error:
        meaning = "cannot be told from 1: failures may be random, at a constant rate"
    elif estimate > 0:
        meaning = "is below 1: the rate falls with time, as in early life, so burn-in would help"
    else:
        meaning = "is above 1: the rate rises with time, as in wear-out"
    yield Diagnostic("shape", "note", f"{subject}, {shape}, {meaning}.")


def _few_failures(projection: Projection) -> Iterator[Diagnostic]:
    life, failures = projection.study.life, int(projection.fit.model.sample.failures)
    if life.method != "weibayes" and failures < _ENOUGH_FAILURES[life.bounds] * projection.fit.model.populations:
        cure = "Likelihood bounds hold better." if life.bounds == "wald" else "More failures would mend that."
        text = f"With {counted(failures, 'failure')}, a bound can hold less often than its stated"
        yield Diagnostic("few_failures", "warning", f"{text} {percent(life.confidence)}. {cure}")
