import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.time_frequency import tfr_array_morlet
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.tfbaseline import edge_zone, morlet_grid, morlet_power
from spectral_confounds.tfbaseline._power._convolve import SeriesPower, SummedPower
from spectral_confounds.tfbaseline._power._wavelets import check_wavelets

GRID = morlet_grid()


def mne_power(epochs, sfreq, output):
    power = tfr_array_morlet(
        epochs, sfreq, GRID.freqs, GRID.n_cycles, zero_mean=False, output=output
    )
    widths = GRID.n_cycles / (2 * np.pi * GRID.freqs)
    return power / (4 * np.sqrt(np.pi) * widths[:, np.newaxis] * sfreq)


def plain_power(series, sfreq, frequency, n_cycles):
    width = n_cycles / (2 * np.pi * frequency)
    lags = np.arange(0, 5 * width, 1 / sfreq)
    lags = np.r_[-lags[:0:-1], lags]
    envelope = np.exp(-(lags**2) / (2 * width**2))
    wavelet = envelope * np.exp(2j * np.pi * frequency * lags) / envelope.sum()
    return np.abs(signal.fftconvolve(series, wavelet[np.newaxis], "same", axes=-1)) ** 2


@pytest.mark.parametrize(("average", "output"), [(True, "avg_power"), (False, "power")])
class TestAgainstMne:
    def test_noise(self, average, output):
        epochs = sc.simulate.colored_noise((20, 2, 1024), 250, 2.0, rng=0)
        ours = morlet_power(epochs, 250, GRID.freqs, GRID.n_cycles, average=average, detrend=None)
        assert_allclose(ours, mne_power(epochs, 250, output), rtol=2e-4)

    def test_recording(self, visual_task, average, output):
        epochs = visual_task.get_data()[:, ::6]
        ours = morlet_power(epochs, 128, GRID.freqs, GRID.n_cycles, average=average)
        assert_allclose(ours, mne_power(signal.detrend(epochs), 128, output), rtol=1e-4)


@pytest.mark.filterwarnings("ignore:At .* Hz the wavelet")
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    n_times=st.integers(100, 400),
    decim=st.integers(1, 13) | st.just(1000),
    frequency=st.floats(10, 49),
    n_cycles=st.floats(1, 9),
)
def test_both_routes_equal_a_plain_convolution(n_times, decim, frequency, n_cycles):
    """Few cycles and high frequencies make bands that cross 0 Hz and Nyquist."""
    epochs = np.random.default_rng(n_times).normal(size=(12, n_times))
    freqs = [0.95 * frequency, frequency]
    plain = np.stack([plain_power(epochs, 100, f, n_cycles) for f in freqs], axis=1)[..., ::decim]
    trials = morlet_power(epochs, 100, freqs, n_cycles, average=False, decim=decim, detrend=None)
    assert_allclose(trials, plain, atol=1e-12)
    summed = SummedPower(check_wavelets(n_times, 100, freqs, n_cycles, "amplitude"), n_times, decim)
    assert_allclose(summed.total([epochs[:5], epochs[5:]]), plain.sum(axis=0), rtol=2e-5)


@pytest.mark.parametrize("n_fft", [64, 128, 192, 256, 320, 384, 512, 640, 768, 1280, 3072, 4096])
def test_every_kind_of_transform_length_equals_a_plain_convolution(n_fft):
    epochs = np.random.default_rng(0).normal(size=(2, n_fft - 20))
    wavelets = check_wavelets(n_fft - 20, 100, 25, 6, "amplitude")
    assert SeriesPower(wavelets, n_fft - 20, 1).n_fft == n_fft
    power = morlet_power(epochs, 100, 25, 6, average=False, detrend=None)
    assert_allclose(power[:, 0], plain_power(epochs, 100, 25, 6), atol=1e-13)


@pytest.mark.parametrize(("shape", "decim"), [((2, 40001), 1), ((2, 40001), 7), ((1100, 300), 1)])
def test_long_series_and_many_trials_are_taken_in_blocks(shape, decim):
    epochs = np.random.default_rng(0).normal(size=shape)
    freqs = [5, 6, 7, 8]
    plain = [plain_power(epochs, 200, f, 5).mean(axis=0)[::decim] for f in freqs]
    assert_allclose(
        morlet_power(epochs, 200, freqs, 5, decim=decim, detrend=None), plain, rtol=1e-6
    )


@pytest.mark.parametrize("shape", [(1, 9), (3, 2, 5), (40, 6), (40, 2, 5)])
def test_channels_taken_together_equal_each_alone(shape):
    epochs = np.random.default_rng(0).normal(size=(*shape, 300))
    power = morlet_power(epochs, 100, [6, 9, 12], 7, decim=2)
    for channel in np.ndindex(shape[1:]):
        alone = morlet_power(epochs[:, *channel], 100, [6, 9, 12], 7, decim=2, average=False)
        assert_allclose(power[channel], alone.mean(axis=0), rtol=2e-5)


