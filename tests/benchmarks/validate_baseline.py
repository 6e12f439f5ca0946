"""Print how much of a planted change `aperiodic_baseline` calls oscillatory, for docs/baselines.md.

Each person's map is split with and without the change. A cell gives the median over people, and
the quartiles, of the added 4-7 Hz power that goes to `.oscillatory`.
"""

import warnings
from functools import partial

import numpy as np
from harness import markdown_table
from recordings import SFREQ, Person, cueing, epochs_of, rest_eyes
from scipy import signal

import spectral_confounds as sc

TMIN, SECONDS, BASELINE, WINDOW = -1.25, 2.75, (-0.7, -0.25), (0.3, 0.6)
AFTER = (0.05, None)
plant = partial(sc.simulate.plant, sfreq=SFREQ, tmin=TMIN)

GRID = sc.tfbaseline.morlet_grid()
CHANGES = {  # from the background's density at 5.5 Hz
    "A burst": lambda level: {"burst": (5.5, np.sqrt(12 * level)), "window": WINDOW},
    "A tilt": lambda _: {"gain": lambda f: (30 / np.maximum(f, 1)) ** 0.2, "window": AFTER},
    "A knee moves": lambda _: {"gain": lambda f: np.hypot(8, f) / np.hypot(4, f), "window": AFTER},
    "White noise": lambda level: {"noise": level, "window": AFTER},
}


def background_level(epochs, frequency):
    freqs, power = signal.periodogram(epochs, SFREQ, "hann")
    flanks = (abs(freqs - 4.5) < 2) | (abs(freqs - 22) < 7)
    line = np.polyfit(np.log(freqs[flanks]), np.log(np.median(power, axis=0)[flanks] / 0.69), 1)
    return np.exp(np.polyval(line, np.log(frequency)))


def parts(epochs):
    times = TMIN + np.arange(epochs.shape[-1]) / SFREQ
    power = sc.tfbaseline.morlet_power(epochs, SFREQ, GRID.freqs, GRID.n_cycles)
    split = sc.tfbaseline.aperiodic_baseline(power, GRID.freqs, times, BASELINE, edge=GRID.edge)
    patch = np.ix_(abs(GRID.freqs - 5.5) <= 1.5, (times >= WINDOW[0]) & (times <= WINDOW[1]))
    return np.array([split.oscillatory[patch].mean(), split.broadband[patch].mean()])


def column(people, rng):
    shares = []
    for epochs in people:
        before, level = parts(epochs), background_level(epochs, 5.5)
        added = [parts(plant(epochs, **f(level), rng=rng)) - before for f in CHANGES.values()]
        shares.append([100 * both[0] / both.sum() for both in added])
    quartiles = np.percentile(shares, [50, 25, 75], axis=0).T
    return ["{:z.0f} ({:z.0f} to {:z.0f})".format(*row) for row in quartiles]


def main():
    warnings.simplefilter("ignore", sc.SpectralWarning)
    rng = np.random.default_rng(0)
    sources = {
        "Simulated": [epochs_of(Person.draw(rng).rest, rng, 80, SECONDS) for _ in range(40)],
        "`rest-eyes`": rest_eyes("Cz", "EC", SECONDS),
        "`cueing`": cueing("TP9"),
    }
    columns = [column(people, rng) for people in sources.values()]
    print(markdown_table(("Planted", *sources), list(zip(CHANGES, *columns, strict=True))))


if __name__ == "__main__":
    main()
