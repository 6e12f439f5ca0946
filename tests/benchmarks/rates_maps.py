"""Error rates of the four maps, on four channels in a row: two at the front and two at the back.

Measuring is the cost, so each draw of a size and a shape measures one pool of people: both halves
of their trials, with and without the change. Its studies draw a design, and which half is changed.
"""

import itertools
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import partial

import joblib
import numpy as np
from harness import markdown_table
from recordings import REST, SFREQ, SIMULATED, Person, draw_design, epochs_of, halves, rest_eyes
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.freqslide._check import (
    RIVALS,
    FrequencyMeter,
    fit_recordings,
    frequency_measures,
)
from spectral_confounds.stats._verdict._map import MapAbout, check_map_options, judge_channels
from spectral_confounds.tfbaseline._check._map._effect import judge_power
from spectral_confounds.tfbaseline._check._map._grid import plan_grid

CHANNELS, FRONT, BACK = ["F3", "F4", "P4", "O2"], slice(0, 2), slice(2, 4)
IN_A_ROW, N_RESAMPLES = np.eye(4, k=1), 199
N_PEOPLE, STUDIES_A_POOL = 20, 40
TMIN, SECONDS, BASELINE, AFTER = -1.25, 2.75, (-0.6, -0.25), (0.05, None)
ALPHA, AROUND_ALPHA = (8, 12), (6, 14)
REAL = ("robust", "masked")


@dataclass(frozen=True)
class Site:
    """One person's channel. What is planted there is in proportion to its own spectrum."""

    exponent: float
    level: float  # the background's density at 10 Hz
    height: float  # alpha's, background included
    response: float  # a factor on the size of each change
    rng: np.random.Generator

    @classmethod
    def of(cls, epochs, response, rng):
        freqs, power = signal.periodogram(epochs, SFREQ, "hann")
        power = np.median(power, axis=0) / np.log(2)
        flanks = (abs(freqs - 3.5) < 1.5) | (abs(freqs - 30) < 5)
        slope, level = np.polyfit(np.log(freqs[flanks] / 10), np.log(power[flanks]), 1)
        return cls(-slope, np.exp(level), power[abs(freqs - 10) <= 2].max(), response, rng)

    def background(self, frequency):
        return self.level * (frequency / 10) ** -self.exponent

    def plant(self, epochs, **change):
        return sc.simulate.plant(epochs, SFREQ, tmin=TMIN, rng=self.rng, **change)

    def add(self, epochs, exponent, density, at=10, window=None):
        def noise(freqs):
            return self.response * density * (np.maximum(freqs, 1) / at) ** -exponent

        return self.plant(epochs, noise=noise, window=window)

    def burst(self, epochs, size=1.0):
        amplitude = size * self.response * np.sqrt(40 * self.background(20))
        return self.plant(epochs, burst=(20, amplitude), window=(0.3, 0.6))


def draw_people(rng, source):
    """Two minutes of each. Half of a simulated channel's power is common to all four."""
    if source == REST:
        return rest_eyes(CHANNELS, "EC", SECONDS)
    people = []
    for person in (Person.draw(rng) for _ in range(N_PEOPLE)):
        sources = epochs_of(person.rest, rng, 5 * 44, SECONDS).reshape(44, 5, -1)
        people.append(person.gain * (sources[:, :1] + sources[:, 1:]))
    return people


# Each of these draws a size and a shape, and returns a function of a site and its epochs.
def nothing(rng):
    return lambda site, x: x


def more_noise(rng, window=None):
    exponent, size = rng.uniform(0, 2.5), rng.uniform(1, 3)
    return lambda site, x: site.add(x, exponent, size * site.level, window=window)


def slow_noise(rng):
    """Enough to move sliding, where alpha stands far above the background."""
    exponent, size = rng.uniform(2, 3), rng.uniform(0.15, 0.3)
    return lambda site, x: site.add(x, exponent, size * site.height)


