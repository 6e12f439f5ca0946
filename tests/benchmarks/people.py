"""Simulated and real people, and the changes that can be planted in their EEG.

Each person has a known spectrum without noise, so the truth of every scenario can be computed.
For a real person it is the mean spectrum of the clean epochs, from which the trials are drawn.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from recordings import DATA, SFREQ, bump, rest_eyes
from scipy import fft, ndimage, signal

SIMULATED, CLOSED, OPEN, MOVEMENT = "simulated", "eyes closed", "eyes open", "movement"
GRID = np.arange(1, 8 * SFREQ + 1) / 16  # the frequencies of the spectra without noise, in Hz


@dataclass(frozen=True)
class Change:
    """How a recording differs from the person's usual EEG. Changes can be added and scaled."""

    offset: float = 0.0  # dB, of the background alone
    tilt: float = 0.0  # added to the background's exponent; it turns about 10 Hz
    knee: float = 0.0  # Hz, below which the background loses power
    floor: float = 0.0  # white noise, in multiples of the background at 30 Hz
    muscle: float = 0.0  # in multiples of the background at 30 Hz
    eye_movements: float = 0.0  # slow noise, in multiples of the background at 3 Hz
    gain: float = 0.0  # dB, of the background and the rhythms together
    whole_tilt: float = 0.0  # like `tilt`, but the rhythms turn with the background
    alpha: float = 0.0  # dB, of the alpha rhythm alone
    shift: float = 0.0  # Hz, of the alpha rhythm
    widening: float = 0.0  # log2 of a factor on alpha's width, in simulated people only
    theta: float = 0.0  # the height of an added rhythm near 6 Hz, in multiples of the background
    sigma: float = 0.0  # the same, near 14.5 Hz
    beta: float = 0.0  # the same, near 20 Hz
    erp: float = 0.0  # the ERP's peak, in standard deviations of the background from 4 to 30 Hz
    artefact: float = 0.0  # the same for a large wave in one trial of 15

    def __add__(self, other):
        return Change(**{name: size + getattr(other, name) for name, size in vars(self).items()})

    def __rmul__(self, factor):
        return Change(**{name: float(factor) * size for name, size in vars(self).items()})

    __array_ufunc__ = None  # so that a NumPy number times a change is a change


def at(density, freqs):
    return np.interp(freqs, GRID, density)


def white_coefficients(n_times, rng):
    """Return the Fourier coefficients of Gaussian noise with a density of 1 per Hz."""
    return fft.rfft(rng.standard_normal(n_times)) * np.sqrt(SFREQ / 2)


