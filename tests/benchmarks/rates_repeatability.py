"""How well the exponents of odd and even epochs agree over people, in real recordings.

In one call the halves are a person's two conditions, which share a fit. In separate calls each
spectrum is fitted alone, as in a study of groups.
"""

import warnings

import numpy as np
from harness import markdown_table
from people import CLOSED, MOVEMENT, OPEN, clean_epochs, real_series
from recordings import SFREQ
from resting import FIT_RANGE, FREQS, mean_spectrum

import spectral_confounds as sc

FOOOF = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": 0.1}


def halves(series):
    """Return the mean spectra of the odd and of the even clean epochs."""
    epochs = series.reshape(-1, 2 * SFREQ)[np.sort(clean_epochs(series, 2 * SFREQ))]
    return mean_spectrum(epochs[::2]), mean_spectrum(epochs[1::2])


def exponents(spectra):
    design = sc.stats.design(np.arange(len(spectra)) % 2)
    ours = sc.aperiodic.compare_spectra(FREQS, spectra, design, freq_range=FIT_RANGE)
    with warnings.catch_warnings():  # of single people's steep ends
        warnings.simplefilter("ignore", sc.SpectralWarning)
        theirs = sc.aperiodic.fit_fooof(FREQS, spectra, FIT_RANGE, **FOOOF)
    return ours.values["exponent"], theirs.exponent


def exponents_in_one_call(odd, even):
    rows = np.arange(2 * len(odd))
    design = sc.stats.design(rows >= len(odd), subject=rows % len(odd))
    change = sc.aperiodic.compare_spectra(
        FREQS, np.vstack([odd, even]), design, freq_range=FIT_RANGE
    )
    return change.values["exponent"].reshape(2, -1)


def table(n_studies):
    rows = []
    for source in (CLOSED, OPEN, MOVEMENT):
        by_channel = []
        for channel in real_series(source).swapaxes(0, 1):
            odd, even = np.swapaxes([halves(series) for series in channel], 0, 1)
            pairs = (
                exponents_in_one_call(odd, even),
                *zip(exponents(odd), exponents(even), strict=True),
            )
            by_channel.append([np.ma.corrcoef(np.ma.masked_invalid(pair))[0, 1] for pair in pairs])
        rows.append((source.capitalize(), *(f"{r:.3f}" for r in np.mean(by_channel, axis=0))))
    return markdown_table(("Recordings", "One call", "Separate calls", "fooof"), rows)
