"""Filtered data must not pass for a rhythm, and artefacts must not pass for a filter."""

import mne
import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.aperiodic._model import find_filters


def filtered(data, low, high, kind):
    if kind == "fir":
        return mne.filter.filter_data(data.ravel(), 250, low, high, verbose="error")
    for edge, side in ((low, "high"), (high, "low")):
        data = signal.sosfiltfilt(signal.butter(4, edge, side, fs=250, output="sos"), data.ravel())
    return data


def epochs(low, high, kind, seed, frequency=None):
    data = sc.simulate.colored_noise(30000, 250, 1.2, rng=seed).reshape(60, 500)
    if frequency:
        data += sc.simulate.sines(data.shape, 250, frequency, amplitude=0.6, rng=seed)
    return filtered(data, low, high, kind).reshape(60, 500)


@pytest.mark.parametrize("kind", ["fir", "butterworth"])
@pytest.mark.parametrize(
    ("band", "low", "high"),
    [((13, 30), 1, 30), ((30, 45), 1, 45), ((8, 12), 7, 14), ((8, 12), 7, 30)],
)
def test_the_shoulder_of_a_filter_is_no_rhythm(band, low, high, kind):
    data = np.stack([epochs(low, high, kind, seed) for seed in range(4)], axis=1)
    with pytest.warns(sc.SpectralWarning, match="seem filtered"):
        assert not sc.freqslide.debiased_frequency(data, 250, band).has_rhythm.any()


@pytest.mark.parametrize("kind", ["fir", "butterworth"])
def test_a_rhythm_below_the_roll_off_is_still_read(kind):
    with pytest.warns(sc.SpectralWarning, match="only sought from 13 to 2"):
        found = sc.freqslide.debiased_frequency(epochs(1, 30, kind, 0, 17), 250, (13, 30))
    assert found.frequency == pytest.approx(17, abs=0.15)


def test_blinks_and_the_flanks_of_peaks_are_no_filter(rest_eyes):
    for channels in rest_eyes.values():
        spectra = sc.aperiodic.power_spectrum(list(channels.values()), 256, segment=3)
        power = spectra.power.reshape(-1, spectra.freqs.size)
        each = [find_filters(spectra.freqs, row) for row in power]
        assert max(filters.highpass for filters in each) < 2.2  # two have a high-pass of their own
        assert min(filters.lowpass for filters in each) > 25
        assert 43 < find_filters(spectra.freqs, power).lowpass < 48


@pytest.mark.parametrize("exponent", [-0.5, 0, 1])
@pytest.mark.parametrize(("offset", "frequency_sd"), [(-4, 0), (-3, 0), (-2, 1)])
def test_a_strong_rhythm_on_a_faint_or_flat_background_is_no_filter(exponent, offset, frequency_sd):
    data = sc.simulate.colored_noise((40, 6, 750), 250, exponent, offset=offset, rng=0)
    data += sc.simulate.sines(data.shape, 250, 10, amplitude=2, frequency_sd=frequency_sd, rng=1)
    found = sc.freqslide.debiased_frequency(data, 250, (8, 12))
    np.testing.assert_allclose(found.frequency, 10, atol=0.01 + frequency_sd)


@pytest.mark.parametrize("fit", ["additive", "censored", "robust", "polynomial", "fooof"])
@pytest.mark.parametrize(
    ("edges", "side", "words"),
    [(3, "high", "high-pass"), (30, "low", "low-pass"), ((48, 52), "stop", "notch")],
)
def test_every_fit_names_the_right_filter(fit, edges, side, words):
    noise = sc.simulate.colored_noise(30000, 250, 1.5, rng=0)
    data = signal.sosfiltfilt(signal.butter(4, edges, side, fs=250, output="sos"), noise)
    spectrum = sc.aperiodic.power_spectrum(data, 250, segment=2)
    with pytest.warns(sc.SpectralWarning, match=words) as caught:
        getattr(sc.aperiodic, f"fit_{fit}")(spectrum.freqs, spectrum.power, (1, 70))
    assert str(caught[0].message).count("filter") == 1


@pytest.mark.parametrize("exponent", [0, 1.5, 5])
def test_peaks_and_steep_backgrounds_are_no_filter(exponent):
    freqs = np.arange(0.5, 60, 0.5)
    bells = np.exp(-0.5 * ((freqs - np.array([[5.0], [10.5]])) / 0.8) ** 2)
    power = freqs**-exponent * (1 + 40 * bells.sum(axis=0))
    power *= np.random.default_rng(0).gamma(60, 1 / 60, freqs.size)
    for low in (2, 5, 10):
        assert not find_filters(freqs, power).describe(freqs[freqs >= low])


def test_padding_makes_no_filter_of_a_real_beta_shoulder(rest_eyes):
    series = np.array(rest_eyes["EC"]["Pz"] + rest_eyes["EC"]["O1"])[:, :8200]
    epochs = series.reshape(40, 40, 205).swapaxes(0, 1)
    mean = sc.aperiodic.power_spectrum(epochs, 256, taper="hamming", pad_to=20).mean(log=True)
    assert min(find_filters(mean.freqs, power).lowpass for power in mean.power) > 25


def test_a_wide_notch_does_not_hide_in_the_scatter_that_it_makes():
    freqs = np.arange(0.5, 64.1, 0.5)
    mean = (1 - 0.99 * np.exp(-(((freqs - 40) / 3.5) ** 6))) ** 2 / freqs
    for power in mean * np.random.default_rng(0).gamma(5, 1 / 5, (20, freqs.size)):
        assert "notch" in find_filters(freqs, power).describe(freqs)
