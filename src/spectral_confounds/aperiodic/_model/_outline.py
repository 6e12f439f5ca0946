"""A log spectrum reduced to its outline: semitone steps, without lines, peaks or narrow dips."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from ..._core import AnyArray, FloatArray, IntArray

OCTAVE = 12  # steps
_LINE_STEPS, _DIP_STEPS, _PEAK_STEPS = 3, 7, 18
_DEEPEST_VALLEY = 5.0  # dB
_SLOPE_FROM = 1.0  # Hz


@dataclass(frozen=True)
class Outline:
    """Curves in dB on a grid of semitones."""

    freqs: FloatArray
    n_bins: FloatArray  # behind each step
    tilt: FloatArray  # of the typical background; adding it levels a curve
    smooth: FloatArray  # the spectrum without lines
    valleys: FloatArray  # the same without peaks and narrow dips


def outline(freqs: FloatArray, decibels: FloatArray) -> Outline:
    """Return the outline of one spectrum on positive frequencies."""
    steps = OCTAVE * np.log2(freqs / freqs[0])
    cells = np.round(steps)
    counts = np.bincount(cells.astype(np.intp))
    counts = counts[counts > 0]
    first = counts.cumsum() - counts
    ordered = decibels[np.lexsort((decibels, cells))]
    medians = (ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2
    places, grid = np.add.reduceat(steps, first) / counts, np.arange(cells[-1] + 1)
    curve = np.interp(grid, places, medians)
    # Under a hertz or so, padding and drift give a spectrum more steps than they give it shape.
    skipped = min(max(round(OCTAVE * math.log2(_SLOPE_FROM / freqs[0])), 0), grid.size // 2)
    tilt = grid * _typical_fall(curve[skipped:])
    level = cut_peaks(curve + tilt, _LINE_STEPS)  # first, or the gaps between lines pass for dips
    return Outline(
        freqs=freqs[0] * 2 ** (grid / OCTAVE),
        n_bins=np.interp(grid, places, counts),
        tilt=tilt,
        smooth=level - tilt,
        valleys=cut_peaks(_fill_dips(level), min(_PEAK_STEPS, math.ceil(0.4 * grid.size))) - tilt,
    )


def _fill_dips(curve: FloatArray) -> FloatArray:
    """Fill the narrow dips that may be notches: those well under the valleys before them."""
    highs = ndimage.maximum_filter1d(curve, _DIP_STEPS, mode="nearest")
    depth = ndimage.minimum_filter1d(highs, _DIP_STEPS, mode="nearest") - curve
    depth[: _DIP_STEPS // 2] = 0
    if depth.max() <= _DEEPEST_VALLEY:
        return curve
    before = ndimage.percentile_filter(curve, 20, 2 * OCTAVE + 1, origin=OCTAVE, mode="nearest")
    dips, deep = np.cumsum(depth == 0), np.minimum(depth, before - curve) > _DEEPEST_VALLEY
    return np.asarray(curve + depth * np.isin(dips, dips[deep]))


def cut_peaks(curve: FloatArray, width: int) -> FloatArray:
    """Lower whatever is narrower than `width` steps, at the ends too, and leave slopes alone."""
    width = min(width, curve.size)
    ends = {"mode": "constant", "cval": -np.inf}
    lows = ndimage.minimum_filter1d(curve, width, **ends)
    cut: FloatArray = ndimage.maximum_filter1d(lows, width, origin=width % 2 - 1, **ends)
    return cut


def median(values: FloatArray) -> float:
    """Return the median of a few finite values, in a tenth of the time that NumPy's takes."""
    ordered = np.sort(values)
    return float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2]) / 2


def chance_depth(decibels: FloatArray, n_bins: AnyArray, chance: float) -> FloatArray:
    """Return how many dB noise takes a median of `n_bins` below its level, with that chance."""
    lag = max(1, decibels.size // 12)  # far enough apart for padded spectra too
    bends = np.abs(decibels[2 * lag :] - 2 * decibels[lag:-lag] + decibels[: -2 * lag])
    doubt = 1 + 3 / math.sqrt(bends.size)  # a scatter measured on few bins may be too low
    scatter = doubt * math.log(10) / 10 * median(bends) / (0.6745 * math.sqrt(6))
    # The shape of a Gamma variate whose log scatters so. Neighbouring bins may be alike.
    counts = np.maximum(np.divide(n_bins, 4), 1)
    distinct = np.unique(counts)  # the quantile is slow, and most steps have few bins
    shape = max(1 / max(scatter, 1e-3) ** 2 + 0.4, 0.8) * distinct
    depth = -10 * np.log10(special.gammaincinv(shape, chance) / shape)
    return np.asarray(depth[distinct.searchsorted(counts)])


def _typical_fall(curve: FloatArray) -> float:
    """Return the median fall a step between pairs of steps, leaving out the highest ones."""
    lower, upper = _pairs(curve.size)
    falls = (curve[lower] - curve[upper]) / (upper - lower)
    return min(max(median(falls), 0.0), 1.5) if falls.size else 0.0


@lru_cache(maxsize=16)
def _pairs(n_steps: int) -> IntArray:
    picks = np.unique(np.linspace(0, 0.75 * (n_steps - 1), 20).round().astype(np.intp))
    return np.asarray(picks[np.array(np.triu_indices(picks.size, 1))])
