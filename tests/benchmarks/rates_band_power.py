"""Error rates of `check_band_power`."""

from functools import partial

import numpy as np
from resting import ALPHA, FREQS, SOURCES, adding, draw_studies, muscle, planting
from scenarios import REST, Scenario, bump

import spectral_confounds as sc

THETA, BETA = (4, 8), (13, 30)
BANDS = (THETA, (8, 13), (8, 12), BETA)
RATIOS = ((THETA, BETA), (THETA, (8, 13)), ((8, 13), (2, 40)))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def check(study, band, over=None):
    return sc.aperiodic.check_band_power(
        FREQS, study.power, study.design, band, over=over, progress=False
    )


def rival(name, draw):
    """`draw(rng)` gives the change, the band and, for a ratio, the other band."""

    def studies(rng, source):
        change, *bands = draw(rng)
        return (check(study, *bands) for study in draw_studies(rng, source, change))

    return Scenario(name, studies, sources=SOURCES)


def more_background(rng, bands=None):
    bands, exponent = bands or (pick(rng, BANDS),), rng.uniform(0, 2.5)
    change = adding(rng, lambda f: f**-exponent, rng.uniform(0.3, 2), np.mean(bands[0]))
    return change, *bands


def more_muscle(rng):
    return adding(rng, muscle(rng), rng.uniform(0.5, 3), 30), pick(rng, BANDS[1:])


def gain(rng):
    size, tilt = rng.uniform(1.1, 1.6) ** pick(rng, (-1, 1)), rng.uniform(-0.15, 0.15)
    return planting(rng, gain=lambda f: size * (np.maximum(f, 0.5) / 10) ** tilt), pick(rng, BANDS)


def moving_peak(rng):
    band = pick(rng, (THETA, (8, 10), (10, 13), (9, 12)))
    return planting(rng, band=ALPHA, shift=-rng.uniform(0.4, 1.2)), band


def far_peak(rng):
    band, way = pick(rng, ((THETA, -1), ((6, 8), -1), ((13, 20), 1)))
    scale = rng.uniform(0.8, 1.3)
    return planting(rng, band=ALPHA, shift=way * rng.uniform(1.2, 3), scale=scale), band


def blinks(rng):
    corner = rng.uniform(2.5, 5)
    return adding(rng, lambda f: np.exp(-((f / corner) ** 2)), rng.uniform(1, 6), 3), THETA


def neighbour(rng):
    band = pick(rng, (THETA, (5, 8), (12, 16), (12, 20)))
    return planting(rng, band=ALPHA, scale=rng.uniform(1.3, 3) ** 0.5), band


def other_band(rng):
    where, over = pick(rng, ((ALPHA, (8, 13)), ((14, 30), BETA)))
    return planting(rng, band=where, scale=rng.uniform(1.3, 3) ** 0.5), THETA, over


def with_truth(study, band):
    inside = np.clip(FREQS, *band) == FREQS
    planted = np.trapezoid(study.power[:, inside]) / np.trapezoid(study.unchanged[:, inside])
    return check(study, band), study.design.estimate(10 * np.log10(planted))


def larger_alpha(rng, source, scale=1.3, clean=False):
    change = planting(rng, band=ALPHA, scale=scale)
    # One study a pool: the channel decides much here, so a few pools would give an unsteady share.
    study = next(draw_studies(rng, source, change, ("O1", "O2", "Pz"), clean, kinds=("paired",)))
    yield with_truth(study, (8, 13))


def new_rhythm(rng, source):
    band, centre = pick(rng, ((THETA, rng.uniform(5.5, 6.5)), (BETA, rng.uniform(18, 24))))
    change = adding(rng, lambda f: bump(f, centre, centre / 3, 1, False), rng.uniform(1, 3), centre)
    for study in draw_studies(rng, source, change, kinds=("paired",)):
        yield with_truth(study, band)


more_power = partial(larger_alpha, scale=1.3**0.5)

SCENARIOS = [
    rival("Nothing", lambda rng: (np.copy, pick(rng, BANDS))),
    rival("More background", more_background),
    rival("Muscle", more_muscle),
    rival("Blinks", blinks),
    rival("Gain", gain),
    rival("A peak moves", moving_peak),
    rival("It moves 1.2 to 3 Hz", far_peak),
    rival("A neighbour grows", neighbour),
    rival("Ratio: more background", lambda rng: more_background(rng, pick(rng, RATIOS))),
    rival("Ratio: the other band", other_band),
    Scenario("Alpha's amplitude 30% larger", larger_alpha, effect=True, sources=SOURCES),
    Scenario("Its power 30% larger", more_power, effect=True, sources=SOURCES),
    Scenario("The same, cleaned", partial(more_power, clean=True), effect=True, sources=(REST,)),
    Scenario("Theta or beta appears", new_rhythm, effect=True, sources=SOURCES),
]
