"""Error rates of `aperiodic.check_exponent`, from 2 to 40 Hz.

The truth is the change in the slope of the background alone, in log power over log frequency.
Rhythms, muscle and an added floor of white noise are not part of it. A planted tilt has the same
slope everywhere, so its truth does not depend on how the frequencies are weighted. A knee that
moves is a true effect, but its size does depend on that, so its coverage is left blank.

fooof's measure is its exponent, without a knee. Effects are sized by a line through the
frequencies outside 6 to 25 Hz.
"""

from dataclasses import replace

import numpy as np
from people import CLOSED, MOVEMENT, OPEN, SIMULATED, Change, at
from resting import FIT_RANGE, FREQS, fooof_fits, resting_spectrum
from scenarios import GROUPS, SLOPE, Scenario

import spectral_confounds as sc

FITTED = np.clip(FREQS, *FIT_RANGE) == FREQS
record = resting_spectrum


def check(scenario, spectra, design):
    def stored_fooof(freqs, power, freq_range):
        """Spare the check a second run of fooof, which would take nearly all of its time."""
        exponents = np.array(fooof_values(scenario, spectra))
        return replace(sc.aperiodic.fit_linear(freqs, power, freq_range), exponent=exponents)

    report = sc.aperiodic.check_exponent(FREQS, spectra, design, FIT_RANGE, fit=stored_fooof)
    return report, report.corrected


def exponent(freqs, power):
    return -np.polyfit(np.log(freqs), np.log(power).T, 1)[0]


def usual_values(scenario, spectra):
    used = FITTED & ((FREQS < 6) | (FREQS > 25))
    return exponent(FREQS[used], np.array(spectra)[:, used])


def fooof_values(scenario, spectra):
    return [fit[0] for fit in fooof_fits(FREQS, np.array(spectra), FIT_RANGE)]


def true_difference(scenario, first, second):
    old, new = (one.subject.spectra(one.after)["background"] for one in (first, second))
    return exponent(FREQS[FITTED], at(new / old, FREQS[FITTED]))


SCENARIOS = [
    Scenario("Nothing", OPEN),
    Scenario("Muscle", CLOSED, confound=Change(muscle=1)),
    Scenario("Muscle in one group", SIMULATED, confound=Change(muscle=1.5), design=GROUPS),
    Scenario("A floor", SIMULATED, confound=Change(floor=0.7)),
    Scenario("Alpha grows and theta appears", CLOSED, confound=Change(alpha=4, theta=1.5)),
    Scenario("Beta appears", SIMULATED, confound=Change(beta=2)),
    Scenario("Steeper", MOVEMENT, Change(tilt=0.13)),
    Scenario("Flatter with a predictor", SIMULATED, Change(tilt=-0.76), design=SLOPE),
    Scenario(
        "A knee moves up", SIMULATED, Change(knee=1.6), no_truth="A knee has no single slope."
    ),
    Scenario("Flatter, with muscle", CLOSED, Change(tilt=-0.1), Change(muscle=0.7)),
    Scenario("Steeper, with muscle", SIMULATED, Change(tilt=0.11), Change(muscle=0.7)),
    Scenario("Flatter, and alpha falls", CLOSED, Change(tilt=-0.1), Change(alpha=-3)),
]
