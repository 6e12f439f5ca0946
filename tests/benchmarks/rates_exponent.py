"""Error rates of `check_exponent`.

FOOOF would take an hour, so the usual fit is the censored line. Whether a verdict is one of
"robust" and "masked" rests on the corrected exponent alone, unless the two have opposite signs.
"""

from functools import partial

import numpy as np
from resting import (
    ALPHA,
    CHANNELS,
    FREQS,
    SOURCES,
    STUDIES_A_POOL,
    Study,
    adding,
    draw_people,
    draw_studies,
    epoch_spectra,
    muscle,
    planting,
)
from scenarios import REST, Scenario, halves

import spectral_confounds as sc

RANGES = ((2, 40), (2, 40), (3, 35), (2, 30))


def check(study, freq_range):
    fit = sc.aperiodic.fit_censored
    return sc.aperiodic.check_exponent(
        FREQS, study.power, study.design, freq_range, fit=fit, progress=False
    )


def rival(name, draw):
    def studies(rng, source):
        freq_range = RANGES[rng.integers(len(RANGES))]
        for study in draw_studies(rng, source, draw(rng)):
            yield check(study, freq_range)

    return Scenario(name, studies, sources=SOURCES)


def peaks(rng):
    band = (ALPHA, (14, 30))[rng.integers(2)]
    return planting(rng, band=band, scale=rng.uniform(1.2, 1.8) ** rng.choice([-1, 1]))


def knee(rng):
    corner, order = rng.uniform(1.5, 6), rng.uniform(1.2, 2.5)
    return planting(rng, gain=lambda f: (f**order / (f**order + corner**order)) ** 0.5)


def a_filter(rng):
    order = rng.choice([2, 4, 8])
    if rng.random() < 0.5:
        corner = rng.uniform(1, 2.5)
        return planting(rng, gain=lambda f: (f**order / (f**order + corner**order)) ** 0.5)
    corner = rng.uniform(30, 50)
    return planting(rng, gain=lambda f: (1 + (f / corner) ** order) ** -0.5)


def cutoff_with_age(rng, source):
    """Everyone has a gentle filter, whose cutoff moves into the range with age."""
    freq_range, order = RANGES[rng.integers(len(RANGES))], rng.choice([1, 1, 2])
    low_pass = rng.random() < 0.75
    ends = rng.uniform([45, 20], [80, 35]) if low_pass else rng.uniform([0.3, 1.5], [1, 3])
    pool = [epoch_spectra(epochs) for epochs in draw_people(rng, source, CHANNELS)]
    for _ in range(STUDIES_A_POOL):
        age = rng.uniform(20, 70, len(pool))
        ratio = np.maximum(FREQS, 0.25) / np.interp(age, (20, 70), ends)[:, np.newaxis]
        power = np.array([halves(own, rng)[0].mean(axis=0) for own in pool])
        filtered = power / (1 + ratio ** (2 * order if low_pass else -2 * order))
        yield check(Study(filtered, sc.stats.design(age), power), freq_range)


def steeper(rng, source, clean=False):
    pivot = rng.uniform(5, 30)
    change = planting(rng, gain=lambda f: (np.maximum(f, 0.5) / pivot) ** -0.15)
    for study in draw_studies(rng, source, change, clean=clean, kinds=("paired",)):
        yield check(study, (2, 40)), 0.3


def steeper_background(rng, source):
    """Tilt everything, and give alpha and beta their former size again."""
    pivot = rng.uniform(5, 30)

    def gain(freqs):
        return (np.maximum(freqs, 0.5) / pivot) ** -0.15

    def change(epochs):
        for band, centre in ((ALPHA, 10), ((14, 30), 20)):
            epochs = planting(rng, band=band, scale=1 / gain(centre))(epochs)
        return planting(rng, gain=gain)(epochs)

    for study in draw_studies(rng, source, change, kinds=("paired",)):
        yield check(study, (2, 40)), 0.3


SCENARIOS = [
    rival("Nothing", lambda rng: np.copy),
    rival("Alpha or beta changes", peaks),
    rival("A floor", lambda rng: adding(rng, np.ones_like, rng.uniform(0.2, 1.5), 30)),
    rival("Muscle", lambda rng: adding(rng, muscle(rng), rng.uniform(0.2, 2), 30)),
    rival("A knee", knee),
    rival("A filter", a_filter),
    Scenario("A cutoff moves with age", cutoff_with_age, sources=SOURCES),
    Scenario("0.3 steeper", steeper, effect=True, sources=SOURCES),
    Scenario("The same, cleaned", partial(steeper, clean=True), effect=True, sources=(REST,)),
    Scenario("Steeper, rhythms unchanged", steeper_background, effect=True, sources=SOURCES),
]
