"""Maps of 64 channels whose subjects load on demand, against MNE-Python and against the check."""

import ctypes
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from harness import best_times, duration, markdown_table, report_target, sized
from jobs import SFREQ, Cohort, frequency_check, frequency_map, power_map

import spectral_confounds as sc
from spectral_confounds.tfbaseline._cycles import usual_cycles

N_SUBJECTS, N_TRIALS, N_CHANNELS = sized(20, least=6), 100, sized(64)
IN_A_ROW = np.eye(N_CHANNELS, k=1)
PEER_CHANNELS = np.linspace(0, N_CHANNELS - 1, 4).astype(int)


class Scalps(Cohort):
    """Trials are drawn from a stock, so that fetching a subject costs what reading a file does.

    At half of the channels the second condition has a steeper background, faster alpha and a theta
    burst, so there are parts to tell apart.
    """

    def __init__(self):
        super().__init__(N_SUBJECTS)
        kinds = ({"exponent": 1.0}, {"exponent": 1.3, "frequency": 10.4})
        made = (sc.simulate.alpha_trials(4000, **kind, amplitude=8, rng=0) for kind in kinds)
        self.stock = np.array([trials.data for trials in made])
        burst = {"burst": (6, 8), "window": (0.2, 0.6), "tmin": -1.5}
        self.stock[1] = sc.simulate.plant(self.stock[1], SFREQ, **burst, rng=0)

    def __getitem__(self, index):
        if index >= len(self):
            raise IndexError(index)
        rng, changed = np.random.default_rng(index), np.arange(N_CHANNELS) < N_CHANNELS // 2
        trials = [rng.choice(4000, N_TRIALS, replace=False) for _ in changed]
        return self.stock[changed * (index % 2), np.transpose(trials)]


def timed(make, scalps):
    """Return the map, its seconds, and the most megabytes that the whole process held."""
    few = [scalps[k][:, :2] for k in range(12)]
    make(few, Cohort(6).design, adjacency=np.eye(2))  # compiles the kernels
    ctypes.CDLL(None).malloc_trim(0)  # or what earlier work freed would count
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's high-water mark
    made = []
    (seconds,) = best_times(
        lambda: made.append(make(scalps, scalps.design, adjacency=IN_A_ROW)), repeats=1, warm=True
    )
    kilobytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return made[0], seconds, kilobytes * 1024 / 1e6


def mne_transforms(scalps, result):
    """Return the seconds for all recordings, from those for one."""
    decim = round(np.diff(result.times)[0] * SFREQ)
    wavelets = {"freqs": result.freqs, "n_cycles": usual_cycles(result.freqs), "decim": decim}
    transform = partial(mne.time_frequency.tfr_array_morlet, output="avg_power", **wavelets)
    transform(scalps[0][:2, :1], SFREQ)
    return len(scalps) * best_times(partial(transform, scalps[0], SFREQ), repeats=1, warm=True)[0]


def checks_by_channel(scalps, result):
    """Return the seconds for a check at every channel, from those at a few."""
    few = np.array([epochs[:, PEER_CHANNELS] for epochs in scalps])
    channels = [list(own) for own in np.ascontiguousarray(np.moveaxis(few, 2, 0))]

    def checks():
        return [frequency_check(own, scalps.design).observed.estimate for own in channels]

    np.testing.assert_allclose(checks(), result.observed_estimate[PEER_CHANNELS], atol=1e-9)
    return best_times(checks, repeats=2, warm=True)[0] * N_CHANNELS / len(channels)


def report():
    scalps, rows = Scalps(), []
    for name, make, peer in (
        ("Power", power_map, mne_transforms),
        ("Frequency", frequency_map, checks_by_channel),
    ):
        result, seconds, megabytes = timed(make, scalps)
        theirs = peer(scalps, result)
        report_target(f"{name.lower()}_map", theirs / seconds)
        rows.append((name, duration(seconds), duration(theirs), f"{megabytes:.0f}"))
    return (
        "## Maps\n\n"
        f"2 × {N_SUBJECTS} subjects × {N_TRIALS} trials × {N_CHANNELS} channels, loaded on demand. "
        "The peers are `tfr_array_morlet` alone, scaled up from one recording, and a check at each "
        "channel, from four. Memory is the whole process's.\n\n"
        + markdown_table(("Map", "Time", "Peer", "MB"), rows)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.SpectralWarning)
    print(report())