@pytest.mark.parametrize("decim", [1, 3, 1000, 5000, 10**6])
def test_single_long_series_have_no_seams(decim):
    epochs = np.random.default_rng(0).normal(size=(3, 9001))
    plain = np.stack([plain_power(epochs, 100, f, 7) for f in (2, 30)], axis=1)[..., ::decim]
    trials = morlet_power(epochs, 100, [2, 30], 7, average=False, decim=decim, detrend=None)
    assert_allclose(trials, plain, atol=1e-12)


def test_a_huge_artefact_leaves_the_rest_of_the_epoch_accurate():
    epochs = np.random.default_rng(0).normal(size=(40, 1500))
    epochs[3, 1300] = 1e4
    arguments = epochs, 250, GRID.freqs, GRID.n_cycles
    trials = morlet_power(*arguments, average=False, detrend=None)
    assert_allclose(morlet_power(*arguments, detrend=None), trials.mean(axis=0), rtol=1e-3)


@pytest.mark.parametrize("sfreq", [250, 512.5, 1000])
@pytest.mark.parametrize("frequency", [10, 20])
def test_a_sine_has_a_quarter_of_its_squared_amplitude(sfreq, frequency):
    epochs = sc.simulate.sines((4, int(2 * sfreq)), sfreq, frequency, amplitude=3, rng=0)
    power = morlet_power(epochs, sfreq, frequency, 6)[0]
    assert power[int(sfreq)] == pytest.approx(9 / 4, rel=1e-5)
    first_safe = int(np.ceil(edge_zone(frequency, 6)[0] * sfreq))
    assert power[first_safe] == pytest.approx(9 / 4, rel=0.004)
    assert power[0] < 0.4 * 9 / 4


def test_density_scaling_reads_the_density_of_noise():
    epochs = sc.simulate.colored_noise((400, 1000), 250, 1.0, offset=0.5, rng=0)
    freqs = np.array([5.0, 10, 20, 40])
    power = morlet_power(epochs, 250, freqs, [7, 7, 10, 14], scaling="density")
    assert_allclose(power[:, 200:800].mean(axis=-1), 10**0.5 / freqs, rtol=0.06)


def test_table_1_of_the_paper():
    design = sc.simulate.burst_design(n_trials=20)
    epochs = np.stack([design.epochs(a, 0, rng=0) for a in (1, 1.2, 1.3)], axis=1)
    peaks = morlet_power(epochs, design.sfreq, GRID.freqs, GRID.n_cycles).max(axis=(1, 2))
    assert_array_equal(peaks.round(2), [0.10, 0.14, 0.17])


def test_a_bad_trial_spoils_only_its_channel():
    epochs = np.random.default_rng(0).normal(size=(30, 2, 3, 400))
    good = morlet_power(epochs, 100, GRID.freqs, 4)
    epochs[7, 1, 0, 9] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"epochs\[7, 1, 0\]") as caught:
        power = morlet_power(epochs, 100, GRID.freqs, 4, n_jobs=2)
    good[1, 0] = np.nan
    assert len(caught) == 1
    assert_array_equal(power, good)


def test_the_remedies_for_a_short_epoch_work():
    epochs = np.random.default_rng(0).normal(size=(3, 250))
    with pytest.raises(ValueError, match=r"at least 2.24 s.* from 6.8 Hz, or at most 3.1 cycles"):
        morlet_power(epochs, 250, [3, 20], 7)
    assert np.isfinite(morlet_power(epochs, 250, [6.8, 20], 7)).all()
    assert np.isfinite(morlet_power(epochs, 250, [3, 20], 3.1)).all()


def test_a_result_beyond_memory_is_refused():
    epochs = np.broadcast_to(np.arange(2000.0), (5000, 6400, 2000))
    with pytest.raises(ValueError, match="average=True, a larger decim"):
        morlet_power(epochs, 500, GRID.freqs, 3, average=False)


@pytest.mark.parametrize(
    ("freqs", "n_cycles", "message"),
    [
        ([10, 50], 5, "Nyquist"),
        ([0, 10], 5, "more than 0 Hz"),
        ([20, 10], 5, "ascending"),
        ([5, 10, 20], (3, 10), "one for each"),
        ([5, 10], [3, 0], "above 0"),
    ],
)
def test_bad_wavelets_are_refused(freqs, n_cycles, message):
    with pytest.raises(ValueError, match=message):
        morlet_power(np.ones((2, 400)), 100, freqs, n_cycles)
