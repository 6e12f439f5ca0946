import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from spectral_confounds.stats import sign_flip_test


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_enumeration_equals_scipy_with_ties(alternative):
    values = np.random.default_rng(0).integers(-3, 5, size=(9, 4, 5))
    theirs = stats.permutation_test(
        (values,), np.mean, permutation_type="samples", alternative=alternative
    )
    for unit in (1, 0.1, 1e-15):  # tenths tie only up to rounding
        ours = sign_flip_test(values * unit, alternative=alternative)
        assert ours.exact
        assert_allclose(ours.statistic / unit, theirs.statistic, atol=1e-12)
        assert_allclose(ours.pvalue, theirs.pvalue)


def test_p_is_never_zero():
    assert sign_flip_test(np.arange(1, 11), alternative="greater").pvalue == 1 / 1024
    assert sign_flip_test(np.arange(1, 61), n_resamples=999, rng=0).pvalue == 1 / 1000
    assert sign_flip_test(np.zeros(5)).pvalue == 1


def test_random_flips_keep_the_error_rate_and_match_a_loop():
    values = np.random.default_rng(0).standard_t(4, size=(25, 4000))
    batch = sign_flip_test(values, n_resamples=2000, rng=1)
    assert 0.04 < (batch.pvalue <= 0.05).mean() < 0.06
    assert sign_flip_test(values[:, 777], n_resamples=2000, rng=1).pvalue == batch.pvalue[777]
