"""One person's windows, which depend on each other in time."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import ndimage, signal

import spectral_confounds as sc
from spectral_confounds.stats import cluster_effect, design
from spectral_confounds.stats._verdict._design import describe_test, subject_points

N = 200
TIME = 2.0 * np.arange(N) + 60 * (np.arange(N) >= 130)
BLOCKS = np.where(np.arange(N) // 20 % 2, "task", "rest")
MADE = design(BLOCKS, time=TIME)


def noise(memory, *shape):
    white = np.random.default_rng(0).normal(size=(N + 100, *shape))
    return signal.lfilter([1], [1, -memory], white, axis=0)[100:]


def test_the_estimate_is_that_of_least_squares_and_parts_add_up():
    parts, pulse = noise(0.7, 3), noise(0.5)
    made = design(BLOCKS, covariates={"pulse": pulse}, time=TIME)
    fit = sm.OLS(parts.sum(axis=1), np.column_stack([BLOCKS == "task", np.ones(N), pulse])).fit()
    assert made.estimate(parts).sum() == pytest.approx(fit.params[0])
    assert_allclose(made.test(made.remove(parts)).stderr, made.test(parts).stderr)
    assert_allclose(made.test(1e-15 * parts).pvalue, made.test(parts).pvalue)


@pytest.mark.parametrize("memory", [0, 0.6, 0.9, 1])
@pytest.mark.parametrize("effect", [BLOCKS, TIME], ids=["blocks", "ramp"])
def test_dependent_noise_keeps_the_level(memory, effect):
    made = design(effect, time=np.arange(N))
    assert np.mean(made.test(noise(memory, 1000)).pvalue < 0.05) < 0.07


def test_an_effect_is_found():
    assert np.mean(MADE.test(noise(0.3, 100) + MADE.regressor[:, None]).pvalue < 0.05) > 0.9


def test_the_order_of_rows_and_the_kind_of_clock_do_not_matter():
    values, order = noise(0.6), np.random.default_rng(0).permutation(N)
    durations = pd.to_timedelta(TIME, "s")
    for time in (TIME, 1000 * TIME, durations.to_numpy(), pd.Timestamp(0) + durations):
        made = design(BLOCKS[order], subject=["p1"] * N, time=time[order])
        assert made.contrast(values[order]).pvalue == pytest.approx(MADE.contrast(values).pvalue)


def test_nan_is_a_gap():
    values, kept = noise(0.6), np.arange(N) % 50 > 9
    expected = design(BLOCKS[kept], time=TIME[kept]).contrast(values[kept])
    assert MADE.contrast(np.where(kept, values, np.nan)).pvalue == pytest.approx(expected.pvalue)
    assert MADE.contrast(np.ones(N)).pvalue == 1
    assert np.isnan(MADE.contrast(np.where(np.arange(N) % 20, np.nan, values)).pvalue)


def test_the_words_are_of_one_persons_windows():
    assert repr(pickle.loads(pickle.dumps(MADE))) == repr(MADE)
    assert repr(MADE) == "Design(task minus rest; 200 windows of one person)"
    assert (MADE.unit, MADE.person.tolist()) == ("windows", [0] * N)
    assert "subject" not in describe_test(MADE, MADE.included, 0.05)
    assert list(subject_points(MADE.contrast(noise(0)), "").groups) == ["rest", "task "]


def test_a_record_that_is_too_short_says_so():
    with pytest.warns(sc.SpectralWarning, match="too short for its own slow changes"):
        assert design(TIME, time=TIME).contrast(noise(1)).notes
    with pytest.raises(ValueError, match="too short: it has 6 and 6 usable windows"):
        design(list("ab" * 6), time=range(12))
    with pytest.raises(ValueError, match="clock restarts"):
        design(BLOCKS, time=np.arange(N) % 100)
    with pytest.raises(ValueError, match="pass their time"):
        design(BLOCKS, subject=[1] * N)


def test_clusters_keep_the_level_and_find_an_effect():
    maps = ndimage.gaussian_filter1d(noise(0.8, 100, 30), 1.5)
    tests = [cluster_effect(maps[:, k], MADE, n_resamples=99, rng=k) for k in range(100)]
    assert np.mean([test.significant().any() for test in tests]) < 0.09
    planted = maps[:, 0] + 2 * np.outer(MADE.regressor, np.arange(30) // 10 == 1)
    planted[:5, 15] = np.nan
    for method in ("t_sum", "tfce"):
        with pytest.warns(sc.SpectralWarning, match="other windows"):
            assert cluster_effect(planted, MADE, method=method, rng=0).significant()[10:20].all()


def test_propofol_steepens_one_patients_spectrum(data_dir):
    record = np.load(data_dir / "propofol" / "induction.npz")
    sfreq = float(record["sfreq"])
    windows = record["eeg"][: record["eeg"].size // int(2 * sfreq) * int(2 * sfreq)]
    freqs, power = signal.periodogram(windows.reshape(-1, int(2 * sfreq)), sfreq, "hann")
    inside, time = (freqs >= 2) & (freqs <= 35), record["tmin"] + 1 + 2.0 * np.arange(len(power))
    logs = np.log(freqs[inside]) - np.log(freqs[inside]).mean()
    found = design(time > 0, time=time).contrast(-np.log(power[:, inside]) @ logs / (logs @ logs))
    assert 0.5 < found.confidence_interval[0] < found.confidence_interval[1] < 2


def test_a_record_that_is_all_slow_change_still_gets_an_interval_of_its_own_size():
    time = np.arange(300.0)
    design = sc.stats.design(time > 240, time=time)
    values = np.random.default_rng(0).normal(size=(300, 50)).cumsum(axis=0).cumsum(axis=0)
    test = design.test(values)
    assert test.df.min() >= 1
    assert (test.margin(0.05) < 100 * np.ptp(values, axis=0)).all()
