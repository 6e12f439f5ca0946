"""Measure one channel's rhythm: its frequency, standard error and size above the background."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from .._core import FloatArray, check_band, clean_series
from ..aperiodic._model import Blur, Terms, decompose
from ._mode import Rhythm, read_rhythm
from ._range import FEWEST_TRIALS, FitRange, check_cycles, check_trial_count

TAPER = ("tukey", 0.25)
_PIECE_CYCLES = 20
_BLOCKS = 30
_TERMS = Terms(heavy_flanks=True)
_MOST_PEAKS = 7
# However long the recording, no spectrum is taken to follow the model to better than this.
_MISFIT = 0.04
_MISFIT_WIDTH = 0.05  # over which such errors are alike, in band centres


@dataclass(frozen=True)
class Spectra:
    """What a fit needs of one channel's trials, as densities."""

    power: FloatArray  # the mean over all pieces of the trials
    variance: FloatArray  # between the pieces
    blocks: FloatArray  # independent parts of the error of `power`, up to the range's end
    count: int  # of pieces


class RhythmMeter:
    """Checked settings for trials of one number and length."""

    def __init__(
        self,
        n_trials: int,
        n_times: int,
        sfreq: float,
        band: object,
        freq_range: object = None,
        exclude: object = (),
    ) -> None:
        low, high = check_band(band, sfreq)
        self.centre = (low + high) / 2
        self.sfreq, self.band = sfreq, (low, high)
        shortest = check_cycles(n_times, sfreq, self.band)
        check_trial_count(n_trials, n_times, sfreq, self.band)

        # Trials are cut into pieces, whose scatter gives the standard error.
        wanted = max(2 * shortest, _PIECE_CYCLES * sfreq / self.centre)
        self.n_pieces = max(1, int(n_times / wanted), math.ceil(FEWEST_TRIALS / n_trials))
        self.length = n_times // self.n_pieces
        # Pieces of one trial may be alike, so they count together; a long recording has blocks.
        per_trial = 1 if n_trials >= _BLOCKS / 2 else min(self.n_pieces, -(-_BLOCKS // n_trials))
        units = np.arange(n_trials * self.n_pieces) * per_trial // self.n_pieces
        self.block_starts = np.flatnonzero(np.diff(units, prepend=-1))

        self.taper = signal.get_window(TAPER, self.length)
        self.blur = Blur.of_tapers(self.taper, sfreq)
        self.n_fft = fft.next_fast_len(2 * self.length, real=True)
        freqs = fft.rfftfreq(self.n_fft, 1 / sfreq)
        self.range = FitRange(freqs, sfreq, sfreq / self.length, self.band, freq_range, exclude)
        self.freqs = self.range.freqs

    def spectra(self, trials: FloatArray) -> Spectra:
        """Summarise clean trials, (n_trials, n_times)."""
        pieces = trials[:, : self.n_pieces * self.length].reshape(-1, self.length)
        taper = self.taper * math.sqrt(2 / (self.sfreq * (self.taper @ self.taper)))
        transform = fft.rfft(clean_series(pieces)[0] * taper, self.n_fft)[:, : self.freqs.size]
        each = transform.real**2 + transform.imag**2
        power = each.mean(axis=0)
        each -= power
        variance = np.einsum("pf,pf->f", each, each) / (len(each) - 1)
        starts = self.block_starts[:: max(self.block_starts.size // (2 * _BLOCKS), 1)]
        blocks = np.add.reduceat(each, starts) / len(each)
        return Spectra(power, variance, blocks, len(each))

    def measure(self, trials: FloatArray) -> Rhythm:
        """Measure clean trials, (n_trials, n_times)."""
        return self.fit_all([self.spectra(trials)])[0]

    def fit_all(self, spectra: Sequence[Spectra]) -> list[Rhythm]:
        """Return the rhythm of each spectrum, clear of the filters that they share."""
        usable, band = self.range.clear_of_filters(np.array([each.power for each in spectra]))
        first, last = np.flatnonzero(usable)[[0, -1]]
        span = slice(first, last + 1)
        freqs, power = self.freqs[span], np.array([each.power[span] for each in spectra])
        power += 1e-14 * power.mean(axis=1, keepdims=True)  # a floor for noise-free input

        # Artefacts, and a rhythm that varies between trials, scatter more than steady noise does.
        variance = np.array([each.variance[span] for each in spectra]) / power**2
        variance = ndimage.gaussian_filter1d(variance, 3.0)
        typical = np.maximum(np.median(variance, axis=1, keepdims=True), 1.0)
        squared, counts = self.taper**2, np.array([[each.count] for each in spectra])
        n_averages = counts * squared.sum() ** 2 / (squared @ squared) / self.n_fft
        misfit = _MISFIT**2 * max(1.0, _MISFIT_WIDTH * self.centre / self.freqs[1])
        noise = typical / n_averages
        parts = decompose(
            freqs,
            power,
            n_averages=1 / (noise + misfit)[:, 0],
            precision=(noise + misfit)
            / (np.maximum(variance / 1.25, typical) / n_averages + misfit),
            terms=_TERMS,
            blur=self.blur,
            included=usable[span],
            peak_in=band or self.band,
            max_n_peaks=_MOST_PEAKS,
            width_limits=(0.0, 1.2 * self.centre),
            least_height=0.0,
            lines=False,  # the blur gives a narrow peak its shape, and one may be the rhythm
        )
        return [
            read_rhythm(parts, row, each.blocks[:, span], noise[row, 0], self.band, band)
            for row, each in enumerate(spectra)
        ]