def floor(rng):
    size = rng.uniform(0.5, 1.5)
    return lambda site, x: site.add(x, 0, size * site.background(30))


def larger_alpha(rng):
    scale = rng.uniform(1.2, 1.6)
    return lambda site, x: site.plant(x, band=AROUND_ALPHA, scale=scale**site.response)


def faster_alpha(rng):
    shift = rng.uniform(0.4, 0.8)
    return lambda site, x: site.plant(x, band=AROUND_ALPHA, shift=shift * site.response)


def gain(rng):
    factor = rng.uniform(1.2, 1.6)
    return lambda site, x: factor**site.response * x


def knee(rng):
    corner = rng.uniform(2, 6)
    return lambda site, x: site.plant(x, gain=lambda f: f / np.hypot(f, corner * site.response))


def steeper(rng):
    tilt = rng.uniform(0.2, 0.4)
    return lambda site, x: site.plant(
        x, gain=lambda f: (np.maximum(f, 0.5) / 15) ** (-tilt * site.response / 2)
    )


def erp(rng):
    width, jitter, size = rng.uniform(0.04, 0.09), rng.uniform(0, 0.05), rng.uniform(4, 10)

    def change(site, x):
        t = TMIN + np.arange(x.shape[-1]) / SFREQ - rng.normal(0.45, jitter, (len(x), 1))
        height = size * site.response * np.sqrt(site.background(5))
        return x + height * np.exp(-0.5 * (t / width) ** 2)

    return change


def noise_under_the_burst(rng):
    exponent, size = rng.uniform(0, 2), rng.uniform(2, 4)
    return lambda site, x: site.add(x, exponent, size * site.background(20), at=20)


def another_burst(rng):
    size = rng.uniform(1, 1.5)
    return lambda site, x: site.burst(x, size)


def options_for(design, rng):
    return check_map_options(design, 4, IN_A_ROW, None, None, "t_sum", N_RESAMPLES, 0.05, rng, 1)


# Each of these measures a pool's recordings, and returns a function that maps some of them.
def frequency_maps(pool):
    meter = FrequencyMeter(SFREQ, (7, 13))
    fits = [fit_recordings([meter(x[:, k]) for x in pool], meter) for k in range(4)]

    def mapped(chosen, design, rng):
        channels = [frequency_measures([own[k] for k in chosen], design, meter) for own in fits]
        return judge_channels(channels, design, RIVALS, options_for(design, rng), MapAbout(""))

    return mapped


def power_maps(pool):
    freqs = np.geomspace(3.5, 40, 22)
    grid = plan_grid(pool[0].shape[-1], SFREQ, TMIN, BASELINE, (0, 0.9), 0.125, freqs, None)
    measured, about = list(map(grid.measure, pool)), MapAbout("", (), {}, grid.freqs, grid.times)
    return lambda chosen, design, rng: judge_power(
        [measured[k] for k in chosen], grid, design, options_for(design, rng), about
    )


def spectral_maps(function, pool, **options):
    spectra = [sc.aperiodic.power_spectrum(x[..., : 2 * SFREQ], SFREQ) for x in pool]
    freqs, power = spectra[0].freqs, np.array([own.power.mean(axis=0) for own in spectra])
    options |= {"adjacency": IN_A_ROW, "n_resamples": N_RESAMPLES, "progress": False}
    return lambda chosen, design, rng: function(freqs, power[chosen], design, **options, rng=rng)


band_maps = partial(spectral_maps, sc.aperiodic.map_band_power, band=ALPHA)
# FOOOF would take hours, and whether a verdict is real rests on the corrected exponent alone.
exponent_maps = partial(
    spectral_maps, sc.aperiodic.map_exponent, freq_range=(2, 40), fit=sc.aperiodic.fit_censored
)

