"""Resting epochs and spectra, and the fooof fits that the checks are compared with."""

import os
import tempfile
import warnings
from pathlib import Path

import joblib
import numpy as np
from recordings import SFREQ
from scipy import signal

SECONDS = 2.0
FREQS = np.fft.rfftfreq(round(SECONDS * SFREQ), 1 / SFREQ)
FIT_RANGE = (2, 40)
CACHE = os.environ.get("BENCHMARKS_CACHE", Path(tempfile.gettempdir()) / "spectral-confounds-rates")


def resting_epochs(recording, rng):
    """Return a recording's epochs of 2 s. The ERP and the artefacts lie just below alpha."""
    (epochs,) = recording.epochs([recording.after], SECONDS, rng)
    times = np.arange(epochs.shape[-1]) / SFREQ - 0.4
    return epochs + recording.subject.transients(recording.after, times, len(epochs), rng, 7.5)


def mean_spectrum(epochs, n_fft=None):
    return signal.periodogram(epochs, SFREQ, "hann", n_fft)[1].mean(axis=0)


def resting_spectrum(recording, rng):
    return mean_spectrum(resting_epochs(recording, rng))


@joblib.Memory(CACHE, verbose=0).cache
def fooof_fits(freqs, spectra, freq_range, peak_width_limits=(1, 8)):
    """Return each spectrum's exponent, and its peaks as rows of frequency, height and width."""
    with warnings.catch_warnings(record=True):  # fooof turns all warnings on when it is imported
        from fooof import FOOOF

        warnings.simplefilter("ignore")
        model = FOOOF(peak_width_limits, max_n_peaks=4, min_peak_height=0.1, verbose=False)
        fits = []
        for power in spectra:
            model.fit(freqs, power, list(freq_range))
            fits.append((model.aperiodic_params_[-1], model.peak_params_.reshape(-1, 3)))
    return fits


def highest_peaks(fits, band):
    """Return the frequency and the height of each fit's highest peak in a band.

    Where there is none, the frequency is NaN and the height is 0.
    """
    found = []
    for _, peaks in fits:
        inside = peaks[(peaks[:, 0] >= band[0]) & (peaks[:, 0] <= band[1])]
        found.append(inside[inside[:, 1].argmax(), :2] if len(inside) else (np.nan, 0))
    return np.transpose(found)
