"""How often a map calls any channel real, on six channels in a row.

Each channel is a study of its own, planted in eyes-closed recordings. A confound is at every
channel. A true effect is at the last three, and the map must find it there and nowhere else.
"""

import warnings

import joblib
import numpy as np
from harness import markdown_table
from people import CLOSED, Change
from resting import FIT_RANGE, FREQS, resting_spectrum
from scenarios import ALPHA, Scenario, draw_study

import spectral_confounds as sc

N_CHANNELS = 6
OPTIONS = {"adjacency": np.eye(N_CHANNELS, k=1), "n_resamples": 400, "progress": False}


def band_power(power, design):
    return sc.aperiodic.map_band_power(FREQS, power, design, ALPHA, rng=0, **OPTIONS)


def exponent(power, design):
    fit = sc.aperiodic.fit_censored
    return sc.aperiodic.map_exponent(FREQS, power, design, FIT_RANGE, fit=fit, rng=0, **OPTIONS)


MAPS = {
    "Band power": (band_power, Change(offset=2), Change(alpha=-1.5)),
    "Exponent": (exponent, Change(muscle=1), Change(tilt=0.2)),
}


def spectra(scenario, rng):
    recordings, design = draw_study(scenario, rng)
    return np.array([resting_spectrum(recording, rng) for recording in recordings]), design


def real_channels(make, front, back, number):
    rng = np.random.default_rng(number)
    scenarios = [Scenario("", CLOSED, change) for change in (front, back)]
    drawn = [spectra(scenarios[2 * k >= N_CHANNELS], rng) for k in range(N_CHANNELS)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        result = make(np.stack([power for power, _ in drawn], axis=1), drawn[0][1])
    return np.isin(result.verdicts, ("robust", "masked"))


def table(n_studies):
    rows = []
    for name, (make, confound, effect) in MAPS.items():
        studies = ((Change(), Change()), (confound, confound), (confound, confound + effect))
        nothing, confounded, mixed = (
            np.array(
                joblib.Parallel()(
                    joblib.delayed(real_channels)(make, *pair, k) for k in range(n_studies)
                )
            )
            for pair in studies
        )
        front, back = np.split(mixed, 2, axis=1)
        shares = nothing.any(axis=1), confounded.any(axis=1), back, front
        rows.append((name, *(f"{100 * share.mean():.0f}" for share in shares)))
    header = ("Map", "Nothing", "A confound", "True channels found", "Other channels called real")
    return markdown_table(header, rows)
