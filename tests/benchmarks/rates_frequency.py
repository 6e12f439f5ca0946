"""Error rates of `freqslide.check_effect`, for alpha.

The truth is the mean number of hertz by which the alpha rhythm was moved. The whole rhythm moves
and keeps its shape, so its peak and its centre give the same truth. In a real recording the
rhythm is what stands above a power law; see `people.real_spectra`.

fooof's measure is the frequency of the highest peak from 7 to 14 Hz. People without one are left
out. Effects are sized by frequency sliding.
"""

import numpy as np
from people import CLOSED, SIMULATED, Change
from recordings import SFREQ
from resting import FIT_RANGE, FREQS, fooof_fits, highest_peaks, mean_spectrum, resting_epochs
from scenarios import GROUPS, Scenario

import spectral_confounds as sc

BAND, SEARCHED = (8, 12), (7, 14)
record = resting_epochs


def check(scenario, recordings, design):
    report = sc.freqslide.check_effect(recordings, design, SFREQ, BAND, progress=False)
    return report, report.corrected


def usual_values(scenario, recordings):
    middle = slice(SFREQ // 2, -SFREQ // 2)
    sliding = sc.freqslide.frequency_sliding(np.array(recordings), SFREQ, BAND)
    return sliding[..., middle].mean(axis=(1, 2))


def fooof_values(scenario, recordings):
    spectra = np.array([mean_spectrum(epochs) for epochs in recordings])
    return highest_peaks(fooof_fits(FREQS, spectra, FIT_RANGE), SEARCHED)[0]


def true_difference(scenario, first, second):
    return second.after.shift - first.after.shift


SCENARIOS = [
    Scenario("Nothing", CLOSED),
    Scenario("More and steeper background", SIMULATED, confound=Change(offset=4, tilt=0.6)),
    Scenario("Muscle", CLOSED, confound=Change(muscle=8)),
    Scenario("Alpha shrinks", SIMULATED, confound=Change(alpha=-5)),
    Scenario("Theta appears", CLOSED, confound=Change(theta=5)),
    Scenario("An ERP", SIMULATED, confound=Change(erp=4)),
    Scenario("Faster", CLOSED, Change(shift=0.28)),
    Scenario("Slower", SIMULATED, Change(shift=-0.28)),
    Scenario("Slower in one group", SIMULATED, Change(shift=-1.1), design=GROUPS),
    Scenario("Faster, background rises", SIMULATED, Change(shift=0.24), Change(offset=3, tilt=0.4)),
    Scenario("Slower, and alpha shrinks", CLOSED, Change(shift=-0.25), Change(alpha=-3)),
    Scenario("Faster, and alpha grows", CLOSED, Change(shift=0.28), Change(alpha=3)),
]
