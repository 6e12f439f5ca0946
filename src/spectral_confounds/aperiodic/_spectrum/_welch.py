"""The mean of tapered periodograms over a series' segments."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._core import (
    AnyArray,
    Detrend,
    FloatArray,
    IntArray,
    check_choice,
    check_duration,
    check_memory,
    check_number,
    clean_series,
    map_series,
    round_half_up,
)
from ._result import Spectrum
from ._tapers import make_tapers

_BLOCK_SAMPLES = 2**16
_SHORTEST_SEGMENT = 8
_TAPER_SAMPLES = 2048  # tapers are smooth, so this many hold their blur
MEMORY_REMEDY = "Pass fewer series at a time, or use shorter segments and less padding."


@dataclass(frozen=True)
class Welch:
    """How series of `n_times` samples are cut, tapered and transformed."""

    sfreq: float
    n_times: int
    tapers: FloatArray
    hop: int
    n_fft: int
    detrend: Detrend

    @classmethod
    def plan(
        cls,
        n_times: int,
        sfreq: float,
        *,
        taper: Any = "hann",
        bandwidth: Any = None,
        segment: Any = None,
        overlap: Any = 0.5,
        pad_to: Any = None,
        detrend: Detrend = "linear",
    ) -> Welch:
        """Check the options of `power_spectrum`."""
        check_choice(detrend, "detrend", ("linear", "constant", None))
        n_segment, n_fft = _lengths(n_times, sfreq, segment, pad_to)
        overlap = check_number(overlap, "overlap", at_least=0, below=1)
        hop = n_segment - min(math.floor(overlap * n_segment + 1e-9), n_segment - 1)
        tapers = make_tapers(taper, bandwidth, n_segment, sfreq)
        return cls(sfreq, n_times, tapers, hop, n_fft, detrend)

    @property
    def length(self) -> int:
        """Samples in a segment."""
        return int(self.tapers.shape[1])

    @property
    def freqs(self) -> FloatArray:
        """Frequencies of the bins in Hz."""
        return np.arange(self.n_fft // 2 + 1) * self.sfreq / self.n_fft

    def count(self, n_samples: Any) -> Any:
        """Return the number of segments in unbroken stretches of so many samples."""
        return np.maximum((n_samples - self.length) // self.hop + 1, 0)

    def spectrum(self, series: AnyArray, *, n_jobs: int, progress: bool | None) -> Spectrum:
        """Return the spectrum of each of the checked series."""
        power = map_series(
            self.density,
            series,
            out_shape=self.freqs.shape,
            detrend=self.detrend,
            chunk_rows=max(1, _BLOCK_SAMPLES // max(self.n_times, self.n_fft)),
            remedy=MEMORY_REMEDY,
            n_jobs=n_jobs,
            progress=progress,
        )
        count = self.count(self.n_times)
        return self.describe(power, self.effective_averages(np.array([count])), int(count))

    def describe(self, power: FloatArray, n_averages: Any, n_segments: Any) -> Spectrum:
        """Wrap densities in their result."""
        stride = max(1, self.length // max(_TAPER_SAMPLES, 16 * len(self.tapers)))
        return Spectrum(
            self.freqs,
            power,
            n_averages,
            n_segments=n_segments,
            _tapers=self.tapers[:, ::stride].copy(),
            _taper_rate=self.sfreq / stride,
        )

    def density(self, rows: FloatArray) -> FloatArray:
        """Return the mean density over the segments of detrended ``(n_rows, n_samples)``."""
        segments = sliding_window_view(rows, self.length, axis=-1)[:, :: self.hop]
        squares = np.zeros((len(rows), 2 * self._scale.size))  # of the real and imaginary parts
        step = max(1, _BLOCK_SAMPLES // (len(rows) * self.n_fft))
        padded = np.zeros((len(rows), min(step, segments.shape[1]), self.n_fft))
        for start in range(0, segments.shape[1], step):
            block = segments[:, start : start + step]
            if self.detrend and self.length < rows.shape[-1]:
                block = clean_series(block, self.detrend)[0]
            for taper in self.tapers:
                tapered = padded[:, : block.shape[1]]
                np.multiply(block, taper, out=tapered[..., : self.length])
                parts = fft.rfft(tapered).view(np.float64)
                squares += np.einsum("rsf,rsf->rf", parts, parts)
        power: FloatArray = squares[:, ::2] + squares[:, 1::2]
        power *= self._scale / segments.shape[1]
        return power

    def effective_averages(self, counts: IntArray) -> float:
        """Share among the bins the effective samples of stretches with so many segments each.

        By Parseval's theorem, power summed over bins is a weighted sum of squared samples.
        """
        weights = self._weights
        apart = np.arange(min(math.ceil(self.length / self.hop), counts.max()))
        shared = [weights[lag:] @ weights[: self.length - lag] for lag in apart * self.hop]
        pairs = np.where(apart == 0, 1, 2) * np.maximum(counts[:, np.newaxis] - apart, 0)
        return float((counts.sum() * weights.sum()) ** 2 / np.sum(pairs @ shared) / self.n_fft)

    @cached_property
    def _weights(self) -> FloatArray:
        weights: FloatArray = np.sum(self.tapers**2, axis=0)
        return weights

    @cached_property
    def _scale(self) -> FloatArray:
        scale = np.full(self.n_fft // 2 + 1, 2 / (self.sfreq * self._weights.sum()))
        scale[[0, -1] if self.n_fft % 2 == 0 else 0] /= 2  # these have no negative twin
        return scale


def _lengths(n_times: int, sfreq: float, segment: Any, pad_to: Any) -> tuple[int, int]:
    """Return the samples in a segment and in its transform."""
    n_segment = n_times if segment is None else count_samples(segment, "segment", n_times, sfreq)
    if pad_to is None:
        return n_segment, n_segment
    n_fft = round_half_up(check_number(pad_to, "pad_to", above=0) * sfreq)
    if not n_segment <= n_fft <= 128 * n_segment:
        raise ValueError(
            f"pad_to={pad_to:g} must be from 1 to 128 times the length of a segment, "
            f"{n_segment / sfreq:g} s. It is in seconds, not samples or milliseconds."
        )
    check_memory((n_fft,), "Lower pad_to.")
    return n_segment, n_fft


def count_samples(seconds: Any, name: str, n_times: int, sfreq: float) -> int:
    """Return the samples in a stretch of a series that is long enough to have a spectrum."""
    seconds = check_number(seconds, name, at_least=_SHORTEST_SEGMENT / sfreq)
    n_samples = round_half_up(seconds * sfreq)
    remedy = f"{name} is in seconds, not samples or milliseconds: shorten it."
    check_duration(n_times, n_samples, sfreq, f"{name}={seconds:g}", remedy)
    return n_samples
