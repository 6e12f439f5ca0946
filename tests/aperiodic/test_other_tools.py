"""Spectra as other tools make them: zero-padded, leaking, in decibels, with a bad channel."""

import mne
import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc

SFREQ = 128
PAIRS = sc.stats.design(np.repeat(["a", "b"], 10), subject=np.tile(np.arange(10), 2))
FITS = [sc.aperiodic.fit_linear, sc.aperiodic.fit_robust, sc.aperiodic.fit_additive]
CALLS = {
    **{fit.__name__: lambda f, p, fit=fit: fit(f, p, (2, 30)) for fit in FITS},
    "check_exponent": lambda f, p: sc.aperiodic.check_exponent(f, p, PAIRS, (2, 30)),
    "check_band_power": lambda f, p: sc.aperiodic.check_band_power(
        f, p, PAIRS, (8, 12), freq_range=(2, 30)
    ),
}


def recordings(exponents=(1.5,) * 20, seconds=60):
    """Noise with 10 / f**exponent, and alpha."""
    freqs = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ).clip(0.1)
    density = 10 * freqs ** -np.array(exponents)[:, None] + 1.5 * np.exp(-((freqs - 10) ** 2))
    white = np.random.default_rng(0).normal(size=(len(exponents), seconds * SFREQ))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(SFREQ / 2 * density))


def welch(data, padding=1, window="hann", seconds=2):
    n_samples = seconds * SFREQ
    return signal.welch(data, SFREQ, window, nperseg=n_samples, nfft=padding * n_samples)


@pytest.mark.parametrize(("padding", "window"), [(2, "hann"), (4, "hamming"), (16, "hann")])
def test_padded_spectra_get_honest_errors_and_no_false_peaks(padding, window):
    fit = sc.aperiodic.fit_additive(*welch(recordings((1.5,) * 60), padding, window), (2, 40))
    assert fit.exponent.mean() == pytest.approx(1.5, abs=0.03)
    assert fit.exponent_stderr.mean() == pytest.approx(fit.exponent.std(), rel=0.3)
    assert fit.n_peaks.mean() < 1.1


def test_padding_changes_no_verdict_or_estimate():
    data = recordings(np.repeat([1.5, 1.2], 10))
    plain, padded = (
        sc.aperiodic.check_exponent(*welch(data, padding, seconds=1), PAIRS, (2, 40))
        for padding in (1, 8)
    )
    assert plain.verdict == padded.verdict == "robust"
    assert padded.corrected.estimate == pytest.approx(plain.corrected.estimate, abs=0.03)


def test_a_count_of_segments_that_ignores_the_padding_is_named():
    with pytest.warns(sc.SpectralWarning, match=r"zero-padded, about [789] times.*n_averages=59"):
        sc.aperiodic.fit_additive(*welch(recordings(), 8), (2, 40), n_averages=59)


@pytest.mark.parametrize(("segment", "pad_to"), [(0.5, 4), (1, 2), (1, 10), (2, 8)])
def test_our_own_padded_spectra_of_real_people_draw_no_such_warning(rest_eyes, segment, pad_to):
    data = np.array([series[: 100 * 256] for series in rest_eyes["EC"]["Pz"]])
    spectra = sc.aperiodic.power_spectrum(data, 256, segment=segment, pad_to=pad_to)
    survey = sc.aperiodic._fits.Survey(spectra.freqs, spectra.power)
    fitted = spectra.freqs[(spectra.freqs >= 2) & (spectra.freqs <= 40)]
    assert survey.padding(fitted) == pytest.approx(pad_to / segment, rel=0.3)
    survey.count_averages(fitted, np.ones(20, dtype=bool), np.full(20, spectra.n_averages))


@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
def test_spectra_without_noise_or_padding_are_not_taken_for_padded(step):
    freqs = np.arange(2, 40, step)
    peaks = [np.exp(-0.5 * ((freqs - at) / sd) ** 2) for at, sd in [(6, 1), (10, 1), (22, 3)]]
    smooth = (1 + np.cumsum(peaks, axis=0)) / freqs
    noisy = smooth[0] * np.random.default_rng(0).gamma(50, size=(100, freqs.size))
    for power in [*smooth, *noisy]:
        assert sc.aperiodic._fits.Survey(freqs, power).padding(freqs) == 1


@pytest.mark.parametrize("call", CALLS)
def test_decibels_that_are_positive_in_the_range_are_named(call):
    freqs, power = welch(recordings())
    with pytest.warns(sc.SpectralWarning, match="linear power never is"):
        CALLS[call](freqs, 10 * np.log10(30 * power))


@pytest.mark.parametrize("call", CALLS)
def test_hum_that_leaks_from_an_untapered_spectrum_is_named(call):
    data = recordings()
    data += 60 * np.sin(2 * np.pi * 50.2 * np.arange(data.shape[1]) / SFREQ)
    with pytest.warns(sc.SpectralWarning, match="line at 50 Hz.*leaks"):
        CALLS[call](*welch(data, window="boxcar"))


@pytest.mark.parametrize("fit", FITS)
def test_a_bad_channel_is_left_out_quietly_but_a_broken_bin_is_named(fit):
    freqs, power = welch(recordings())
    clean = fit(freqs, power, (2, 40)).exponent
    power[3] = np.nan
    clean[3] = np.nan
    np.testing.assert_allclose(fit(freqs, power, (2, 40)).exponent, clean)
    power[5, 20] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"power\[5\] is nan at 10 Hz"):
        fit(freqs, power, (2, 40))
    with pytest.warns(sc.SpectralWarning, match="is nan"):
        fit(freqs, power[3], (2, 40))


def test_a_check_says_that_it_left_a_missing_recording_out():
    freqs, power = welch(recordings())
    power[3] = np.nan
    assert "recording 3" in str(CALLS["check_exponent"](freqs, power))


@pytest.mark.parametrize("call", ["check_exponent", "check_band_power"])
def test_welch_beside_multitaper_is_named(call):
    data = recordings() * np.random.default_rng(1).lognormal(0, 0.3, (20, 1))
    freqs, power = welch(data)
    epochs = data[10:].reshape(10, -1, 2 * SFREQ)
    power[10:] = mne.time_frequency.psd_array_multitaper(epochs, SFREQ, verbose=False)[0].mean(1)
    with pytest.warns(sc.SpectralWarning, match=r"10 of 20 recordings.*2[0-3] dB.*multitaper"):
        CALLS[call](freqs, power)


def test_people_who_differ_widely_in_level_are_not_two_scales():
    freqs, power = welch(recordings())
    gains = 10 ** np.random.default_rng(2).normal(0, 0.8, (50, 20, 1))  # 8 dB
    for gain in gains:
        survey = sc.aperiodic._fits.Survey(freqs, power * gain)
        survey.warn_of_mixed_scales(freqs[4:80], np.ones(20, dtype=bool))
