"""Error rates of the power check.

Each person's trials are split in two, and both halves are measured with and without the change.
Studies then draw a design, who is in which group, and which half holds the change, so that they
share a pool's noise but not its signs. A new pool has a new band, size and shape.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scenarios import (
    CUEING,
    REST,
    SFREQ,
    SIMULATED,
    Person,
    Scenario,
    cueing,
    draw_design,
    epochs_of,
    halves,
    rest_eyes,
)
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.tfbaseline._check._meter import PowerMeter
from spectral_confounds.tfbaseline._check._pool import common_wavelets, pool, report
from spectral_confounds.tfbaseline._check._range import candidate_wavelets

TMIN, SECONDS, BASELINE, WINDOW = -1.25, 2.75, (-0.7, -0.25), (0.3, 0.6)
THETA, ALPHA, BETA = [(4, 7), (4, 8)], [(8, 12), (8, 13)], [(13, 20), (15, 30)]
BANDS, BURSTS, BESIDE_ALPHA = THETA + ALPHA + BETA, THETA + BETA, [(4, 8), (13, 20)]
AROUND_ALPHA = (6, 15)
AFTER = (0.05, None)
STUDIES_A_POOL = 20
plant = partial(sc.simulate.plant, sfreq=SFREQ, tmin=TMIN)


@dataclass(frozen=True)
class Subject:
    """What is planted in someone is in proportion to their own background."""

    band: tuple
    level: float  # the background's density at the band's centre
    response: float
    frequency: float  # of their burst
    rng: np.random.Generator

    @property
    def centre(self):
        return np.sqrt(np.prod(self.band))

    def respond(self, epochs, more=1.0):
        """The event halves the power of alpha, or adds a burst to the other bands."""
        if self.band in ALPHA:
            scale = 0.7 ** (self.response * more)
            return plant(epochs, band=AROUND_ALPHA, scale=scale, window=AFTER, rng=self.rng)
        amplitude = self.response * more * np.sqrt(2 * self.level * np.ptp(self.band))
        return plant(epochs, burst=(self.frequency, amplitude), window=(0.3, 0.6), rng=self.rng)

    def add(self, epochs, shape, size, window=None):
        def density(freqs):
            return size * self.level * shape(np.maximum(freqs, 0.5)) / shape(self.centre)

        return plant(epochs, noise=density, window=window, rng=self.rng)


def background_level(epochs, frequency):
    freqs, power = signal.periodogram(epochs, SFREQ, "hann")
    flanks = (abs(freqs - 4.5) < 2) | (abs(freqs - 22) < 7)
    line = np.polyfit(np.log(freqs[flanks]), np.log(np.median(power, axis=0)[flanks] / 0.69), 1)
    return np.exp(np.polyval(line, np.log(frequency)))


def with_alpha(epochs, rng):
    person, level = Person.draw(rng), background_level(epochs, 10)
    return plant(epochs, noise=lambda f: level * person.rhythm(f), rng=rng)


def people(rng, source, gain_db, needs_alpha):
    if source == REST:
        return rest_eyes(str(rng.choice(["O2", "Pz", "Cz", "P3"])), "EC", SECONDS)
    if source == CUEING:
        recorded = cueing(str(rng.choice(["TP9", "TP10"])))
        # The headband shows next to no alpha, so a change of alpha would plant next to nothing.
        return [with_alpha(x, rng) for x in recorded] if needs_alpha else recorded
    drawn = [Person.draw(rng, gain_db=gain_db) for _ in range(40)]
    return [p.gain * epochs_of(p.rest, rng, 80, SECONDS) for p in drawn]


def measure_pool(change, rng, source, bands, gain_db, needs_alpha):
    """`change(rng)` draws a function of (subject, epochs) that gives the changed recording."""
    band, changed = bands[rng.integers(len(bands))], change(rng)
    wavelets = candidate_wavelets(SFREQ, band, None, None)
    meter = PowerMeter(SFREQ, TMIN, BASELINE, WINDOW, *wavelets, band)
    measured, frequency = [], np.mean(band) + rng.uniform(-0.2, 0.2) * np.ptp(band)
    for epochs in people(rng, source, gain_db, needs_alpha):
        level = background_level(epochs, np.sqrt(np.prod(band)))
        who = Subject(band, level, rng.lognormal(0, 0.25), frequency * rng.normal(1, 0.05), rng)
        measured.append(
            [[meter(who.respond(x)), meter(changed(who, x))] for x in halves(epochs, rng)]
        )
    return meter, measured


def studies(change, rng, source, bands=BANDS, gain_db=2.6, needs_alpha=False, **designs):
    meter, measured = measure_pool(change, rng, source, bands, gain_db, needs_alpha)
    wavelets = common_wavelets(meter, [one[0][0] for one in measured], (), chosen=False)
    for _ in range(STUDIES_A_POOL):
        persons, has_change, design = draw_design(rng, len(measured), **designs)
        first, again = rng.integers(2, size=len(measured)), np.r_[False, np.diff(persons) == 0]
        recordings = [
            measured[person][first[person] ^ second][int(flag)]
            for person, second, flag in zip(persons, again, has_change, strict=True)
        ]
        measures = pool(meter, recordings, wavelets, design, 0.05, None)
        yield report(measures, (BASELINE, WINDOW), 0.05, (), {})


def nothing(rng):
    return Subject.respond


def any_noise(rng):
    exponent, knee = rng.uniform(0, 2.5), rng.choice([0, rng.uniform(1, 8)])
    return lambda f: 1 / (knee**exponent + f**exponent)


def more_noise(rng):
    shape, size = any_noise(rng), rng.uniform(1, 3)
    return lambda who, x: who.add(who.respond(x), shape, size)


def noise_after(rng):
    shape, size = any_noise(rng), rng.uniform(0.3, 1.5)
    return lambda who, x: who.add(who.respond(x), shape, size, AFTER)


def bend_after(rng):
    """The whole spectrum tilts, or a knee moves down."""
    tilt, (high, low) = rng.uniform(0.2, 0.5), rng.uniform(4, 12) * np.array([1, 0.5])
    if rng.random() < 0.5:
        gain = lambda f: (30 / np.maximum(f, 1)) ** (tilt / 2)  # noqa: E731
    else:
        gain = lambda f: np.sqrt((high**2 + f**2) / (low**2 + f**2))  # noqa: E731
    return lambda who, x: who.respond(plant(x, gain=gain, window=AFTER))


def muscle(rng):
    corner, size = rng.uniform(15, 30), rng.uniform(0.3, 2)

    def changed(who, x):
        height = size * background_level(x, 30)
        density = lambda f: height * f**4 / (f**4 + corner**4)  # noqa: E731
        return plant(who.respond(x), noise=density, window=AFTER, rng=rng)

    return changed


def larger_erp(rng):
    """A late wave and an earlier one of the other sign, which vary from trial to trial."""
    width, jitter, size = rng.uniform(0.04, 0.09), rng.uniform(0, 0.05), rng.uniform(4, 10)
    early = rng.uniform(0, 0.6)

    def changed(who, x):
        t = TMIN + np.arange(x.shape[-1]) / SFREQ - rng.normal(0, jitter, (len(x), 1))
        wave = np.exp(-0.5 * ((t - 0.45) / width) ** 2)
        wave -= early * np.exp(-0.5 * ((t - 0.27) / 0.035) ** 2)
        sizes = size * who.response * np.sqrt(who.level) * rng.gamma(6, 1 / 6, (len(x), 1))
        return who.respond(x) + sizes * wave

    return changed


def neighbour(rng):
    """Alpha is suppressed, or grows, beside the band."""
    scale = rng.choice([rng.uniform(0.3, 0.6), rng.uniform(1.3, 1.8)])
    return lambda who, x: who.respond(plant(x, band=(7.5, 14), scale=scale, window=AFTER, rng=rng))


def blinks(rng):
    size = rng.uniform(8, 20)

    def changed(who, x):
        t = TMIN + np.arange(x.shape[-1]) / SFREQ - rng.uniform(0.3, 0.6, (len(x), 1))
        hit = rng.permutation(len(x))[:, np.newaxis] < max(1, len(x) // 20)
        return who.respond(x) + hit * size * x.std() * np.exp(-0.5 * (t / 0.05) ** 2)

    return changed


def more_gain(rng):
    gain = rng.uniform(1.2, 1.6)
    return lambda who, x: gain * who.respond(x)


def larger_alpha(rng):
    scale = rng.uniform(1.3, 1.8)
    return lambda who, x: who.respond(plant(x, band=AROUND_ALPHA, scale=scale, rng=rng))


def larger_response(rng):
    """A burst's amplitude grows by 30 to 80%, or alpha's power falls to 32 to 17% for 49%."""
    burst, fall = rng.uniform(1.3, 1.8), rng.uniform(1.6, 2.5)
    return lambda who, x: who.respond(x, fall if who.band in ALPHA else burst)


def scenario(name, change, effect=False, sources=(SIMULATED, REST, CUEING), **options):
    return Scenario(name, partial(studies, change, **options), effect, sources)


SCENARIOS = [
    scenario("Nothing", nothing),
    scenario("More noise throughout", more_noise),
    scenario("Noise after the event", noise_after),
    scenario("Tilt or knee after it", bend_after),
    scenario("Muscle after it", muscle),
    scenario("An ERP", larger_erp, bands=THETA),
    scenario("Neighbouring alpha changes", neighbour, bands=BESIDE_ALPHA, needs_alpha=True),
    scenario("Blinks", blinks, bands=THETA),
    scenario("Gain†", more_gain),
    scenario("Larger alpha, equally suppressed†", larger_alpha, bands=ALPHA, needs_alpha=True),
    scenario("Larger burst", larger_response, True, bands=BURSTS),
    scenario("Deeper suppression", larger_response, True, bands=ALPHA, needs_alpha=True),
    scenario(
        "Either, 4 dB gains", larger_response, True, (SIMULATED,), gain_db=4, kinds=["groups"]
    ),
]
