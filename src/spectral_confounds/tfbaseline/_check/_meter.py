"""Measure one recording's power in the baseline and in the window."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    IntArray,
    Pair,
    check_epochs,
    check_periods,
    check_series,
    clean_series,
    epoch_times,
    hold_warnings,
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


class _Averages(NamedTuple):
    every: FloatArray  # (n_freqs, n_samples): the power of all trials
    trimmed: FloatArray  # that of the kept ones
    erp: FloatArray  # (n_channels, n_times): their mean
    kept: BoolArray  # (n_trials,): False for the outlying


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
    _plans: dict[int, tuple[_Plan, list[str]]] = field(default_factory=dict)  # by n_times

    def __call__(self, epochs: AnyArray) -> Recording:
        n_trials, n_channels, n_times = epochs.shape
        if n_times not in self._plans:
            with hold_warnings() as held:
                made = self._plan(n_times)
            self._plans[n_times] = made, held
        plan, doubts = self._plans[n_times]
        for doubt in doubts:  # for every recording, whichever worker came first
            warn(doubt)
        warn_of_overlap(epochs[..., plan.baseline])
        marked = np.isnan(epochs[..., 0]).all(axis=0) & (self.decim is not None)
        regions = np.arange(n_channels).reshape((1, -1) if self.decim is None else (-1, 1))
        shape = (len(regions), len(Power._fields), plan.means.shape[1], self.freqs.size)
        power, unusable = np.full(shape, np.nan), np.zeros(epochs.shape[:2], dtype=bool)
        averages: dict[int, _Averages] = {}
        spectra: list[FloatArray] = []
        for place, channels in enumerate(regions):
            trials, unusable[:, channels] = clean_series(epochs[:, channels])
            if unusable[:, channels].any():
                continue
            if len(averages) % (1 + len(regions) // _SURVEYED) == 0:
                tapered = fft.rfft(trials * np.hanning(n_times))
                spectra.append(np.mean(np.abs(tapered) ** 2, axis=(0, 1)))
            averages[place] = _average(trials, plan)
        flags = unusable & ~marked
        warn_unusable(flags.squeeze(axis=1) if n_channels == 1 else flags, "epochs", epochs)
        if not averages:
            return Recording(power, n_trials, np.empty(0, np.intp), plan.lowest, None)
        power[list(averages), ..., plan.lowest :] = _summarise(list(averages.values()), plan)
        outlying = np.flatnonzero(~np.all([one.kept for one in averages.values()], axis=0))
        spectrum = fft.rfftfreq(n_times, 1 / self.sfreq), np.mean(spectra, axis=0)
        return Recording(power, n_trials, outlying, plan.lowest, spectrum)

    def _plan(self, n_times: int) -> _Plan:
        """Choose the wavelets and the samples for epochs of one length."""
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
        return _Plan(
            lowest,
            slice(before.start * step, before.stop * step),
            Transform(wavelets, n_times, samples),
            Transform(replace(wavelets, freqs=freqs / _SLOWER), n_times, samples),
            means,
            1.0 * (octave == np.unique(octave)[:, np.newaxis]),
        )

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


def _average(trials: FloatArray, plan: _Plan) -> _Averages:
    """Average the power of (n_trials, n_channels, n_times) over its trials and channels."""
    n_trials, n_channels, _ = trials.shape
    single = plan.transform.power(trials[:, 0])
    for channel in range(1, n_channels):
        single += plan.transform.power(trials[:, channel])
    kept = np.ones(n_trials, dtype=bool)
    if n_trials >= FEWEST_TRIALS:
        periods = np.column_stack([plan.means[:, 0], plan.means[:, 1:].mean(axis=1)])
        kept[outlying_trials(plan.octaves @ (single @ periods).swapaxes(0, 1))] = False
    shares = np.array([np.full(n_trials, 1 / n_trials), kept / kept.sum()])
    every, trimmed = (shares @ single).swapaxes(0, 1) / n_channels
    return _Averages(every, trimmed, np.tensordot(shares[1], trials, axes=1), kept)


def _summarise(averages: Sequence[_Averages], plan: _Plan) -> FloatArray:
    """Return the fields of `Power` for each region, (n_regions, n_fields, 1 + n_times, n_freqs)."""
    every, total, erp, kept = map(np.array, zip(*averages, strict=True))
    locked, slow = np.zeros((2, *total.shape))
    if kept.shape[1] > 1:
        for out, transform in ((locked, plan.transform), (slow, plan.slow_transform)):
            power = transform.power(erp.reshape(-1, erp.shape[-1]))
            out[:] = power.reshape(len(power), *erp.shape[:2], -1).mean(axis=2).swapaxes(0, 1)
        # The trials' mean also holds 1/n of the power that is not phase-locked.
        locked -= (total - locked) / (kept.sum(axis=1) - 1).reshape(-1, 1, 1)
    usual, trimmed = (10 * np.log10(x / (x @ plan.means[:, :1])) for x in (every, total))
    fields = Power(total, locked, slow, usual, usual - trimmed)
    return (np.stack(fields, axis=1) @ plan.means).mT
