"""What the frequency check keeps of one recording: its mean sliding and its spectrum."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    check_band,
    check_sfreq,
    check_window,
    clean_series,
    epoch_times,
    warn,
    warn_of_overlap,
    within,
)
from ...aperiodic._account import Band
from ...stats._verdict import flag_outlying
from .._range import FEWEST_CYCLES, FEWEST_TRIALS, FitRange, check_cycles, check_trial_count
from .._rhythm import TAPER
from .._sliding import (
    MEDIAN_WIDTHS,
    check_filter_fits,
    chunk_rows,
    filter_rows,
    half_widths,
    narrowband_analytic,
    phase_steps,
    plateau_filter,
)

_SEGMENT_CYCLES = 32  # longer trials are cut into segments: a finer spectrum adds nothing
_CHANCE_ERP = 0.01  # how often noise alone passes for an ERP, which costs only time


@dataclass(frozen=True)
class Recording:
    """One recording's summary. Each array has the channels first; NaN marks an unusable one."""

    sliding: FloatArray  # (n_channels, 3): as usual, without outlying trials, and without the ERP
    power: FloatArray  # (n_channels, n_freqs): the density without outlying trials and the ERP
    locked: FloatArray  # the share of the band's power that the ERP held
    outlying: BoolArray  # (n_channels, n_trials)
    unusable: BoolArray  # the same: trials that are flat or not finite
    n_segments: int
    segment: int  # their length in samples
    spans: tuple[Band, Band]  # the times of the sliding's mean, and of the spectrum
    on_edges: bool  # whether the epoch's ends distort that mean