# For each map: its confounds, then the confound at the front and the true effect at the back.
MAPS = {
    "Frequency": (
        frequency_maps,
        {"Noise": more_noise, "Slow noise": slow_noise, "Larger alpha": larger_alpha},
        (slow_noise, faster_alpha),
    ),
    "Power": (
        power_maps,
        {"Noise": more_noise, "Later noise": partial(more_noise, window=AFTER), "ERP": erp},
        (noise_under_the_burst, another_burst),
    ),
    "Band power": (
        band_maps,
        {"Noise": more_noise, "Gain": gain, "Faster alpha": faster_alpha},
        (more_noise, larger_alpha),
    ),
    "Exponent": (
        exponent_maps,
        {"Floor": floor, "Knee": knee, "Larger alpha": larger_alpha},
        (floor, steeper),
    ),
}


def draw_pool(rng, source, changes, bursts):
    """Return the recordings in the order of person, half, and changed or not."""
    pool = []
    for epochs in draw_people(rng, source):
        response = rng.lognormal(0, 0.25)
        sites = [Site.of(own, response, rng) for own in epochs.swapaxes(0, 1)]
        for half in halves(epochs, rng):
            pairs = list(zip(sites, half.swapaxes(0, 1), strict=True))
            pairs = [(site, site.burst(x) if bursts else x) for site, x in pairs]
            changed = [change(*pair) for change, pair in zip(changes, pairs, strict=True)]
            pool += [np.stack([x for _, x in pairs], axis=1), np.stack(changed, axis=1)]
    return pool


def studies(name, source, front, back, rng):
    """Yield maps without end. One change everywhere comes in any design; two come in pairs."""
    prepare, designs = MAPS[name][0], {} if front is back else {"kinds": ["paired"]}
    while True:
        changes = [front(rng)] * 4 if front is back else [front(rng)] * 2 + [back(rng)] * 2
        mapped = prepare(draw_pool(rng, source, changes, bursts=prepare is power_maps))
        for _ in range(STUDIES_A_POOL):
            people, changed, design = draw_design(rng, N_PEOPLE, **designs)
            again = np.r_[False, np.diff(people) == 0]
            half = rng.integers(2, size=N_PEOPLE)[people] ^ again
            yield mapped(4 * people + 2 * half + changed, design, rng)


def commonest(result, channels, right):
    """Return the commonest verdict in the clusters; two channels often tie, which `right` wins."""
    counts = Counter(result.verdicts[channels][result.regions[channels] > 0].tolist())
    return max(counts, key=lambda word: (counts[word], word == right), default="no cluster")


def outcome(result, both):
    """Tell whether anything is called real or, of `both`, whether each end has its verdict."""
    if not both:
        return bool(np.isin(result.verdicts, REAL).any())
    false = np.isin(result.verdicts[FRONT], REAL).any()
    front = "real" if false else commonest(result, FRONT, "confounded")
    return front, commonest(result, BACK, "robust")


def rate(name, label, source, front, back, n_studies):
    rng = np.random.default_rng(list(f"{name} {label} {source}".encode()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SpectralWarning)
        made = itertools.islice(studies(name, source, front, back, rng), n_studies)
        found = Counter(outcome(result, front is not back) for result in made)
    print(f"{name}, {label}, {source}: {dict(found)}", flush=True)
    return found[True if front is back else ("confounded", "robust")] / n_studies


def scenarios(name):
    _, confounds, both = MAPS[name]
    alone = {"Nothing": nothing, **confounds}
    return {label: (change, change) for label, change in alone.items()} | {"Both": both}


def table(n_studies):
    rows = []
    for name in MAPS:
        rates = joblib.Parallel()(
            joblib.delayed(rate)(name, label, source, *changes, n_studies)
            for label, changes in scenarios(name).items()
            for source in (SIMULATED, REST)
        )
        cells = ["/".join(f"{100 * x:g}" for x in pair) for pair in np.reshape(rates, (-1, 2))]
        named = zip(MAPS[name][1], cells[1:-1], strict=True)
        rows.append((name, cells[0], ", ".join(f"{k} {v}" for k, v in named), cells[-1]))
    return markdown_table(("Map", "Nothing", "One confound", "Front and back"), rows)
