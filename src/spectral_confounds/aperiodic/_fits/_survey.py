"""Recognise what another tool, or the recording, did to the spectra that the user passes.

Every fit and every resting check looks at its spectra here, before it uses them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core import AnyArray, BoolArray, FloatArray, name_first, warn
from .._model import Filters, find_filters
from ._noise import estimate_averages, find_padding

_MOST_SURVEYED = 500  # spectra; more add nothing to their mean
# In dB, at most frequencies at once. Sleep and anaesthesia change less, and a factor of the
# sampling rate changes more.
_ANOTHER_SCALE = 15.0
_APART = 5.0  # standard deviations within the sets; the halves of one set are about 3 apart
_OVERSTATED = 3.0  # times the estimated averages, which bursts and artefacts lower too
_ENOUGH_BINS = 30  # independent ones, for an estimate that may contradict the user
_FEW_NEGATIVE = 2  # bins of a spectrum, which a subtraction or a code for "missing" may leave


@dataclass(frozen=True)
class Survey:
    """Spectra on their whole frequency axis, which shows more than the fitted range does."""

    freqs: FloatArray
    power: AnyArray  # (..., n_freqs)

    @cached_property
    def filters(self) -> Filters:
        """The filters, and any line that leaks, in the mean spectrum."""
        positive = self._some[:, self.freqs > 0] > 0
        whole = positive.all(axis=1)  # a stray zero is a fault to name, and no notch
        return find_filters(self.freqs, self._some[whole] if whole.any() else self._some)

    def find_usable(self, fitted: FloatArray) -> BoolArray:
        """Flag the spectra that are positive and finite at the `fitted` frequencies.

        Logarithms are refused, and broken spectra are named. A spectrum that is NaN throughout is
        marked as missing, as a bad channel is, and is left out quietly.
        """
        power = self._at(fitted)
        lowest, highest = power.min(axis=-1), power.max(axis=-1)
        usable = np.asarray((lowest > 0) & (highest < np.inf))
        if not usable.all():
            self._report_unusable(usable, power, fitted)
        self._warn_of_logs(usable)
        return usable

    def padding(self, fitted: FloatArray) -> int:
        """Return how many bins stand for one independent bin: 1 unless they were zero-padded."""
        span = (self.freqs >= fitted[0]) & (self.freqs <= fitted[-1])
        rows = self._some[:, span]
        return find_padding(rows[((rows > 0) & (rows < np.inf)).all(axis=1)])

    def count_averages(
        self, fitted: FloatArray, usable: BoolArray, stated: FloatArray | None = None
    ) -> FloatArray:
        """Return `n_averages` of each usable spectrum: as `stated`, or else from its roughness.

        The estimate allows for zero-padding. A stated number that does not draws a warning.
        """
        padding = self.padding(fitted)
        if stated is None:
            return estimate_averages(self._at(fitted)[usable], padding)
        if padding == 1 or fitted.size < _ENOUGH_BINS * padding or not usable.any():
            return stated
        upper_half = self._at(fitted[fitted.size // 2 :])[
            usable
        ]  # few rhythms pass for noise there
        if np.median(stated / estimate_averages(upper_half, padding)) > _OVERSTATED:
            warn(
                f"The spectra seem zero-padded, about {padding} times, so neighbouring bins are "
                f"not independent. n_averages={np.median(stated):.3g} then makes noise look like "
                "peaks and bends. Divide it by the padding's factor, or leave it out."
            )
        return stated

    def warn_of_mixed_scales(self, fitted: FloatArray, usable: BoolArray) -> None:
        """Warn if the recordings, along the first axis, form two sets on different scales."""
        rows = np.flatnonzero(usable.reshape(len(usable), -1).any(axis=1))
        if len(rows) < 4:
            return
        power = self._at(fitted)
        decibels = np.array([10 * np.log10(power[k][usable[k]]).mean(axis=0) for k in rows])
        levels = np.median(decibels, axis=1)
        higher = _upper_set(levels)
        if min(higher.sum(), (~higher).sum()) < 2:  # the checks name a single odd recording
            return
        gaps = decibels[higher].mean(axis=0) - decibels[~higher].mean(axis=0)
        gap = levels[higher].mean() - levels[~higher].mean()
        spread = math.sqrt(max(levels.var() - gap**2 * higher.var(), 0))
        if np.quantile(gaps, 0.1) > _ANOTHER_SCALE and gap > _APART * spread:
            warn(
                f"{higher.sum()} of {len(rows)} recordings, such as power[{rows[higher][0]}], lie "
                f"{gap:.0f} dB above the others across the spectrum. Another unit or method does "
                "that: MNE-Python's multitaper spectra are sfreq times its Welch spectra, unless "
                "normalization='full'. Compute all spectra in one way."
            )

    @cached_property
    def _some(self) -> FloatArray:
        """Up to a few hundred of the spectra, (n_spectra, n_freqs)."""
        power = np.atleast_2d(self.power)
        n_spectra = math.prod(power.shape[:-1])
        places = np.linspace(0, n_spectra - 1, min(n_spectra, _MOST_SURVEYED)).round().astype(int)
        return np.asarray(power[np.unravel_index(places, power.shape[:-1])], dtype=np.float64)

    def _at(self, fitted: FloatArray) -> FloatArray:
        bins = np.searchsorted(self.freqs, fitted)
        unbroken = bins[-1] - bins[0] + 1 == bins.size
        power = self.power[..., slice(bins[0], bins[-1] + 1) if unbroken else bins]
        return np.asarray(power, dtype=np.float64)

    def _report_unusable(self, usable: BoolArray, power: FloatArray, freqs: FloatArray) -> None:
        missing = np.asarray(np.isnan(self.power).all(axis=-1))
        broken = ~usable if missing.all() else ~usable & ~missing
        if not broken.any():
            return
        lowest, highest = power.min(axis=-1), power.max(axis=-1)
        not_positive = np.asarray((lowest <= 0) & ((highest != 0) | (lowest < 0)))
        flagged = np.asarray(not_positive if not_positive.any() else broken)
        first = power[tuple(np.argwhere(flagged)[0])] if flagged.ndim else power
        index = np.flatnonzero(~((first > 0) & (first < np.inf)))[0]
        found = (
            f"{name_first(flagged, 'power')} is {first[index]:.4g} at {freqs[index]:g} Hz, but "
            "power must be linear, positive and finite."
        )
        remedy = (
            "Pass 10**power for log10 values or 10**(power / 10) for dB, and exclude emptied bins."
            if not_positive.any()
            else "Drop or repair flat and broken trials and channels first."
        )
        if not_positive.sum() > usable.sum():
            raise ValueError(f"{found} {remedy}")
        warn(f"{found} Results are NaN for {(~usable).sum()} of {usable.size} spectra. {remedy}")

    def _warn_of_logs(self, usable: BoolArray) -> None:
        """Name logarithms that happen to be positive in the fitted range, but not outside it."""
        n_negative = np.count_nonzero(self.power < 0, axis=-1)
        logs = np.asarray(usable & (n_negative > _FEW_NEGATIVE))
        if logs.any():
            warn(
                f"{name_first(logs, 'power')} is negative in {np.asarray(n_negative)[logs][0]} "
                "bins outside the fitted range, but linear power never is. If these are decibels "
                "or logarithms, the results are wrong: pass 10**(power / 10) for dB, or 10**power "
                "for log10 values."
            )


def _upper_set(levels: FloatArray) -> BoolArray:
    """Split values in two where that leaves the least variance within the sets."""
    ordered = np.sort(levels)
    n_lower = np.arange(1, levels.size)
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    explained = sums**2 / (n_lower * (levels.size - n_lower))
    return np.asarray(levels > ordered[explained.argmax()])