class FrequencyMeter:
    """Checked settings, which all the recordings of a study share."""

    def __init__(
        self,
        sfreq: float,
        bands: FloatArray,
        tmin: float | None = None,
        window: Pair | None = None,
        freq_range: Pair | None = None,
        exclude: object = (),
        single_trials: bool = False,
    ) -> None:
        """Take one band, (2,), or each recording's own, (n_recordings, 2)."""
        self.sfreq = check_sfreq(sfreq)
        self.band = band = float(np.nanmin(bands)), float(np.nanmax(bands))  # it holds them all
        self.tmin, self.window, self.freq_range, self.exclude = tmin, window, freq_range, exclude
        self.single_trials = single_trials
        self._halves = half_widths(MEDIAN_WIDTHS, self.sfreq)
        self._first_time = epoch_times(round(10 * self.sfreq), self.sfreq, self._tmin)[0]
        # One length of transform gives recordings of any length one axis of frequency.
        seconds = max(_SEGMENT_CYCLES / np.mean(band), 2 * FEWEST_CYCLES / band[0])
        self.n_fft = fft.next_fast_len(math.ceil(seconds * self.sfreq), real=True)
        self.freqs = self.fit_range(self.n_fft).freqs
        if window is not None and tmin is None:
            warn(
                f"window={window!r} came without tmin, so it is counted from the epochs' first "
                "sample, not from an event. Pass tmin, that sample's time (0 if this is meant)."
            )

    def fit_range(self, segment: int) -> FitRange:
        """Return the range of the background's fit, for segments of so many samples."""
        freqs, resolution = fft.rfftfreq(self.n_fft, 1 / self.sfreq), self.sfreq / segment
        return FitRange(freqs, self.sfreq, resolution, self.band, self.freq_range, self.exclude)

    def summarize(self, epochs: AnyArray, edges: Pair) -> Recording:
        """Measure (n_trials, n_channels, n_times) in the recording's own band."""
        n_trials, n_channels, n_times = epochs.shape
        band = check_band(edges)
        reach = check_filter_fits(n_times, self.sfreq, band) + 1 + int(self._halves.max())
        times, analysed, averaged = self._periods(n_times, reach)
        length = analysed.stop - analysed.start
        check_cycles(length, self.sfreq, band)
        if not self.single_trials:
            check_trial_count(n_trials, length, self.sfreq, band)
        warn_of_overlap(epochs[..., analysed])
        taps, per_trial = plateau_filter(self.sfreq, band), math.ceil(length / self.n_fft)
        first, last = (
            times[[averaged.start, analysed.start]],
            times[[averaged.stop - 1, analysed.stop - 1]],
        )
        found = Recording(
            sliding=np.full((n_channels, 3), np.nan),
            power=np.full((n_channels, self.freqs.size), np.nan),
            locked=np.full(n_channels, np.nan),
            outlying=np.zeros((n_channels, n_trials), dtype=bool),
            unusable=np.zeros((n_channels, n_trials), dtype=bool),
            n_segments=n_trials * per_trial,
            segment=length // per_trial,
            spans=((first[0], last[0]), (first[1], last[1])),
            on_edges=min(averaged.start, n_times - averaged.stop) < reach - 1,
        )
        step = max(1, chunk_rows(n_times) // n_trials)
        for start in range(0, n_channels, step):
            channels = np.arange(start, min(start + step, n_channels))
            trials, unusable = clean_series(epochs[:, start : start + step].swapaxes(0, 1))
            segments = trials[..., analysed][..., : per_trial * found.segment]
            segments = segments.reshape(*unusable.shape, per_trial, -1)
            if found.segment < n_times:
                segments, flat = clean_series(segments)
                unusable |= flat.all(axis=-1)
            found.unusable[channels], usable = unusable, ~unusable.any(axis=1)
            if not usable.all():
                channels, trials, segments = channels[usable], trials[usable], segments[usable]
            if channels.size:
                outlying, power, locked = self._spectrum(segments, band)
                found.outlying[channels], found.power[channels] = outlying, power
                found.locked[channels] = locked
                found.sliding[channels] = self._sliding(trials, ~outlying, taps, averaged, band)
        return found

    @property
    def _tmin(self) -> float:
        return 0.0 if self.tmin is None else self.tmin

    def _periods(self, n_times: int, reach: int) -> tuple[FloatArray, slice, slice]:
        """Return the times, the spectrum's samples, and those over which sliding is averaged."""
        if self.window is None:  # recordings may then differ in length, and draw no warning
            margin = min(reach, n_times // 3)
            times = self._first_time + np.arange(n_times) / self.sfreq
            return times, slice(0, n_times), slice(margin, n_times - margin)
        times = epoch_times(n_times, self.sfreq, self._tmin)
        samples = check_window(self.window, times)
        return times, samples, samples

    def _spectrum(
        self, segments: FloatArray, band: Band
    ) -> tuple[BoolArray, FloatArray, FloatArray]:
        """Return the outlying trials, the others' power without the ERP, and the ERP's share.

        `segments` is (n_channels, n_trials, n_segments, n_times).
        """
        n_trials, inside = segments.shape[1], within(self.freqs, *band)
        window = taper(segments.shape[-1]) * math.sqrt(2 / self.sfreq)
        transform = fft.rfft(segments * window, self.n_fft)[..., : self.freqs.size]
        each = np.mean(transform.real**2 + transform.imag**2, axis=2)
        outlying = flag_outlying(each[..., inside].sum(axis=-1).T).T
        outlying[n_trials - outlying.sum(axis=1) < FEWEST_TRIALS] = False
        whole = induced = _mean_of(each, ~outlying)
        if n_trials >= FEWEST_TRIALS:
            # The mean of n trials holds 1/n of the induced power by chance.
            count = np.sum(~outlying, axis=1, keepdims=True)
            evoked = np.mean(np.abs(_mean_of(transform, ~outlying)) ** 2, axis=1)
            induced = (whole - evoked) * count / (count - 1)
        locked = 1 - induced[:, inside].sum(axis=1) / whole[:, inside].sum(axis=1)
        floor = 1e-12 * whole.max(axis=1, keepdims=True)  # for input without noise
        return outlying, np.maximum(induced, floor), locked

    def _sliding(
        self, trials: FloatArray, kept: BoolArray, taps: FloatArray, averaged: slice, band: Band
    ) -> FloatArray:
        """Return the three means of sliding of (n_channels, n_trials, n_times)."""
        rows = trials.reshape(-1, trials.shape[-1])
        real, imag = (part.reshape(trials.shape) for part in narrowband_analytic(rows, taps))
        each = self._mean_frequency(real, imag, averaged)
        usual, trimmed = _mean_of(each, np.ones_like(kept)), _mean_of(each, kept)
        induced = trimmed.copy()
        cycles = slice(averaged.start, averaged.stop, max(1, int(self.sfreq / band[1])))
        with_erp = _has_erp(real[..., cycles] + 1j * imag[..., cycles], kept)
        if with_erp.any():
            real, imag, kept = real[with_erp], imag[with_erp], kept[with_erp]
            real -= _mean_of(real, kept)[:, np.newaxis]
            imag -= _mean_of(imag, kept)[:, np.newaxis]
            induced[with_erp] = _mean_of(self._mean_frequency(real, imag, averaged), kept)
        return np.column_stack([usual, trimmed, induced])

    def _mean_frequency(self, real: FloatArray, imag: FloatArray, averaged: slice) -> FloatArray:
        """Slide analytic signals, (..., n_times), and average each over some of its samples."""
        steps = phase_steps(real, imag, self.sfreq)
        sliding = filter_rows(steps.reshape(-1, steps.shape[-1]), self._halves, samples=averaged)
        return np.asarray(sliding.mean(axis=1).reshape(real.shape[:-1]))


@lru_cache(maxsize=16)
def taper(n_times: int) -> FloatArray:
    """Return the taper of a segment, with an energy of 1."""
    window = signal.get_window(TAPER, n_times)
    return np.asarray(window / np.linalg.norm(window))


def _mean_of(values: AnyArray, kept: BoolArray) -> AnyArray:
    """Average (n_channels, n_trials, ...) over the trials that each channel keeps."""
    weights = (kept / kept.sum(axis=1, keepdims=True))[:, np.newaxis]
    means = weights @ values.reshape(*kept.shape, -1)
    return np.asarray(means.reshape(len(values), *values.shape[2:]))


def _has_erp(analytic: AnyArray, kept: BoolArray) -> BoolArray:
    """Flag the channels whose trials share a phase at some time, by Rayleigh's test."""
    locked = np.abs(_mean_of(analytic, kept)) ** 2 / _mean_of(np.abs(analytic) ** 2, kept)
    chance = locked.shape[1] * np.exp(-kept.sum(axis=1) * locked.max(axis=1))
    return np.asarray(chance < _CHANCE_ERP)
