"""Error rates of `tfbaseline.check_effect`.

The interval is that of ``report.parts["rhythm"]``, in dB. Its truth is the rhythm's part of the
difference between the conditions in the window, less its part of their difference in the
baseline, if rhythm and background add. See `scenarios.rhythm_decibels`. The spectra are blurred
as the default wavelets blur them. The truth is 0 if only the background, a neighbour, the ERP or
a few trials differ. If the rhythm differs in the baseline too, the event's effect on it can be
read as a difference or as a ratio, so coverage is left blank.

fooof's measure is the height of the highest peak in the band in the window, less that in the
baseline. Both periods are made 0.3 s longer, which is about as far as a wavelet reaches.
"""

from functools import cache

import numpy as np
from people import CLOSED, GRID, MOVEMENT, OPEN, SIMULATED, Change
from recordings import SFREQ
from resting import fooof_fits, highest_peaks, mean_spectrum
from scenarios import BETA, GROUPS, SLOPE, THETA, Scenario, rhythm_decibels

import spectral_confounds as sc

TMIN, SECONDS, BASELINE, WINDOW = -1.25, 2.75, (-0.75, -0.3), (0.4, 0.85)
TIMES = TMIN + np.arange(round(SECONDS * SFREQ)) / SFREQ
ONSET = np.clip(TIMES / 0.1, 0, 1)  # a change grows over 0.1 s, and lasts to the epoch's end
SUPPRESSION, THETA_BURST, BETA_BURST = Change(alpha=-3), Change(theta=2), Change(beta=1.5)
TWO_READINGS = "The rhythm differs in the baseline too."


def record(recording, rng):
    before, after = recording.epochs([recording.before, recording.after], SECONDS, rng)
    transients = recording.subject.transients(recording.after, TIMES, len(after), rng, 5.0)
    return before + ONSET * (after - before) + transients


def check(scenario, recordings, design):
    timing = {"tmin": TMIN, "baseline": BASELINE, "window": WINDOW}
    report = sc.tfbaseline.check_effect(
        recordings, design, SFREQ, scenario.band, **timing, progress=False
    )
    return report, report.parts.get("rhythm")


def wavelets(band):
    """Return frequencies across the band, and cycles that rise from 3 at 3 Hz to 10 at 30 Hz."""
    freqs = np.geomspace(*band, 7)
    return freqs, 3 * (freqs / 3) ** np.log10(10 / 3)


def during(period, margin=0.0):
    return np.clip(TIMES, period[0] - margin, period[1] + margin) == TIMES


def usual_values(scenario, recordings):
    bank = wavelets(scenario.band)
    power = np.array([sc.tfbaseline.morlet_power(x, SFREQ, *bank) for x in recordings])
    before, after = (power[..., during(period)].mean(axis=-1) for period in (BASELINE, WINDOW))
    return 10 * np.log10(after / before).mean(axis=-1)


def fooof_values(scenario, recordings):
    freqs, heights = np.fft.rfftfreq(SFREQ, 1 / SFREQ), []
    for period in (BASELINE, WINDOW):
        spectra = np.array([mean_spectrum(x[:, during(period, 0.15)], SFREQ) for x in recordings])
        fits = fooof_fits(freqs, spectra, (3, 40), peak_width_limits=(2, 8))
        heights.append(highest_peaks(fits, scenario.band)[1])
    return heights[1] - heights[0]


@cache
def wavelet_weights(band):
    freqs, n_cycles = (column[:, np.newaxis] for column in wavelets(band))
    return np.exp(-(((GRID - freqs) * n_cycles / freqs) ** 2))


def true_difference(scenario, first, second):
    weights = wavelet_weights(scenario.band)
    window = rhythm_decibels(scenario, first.subject, first.after, second.after, weights)
    return window - rhythm_decibels(scenario, first.subject, first.before, second.before, weights)


def theta(name, source, **changes):
    return Scenario(name, source, common=THETA_BURST, band=THETA, **changes)


def alpha(name, source, **changes):
    return Scenario(name, source, common=SUPPRESSION, **changes)


def beta(name, source, **changes):
    return Scenario(name, source, common=BETA_BURST, band=BETA, **changes)


SCENARIOS = [
    alpha("Nothing", CLOSED),
    theta(
        "More background throughout",
        SIMULATED,
        confound=Change(offset=4),
        lasting=True,
        design=GROUPS,
    ),
    theta("Steeper after the event", OPEN, confound=Change(tilt=0.4, offset=1)),
    beta("Muscle after the event", MOVEMENT, confound=Change(muscle=1.5)),
    theta("An ERP", SIMULATED, confound=Change(erp=2)),
    theta("Alpha falls beside theta", CLOSED, confound=Change(alpha=-5)),
    alpha(
        "Gain throughout", SIMULATED, confound=Change(gain=3), lasting=True, no_truth=TWO_READINGS
    ),
    theta("More theta", OPEN, effect=Change(theta=2.5)),
    alpha("Deeper suppression of alpha", SIMULATED, effect=Change(alpha=-1.8)),
    beta("More beta with a predictor", SIMULATED, effect=Change(beta=2.6), design=SLOPE),
    theta(
        "More theta, more background throughout",
        SIMULATED,
        effect=Change(theta=1.2),
        confound=Change(offset=2),
        lasting=True,
    ),
    alpha(
        "Deeper suppression, background rises",
        CLOSED,
        effect=Change(alpha=-2),
        confound=Change(offset=1.5),
    ),
    beta("More beta, with muscle", MOVEMENT, effect=Change(beta=0.88), confound=Change(muscle=1)),
]
