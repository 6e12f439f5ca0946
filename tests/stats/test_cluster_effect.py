import itertools

import mne
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

import spectral_confounds as sc
from spectral_confounds.stats import cluster_effect, cluster_test, design


def smooth(n, seed, size=30):
    maps = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(n, size)), 1.5)
    return maps / maps.std()


def sums(t, threshold):
    runs = [(ndimage.label(sign * t > threshold)) for sign in (1, -1)]
    found = [t[labels == k + 1].sum() for labels, n in runs for k in range(n)]
    return sorted(found, key=abs, reverse=True)


def hc2(maps, matrix, column):
    return np.array([sm.OLS(y, matrix).fit(cov_type="HC2").tvalues[column] for y in maps.T])


@pytest.mark.parametrize("method", ["t_sum", "tfce"])
def test_pairs_and_equal_groups_give_the_clusters_of_cluster_test(method):
    maps, labels = smooth(16, 0) + np.repeat([0, 0.8], 8)[:, None], np.repeat(["a", "b"], 8)
    pairs = cluster_effect(maps, design(labels, subject=[*range(8)] * 2), method=method)
    plain = cluster_test(maps[8:], maps[:8], paired=True, method=method)
    assert_allclose(pairs.score_map, plain.score_map)
    assert_array_equal(pairs.pvalues, plain.pvalues)
    groups = cluster_effect(maps, design(labels), method=method, rng=0)
    plain = cluster_test(maps[8:], maps[:8], method=method, rng=0)
    assert_allclose(groups.score_map, plain.score_map)
    assert_allclose(groups.pvalues, plain.pvalues, atol=0.08)


def test_unequal_groups_give_the_clusters_of_mne_with_welchs_t():
    a, b = 3 * smooth(7, 1, 90) + 1, smooth(15, 2, 90)
    ours = cluster_effect(np.r_[b, a], design([0] * 15 + [1] * 7), threshold=1.5, n_resamples=9)
    t, clusters, _, _ = mne.stats.permutation_cluster_test(
        [a, b],
        1.5,
        n_permutations=2,
        stat_fun=lambda a, b: stats.ttest_ind(a, b, equal_var=False).statistic,
        verbose="error",
    )
    assert_allclose(ours.statistic, t)
    assert_allclose(ours.scores, sorted((t[c].sum() for c in clusters), key=abs, reverse=True))


def test_a_slope_with_a_covariate_equals_statsmodels():
    score, age = np.random.default_rng(0).normal(size=(2, 20))
    maps = smooth(20, 3) + 0.5 * score[:, None] + 9 * age[:, None]
    ours = cluster_effect(maps, design(score, covariates={"age": age + score}), rng=0)
    t = hc2(maps, np.c_[np.ones(20), score, age + score], 1)
    assert_allclose(ours.statistic, t)
    assert_allclose(ours.scores, sums(t, ours.threshold))


def test_flips_with_a_covariate_and_gaps_equal_a_plain_loop():
    age, maps = np.arange(7.0) ** 2, smooth(7, 4, 6) + 0.5
    maps[2, 3] = np.nan
    pairs = design([0] * 7 + [1] * 7, subject=[*range(7)] * 2, covariates={"age": [*age, *age]})
    with pytest.warns(sc.SpectralWarning, match=r"statistic\[3\] \(1 of 6"):
        ours = cluster_effect(np.r_[np.zeros((7, 6)), maps], pairs, threshold=1)

    def t(y, signs):
        known = np.isfinite(y)
        x = age[known] - age[known].mean()
        rest = sm.OLS(y[known], x).fit().resid * signs[known]
        return hc2(rest[:, None], np.c_[np.ones(x.size), x], 0)[0]

    every = [np.array(signs[::-1]) for signs in itertools.product((1, -1), repeat=7)]
    for k in range(0, 128, 9):
        plain = sums(np.array([t(y, every[k]) for y in maps.T]), 1)
        assert ours.null_distribution[k] == pytest.approx(abs(plain[0]) if plain else 0)
        if k == 0:
            assert_allclose(ours.scores, plain)


def test_small_groups_are_enumerated_and_count_themselves():
    maps = smooth(8, 0) + np.repeat([0, 50], 4)[:, None]
    maps[0, 5] = np.nan
    with pytest.warns(sc.SpectralWarning, match="other subjects"):
        result = cluster_effect(maps, design(np.repeat(["a", "b"], 4)))
    assert (result.exact, list(result.pvalues)) == (True, [2 / 70])
    with pytest.warns(sc.SpectralWarning, match="smallest p possible is 0.1:"):
        cluster_effect(maps[1:7], design(np.repeat(["a", "b"], 3)))


def test_points_of_a_minority_or_of_rounding_are_not_tested():
    maps = smooth(24, 0, 5) + np.repeat([3, 6], 12)[:, None]
    maps[:7, 1], maps[12:, 3] = np.nan, np.nextafter(maps[:12, 3], 99)
    with pytest.warns(sc.SpectralWarning, match=r"statistic\[1\] \(2 of 5"):
        result = cluster_effect(maps, design([0] * 12 + [1] * 12, subject=[*range(12)] * 2), rng=0)
    assert_array_equal(np.isnan(result.statistic), [0, 1, 0, 1, 0])
    assert_array_equal(result.labels > 0, [1, 0, 1, 0, 1])


@pytest.mark.parametrize("noisy", [False, True])
def test_about_five_in_a_hundred_nulls_are_rejected(noisy):
    group = np.repeat([1, 0], [10, 40])
    age = 2 * group + np.random.default_rng(0).normal(size=50)
    study = design(group, covariates=None if noisy else {"age": age})
    rejected = []
    for seed in range(400):
        maps = smooth(50, seed)
        maps = maps * (1 + 2 * group[:, None]) if noisy else maps + 2 * age[:, None]
        rejected.append(cluster_effect(maps, study, n_resamples=59, rng=seed).significant().any())
    assert stats.binomtest(sum(rejected), 400, 0.05).pvalue > 0.001
