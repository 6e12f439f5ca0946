"""Measure one recording's power in the baseline and in the window."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from ..._core import (
    AnyArray,
    FloatArray,
    IntArray,
    Pair,
    check_epochs,
    check_periods,
    check_series,
    clean_series,
    epoch_times,
    warn,
    warn_of_overlap,
    warn_unusable,
)
from ...stats._verdict import outlying_trials
from .._power import check_wavelets, edge_zone
from ._transform import Transform, quadrature

FEWEST_TRIALS = 5
_SLOWER = 4  # two octaves down, a burst of even one cycle has lost its power, but an ERP has not
_SURVEYED = 6  # channels, in whose spectra the filters are sought


class Power(NamedTuple):
    """Mean power, (..., 1 + n_times, n_freqs) with the baseline first; NaN where there is none.

    A check has one time, the window's mean. Only `decibels` includes the outlying trials.
    """

    total: FloatArray
    locked: FloatArray  # its phase-locked part
    slow: FloatArray  # that of the trials' mean, under the same envelope but at a lower frequency
    decibels: FloatArray  # the usual measure
    outlying: FloatArray  # what the outlying trials add to it


@dataclass(frozen=True, eq=False)
class Recording:
    """All that is kept of one recording."""

    power: FloatArray  # (n_channels, len(Power._fields), 1 + n_times, n_freqs)
    n_trials: int
    outlying: IntArray  # at any channel
    lowest: int  # the first wavelet that the epochs are long enough for
    spectrum: tuple[FloatArray, FloatArray] | None  # of whole trials, in which filters show


class _Plan(NamedTuple):
    lowest: int
    baseline: slice
    transform: Transform
    slow_transform: Transform
    means: FloatArray  # (n_samples, 1 + n_times): turns the samples into the periods' means
    octaves: FloatArray  # (n_octaves, n_freqs): sums the wavelets of each


@dataclass(frozen=True, eq=False)
class Meter:
    """Call it on one recording's epochs, (n_trials, n_channels, n_times)."""

    sfreq: float
    tmin: float
    baseline: Pair
    window: Pair
    freqs: FloatArray
    cycles: FloatArray
    needed_from: float  # Hz; lower wavelets are dropped if they reach beyond the epochs
    decim: int | None = None  # a map's step in samples; None averages the window and the channels
    _plans: dict[int, _Plan] = field(default_factory=dict)  # by length of epoch

    def __call__(self, epochs: AnyArray) -> Recording:
        n_trials, n_channels, n_times = epochs.shape
        plan = self._plan(n_times)
        warn_of_overlap(epochs[..., plan.baseline])
        marked = np.isnan(epochs[..., 0]).all(axis=0) & (self.decim is not None)
        regions = np.arange(n_channels).reshape((1, -1) if self.decim is None else (-1, 1))
        shape = (len(regions), len(Power._fields), plan.means.shape[1], self.freqs.size)
        power, unusable = np.full(shape, np.nan), np.zeros(epochs.shape[:2], dtype=bool)
        outlying = [np.empty(0, np.intp)]
        surveyed: list[FloatArray] = []
        for place, channels in enumerate(regions):
            trials, unusable[:, channels] = clean_series(epochs[:, channels])
            if unusable[:, channels].any():
                continue
            power[place, ..., plan.lowest :], found = _measure(trials, plan)
            outlying.append(found)
            if not surveyed or place % (1 + len(regions) // _SURVEYED) == 0:
                tapered = fft.rfft(trials * np.hanning(n_times))
                surveyed.append(_squared(tapered).mean(axis=(0, 1)))
        flags = unusable & ~marked
        warn_unusable(flags.squeeze(axis=1) if n_channels == 1 else flags, "epochs", epochs)
        axis = fft.rfftfreq(n_times, 1 / self.sfreq)
        spectrum = (axis, np.sum(surveyed, axis=0)) if surveyed else None
        return Recording(power, n_trials, np.unique(np.hstack(outlying)), plan.lowest, spectrum)

    def _plan(self, n_times: int) -> _Plan:
        """Choose the wavelets and the samples for epochs of one length."""
        if n_times in self._plans:
            return self._plans[n_times]
        step = self.decim or 1
        every = epoch_times(n_times, self.sfreq, self.tmin)
        before, after = check_periods(self.baseline, self.window, every[::step])
        ends = every[::step][[before.start, before.stop - 1, after.start, after.stop - 1]]
        if self.decim and self.window[1] - ends[-1] > 0.5 * step / self.sfreq:
            raise ValueError(
                f"Its epochs end at {every[-1]:.3g} s, before the map does. Pass window."
            )
        room = min(ends.min() - every[0], every[-1] - ends.max())
        zones = edge_zone(self.freqs, self.cycles)
        lowest = int(np.argmax((self.freqs >= self.needed_from) | (zones <= room)))
        freqs, zone = self.freqs[lowest:], zones[lowest:].max()
        wavelets = check_wavelets(n_times, self.sfreq, freqs, self.cycles[lowest:], "amplitude")
        if zone > room + 1e-3 / self.sfreq:
            warn(
                "The baseline or the window reaches into the wavelets' edge zone, where power is "
                f"distorted. The first safe time is {every[0] + zone + 5e-4:.3f} s and the last "
                f"{every[-1] - zone - 5e-4:.3f} s."
            )
        samples, means = self._samples((before, after), wavelets.widths.min() * self.sfreq)
        octave = np.floor(np.log2(freqs[-1] / freqs))
        self._plans[n_times] = _Plan(
            lowest,
            slice(before.start * step, before.stop * step),
            Transform(wavelets, n_times, samples),
            Transform(replace(wavelets, freqs=freqs / _SLOWER), n_times, samples),
            means,
            1.0 * (octave == np.unique(octave)[:, np.newaxis]),
        )
        return self._plans[n_times]

    def _samples(self, periods: Sequence[slice], width: float) -> tuple[FloatArray, FloatArray]:
        """Return the samples at which power is taken, and the matrix that averages them."""
        if self.decim is None:
            (before, first), (after, second) = (quadrature(period, width) for period in periods)
            return np.r_[before, after], linalg.block_diag(first, second).T
        before, after = (self.decim * np.arange(p.start, p.stop, 1.0) for p in periods)
        means = linalg.block_diag(np.full(before.size, 1 / before.size), np.eye(after.size))
        return np.r_[before, after], means.T


def read_epochs(epochs: object, sfreq: float, by_trial: bool) -> AnyArray:
    """Return one recording with its trials first. In a design of trials, it is a single one."""
    if not by_trial:
        return check_epochs(epochs, sfreq, min_trials=FEWEST_TRIALS)
    trial = check_series(epochs, sfreq, "epochs")
    return trial if trial.ndim > 2 or trial.shape[:-1] == (1,) else trial[np.newaxis]


def _measure(trials: FloatArray, plan: _Plan) -> tuple[FloatArray, IntArray]:
    """Return the fields of `Power`, and the outlying trials, of (n_trials, n_channels, n_times)."""
    single = _squared(plan.transform(trials[:, 0]))
    for channel in range(1, trials.shape[1]):
        single += _squared(plan.transform(trials[:, channel]))
    total = everything = single.mean(axis=1) / trials.shape[1]
    periods = np.column_stack([plan.means[:, 0], plan.means[:, 1:].mean(axis=1)])
    outlying = np.empty(0, np.intp)
    if len(trials) >= FEWEST_TRIALS:
        outlying = outlying_trials(plan.octaves @ (single @ periods).swapaxes(0, 1))
    if outlying.size:
        trials = np.delete(trials, outlying, axis=0)
        total = np.delete(single, outlying, axis=1).mean(axis=1) / trials.shape[1]

    locked = slow = np.zeros(total.shape)
    if len(trials) > 1:
        erp = trials.mean(axis=0)
        slow = _squared(plan.slow_transform(erp)).mean(axis=1)
        # The trials' mean also holds 1/n of the power that is not phase-locked.
        locked = _squared(plan.transform(erp)).mean(axis=1)
        locked -= (total - locked) / (len(trials) - 1)
    usual, trimmed = (10 * np.log10(x / (x @ plan.means[:, :1])) for x in (everything, total))
    return (np.array(Power(total, locked, slow, usual, usual - trimmed)) @ plan.means).mT, outlying


def _squared(waves: NDArray[np.complex128]) -> FloatArray:
    return waves.real**2 + waves.imag**2
