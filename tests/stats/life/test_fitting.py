import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lives import READOUTS, every_kind, natural
from scipy import stats

from fabqual.stats.life.bounds import contour
from fabqual.stats.life.fitting import fit_sample
from fabqual.stats.life.model import Quantity
from fabqual.stats.life.newton import differences
from fabqual.stats.life.rank_regression import rank_regression
from fabqual.stats.life.sample import NotEstimable, Sample
from fabqual.stats.life.standard import w_of
from fabqual.stats.life.weibayes import weibayes

INF = np.inf


@pytest.mark.parametrize(
    ("distribution", "expected", "loglik"),
    [
        # R 4 survival::survreg, interval2
        ("weibull", [6.951279332, 0.6225232494], -406.6640674),
        ("lognormal", [6.601956301, 1.149626357], -459.7704154),
        ("loglogistic", [6.75291655, 0.5104188852], -431.853111),
        ("exponential", [6.930046221, 1], -426.1497733),
        ("normal", [np.log(923.2158978), 497.7567971 / 923.2158978], -372.9752197),
        # R optim on pgamma and pweibull
        ("gamma", [np.log(1.592412051 * 619.0944778), 1.592412051**-0.5], -416.8545425),
        ("mixture", [7.612224, 6.932892, np.exp(0.98445987), np.exp(-1.3271271), 0.7341155], -366.182515),
        ("competing", [13.993665, 7.059011, np.exp(1.2722837), np.exp(-1.0499265)], -368.7618673),
    ],
)
def test_readout_fits_match_r(distribution, expected, loglik):
    fit = fit_sample(READOUTS, distribution)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert natural(fit) == pytest.approx(expected, rel=1e-5)


def test_the_standard_error_matches_r():
    fit = fit_sample(READOUTS, "lognormal")
    assert fit.standard_error(fit.model.contrast_quantity(np.ones(1))) == pytest.approx(0.08315940444, rel=1e-6)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic"])
def test_exact_derivatives_match_differences(distribution):
    model = fit_sample(every_kind(1), distribution).model
    with np.errstate(all="ignore"):
        exact, numeric = model.derivatives(model.start()), differences(model.logliks, model.start())
    for by_formula, by_differences in zip(exact, numeric, strict=True):
        assert by_formula == pytest.approx(by_differences, rel=1e-4, abs=1e-4)


@given(st.integers(0, 10_000), st.sampled_from(["weibull", "lognormal", "loglogistic"]), st.integers(-9, 20))
def test_the_unit_of_time_the_order_and_counts_change_nothing(seed, distribution, power):
    sample = every_kind(seed)
    rows = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sample)), sample.count.astype(int)))
    same = Sample.of(sample.lower[rows] * 10.0**power, sample.upper[rows] * 10.0**power, covariates=sample.x[rows, 1])
    intercept, *others = natural(fit_sample(sample, distribution))
    assert natural(fit_sample(same, distribution)) == pytest.approx([intercept + power * np.log(10), *others], abs=1e-5)


def test_a_vanishing_interval_is_an_exact_time():
    times = np.array([3.0, 5, 8, 13, 30])
    narrow = fit_sample(Sample.of(times * (1 - 1e-12), times), "weibull")
    assert natural(narrow) == pytest.approx(natural(fit_sample(Sample.of(times, times), "weibull")))


@pytest.mark.parametrize(
    ("cause", "lower", "upper", "count", "x"),
    [
        ("no_failure", [1000], [INF], [77], None),
        ("no_spread", [500, 1000], [1000, INF], [3, 74], None),
        ("no_spread", [0, 1000], [1000, INF], [3, 74], None),
        ("no_spread", [40, 40], [40, 40], [1, 1], None),
        ("no_spread", [0], [24], [40], None),
        ("no_growth", [0, 100, 0, 1000], [100, INF, 1000, INF], [5, 5, 2, 8], None),
        ("separated", [10, 30, 70, 100], [10, 30, 70, INF], [1, 1, 1, 20], [2, 2, 2, 1]),
        ("confounded", [10, 30, 70, 90], [10, 30, 70, 90], 1, [[1, 2], [1, 2], [3, 6], [3, 6]]),
    ],
)
def test_data_with_no_maximum_are_refused(cause, lower, upper, count, x):
    with pytest.raises(NotEstimable) as refusal:
        fit_sample(Sample.of(lower, upper, count, covariates=x), "weibull")
    assert refusal.value.cause == cause


