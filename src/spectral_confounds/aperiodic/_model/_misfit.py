"""When not to trust a fit, and why."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._core import AnyArray, BoolArray, FloatArray

if TYPE_CHECKING:
    from ._batch import Batch
    from ._fitted import Fitted
    from ._search import Choice

# What each doubt means, and its remedy.
DOUBTS = {
    "smoothed": (
        "is smoothed over more hertz than its peaks are wide, so one rhythm may count as several. "
        "Pass the smoothing as blur, or take the spectrum with less of it"
    ),
    "peaks": (
        "has more peaks than max_n_peaks, or peaks nearly everywhere, so few bins show its "
        "background. Raise the cap, widen the range, or exclude a wide trough"
    ),
    "trough": "has a trough that no background follows. Exclude that band",
    "floor": (
        "flattens or rises at the top of the range, as a noise floor or muscle activity makes it, "
        "so one exponent understates its fall. Pass floor=True or muscle=True to fit_additive, or "
        "end the range lower"
    ),
    "knee": (
        "flattens at the bottom of the range, so one exponent understates its fall. Pass knee=True "
        "or two_slopes=True to fit_additive, or start the range higher"
    ),
    "unexplained": "is hardly explained by its fit. Look at its plot, and try another range or fit",
}

MISLEADING = 0.3  # in the exponent: about the difference between children and adults
_TWOFOLD = math.log(2)
_CLEAR = 25.0  # in chi-square: five standard errors
_HEAP, _CLEARLY_ABOVE = 4, 1.25
_OFF_LEVEL, _GROSS_MISFIT = 0.2, 0.4  # of the model
_NOTHING = 0.2  # of the variance
_MEDIAN_STEP = 0.954  # between two draws of unit normal noise
_TAPER_BINS = 3.0  # one taper makes fewer bins than this alike
_FINEST = 4.0  # a peak's SD is at least the smoothing's width over this
_MOST_ALIKE = 32  # bins to each side
_WIDE, _FEWEST_BINS = 2**5, 8  # over fewer octaves, rhythms bend a spectrum as much as a floor
_EXACT = 0.005  # residuals this small are those of a formula, not of data


def diagnose(parts: Fitted, batch: Batch, choice: Choice) -> tuple[FloatArray, AnyArray]:
    """Return each fit's relative misfit, and the key of its first doubt."""
    used = batch.weight > 0
    residual = np.where(used, batch.power / choice.solution.model - 1, 0.0)
    steps = np.diff(residual, axis=1)
    count = used.sum(axis=1)
    chance = np.maximum(choice.stated, np.vecdot(steps, steps) / (2 * count))
    flattens, has_knee = _bends(batch, choice)
    misfit = np.sqrt(np.maximum(np.vecdot(residual, residual) / count - chance, 0))
    # Where the models tried disagree, their mean background fits as none of them does.
    off_level = (residual.sum(axis=1) / count) ** 2 > _OFF_LEVEL**2 + _CLEAR * chance / count
    reasons = {
        "smoothed": _is_smoothed(parts, residual, choice.stated),
        "peaks": _has_more_peaks(parts, batch, choice) | _sinks(parts),
        "trough": _has_trough(residual, chance),
        "floor": flattens,
        "knee": has_knee,
        "unexplained": off_level | (misfit**2 > _GROSS_MISFIT**2 + 2 * chance),
    }
    return misfit, np.select(list(reasons.values()), list(reasons), "")


