from functools import partial

import numpy as np
import pytest
from mne.time_frequency import psd_array_multitaper
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.aperiodic import power_spectrum


@pytest.mark.parametrize("detrend", ["linear", "constant", None])
@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, {"nperseg": 1001}),
        ({"taper": None, "pad_to": 8}, {"window": "boxcar", "nperseg": 1001, "nfft": 2000}),
        ({"segment": 1}, {"nperseg": 250}),
        (
            {"segment": 0.5, "overlap": 0.8, "taper": ("tukey", 0.25)},
            {"nperseg": 125, "noverlap": 100, "window": ("tukey", 0.25)},
        ),
    ],
)
def test_equals_scipy(options, theirs, detrend):
    data = sc.simulate.colored_noise((2, 3, 1001), 250, 1.0, rng=0) + np.linspace(3, 5, 1001)
    spectrum = power_spectrum(data, 250, detrend=detrend, **options)
    freqs, power = signal.welch(data, 250, detrend=detrend or False, **theirs)
    np.testing.assert_allclose(spectrum.freqs, freqs)
    np.testing.assert_allclose(spectrum.power, power, rtol=1e-8, atol=1e-20)


def test_a_long_series_is_summed_over_blocks():
    data = np.random.default_rng(0).normal(size=200_000)
    expected = signal.welch(data, 100, nperseg=200, detrend="linear")[1]
    np.testing.assert_allclose(power_spectrum(data, 100, segment=2).power, expected)


@pytest.mark.parametrize(
    "options",
    [
        {"taper": None},
        {},
        {"pad_to": 16},
        {"segment": 1},
        {"segment": 2, "overlap": 0.9},
        {"taper": "multitaper"},
        {"taper": "multitaper", "segment": 2, "bandwidth": 2},
    ],
)
def test_n_averages_predicts_the_scatter_of_a_band(options):
    spectrum = power_spectrum(np.random.default_rng(0).normal(size=(3000, 512)), 128, **options)
    band = spectrum.power[:, (spectrum.freqs > 5) & (spectrum.freqs < 60)]
    level = band.mean(axis=1)
    measured = level.mean() ** 2 / level.var() / band.shape[1]
    assert spectrum.n_averages == pytest.approx(measured, rel=0.1)


def test_means_over_trials():
    data = np.random.default_rng(0).normal(size=(400, 2, 128))
    spectrum = power_spectrum(data, 128, taper=None, detrend=None)
    plain, logs = spectrum.mean(), spectrum.mean(log=True)
    np.testing.assert_allclose(plain.power, spectrum.power.mean(axis=0))
    assert np.mean(logs.power / plain.power) == pytest.approx(np.exp(-np.euler_gamma), rel=0.03)
    assert (plain.n_averages, logs.n_averages) == pytest.approx((400, 2400 / np.pi**2))
    assert spectrum.mean(axis=1).power.shape == (400, 65)
    assert len(plain.plot().lines) == 2
    with pytest.raises(ValueError, match="last axis is frequency"):
        spectrum.mean(axis=2)


