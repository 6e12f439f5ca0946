"""The data that a rhythm's frequency needs, and the range over which its background is fitted."""

import math

import numpy as np

from .._core import BoolArray, FloatArray, check_band, check_duration, warn, within
from ..aperiodic._account import Band
from ..aperiodic._fits import check_exclude
from ..aperiodic._model import Filters, find_filters
from ._mode import KERNEL

FEWEST_TRIALS = 5
FEWEST_CYCLES = 4
_FLANKS = (0.8, 1.1)  # the background must be known this far beyond the band's ends
_FEWEST_BINS = 16
_LEAST_SPAN = 2.5  # of the frequencies that filters leave, highest over lowest
_ROLL_OFF = 1.4  # a spectrum must reach this far beyond the range to show a low-pass filter there


def check_cycles(n_times: int, sfreq: float, band: Band) -> int:
    """Return the fewest samples that show a rhythm in the band, and refuse fewer."""
    shortest = math.ceil(FEWEST_CYCLES * sfreq / band[0])
    lowest = math.ceil(10 * FEWEST_CYCLES * sfreq / n_times) / 10
    remedy = f"Use longer epochs or windows, or a band that starts at {lowest:g} Hz or higher."
    check_duration(n_times, shortest, sfreq, _stated(band), remedy)
    return shortest


def check_trial_count(n_trials: int, n_times: int, sfreq: float, band: Band) -> None:
    """Refuse a few trials, unless they are long enough to be cut into several."""
    needed = 2 * check_cycles(n_times, sfreq, band) * math.ceil(FEWEST_TRIALS / n_trials)
    if n_trials < FEWEST_TRIALS and n_times < needed:
        raise ValueError(
            f"epochs has {n_trials} trial(s) of {n_times / sfreq:.3g} s, but {_stated(band)} needs "
            f"at least {FEWEST_TRIALS} trials, or trials of at least {needed / sfreq:.3g} s."
        )


class FitRange:
    """The bins of a spectrum to which the background around a band is fitted."""

    def __init__(
        self,
        freqs: FloatArray,
        sfreq: float,
        resolution: float,
        band: Band,
        freq_range: object,
        exclude: object,
    ) -> None:
        """Check the user's range for spectra of segments that last 1 / `resolution` seconds."""
        low, high = self.band = band
        self._resolution, self._is_default = resolution, freq_range is None
        if freq_range is None:
            freq_range = (
                max(low / 3, 1.5 * resolution),
                min(max(1.5 * high, min(3 * high, 40.0)), 0.45 * sfreq),
            )
        first, last = check_band(freq_range, sfreq, "freq_range")
        bottom, top = _FLANKS[0] * low, _FLANKS[1] * high
        if first > bottom or last < top:
            raise ValueError(
                f"The background is fitted from {first:.3g} to {last:.3g} Hz (freq_range), but "
                f"{_stated(band)} needs flanks down to {bottom:.3g} and up to {top:.3g} Hz."
            )
        self.freqs = freqs[freqs <= _ROLL_OFF * last]  # all that a spectrum needs to keep
        self.included = np.zeros(self.freqs.size, dtype=bool)
        self.included[within(self.freqs, first, last)] = True
        self.exclude = check_exclude(exclude)
        for left_out in self.exclude:
            if left_out[0] < high and left_out[1] > low:
                raise ValueError(
                    f"exclude={exclude!r} overlaps {_stated(band)}. Narrow one of them."
                )
            self.included[within(self.freqs, *left_out)] = False
        if self.included.sum() < _FEWEST_BINS:
            raise ValueError(
                f"freq_range=({first:g}, {last:g}) holds too few independent frequency bins for "
                f"segments of {1 / resolution:.3g} s. Widen it, exclude less, or use longer epochs."
            )

    def clear_of_filters(self, power: FloatArray) -> tuple[BoolArray, Band | None]:
        """Keep a default range out of the filters that spectra, (..., n_freqs), share.

        Return its bins, and the part of the band that they flank; None if there is no such part.
        """
        above_trend = self.freqs >= self._resolution  # detrending empties the lower bins
        filters = find_filters(self.freqs[above_trend], power[..., above_trend])
        if not self._is_default:
            filters.warn(self.freqs[self.included])
            return self.included, self.band
        clear = self.included & filters.clear(self.freqs)
        low, high = self.band[0], min(self.band[1], filters.lowpass / _FLANKS[1])
        filtered = _describe(filters, low, high)
        remedy = "Filter less or choose another band; passing freq_range turns this search off."
        # On a falling background, the shoulder of a high-pass filter is itself a peak.
        no_flank = filters.highpass > min(_FLANKS[0] * low, filters.lowpass / _LEAST_SPAN)
        no_band = high - low < KERNEL * sum(self.band) / 2
        if filtered and (no_flank or no_band or clear.sum() < _FEWEST_BINS):
            warn(f"{filtered}, so no rhythm can be told from it. {remedy}")
            return self.included, None
        if (low, high) != self.band:
            sought = f"{low:.3g} to {high:.3g} Hz"
            warn(f"{filtered}, so the rhythm was only sought from {sought}. {remedy}")
        elif not clear[within(self.freqs, low, high)].all():
            warn(f"{filtered}, so a rhythm near there may be misplaced. {remedy}")
        return clear, (low, high)


def _describe(filters: Filters, low: float, high: float) -> str:
    places = [f"below {filters.highpass:.0f} Hz"] * (filters.highpass > 0)
    places += [f"above {filters.lowpass:.0f} Hz"] * (filters.lowpass < np.inf)
    places += [f"at {centre:.0f} Hz" for centre, _ in filters.dips if low <= centre <= high]
    if not places:
        return ""
    return f"The data seem filtered {' and '.join(places)}, which hides the background"


def _stated(band: Band) -> str:
    return f"band=({band[0]:g}, {band[1]:g})"
