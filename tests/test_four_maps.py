"""The four maps on one row of channels: a confound at the front, and a true effect at the back."""

from functools import cache, partial

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import spectral_confounds as sc

SFREQ, NAMES = 100, ["Fp1", "Fz", "Cz", "Pz", "Oz"]
FRONT, BACK = [0, 1], [3, 4]
SECOND = np.tile([0, 1], 12)
DESIGN = sc.stats.design(SECOND, subject=np.arange(24) // 2)
MAP = {"adjacency": np.eye(5, k=1), "ch_names": NAMES, "n_resamples": 199, "rng": 0}
TIMING = {"tmin": -1.5, "baseline": (-0.9, -0.3)}
FREQS = np.arange(2, 40.5, 0.5)
REAL = ["robust", "masked"]


def each_channel(make):
    """`make(confound, effect, rng)` gives one channel; the two are 0 or 1."""
    rng = np.random.default_rng(0)
    return [
        np.stack([make(on * (k in FRONT), on * (k in BACK), rng) for k in range(5)], axis=-2)
        for on in SECOND
    ]


@cache
def rhythms():
    def make(noisier, faster, rng):
        alpha = {"frequency": 9.5 + 0.6 * faster, "frequency_sd": 0.5, "amplitude": 7}
        epochs = sc.simulate.alpha_trials(30, sfreq=SFREQ, exponent=1, **alpha, rng=rng).data
        return sc.simulate.plant(epochs, SFREQ, noise=4 * noisier, rng=rng)

    return each_channel(make)


@cache
def bursts():
    def make(noisier, larger, rng):
        noise = (1 + noisier) * sc.simulate.colored_noise((40, 300), SFREQ, 1, rng=rng)
        burst = {"burst": (10, 1.5 + larger), "window": (0.3, 0.5), "tmin": -1.5}
        return sc.simulate.plant(noise, SFREQ, **burst, rng=rng)

    return each_channel(make)


def spectra(shape):
    power = np.array(each_channel(lambda *on: shape(*on[:2])))
    return power * np.random.default_rng(1).gamma(100, 1 / 100, power.shape)


def frequency_map(recordings, **options):
    return sc.freqslide.map_effect(recordings, DESIGN, SFREQ, (8, 13), **MAP | options)


def power_map(recordings, **options):
    return sc.tfbaseline.map_effect(recordings, DESIGN, SFREQ, **TIMING, **MAP | options)


def assert_front_and_back(verdicts):
    assert_array_equal(verdicts[FRONT + BACK], np.repeat(["confounded", "robust"], 2))
    assert verdicts[2] not in REAL


def assert_same_as(result, report, channel):
    assert result.observed_estimate[channel] == pytest.approx(report.observed.estimate)
    assert result.corrected_estimate[channel] == pytest.approx(report.corrected.estimate, rel=0.02)


def test_a_shift_in_frequency_and_more_noise_get_their_own_verdicts():
    result = frequency_map(rhythms())
    assert_front_and_back(result.verdicts)
    assert_allclose(result.corrected_estimate[BACK], 0.6, atol=0.15)
    report = sc.freqslide.check_effect([r[:, 4] for r in rhythms()], DESIGN, SFREQ, (8, 13))
    assert_same_as(result, report, 4)


def test_a_channel_without_a_rhythm_is_marked_and_a_bad_one_costs_one_subject():
    recordings = [epochs.copy() for epochs in rhythms()]
    for k, epochs in enumerate(recordings):
        epochs[:, 2] = sc.simulate.colored_noise(epochs[:, 2].shape, SFREQ, 1, rng=k)
    recordings[3][:, 4] = np.nan
    result = frequency_map(recordings)
    assert list(result.verdicts[2:]) == ["inconclusive", "robust", "robust"]
    assert list(result.n_subjects[3:]) == [12, 11]
    assert "marked in the figure: Cz" in " ".join(result.notes)


def test_more_alpha_and_more_background_get_their_own_verdicts():
    power = spectra(lambda a, b: (1 + a) * 10 / FREQS + (2 + 2 * b) * 0.6 ** ((FREQS - 10) ** 2))
    result = sc.aperiodic.map_band_power(FREQS, power, DESIGN, (8, 12), **MAP)
    assert_front_and_back(result.verdicts)
    assert_same_as(result, sc.aperiodic.check_band_power(FREQS, power[:, 3], DESIGN, (8, 12)), 3)


def test_a_tilt_and_a_floor_get_their_own_verdicts():
    power = spectra(lambda floor, tilt: FREQS ** -(1.5 + 0.3 * tilt) + 0.005 * floor)
    options = {"freq_range": (2, 40), "fit": sc.aperiodic.fit_censored}
    result = sc.aperiodic.map_exponent(FREQS, power, DESIGN, **options, **MAP)
    assert_front_and_back(result.verdicts)
    assert_allclose(result.corrected_estimate[BACK], 0.3, atol=0.03)
    assert_same_as(result, sc.aperiodic.check_exponent(FREQS, power[:, 3], DESIGN, **options), 3)


def test_a_larger_burst_and_more_noise_get_their_own_verdicts_where_the_burst_is():
    result = power_map(bursts())
    row, column = abs(result.freqs - 10).argmin(), abs(result.times - 0.4).argmin()
    assert_front_and_back(result.verdicts[:, row, column])
    real = np.isin(result.verdicts, REAL)
    assert not real[:3].any()
    assert not real[:, result.freqs > 20].any()
    assert not real[..., result.times < -0.1].any()


def test_the_usual_power_map_is_mnes_decibels():
    freqs = np.geomspace(5, 30, 12)
    result = power_map(bursts(), freqs=freqs, n_cycles=4, window=(0, 0.8))
    times = np.arange(0, 300, 5) / SFREQ - 1.5
    options = {"n_cycles": 4, "decim": 5, "output": "avg_power", "zero_mean": False}
    power = [mne.time_frequency.tfr_array_morlet(x, SFREQ, freqs, **options) for x in bursts()]
    power = mne.baseline.rescale(
        np.array(power), times, (-0.901, -0.299), "logratio", verbose=False
    )
    effect = 10 * np.mean(power[1::2] - power[::2], axis=0)
    assert_allclose(result.times, times[30:47], atol=1e-9)
    assert_allclose(result.observed_estimate, effect[..., 30:47], atol=0.01)


def test_one_channel_is_a_slice_of_many_whatever_n_jobs():
    many = power_map(bursts(), n_jobs=2)
    one = power_map([epochs[:, 4] for epochs in bursts()], adjacency=None, ch_names=None)
    assert_allclose(one.corrected_estimate, many.corrected_estimate[4], atol=1e-6)
    assert one.ch_names is None


@pytest.mark.parametrize("make", [frequency_map, power_map])
def test_channels_as_trials_and_one_subject_as_a_group_are_refused(make):
    with pytest.raises(ValueError, match="channels"):
        make([epochs.swapaxes(0, 1) for epochs in bursts()])
    with pytest.raises(ValueError, match="n_channels|one subject"):
        make(bursts()[0][:24])


@pytest.mark.parametrize(
    "make",
    [partial(sc.freqslide.map_effect, band=(8, 13)), partial(sc.tfbaseline.map_effect, **TIMING)],
)
def test_a_map_too_large_for_memory_is_refused_before_the_work(make):
    n_channels, n_recordings, fetched = 200_000, 2000, []

    class Huge:
        def __len__(self):
            return n_recordings

        def __getitem__(self, index):
            fetched.append(index)
            return np.broadcast_to(bursts()[0][:, :1], (40, n_channels, 300))

    design = sc.stats.design(np.arange(n_recordings) % 2)
    with pytest.raises(ValueError, match="GB of memory.*channels"):
        make(Huge(), design, SFREQ, adjacency=sparse.eye_array(n_channels))
    assert len(fetched) <= 1