def explains_nothing(power: FloatArray, model: FloatArray, r_squared: FloatArray) -> BoolArray:
    """Flag fits that leave most of a spectrum's shape, unless that is only noise or a peak."""
    poor: BoolArray = r_squared < _NOTHING
    if poor.any():
        residual = np.log(power[poor] / np.maximum(model[poor], 1e-3 * power[poor]))
        lag = max(1, power.shape[1] // 24)
        noise = np.median(np.abs(residual[:, lag:] - residual[:, :-lag]), axis=1)
        poor[poor] = np.median(np.abs(residual), axis=1) > np.maximum(2 * noise, _TWOFOLD / 3)
    return poor


def misses_a_floor(freqs: FloatArray, power: FloatArray, background: FloatArray) -> BoolArray:
    """Flag spectra that end flat under a background that falls, for fits that try no floor."""
    top, low = freqs >= freqs[-1] / 2, freqs <= freqs[-1] / 4
    if freqs[-1] < _WIDE * freqs[0] or min(top.sum(), low.sum()) < _FEWEST_BINS:
        return np.zeros(len(power), dtype=bool)
    ratio = power / np.maximum(background, 1e-3 * power)
    (at_top, top_error), (below, low_error) = (_fall(freqs[k], power[:, k]) for k in (top, low))
    flagged: BoolArray = at_top + 3 * top_error < below / 3
    flagged &= -_fall(freqs[top], ratio[:, top])[0] > MISLEADING + 3 * top_error
    flagged &= _fall(freqs[low], ratio[:, low])[0] > MISLEADING + 3 * low_error
    return flagged


def _fall(freqs: FloatArray, power: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each row's exponent by least squares, and its standard error."""
    x, y = np.log(freqs) - np.log(freqs).mean(), np.log(power)
    slope = y @ x / (x @ x)
    return -slope, np.std(y - slope[:, np.newaxis] * x, axis=1, ddof=2) / math.sqrt(x @ x)


def _bends(batch: Batch, choice: Choice) -> tuple[BoolArray, BoolArray]:
    """Flag departures that flatten one end, and put the other's slope far from the exponent."""
    exponent, (low, high) = choice.models.theta[:, 1], batch.end_exponents(choice.models.theta)
    return flattened_ends(exponent, low, high, np.sqrt(choice.variances[:, 1]))


def flattened_ends(
    exponent: FloatArray, low: FloatArray, high: FloatArray, error: FloatArray
) -> tuple[BoolArray, BoolArray]:
    """Flag a flat top and a flat bottom, from the exponents of a range and of its two halves."""
    far = MISLEADING + error
    return (
        (low - exponent > far) & (high < low * 2 / 3),
        (high - exponent > far) & (low < high / 2),
    )


def _has_more_peaks(parts: Fitted, batch: Batch, choice: Choice) -> BoolArray:
    """Flag fits at the cap in which a further peak would clearly double the power."""
    full: BoolArray = (parts.n_peaks == parts.settings.max_n_peaks) & (parts.n_peaks > 0)
    if full.any():
        curves = choice.solution.model[full]
        log_power, centre, _, gain = batch.propose(choice.models.take(full), curves, None).T
        bins = np.searchsorted(parts.freqs, centre)
        full[full] = (log_power > np.log(curves[np.arange(len(curves)), bins])) & (
            gain > _CLEAR / 2
        )
    return full


def _has_trough(residual: FloatArray, noise: FloatArray) -> BoolArray:
    """Flag three bins running that are clearly under half the model."""
    worst = (residual[:, 2:] + residual[:, 1:-1] + residual[:, :-2]).min(axis=1) / 3
    depth = -np.log1p(np.maximum(worst, -1 + 1e-12))
    return np.asarray((depth > _TWOFOLD) & (2 * (depth + worst) > _CLEAR * noise))


def _sinks(parts: Fitted) -> BoolArray:
    """Flag backgrounds that a heap of peaks leaves clearly under three quarters of the bins."""
    under = (parts.model > _CLEARLY_ABOVE * parts.background)[:, parts.included]
    return np.asarray((parts.n_peaks >= _HEAP) & (under.mean(axis=1) > 0.75))


def _is_smoothed(parts: Fitted, residual: FloatArray, stated: FloatArray) -> BoolArray:
    """Flag peaks that are finer than the hertz over which neighbouring bins are alike."""
    flagged: BoolArray = (parts.n_peaks > 1) & (parts.settings.blur is None)
    if not flagged.any():
        return flagged
    # A mean over k bins changes from one bin to the next by 1 / k of a bin's own scatter.
    # Its steps are independent, so the spectrum's own second differences show them without a fit.
    rest, slopes = residual[flagged], np.diff(np.log(parts.power[flagged][:, parts.included]))
    size = np.median(np.abs(rest), axis=1) / _MEDIAN_STEP * math.sqrt(2)
    by_residual = (size / _change(rest, 1)) ** 2
    by_count = np.sqrt(2 * stated[flagged]) / _change(slopes, 1)
    n_bins = np.maximum(by_residual, by_count)
    smooth = (n_bins > _TAPER_BINS) & (size > _EXACT)
    if not smooth.any():
        return np.zeros_like(flagged)
    order = np.argsort(parts.peak_frequency[flagged], axis=1)
    centres, sds, powers = (
        np.take_along_axis(values[flagged], order, axis=1)
        for values in (parts.peak_frequency, parts.peak_sd, parts.peak_power)
    )
    gaps, widths = np.diff(centres, axis=1), sds[:, 1:] + sds[:, :-1]
    level = np.abs(np.diff(np.log(powers), axis=1)) < 2 * _TWOFOLD
    plateau = level & (gaps > 0.6 * widths) & (gaps < 1.7 * widths)
    spacing = np.median(np.diff(parts.freqs))
    plateau &= gaps < spacing * n_bins[:, np.newaxis]
    # A misfit is smooth too, but only smoothing takes away scatter that the count implies.
    certain = np.minimum(by_count, 2 * by_residual) > _TAPER_BINS
    reach = spacing * _alike_bins(rest, size)[:, np.newaxis]
    too_fine = (gaps < reach).any(axis=1) | (_FINEST * sds < reach).any(axis=1)
    flagged[flagged] = smooth & (plateau.any(axis=1) | (certain & too_fine))
    return flagged


def _change(values: FloatArray, lag: int) -> FloatArray:
    """Return the noise that the usual difference between bins so far apart implies."""
    steps = np.abs(values[:, lag:] - values[:, :-lag])
    return np.asarray(np.median(steps, axis=1) / _MEDIAN_STEP + 1e-12)


def _alike_bins(residual: FloatArray, size: FloatArray) -> FloatArray:
    """Return the full width in bins within which residuals correlate by over a half."""
    lags = range(1, max(min(residual.shape[1] // 4, _MOST_ALIKE), 2))
    alike = np.array([_change(residual, lag) ** 2 < size**2 / 2 for lag in lags])
    return np.asarray(1.0 + 2 * np.logical_and.accumulate(alike).sum(axis=0))