class Subject:
    """One channel of one person: a background, an alpha rhythm and other rhythms, on `GRID`."""

    def __init__(self, background, alpha, others, rng, series=None):
        self.background, self.alpha, self.others, self.series = background, alpha, others, series
        self.peak = GRID[alpha.argmax()]
        self.added_rhythms = {
            "theta": self._rhythm(rng.normal(5.8, 0.4), 1.8, rng),
            "sigma": self._rhythm(rng.normal(14.5, 0.5), 2.2, rng),
            "beta": self._rhythm(rng.normal(20, 1.5), 5.0, rng),
        }
        # Muscle activity rises from 15 to 40 Hz on, and falls again at high frequencies.
        muscle = 1 / (1 + (rng.uniform(15, 40) / GRID) ** rng.uniform(2, 5))
        muscle /= 1 + (GRID / rng.uniform(60, 120)) ** 2
        slow = 1 / (1 + (GRID / rng.uniform(2, 3.5)) ** 4)
        self.added_noise = {
            "floor": np.full(GRID.size, at(background, 30)),
            "muscle": muscle * at(background / muscle, 30),
            "eye_movements": slow * at(background / slow, 3),
        }
        self.amplitude = np.sqrt(background[(GRID >= 4) & (GRID <= 30)].sum() * GRID[0])

    def _rhythm(self, centre, width, rng):
        width *= rng.lognormal(0, 0.2)
        return bump(GRID, centre, width, at(self.background, centre), rng.random() < 0.3)

    def spectra(self, change):
        """Return each source's density without noise. Together they are the whole spectrum."""
        relative = np.maximum(GRID, 0.5) / 10
        gain = 10 ** (change.gain / 10) * relative**-change.whole_tilt
        bend = relative**-change.tilt / (1 + (change.knee / GRID) ** 2)
        origin = self.peak + (GRID - change.shift - self.peak) / 2**change.widening
        sources = {
            "background": self.background * 10 ** (change.offset / 10) * bend,
            "alpha": at(self.alpha, origin) * 10 ** (change.alpha / 10),
            "others": self.others,
        }
        for name, shape in (self.added_rhythms | self.added_noise).items():
            sources[name] = max(getattr(change, name), 0) * shape
        return {name: gain * density for name, density in sources.items()}

    def record(self, changes, n_trials, n_times, rng, trials=None):
        """Return epochs for each of the changes, all made from the same random activity.

        A real person gives the epochs whose numbers are in `trials`.
        """
        length = n_trials * n_times if self.series is None else self.series.size
        freqs = fft.rfftfreq(length, 1 / SFREQ)
        first, second, third = (white_coefficients(length, rng) for _ in range(3))
        if self.series is not None:
            first, second = self._separate_alpha(freqs, second)
        recorded = []
        for change in changes:
            spectra = self.spectra(change)
            rest, alpha = spectra.pop("background") + spectra.pop("others"), spectra.pop("alpha")
            rhythm = np.roll(second, round(change.shift / freqs[1]))
            coefficients = (
                first * np.sqrt(at(rest, freqs))
                + rhythm * np.sqrt(at(alpha, freqs))
                + third * np.sqrt(at(sum(spectra.values()), freqs))
            )
            series = fft.irfft(coefficients, length)
            epochs = series[: length // n_times * n_times].reshape(-1, n_times)
            recorded.append(epochs if self.series is None else epochs[trials])
        return recorded

    def _separate_alpha(self, freqs, noise):
        """Split a real recording into alpha and the rest, and scale each to a density of 1.

        A Wiener filter takes out alpha. A random draw of its error is added, so that the two are
        independent. Without a change, they add up to the recording again.
        """
        rest, alpha = at(self.background + self.others, freqs), at(self.alpha, freqs)
        whole, share = fft.rfft(self.series), alpha / (alpha + rest)
        rhythm = share * whole + np.sqrt(share * rest) * noise
        return (whole - rhythm) / np.sqrt(rest), rhythm / np.sqrt(alpha)

    def transients(self, change, times, n_trials, rng, frequency):
        """Return the ERP and the artefacts: short waves near a frequency, at about 0.6 s."""

        def wave(latency, frequency):
            cycles = (times - latency) * frequency
            return self.amplitude * np.exp(-1.5 * cycles**2) * np.cos(2 * np.pi * cycles)

        column = (n_trials, 1)
        latency = rng.normal(0.6, 0.04) + rng.normal(0, 0.04 / frequency, column)
        erp = rng.gamma(16, 1 / 16, column) * wave(latency, frequency * rng.normal(1, 0.08))
        spoilt = rng.permutation(n_trials).reshape(column) < max(1, round(n_trials / 15))
        artefact = spoilt * wave(rng.uniform(0.45, 0.75, column), frequency * rng.uniform(0.8, 1.2))
        return change.erp * erp + change.artefact * artefact


def simulated_person(rng):
    """Draw a person whose shapes follow no single model of a spectrum."""
    exponent = rng.normal(1.3, 0.2)
    if rng.random() < 0.5:
        background = 1 / (rng.uniform(0.3, 3) ** exponent + GRID**exponent)
    else:  # a slow and a fast process, each with its own time constant
        slow, fast = (
            1 / (rng.uniform(0.5, 2) ** 2 + GRID**2),
            1 / (rng.uniform(12, 30) ** 2 + GRID**2),
        )
        background = (slow + rng.uniform(0.5, 2) * fast) * np.maximum(GRID, 0.5) ** (1.3 - exponent)
    background = background / at(background, 10) + rng.uniform(0, 0.05)
    background *= np.exp(rng.normal(0, 0.06) * np.sin(2.5 * np.log(GRID) + rng.uniform(0, 7)))

    peak, width = rng.normal(10, 0.8), 1.8 * rng.lognormal(0, 0.25)
    lopsided = np.where(peak > GRID, *rng.lognormal(0, 0.15, 2))
    distance, tails = (GRID - peak) / (lopsided * width / 2), rng.choice([1, 2, 30])
    # The shape runs from a Lorentzian (tails = 1) to nearly a Gaussian.
    alpha = 8 * rng.lognormal(0, 0.6) * (1 + (2 ** (1 / tails) - 1) * distance**2) ** -float(tails)
    beta = bump(GRID, rng.normal(20, 2), rng.uniform(4, 9), rng.uniform(0, 0.4), False)
    harmonic = bump(GRID, 2 * peak, 2 * width, alpha.max() * rng.uniform(0, 0.02), False)
    gain = 10 ** (rng.normal(0, 2.6) / 10)
    return Subject(gain * background, gain * alpha, gain * (beta + harmonic), rng)


@cache
def real_series(source):
    """Return microvolts at 128 Hz, with the shape (n_people, n_channels, n_times)."""
    if source != MOVEMENT:
        channels = ["O2", "P3", "P4", "Pz"] if source == CLOSED else ["Cz", "C3", "Pz", "Fz"]
        state = "EC" if source == CLOSED else "EO"
        return np.array(rest_eyes(channels, state, seconds=120))[:, 0]
    import mne

    people = []
    for name in sorted({path.name[:4] for path in (DATA / MOVEMENT).glob("S*.edf")}):
        paths = sorted((DATA / MOVEMENT).glob(f"{name}R*.edf"))[:2]
        runs = [mne.io.read_raw_edf(path, verbose="error").get_data(["C3", "C4"]) for path in paths]
        people.append(np.hstack([run[:, : 120 * 160] for run in runs]))
    return 1e6 * signal.resample_poly(people, 4, 5, axis=-1, padtype="line")


def clean_epochs(series, n_times):
    """Return the numbers of the epochs that are left when the tenth with most swing is rejected."""
    epochs = series[: series.size // n_times * n_times].reshape(-1, n_times)
    return np.ptp(epochs, axis=-1).argsort()[: len(epochs) * 9 // 10]


@cache
def real_spectra(source, person, channel):
    """Split a real spectrum into background, alpha and other rhythms.

    The rhythms are what stands above the power law that joins 3.5 Hz to 32 Hz. Alpha is their
    part from about 7 to 13.5 Hz.
    """
    series = real_series(source)[person, channel]
    segments = series.reshape(-1, 4 * SFREQ)[clean_epochs(series, 4 * SFREQ)]
    freqs, power = signal.periodogram(segments, SFREQ, "hann")
    power = ndimage.gaussian_filter1d(np.interp(GRID, freqs, power.mean(axis=0)), 0.25 / GRID[0])
    ends = [power[abs(GRID / centre - 1) < 0.15].mean() for centre in (3.5, 32)]
    line = np.exp(np.interp(np.log(GRID), np.log([3.5, 32]), np.log(ends)))
    rhythms = np.maximum(power - line, 0) * ((GRID > 3.5) & (GRID < 32))
    share = np.interp(GRID, [6, 7.5, 12.5, 14.5], [0, 1, 1, 0])
    trace = 1e-9 * power  # keeps alpha's density above zero, so that it can be a divisor
    return power - rhythms, share * rhythms + trace, (1 - share) * rhythms


def draw_people(source, n_people, rng):
    """Draw different people, as far as the source has them, and a channel for each."""
    if source == SIMULATED:
        return [simulated_person(rng) for _ in range(n_people)]
    series = real_series(source)
    people = rng.permutation(len(series))[:n_people]
    channels = rng.integers(series.shape[1], size=people.size)
    return [
        Subject(*real_spectra(source, person, channel), rng, series[person, channel])
        for person, channel in zip(people, channels, strict=True)
    ]