@pytest.mark.parametrize(
    ("distribution", "cause"),
    [("defective", "no_plateau"), ("weibull3", "threshold_at_failure"), ("mixture", "one_population")],
)
def test_a_richer_model_is_refused_where_the_data_show_no_more(distribution, cause):
    lives = stats.weibull_min(0.7, scale=100).ppf((np.arange(12) + 0.5) / 12)[: 5 if distribution == "mixture" else 12]
    with pytest.raises(NotEstimable) as refusal:
        fit_sample(Sample.of(lives, lives), distribution)
    assert refusal.value.cause == cause


@pytest.mark.parametrize("side", [-1, 1])
def test_the_two_ways_to_a_likelihood_limit_agree(side):
    fit = fit_sample(every_kind(2), "weibull")
    life = fit.model.time_quantity(w_of(1e-6), fit.model.frame.points([1, 36], 0.0))
    by_penalty = fit.limit(Quantity(life.of), side, 0.95, "likelihood")
    assert fit.limit(life, side, 0.95, "likelihood") == pytest.approx(by_penalty, abs=1e-4)


def test_a_limit_that_does_not_exist_is_not_a_number():
    # 2 of 10 by 100 h and 3 of 10 by 1000 h: a fraction that never grows cannot be ruled out.
    fit = fit_sample(Sample.of([0, 100, 0, 1000], [100, INF, 1000, INF], [2, 8, 3, 7]), "weibull")
    life = fit.model.time_quantity(w_of(0.001), fit.model.frame.points([1], 0.0))
    assert fit.limit(life, -1, 0.95, "likelihood") == -INF
    # The other limit exists: a profile over the shape alone, by scipy's scalar search, crosses there.
    assert np.exp(fit.limit(life, 1, 0.95, "likelihood")) == pytest.approx(1.189534, rel=1e-5)


def test_the_contour_lies_where_the_likelihood_has_fallen_by_its_quantile():
    times = np.array([16.0, 34, 53, 75, 93, 120])
    fit = fit_sample(Sample.of(times, times), "weibull")
    for theta in contour(fit, 0.9)[::6]:
        (intercept,), (sigma,), _ = (part.ravel() for part in fit.model.unpack(theta))
        loglik = stats.weibull_min(1 / sigma, scale=np.exp(intercept)).logpdf(times).sum()
        assert 2 * (fit.loglik - loglik) == pytest.approx(stats.chi2.ppf(0.9, 2), abs=1e-3)


@pytest.mark.parametrize("failures", [0, 2])
def test_weibayes_follows_its_formula(failures):
    times = np.array([400.0, 700, 1000, 1500])
    fit = weibayes(Sample.of(times, np.where(np.arange(4) < failures, times, INF), [1, 1, 20, 5]), sigma=0.5)
    total = 400**2 + 700**2 + 20 * 1000**2 + 5 * 1500**2
    scale = fit.model.contrast_quantity(np.ones(1))
    lower = (total / (stats.chi2.ppf(0.9, 2 * failures + 2) / 2)) ** 0.5
    assert np.exp(fit.limit(scale, -1, 0.9, "likelihood")) == pytest.approx(lower)
    assert np.exp(fit.value(scale)) == pytest.approx((total / failures) ** 0.5 if failures else np.nan, nan_ok=True)
    assert np.isfinite(fit.limit(scale, 1, 0.9, "likelihood")) == bool(failures)


@pytest.mark.parametrize(("on_time", "shape", "scale"), [(True, 1.439663, 76.10960), (False, 1.426967, 76.34542)])
def test_rank_regression_matches_a_line_through_benards_ranks(on_time, shape, scale):
    times = [16, 34, 53, 75, 93, 120]  # the expected figures are from R's lm
    fit = rank_regression(fit_sample(Sample.of(times, times), "weibull"), on_time=on_time)
    assert natural(fit) == pytest.approx([np.log(scale), 1 / shape], rel=1e-6)
    assert fit.r_squared == pytest.approx(0.99118116)


def test_a_large_sample_is_searched_on_a_thinned_one_and_refined_on_all():
    quantiles = (np.arange(2000) + 0.5) / 2000
    lives = np.concatenate(
        [stats.weibull_min(0.8, scale=50).ppf(quantiles), stats.weibull_min(5, scale=900).ppf(quantiles)]
    )
    fit = fit_sample(Sample.of(lives, lives), "mixture")
    assert natural(fit) == pytest.approx([np.log(50), np.log(900), 1 / 0.8, 1 / 5, 0.5], rel=2e-3)
