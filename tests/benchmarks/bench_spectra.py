"""IRASA against PyRASA, multitapers against MNE-Python, and fits over time against specparam."""

import warnings

import numpy as np
from harness import best_times, markdown_table
from mne.time_frequency import psd_array_multitaper
from pyrasa import irasa
from specparam import SpectralTimeModel

import spectral_confounds as sc

SFREQ, RANGE = 256, (2, 40)


def recording(shape):
    rng = np.random.default_rng(0)
    noise = sc.simulate.colored_noise(shape, SFREQ, 1.5, rng=rng)
    return noise + sc.simulate.sines(shape, SFREQ, 10, amplitude=0.5 * noise.std(), rng=rng)


def resampling():
    data = recording((19, 120 * SFREQ))

    def ours():
        return sc.aperiodic.irasa(data, SFREQ, RANGE, progress=False).background

    def theirs():
        return irasa(data, SFREQ, RANGE, nperseg=4 * SFREQ, hset_info=(1.1, 1.91, 0.05)).aperiodic

    gap = np.median(np.abs(10 * np.log10(ours() / theirs())))
    assert gap < 0.5
    return "IRASA, 19 × 120 s", "PyRASA", ours, theirs, f"{gap:.2f} dB (median)"


def multitaper():
    data = recording((200, 32, 512))
    options = {"taper": "multitaper", "detrend": "constant", "progress": False}

    def ours():
        return sc.aperiodic.power_spectrum(data, SFREQ, **options).power

    def theirs():
        return psd_array_multitaper(data, SFREQ, normalization="full", verbose=False)[0]

    gap = np.max(np.abs(ours() / theirs() - 1))
    assert gap < 0.01
    return "Multitaper, 200 × 32 × 512", "MNE-Python", ours, theirs, f"{gap:.2%} (most)"


def over_time():
    spectra = sc.aperiodic.spectrogram(recording(804 * SFREQ), SFREQ, length=8, segment=2)
    assert spectra.times.size == 200
    options = {"n_averages": spectra.n_averages, "progress": False}

    def ours():
        return sc.aperiodic.fit_additive(spectra.freqs, spectra.power, RANGE, **options).exponent

    def theirs():
        model = SpectralTimeModel(max_n_peaks=4, min_peak_height=0.1, verbose=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.fit(spectra.freqs, spectra.power.T, list(RANGE))
        return model.get_params("aperiodic", "exponent")

    mine, other = (np.sqrt(np.nanmean((fit() - 1.5) ** 2)) for fit in (ours, theirs))
    assert mine < 1.3 * other
    errors = f"exponent's error {mine:.2f}, theirs {other:.2f}"
    return "`fit_additive`, 200 windows", "specparam's time model", ours, theirs, errors


def report():
    rows = []
    for case in (resampling, multitaper, over_time):
        name, peer, ours, theirs, gap = case()
        mine, other = best_times(ours, theirs, repeats=7)  # one hiccup outlasts our whole call
        rows.append([name, f"{1e3 * mine:.0f} ms", f"{other / mine:.1f}× {peer}", gap])
    table = markdown_table(["Task", "Ours", "Speed", "Difference"], rows)
    return f"## Spectra\n\nSimulated 1/f noise with alpha, at {SFREQ} Hz.\n\n{table}"


if __name__ == "__main__":
    print(report())
