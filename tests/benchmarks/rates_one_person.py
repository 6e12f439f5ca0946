"""How often one person's windows show an effect of a sham regressor, on real recordings."""

import warnings
from pathlib import Path

import mne
import numpy as np
from harness import markdown_table
from scipy import ndimage, signal

import spectral_confounds as sc

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
BANDS = ((4, 8), (8, 13), (13, 30))
N_RESAMPLES = 199


def windows(series, sfreq, seconds, step):
    """Return times, frequencies from 2 to 40 Hz, and power as (n_windows, n_channels, n_freqs)."""
    length, hop = int(seconds * sfreq), int(step * sfreq)
    freqs, times, power = signal.spectrogram(series, sfreq, "hann", length, length - hop)
    inside = (freqs >= 2) & (freqs <= 40)
    return times, freqs[inside], np.moveaxis(power[:, inside], -1, 0)


def read(path, names):
    raw = mne.io.read_raw_edf(path, verbose="error")
    return raw.get_data(names)[:, : -int(raw.info["sfreq"])], raw.info["sfreq"]


def records(data):
    """Return lists of (times, freqs, power), by the kind of record."""
    names = [f"EEG {name}-LE" for name in ("Fz", "C3", "T4", "Pz", "O1")]
    rest = [read(path, names) for path in sorted((data / "rest-eyes").glob("*.edf"))]
    names = ["Fz..", "C3..", "C4..", "T7..", "Pz..", "Oz.."]
    paths = sorted((data / "motor-session").glob("*.edf"))[2:]
    times, freqs, power = zip(*(windows(*read(p, names), 2, 2) for p in paths), strict=True)
    times = np.concatenate([run + 150 * k for k, run in enumerate(times)])
    return {
        "Rest, 2 s windows": [windows(*one, 2, 2) for one in rest],
        "Rest, 75% overlap": [windows(*one, 2, 0.5) for one in rest],
        "Task, 12 runs with gaps": [(times, freqs[0], np.concatenate(power))],
    }


def measures(freqs, power):
    """Return (n_windows, n_measures): each channel's log band powers and its exponent."""
    bands = [np.log(power[..., (freqs >= low) & (freqs <= high)].mean(-1)) for low, high in BANDS]
    logs = np.log(freqs) - np.log(freqs).mean()
    return np.hstack([*bands, -np.log(power) @ logs / (logs @ logs)])


def blocks(rng, place):
    return (place * rng.uniform(4, 20) + rng.uniform(0, 2)) // 1 % 2


def smooth_noise(rng, place):
    return ndimage.gaussian_filter1d(rng.normal(size=place.size), place.size / rng.uniform(15, 60))


SHAMS = {
    "random trials": lambda rng, place: rng.permutation(place < 0.2) * 1.0,
    "blocks": blocks,
    "smooth noise": smooth_noise,
    "before and after": lambda rng, place: (place > rng.uniform(0.25, 0.75)) * 1.0,
    "slow ramp": lambda rng, place: place,
}


def study(rng, recordings, sham):
    """Return false findings without and with `time`, by the check and the comparison, and power."""
    times, freqs, power = recordings[rng.integers(len(recordings))]
    length = rng.integers(max(40, times.size // 4), times.size + 1)
    start = rng.integers(times.size - length + 1)
    times, power = times[start : start + length], power[start : start + length]
    effect = sham(rng, np.linspace(0, 1, length))
    design, values = sc.stats.design(effect, time=times), measures(freqs, power)
    planted = values + np.outer(design.regressor / design.span, values.std(axis=0))
    tests = sc.stats.design(effect).test(values), design.test(values), design.test(planted)
    naive, false, found = (np.mean(test.pvalue < 0.05) for test in tests)
    spectra = power[:, rng.integers(power.shape[1])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        report = sc.aperiodic.check_band_power(freqs, spectra, design, BANDS[rng.integers(3)])
        change = sc.aperiodic.compare_spectra(
            freqs, spectra, design, n_resamples=N_RESAMPLES, rng=rng
        )
    real = report.verdict in ("robust", "masked")
    return naive, false, real, bool(change.changed), change.clusters.significant().any(), found


def table(n_studies, data=DATA):
    rows, kinds = [], list(records(data).values())
    for name, sham in SHAMS.items():
        rng = np.random.default_rng(list(name.encode()))
        rates = np.mean(
            [study(rng, kind, sham) for kind in kinds for _ in range(n_studies)], axis=0
        )
        rows.append((name.capitalize(), *(f"{100 * rate:.0f}" for rate in rates)))
    header = ("Sham", "Without `time`", "With `time`", "Check", "Any term", "Any cluster", "Power")
    return markdown_table(header, rows)
