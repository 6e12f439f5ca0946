import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.tfbaseline import hann_power


@pytest.mark.filterwarnings("ignore:At 1 Hz the window")
def test_matches_a_padded_spectrogram():
    epochs = signal.detrend(np.random.default_rng(0).normal(size=(3, 2, 500)))
    taper = signal.windows.hann(127)[1:-1]
    _, times, spectra = signal.spectrogram(
        epochs, 250, taper, noverlap=120, nfft=250, detrend=False, scaling="spectrum"
    )
    result = hann_power(epochs, 250, np.arange(1, 41), tmin=-0.248, average=False)
    np.testing.assert_allclose(result.times, times - 0.25, atol=1e-12)
    np.testing.assert_allclose(result.power, spectra[..., 1:41, :] / 2)
    mean = hann_power(epochs, 250, np.arange(1, 41), tmin=-0.248, n_jobs=2)
    np.testing.assert_allclose(mean.power, result.power.mean(axis=0))


@pytest.mark.parametrize("sfreq", [100, 250, 512.5, 1000, 30_000])
@pytest.mark.parametrize("frequency", [10, 20])
def test_equal_sines_have_equal_power(sfreq, frequency):
    epochs = sc.simulate.sines((2, int(2 * sfreq)), sfreq, frequency, amplitude=3, rng=0)
    np.testing.assert_allclose(hann_power(epochs, sfreq, [frequency]).power, 9 / 4, rtol=0.005)


def test_a_burst_is_timed_correctly_off_the_sample_grid():
    epochs = sc.simulate.bursts((1, 384), 128, 20, latency=0.3, tmin=-1)
    result = hann_power(epochs, 128, [20], tmin=-1)
    assert np.average(result.times, weights=result.power[0]) == pytest.approx(0.3, abs=0.001)


def test_the_warning_names_the_trial_among_all_of_them():
    epochs = np.random.default_rng(1).normal(size=(200, 2, 500))
    epochs[190, 1, 7] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"epochs\[190, 1\]") as caught:
        power = hann_power(epochs, 250, np.arange(1, 41)).power
    assert len(caught) == 1
    assert np.isfinite(power[0]).all()
    assert np.isnan(power[1]).all()


def test_bad_arguments():
    epochs = np.random.default_rng(2).normal(size=(2, 100))
    with pytest.raises(ValueError, match="at least 0.5 s"):
        hann_power(epochs, 250, [10])
    with pytest.raises(ValueError, match="step=0.02"):
        hann_power(epochs, 100, [10], step=20)
    with pytest.raises(ValueError, match="Nyquist"):
        hann_power(epochs, 100, [10, 50])


def test_a_window_under_one_cycle_joins_the_one_warning():
    epochs = np.random.default_rng(0).normal(size=(4, 500))
    epochs[2] = 0
    with pytest.warns(sc.SpectralWarning, match=r"At 1 Hz the window.*epochs\[2\]") as caught:
        sc.tfbaseline.hann_power(epochs, 250, [1, 10])
    assert len(caught) == 1
