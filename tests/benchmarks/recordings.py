"""What the benchmarks of error rates share: simulated people, real recordings and designs."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

import spectral_confounds as sc

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
SFREQ = 128
SIMULATED, REST, CUEING = ("simulated", "rest-eyes", "cueing")


@dataclass(frozen=True)
class Person:
    """A resting spectrum. The background is 1 per Hz at 10 Hz, before the knee and the gain."""

    peak: float
    width: float  # at half height, in Hz
    height: float
    lorentzian: bool
    exponent: float
    knee: float
    floor: float
    gain: float  # of amplitude
    response: float  # a factor on whatever a scenario does to them

    @classmethod
    def draw(cls, rng, peak=10.0, height=8.0, gain_db=2.6):
        """People differ as real ones do: 0.8 Hz in alpha, 2.6 dB in its size and in gain."""
        return cls(
            peak=peak * rng.normal(1, 0.08),
            width=1.5 * (peak / 10) ** 0.75 * rng.lognormal(0, 0.2),
            height=height * rng.lognormal(0, 0.6) * (10 / peak) ** 1.3,
            lorentzian=rng.random() < 0.5,
            exponent=rng.normal(1.3, 0.2),
            knee=rng.uniform(0, 3),
            floor=rng.uniform(0, 0.05),
            gain=10 ** (rng.normal(0, gain_db) / 20),
            response=rng.lognormal(0, 0.25),
        )

    def background(self, freqs):
        return 10**self.exponent / (self.knee**self.exponent + freqs**self.exponent) + self.floor

    def rhythm(self, freqs, size=1.0, shift=0.0):
        return bump(freqs, self.peak + shift, self.width, size * self.height, self.lorentzian)

    def rest(self, freqs):
        return self.background(freqs) + self.rhythm(freqs)


def bump(freqs, centre, width, height, lorentzian=True):
    squared = ((freqs - centre) / (width / 2)) ** 2
    return height / (1 + squared) if lorentzian else height * 0.5**squared


def epochs_of(density, rng, n_trials=50, seconds=2.0, sfreq=SFREQ):
    """Gaussian epochs with that density, a function of frequency."""
    silence = np.zeros((n_trials, round(seconds * sfreq)))
    return sc.simulate.plant(silence, sfreq, noise=lambda f: density(np.maximum(f, 0.3)), rng=rng)


@cache
def _rest_eyes(state):
    import mne

    paths = sorted((DATA / REST).glob(f"*_{state}.edf"))
    raws = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    names = [name for name in raws[0].ch_names if name.endswith("-LE")]
    data = np.array([raw.get_data(names)[:, : 120 * 256] for raw in raws])
    return [n[4:-3] for n in names], 1e6 * signal.resample_poly(data, 1, 2, axis=-1, padtype="line")


def rest_eyes(channel, state="EC", seconds=2.0):
    """20 adults' epochs at 128 Hz in microvolts; a list of channels adds a channel axis."""
    names, data = _rest_eyes(state)
    picked = data[:, [names.index(name) for name in np.ravel(channel)]]
    n_times = round(seconds * SFREQ)
    cut = picked[..., : picked.shape[-1] // n_times * n_times].reshape(
        *picked.shape[:2], -1, n_times
    )
    return list(cut[:, 0] if isinstance(channel, str) else cut.swapaxes(1, 2))


@cache
def cueing(channel):
    """40 subjects' epochs at 128 Hz in microvolts, from -1.25 s; TP9 and TP10 are screened."""
    import mne

    paths = sorted((DATA / CUEING).glob("*.fif*"))
    return [1e6 * mne.read_epochs(p, verbose="error").get_data(channel)[:, 0] for p in paths]


def halves(epochs, rng):
    """Split trials at random into two conditions that differ only by chance."""
    return np.array_split(epochs[rng.permutation(len(epochs))], 2)


def draw_design(rng, n_people, n_subjects=20, kinds=("paired", "groups", "mixed", "adjusted")):
    """Draw a study: each recording's person, whether it holds the change, and the design.

    No person is drawn twice. "mixed" puts the change in one group's second condition, and
    "adjusted" is two groups with a covariate that goes with the group. Designs with two groups
    have `n_subjects` in each, or half of the people.
    """
    kind = kinds[rng.integers(len(kinds))]
    n = min(n_subjects * (1 if kind == "paired" else 2), n_people)
    people, group = rng.permutation(n_people)[:n], np.arange(n) >= n // 2
    if kind in ("groups", "adjusted"):
        covariates = {"age": rng.normal(0.5 * group)} if kind == "adjusted" else None
        return people, group, sc.stats.design(group, covariates=covariates)
    people, second = np.repeat(people, 2), np.tile([False, True], n)
    by = np.repeat(group, 2) if kind == "mixed" else None
    changed = second if by is None else second & by
    return people, changed, sc.stats.design(second, by=by, subject=people)
