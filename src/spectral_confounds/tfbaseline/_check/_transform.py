"""Each trial's Morlet power at just the times that are needed."""

import math

import numpy as np
from scipy import fft, special

from ..._core import FloatArray
from .._power import Wavelets

# Gauss-Legendre nodes for each SD of a wavelet: mean power is then right to about 0.01%.
_NODES_A_WIDTH = 1.5
_FEWEST_NODES = 8
_SMALLEST_GAIN = 1e-4


class Transform:
    """The wavelets of `morlet_power`, centred on chosen samples, which need not be whole."""

    def __init__(self, wavelets: Wavelets, n_times: int, samples: FloatArray) -> None:
        # Zeros keep a wavelet that reaches beyond one end of the epoch from meeting the other.
        margin = int(min(samples.min(), n_times - 1 - samples.max()))
        length = max(n_times + max(wavelets.reach - margin, 0), 2 * wavelets.reach)
        self._n_fft = n_fft = fft.next_fast_len(length, real=True)
        signed = fft.fftshift(np.rint(fft.fftfreq(n_fft) * n_fft).astype(np.intp))
        gains = wavelets.spectra(n_fft)[:, signed]
        used = np.abs(gains) > _SMALLEST_GAIN
        needed = used.any(axis=0)
        self._bins, gains, used = signed[needed], gains[:, needed], used[:, needed]
        waves = np.exp(2j * np.pi * np.outer(self._bins, samples) / n_fft) / n_fft
        self._spans = [slice(k[0], k[-1] + 1) for k in map(np.flatnonzero, used)]
        self._kernels = [
            gain[span, np.newaxis] * waves[span]
            for gain, span in zip(gains, self._spans, strict=True)
        ]

    def power(self, series: FloatArray) -> FloatArray:
        """Turn (n_series, n_times) into power, (n_freqs, n_series, n_samples)."""
        spectra = np.take(fft.rfft(series, self._n_fft), np.abs(self._bins), axis=1)
        spectra.imag[:, self._bins < 0] *= -1
        power = np.empty((len(self._kernels), len(series), self._kernels[0].shape[1]))
        for kernel, span, out in zip(self._kernels, self._spans, power, strict=True):
            squares = (spectra[:, span] @ kernel).view(np.float64)
            squares *= squares
            np.add(squares[:, ::2], squares[:, 1::2], out=out)
        return power


def quadrature(period: slice, width: float) -> tuple[FloatArray, FloatArray]:
    """Return positions in samples, and weights that stand for the mean over a period's samples."""
    length = period.stop - period.start
    count = max(_FEWEST_NODES, math.ceil(_NODES_A_WIDTH * length / width))
    if count >= length:
        return period.start + np.arange(length, dtype=np.float64), np.full(length, 1 / length)
    nodes, weights = special.roots_legendre(count)
    # Nodes with the samples' own variance, so that even a short period's mean is theirs.
    return (period.start + period.stop - 1 + math.sqrt(length**2 - 1) * nodes) / 2, weights / 2
