import itertools

import numpy as np
import pytest
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.stats import trend_test


def test_rho_and_slope_match_scipy_with_ties_and_gaps():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 2, 3))
    values[:, 0] = values[:, 0].round()
    order = np.sort(rng.choice(200, 40, replace=False))
    trend = trend_test(values, order, n_resamples=100, rng=0)
    for index in np.ndindex(2, 3):
        series = values[:, *index]
        assert trend.rho[index] == pytest.approx(stats.spearmanr(order, series).statistic)
        assert trend.slope[index] == pytest.approx(stats.linregress(order, series).slope)


@pytest.mark.parametrize("values", [[3, 1, 4, 2, 6, 5], [1, 1, 2, 0, 2, 3]])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_few_trials_are_enumerated(values, alternative):
    ranks = stats.rankdata(values)
    null = np.array([np.corrcoef(ranks, p)[0, 1] for p in itertools.permutations(range(6))])
    side = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    trend = trend_test(values, alternative=alternative)
    assert trend.pvalue == pytest.approx(np.mean(side(null) >= side(null[0]) - 1e-12))
    assert trend.z == pytest.approx((null[0] - null.mean()) / null.std())


def test_block_pvalue_matches_moving_unequal_blocks_by_hand():
    values = np.random.default_rng(1).normal(np.linspace(0, 1, 23))
    blocks = np.split(stats.rankdata(values), [4, 9, 13, 18])
    null = [np.corrcoef(np.concatenate(p), range(23))[0, 1] for p in itertools.permutations(blocks)]
    expected = np.mean(np.abs(null) >= abs(null[0]) - 1e-12)
    assert trend_test(values, n_blocks=5, rng=0).block_pvalue == pytest.approx(expected)


def test_only_the_block_test_keeps_its_level_under_serial_correlation():
    noise = np.random.default_rng(2).normal(size=(400, 1500))
    independent = trend_test(noise, n_resamples=2000, rng=0)
    correlated = trend_test(signal.lfilter([1], [1, -0.6], noise, axis=0), n_resamples=2000, rng=0)
    for pvalue in (independent.pvalue, independent.block_pvalue, correlated.block_pvalue):
        assert 0.03 < np.mean(pvalue < 0.05) < 0.075
    assert np.mean(correlated.pvalue < 0.05) > 0.25


def test_a_series_gets_the_same_pvalues_alone_and_in_a_batch():
    values = np.random.default_rng(3).normal(size=(30, 4))
    values[:, 1::2] = values[:, 1::2].round()
    batch = trend_test(values, rng=5)
    for k in range(4):
        alone = trend_test(values[:, k], rng=5)
        assert (alone.pvalue, alone.block_pvalue) == (batch.pvalue[k], batch.block_pvalue[k])


def test_a_perfect_trend_does_not_get_a_pvalue_of_zero():
    assert trend_test(np.arange(50), n_resamples=999, rng=0).pvalue == 1 / 1000
    assert trend_test(np.arange(5), alternative="greater").pvalue == 1 / 120


def test_a_missing_value_spoils_its_own_series_only():
    values = np.random.default_rng(4).normal(size=(20, 3))
    values[5, 1] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"values\[:, 1\]"):
        trend = trend_test(values, rng=0)
    assert np.isnan(trend.pvalue).tolist() == [False, True, False]
    assert len(trend.plot().lines) == 2
    with pytest.warns(sc.SpectralWarning, match="constant"):
        assert np.isnan(trend_test(np.ones(20)).rho)


def test_bad_arguments():
    with pytest.raises(ValueError, match="at least 5"):
        trend_test([1, 2, 3])
    with pytest.raises(ValueError, match="ascending"):
        trend_test(np.arange(6), [0, 1, 2, 2, 3, 4])


def test_an_unsorted_order_is_pointed_to_the_functions_for_a_predictor():
    ages, values = np.array([31, 24, 24, 60, 45, 52], dtype=np.uint8), np.arange(6.0)
    with pytest.raises(ValueError, match=r"order\[1\]=24 follows 31.*partial_correlation"):
        sc.stats.trend_test(values, order=ages)
