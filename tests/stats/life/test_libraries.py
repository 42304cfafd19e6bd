"""lifelines and reliability against fabqual's own fit, for every model that each is used for."""

from dataclasses import replace

import numpy as np
import pytest
from lives import READOUTS, every_kind, natural
from scipy import stats

from fabqual.stats.life import libraries
from fabqual.stats.life.fitting import MODELS, fit_sample
from fabqual.stats.life.libraries import through_library
from fabqual.stats.life.sample import ConditionedFrame, Sample


def spaced(distribution, units):
    return distribution.ppf((np.arange(units) + 0.5) / units)


def stopped_at(end, lives, **columns):
    return Sample.of(np.minimum(lives, end), np.where(lives <= end, lives, np.inf), **columns)


def accelerated(**columns):
    """Exact and right-censored times at three levels of a stress."""
    x = np.resize([30.0, 31.0, 32.5], 60)
    return stopped_at(3000, np.exp(0.7 * x - 15) * spaced(stats.weibull_min(2), 60), covariates=x, **columns)


def truncated(sample):
    return replace(sample, entry=sample.lower * np.resize([0, 0.5], len(sample)))


def unaccelerated(sample):
    return replace(sample, x=sample.x[:, :1])


_EARLY, _LATE = stats.weibull_min(1.2, scale=100), stats.weibull_min(6, scale=900)
_FIRST_OF_TWO = np.minimum(
    spaced(stats.weibull_min(0.8, scale=1500), 150), np.random.default_rng(1).permutation(spaced(_LATE, 150))
)
_KINDS = {
    "timed": accelerated(),
    "intervals": every_kind(3),
    "timed and truncated": truncated(accelerated()),
    "intervals and truncated": truncated(every_kind(3)),
}
CASES = [
    *(
        pytest.param("lifelines", distribution, sample, id=f"{distribution}, {kind}")
        for distribution in ("weibull", "lognormal", "loglogistic")
        for kind, sample in _KINDS.items()
    ),
    *(
        pytest.param("lifelines", "exponential", unaccelerated(sample), id=f"exponential, {kind}")
        for kind, sample in _KINDS.items()
    ),
    *(
        pytest.param("reliability", distribution, sample, id=distribution)
        for distribution, sample in {
            "normal": stopped_at(1200, spaced(stats.norm(1000, 200), 60)),
            "gamma": stopped_at(1500, spaced(stats.gamma(3, scale=300), 60)),
            "weibull3": stopped_at(1500, spaced(stats.weibull_min(2.5, loc=500, scale=800), 100)),
            "defective": stopped_at(1000, np.append(spaced(_EARLY, 40), np.full(60, np.inf))),
            "mixture": stopped_at(1100, np.append(spaced(_EARLY, 40), spaced(_LATE, 80))),
            "competing": stopped_at(1000, _FIRST_OF_TWO),
        }.items()
    ),
]


def test_every_distribution_has_a_case():
    assert {case.values[1] for case in CASES} == set(MODELS)


@pytest.mark.parametrize(("library", "distribution", "sample"), CASES)
def test_the_library_finds_the_same_maximum(library, distribution, sample, monkeypatch):
    estimates, estimate = [], getattr(libraries, f"{library}_estimate")

    def recorded(model, name):
        estimates.append(model.ordered(estimate(model, name)))
        return estimates[-1]

    monkeypatch.setattr(libraries, f"{library}_estimate", recorded)
    fit = fit_sample(sample, distribution)
    refined, agreement = through_library(fit, distribution)
    assert agreement.library == library
    assert agreement.gap == pytest.approx(0, abs=1e-3)
    # The library's own estimate, before fabqual refines it
    assert natural(replace(fit, theta=estimates[0])) == pytest.approx(natural(fit), rel=2e-3)
    assert natural(refined) == pytest.approx(natural(fit), rel=1e-6)


def test_a_library_that_strays_does_not_change_the_answer(monkeypatch):
    fit = fit_sample(READOUTS, "weibull")
    monkeypatch.setattr(libraries, "lifelines_estimate", lambda model, name: fit.theta * 1.5)
    refined, agreement = through_library(fit, "weibull")
    assert agreement.gap > 1
    assert refined.loglik == pytest.approx(fit.loglik, abs=1e-9)


def divide_by_zero(*args, **keywords):
    return 1 / 0


@pytest.mark.parametrize(
    ("distribution", "call"),
    [
        ("weibull", "lifelines.WeibullAFTFitter.fit"),
        ("exponential", "lifelines.ExponentialFitter.fit"),
        ("normal", "reliability.Fitters.Fit_Normal_2P"),
    ],
)
def test_a_library_that_raises_gives_no_answer(distribution, call, monkeypatch):
    fit = fit_sample(unaccelerated(accelerated()), distribution)
    through_library(fit, distribution)  # imports the library where its changes to the process are undone
    monkeypatch.setattr(call, divide_by_zero)
    reported, agreement = through_library(fit, distribution)
    assert agreement.gap is None
    assert reported is fit


@pytest.mark.parametrize("distribution", ["weibull", "exponential", "normal"])
def test_a_bug_in_converting_the_estimate_is_not_put_down_to_the_library(distribution, monkeypatch):
    fit = fit_sample(unaccelerated(accelerated()), distribution)
    monkeypatch.setattr(ConditionedFrame, "reduced", divide_by_zero)
    with pytest.raises(ZeroDivisionError):
        through_library(fit, distribution)
