import numpy as np
import pytest
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.freqslide.drift import split_halves
from spectral_confounds.freqslide.drift._stratify import stratify
from spectral_confounds.simulate import Source, session

BAND = (8, 13)


@pytest.fixture(scope="module")
def group():
    source = Source(frequency_drift=-1, power_drift=4, pattern=[0.3, 1])
    options = {"n_channels": 2, "sfreq": 128, "duration": 1}
    return [session(300 + k, [source], **options, rng=k).data for k in range(8)]


def test_peaks_and_tests_match_scipy(group):
    halves = split_halves(group, 128, BAND)
    for k, epochs in enumerate(group):
        freqs, power = signal.periodogram(epochs[:, 1], 128, "hamming", 1280, "linear")
        means = np.array([p[:, 80:131].mean(axis=0) for p in np.split(power, [len(power) // 2])])
        np.testing.assert_allclose(halves.frequency[k], freqs[80 + means.argmax(axis=1)])
        np.testing.assert_allclose(halves.power[k], means.max(axis=1))
        np.testing.assert_allclose(halves.band_power[k, :, 1], means.mean(axis=1))
    expected = stats.ttest_rel(halves.power[:, 1], halves.power[:, 0])
    assert halves.power_change.pvalue == pytest.approx(expected.pvalue)
    assert halves.power_change.effect_size == pytest.approx(expected.statistic / np.sqrt(8))
    changes = np.diff(halves.frequency).round(1), np.diff(halves.power)
    assert halves.correlation == pytest.approx(stats.spearmanr(*changes).statistic)
    assert halves.frequency_change.estimate == pytest.approx(-0.5, abs=0.15)
    assert len(halves.plot().lines) == len(halves.to_table()["measure"]) == 4


def test_stratification_removes_one_change_and_leaves_the_other(group):
    plain = split_halves(group, 128, BAND)
    power, frequency = (
        split_halves(group, 128, BAND, equalize=name, n_draws=10, rng=0)
        for name in ("power", "frequency")
    )
    assert abs(power.power_change.estimate) < 0.25 * plain.power_change.estimate
    assert power.frequency_change.confidence_interval[1] < -0.3
    assert abs(frequency.frequency_change.estimate) < -0.6 * plain.frequency_change.estimate
    assert frequency.power_change.confidence_interval[0] > 0
    assert (power.n_trials[:, 0] == power.n_trials[:, 1]).all()
    again = split_halves(group, 128, BAND, equalize="power", n_draws=10, rng=0, n_jobs=2)
    np.testing.assert_array_equal(again.frequency, power.frequency)


def test_stratified_halves_have_the_smaller_histogram():
    values = np.random.default_rng(0).normal(np.linspace(0, 2, 200))
    late = np.arange(200) >= 100
    runs = stratify(values, late, 12, 3, np.random.default_rng(1))
    edges = np.histogram_bin_edges(values, 12)
    smaller = np.minimum(*(np.histogram(values[half], edges)[0] for half in (late, ~late)))
    for kept in runs:
        for half in (late, ~late):
            np.testing.assert_array_equal(np.histogram(values[kept & half], edges)[0], smaller)
    assert (runs[0] != runs[1]).any()


def test_halves_meet_midway_despite_rejected_trials(group):
    numbers = np.r_[1:11, 71:101]
    halves = split_halves([group[0][:40]], 128, BAND, trial_numbers=[numbers])
    assert halves.n_trials.tolist() == [[10, 30]]
    assert np.isnan(halves.frequency_change.pvalue)


def test_a_highest_point_on_the_bands_edge_is_warned_of(group):
    noise = sc.simulate.colored_noise((200, 2, 128), 128, 2.0, rng=0)
    with pytest.warns(sc.SpectralWarning, match=r"group\[1\].*edge of band"):
        halves = split_halves([group[0], noise], 128, BAND)
    np.testing.assert_allclose(halves.frequency[1], 8)


def test_halves_that_do_not_overlap_give_nan(group):
    epochs = group[0][:40] * np.repeat([1, 1000], 20)[:, np.newaxis, np.newaxis]
    with pytest.warns(sc.SpectralWarning, match="No bin of power"):
        halves = split_halves([epochs], 128, BAND, equalize="power", rng=0)
    assert np.isnan(halves.frequency).all()


@pytest.mark.parametrize("equalize", [None, "frequency"])
def test_a_flat_channel_is_passed_over(group, equalize):
    epochs = group[0][:60].copy()
    epochs[:, 0] = 5.0
    with pytest.warns(sc.SpectralWarning, match=r"epochs\[0, 0\]") as caught:
        halves = split_halves([epochs], 128, BAND, equalize=equalize, rng=0)
    assert len(caught) == 1
    alone = split_halves([epochs[:, 1]], 128, BAND, equalize=equalize, rng=0)
    np.testing.assert_allclose(halves.power, alone.power)
    assert np.isnan(halves.band_power[0, :, 0]).all()
