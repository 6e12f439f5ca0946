"""What the power check knows of each recording: spectra before and after the event."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray, within

# What is left of the power of identical trials, once their mean is taken out, is rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Wavelets:
    """The wavelets, the band that is tested, and the periods over which power is averaged."""

    freqs: FloatArray
    cycles: FloatArray
    included: BoolArray  # those that may shape the background
    band: tuple[float, float]
    durations: tuple[float, float]  # of the baseline and the window, in seconds

    @cached_property
    def inside(self) -> slice:
        """The wavelets of the band."""
        return within(self.freqs, *self.band)

    @cached_property
    def bandwidth(self) -> FloatArray:
        """The Hz by which a density becomes power in `morlet_power`'s default scaling."""
        return np.asarray(np.sqrt(np.pi) / 2 * self.freqs / self.cycles)

    def in_band(self, spectra: FloatArray) -> FloatArray:
        """Average (..., n_freqs) over the band."""
        return np.asarray(spectra[..., self.inside].mean(axis=-1))


@dataclass(frozen=True, eq=False)
class Power:
    """Trial-averaged power of the recordings; the axis of 2 is the baseline, then the window."""

    total: FloatArray  # (n, 2, n_freqs)
    erp: FloatArray  # (n, 2, n_freqs): the power of the trials' mean
    patch: FloatArray  # (n, n_band_freqs, n_times): the band at some times of the window
    decibels: FloatArray  # (n,): the usual measure
    n_trials: IntArray  # (n,)

    @cached_property
    def unlocked(self) -> FloatArray:
        """The power that is not phase-locked. The trials' mean holds 1/n of it."""
        n = self.n_trials[:, np.newaxis, np.newaxis]
        return np.maximum((self.total - self.erp) * n / (n - 1), _ROUNDING * self.total)

    @cached_property
    def change(self) -> FloatArray:
        """The window less the baseline, (n, n_freqs)."""
        return np.asarray(self.total[:, 1] - self.total[:, 0])

    @cached_property
    def locked_change(self) -> FloatArray:
        """Its phase-locked part."""
        return np.asarray(self.change - (self.unlocked[:, 1] - self.unlocked[:, 0]))

    @property
    def finite(self) -> BoolArray:
        """The recordings that have power."""
        return np.asarray((np.isfinite(self.total) & (self.total > 0)).all(axis=(1, 2)))

    def at(self, wavelets: BoolArray) -> Power:
        """Keep some of the wavelets."""
        return replace(self, total=self.total[..., wavelets], erp=self.erp[..., wavelets])

    @classmethod
    def join(cls, recordings: list[Power]) -> Power:
        """Lay recordings end to end."""
        return cls(*(np.concatenate([getattr(r, f.name) for r in recordings]) for f in fields(cls)))


def mean_within(values: FloatArray, groups: IntArray) -> FloatArray:
    """Replace each finite row of (n, ...) by the mean of the finite rows of its group."""
    known = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    _, group, counts = np.unique(groups[known], return_inverse=True, return_counts=True)
    sums = np.zeros((counts.size, *values.shape[1:]))
    np.add.at(sums, group, values[known])
    means = np.full(values.shape, np.nan)
    means[known] = (sums.T / counts).T[group]
    return means
