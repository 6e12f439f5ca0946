"""Error rates of `aperiodic.check_band_power`.

The truth is the part of the usual effect, in dB, that comes from a change in the power of the
band's own rhythm, if rhythm and background add. See `scenarios.rhythm_decibels`. It is 0 for a
change of the background, for muscle, for a neighbour, and for a peak that only moves. A gain does
make the rhythm larger, so its truth is not 0, but it must not be called real.

fooof's measure is the height of the highest peak in the band, or 0 where it finds none.
"""

import numpy as np
from people import CLOSED, GRID, MOVEMENT, OPEN, SIMULATED, Change
from resting import FIT_RANGE, FREQS, fooof_fits, highest_peaks, resting_spectrum
from scenarios import BETA, GROUPS, SLOPE, THETA, Scenario, rhythm_decibels

import spectral_confounds as sc

record = resting_spectrum


def check(scenario, spectra, design):
    report = sc.aperiodic.check_band_power(FREQS, spectra, design, scenario.band, progress=False)
    return report, report.corrected


def usual_values(scenario, spectra):
    inside = np.clip(FREQS, *scenario.band) == FREQS
    return 10 * np.log10(np.trapezoid(np.array(spectra)[:, inside]))


def fooof_values(scenario, spectra):
    return highest_peaks(fooof_fits(FREQS, np.array(spectra), FIT_RANGE), scenario.band)[1]


def true_difference(scenario, first, second):
    inside = np.clip(GRID, *scenario.band) == GRID
    return rhythm_decibels(scenario, first.subject, first.after, second.after, inside)


SCENARIOS = [
    Scenario("Nothing", CLOSED),
    Scenario("More background", OPEN, confound=Change(offset=2)),
    Scenario(
        "Steeper background, theta",
        SIMULATED,
        confound=Change(tilt=0.4, offset=1),
        band=THETA,
        design=GROUPS,
    ),
    Scenario("Muscle, beta", MOVEMENT, confound=Change(muscle=1.5), band=BETA),
    Scenario("Gain", SIMULATED, confound=Change(gain=1.5)),
    Scenario("Alpha slows into theta", CLOSED, confound=Change(shift=-0.8), band=THETA),
    Scenario("Alpha grows beside theta", SIMULATED, confound=Change(alpha=3), band=THETA),
    Scenario("Alpha rises", CLOSED, Change(alpha=1.3)),
    Scenario("Theta appears", SIMULATED, Change(theta=0.46), band=THETA),
    Scenario("Alpha falls with a predictor", SIMULATED, Change(alpha=-13), design=SLOPE),
    Scenario("Alpha falls, background rises", SIMULATED, Change(alpha=-1.2), Change(offset=1.5)),
    Scenario(
        "Theta appears, background steepens", OPEN, Change(theta=0.79), Change(tilt=0.2), band=THETA
    ),
    Scenario(
        "Beta rises, with muscle",
        MOVEMENT,
        Change(beta=0.59),
        Change(muscle=1),
        Change(beta=0.5),
        BETA,
    ),
]
