"""Morlet power against MNE-Python's tfr_array_morlet."""

from functools import partial

import numpy as np
from harness import best_times, duration, report_target, sized
from mne.time_frequency import tfr_array_morlet

import spectral_confounds as sc

SFREQ = 500
GRID = sc.tfbaseline.morlet_grid()
MNE_SCALE = (4 * np.sqrt(np.pi) * SFREQ * GRID.n_cycles / (2 * np.pi * GRID.freqs))[:, np.newaxis]


def noise(n_trials):
    return sc.simulate.colored_noise((n_trials, 8, 2048), SFREQ, 1.0, rng=0)


def ours(epochs, **options):
    return sc.tfbaseline.morlet_power(
        epochs, SFREQ, GRID.freqs, GRID.n_cycles, progress=False, **options
    )


def theirs(epochs, average):
    output = "avg_power" if average else "power"
    return tfr_array_morlet(
        epochs, SFREQ, GRID.freqs, GRID.n_cycles, zero_mean=False, output=output, verbose="error"
    )


def compare(name, epochs, average, repeats):
    power = ours(epochs, average=average, detrend=None)
    np.testing.assert_allclose(power * MNE_SCALE, theirs(epochs, average), rtol=2e-5)
    # Our time includes detrending, which MNE-Python does not do.
    calls = partial(ours, epochs, average=average), partial(theirs, epochs, average)
    fast, slow, write = best_times(
        *calls, partial(np.ones, power.shape), repeats=repeats, warm=True
    )
    report_target(name, slow / fast)
    if not average:
        print(
            "## Single-trial Morlet power\n\n"
            f"It takes {duration(fast)}, and MNE-Python takes {duration(slow)}. Writing the "
            f"{power.nbytes / 1e6:.0f} MB of output alone would allow {slow / write:.0f}×."
        )


if __name__ == "__main__":
    compare("averaged", noise(sized(200)), True, repeats=2)
    compare("single", noise(sized(40)), False, repeats=5)