def test_offset_and_drift_change_nothing(openbci):
    drifted = openbci + 6e4 + np.linspace(0, 500, openbci.shape[1])
    first, second = (power_spectrum(x, 250, segment=2).power for x in (openbci, drifted))
    np.testing.assert_allclose(first, second, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segment": 256}, "in seconds, not samples"),
        ({"pad_to": 1024}, "in seconds, not samples"),
        ({"pad_to": 1}, "from 1 to 128 times"),
        ({"overlap": 50}, "below 1"),
        ({"taper": "hanning window"}, "get_window"),
        ({"detrend": True}, "Choose from"),
        ({"bandwidth": 4}, "taper=.multitaper. as well"),
        ({"taper": "multitaper", "bandwidth": 0.2}, "from 0.5 to 128 Hz"),
        ({"skip_nan": True}, "needs a segment"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        power_spectrum(np.random.default_rng(0).normal(size=512), 256, **options)


@pytest.mark.parametrize(("n_times", "bandwidth"), [(512, None), (301, 3.3), (1000, 1), (256, 1.5)])
def test_multitapers_equal_mne(n_times, bandwidth):
    data = sc.simulate.colored_noise((3, n_times), 250, 1.5, rng=0)
    ours = power_spectrum(data, 250, taper="multitaper", bandwidth=bandwidth, detrend="constant")
    power, freqs = psd_array_multitaper(
        data, 250, bandwidth=bandwidth, normalization="full", verbose="error"
    )
    np.testing.assert_allclose(ours.freqs, freqs)
    np.testing.assert_allclose(ours.power, power, rtol=0.01)


def test_the_log_mean_of_multitapers_knows_that_their_bins_are_steady():
    data = np.random.default_rng(0).normal(size=(4, 2000, 256))
    spectrum = power_spectrum(data, 128, taper="multitaper").mean(log=True)
    level = spectrum.power[:, 8:120].mean(axis=1)
    assert spectrum.n_averages == pytest.approx(level.mean() ** 2 / level.var() / 112, rel=0.12)


def test_intact_segments_are_those_of_each_stretch():
    data = sc.simulate.colored_noise((3, 3000), 100, 1.0, rng=0)
    data[1, 1000:1030], data[1, 1100:1500] = np.nan, np.inf
    data[1, 1500:] += 1e3  # a jump across the gap must not show
    data[2, ::150] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"data\[2\] is flat or has no 2 s without NaN"):
        spectrum = power_spectrum(data, 100, segment=2, skip_nan=True)
    welch = partial(signal.welch, fs=100, nperseg=200, detrend="linear")
    parts = 9 * welch(data[1, :1000])[1] + 14 * welch(data[1, 1500:])[1]
    np.testing.assert_allclose(spectrum.power[:2], [welch(data[0])[1], parts / 23], rtol=1e-7)
    assert np.isnan(spectrum.power[2]).all()
    assert spectrum.n_segments.tolist() == [29, 23, 0]
    assert spectrum.n_averages[0] == power_spectrum(data[0], 100, segment=2).n_averages
    with pytest.warns(sc.SpectralWarning, match="skip_nan=True"):
        power_spectrum(data, 100, segment=2)


def test_n_averages_of_broken_series_predicts_their_scatter():
    data = np.random.default_rng(0).normal(size=(1500, 2, 640))
    data[:, 1, 100::170] = np.nan
    spectrum = power_spectrum(data, 64, segment=1, overlap=0.75, skip_nan=True)
    for each in (spectrum, spectrum.mean(axis=1)):
        level = each.power[..., 3:30].mean(axis=-1)
        measured = level.mean(axis=0) ** 2 / level.var(axis=0) / 27
        predicted = np.broadcast_to(each.n_averages, level.shape)[0]
        np.testing.assert_allclose(predicted, measured, rtol=0.12)


def test_a_spectrogram_is_the_spectrum_of_each_window():
    data = sc.simulate.colored_noise((2, 1000), 100, 1.0, rng=0)
    data[1, 420] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"data\[1\] .* around 2.99.* 2 of 10 windows"):
        spectra = sc.aperiodic.spectrogram(data, 100, length=4, step=1.5, tmin=-0.5, segment=1)
    np.testing.assert_allclose(spectra.times, 1.495 + 1.5 * np.arange(5))
    for k in (0, 3, 4):
        alone = power_spectrum(data[:, 150 * k : 150 * k + 400], 100, segment=1)
        np.testing.assert_allclose(spectra.power[:, k], alone.power)
    assert spectra.n_averages == alone.n_averages
    assert spectra.mean().times.size == 5
    assert list(spectra.to_table()) == ["axis_0", "times", "freqs", "power"]
    with pytest.raises(ValueError, match="holds the windows"):
        spectra.mean(axis=1)


def test_the_picture_over_time_shows_the_fit():
    data = sc.simulate.colored_noise((2, 6000), 100, 1.0, rng=0)
    spectra = sc.aperiodic.spectrogram(
        data + sc.simulate.sines(6000, 100, 10, rng=0), 100, length=10, segment=2
    )
    fit = sc.aperiodic.fit_additive(
        spectra.freqs, spectra.power, (2, 40), n_averages=spectra.n_averages
    )
    exponent, offset, peaks = spectra.plot_fit(fit[1]).axes[:3]
    np.testing.assert_array_equal(exponent.lines[0].get_ydata(), fit.exponent[1])
    np.testing.assert_array_equal(offset.lines[0].get_ydata(), fit.offset[1])
    assert len(peaks.collections[0].get_offsets()) == fit.n_peaks[1].sum() >= spectra.times.size
    assert spectra.plot().collections
    with pytest.raises(ValueError, match="pick one"):
        spectra.plot_fit(fit)


@pytest.mark.parametrize("log", [False, True])
def test_a_mean_leaves_out_the_trials_that_were_skipped(log):
    data = np.random.default_rng(0).normal(size=(6, 3, 200))
    data[2, 0, 50] = data[:, 2] = np.nan
    with pytest.warns(sc.SpectralWarning, match="leaves it out"):
        mean = power_spectrum(data, 100, segment=2, skip_nan=True).mean(log=log)
    for channel, trials in enumerate([np.delete(data[:, 0], 2, axis=0), data[:, 1]]):
        intact = power_spectrum(trials, 100).mean(log=log)
        np.testing.assert_allclose(mean.power[channel], intact.power, rtol=1e-9)
        assert mean.n_averages[channel] == pytest.approx(intact.n_averages)
    assert np.isnan(mean.power[2]).all()
    assert mean.n_segments.tolist() == [5, 6, 0]
