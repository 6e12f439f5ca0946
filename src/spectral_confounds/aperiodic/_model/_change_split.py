"""The background's part of an event-related change in one map."""

from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray
from ._blur import Blur
from ._change import ChangeModel
from ._change_terms import independent_values
from ._decomposition import decompose
from ._settings import Terms

_MOST_RHYTHMS = 3
_CLEAR_RHYTHM = 0.5  # of the background beneath it


@dataclass(frozen=True)
class BackgroundChange:
    """How the background changed; power is in the units that were given."""

    power: FloatArray  # (..., n_windows, n_freqs): its change
    exponent: FloatArray  # (..., n_windows): the change of its mean log-log slope
    offset: FloatArray  # (..., n_windows): and of that line's log10 power at 1 Hz


def follow_background(
    freqs: FloatArray,
    cycles: FloatArray,
    before: FloatArray,
    after: FloatArray,
    stretches: FloatArray,
    *,
    n_trials: float,
    durations: tuple[float, float],
    included: BoolArray,
) -> BackgroundChange:
    """Follow one map's background from its baseline, (n_freqs,), through (n_times, n_freqs).

    The terms are chosen on `stretches`, (n_stretches, n_freqs): means over ``durations[1]``
    seconds. The background bends only if they call for it.
    """
    first, second = (n_trials * independent_values(freqs, cycles, span)[None] for span in durations)
    background, rhythms = _baseline_parts(freqs, cycles, before[np.newaxis], first, included)
    model = ChangeModel(
        freqs, cycles, background, before / background, (first, second), included, rhythms
    )
    smoothed = (stretches - before) / background
    shapes = model.choose(smoothed)
    fit = model.fit((after - before) / background, shapes)
    return _result(freqs, background[0], fit.gain, fit.coefficients)


def _result(
    freqs: FloatArray, background: FloatArray, gain: FloatArray, coefficients: FloatArray
) -> BackgroundChange:
    level, exponent = coefficients[..., 0], coefficients[..., 1]
    offset = (level + exponent * np.log(freqs).mean()) / np.log(10)
    return BackgroundChange(background[..., None, :] * (gain - 1), exponent, offset)


def _baseline_parts(
    freqs: FloatArray,
    cycles: FloatArray,
    before: FloatArray,
    counts: FloatArray,
    included: BoolArray,
) -> tuple[FloatArray, FloatArray]:
    """Return the baseline's background, (1, n_freqs), and its clear rhythms, (n_freqs, n)."""
    totals = counts.max(axis=1)
    precision, notched = counts[0] / totals[0], _notched(freqs, before, included)
    parts = decompose(
        freqs,
        before,
        n_averages=totals,
        terms=Terms(heavy_flanks=True),
        blur=Blur.of_wavelets(cycles),
        included=~notched,
        precision=precision,
        max_n_peaks=_MOST_RHYTHMS,
        lines=False,
    )
    peaks, background = parts.peaks[-1], parts.background
    clear = (peaks / parts.background[-1]).max(axis=1, initial=0.0) > _CLEAR_RHYTHM
    return np.where(notched, np.minimum(background, before), background), peaks[clear].T


def _notched(freqs: FloatArray, before: FloatArray, included: BoolArray) -> BoolArray:
    """Flag the excluded bands that dip far below the rest; the others hold a sound baseline."""
    logs, typical = np.log(freqs), np.log(before).mean(axis=0)
    deep = ~included & (typical < np.interp(logs, logs[included], typical[included]) - np.log(2))
    bands = np.cumsum(included)  # constant along each excluded band
    return np.asarray(~included & np.isin(bands, bands[deep]))
