import pytest
from pytest import approx

from fabqual.stats import samples
from fabqual.stats.rates import fraction_upper, poisson_lower, poisson_rate


@pytest.mark.parametrize(("failures", "units", "ppm"), [(0, 500, 2408), (1, 1000, 2439), (1, 10_000, 243.9)])
def test_ppm_at_70_percent(failures, units, ppm):
    assert poisson_rate(failures, units, 0.7).upper * 1e6 == approx(ppm, rel=2e-4)  # R: qchisq(0.7, 2f + 2) / 2n


def test_poisson_and_binomial_bounds_match_r():
    # poisson.test(10)$conf.int and binom.test(2, 100, alternative = "less")$conf.int
    assert (poisson_lower(10, 1, 0.975), poisson_rate(10, 1, 0.975).upper) == approx((4.795389, 18.390356))
    assert fraction_upper(2, 100, 0.95) == approx(0.06161920)
    assert (poisson_lower(0, 1, 0.9), fraction_upper(3, 3, 0.9)) == (0, 1)


def test_zero_failure_samples():
    # By hand: −ln(1 − c) / p.
    assert samples.sample_size(500e-6, 0.6) == 1833
    assert samples.sample_size(0.01, 0.9) == 3 * 77


@pytest.mark.parametrize(("ltpd_pct", "sizes"), [(1, [230, 389, 532]), (3, [76, 129, 177]), (5, [45, 77, 106])])
def test_the_ltpd_table_of_jesd47_reads_both_ways(ltpd_pct, sizes):
    assert [samples.ltpd_sample_size(ltpd_pct, failures) for failures in range(3)] == sizes
    assert [samples.ltpd_allowed_failures(units, ltpd_pct) for units in sizes] == [0, 1, 2]
    assert [samples.ltpd_allowed_failures(units - 1, ltpd_pct) for units in sizes] == [None, 0, 1]


@pytest.mark.parametrize(("units", "allowed"), [(0, 0), (100, 0), (231, 0), (390, 0), (391, 1), (700, 3)])
def test_generic_data_against_three_lots_of_77(units, allowed):
    # 700 is Shauly's example; one failure needs 231 · qchisq(0.9, 4) / qchisq(0.9, 2) = 390.2 units.
    assert samples.generic_allowed_failures(units, 231) == allowed
