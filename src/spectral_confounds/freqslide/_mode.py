"""Read a rhythm from a fitted spectrum.

The model only says what to subtract: the frequency is that of the highest maximum of what is left,
smoothed, whatever its shape.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._core import BoolArray, FloatArray, IntArray
from ..aperiodic._model import Decomposition

KERNEL = 0.11  # SD of the smoothing Gaussian, as a share of the band's centre
FALSE_ALARMS = 0.01
BACKGROUND_ERROR = 0.025  # relative; it stays however many trials there are
# In standard errors. Priors that pull harder are holding up a fit that the data do not settle,
# so the rest of the step counts as error.
_LONGEST_STEP = 0.25


@dataclass(frozen=True)
class Rhythm:
    """What was measured, in Hz and the data's units."""

    frequency: float
    stderr: float
    pvalue: float
    height: float  # of the smoothed peak, as a share of the background under it
    power: float  # the rhythm's variance
    spread: float  # SD of its spectral peak, without the taper's blur
    exponent: float


def read_rhythm(
    parts: Decomposition,
    row: int,
    blocks: FloatArray,
    noise: float,
    band: tuple[float, float],
    search: tuple[float, float] | None,
) -> Rhythm:
    """Return the rhythm of one spectrum that lies in `search`; with None for that, there is none.

    `blocks` are independent parts of the spectrum's error; `noise` is a bin's relative variance.
    """
    centre, (low, high) = sum(band) / 2, search or band
    width, bins, count = KERNEL * centre, parts.included, parts.n_peaks[row]
    freqs, power = parts.freqs[bins], parts.power[row, bins]
    curves, background = parts.peaks[row, :count][:, bins], parts.background[row, bins]
    sizes = curves.sum(axis=1) * (parts.freqs[1] - parts.freqs[0])
    peaks = np.column_stack([parts.peak_frequency[row, :count], parts.peak_sd[row, :count], sizes])
    own = _own_peaks(peaks, low, high, width)
    rest = background + curves[~own].sum(axis=0)
    position = _highest_mode(freqs, power - rest, low, high, width)

    # To first order each statistic is a weighted sum of power, the fit's response included.
    kernels = _kernels(freqs, position, width)
    height, _, curvature = kernels @ (power - rest)
    taken = kernels[:2] @ parts.response(row, ~own)[bins][:, bins]
    weights = kernels[:2] - taken
    votes = weights @ blocks[:, bins].T
    height_error, slope_error = votes.std(axis=1, ddof=1) * math.sqrt(votes.shape[1])
    stderr = slope_error / abs(curvature)
    # The fit's priors widen peaks at the background's cost, and what they leave of it slopes. One
    # more step of the fit towards its residual shows how far that has moved the top.
    step = taken[1] @ (power - parts.model[row, bins]) / curvature
    made = min(max(step, -_LONGEST_STEP * stderr), _LONGEST_STEP * stderr)
    position, stderr = position + made, math.hypot(stderr, step - made)

    expected = kernels[0] @ rest
    shape = 1 / (noise * np.sum((weights[0] * rest / expected) ** 2) + BACKGROUND_ERROR**2)
    tail = special.gammaincc(shape, shape * max(1 + height / expected, 0.0))
    pvalue = min(1.0, (2 + (high - low) / width) * tail)
    # An estimate just outside the band stays, or those near its edges would be biased inward.
    slack = min(2 * stderr, width / 2)
    in_band, in_many_trials = low - slack <= position <= high + slack, height > 2 * height_error
    # Where the model has no peak, the excess is its misfit, which the test does not allow for.
    fitted = (np.abs(peaks[own, 0] - position) < 2 * np.hypot(peaks[own, 1], width)).any()
    if not (search and fitted and curvature < 0 and in_band and in_many_trials):
        pvalue = 1.0
    found = pvalue < FALSE_ALARMS

    centres, sds, sizes = peaks[own].T
    spread = sizes @ (sds**2 + (centres - position) ** 2) / sizes.sum() if found else np.nan
    return Rhythm(
        frequency=position if found else np.nan,
        stderr=stderr if found else np.nan,
        pvalue=pvalue,
        height=height / expected,
        power=sizes.sum() if found else np.nan,
        spread=math.sqrt(spread),
        exponent=parts.exponent[row],
    )


def _own_peaks(peaks: FloatArray, low: float, high: float, width: float) -> BoolArray:
    """Tell the rhythm's peaks, shoulders included, from its neighbours."""
    centres, sds, sizes = peaks.T
    first, last = low - width / 2, high + width / 2
    # A peak is the rhythm's own if, going uphill from it, one soon ends inside the band.
    grid = np.arange(centres.min(), centres.max() + width / 10, width / 20)
    widths = np.hypot(sds, width / 2)
    profile = np.exp(-0.5 * ((grid[:, np.newaxis] - centres) / widths) ** 2) @ (sizes / widths)
    valleys = _maxima(-profile)
    hills = np.split(np.arange(grid.size), valleys)
    summits = np.array([grid[hill[profile[hill].argmax()]] for hill in hills])
    summit = summits[np.searchsorted(grid[valleys], centres)]
    # In doubt a peak is a neighbour: it is slower to join the band's hill than to leave for one.
    reach = np.where((centres >= first) & (centres <= last), 3 * width, 2 * width)
    place = np.where(np.abs(centres - summit) > reach, centres, summit)
    own: BoolArray = (place >= first) & (place <= last)
    return own


def _maxima(curve: FloatArray) -> IntArray:
    return 1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] > curve[2:]))


def _kernels(freqs: FloatArray, position: float, width: float) -> FloatArray:
    """Return the smoothing Gaussian at a position, and its first two derivatives by position."""
    distance = (freqs - position) / width
    bell = np.exp(-0.5 * distance**2)
    return np.array([bell, bell * distance / width, bell * (distance**2 - 1) / width**2])


def _highest_mode(
    freqs: FloatArray, excess: FloatArray, low: float, high: float, width: float
) -> float:
    """Return the highest local maximum of the smoothed excess in or next to the band."""
    grid = np.arange(low - width, high + width, width / 10)
    smooth = np.exp(-0.5 * ((freqs - grid[:, np.newaxis]) / width) ** 2) @ excess
    modes = _maxima(smooth)
    if not modes.size:
        return float(grid[0])
    position = float(grid[modes[smooth[modes].argmax()]])
    for _ in range(3):
        _, slope, curvature = _kernels(freqs, position, width) @ excess
        position -= min(max(slope / curvature, -width / 10), width / 10)
    return position
